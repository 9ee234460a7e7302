"""Finding stored events by their final particles' summed pT, |px| and |py|.

Numbers cannot do that: chunks repeat them, filters skip them, and some programs count failures.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lundweights.errors import InputError
from lundweights.support.arrays import Floats, Integers

# As tight as what is stored allows, and loose enough for sums of numbers with six digits.
_TIGHT, _LOOSE = 2e-7, 2e-5
_AT_ONCE = 2000


def closeness(stored: NDArray[np.floating], sums: Floats) -> Integers:
    """Return 2 where rows of three sums are the stored ones, 1 where they nearly are, and else 0.

    A sum that was not stored, as in version 1, is NaN and agrees with any.
    """
    off = np.abs(stored - sums)
    return np.sum([~(off > tolerance * stored).any(axis=-1) for tolerance in (_TIGHT, _LOOSE)], 0)


class Locator:
    """Finds rows among the `stored` sums, an array of shape (events, 3). It takes 24 B an event."""

    def __init__(self, stored: NDArray[np.float32]) -> None:
        self._stored = stored
        # One sum alone, as of version 1, is too weak to search by.
        pt = np.where(np.isnan(stored[:, 1]), np.float32(np.nan), stored[:, 0])
        self._order = np.argsort(pt)
        self._sorted_pt = pt[self._order]

    def matches(self, sums: Floats) -> tuple[Integers, Integers]:
        """Return pairs of an index into `sums` and a row, for the closest matches of each."""
        pt = np.where(np.isfinite(sums).all(axis=1), sums[:, 0], -1.0).astype(np.float32)
        first = self._sorted_pt.searchsorted(pt * np.float32(1 - 2 * _LOOSE))
        counts = np.maximum(
            self._sorted_pt.searchsorted(pt * np.float32(1 + 2 * _LOOSE), "right") - first, 0
        )
        asked = np.repeat(np.arange(len(sums)), counts)
        rows = self._order[np.arange(len(asked)) + (first - (np.cumsum(counts) - counts))[asked]]
        close, closest = closeness(self._stored[rows], sums[asked]), np.ones(len(sums), np.int64)
        np.maximum.at(closest, asked, close)
        kept = close == closest[asked]
        return asked[kept], rows[kept]

    def rows(self, sums: Floats, place: Callable[[int], str]) -> Integers:
        """Return the one row of each event, or refuse. `place` names an event by its index."""
        found = np.empty(len(sums), np.int64)
        for start in range(0, len(sums), _AT_ONCE):
            asked_sums = sums[start : start + _AT_ONCE]
            asked, rows = self.matches(asked_sums)
            counts = np.bincount(asked, minlength=len(asked_sums))
            if (counts != 1).any():
                index = int(np.argmax(counts != 1))
                raise _refusal(place(start + index), asked_sums[index], rows[asked == index])
            found[start : start + len(asked_sums)] = rows
        return found


def _refusal(place: str, sums: Floats, rows: Integers) -> InputError:
    told = ", ".join(f"{value:.7g}" for value in sums)
    if len(rows):
        return InputError(
            f"{place} matches {len(rows)} stored events, in the rows {rows[0]} and {rows[1]}: all "
            f"have the sums {told} GeV. Were some events stored twice?"
        )
    return InputError(
        f"{place} matches no stored event: its final particles' sums of pT, |px| and |py| are "
        f"{told} GeV. Name the breaks files of all the runs that it contains. The particles must "
        "be all those of the generator, neither boosted nor smeared, and without pile-up."
    )
