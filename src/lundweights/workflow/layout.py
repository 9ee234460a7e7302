"""What the rules ask of a plan: paths, chunks, seeds, and each job's description."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from lundweights.analyses.definition import find_analysis
from lundweights.analyses.rivet.programs import DESCRIPTIONS
from lundweights.errors import InputError, quoted
from lundweights.reports.view import StudyView, VariationView
from lundweights.support import limits
from lundweights.support.seeds import SeedBook
from lundweights.workflow.config import load_config
from lundweights.workflow.descriptions import (
    AnalysisChoice,
    BandsJob,
    BaselinesJob,
    ChunkJob,
    Generation,
    IndexJob,
    MergeJob,
    ReweightJob,
    StudyTrial,
    TimingJob,
    TrialJob,
)
from lundweights.workflow.plan import Plan, PlannedSample, Study

TRIAL_EVENTS = 40
# Rivet is run about so many times for a sample, and on no fewer events than this.
_RIVET_RUNS, _RIVET_EVENTS = 25, 100


class HasAnalyses(Protocol):
    """A sample of a study or of a tune."""

    analyses: list[str]


class Layout:
    """A checked config, with the files and jobs that follow from it.

    Parameters
    ----------
    base
        The user's folder, with the default config and the analyses' definitions.
    files, overrides
        What was given with --configfile and with --config.
    rules_from
        The folder of the rules and of the config's schema, if that is not the user's.
    """

    def __init__(
        self,
        base: Path,
        files: Sequence[Path],
        overrides: Mapping[str, Any],
        rules_from: Path | None = None,
    ) -> None:
        overrides = dict(overrides)
        # Snakemake itself opens a --configfile, and only as UTF-8; `file` has no such limit.
        extra = [Path(str(overrides.pop("file")))] if "file" in overrides else []
        default = base / "config" / "default.yaml"
        default = Path(os.path.relpath(default))
        schema = (rules_from or base) / "workflow" / "schemas" / "config.schema.yaml"
        self.config = config = load_config([default, *files, *extra], overrides, schema)
        # What the default config says of its own studies goes with them.
        if not config.where("studies").startswith(f"{default}:"):
            for key, nothing in (
                ("pools", dict[str, Any]()),
                ("lund_function", None),
                ("timing", None),
            ):
                if config.where(key).startswith(f"{default}:"):
                    config.values[key] = nothing
        self.definitions = Path(os.path.relpath(base / "rivet_analyses"))
        self.plan = plan = Plan(config, self.definitions)
        self.outdir: str = os.path.normpath(config["outdir"])
        self.rivet: bool = config["backend"] == "rivet"
        if sum(map(self.chunk_count, plan.samples.values())) > limits.CHUNKS:
            raise InputError(
                f"{config.where('events')}: past the limit of {limits.CHUNKS} chunks in all. "
                "Raise chunk_events."
            )
        for index, path in enumerate(config["data"]):
            if not os.path.isfile(path):
                raise InputError(f"{config.where('data', index)}: there is no file {quoted(path)}.")
        self.extras = {
            key: plan.study_named(config[key], config.where(key))
            for key in ("lund_function", "timing")
            if config[key] is not None
        }
        self._seeds = SeedBook(config["seed"])
        # All are drawn now, in one order, so that every job that reads the config agrees.
        for name, sample in sorted(plan.samples.items()):
            for chunk in range(self.chunk_count(sample)):
                self.seeds(sample, chunk)
            self._seeds.seed(f"{name} pilot")
        self.tunes = {}
        for name in config.values.get("tunes", {}):
            # Every job reads the config, and most need not import the fit.
            from lundweights.workflow.tunes import Tune

            self.tunes[name] = Tune(name, plan, self._seeds, self.rivet, self._analysis_folder)
        # A config of tunes alone does not ask for the default's studies.
        self.has_studies = not (self.tunes and config.where("studies").startswith(f"{default}:"))

    def targets(self) -> list[str]:
        """Return all that a plain run makes."""
        tunes = [f"{self.outdir}/tunes/{name}/summary.json" for name in self.tunes]
        if not self.has_studies:
            return tunes
        return [f"{self.outdir}/index.html", *self.event_files(), *tunes]

    @property
    def _analysis_folder(self) -> str:
        return f"{self.outdir}/plugins" if self.rivet else str(self.definitions)

    def chunk_count(self, sample: PlannedSample) -> int:
        """Return how many chunks a sample is made in."""
        return math.ceil(len(sample.events) / self.config["chunk_events"])

    def seeds(self, sample: PlannedSample, chunk: int) -> list[int]:
        """Return the seeds of a chunk: one, or one for each baseline of a pool."""
        runs = sample.pool.runs if sample.pool else 1
        return [self._seeds.seed(f"{sample.name} {chunk} {run}") for run in range(runs)]

    def is_kept(self, sample: PlannedSample) -> bool:
        """Return whether a sample's events and breaks are stored, and reweighted from there."""
        return bool(self.config["keep_events"] and sample.variations and not sample.pool)

    def is_reweighted(self, sample: PlannedSample) -> bool:
        """Return whether a sample's exact weights are made after its events."""
        return self.is_kept(sample) and sample.kind == "exact"

    def pattern(self, kept: bool) -> str:
        """Return a regular expression for the names of the kept samples, or of the others."""
        names = [n for n, sample in self.plan.samples.items() if self.is_kept(sample) == kept]
        return "|".join(map(re.escape, names)) or "(?!)"

    def folder(self, sample: PlannedSample) -> str:
        """Return where a sample's merged results are."""
        return f"{self.outdir}/samples/{sample.name}"

    def plugins(self, sample: HasAnalyses) -> list[str]:
        """Return the built plugins of the user's that a sample's analyses need."""
        names = [analysis.partition(":")[0] for analysis in sample.analyses if self.rivet]
        return [
            f"{self.outdir}/plugins/Rivet{name}.so"
            for name in names
            if (self.definitions / f"{name}.cc").is_file()
        ]

    def analysis_files(self, sample: HasAnalyses) -> list[str]:
        """Return the files that define a sample's analyses."""
        if self.rivet:
            return self.plugins(sample)
        found = [find_analysis(name, self.definitions) for name in sample.analyses]
        return [os.path.relpath(analysis.path) for analysis in found if analysis]

    def generation(self, sample: PlannedSample, chunk: int, stage: str = "chunk") -> Generation:
        """Describe the Pythia run of a chunk: to analyse it, "store" it, or as an "example"."""
        total, chunks = len(sample.events), self.chunk_count(sample)
        first = chunk * total // chunks
        events = (chunk + 1) * total // chunks - first
        variations, method = list(sample.variations.values()), sample.method
        if stage == "store" and self.is_reweighted(sample):
            variations, method = [], sample.kind
        return Generation(
            card=str(sample.card.path),
            settings=sample.settings,
            variations=[str(variation) for variation in variations],
            method=method,
            seeds=self.seeds(sample, chunk),
            first_event=first,
            events=min(events, self.config["hepmc_events"]) if stage == "example" else events,
            lhe_start=sample.events[first] if sample.lhe else None,
        )

    def analysis(self, sample: PlannedSample, chunk: int | None = None) -> AnalysisChoice:
        """Describe how a chunk is analysed, or a sample merged."""
        folder = self._analysis_folder
        job = AnalysisChoice(analyses=sample.analyses, rivet=self.rivet, folder=folder)
        if self.rivet and chunk is not None:
            most = min(_RIVET_RUNS, len(sample.events) // _RIVET_EVENTS)
            runs = max(most // self.chunk_count(sample), 1)
            job.blocks = chunk * runs, (chunk + 1) * runs
        return job

    def pool_file(self, sample: PlannedSample) -> str | list[str]:
        """Return the file of a pool's baselines, as a rule's input."""
        return f"{self.folder(sample)}/baselines.json" if sample.pool else []

    def chunk_job(self, sample: PlannedSample, chunk: int) -> ChunkJob:
        """Describe a chunk that goes from Pythia into its analyses."""
        run, analyses = self.generation(sample, chunk), self.analysis(sample, chunk)
        pool, per_jet = self.pool_file(sample), sample.per_jet or None
        return ChunkJob(**vars(run), **vars(analyses), pool=pool, per_jet=per_jet)

    def reweight_job(self, sample: PlannedSample, chunk: int) -> ReweightJob:
        """Describe a kept chunk's way from its files into its analyses."""
        stem = f"{self.outdir}/events/{sample.name}/{chunk}"
        return ReweightJob(
            **vars(self.analysis(sample, chunk)),
            variations=self.later_variations(sample),
            method=sample.method if sample.series else "exact",
            hepmc=f"{stem}.hepmc.gz",
            breaks=f"{stem}.parquet",
            pythia_variations=(
                None if self.is_reweighted(sample) else list(map(str, sample.variations.values()))
            ),
        )

    def later_variations(self, sample: PlannedSample) -> list[str]:
        """Return the variations whose weights are made from a kept sample's breaks."""
        return list(map(str, sample.variations.values())) if self.is_reweighted(sample) else []

    def merge_job(
        self, sample: PlannedSample, level: int | None = None, index: int = 0
    ) -> MergeJob:
        """Describe one node of the merge tree; the root by default."""
        return MergeJob(**vars(self.analysis(sample)), parts=self.parts(sample.name, level, index))

    def plugin_sources(self, name: str) -> list[str]:
        """Return the files that go into one of the user's Rivet analyses."""
        own = [self.definitions / (name + suffix) for suffix in (".cc", *DESCRIPTIONS)]
        headers = [
            path for kind in ("h", "hh", "hpp") for path in self.definitions.glob(f"*.{kind}")
        ]
        return [str(path) for path in (*own, *sorted(headers)) if path.is_file()]

    def trials(self) -> TrialJob:
        """Describe the trial of every study with Rivet."""
        trials = []
        for study in self.plan.studies.values():
            for sample in {each.name: each for each, _ in study.weighted.values()}.values():
                trial = StudyTrial(
                    **vars(self.generation(sample, 0)),
                    analysis=study.analysis,
                    histogram=study.histogram,
                    where=self.config.where("studies", study.name),
                )
                trial.events = min(TRIAL_EVENTS, len(sample.events))
                trials.append(trial)
        return TrialJob(trials, self._analysis_folder)

    def proposal(self, sample: PlannedSample) -> BaselinesJob:
        """Describe the choice of a pool's baselines."""
        return BaselinesJob(
            **vars(sample.pool),
            card=str(sample.card.path),
            settings=sample.settings,
            targets=[variation.values for variation in sample.variations.values()],
            seed=self._seeds.seed(f"{sample.name} pilot"),
        )

    def parts(self, sample: str, level: int | None = None, index: int = 0) -> list[str]:
        """Return, without suffixes, what one node of the merge tree merges; the root by default."""
        width, counts = self.config["merge_width"], [self.chunk_count(self.plan.samples[sample])]
        while counts[-1] > width:
            counts.append(math.ceil(counts[-1] / width))
        below = len(counts) - 1 if level is None else level - 1
        prefix = f"chunks/{sample}/" if below == 0 else f"merges/{sample}/{below}-"
        indices = range(index * width, min((index + 1) * width, counts[below]))
        return [f"{self.outdir}/{prefix}{each}" for each in indices]

    def view(
        self, study: Study, pool: PlannedSample | None = None, explicit: bool = True
    ) -> StudyView:
        """Describe a study for its figures and tables: beside its explicit samples, or not."""
        weighted = study.tested if explicit else study.weighted
        sources = {m: (sample, "", suffix) for m, (sample, suffix) in weighted.items()}
        if pool is not None:
            sources["pooled"] = pool, f"{study.name}.", ""
        variations = [
            VariationView(
                variation.name,
                variation.values,
                explicit=self.folder(study.explicit[variation.name]),
                weighted={
                    method: (self.folder(sample), prefix + variation.name + suffix)
                    for method, (sample, prefix, suffix) in sources.items()
                },
            )
            for variation in study.variations
        ]
        return StudyView(
            study.name,
            study.analysis,
            study.histogram,
            study.baseline,
            study.defaults,
            study.quark_masses,
            str(self.definitions),
            variations,
        )

    def bands_job(self, study: Study) -> BandsJob:
        """Describe a study's bands."""
        return BandsJob(**vars(self.view(study, explicit=False)), data=self.config["data"])

    def timing_job(self) -> TimingJob:
        """Describe the figure of the time per event."""
        study = self.extras["timing"]
        events = min(self.config["timing_events"], len(study.events))
        return TimingJob(str(study.card.path), study.settings, events)

    def index_job(self) -> IndexJob:
        """Describe the page from which a run is browsed."""
        return IndexJob(
            studies=[self.view(study) for study in self.plan.studies.values()],
            extras=list(self.extras),
            event_files=self.event_files(),
            events=max(len(sample.events) for sample in self.plan.samples.values()),
            seed=self.config["seed"],
            backend=self.config["backend"],
        )

    def results(self, studies: Sequence[Study], explicit: bool = True) -> list[str]:
        """Return the merged files of the samples of some studies."""
        samples = [
            sample
            for study in studies
            for sample, _ in (study.tested if explicit else study.weighted).values()
        ]
        if explicit:
            samples += [sample for study in studies for sample in study.explicit.values()]
        folders = dict.fromkeys(map(self.folder, samples))
        return [
            f"{folder}/{name}" for folder in folders for name in ("histograms.yoda", "tally.npz")
        ]

    def event_files(self) -> list[str]:
        """Return the HepMC3 file that each weighted sample leaves, unless all events are kept."""
        wanted = self.config["hepmc_events"] > 0 and not self.config["keep_events"]
        studies = self.plan.studies.values() if wanted else ()
        folders = [self.folder(s) for study in studies for s, _ in study.weighted.values()]
        return [f"{folder}/events.hepmc.gz" for folder in dict.fromkeys(folders)]

    @property
    def chunks(self) -> int:
        """The chunks of the largest sample, for the rules that release 0.1.0 laid out."""
        return max(map(self.chunk_count, self.plan.samples.values()))
