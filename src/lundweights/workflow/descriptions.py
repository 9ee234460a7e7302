"""What each job of a study is told.

A description holds all that its result depends on besides its input files, and nothing else.
Snakemake redoes a job when that changes, even by the name or the order of a field.
"""

from dataclasses import dataclass
from typing import Any

from lundweights.reports.view import StudyView


@dataclass(kw_only=True)
class Generation:
    """A run of Pythia, or those of a pool: it has a seed for each."""

    card: str
    settings: list[str]
    variations: list[str]
    method: str
    seeds: list[int]
    first_event: int
    # With LHE input these are the events that it reads, whatever becomes of them.
    events: int
    lhe_start: int | None = None

    @property
    def lhe_range(self) -> range | None:
        """The events to read of an LHE file."""
        if self.lhe_start is None:
            return None
        return range(self.lhe_start, self.lhe_start + self.events)

    def __getitem__(self, name: str) -> Any:
        """Return a field, as the rules that release 0.1.0 laid out ask for it."""
        return getattr(self, name)


@dataclass(kw_only=True)
class AnalysisChoice:
    """The analyses, and the folder of their definitions or of Rivet's plugins."""

    analyses: list[str]
    rivet: bool
    folder: str
    # With Rivet: the range of the sample's blocks that a chunk fills, with a run for each.
    blocks: tuple[int, int] | None = None


@dataclass(kw_only=True)
class ChunkJob(AnalysisChoice, Generation):
    """Events that go straight into their analyses."""

    # The file of a pool's baselines, or Snakemake's empty list for no file.
    pool: str | list[str]
    # True if the analyses fill with the weights of single jets.
    per_jet: bool | None = None


@dataclass(kw_only=True)
class ReweightJob(AnalysisChoice):
    """Stored events, and the weights to add to them."""

    variations: list[str]
    method: str = "exact"
    hepmc: str
    breaks: str
    # Those whose weights Pythia has written into the HepMC file.
    pythia_variations: list[str] | None = None


@dataclass(kw_only=True)
class MergeJob(AnalysisChoice):
    """Chunks, or merges of them, named without their suffixes."""

    parts: list[str]


@dataclass(kw_only=True)
class StudyTrial(Generation):
    """A few events of a study, and where the config names it."""

    analysis: str
    histogram: str
    where: str


@dataclass
class TrialJob:
    """Every study's trial, and the folder of Rivet's plugins."""

    studies: list[StudyTrial]
    folder: str


@dataclass(kw_only=True)
class PoolChoice:
    """Either `most` baselines for a pilot to propose, or the config's own with their shares."""

    nominal: dict[str, float]
    most: int | None = None
    pilot_events: int | None = None
    shares: list[float] | None = None
    baselines: list[dict[str, float]] | None = None

    @property
    def runs(self) -> int:
        """How many baselines there may be."""
        return self.most or len(self.shares or ())


@dataclass(kw_only=True)
class BaselinesJob(PoolChoice):
    """A pool's choice, and the points that it must reach."""

    card: str
    settings: list[str]
    targets: list[dict[str, float]]
    seed: int


@dataclass
class PluginJob:
    """One of the user's Rivet analyses."""

    source: str


@dataclass
class BandsJob(StudyView):
    """A study, and the files of measurements to overlay."""

    data: list[str]


@dataclass
class StudiesJob:
    """The studies of a table."""

    studies: list[StudyView]


@dataclass
class IndexJob(StudiesJob):
    """All that a run's page shows."""

    extras: list[str]
    event_files: list[str]
    events: int
    seed: int
    backend: str


@dataclass
class TimingJob:
    """The card to time, and its events at each number of variations."""

    card: str
    settings: list[str]
    events: int
