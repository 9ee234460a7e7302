"""The config's tunes: their samples, and the description of each of their jobs.

A tune goes in steps. Each has chunks at one baseline and then a fit, which leaves the result or
the next step's baseline.
"""

import math
import os
from dataclasses import dataclass

from lundweights.analyses.definition import load_analysis
from lundweights.analyses.rivet.programs import with_sorted_options
from lundweights.cards.card import Card
from lundweights.errors import InputError, quoted
from lundweights.families.parameters import canonical_key
from lundweights.generator.setup.settings import Setup
from lundweights.support import limits
from lundweights.support.seeds import SeedBook
from lundweights.tuning.chunks import FEWEST_EVENTS, chunk_shares
from lundweights.tuning.walk import BaselineWalk
from lundweights.workflow.plan import Plan


@dataclass
class TuneCard:
    """One card of a tune."""

    card: Card
    settings: list[str]
    analyses: list[str]
    events: int
    where: str


@dataclass
class TuneSource:
    """A sample as its jobs are told of it."""

    card: str
    settings: list[str]
    rivet: bool
    folder: str
    analyses: list[str]
    events: int


@dataclass
class TuneChunkJob:
    """A chunk of sample `index`. It does not depend on the data, or on their weights."""

    source: TuneSource
    index: int
    start: dict[str, float]
    seed: int
    groups: tuple[int, int]
    # The files that the trial and the step before have left.
    bins: str
    state: str | None = None


@dataclass(kw_only=True)
class TuneJob:
    """What the trial, the fits and the report of a tune share."""

    sources: list[TuneSource]
    walk: BaselineWalk
    data: list[str]
    weights: list[str]
    histograms: list[str]
    where: str
    bins: str
    state: str | None = None


@dataclass(kw_only=True)
class FitJob(TuneJob):
    """A step's fit. For each sample: its chunks' files up to their number, how many, and a seed."""

    stems: list[str]
    chunks: list[int]
    seeds: list[int]

    def files(self, index: int, suffix: str = "npz") -> list[str]:
        """Return the responses of one sample's chunks, or with "parquet" their breaks files."""
        return [f"{self.stems[index]}{chunk}.{suffix}" for chunk in range(self.chunks[index])]


class Tune:
    """One entry of `tunes`. `folder` has its analyses' definitions, or Rivet's plugins."""

    def __init__(self, name: str, plan: Plan, seeds: SeedBook, rivet: bool, folder: str) -> None:
        config = self._config = plan.config
        entry, self.name, self._seeds = config["tunes"][name], name, seeds
        self._rivet, self._folder, self._where = rivet, folder, config.where("tunes", name)
        self._steps = os.path.normpath(f"{config['outdir']}/tunes/{name}/steps")
        where = config.where("tunes", name, "free")
        free = list(dict.fromkeys(canonical_key(word, where) for word in entry["free"]))
        self.samples = [self._sample(plan, index) for index in range(len(entry["samples"]))]
        self.data: list[str] = entry.get("data", config["data"])
        self.weights: list[str] = [entry["weights"]] if "weights" in entry else []
        for key, paths in (("data", self.data), ("weights", self.weights)):
            for path in paths:
                if not os.path.isfile(path):
                    where = config.where("tunes", name, key)
                    raise InputError(f"{where}: there is no file {quoted(path)}.")
        self._histograms: list[str] = entry.get("histograms", [])
        first = self.samples[0]
        values = Setup(first.card.extended(first.settings, first.where)).parameters()
        start, fewest = {key: values[key] for key in free}, min(s.events for s in self.samples)
        self._walk = BaselineWalk.starting([start], free, entry.get("rounds", 4), fewest)
        self.steps = self._walk.rounds + self._walk.is_pilot
        if sum(self.chunks(self.steps, i) for i in range(len(self.samples))) > limits.CHUNKS:
            raise InputError(
                f"{self._where}: past the limit of {limits.CHUNKS} chunks. Raise chunk_events."
            )
        # All are drawn now, in one order, so that every job that reads the config agrees.
        for step in range(self.steps):
            for index in range(len(self.samples)):
                for part in ("verdict", *range(self.chunks(step, index))):
                    self._seed(step, index, part)

    def _sample(self, plan: Plan, index: int) -> TuneCard:
        key = "tunes", self.name, "samples", index
        entry, where = self._config["tunes"][self.name]["samples"][index], self._config.where(*key)
        events = entry.get("events", self._config["events"])
        if events == "all" or events < FEWEST_EVENTS:
            raise InputError(f"{where}: a tune needs a number of events, at least {FEWEST_EVENTS}.")
        if self._rivet:
            names = list(map(with_sorted_options, entry["analyses"]))
        else:
            names = [
                load_analysis(each, plan.definitions, where).name for each in entry["analyses"]
            ]
        card = plan.card(entry["card"], where)
        return TuneCard(card, entry.get("settings", []), sorted(set(names)), events, where)

    def _seed(self, step: int, index: int, part: object) -> int:
        return self._seeds.seed(f"tune {self.name} {step} {index} {part}")

    def _events(self, step: int, index: int) -> int:
        full = self.samples[index].events
        return full if step else self._walk.events(full)

    def chunks(self, step: int, index: int) -> int:
        """Return how many chunks one of the samples has in a step."""
        return math.ceil(self._events(step, index) / self._config["chunk_events"])

    def _source(self, index: int, events: int) -> TuneSource:
        sample = self.samples[index]
        card = str(sample.card.path)
        return TuneSource(card, sample.settings, self._rivet, self._folder, sample.analyses, events)

    def earlier_state(self, step: int) -> str | None:
        """Return the file in which the step before left the baseline."""
        return f"{self._steps}/{step - 1}.json" if step else None

    def chunk(self, step: int, index: int, chunk: int) -> TuneChunkJob:
        """Describe a chunk."""
        events, groups = chunk_shares(self._events(step, index), self.chunks(step, index))[chunk]
        return TuneChunkJob(
            source=self._source(index, events),
            index=index,
            start=self._walk.baselines[0],
            seed=self._seed(step, index, chunk),
            groups=(groups.start, groups.stop),
            bins=f"{self._steps}/bins.json",
            state=self.earlier_state(step),
        )

    def whole(self, state: str | None = None) -> TuneJob:
        """Describe the trial before the first step, or the report of the last one's `state`."""
        return TuneJob(
            sources=[self._source(i, sample.events) for i, sample in enumerate(self.samples)],
            walk=self._walk,
            data=self.data,
            weights=self.weights,
            histograms=self._histograms,
            where=f"tunes.{self.name}",
            bins=f"{self._steps}/bins.json",
            state=state,
        )

    def fit(self, step: int) -> FitJob:
        """Describe the fit of a step."""
        indices = range(len(self.samples))
        return FitJob(
            **vars(self.whole(self.earlier_state(step))),
            stems=[f"{self._steps}/{step}/{index}-" for index in indices],
            chunks=[self.chunks(step, index) for index in indices],
            seeds=[self._seed(step, index, "verdict") for index in indices],
        )
