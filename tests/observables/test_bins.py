"""The rules of an observable's verdict, on made-up weights whose true shifts are known."""

from dataclasses import replace

import numpy as np
import pytest
from made_up_observable import filled

from lundweights.observables.bins import Witnesses, judged
from lundweights.verdicts.curvature import Miss
from lundweights.verdicts.judging import verdict_of
from lundweights.verdicts.measuring import measure_one
from lundweights.verdicts.tally import Tally


def judge(values, weights, edges=None, orders=(), exact=None, **figures):
    """Judge the first of some weights for a value in each event. The nominal one is column 0."""
    events = len(values)
    columns = np.column_stack([np.ones(events), *weights])
    observable = filled(np.arange(events), values, edges, columns)
    tally = Tally.empty([str(i) for i in range(columns.shape[1])], events)
    tally.add(columns, columns[:, 0])
    measured = replace(measure_one(tally, 1), **figures)
    return judged(observable, measured, 1, Witnesses(orders, exact))


@pytest.mark.parametrize(
    ("events", "stride", "figures", "verdict"),
    [
        (8000, 16, {}, "ok"),
        (4000, 16, {}, "marginal"),
        (16_000, 25, {}, "marginal"),
        (8000, 16, {"is_per_jet": True}, "marginal"),
        (8000, 16, {"is_selected": True}, "marginal"),
    ],
)
def test_a_scaled_observable_may_have_a_lower_efficiency(events, stride, figures, verdict):
    weights = stride * (np.arange(events) % stride == 0)
    values = np.random.default_rng(1).normal(size=events)
    found = judge(values, [weights], **figures).weight
    assert verdict_of(found) == verdict
    assert verdict_of(replace(found, selected=None)) == "marginal"


@pytest.mark.parametrize("hiding_noise", [1e-6, 1.0])
@pytest.mark.parametrize("witness", [{"orders": [2]}, {"orders": [3], "exact": 2}], ids=str)
@pytest.mark.parametrize(
    ("miss", "noise", "is_ok"),
    [(0.5, 0.9, True), (-0.5, 0.9, True), (0.5, 2.0, False), (1.7, 0.7, False), (1.7, 0.1, False)],
)
def test_a_series_is_cleared_by_a_miss_that_is_small_and_known_well(
    hiding_noise, witness, miss, noise, is_ok
):
    """The miss and its noise are in errors of the shift, which is 0. Column 3 is mere noise.

    It makes no difference whether the noise would hide the miss in the model of a string.
    """
    events, spread = 10_000, 0.1
    # These patterns of signs are orthogonal.
    rows = np.random.default_rng(1).permutation(events)
    values, first, second = ((-1.0) ** (rows // length) for length in (1, 2, 4))
    series = 1 + spread * first
    better = series + spread * (miss * values / np.sqrt(events) + noise * second)
    weights, doubt = [series, better, series + second], Miss(0.5, "a yield", 1, hiding_noise)
    found = judge(values, weights, **witness, miss=doubt).weight
    assert (verdict_of(found) == "ok") == is_ok


def test_an_unscaled_histogram_seldom_falls_far_short_of_the_truth():
    """All 200 entries are in one bin, whose true shift is 0. The efficiency is about a quarter."""
    random, values, edges = np.random.default_rng(1), np.zeros(200), np.array([-1.0, 1.0])
    pulls = []
    for _ in range(1000):
        weights = random.lognormal(-0.72, 1.2, len(values))
        shift = judge(values, [weights], edges, is_selected=True).shift
        pulls.append(shift.value[0] / shift.error[0])
    assert np.mean(np.array(pulls) < -2.5) < 0.012 and np.std(pulls) > 0.6
