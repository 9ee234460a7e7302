"""Closure from blocks of whole events is calibrated for any histogram, and can fail.

Flatness is judged by a Kolmogorov-Smirnov test at 1e-3, so the eleven such checks would raise a
false alarm for 1% of seeds. `make calibration` measures it on more of Pythia's events.
"""

import numpy as np
import pytest
from helpers import ALEPH, BARE, LEP
from scipy import stats

import lundweights
from benchmarks.calibration.closure_test import p_values
from lundweights.validation.hotelling import Side, finished_test, raw_test


def flatness(p):
    return stats.kstest(p, "uniform").pvalue


@pytest.mark.slow
def test_pythias_events_give_flat_p_values_where_yodas_errors_do_not():
    found = {name: table[:, :-1] for name, table in p_values("lep", 30, 2000).items()}
    assert all(flatness(weighted) > 1e-3 for weighted, _, _ in found.values())
    assert flatness(found["rare events"][1]) < 1e-3
    assert flatness(found["per event"][2]) < 1e-3 and flatness(found["per particle"][2]) < 1e-3


def side(random, kind, blocks, centre=0.0, tilt=0.0):
    """Events of a normal x, tilted by their weights, that each fill several times near x."""
    events = 4000
    x = random.normal(centre, 1, events)
    weight, block = np.exp(tilt * x), np.arange(events) % blocks
    fills = random.poisson(5, events) * (random.random(events) < (0.2 if kind == "bursts" else 1))
    event = np.repeat(np.arange(events), 1 if kind == "once" else fills)
    value = x[event] + random.normal(0, 0.2, len(event))
    cell = block[event] * 16 + np.clip(2 * value + 8, 0, 15).astype(int)

    def summed(factor):
        return np.bincount(cell, weight[event] * factor, blocks * 16).reshape(blocks, 16)

    y = (
        summed(random.normal(3, 1, events)[event] + 3 * (centre + tilt))
        if kind == "profile"
        else None
    )
    return Side(summed(1), np.bincount(block, weight)[:, None], y)


@pytest.mark.parametrize("blocks", [10, 50])
@pytest.mark.parametrize("kind", ["once", "many", "bursts", "profile"])
def test_weighted_against_explicit_is_flat_and_a_bias_is_rejected(kind, blocks):
    random = np.random.default_rng(1)

    def p(centre):
        return raw_test(side(random, kind, blocks, tilt=0.5), side(random, kind, blocks, centre))[1]

    assert flatness([p(0.5) for _ in range(200)]) > 1e-3
    assert p(-0.2) < 1e-3


def test_a_change_of_rate_alone_is_rejected():
    random = np.random.default_rng(1)
    first, second = (side(random, "many", 50) for _ in range(2))
    assert raw_test(first, second).p_value > 1e-3
    assert raw_test(first, second._replace(bins=1.1 * second.bins)).p_value < 1e-3


def test_what_never_varies_has_no_p_value():
    same = Side(np.full((20, 3), 100.0), np.full((20, 1), 300.0))
    assert raw_test(same, same) == finished_test(same, same) == (0, None)


def test_compare_tests_spectra_and_yields_in_our_own_files():
    common = {"events": 6000, "analysis": ALEPH}
    lundweights.generate(LEP, seed=1, settings=BARE, vary="v rho=0.3", yoda="a.yoda", **common)
    explicit = [*BARE, "StringFlav:probStoUD = 0.3"]
    lundweights.generate(LEP, seed=2, settings=explicit, yoda="b.yoda", **common)
    for weight, status in (("v", "closes"), ("Weight", "fails")):
        tests = lundweights.compare("a.yoda", "b.yoda", weight=weight)["histograms"]
        for name in ("d26-x01-y01", "d44-x01-y10"):
            assert tests[f"{ALEPH}/{name}"]["status"] == status
        assert {test["errors"] for test in tests.values()} == {"whole events"}
