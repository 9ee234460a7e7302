"""Finding events by their three sums, in samples of any size."""

import numpy as np
import pytest
from helpers import start

from benchmarks.matching import chance_to_agree
from lundweights import InputError
from lundweights.samples.matching.locating import LOOSE, TIGHT, Locator, closeness


@pytest.fixture(scope="module")
def real():
    return np.concatenate([batch.fingerprint() for batch in start().batches(8000)])


def test_the_search_finds_what_comparing_with_every_event_does():
    random = np.random.default_rng(1)
    # A crowd, astride the powers of two at which the strips change their width.
    stored = ([64, 32, 40] * random.normal(1, 1e-4, (3000, 3))).astype(np.float32)
    stored[:3] = [0, 0, 0], [5, 5, 0], [1e-30, 1e-30, 3e38]
    off = random.choice([0, TIGHT, LOOSE, 1.01 * LOOSE], (1500, 1)) * random.uniform(
        -1, 1, (1500, 3)
    )
    off[1000:] = 0.999 * LOOSE * random.choice([-1, 1], (500, 3))
    sums = np.vstack([stored[:1500] * (1 + off), -stored[3], [1e300] * 3, [64, 32, 41]])
    close = closeness(stored, sums[:, None])
    expected = np.argwhere(close == np.maximum(close.max(axis=1, keepdims=True), 1))
    assert len(expected) > 2000
    assert sorted(zip(*Locator(stored).matches(sums), strict=True)) == list(map(tuple, expected))


def test_events_with_one_sum_and_sums_that_are_not_finite_match_nothing():
    locator = Locator(np.float32([[50, np.nan, np.nan], [50, 30, 35]]))
    asked, rows = locator.matches(np.array([[50, np.nan, np.nan], [np.inf, 30, 35], [50, 30, 35]]))
    assert (asked.tolist(), rows.tolist()) == ([2], [1])


def test_a_search_among_a_million_events_meets_hardly_any_other(real):
    random = np.random.default_rng(1)
    sums = random.choice(real, 10**6) * random.normal(1, 0.01, (10**6, 3))
    locator = Locator(sums.astype(np.float32))
    # A search by pT alone would meet about a hundred for each.
    assert len(locator.candidates(sums[:10_000])[0]) < 1.1 * 10_000
    assert np.array_equal(locator.rows(sums[:10_000], str), np.arange(10_000))


def test_hardly_one_sample_of_1e8_events_in_a_hundred_has_two_that_agree(real):
    narrow, wide = (chance_to_agree(real, TIGHT, counted_at) for counted_at in (0.005, 0.02))
    # The chance does go with the third power of the tolerance.
    assert narrow == pytest.approx(wide, rel=0.5)
    assert narrow * 1e8**2 / 2 < 0.01


def test_two_events_that_agree_by_chance_are_refused_and_two_that_nearly_do_are_not():
    event = np.array([80.0, 50.0, 52.0])
    sums = np.array([2 * event, event, event * (1 + 0.6 * TIGHT), 2 * event * (1 + LOOSE / 2)])
    locator = Locator(sums.astype(np.float32))
    assert locator.rows(sums[[3, 0]], str).tolist() == [3, 0]
    with pytest.raises(
        InputError, match=r"^1 matches 2 stored events, in the rows 1 and 2.*chance"
    ):
        locator.rows(sums, str)
    # Sums with too few digits cannot tell even the other two apart.
    with pytest.raises(InputError, match="in the rows 0 and 3"):
        locator.rows(sums[:1] * (1 + LOOSE / 4), str)
