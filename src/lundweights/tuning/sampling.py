"""Making the sample of `tune` on this machine. The workflow has jobs for the same chunks."""

from contextlib import ExitStack
from functools import partial, reduce
from pathlib import Path

from lundweights.formats.tunes.response_file import Response
from lundweights.support.seeds import SeedBook
from lundweights.support.workers import in_parallel
from lundweights.tuning.chunks import Chunk, FitCard, chunk_shares
from lundweights.tuning.data import Data
from lundweights.tuning.exact import ExactSource, generate_and_hold
from lundweights.tuning.prediction import Prediction, Source
from lundweights.tuning.quadratic import Polynomial, QuadraticSource, measure_response
from lundweights.tuning.walk import BaselineWalk

# How many chunks a sample has from so many events. Each pays for starting Pythia.
_CHUNKS_FROM = {0: 1, 5000: 2, 50_000: 4, 200_000: 8, 10**6: 20, 2 * 10**6: 40}


def predict(
    fit_card: FitCard,
    data: Data,
    seeds: SeedBook,
    cores: int,
    scratch: Path | None,
    walk: BaselineWalk,
) -> Prediction:
    """Generate the walk's coming sample.

    With a `scratch` folder for its draws it gets quadratic weights, and without one exact ones.
    """
    events, baselines = walk.events(fit_card.events), walk.baselines
    count = max(chunks for least, chunks in _CHUNKS_FROM.items() if events >= least)
    bins = {name: len(edges.low) for name, edges in data.edges.items()}
    chunks = []
    for number, (size, groups) in enumerate(chunk_shares(events, count)):
        own = [seeds.seed(f"{walk.label} {index} {number}") for index in range(len(baselines))]
        chunks.append(Chunk(fit_card, baselines, walk.free, bins, own, size, groups))
    sizes = [chunk.events for chunk in chunks]
    source: Source
    if scratch is None:
        made = in_parallel(generate_and_hold, chunks, sizes, cores)
        stretches = [held for part in made for held in part]
        source = ExactSource(stretches, list(bins), baselines, walk.free)
    else:
        responses = in_parallel(partial(_measure_into, scratch), chunks, sizes, cores)
        response = reduce(Response.plus, responses)
        breaks = [path for chunk in chunks for path in _breaks_files(scratch, chunk)]
        source = QuadraticSource(response, breaks, Polynomial(baselines[0], walk.free), data)
    return Prediction([source], data, baselines[0], walk.free)


def _breaks_files(scratch: Path, chunk: Chunk) -> list[Path]:
    """Return a file for each baseline. The next sample writes over them."""
    return [scratch / f"{chunk.groups.start}-{index}.parquet" for index in range(len(chunk.seeds))]


def _measure_into(scratch: Path, chunk: Chunk) -> Response:
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("wb")) for path in _breaks_files(scratch, chunk)]
        return measure_response(chunk, files)
