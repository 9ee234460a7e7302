"""The jobs that make and merge samples. `layout` writes their descriptions."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from lundweights.analyses.definition import Analysis, load_analysis
from lundweights.analyses.merging import merged
from lundweights.cards.card import Card, read_card
from lundweights.cards.variations import parse_variation
from lundweights.commands.produce import produce
from lundweights.commands.result import Result, weights_result
from lundweights.files import Outputs
from lundweights.formats.tally_file import read_tally, write_tally
from lundweights.formats.yoda_reader import read_yoda
from lundweights.formats.yoda_writer import write_yoda
from lundweights.generator.run import Run
from lundweights.generator.settings import Setup
from lundweights.seeds import SeedBook
from lundweights.studies.entry import Job
from lundweights.studies.rivet import piped_to_rivet, rivet_build, rivet_merge
from lundweights.tuning.pooling import propose_pool, setup_at, split_events
from lundweights.weights.exact import Pool
from lundweights.weights.tally import Tally


def _card(job: Job) -> Card:
    return read_card(Path(job["card"])).extended(job["settings"], "settings")


def _runs(
    job: Job, about: dict[str, Any], record: bool = False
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
        run = Run(setup, seed, variations, job["method"], record, lhe_range=unread)
        yield run, None if unread else job["events"]
    about |= run.description() | {"seed": job["seeds"][0], "seeds": job["seeds"]}


def _destination(
    job: Job, stack: ExitStack, outputs: Outputs, yoda: str, sent: Callable[[], int]
) -> tuple[list[Analysis], IO[bytes] | None]:
    """Return the built-in analyses to fill, or else the pipe to Rivet."""
    if not job["rivet"]:
        return [load_analysis(name, Path(job["folder"])) for name in job["analyses"]], None
    rivet = piped_to_rivet(job["analyses"], job["folder"], sent, outputs.open(yoda))
    return [], stack.enter_context(rivet)


def chunk(job: Job, yoda: str, tally_file: str) -> None:
    """Generate and analyse a chunk."""
    about: dict[str, Any] = {}
    tally = Tally.empty([], 0)
    with Outputs(yoda, tally_file) as outputs, ExitStack() as stack:
        analyses, pipe = _destination(
            job, stack, outputs, yoda, lambda: tally.events or job["events"]
        )
        runs = _runs(job, about)
        tally, histograms = produce(runs, job["events"], job["first_event"], analyses, pipe)
        if histograms is not None:
            write_yoda(outputs.open_text(yoda), histograms)
        write_tally(outputs.open(tally_file), tally, about)


def store(job: Job, hepmc: str, breaks: str | None = None) -> None:
    """Generate events into HepMC3, and a breaks file if one is named."""
    with Outputs(hepmc, breaks) as outputs:
        runs = _runs(job, {}, record=breaks is not None)
        stored = outputs.open(breaks) if breaks else None
        produce(runs, job["events"], job["first_event"], (), outputs.open(hepmc), stored)


def reweight_chunk(job: Job, yoda: str, tally_file: str) -> None:
    """Add weights to a stored chunk and analyse it, without Pythia."""
    from lundweights.formats.breaks import BreaksFile
    from lundweights.studies.stored import reweight_stored

    variations = [parse_variation(text, "config") for text in job["variations"]]
    file = BreaksFile(Path(job["breaks"]))
    with Outputs(yoda, tally_file) as outputs, ExitStack() as stack:
        analyses, pipe = _destination(job, stack, outputs, yoda, lambda: file.events)
        tally, histograms = reweight_stored(Path(job["hepmc"]), file, variations, analyses, pipe)
        if analyses:
            write_yoda(outputs.open_text(yoda), histograms)
        about = {key: value for key, value in file.about.items() if not key.startswith("format")}
        write_tally(outputs.open(tally_file), tally, about | {"seeds": [file.seed]})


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
        write_tally(outputs.open(tally_file), tally, about)
        if summary:
            outputs.write_json(summary, weights_result(tally, about))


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
