"""What a recorder notes of Pythia's calls, before the families make their draws of it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lundweights.support.arrays import Integers, Ints32

PARTONS = "partons"
# The roles of the particles in that list.
NEXT_ON_STRING, FIRST_ON_STRING, HARD_PROCESS = range(3)
# The lists that a recorder can keep, with the type of an entry. They are those of the plugin's
# record, in its order: one for each of Pythia's selectors, one for the trials of ministrings,
# one for the underlying event, and one for the particles that came before the strings.
LISTS: dict[str, np.dtype[Any]] = {
    "z": np.dtype([("id_old", "<i4"), ("id_new", "<i4"), ("mT2", "<f8"), ("z", "<f8")]),
    # pT2 is negative for the rare draw that Pythia widened.
    "pT": np.dtype([("id", "<i8"), ("pT2", "<f8")]),
    # The pT2 that a ministring tried, which is negative if it was rejected.
    "trials": np.dtype("<f8"),
    "flavour": np.dtype("<i8"),
    "interactions": np.dtype([("pT2", "<u4"), ("value", "<f4")]),
    PARTONS: np.dtype([*((p, "<f4") for p in ("px", "py", "pz")), ("id", "<i2"), ("role", "<i2")]),
}
# With directions, a further list has the steps of the strings.
STEPS = "steps"
_STEP_BYTES = "phi", "boost", "is_kept", "z_draws", "pt_draws", "calls", "_"
STEP = np.dtype([("rapidity", "i1"), *((name, "u1") for name in _STEP_BYTES)])


class CallList(NamedTuple):
    """The entries of one list in order. Those of event ``i`` are ``offsets[i]:offsets[i + 1]``."""

    offsets: Integers
    values: NDArray[Any]


class Lost(NamedTuple):
    """For each good event, how many were lost since the one before, once they had hadrons.

    The draws of those that a hook vetoed are dropped. Those of the failed count towards the event.
    """

    vetoed: Ints32
    failed: Ints32


class Calls(NamedTuple):
    """The lists that were kept for some events, by their names, and the events that were lost."""

    lists: dict[str, CallList]
    lost: Lost


def offsets_of(counts: NDArray[Any]) -> Integers:
    """Return where each of some stretches of these lengths starts, and where the last ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def summed(values: NDArray[Any], counts: NDArray[Any]) -> NDArray[Any]:
    """Return the sums of so many values at a time."""
    return np.bincount(np.repeat(np.arange(len(counts)), counts), values, len(counts))
