"""The paper's algorithms against quadrature, Pythia's selector and the exact weight.

Every statistical check is at 1e-4 or at four standard errors (6e-5), so the 18 of them
together would raise a false alarm for 0.2% of seeds.
"""

import math
from random import Random

import numpy as np
import pytest
from helpers import start, z_selector
from paper_algorithms import (
    LundFunction,
    accept_reject,
    draw_pt,
    modified_accept_reject,
)
from scipy import integrate, stats

from lundweights.events.draws import Draws
from lundweights.families.z.draws import ZDraws
from lundweights.weights.exact import ExactWeights

LIGHT = LundFunction(a=0.68, b=0.98, mT2=0.4)
BOTTOM = LundFunction(a=0.68, b=0.98, mT2=28.0, r_Q=0.855, m_Q=4.8)
DEFAULTS = {
    "aLund": 0.68,
    "bLund": 0.98,
    "rFactC": 1.32,
    "rFactB": 0.855,
    "aExtraSQuark": 0,
    "aExtraDiquark": 0.97,
    "ptSigma": 0.335,
}


def cdf(f):
    z = np.linspace(1e-3, 1, 20_001)
    area = integrate.cumulative_trapezoid([f(x) for x in z], z, initial=0)
    return lambda x: np.interp(x, z, area / area[-1])


def exact_weights(z, point):
    n = len(z)
    ids = np.ones(n, np.int32)
    draws = Draws.of(n, ZDraws(np.arange(n + 1), ids, ids, np.full(n, 0.4, np.float32), z))
    return ExactWeights(start().model, [point])(draws)[:, 0]


def pull(values, expected):
    return abs(np.mean(values) - expected) / stats.sem(values)


@pytest.mark.parametrize("f", [LIGHT, BOTTOM, LundFunction(0, 1, 0.3), LundFunction(1, 1, 2)])
def test_the_maximum_is_the_maximum(f):
    z = np.linspace(1e-3, 1, 5000)
    assert f.z_max() == pytest.approx(z[np.argmax([f(x) for x in z])], abs=3e-4)


@pytest.mark.parametrize(("f", "quark"), [(LIGHT, 1), (BOTTOM, 5)])
def test_z_follows_quadrature_and_pythia(f, quark):
    random = Random(1)
    ours = [accept_reject(f, random) for _ in range(20_000)]
    run = start(record=True)
    selector = z_selector(run)
    theirs = [selector.zFrag(quark, 1, f.mT2) for _ in range(20_000)]
    assert stats.kstest(ours, cdf(f)).pvalue > 1e-4
    assert stats.ks_2samp(ours, theirs).pvalue > 1e-4
    other = LundFunction(0.5, f.b, f.mT2, f.r_Q, f.m_Q)
    assert stats.kstest(ours, cdf(other)).pvalue < 1e-4


@pytest.fixture(scope="module")
def trials():
    random = Random(2)
    others = [
        LundFunction(0.3, 0.98, 0.4),
        LundFunction(0.68, 0.6, 0.4),
        LundFunction(0.3, 0.6, 0.4),
    ]
    draws = [modified_accept_reject(LIGHT, others, random) for _ in range(20_000)]
    return np.array([z for z, _ in draws]), np.array([weights for _, weights in draws])


def test_oversampling_keeps_z_and_mu_is_one(trials):
    z, weights = trials
    assert stats.kstest(z, cdf(LIGHT)).pvalue > 1e-4
    assert max(pull(column, 1) for column in weights.T) < 4
    # Without the rejected trials' factors, it is not.
    assert pull([LundFunction(0.3, 0.98, 0.4).p_accept(x) / LIGHT.p_accept(x) for x in z], 1) > 4


def test_mean_weight_at_fixed_z_is_the_exact_weight(trials):
    z, weights = trials
    over_exact = weights[:, 2] / exact_weights(z, {"aLund": 0.3, "bLund": 0.6})
    over_wrong = weights[:, 2] / exact_weights(z, {"aLund": 0.35, "bLund": 0.6})
    slices = [(z >= low) & (z < low + 0.2) for low in np.arange(0, 1, 0.2)]
    assert max(pull(over_exact[own], 1) for own in slices) < 4
    assert max(pull(over_wrong[own], 1) for own in slices) > 4


def test_a_and_b_together_are_not_the_product(trials):
    z, weights = trials
    product = exact_weights(z, {"aLund": 0.3}) * exact_weights(z, {"bLund": 0.6})
    together = exact_weights(z, {"aLund": 0.3, "bLund": 0.6})
    assert pull(together, 1) < 4 < pull(product, 1)
    assert pull(weights[:, 0] * weights[:, 1], 1) > 4


def test_pt_weight_gives_the_other_width():
    random = Random(3)
    px, py, weight = np.array([draw_pt(0.25, 0.22, random) for _ in range(20_000)]).T
    assert pull(weight, 1) < 4
    assert pull(weight * (px**2 + py**2), 2 * 0.22**2) < 4 < pull(px**2 + py**2, 2 * 0.22**2)
    assert math.isclose(draw_pt(0.25, 0.25, random)[2], 1)
