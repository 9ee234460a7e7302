"""The blocks of the plugin's record: checking them, and taking events out of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lundweights.kernels import kernel
from lundweights.weights.draws import PT_DRAW, Z_DRAW, Draws

MAGIC = b"LUNDRECD"
FORMAT_VERSION = 1
RUN, EVENT, END = 1, 2, 3
Words = NDArray[np.uint64]
# What an event's block starts with. Its draws follow, kind by kind.
HEAD = np.dtype(
    [
        ("counts", "<u4", 4),
        ("weight", "<f8"),
        ("fingerprint", "<f8", 3),
        ("census", "<i4", 5),
        ("strayed", "<u4"),
    ]
)
_HEAD_WORDS = HEAD.itemsize // 8
_DRAW_WORDS = np.array([Z_DRAW.itemsize // 8, PT_DRAW.itemsize // 8, 1, 1])
_LOW = 2**32 - 1
# No event has 256 MiB of draws, so such a length is damage.
_MOST_WORDS = 2**25


class Scanned(NamedTuple):
    """The whole blocks that some words start with: where each one's content is, and its kind."""

    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]
    kinds: NDArray[np.int64]
    # How many words they fill, and whether what follows is wrong rather than incomplete.
    used: int
    damaged: bool


def scan(words: Words) -> Scanned:
    """Check blocks, from the first word on."""
    table, used, damaged = _scan(words)
    return Scanned(table[:, 0], table[:, 1], table[:, 2], used, damaged)


@kernel
def _scan(words: Words) -> tuple[NDArray[np.int64], int, bool]:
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
        expected = 1 if kind == END else _HEAD_WORDS if kind == EVENT else length
        if kind == EVENT and length >= _HEAD_WORDS:
            for part in range(4):
                draws = np.int64(words[start + part // 2]) >> 32 * (part % 2) & _LOW
                expected += draws * _DRAW_WORDS[part]
        if total != words[at + 1] or length != expected:
            return table[:count], at, True
        table[count, 0], table[count, 1], table[count, 2] = start, length, kind
        count, at = count + 1, start + length
    return table[:count], at, False


def take_events(
    words: Words, starts: NDArray[np.int64], flavour: bool = True
) -> tuple[NDArray[np.void], Draws]:
    """Return the heads and the draws of the checked events whose content begins at `starts`."""
    heads = _gather(words, starts, np.full(len(starts), _HEAD_WORDS)).view(HEAD)
    counts = heads["counts"].astype(np.int64)
    parts, starts = [], starts + _HEAD_WORDS
    for lengths in (counts * _DRAW_WORDS).T[: 4 if flavour else 3].copy():
        parts.append(_gather(words, starts, lengths))
        starts = starts + lengths
    z, pt, trials = parts[0].view(Z_DRAW), parts[1].view(PT_DRAW), parts[2].view(np.float64)
    return heads, Draws(counts, z, pt, trials, parts[3].view(np.int64) if flavour else None)


@kernel
def _gather(words: Words, starts: NDArray[np.int64], lengths: NDArray[np.int64]) -> Words:
    found, size = np.empty(lengths.sum(), np.uint64), 0
    for event in range(len(starts)):
        for i in range(lengths[event]):
            found[size + i] = words[starts[event] + i]
        size += lengths[event]
    return found
