"""Flavour weights: log w = sum over classes of n log(P(class | point) / P(class | baseline)).

A class is one outcome of one kind of call of the flavour selector, and n counts it in an event.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from lundweights.errors import InputError
from lundweights.events.batch import Breaks
from lundweights.parameters import FLAVOUR, PARAMETERS, Point, changes, describe
from lundweights.support.arrays import Floats, Integers, Ints32
from lundweights.support.kernels import kernel
from lundweights.weights.combinations import Combinations
from lundweights.weights.flavour_classes import Call, decode, every_call
from lundweights.weights.lund import Model
from lundweights.weights.selector import Selector

# It stands for 0, so that sums of logarithms stay numbers.
_IMPOSSIBLE = 1e-300
_DAMAGED = "A choice of flavour is impossible at the baseline: the record is damaged."


class ClassSums:
    """Sums over an event's calls of the selector, of a row of numbers for each class of call.

    `rows_of` gives the rows of some classes, when they are first met.
    """

    def __init__(self, rows_of: Callable[[list[Call]], Floats], width: int) -> None:
        self._rows_of = rows_of
        self._codes = np.zeros(0, np.int64)
        self._table = np.zeros((0, width))

    def __call__(self, breaks: Breaks) -> Floats:
        """Return an array of shape (events, width)."""
        counts = breaks.flavour
        if counts is None:
            return np.zeros((len(breaks), self._table.shape[1]))
        rows = _look_up(self._codes, counts.classes)
        if rows.min(initial=0) < 0:
            self._learn(np.unique(counts.classes[rows < 0]))
            rows = _look_up(self._codes, counts.classes)
        return _sum(counts.offsets, rows, counts.counts, self._table)

    def _learn(self, codes: Integers) -> None:
        try:
            rows = self._rows_of(list(map(decode, codes.tolist())))
        except (KeyError, IndexError, ValueError):
            raise InputError(_DAMAGED) from None
        every = np.concatenate([self._codes, codes])
        order = np.argsort(every)
        self._codes = every[order]
        self._table = np.concatenate([self._table, rows])[order]


class FlavourSums(ClassSums):
    """Linear combinations, the rows of `matrix`, of an event's log p at some points.

    The events were generated at `model`.
    """

    def __init__(self, model: Model, points: Sequence[Point], matrix: Combinations) -> None:
        selector = Selector([model, *map(model.at, points)])

        def rows_of(calls: list[Call]) -> Floats:
            found = np.array([selector.probability(call) for call in calls])
            if not (found[:, 0] > 0).all():
                raise InputError(_DAMAGED)
            logs = np.log(np.maximum(found[:, 1:] / found[:, :1], _IMPOSSIBLE))
            return (matrix @ logs.T).T

        super().__init__(rows_of, len(matrix))


@kernel
def _look_up(known: Integers, codes: Integers) -> Integers:
    """Return where each code is among the sorted ones, or -1."""
    rows, recent = np.full(len(codes), -1), np.zeros(4093, np.int64)
    for i in range(len(codes) if len(known) else 0):
        slot = abs(codes[i]) % 4093
        if known[recent[slot]] != codes[i]:
            recent[slot] = min(np.searchsorted(known, codes[i]), len(known) - 1)
        if known[recent[slot]] == codes[i]:
            rows[i] = recent[slot]
    return rows


@kernel
def _sum(offsets: Integers, rows: Integers, counts: Ints32, table: Floats) -> Floats:
    sums = np.zeros((len(offsets) - 1, table.shape[1]))
    for event in range(len(offsets) - 1):
        for i in range(offsets[event], offsets[event + 1]):
            for k in range(table.shape[1]):
                sums[event, k] += counts[i] * table[rows[i], k]
    return sums


@cache
def _all_calls() -> list[Call]:
    return [call for outcomes in every_call() for call in outcomes]


def check_reachable(
    model: Model, baselines: Sequence[Point], points: Sequence[tuple[Point, str]]
) -> None:
    """Refuse a point, given with its place, that makes events which no baseline does.

    One event may hold any of the point's choices together, so one baseline must have them all.
    """
    starts = [model.at(baseline) for baseline in baselines]
    varied = [
        (model.at(point), where)
        for point, where in points
        if not any(_surely_reaches(start.parameters, point) for start in starts)
    ]
    if not varied:
        return
    selector = Selector([*starts, *(end for end, _ in varied)])
    possible = np.array([selector.probability(call) for call in _all_calls()]) > 1e-14
    at_starts, at_ends = possible[:, : len(starts)], possible[:, len(starts) :]
    for (end, where), needed in zip(varied, at_ends.T, strict=True):
        if not at_starts[needed].all(axis=0).any():
            lacks = dict.fromkeys(_lacks(start.parameters, end.parameters) for start in starts)
            raise InputError(
                f"{where}: no weight reaches {'; nor '.join(lacks)}. Move the baseline, or pool it "
                "with one that makes all these choices."
            )


def _surely_reaches(start: Point, point: Point) -> bool:
    """Return whether the flavour parameters that move all start where no choice is ruled out."""
    moved = FLAVOUR.keys() & changes(point, start)
    # The decuplet's rejections change their kind in the middle of its range.
    return all(key != "decupletSup" and 1e-3 < start[key] < FLAVOUR[key].high for key in moved)


def _lacks(start: Point, end: Point) -> str:
    """Return which values of a point a baseline most likely cannot reach, and why."""
    keys = [key for key in changes(end, start) if key in FLAVOUR]
    suspects = [key for key in keys if start[key] in (0, 1)] or keys
    settings = ", ".join(f"{PARAMETERS[key].setting} = {start[key]:g}" for key in suspects)
    wanted = describe({key: end[key] for key in suspects})
    return f"{wanted}, where Pythia makes choices that it never does at {settings}"
