"""The parts of the lookup table, from which the plugin makes weights without any density.

An event has some *sums* over its draws: log w for an exact weight, and for a series the
derivatives d1 and d2 of weights/expansion.py. Each draw has a key and a few features, and adds

    sum over n of feature_n row_n  +  sum over p of t^p row_(cell, p)

where the last part is a polynomial in log x, cell by cell, and only some keys have it. Each family
says what its keys, its features and its x are.

The sums of many variations are nearly linearly dependent. So the rows hold a few combinations of
them, and a part's `mixing` turns those into the sums, once for each event.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lundweights.families.parameters import Point
from lundweights.support.arrays import Floats, Integers

# A polynomial has so many coefficients, and is fitted at these places of its cell.
ORDER = 8
NODES = np.cos(np.pi * (np.arange(ORDER) + 0.5) / ORDER)
_DIQUARKS = [1000 * b + 100 * a + s for b in range(1, 6) for a in range(1, b + 1) for s in (1, 3)]
# The PDG codes that a string's end can have, without their signs.
END_CODES = [*range(9), *_DIQUARKS]
# The most that the combinations may lose of a row, for draws that an event has hundreds of.
_TOLERANCE = 2e-9


class Requirement(NamedTuple):
    """The range in which a setting must lie, or a particle's mass such as ``5:m0``, and why."""

    setting: str
    low: float
    high: float
    reason: str

    @classmethod
    def exactly(cls, setting: str, value: float, reason: str) -> "Requirement":
        """Return the requirement of one value."""
        return cls(setting, value, value, reason)

    def is_met(self, settings: Mapping[str, Any]) -> bool:
        """Return whether some settings meet it. One that they leave out does."""
        return self.low <= settings.get(self.setting, self.low) <= self.high


class Entry(NamedTuple):
    """Where a key's rows start, and the cells in log x of its polynomial, if it has any."""

    first_row: int
    low: float = 0.0
    width: float = 1.0
    cells: int = 0


@dataclass(frozen=True)
class LookupPart:
    """One kind of draw: `rows` of shape (rows, rank), and `mixing` of shape (rank, sums).

    It may have `requirements` of the run, beyond its baseline.
    """

    entries: dict[int, Entry]
    rows: Floats
    mixing: Floats
    requirements: Sequence[Requirement] = ()


@dataclass(frozen=True)
class WantedSums:
    """The sums of some weights: one for each weight, and then d2 for each quadratic one.

    Attributes
    ----------
    orders
        For each weight, the order of its series, or 0 if it is exact.
    points, steps
        Those of the exact weights and of the series. The baseline comes first in both.
    """

    orders: Integers
    points: Sequence[Point]
    steps: Sequence[Point]

    @property
    def count(self) -> int:
        """How many sums there are."""
        return len(self.orders) + int(np.sum(self.orders == 2))

    def arranged(self, logs: Floats, derivatives: Floats) -> Floats:
        """Return rows of the sums, from rows of log w at the points, and of d1 and d2."""
        is_exact, (first, second) = self.orders == 0, derivatives[:, :, 1:]
        own = np.empty((len(logs), len(self.orders)))
        own[:, is_exact], own[:, ~is_exact] = logs[:, 1:], first
        return np.hstack([own, second[:, self.orders[~is_exact] == 2]])


class Collector:
    """Gathers the rows of a part. Keys with equal rows share them."""

    def __init__(self, sums: int) -> None:
        self.entries: dict[int, Entry] = {}
        self._rows, self._slacks = [np.zeros((0, sums))], [np.zeros(0)]
        self._known: dict[bytes, int] = {}
        self._count = 0

    def add(self, rows: Floats, slack: float = 1.0) -> int:
        """Return where some rows start."""
        first_row = self._known.setdefault(rows.tobytes(), self._count)
        if first_row == self._count:
            self._rows.append(rows)
            self._slacks.append(np.full(len(rows), slack))
            self._count += len(rows)
        return first_row

    def part(self) -> LookupPart:
        """Return the part, with the fewest combinations that keep every row to its tolerance."""
        rows, slacks = np.concatenate(self._rows), np.concatenate(self._slacks)
        left, sizes, right = np.linalg.svd(rows / slacks[:, None], full_matrices=False)
        # Column k is what each row loses without the combinations from k on.
        losses = np.sqrt(np.cumsum((left * sizes)[:, ::-1] ** 2, axis=1))[:, ::-1]
        mixing = right[: np.sum(losses.max(axis=0, initial=0) > _TOLERANCE)]
        if not len(mixing):
            return LookupPart({}, np.zeros((0, 0)), mixing)
        return LookupPart(self.entries, rows @ mixing.T, mixing)
