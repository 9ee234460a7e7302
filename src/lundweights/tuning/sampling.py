"""Making a fit's samples on this machine's cores. The events do not depend on how many."""

import math
import signal
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import ExitStack
from functools import reduce
from multiprocessing import get_context
from typing import Any, TypeVar

from lundweights.cards.card import Card
from lundweights.console import progress
from lundweights.errors import RunError
from lundweights.formats.response_file import Response
from lundweights.seeds import SeedBook
from lundweights.tuning.data import Data
from lundweights.tuning.events import Block, Columns, generate_blocks
from lundweights.tuning.pooling import split_events
from lundweights.tuning.prediction import Prediction
from lundweights.tuning.response import Chunk, Source, chunk_shares, measure_response
from lundweights.tuning.surrogate import Judge, Surrogate
from lundweights.tuning.walk import Walk
from lundweights.weights.exact import Pool

Task = TypeVar("Task")
Done = TypeVar("Done")
_CHUNK_EVENTS = 50_000
# A response is measured in 4, 8 or 40 chunks, as each pays for starting Pythia.
_CHUNKS_ABOVE: Mapping[int, int] = {0: 4, 200_000: 8, 2_000_000: 40}


def _in_parallel(
    work: Callable[[Task], Done], tasks: Sequence[Task], sizes: Sequence[int], cores: int
) -> Iterator[Done]:
    """Yield the results in order. `sizes` are the tasks' events."""
    with ExitStack() as stack:
        made: Iterator[Done] = map(work, tasks)
        if min(cores, len(tasks)) > 1 and sys.platform == "linux":
            # Forked workers need no importable main module, so scripts and notebooks both work.
            workers = ProcessPoolExecutor(min(cores, len(tasks)), get_context("fork"), _as_worker)
            stack.callback(_stop, workers)
            made = workers.map(work, tasks)
        advance = stack.enter_context(progress("Generating", sum(sizes)))
        try:
            for result, size in zip(made, sizes, strict=True):
                advance(size)
                yield result
        except BrokenProcessPool:
            raise RunError("A generating process was killed. Is there enough memory?") from None


def _as_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _stop(workers: ProcessPoolExecutor) -> None:
    for process in list(workers._processes.values()):
        process.terminate()
    workers.shutdown(cancel_futures=True)


def _generate_chunk(chunk: tuple[Any, ...]) -> list[Block]:
    return generate_blocks(*chunk)


def held_sample(
    card: Card, columns: Columns, full: int, seeds: SeedBook, cores: int, walk: Walk
) -> Prediction:
    """Generate equal shares at the walk's baselines, and keep every event."""
    baselines, events = walk.baselines, walk.events(full)
    counts = split_events(events, [1.0] * len(baselines))
    pool, chunks, sizes = Pool(baselines, [count / events for count in counts]), [], []
    for index, (point, count) in enumerate(zip(baselines, counts, strict=True)):
        parts = max(math.ceil(count / _CHUNK_EVENTS), 2 if count > 5000 else 1)
        for chunk, size in enumerate(split_events(count, [1.0] * parts)):
            seed = seeds.seed(f"{walk.label} {index} {chunk}")
            chunks.append((card, point, pool, seed, size, columns))
            sizes.append(size)
    made = _in_parallel(_generate_chunk, chunks, sizes, cores)
    return Prediction([block for part in made for block in part], columns, columns.names, walk.free)


def measured_sample(
    source: Source, data: Data, seeds: SeedBook, cores: int, walk: Walk
) -> Surrogate:
    """Send events at the walk's baselines through the analyses, and keep only their response."""
    baselines, events = walk.baselines, walk.events(source.events)

    def seeds_of(part: object) -> list[int]:
        return [seeds.seed(f"{walk.label} {index} {part}") for index in range(len(baselines))]

    sizes = {name: len(edges.low) for name, edges in data.edges.items()}
    count = max(chunks for least, chunks in _CHUNKS_ABOVE.items() if events >= least)
    chunks = [
        Chunk(source, baselines, walk.free, sizes, seeds_of(index), size, groups)
        for index, (size, groups) in enumerate(chunk_shares(events, count))
    ]
    made = _in_parallel(measure_response, chunks, [chunk.events for chunk in chunks], cores)
    measured = reduce(Response.plus, made), Judge(source, baselines, seeds_of("verdict"))
    return Surrogate([measured], baselines[0], walk.free, data)
