"""Numbers as text, against Python's and Arrow's own."""

import numpy as np
import pyarrow as pa
import pytest

from lundweights.formats.printing import EXACT, ROUNDED, Rows, filled, in_order

RANDOM = np.random.default_rng(1)
ORDINARY = {
    "momenta": RANDOM.normal(size=100_000) * 10.0 ** RANDOM.integers(-15, 12, 100_000),
    "short": RANDOM.integers(-(10**6), 10**6, 20_000) / 10.0 ** RANDOM.integers(0, 16, 20_000),
    "whole": np.array([0, -0.0, 9, 10, 99, 100, -211, 9_900_441, 2**31 - 1, 10**10 - 1, 10**10]),
    "not finite": np.array([np.nan, -np.nan, np.inf, -np.inf]),
}
TWOS, TENS = 2.0 ** np.arange(-1074, 1024), np.array([float(f"1e{n}") for n in range(-323, 309)])
EXTREME = {
    "any bits": RANDOM.integers(1, 0x7FF << 52, 100_000).view(float),
    "subnormal": (2 ** RANDOM.uniform(0, 52, 5000)).astype(np.int64).view(float),
    "powers": np.concatenate(
        [np.nextafter(each, to) for each in (TWOS, TENS) for to in (0, each, np.inf)]
    ),
    "ties": np.append(1e11 + np.arange(100) + 0.5, [999_999_999_999.5, 0.5**18]),
    "largest": np.array([np.finfo(float).max, -1.2345678901234567e-6]),
}


def words(place, numbers):
    return filled(f"{place} " * len(numbers), numbers).split()


@pytest.mark.parametrize("kind", ORDINARY | EXTREME)
def test_exact_numbers_read_back_and_rounded_ones_are_pythons(kind):
    numbers = (ORDINARY | EXTREME)[kind]
    np.testing.assert_array_equal([float(word) for word in words(EXACT, numbers)], numbers)
    assert words(ROUNDED, numbers) == [f"{number:.11e}" for number in numbers]


@pytest.mark.parametrize("kind", ORDINARY)
def test_exact_numbers_are_as_short_as_arrows(kind):
    assert words(EXACT, ORDINARY[kind]) == pa.array(ORDINARY[kind]).cast(pa.string()).to_pylist()


def test_rows_stand_by_rank_and_then_as_given():
    parts = [
        Rows(np.array([2, 0]), f"σ {EXACT} {EXACT} {EXACT}", [np.eye(2), np.int32([7, -8])]),
        Rows(np.zeros(0, int), f"none {EXACT}", [np.zeros(0)]),
        Rows(np.array([0, 1, 2]), ";"),
    ]
    assert str(in_order(parts), "utf-8") == "σ 0 1 -8;;σ 1 0 7;"
