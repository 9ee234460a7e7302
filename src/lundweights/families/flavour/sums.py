"""Summing a row of numbers for each class of call over the calls of each event."""

from collections.abc import Callable

import numpy as np

from lundweights.errors import InputError
from lundweights.events.draws import Draws
from lundweights.families.flavour.classes import Call, decode
from lundweights.families.flavour.draws import FlavourCounts
from lundweights.support.arrays import Floats, Integers, Ints32
from lundweights.support.kernels import kernel

DAMAGED = "A choice of flavour is impossible at the nominal parameters: the record is damaged."


class ClassSums:
    """Sums over an event's calls of the selector, of a row of numbers for each class of call.

    `rows_of` gives the rows of some classes, when they are first met.
    """

    def __init__(self, rows_of: Callable[[list[Call]], Floats], width: int) -> None:
        self._rows_of = rows_of
        self._codes = np.zeros(0, np.int64)
        self._table = np.zeros((0, width))

    def __call__(self, draws: Draws) -> Floats:
        """Return an array of shape (events, width)."""
        offsets, classes, counts = draws[FlavourCounts].arrays()
        rows = _look_up(self._codes, classes)
        if rows.min(initial=0) < 0:
            self._learn(np.unique(classes[rows < 0]))
            rows = _look_up(self._codes, classes)
        return _sum(offsets, rows, counts, self._table)

    def _learn(self, codes: Integers) -> None:
        try:
            rows = self._rows_of(list(map(decode, codes.tolist())))
        except (KeyError, IndexError, ValueError):
            raise InputError(DAMAGED) from None
        every = np.concatenate([self._codes, codes])
        order = np.argsort(every)
        self._codes = every[order]
        self._table = np.concatenate([self._table, rows])[order]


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
