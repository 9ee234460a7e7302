"""Finding stored events by their final particles' summed pT, |px| and |py|.

Numbers cannot do that: chunks repeat them, filters skip them, and some programs count failures.

The events are sorted into narrow strips of pT, and within a strip by |px|. So a search is a few
bisections, and meets hardly any other event, even among 10^8.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lundweights.errors import InputError
from lundweights.events.calls import offsets_of
from lundweights.support.arrays import Floats, Integers

# As tight as what is stored allows, and loose enough for sums of numbers with six digits.
TIGHT, LOOSE = 2e-7, 2e-5
_AT_ONCE = 2000
# A strip holds 2^10 neighbouring numbers of single precision, which span at least 6e-5 of their
# size. What is within `_MARGIN` of a sum therefore lies in one strip, or in two.
_STRIP_BITS = 10
_MARGIN = 1.1 * LOOSE


def closeness(stored: NDArray[np.floating], sums: Floats) -> Integers:
    """Return 2 where rows of three sums are the stored ones, 1 where they nearly are, and else 0.

    A sum that was not stored, as in version 1, is NaN and agrees with any.
    """
    off = np.abs(stored - sums)
    return np.sum([~(off > tolerance * stored).any(axis=-1) for tolerance in (TIGHT, LOOSE)], 0)


def _keys(pt: NDArray[np.floating], px: NDArray[np.floating]) -> Integers:
    """Return numbers that rise with the strip of pT, and within one strip with |px|."""
    # The bits of a positive floating-point number, read as a whole number, rise with it.
    with np.errstate(over="ignore"):
        pt_bits, px_bits = (np.abs(each, dtype=np.float32).view(np.int32) for each in (pt, px))
    keys = (pt_bits >> _STRIP_BITS).astype(np.int64)
    keys <<= 32
    keys |= px_bits
    return keys


def _count_below(keys: Integers, limits: Integers) -> Integers:
    """Return how many of some sorted keys are below each limit, as `searchsorted` does.

    All bisections take each step together, so they wait for the memory only once. Among 10^7 keys,
    that is ten times faster.
    """
    below, span = np.zeros(len(limits), np.int64), len(keys) + 1
    while half := span // 2:
        below += half * (keys[below + half - 1] < limits)
        span -= half
    return below


class Locator:
    """Finds rows among the `stored` sums, an array of shape (events, 3). It takes 28 B an event."""

    def __init__(self, stored: NDArray[np.float32]) -> None:
        self._stored = stored
        self._keys = _keys(stored[:, 0], stored[:, 1])
        # One sum alone, as of version 1, is too weak to search by. No search has this key.
        self._keys[np.isnan(stored[:, 1])] = -1
        self._order = np.argsort(self._keys)
        self._keys.sort()

    def candidates(self, sums: Floats) -> tuple[Integers, Integers]:
        """Return pairs of an index into `sums` and a row that is near enough to be compared."""
        asked = np.flatnonzero(np.isfinite(sums).all(axis=1))
        low, high = sums[asked].T * (1 - _MARGIN), sums[asked].T * (1 + _MARGIN)
        # The range of |px| is sought in the strip of the lowest pT, and in that of the highest.
        lower = np.array([asked, _keys(low[0], low[1]), _keys(low[0], high[1])])
        upper = np.array([asked, _keys(high[0], low[1]), _keys(high[0], high[1])])
        asked, start, end = np.hstack([lower, upper[:, upper[1] != lower[1]]])
        first = _count_below(self._keys, start)
        counts = _count_below(self._keys, end + 1) - first
        places = np.arange(counts.sum()) + np.repeat(first - offsets_of(counts)[:-1], counts)
        return np.repeat(asked, counts), self._order[places]

    def matches(self, sums: Floats) -> tuple[Integers, Integers]:
        """Return pairs of an index into `sums` and a row, for the closest matches of each."""
        asked, rows = self.candidates(sums)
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
                raise _refusal(
                    place(start + index), asked_sums[index], np.sort(rows[asked == index])
                )
            found[start + asked] = rows
        return found


def _refusal(place: str, sums: Floats, rows: Integers) -> InputError:
    told = ", ".join(f"{value:.7g}" for value in sums)
    if len(rows):
        return InputError(
            f"{place} matches {len(rows)} stored events, in the rows {rows[0]} and {rows[1]}: all "
            f"have the sums {told} GeV. Were some events stored twice? If not, they agree by "
            "chance: match the entries of each run with the breaks of that run alone."
        )
    return InputError(
        f"{place} matches no stored event: its final particles' sums of pT, |px| and |py| are "
        f"{told} GeV. Name the breaks files of all the runs that it contains. The particles must "
        "be all those of the generator, neither boosted nor smeared, and without pile-up."
    )
