"""The frames of the plugin's record: checking them, and taking events out of them."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lundweights.events.batch import CENSUS
from lundweights.events.calls import LISTS, STEP, STEPS, CallList, Calls, Lost, offsets_of
from lundweights.events.marks import MARK_BYTES
from lundweights.support.arrays import Integers, Records
from lundweights.support.kernels import kernel

FORMAT_VERSION = 4
RUN, EVENT, END = 1, 2, 3
Words = NDArray[np.uint64]
_FIRST_HEAD = [
    ("counts", "<u4", 4),
    ("weight", "<f8"),
    ("fingerprint", "<f8", 3),
    ("census", "<i4", 5),
]
_SECOND_HEAD = [("seed", "<u4"), ("vetoed", "<i4"), ("failed", "<i4"), ("mark", "u1", MARK_BYTES)]
# Those of the last two lists. Version 3 has no partons, and 0 in their place.
_FURTHER_COUNTS = "further_counts", "<u4", 2
# By format version, what an event's frame starts with. Its draws follow, kind by kind.
_HEADS = {
    1: np.dtype([*_FIRST_HEAD, ("strayed", "<u4")]),
    2: np.dtype([*_FIRST_HEAD, *_SECOND_HEAD]),
    3: np.dtype([*_FIRST_HEAD, *_SECOND_HEAD, _FURTHER_COUNTS]),
    4: np.dtype([*_FIRST_HEAD, *_SECOND_HEAD, _FURTHER_COUNTS, ("cross_section", "<f8", 2)]),
}
# The word of a head that has those further counts.
_FURTHER_WORD = _HEADS[2].itemsize // 8
_DRAW_WORDS = np.array([entry.itemsize // 8 for entry in LISTS.values()])
_LOW = 2**32 - 1
# No event has 256 MiB of draws, so such a length is damage.
_MOST_WORDS = 2**25


class Scanned(NamedTuple):
    """The whole frames that some words start with: where each one's content is, and its kind."""

    starts: Integers
    lengths: Integers
    kinds: Integers
    # How many words they fill, and whether what follows is wrong rather than incomplete.
    used: int
    damaged: bool


def scan(words: Words, version: int = FORMAT_VERSION) -> Scanned:
    """Check frames, from the first word on."""
    table, used, damaged = _scan(words, _HEADS[version].itemsize // 8, version)
    return Scanned(table[:, 0], table[:, 1], table[:, 2], used, damaged)


@kernel
def _scan(words: Words, head_words: int, version: int) -> tuple[Integers, int, bool]:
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
            for part in range(6 if version > 2 else 4):
                word = part // 2 if part < 4 else _FURTHER_WORD
                draws = np.int64(words[start + word]) >> 32 * (part % 2) & _LOW
                expected += draws * _DRAW_WORDS[part]
        # An event's steps are all the words that follow its draws.
        if kind == EVENT and version > 1:
            expected = max(expected, length)
        if total != words[at + 1] or length != expected:
            return table[:count], at, True
        table[count, 0], table[count, 1], table[count, 2] = start, length, kind
        count, at = count + 1, start + length
    return table[:count], at, False


def take_events(
    words: Words, starts: Integers, wanted: Collection[str], version: int = FORMAT_VERSION
) -> tuple[Records, Calls]:
    """Return the heads, and some lists, of the checked events whose content begins at `starts`."""
    head_words = _HEADS[version].itemsize // 8
    heads = _gather(words, starts, np.full(len(starts), head_words)).view(_HEADS[version])
    ends = starts + (words[starts - 2] >> np.uint64(32)).astype(np.int64)
    lists, starts = {}, starts + head_words
    # Earlier versions lack the last two lists.
    every_count = [*heads["counts"].astype(np.int64).T]
    every_count += [*heads["further_counts"].astype(np.int64).T] if version > 2 else []
    for (name, entry), counts in zip(LISTS.items(), every_count, strict=False):
        lengths = counts * (entry.itemsize // 8)
        if name in wanted:
            lists[name] = CallList(offsets_of(counts), _gather(words, starts, lengths).view(entry))
        starts = starts + lengths
    if STEPS in wanted:
        steps = _gather(words, starts, ends - starts).view(STEP)
        lists[STEPS] = CallList(offsets_of(ends - starts), steps)
    if version == 1:
        return heads, Calls(lists, _lost_in_version_1(heads, lists["flavour"]))
    return heads, Calls(lists, Lost(heads["vetoed"].copy(), heads["failed"].copy()))


def _lost_in_version_1(heads: Records, calls: CallList) -> Lost:
    """Version 1 gave a vetoed event's draws to the next, as those of a failed one.

    That shows as more strings in the flavour calls, where a 0 ends each, than the event has.
    """
    event = np.repeat(np.arange(len(heads)), np.diff(calls.offsets))
    ended = np.bincount(event[calls.values == 0], minlength=len(heads))
    has_more = ended > heads["census"][:, CENSUS.index("strings")]
    return Lost(np.zeros(len(heads), np.int32), has_more.astype(np.int32))


def _gather(words: Words, starts: Integers, lengths: Integers) -> Words:
    """Return so many words from each start, in turn."""
    # A kernel that calls NumPy's sum imports SciPy as it is loaded, which takes 0.15 s.
    return _copy_into(np.empty(lengths.sum(), np.uint64), words, starts, lengths)


@kernel
def _copy_into(found: Words, words: Words, starts: Integers, lengths: Integers) -> Words:
    size = 0
    for event in range(len(starts)):
        for i in range(lengths[event]):
            found[size + i] = words[starts[event] + i]
        size += lengths[event]
    return found
