"""Slopes at the edges of the parameters' ranges.

The 8 statistical checks are at 4.5 standard errors, with a false-alarm rate of 6e-5 together.
"""

import numpy as np
import pytest
from helpers import BARE, LEP, start, yields

import lundweights
from lundweights import InputWarning


def sample_at(*lines, events=300, name="a.parquet", seed=1):
    lundweights.generate(LEP, settings=[*BARE, *lines], events=events, seed=seed, breaks=name)
    return lundweights.load_sample(name)


def lines_at(**values):
    point = {"etaSup": 1, "etaPrimeSup": 1} | values
    return [f"StringFlav:{key} = {value}" for key, value in point.items()]


@pytest.mark.slow
def test_where_no_eta_is_rejected_the_slopes_are_those_of_explicit_runs():
    events, codes = 60_000, [221, 331, 211]

    def counted(seed, **values):
        return yields(start(settings=[*BARE, *lines_at(**values)], seed=seed), events, codes)[0]

    gradients, counts = sample_at(*lines_at(), events=events).gradients(), counted(1)
    for meson, key in enumerate(("etaSup", "etaPrimeSup")):
        gradient = gradients[key]
        assert abs(gradient.mean()) < 4.5 * gradient.std() / events**0.5 < 0.03
        half, none = counted(2, **{key: 0.5}), counted(3, **{key: 0})
        # The yields are nearly parabolas in the suppression, whose slope at 1 three points give.
        own_part = 3 * counts - gradient[:, None] * (counts - counts.mean(axis=0))
        true = 3 * counts.mean(axis=0) - 4 * half.mean(axis=0) + none.mean(axis=0)
        found = 3 * counts.mean(axis=0) - own_part.mean(axis=0)
        variance = own_part.var(axis=0) + 16 * half.var(axis=0) + none.var(axis=0)
        allowed = 4.5 * np.sqrt(variance / events)
        assert (np.abs(found - true) < allowed).all()
        # The negative controls: for the parameter's own meson, a slope that is a fifth off fails.
        for factor in (0.8, 1.2):
            assert abs(factor * found[meson] - true[meson]) > allowed[meson]


@pytest.mark.parametrize(
    ("line", "key", "value", "step"),
    [
        ("StringFlav:etaSup = 0.6", "etaSup", 1.0, -1e-5),
        ("StringFlav:etaSup = 0.6", "etaSup", 0.0, 1e-5),
        ("StringFlav:etaSup = 0.6", "etaSup", 0.99, 1e-7),
        ("StringFlav:etaSup = 0.99", "etaSup", 0.99, 1e-7),
        ("StringFlav:mesonSvector = 0.55", "mesonSvector", 0.0, 1e-7),
        ("StringFlav:decupletSup = 0.255", "decupletSup", 0.255, 1e-7),
        ("StringFlav:decupletSup = 1", "decupletSup", 1.0, -1e-5),
    ],
)
def test_at_and_near_an_edge_the_slope_is_the_one_from_inside(line, key, value, step):
    sample = sample_at(line, "StringFlav:probQQtoQ = 0.2")
    expected = (sample.weights(**{key: value + step}) - sample.weights(**{key: value})) / step
    assert np.abs(expected).max() > 1
    np.testing.assert_allclose(
        sample.gradients(**{key: value})[key], expected, rtol=1e-3, atol=1e-3
    )


def test_a_series_from_near_an_edge_follows_the_exact_weight():
    sample = sample_at("StringFlav:etaSup = 0.99")
    exact, linear = (sample.weights(method=method, etaSup=0.989) for method in ("exact", "linear"))
    assert np.abs(linear - exact).max() < 0.1 * np.abs(1 - exact).max()


@pytest.mark.filterwarnings("error")
def test_a_slope_that_no_event_can_show_is_warned_of_unless_a_pool_has_them():
    with pytest.warns(InputWarning, match="at popcornRate = 0 no event shows the slope"):
        assert not sample_at("StringFlav:popcornRate = 0").gradients()["popcornRate"].any()
    sample_at(name="b.parquet", seed=2)
    pool = lundweights.load_sample(["a.parquet", "b.parquet"])
    expected = (pool.weights(popcornRate=1e-7) - pool.weights()) / 1e-7
    np.testing.assert_allclose(pool.gradients()["popcornRate"], expected, rtol=1e-3, atol=1e-3)
