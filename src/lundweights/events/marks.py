"""A mark of each event that survives a boost, and the loss of particles.

It counts PDG codes in 32 buckets: once those of the hadrons that come from partons, and once those
of the final particles. A copy of the event can have fewer in a bucket, but never more. The plugin
makes the same mark, and docs/formats.md describes it.
"""

import numpy as np
from numpy.typing import NDArray

from lundweights.support.arrays import Integers, Ints32
from lundweights.support.kernels import kernel

Marks = NDArray[np.uint8]
BUCKETS = 32
MARK_BYTES = 2 * BUCKETS
# A count stops here. A file from before the marks has it in every bucket.
FULL = 255
# The top five bits of a code times this tell the common particles apart.
_MULTIPLIER = 0x9E4AB0AB


def unknown_marks(events: int) -> Marks:
    """Return the marks of events that were stored without."""
    return np.full((events, MARK_BYTES), FULL, np.uint8)


def is_known(mark: Marks) -> bool:
    """Return whether a stored mark says anything of its event."""
    return bool((mark < FULL).any())


def primary_hadrons(mark: Marks) -> int:
    """Return how many hadrons from partons a mark has counted."""
    return int(mark[:BUCKETS].sum())


def could_be(copy: Marks, stored: Marks) -> bool:
    """Return whether an event with the mark `copy` may be what is left of a stored one.

    One half is enough: later decays add final particles, and pruning gives hadrons new parents.
    """
    halves = zip(copy.reshape(2, BUCKETS), stored.reshape(2, BUCKETS), strict=True)
    return any(own.any() and (own <= most).all() for own, most in halves)


@kernel
def event_marks(
    offsets: Integers,
    pid: Ints32,
    status: Ints32,
    parent: Ints32,
) -> Marks:
    """Return a row of `MARK_BYTES` for each event, from the columns of an `EventBatch`."""
    marks = np.zeros((len(offsets) - 1, MARK_BYTES), np.uint8)
    for event in range(len(marks)):
        for i in range(offsets[event], offsets[event + 1]):
            bucket = (pid[i] * _MULTIPLIER & 0xFFFFFFFF) >> 27
            is_hadron = abs(pid[i]) > 100 and not _is_parton(pid[i])
            if is_hadron and parent[i] >= 0 and _is_parton(pid[parent[i]]):
                marks[event, bucket] += marks[event, bucket] < FULL
            if status[i] == 1:
                marks[event, BUCKETS + bucket] += marks[event, BUCKETS + bucket] < FULL
    return marks


@kernel
def _is_parton(pid: int) -> bool:
    code = abs(pid)
    return code <= 6 or code == 21 or (1000 < code < 10_000 and code // 10 % 10 == 0)
