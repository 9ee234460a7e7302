"""The blocks of the plugin's record: checking them, and taking events out of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lundweights.events.batch import CENSUS, Lost
from lundweights.events.marks import MARK_BYTES
from lundweights.support.arrays import Integers, Records
from lundweights.support.kernels import kernel
from lundweights.weights.draws import FLAVOUR_CALLS, PT_DRAW, STEP, Z_DRAW, Draws

FORMAT_VERSION = 2
RUN, EVENT, END = 1, 2, 3
Words = NDArray[np.uint64]
_FIRST_HEAD = [
    ("counts", "<u4", 4),
    ("weight", "<f8"),
    ("fingerprint", "<f8", 3),
    ("census", "<i4", 5),
]
_SECOND_HEAD = [("seed", "<u4"), ("vetoed", "<i4"), ("failed", "<i4"), ("mark", "u1", MARK_BYTES)]
# By format version, what an event's block starts with. Its draws follow, kind by kind.
_HEADS = {
    1: np.dtype([*_FIRST_HEAD, ("strayed", "<u4")]),
    2: np.dtype([*_FIRST_HEAD, *_SECOND_HEAD]),
}
_DRAW_WORDS = np.array([Z_DRAW.itemsize // 8, PT_DRAW.itemsize // 8, 1, 1])
_LOW = 2**32 - 1
# No event has 256 MiB of draws, so such a length is damage.
_MOST_WORDS = 2**25


class Scanned(NamedTuple):
    """The whole blocks that some words start with: where each one's content is, and its kind."""

    starts: Integers
    lengths: Integers
    kinds: Integers
    # How many words they fill, and whether what follows is wrong rather than incomplete.
    used: int
    damaged: bool


def scan(words: Words, version: int = FORMAT_VERSION) -> Scanned:
    """Check blocks, from the first word on."""
    table, used, damaged = _scan(words, _HEADS[version].itemsize // 8, version > 1)
    return Scanned(table[:, 0], table[:, 1], table[:, 2], used, damaged)


@kernel
def _scan(words: Words, head_words: int, has_steps: bool) -> tuple[Integers, int, bool]:
    table = np.empty((len(words) // 3 + 1, 3), np.int64)
    count = at = 0
    while at + 2 <= len(words):
        kind, length = int(np.int64(words[at]) & _LOW), int(np.int64(words[at]) >> 32)
        if not (RUN <= kind <= END and 0 < length < _MOST_WORDS):
            return table[:count], at, True
        start = at + 2
        if start + length > len(words):
            break
        total = words[at]
        for i in range(start, start + length):
            total = (total ^ words[i]) * np.uint64(0x9E3779B97F4A7C15)
            total ^= total >> np.uint64(32)
        expected = 1 if kind == END else head_words if kind == EVENT else length
        if kind == EVENT and length >= head_words:
            for part in range(4):
                draws = np.int64(words[start + part // 2]) >> 32 * (part % 2) & _LOW
                expected += draws * _DRAW_WORDS[part]
        # An event's steps are all the words that follow its draws.
        if kind == EVENT and has_steps:
            expected = max(expected, length)
        if total != words[at + 1] or length != expected:
            return table[:count], at, True
        table[count, 0], table[count, 1], table[count, 2] = start, length, kind
        count, at = count + 1, start + length
    return table[:count], at, False


def take_events(
    words: Words,
    starts: Integers,
    flavour: bool = True,
    version: int = FORMAT_VERSION,
    steps: bool = False,
) -> tuple[Records, Draws]:
    """Return the heads and the draws of the checked events whose content begins at `starts`.

    The `steps` need the `flavour` calls.
    """
    head_words = _HEADS[version].itemsize // 8
    heads = _gather(words, starts, np.full(len(starts), head_words)).view(_HEADS[version])
    counts = heads["counts"].astype(np.int64)
    ends = starts + (words[starts - 2] >> np.uint64(32)).astype(np.int64)
    parts, starts = [], starts + head_words
    for lengths in (counts * _DRAW_WORDS).T[: 4 if flavour else 3].copy():
        parts.append(_gather(words, starts, lengths))
        starts = starts + lengths
    z, pt, trials = parts[0].view(Z_DRAW), parts[1].view(PT_DRAW), parts[2].view(np.float64)
    calls = parts[3].view(np.int64) if flavour else None
    if version == 1:
        assert calls is not None
        lost = _lost_in_version_1(heads, calls)
    else:
        lost = Lost(heads["vetoed"].copy(), heads["failed"].copy())
    draws = Draws(counts, z, pt, trials, calls, lost)
    if steps:
        draws.step_counts = ends - starts
        draws.steps = _gather(words, starts, draws.step_counts).view(STEP)
    return heads, draws


def _lost_in_version_1(heads: Records, calls: Integers) -> Lost:
    """Version 1 gave a vetoed event's draws to the next, as those of a failed one.

    That shows as more strings in the calls, where a 0 ends each, than the event has.
    """
    event = np.repeat(np.arange(len(heads)), heads["counts"][:, FLAVOUR_CALLS])
    ended = np.bincount(event[calls == 0], minlength=len(heads))
    has_more = ended > heads["census"][:, CENSUS.index("strings")]
    return Lost(np.zeros(len(heads), np.int32), has_more.astype(np.int32))


@kernel
def _gather(words: Words, starts: Integers, lengths: Integers) -> Words:
    found, size = np.empty(lengths.sum(), np.uint64), 0
    for event in range(len(starts)):
        for i in range(lengths[event]):
            found[size + i] = words[starts[event] + i]
        size += lengths[event]
    return found
