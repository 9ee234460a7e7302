"""Summing log f(z) - log N over the breaks of each event, for many columns at once.

A break adds four terms that are linear in the exponents, and log N, which within one class
is a smooth function of log mT2. That function is a polynomial on each short interval, fitted
when a break first falls in it, so a column costs twelve multiplications for all the breaks that
an event has in one interval.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lundweights.errors import InputError
from lundweights.families.lookup import NODES, ORDER
from lundweights.families.z.draws import ZDraws
from lundweights.families.z.lund import CLASSES, IS_HEAVY, break_class
from lundweights.support.arrays import Floats, Integers, Ints32, Mask
from lundweights.support.kernels import kernel

TERMS = ORDER + 4
LOG_MT2_RANGE = (-32.0, 32.0)
# The Bowler term makes C as large as 100, and log N then bends sharply near B = C.
WIDTH = np.where(IS_HEAVY, 0.125, 0.5)
_INTERVALS = 512
_FIT = np.linalg.inv(np.vander(NODES, increasing=True))


class BreakSums:
    """Sums over breaks of a log(1 - z) - b mT2 (1/z - 1) - (c + c_mT2 mT2) log z - g(mT2).

    Parameters
    ----------
    linear
        The coefficients a, b, c and c_mT2, of shape (columns, 4, classes).
    smooth
        Gives g, of shape (columns, len(mT2)), for a class and some values of mT2.
    active
        Per class, whether its breaks count.
    shapes
        The exponents from which g is made, of shape (points, 4, classes). Classes that agree in
        these and in all else, as those of s quarks usually do with u and d, share their cells.
    """

    def __init__(
        self,
        linear: Floats,
        smooth: Callable[[int, Floats], Floats],
        active: Mask,
        shapes: Floats,
    ) -> None:
        self._linear, self._smooth, self._active = linear, smooth, active
        traits = np.vstack([np.concatenate([linear, shapes]).reshape(-1, CLASSES), active, WIDTH]).T
        first_with: dict[bytes, int] = {}
        self._first_alike = np.array(
            [first_with.setdefault(own.tobytes(), kind) for kind, own in enumerate(traits)]
        )
        self._slot = np.full(CLASSES * _INTERVALS, -1, np.int32)
        self._table = np.zeros((0, TERMS, len(linear)))

    def __call__(self, draws: ZDraws) -> Floats:
        """Return the sums, of shape (events, columns)."""
        cell, t = _locate(draws.id_old, draws.id_new, draws.mT2, draws.z, WIDTH, self._first_alike)
        if cell.min(initial=0) < 0:
            raise InputError("A string break has an impossible z or mT2: the record is damaged.")
        missing = np.unique(cell[self._slot[cell] < 0])
        if len(missing):
            rows = [self.cell(*divmod(int(index), _INTERVALS)) for index in missing]
            self._slot[missing] = len(self._table) + np.arange(len(missing))
            self._table = np.concatenate([self._table, rows])
        sums = np.zeros((len(draws.offsets) - 1, self._table.shape[2]))
        event = np.repeat(np.arange(len(sums)), np.diff(draws.offsets))
        # Cell by cell, the table stays in the processor's cache. Short keys sort fastest.
        order = np.argsort(cell.astype(np.int16), kind="stable")
        _add(sums, order, event, self._slot[cell], t, draws.mT2, draws.z, self._table)
        return sums

    def cell(self, kind: int, interval: int) -> Floats:
        """Return g's coefficients on an interval, then the four linear ones: (12, columns)."""
        if not self._active[kind]:
            return np.zeros(self._table.shape[1:])
        mT2 = np.exp(LOG_MT2_RANGE[0] + (interval + (NODES + 1) / 2) * WIDTH[kind])
        return np.concatenate([_FIT @ self._smooth(kind, mT2).T, self._linear[:, :, kind].T])


@kernel
def _locate(
    id_old: Ints32,
    id_new: Ints32,
    mT2: NDArray[np.float32],
    z: Floats,
    width: Floats,
    first_alike: Integers,
) -> tuple[Ints32, Floats]:
    """Return each break's table cell, or -1, and its place in the cell from -1 to 1."""
    cell = np.full(len(mT2), -1, np.int32)
    t = np.zeros(len(mT2))
    for i in range(len(mT2)):
        x = np.log(np.float64(mT2[i]))
        if LOG_MT2_RANGE[0] < x < LOG_MT2_RANGE[1] and 0 < z[i] < 1:
            kind = first_alike[break_class(id_old[i], id_new[i])]
            place = (x - LOG_MT2_RANGE[0]) / width[kind]
            cell[i] = kind * _INTERVALS + int(place)
            t[i] = 2 * (place - int(place)) - 1
    return cell, t


@kernel
def _add(
    sums: Floats,
    order: Integers,
    event: Integers,
    slot: Ints32,
    place: Floats,
    mT2: NDArray[np.float32],
    z: Floats,
    table: Floats,
) -> None:
    """Add the breaks in an order in which those of one event and one cell stand together."""
    # What multiplies each row of a cell, summed over such breaks.
    factors = np.zeros(TERMS)
    for turn, i in enumerate(order):
        m2, log_z, power = np.float64(mT2[i]), math.log(z[i]), 1.0
        for row in range(ORDER):
            factors[row] -= power
            power *= place[i]
        factors[ORDER] += math.log(1 - z[i])
        factors[ORDER + 1] -= m2 * (1 - z[i]) / z[i]
        factors[ORDER + 2] -= log_z
        factors[ORDER + 3] -= m2 * log_z
        owner, cell = event[i], slot[i]
        if turn + 1 < len(order):
            following = order[turn + 1]
            if event[following] == owner and slot[following] == cell:
                continue
        for column in range(table.shape[2]):
            total = 0.0
            for row in range(TERMS):
                total += factors[row] * table[cell, row, column]
            sums[owner, column] += total
        factors[:] = 0.0
