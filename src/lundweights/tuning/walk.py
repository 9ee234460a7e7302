"""Generating and fitting until the best point is one where the weights can be trusted."""

import math
import signal
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from multiprocessing import get_context
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lundweights.cards.card import Card
from lundweights.console import progress
from lundweights.errors import RunError, warn
from lundweights.parameters import Point, describe
from lundweights.seeds import SeedBook
from lundweights.tuning.data import Data
from lundweights.tuning.events import Block, Columns, generate_blocks
from lundweights.tuning.fit import Fit, fit
from lundweights.tuning.pooling import split_events
from lundweights.tuning.prediction import Prediction
from lundweights.weights.exact import Pool

_CHUNK_EVENTS = 50_000
_PILOT_ABOVE = 500_000


@dataclass
class Budget:
    """How much to generate, and with what."""

    events: int
    rounds: int
    cores: int
    seeds: SeedBook


def generate_pool(
    card: Card, baselines: Sequence[Point], columns: Columns, budget: Budget, label: str
) -> list[Block]:
    """Generate equal shares at the baselines. The events do not depend on the cores."""
    counts = split_events(budget.events, [1.0] * len(baselines))
    pool = Pool(baselines, [count / budget.events for count in counts])
    chunks = [
        (card, point, pool, budget.seeds.seed(f"{label} {index} {chunk}"), events, columns)
        for index, (point, count) in enumerate(zip(baselines, counts, strict=True))
        for chunk, events in enumerate(
            split_events(count, [1.0] * max(math.ceil(count / _CHUNK_EVENTS), 1 + (count > 5000)))
        )
    ]
    blocks: list[Block] = []
    with ExitStack() as stack:
        made: Iterator[list[Block]] = map(_generate_chunk, chunks)
        if min(budget.cores, len(chunks)) > 1 and sys.platform == "linux":
            # Forked workers need no importable main module, so scripts and notebooks both work.
            workers = ProcessPoolExecutor(
                min(budget.cores, len(chunks)), get_context("fork"), _as_worker
            )
            stack.callback(_stop, workers)
            made = workers.map(_generate_chunk, chunks)
        advance = stack.enter_context(progress("Generating", budget.events))
        try:
            for part in made:
                blocks += part
                advance(sum(len(block.generator) for block in part))
        except BrokenProcessPool:
            raise RunError("A generating process was killed. Is there enough memory?") from None
    return blocks


def _as_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _stop(workers: ProcessPoolExecutor) -> None:
    for process in list(workers._processes.values()):
        process.terminate()
    workers.shutdown(cancel_futures=True)


def _generate_chunk(chunk: tuple[Any, ...]) -> list[Block]:
    return generate_blocks(*chunk)


def trusted_fit(
    card: Card,
    baselines: Sequence[Point],
    columns: Columns,
    data: Data,
    free: Sequence[str],
    budget: Budget,
) -> tuple[Fit, NDArray[np.float64], list[list[Point]]]:
    """Return the fit, the prediction at the first baseline, and each round's baselines."""
    history, before = [list(baselines)], None
    if budget.events >= _PILOT_ABOVE and budget.rounds > 1 and len(baselines) == 1:
        # A tenth of the events shows whether the minimum is far, before all are spent here.
        small = replace(budget, events=budget.events // 10)
        blocks = generate_pool(card, baselines, columns, small, "pilot")
        prediction = Prediction(blocks, columns, list(data.bins), free)
        rough = fit(prediction, data, baselines[0], free)
        if not isinstance(rough, Fit) or rough.diagnostics["neff_fraction"] < 0.5:
            before, history = prediction(baselines[0]).value, [[_rounded(rough.point)]]
    while True:
        blocks = generate_pool(card, history[-1], columns, budget, f"round {len(history)}")
        prediction = Prediction(blocks, columns, list(data.bins), free)
        before = prediction(baselines[0]).value if before is None else before
        result = fit(prediction, data, history[-1][0], free)
        del blocks, prediction
        if isinstance(result, Fit):
            return result, before, history
        where = describe({key: round(result.point[key], 3) for key in free})
        if len(history) == budget.rounds:
            raise RunError(
                f"No result: after {budget.rounds} sample(s) the fit stands near {where}, where "
                f"{result.fault}. Start from there with --set, or raise --rounds or --events."
            )
        warn(f"The fit walked to {where}, where {result.fault}. Generating again from there.")
        history.append([_rounded(result.point)])


def _rounded(point: Point) -> Point:
    return {key: round(value, 6) for key, value in point.items()}
