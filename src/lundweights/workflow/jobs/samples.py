"""The jobs that make and merge samples."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from pathlib import Path
from typing import IO, Any, cast

import lundweights
from lundweights.analyses.definition import Analysis, load_analysis
from lundweights.analyses.rivet.losses import check_run
from lundweights.analyses.rivet.programs import Scratch, rivet_build, rivet_merge, rivet_scratch
from lundweights.analyses.rivet.stream import as_block, streamed_to_rivet
from lundweights.cards.card import Card, read_card
from lundweights.cards.variations import Variation, parse_variation
from lundweights.errors import InputError
from lundweights.formats.stored.tally_file import write_tally
from lundweights.formats.yoda.blocks import Blocks
from lundweights.formats.yoda.blocks_text import block_lines
from lundweights.formats.yoda.objects import Yoda
from lundweights.formats.yoda.reader import read_yoda
from lundweights.formats.yoda.writer import write_yoda
from lundweights.generator.run import Run
from lundweights.generator.setup.settings import Setup
from lundweights.reports.result import Result
from lundweights.reports.weights_summary import weights_result
from lundweights.samples.generated import Runs
from lundweights.samples.produce import Products, produce
from lundweights.samples.tallies import read_merged
from lundweights.support.files.outputs import Outputs
from lundweights.support.seeds import SeedBook
from lundweights.tuning.pooling import propose_pool, setup_at, split_events
from lundweights.verdicts.tally import Tally
from lundweights.weights.exact import Pool
from lundweights.weights.methods import (
    Helpers,
    further_weights,
    jet_helpers,
    name_columns,
    next_orders,
    parse_methods,
    wider_weights,
)
from lundweights.workflow.descriptions import (
    AnalysisChoice,
    BaselinesJob,
    ChunkJob,
    Generation,
    MergeJob,
    PluginJob,
    ReweightJob,
    TrialJob,
)
from lundweights.workflow.entry import generate_arguments
from lundweights.workflow.jobs.rivet_trial import try_rivet

# Makes events for some built-in analyses, or for a pipe.
Maker = Callable[[list[Analysis], IO[bytes] | None], Products]
# Gives their provenance, once they are made.
Describer = Callable[[], dict[str, Any]]


def _card(job: Generation | BaselinesJob) -> Card:
    return read_card(Path(job.card)).extended(job.settings, "settings")


def _variations(texts: Iterable[str]) -> list[Variation]:
    return [parse_variation(text, "config") for text in texts]


def _run(job: Generation, helpers: Helpers, directions: bool = False) -> tuple[Run, int | None]:
    """Return the run of a job without a pool, and its events."""
    variations, part = _variations(job.variations), job.lhe_range
    run = Run(
        Setup(_card(job)),
        job.seeds[0],
        variations,
        job.method,
        lhe_range=part,
        helpers=helpers,
        directions=directions,
    )
    return run, None if part else job.events


def _pool_runs(job: ChunkJob, choice: dict[str, Any]) -> Runs:
    """Return the runs of a pool with their events. `choice` is what `choose_baselines` wrote."""
    variations, unread = _variations(job.variations), job.lhe_range
    counts = split_events(job.events, choice["shares"])
    parts = [part for part in zip(choice["baselines"], counts, job.seeds, strict=False) if part[1]]
    # The shares are this chunk's own, after rounding, so each chunk is unbiased by itself.
    pool = Pool([part[0] for part in parts], [part[1] / job.events for part in parts])
    runs = []
    for point, count, seed in parts:
        own, unread = (unread[:count], unread[count:]) if unread else (None, None)
        setup = setup_at(_card(job), point)
        run = Run(setup, seed, variations, pool=pool, pool_nominal=choice["nominal"], lhe_range=own)
        runs.append((run, None if own else count))
    return runs


def _in_turns(runs: Runs, turns: int) -> Runs:
    """Cut the runs of a pool so that each of Rivet's runs gets its share of every baseline.

    The scatter between those gives the errors, and would otherwise hold that between baselines.
    """
    parts = []
    for run, count in runs:
        counts = split_events(run.most_events(count), [1.0] * turns)
        parts.append(
            [*((run, each) for each in counts[:-1]), (run, None if count is None else counts[-1])]
        )
    return [part for turn in zip(*parts, strict=True) for part in turn]


def _analyse(
    job: AnalysisChoice, events: int, yoda: str, tally_file: str, describe: Describer, make: Maker
) -> None:
    """Have events made for the built-in analyses, or else for a pipe to Rivet."""
    with Outputs(yoda, tally_file) as outputs:
        if job.rivet:
            tally = _through_rivet(job, events, outputs.open(yoda), describe, make)
        else:
            analyses = [load_analysis(name, Path(job.folder)) for name in job.analyses]
            made = make(analyses, None)
            tally, histograms = made.tally, made.histograms
            assert histograms is not None
            write_yoda(outputs.open_text(yoda), histograms)
        write_tally(outputs.open(tally_file), tally, describe())


def _through_rivet(
    job: AnalysisChoice, events: int, yoda: IO[bytes], describe: Describer, make: Maker
) -> Tally:
    blocks = range(*job.blocks) if job.blocks else range(1)
    with (
        rivet_scratch(Path(job.folder)) as scratch,
        streamed_to_rivet(scratch, job.analyses, events, len(blocks)) as stream,
    ):
        tally, about = make([], cast(IO[bytes], stream)).tally, describe()
        ours = [name for name in tally.names if name not in about.get("other_weights", {})]
        weights = list(dict.fromkeys([*ours, *about["further"].values()]))
        files, parts = zip(*stream.finish(), strict=True)
        print(scratch.said(stream.runs[0].log), end="", file=sys.stderr)
        for part, block in zip(parts, blocks, strict=False):
            check_run(part, job.analyses, weights)
            part.blocks = as_block(part, weights, block)
        _merge_with_rivet(scratch, files, parts, yoda)
    return tally


def _merge_with_rivet(
    scratch: Scratch, files: Sequence[Path], parts: Sequence[Yoda], yoda: IO[bytes]
) -> None:
    """Write Rivet's merge as it is, and the blocks after it."""
    yoda.write(rivet_merge(scratch, files, parts))
    blocks = [part.blocks for part in parts if part.blocks is not None]
    if len(blocks) == len(parts):
        yoda.writelines(line.encode() for line in block_lines(reduce(Blocks.plus, blocks)))


def try_studies(job: TrialJob, passed: str) -> None:
    """Send a few events of every study through Rivet, and report all that is wrong at once."""
    faults = []
    for study in job.studies:
        run, events = _run(study, next_orders)
        try:
            try_rivet(run, events, study.analysis, study.histogram, Path(job.folder), study.where)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    with Outputs(passed) as outputs:
        outputs.open_text(passed).write("Every study has passed its trial with Rivet.\n")


def chunk(job: ChunkJob, yoda: str, tally_file: str) -> None:
    """Generate and analyse a chunk: of a pool, for weights of single jets, or through Rivet."""
    per_jet = bool(job.per_jet)
    choice = json.loads(Path(job.pool).read_text("utf-8")) if isinstance(job.pool, str) else None
    if choice:
        runs = _pool_runs(job, choice)
    else:
        runs = [_run(job, jet_helpers if per_jet else next_orders, directions=per_jet)]
    if job.rivet and job.blocks and len(runs) > 1:
        runs = _in_turns(runs, len(range(*job.blocks)))
    last = runs[-1][0]
    further = (wider_weights if per_jet else further_weights)(last.columns)
    about = {"seed": job.seeds[0], "seeds": job.seeds, "further": further}
    if choice:
        about["pool"] = {key: choice[key] for key in ("baselines", "shares")}
    make = partial(
        produce,
        runs,
        job.events,
        job.first_event,
        # Matching may leave fewer events than a part of an LHE file has.
        or_fewer=job.lhe_range is not None,
        write_helpers=True,
        per_jet=per_jet,
    )
    # A run knows its failed events only once it has ended.
    _analyse(job, job.events, yoda, tally_file, lambda: last.description() | about, make)


def store(job: Generation, hepmc: str, breaks: str | None = None) -> None:
    """Call `generate`, for the rules that release 0.1.0 laid out."""
    lundweights.generate(job.card, **generate_arguments(job), hepmc=hepmc, breaks=breaks)


def reweight_chunk(job: ReweightJob, yoda: str, tally_file: str) -> None:
    """Add weights to a stored chunk and analyse it, without Pythia."""
    from lundweights.samples.stored import StoredSample
    from lundweights.workflow.jobs.stored import reweight_stored

    columns = name_columns(_variations(job.variations), parse_methods(job.method), next_orders)
    sample = StoredSample(job.breaks)
    file = sample.files[0]
    about = {key: value for key, value in file.about.items() if not key.startswith("format")}
    about |= {"seeds": [file.seed], "further": further_weights(columns)}
    pythias = _variations(job.pythia_variations or ())
    make = partial(reweight_stored, Path(job.hepmc), sample, columns, pythias)
    _analyse(job, file.events, yoda, tally_file, lambda: about, make)


def merge(job: MergeJob, yoda: str, tally_file: str, summary: str | None = None) -> None:
    """Merge with Rivet. The rules of earlier releases come here for built-in analyses too."""
    files = [Path(f"{part}.yoda") for part in job.parts]
    if not job.rivet:
        lundweights.merge(
            files, yoda=yoda, tally=tally_file, summary=summary, definitions=job.folder
        )
        return
    tally, about = read_merged([file.with_suffix(".npz") for file in files])
    with Outputs(yoda, tally_file, summary) as outputs, rivet_scratch(Path(job.folder)) as scratch:
        _merge_with_rivet(scratch, files, list(map(read_yoda, files)), outputs.open(yoda))
        write_tally(outputs.open(tally_file), tally, about)
        if summary:
            outputs.write_json(summary, weights_result(tally, about))


def choose_baselines(job: BaselinesJob, output: str) -> None:
    """Write a pool's baselines and shares: the config's, or those that a pilot proposes."""
    if job.baselines and job.shares:
        pool = Pool(job.baselines, [share / sum(job.shares) for share in job.shares])
    else:
        assert job.most and job.pilot_events
        targets, seeds = [job.nominal, *job.targets], SeedBook(job.seed)
        pool, _ = propose_pool(_card(job), targets, job.most, job.pilot_events, seeds)
    content = {"nominal": job.nominal, "baselines": pool.baselines, "shares": pool.shares}
    with Outputs(output) as outputs:
        outputs.write_json(output, Result("pool", content, ""))


def build_plugin(job: PluginJob, plugin: str) -> None:
    """Build one of the user's Rivet analyses."""
    with Outputs(plugin) as outputs:
        rivet_build(Path(job.source), Path(plugin), outputs.open(plugin))
