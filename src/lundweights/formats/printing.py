"""Filling numbers into text, as Python's % does, but compiled: HepMC and YODA have millions."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lundweights.events.calls import offsets_of
from lundweights.formats.decimals import count_digits, shortest, steps_table, twelve_digits
from lundweights.support.arrays import Floats, Integers
from lundweights.support.kernels import inner_kernel

Bytes = NDArray[np.uint8]
# A layout is a text with places for numbers, which these two control characters mark.
# They count as white space, so the name of a weight never has them.
# The first takes the fewest digits that read back as the same number: 3, 0.13957 or 1.5e-7.
EXACT = "\x1e"
# The second takes twelve digits, as "%.11e" does.
ROUNDED = "\x1f"
_EXACT, _ROUNDED = ord(EXACT), ord(ROUNDED)
_ZERO, _POINT, _MINUS, _PLUS, _E = b"0.-+e"
_NAN, _INFINITY = tuple(b"nan"), tuple(b"inf")
# Room for a number: none takes more than -0.0000012345678901234567, with what it writes beyond.
_WIDEST = 40
_POWERS_OF_TEN = 10 ** np.arange(18)
# The four characters of each number from 0000 to 9999, as the bytes of one word.
_CHARACTERS = _ZERO + np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10
_FOURS = _CHARACTERS.astype(np.uint8).view("<u4").ravel()
_steps = cache(steps_table)


class Rows(NamedTuple):
    """Pieces of text with one layout. Each has a rank, which says where in a text it belongs.

    The layout's places take the `columns` in turn. One with two dimensions counts as its rows.
    """

    ranks: Integers
    layout: str
    columns: Sequence[NDArray[Any]] = ()


def filled(layout: str, numbers: Floats) -> str:
    """Return a layout with all the numbers of an array in its places."""
    encoded, numbers = np.frombuffer(layout.encode(), np.uint8), numbers.ravel()
    assert _places(layout) == len(numbers)
    text = np.empty(len(encoded) + _WIDEST * len(numbers), np.uint8)
    end = _put_row(text, 0, encoded, 0, len(encoded), numbers, 0, 1, _steps())
    return text[:end].tobytes().decode()


def in_order(parts: Sequence[Rows]) -> memoryview:
    """Return all rows as one text, by their ranks. Those of one rank keep their order."""
    layouts = [part.layout.encode() for part in parts]
    lengths = np.array([len(layout) for layout in layouts])
    rows = np.array([len(part.ranks) for part in parts])
    sizes = rows * [_places(part.layout) for part in parts]
    assert sizes.tolist() == [sum(column.size for column in part.columns) for part in parts]
    numbers = [column.ravel() for part in parts for column in part.columns]
    text = np.empty(rows @ lengths + _WIDEST * sizes.sum(), np.uint8)
    end = _put_rows(
        text,
        np.argsort(np.concatenate([part.ranks for part in parts]), kind="stable"),
        np.repeat(np.arange(len(parts)), rows),
        offsets_of(rows),
        np.frombuffer(b"".join(layouts), np.uint8),
        offsets_of(lengths),
        np.concatenate(numbers, dtype=float),
        offsets_of(sizes),
        _steps(),
    )
    return text[:end].data


def _places(layout: str) -> int:
    return layout.count(EXACT) + layout.count(ROUNDED)


# Each of these kernels writes into `text` from the index `at` on, and returns where it has ended.


@inner_kernel
def _put_rows(
    text: Bytes,
    order: Integers,
    part_of_row: Integers,
    row_offsets: Integers,
    layouts: Bytes,
    layout_offsets: Integers,
    numbers: Floats,
    number_offsets: Integers,
    steps: Floats,
) -> int:
    """The rows, the layouts and the numbers of all parts stand in turn, at their offsets."""
    at = 0
    for row in order:
        part = part_of_row[row]
        start, stop = layout_offsets[part], layout_offsets[part + 1]
        first = number_offsets[part] + row - row_offsets[part]
        stride = row_offsets[part + 1] - row_offsets[part]
        at = _put_row(text, at, layouts, start, stop, numbers, first, stride, steps)
    return at


@inner_kernel
def _put_row(
    text: Bytes,
    at: int,
    layouts: Bytes,
    start: int,
    stop: int,
    numbers: Floats,
    index: int,
    stride: int,
    steps: Floats,
) -> int:
    """Write ``layouts[start:stop]``, with ``numbers[index::stride]`` in its places."""
    for place in range(start, stop):
        character = layouts[place]
        if character in (_EXACT, _ROUNDED):
            at = _put_number(text, at, numbers[index], character == _EXACT, steps)
            index += stride
        else:
            text[at] = character
            at += 1
    return at


@inner_kernel
def _put_number(text: Bytes, at: int, number: float, is_exact: bool, steps: Floats) -> int:
    size = abs(number)
    # The sign is written in any case, and stays if the number is negative.
    text[at] = _MINUS
    at += np.signbit(number) & (number == number)
    if not size < np.inf:
        text[at], text[at + 1], text[at + 2] = _INFINITY if size == np.inf else _NAN
        return at + 3
    if not is_exact:
        digits, power = twelve_digits(size, steps)
        at = _put_with_point(text, at, 0, digits, 12, 1)
        return _put_exponent(text, at, power + 11, 2)
    if size < 1e10 and size == int(size):
        return _put_digits(text, at, int(size), count_digits(int(size)))
    digits, count, power = shortest(size, steps)
    before_point = count + power
    if -6 < before_point <= 10:
        zeros = max(1 - before_point, 0)
        return _put_with_point(text, at, zeros, digits, count, before_point + zeros)
    at = _put_with_point(text, at, 0, digits, count, 1)
    return _put_exponent(text, at, before_point - 1, 1)


@inner_kernel
def _put_with_point(
    text: Bytes, at: int, zeros: int, digits: int, count: int, before_point: int
) -> int:
    """Write up to six zeros and so many digits, with a point after the first few if more follow."""
    for place in range(6):
        text[at + 1 + place] = _ZERO
    end = _put_digits(text, at + 1 + zeros, digits, count)
    for place in range(at, at + before_point):
        text[place] = text[place + 1]
    text[at + before_point] = _POINT
    return end if zeros + count > before_point else end - 1


@inner_kernel
def _put_exponent(text: Bytes, at: int, exponent: int, fewest_digits: int) -> int:
    text[at], text[at + 1] = _E, _MINUS if exponent < 0 else _PLUS
    count = max(count_digits(abs(exponent)), fewest_digits)
    return _put_digits(text, at + 2, abs(exponent), count)


@inner_kernel
def _put_digits(text: Bytes, at: int, digits: int, count: int) -> int:
    """Write a whole number as so many digits, with zeros in front if it has fewer.

    It always writes 17, which is faster than deciding. What comes next overwrites the surplus.
    """
    # Without a sign, dividing and indexing take half the time.
    rest, base = np.uint64(digits * _POWERS_OF_TEN[17 - count]), np.uint64(10_000)
    for group in range(4):
        first, four = np.uint64(at + 13 - 4 * group), _FOURS[rest % base]
        for k in range(4):
            text[first + np.uint64(k)] = four >> 8 * k
        rest //= base
    text[at] = _ZERO + int(rest)
    return at + count
