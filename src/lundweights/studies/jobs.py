"""The jobs that make and merge samples. `layout` writes their descriptions."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

from lundweights.analyses.definition import Analysis, load_analysis
from lundweights.analyses.merging import merged
from lundweights.cards.card import Card, read_card
from lundweights.cards.variations import parse_variation
from lundweights.commands.produce import Produced, produce
from lundweights.commands.result import Result, weights_result
from lundweights.files import Outputs
from lundweights.formats.blocks import Blocks
from lundweights.formats.tally_file import read_blocks, read_tally, write_tally
from lundweights.formats.yoda_reader import read_yoda
from lundweights.formats.yoda_writer import write_yoda
from lundweights.generator.run import Run
from lundweights.generator.settings import Setup
from lundweights.seeds import SeedBook
from lundweights.studies.entry import Job
from lundweights.studies.rivet import piped_to_rivet, rivet_build, rivet_merge
from lundweights.tuning.pooling import propose_pool, setup_at, split_events
from lundweights.weights.exact import Pool
from lundweights.weights.methods import further_weights, name_columns, next_orders, parse_methods
from lundweights.weights.tally import Tally


def _card(job: Job) -> Card:
    return read_card(Path(job["card"])).extended(job["settings"], "settings")


def _runs(
    job: Job, about: dict[str, Any], record: bool = False, helpers: Sequence[str] = ()
) -> Iterator[tuple[Run, int | None]]:
    """Yield a job's runs with their events. Afterwards `about` describes them."""
    variations = [parse_variation(text, "config") for text in job["variations"]]
    # With LHE input, a job's events are those that it reads, whatever becomes of them.
    start = job.get("lhe_start")
    unread = None if start is None else range(start, start + job["events"])
    if job.get("pool"):
        choice = json.loads(Path(job["pool"]).read_text(encoding="utf-8"))
        counts = split_events(job["events"], choice["shares"])
        parts = [
            part for part in zip(choice["baselines"], counts, job["seeds"], strict=False) if part[1]
        ]
        # The shares are this chunk's own, after rounding, so each chunk is unbiased by itself.
        pool = Pool([part[0] for part in parts], [part[1] / job["events"] for part in parts])
        for point, count, seed in parts:
            own, unread = (unread[:count], unread[count:]) if unread else (None, None)
            setup = setup_at(_card(job), point)
            run = Run(
                setup, seed, variations, pool=pool, pool_nominal=choice["nominal"], lhe_range=own
            )
            yield run, None if own else count
        about["pool"] = {key: choice[key] for key in ("baselines", "shares")}
    else:
        setup, seed = Setup(_card(job)), job["seeds"][0]
        run = Run(setup, seed, variations, job["method"], record, lhe_range=unread, helpers=helpers)
        yield run, None if unread else job["events"]
    about |= run.description() | {"seed": job["seeds"][0], "seeds": job["seeds"]}
    about["further"] = further_weights(run.columns)


def _analyse(
    job: Job,
    yoda: str,
    tally_file: str,
    about: dict[str, Any],
    make: Callable[[list[Analysis], IO[bytes] | None], Produced],
) -> None:
    """Have events made for the built-in analyses, or else for a pipe to Rivet."""
    with Outputs(yoda, tally_file) as outputs:
        if job["rivet"]:
            tally, blocks = _through_rivet(job, outputs.open(yoda), about, make)
        else:
            analyses = [load_analysis(name, Path(job["folder"])) for name in job["analyses"]]
            tally, histograms, blocks = make(analyses, None)
            assert histograms is not None
            write_yoda(outputs.open_text(yoda), histograms)
        write_tally(outputs.open(tally_file), tally, about, blocks)


def _through_rivet(
    job: Job,
    yoda: IO[bytes],
    about: dict[str, Any],
    make: Callable[[list[Analysis], IO[bytes] | None], Produced],
) -> tuple[Tally, Blocks | None]:
    tally = Tally.empty([], 0)
    with piped_to_rivet(job["analyses"], job["folder"], lambda: tally.events, yoda) as rivet:
        tally = make([], rivet.pipe).tally
    ours = [name for name in tally.names if name not in about.get("other_weights", {})]
    weights = list(dict.fromkeys([*ours, *about["further"].values()]))
    return tally, Blocks.of_one_run(rivet.histograms, weights, tally.events, job.get("block", 0))


def chunk(job: Job, yoda: str, tally_file: str) -> None:
    """Generate and analyse a chunk."""
    about: dict[str, Any] = {}
    runs = _runs(job, about, helpers=next_orders(parse_methods(job["method"])))

    def make(analyses: list[Analysis], pipe: IO[bytes] | None) -> Produced:
        events, first = job["events"], job["first_event"]
        return produce(runs, events, first, analyses, pipe, blocks=True, write_helpers=True)

    _analyse(job, yoda, tally_file, about, make)


def store(job: Job, hepmc: str, breaks: str | None = None) -> None:
    """Generate events into HepMC3, and a breaks file if one is named."""
    with Outputs(hepmc, breaks) as outputs:
        runs = _runs(job, {}, record=breaks is not None)
        stored = outputs.open(breaks) if breaks else None
        produce(runs, job["events"], job["first_event"], (), outputs.open(hepmc), stored)


def reweight_chunk(job: Job, yoda: str, tally_file: str) -> None:
    """Add weights to a stored chunk and analyse it, without Pythia."""
    from lundweights.commands.sample import StoredSample
    from lundweights.studies.stored import reweight_stored

    variations = [parse_variation(text, "config") for text in job["variations"]]
    methods = parse_methods(job.get("method", "exact"))
    columns = name_columns(variations, methods, next_orders(methods))
    sample = StoredSample(job["breaks"])
    file = sample.files[0]
    about = {key: value for key, value in file.about.items() if not key.startswith("format")}
    about |= {"seeds": [file.seed], "further": further_weights(columns)}
    make = partial(reweight_stored, Path(job["hepmc"]), sample, columns)
    _analyse(job, yoda, tally_file, about, make)


def merge(job: Job, yoda: str, tally_file: str, summary: str | None = None) -> None:
    """Merge chunks, or merges of them."""
    tallies, abouts = zip(*(read_tally(Path(f"{part}.npz")) for part in job["parts"]), strict=True)
    tally = Tally.merged(tallies)
    about = abouts[0] | {
        "seeds": [seed for each in abouts for seed in each["seeds"]],
        "failed_events": sum(each.get("failed_events", 0) for each in abouts),
    }
    files = [f"{part}.yoda" for part in job["parts"]]
    with Outputs(yoda, tally_file, summary) as outputs:
        if job["rivet"]:
            rivet_merge(files, job["folder"], outputs.open(yoda))
        else:
            total = merged((read_yoda(Path(file)) for file in files), Path(job["folder"]))
            write_yoda(outputs.open_text(yoda), total)
        write_tally(outputs.open(tally_file), tally, about, _merged_blocks(job["parts"]))
        if summary:
            outputs.write_json(summary, weights_result(tally, about))


def _merged_blocks(parts: Sequence[str]) -> Blocks | None:
    total = None
    for part in parts:
        blocks = read_blocks(Path(f"{part}.npz"))
        if blocks is None:
            return None
        if total is None:
            total = blocks
        else:
            total.add(blocks)
    return total


def choose_baselines(job: Job, output: str) -> None:
    """Write a pool's baselines and shares: the config's, or those that a pilot proposes."""
    if "most" in job:
        targets, seeds = [job["nominal"], *job["targets"]], SeedBook(job["seed"])
        pool, _ = propose_pool(_card(job), targets, job["most"], job["pilot_events"], seeds)
    else:
        pool = Pool(job["baselines"], [share / sum(job["shares"]) for share in job["shares"]])
    content = {"nominal": job["nominal"], "baselines": pool.baselines, "shares": pool.shares}
    with Outputs(output) as outputs:
        outputs.write_json(output, Result("pool", content, ""))


def build_plugin(job: Job, plugin: str) -> None:
    """Build one of the user's Rivet analyses."""
    with Outputs(plugin) as outputs:
        rivet_build(Path(job["source"]), Path(plugin), outputs.open(plugin))
