"""The jobs that make and merge samples."""

import json
import sys
from collections.abc import Callable, Sequence
from functools import partial, reduce
from pathlib import Path
from typing import IO, Any, cast

import lundweights
from lundweights.analyses.definition import Analysis, load_analysis
from lundweights.analyses.rivet.losses import check_run
from lundweights.analyses.rivet.programs import Scratch, rivet_build, rivet_merge, rivet_scratch
from lundweights.analyses.rivet.stream import as_block, streamed_to_rivet
from lundweights.cards.card import Card, read_card
from lundweights.cards.variations import parse_variation
from lundweights.errors import InputError
from lundweights.formats.stored.tally_file import write_tally
from lundweights.formats.yoda.blocks import Blocks
from lundweights.formats.yoda.blocks_text import block_lines
from lundweights.formats.yoda.objects import Yoda
from lundweights.formats.yoda.reader import read_yoda
from lundweights.formats.yoda.writer import write_yoda
from lundweights.generator.run import Run
from lundweights.generator.setup.settings import Setup
from lundweights.reports.result import Result, weights_result
from lundweights.samples.generated import Runs
from lundweights.samples.produce import Produced, produce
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
    Analysing,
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

Maker = Callable[[list[Analysis], IO[bytes] | None], Produced]


def _card(job: Generation | BaselinesJob) -> Card:
    return read_card(Path(job.card)).extended(job.settings, "settings")


def _is_per_jet(job: Generation) -> bool:
    return isinstance(job, ChunkJob) and bool(job.per_jet)


def _runs(job: Generation, helpers: Helpers | None = None) -> Runs:
    """Return a job's runs with their events."""
    variations = [parse_variation(text, "config") for text in job.variations]
    unread, choice = job.lhe_range, _chosen_pool(job)
    if choice is None:
        setup, seed = Setup(_card(job)), job.seeds[0]
        run = Run(
            setup,
            seed,
            variations,
            job.method,
            lhe_range=unread,
            helpers=helpers,
            directions=_is_per_jet(job),
        )
        return [(run, None if unread else job.events)]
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


def _chosen_pool(job: Generation) -> dict[str, Any] | None:
    """Return what `choose_baselines` wrote, if the job is a chunk of a pool."""
    if isinstance(job, ChunkJob) and isinstance(job.pool, str):
        return dict(json.loads(Path(job.pool).read_text(encoding="utf-8")))
    return None


def _describe(job: Generation, run: Run) -> dict[str, Any]:
    """Return the provenance of a job, from its last run once that has ended."""
    about = run.description() | {"seed": job.seeds[0], "seeds": job.seeds}
    about["further"] = (wider_weights if _is_per_jet(job) else further_weights)(run.columns)
    if choice := _chosen_pool(job):
        about["pool"] = {key: choice[key] for key in ("baselines", "shares")}
    return about


def _analyse(
    job: Analysing,
    events: int,
    yoda: str,
    tally_file: str,
    about: dict[str, Any],
    make: Maker,
) -> None:
    """Have events made for the built-in analyses, or else for a pipe to Rivet."""
    with Outputs(yoda, tally_file) as outputs:
        if job.rivet:
            tally = _through_rivet(job, events, outputs.open(yoda), about, make)
        else:
            analyses = [load_analysis(name, Path(job.folder)) for name in job.analyses]
            made = make(analyses, None)
            tally, histograms = made.tally, made.histograms
            assert histograms is not None
            write_yoda(outputs.open_text(yoda), histograms)
        write_tally(outputs.open(tally_file), tally, about)


def _through_rivet(
    job: Analysing,
    events: int,
    yoda: IO[bytes],
    about: dict[str, Any],
    make: Maker,
) -> Tally:
    blocks = range(*job.blocks) if job.blocks else range(1)
    with (
        rivet_scratch(Path(job.folder)) as scratch,
        streamed_to_rivet(scratch, job.analyses, events, len(blocks)) as stream,
    ):
        tally = make([], cast(IO[bytes], stream)).tally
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
        for run, events in _runs(study, helpers=next_orders):
            names = study.analysis, study.histogram
            try:
                try_rivet(run, events, *names, Path(job.folder), study.where)
            except InputError as error:
                faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    with Outputs(passed) as outputs:
        outputs.open_text(passed).write("Every study has passed its trial with Rivet.\n")


def chunk(job: ChunkJob, yoda: str, tally_file: str) -> None:
    """Generate and analyse a chunk: of a pool, for weights of single jets, or through Rivet."""
    about: dict[str, Any] = {}
    runs = _runs(job, helpers=jet_helpers if job.per_jet else next_orders)
    if job.rivet and job.blocks and len(runs) > 1:
        runs = _in_turns(runs, len(range(*job.blocks)))

    def make(analyses: list[Analysis], pipe: IO[bytes] | None) -> Produced:
        # Matching may leave fewer events than a part of an LHE file has.
        or_fewer = job.lhe_range is not None
        made = produce(
            runs,
            job.events,
            job.first_event,
            analyses,
            pipe,
            or_fewer=or_fewer,
            write_helpers=True,
            per_jet=bool(job.per_jet),
        )
        about.update(_describe(job, runs[-1][0]))
        return made

    _analyse(job, job.events, yoda, tally_file, about, make)


def store(job: Generation, hepmc: str, breaks: str | None = None) -> None:
    """Call `generate`, for the rules that release 0.1.0 laid out."""
    lundweights.generate(job.card, **generate_arguments(job), hepmc=hepmc, breaks=breaks)


def reweight_chunk(job: ReweightJob, yoda: str, tally_file: str) -> None:
    """Add weights to a stored chunk and analyse it, without Pythia."""
    from lundweights.samples.stored import StoredSample
    from lundweights.workflow.jobs.stored import reweight_stored

    variations = [parse_variation(text, "config") for text in job.variations]
    methods = parse_methods(job.method)
    columns = name_columns(variations, methods, next_orders)
    sample = StoredSample(job.breaks)
    file = sample.files[0]
    about = {key: value for key, value in file.about.items() if not key.startswith("format")}
    about |= {"seeds": [file.seed], "further": further_weights(columns)}
    pythias = [parse_variation(text, "config") for text in job.pythia_variations or ()]
    make = partial(reweight_stored, Path(job.hepmc), sample, columns, pythias)
    _analyse(job, file.events, yoda, tally_file, about, make)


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
