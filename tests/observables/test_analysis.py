"""An analysis's own weights, two dimensions, ratios, and the best method."""

import awkward as ak
import hist
import numpy as np
import pytest

from lundweights import Band, InputError

POINT = {"aLund": 0.6}
EDGES, PT_EDGES = [0, 28, 38, 200], [0, 330, 450, 600]


@pytest.fixture(scope="module")
def stored(showered):
    """A sample, two quantities of its events, and their weights scaled to a mean of 1."""
    sample = showered[0].sample
    weights = sample.weights(**POINT)
    return sample, showered[0].count, showered[0].pt, weights / weights.mean()


def test_the_analysts_weights_multiply_each_value(stored):
    sample, count, pt, weights = stored
    factors = np.cos(pt / 200)
    found = sample.shift(count, bins=EDGES, weights=factors, controls=False, **POINT)
    before, after = (np.histogram(count, EDGES, weights=factors * w)[0] for w in (1, weights))
    np.testing.assert_allclose([found.nominal, found.shift], [before, after - before])
    squares = np.histogram(count, EDGES, weights=factors**2)[0]
    np.testing.assert_allclose(found.nominal_error, np.sqrt(squares))
    mean = sample.shift(count, weights=pt, controls=False, **POINT)
    assert mean.nominal + mean.shift == pytest.approx(np.average(count, weights=pt * weights))
    plain, doubled = (sample.shift(count, bins=EDGES, weights=w, **POINT) for w in (None, 2))
    np.testing.assert_allclose([doubled.shift, doubled.error], [2 * plain.shift, 2 * plain.error])


def test_a_weight_may_be_for_an_event_or_for_each_of_its_values(stored):
    sample, count, pt, _ = stored
    lists = ak.Array(np.column_stack([count, count + 3]).tolist())
    found = [sample.shift(lists, bins=EDGES, weights=w, **POINT) for w in (pt, pt + 0 * lists)]
    np.testing.assert_array_equal(found[0].shift, found[1].shift)
    assert found[0].nominal.sum() == pytest.approx(2 * pt.sum())


def test_a_few_large_weights_leave_too_few_events(stored):
    sample, count, _, _ = stored
    factors = np.where(np.arange(len(count)) % 600, 1, 1e4)
    assert sample.shift(count, bins=EDGES, weights=factors, **POINT).verdict == "too few events"


def test_two_dimensions_are_those_of_numpy(stored):
    sample, count, pt, weights = stored
    axes = hist.axis.Variable(EDGES), hist.axis.Regular(2, 200, 500)
    for bins, same in (
        ((EDGES, PT_EDGES),) * 2,
        (3, 3),
        ((3, 2),) * 2,
        (axes, [EDGES, [200, 350, 500]]),
    ):
        found = sample.shift((count, pt), bins=bins, controls=False, **POINT)
        before, *edges = np.histogram2d(count, pt, same)
        np.testing.assert_allclose(found.nominal, before)
        after = np.histogram2d(count, pt, same, weights=weights)[0]
        np.testing.assert_allclose(found.shift, after - before, atol=1e-9)
        assert all(map(np.allclose, found.edges, edges)) and found.error.shape == before.shape
    few = np.sort(count)[3] + 0.5
    sparse = sample.shift((count, pt), bins=([0, few, 200], [0, 600]), **POINT)
    assert f"the bin (0 to {few}, 0 to 600) of" in sparse.advice
    band = sample.band((count, pt), bins=(EDGES, [0, 400, 600]), vary="a aLund=0.6")
    assert band.yerr.shape == band.error.shape == (2, 3, 2)


def test_an_efficiency_and_a_profile_are_ratios_of_weighted_sums(stored):
    sample, count, pt, weights = stored
    for above, below in ((count > 30, 1), (count, 1), (count > 36, count > 26), (count, pt)):
        found = sample.ratio(above, below, by=pt, bins=PT_EDGES, controls=False, **POINT)
        sums = [
            [
                np.histogram(pt, PT_EDGES, weights=w * each * np.ones(len(pt)))[0]
                for each in (above, below)
            ]
            for w in (1, weights)
        ]
        before, after = (np.divide(*each) for each in sums)
        np.testing.assert_allclose([found.nominal, found.shift], [before, after - before])
        better = sample.ratio(above, below, by=pt, bins=PT_EDGES, **POINT)
        assert better.verdict == "ok" and (better.error < found.error).all()
    assert sample.ratio(count, 1, **POINT) == sample.shift(count, **POINT)


def test_the_error_of_a_ratio_has_the_correlation_of_its_two_sums(stored):
    sample, count, pt, weights = stored
    found = sample.ratio(count, count + pt / 100, controls=False, **POINT)

    def terms(w):
        below = w * (count + pt / 100)
        return (w * count - below * (w @ count) / below.sum()) / below.sum()

    assert found.error == pytest.approx(np.linalg.norm(terms(weights) - terms(1 + 0 * pt)), rel=0.2)


def test_a_ratio_has_a_band_and_is_judged_by_the_events_that_differ(stored):
    sample, count, pt, _ = stored
    band = sample.ratio(count > 30, 1, by=pt, bins=PT_EDGES, vary="aUp aLund=0.76, aDown aLund=0.6")
    assert isinstance(band, Band) and band.verdict == "ok" and (band.yerr > 0).all()
    nearly_all = sample.ratio(count > np.sort(count)[3], 1, by=pt, bins=[-9, -1, 600], **POINT)
    assert nearly_all.verdict == "too few events"
    assert np.isnan(nearly_all.nominal[0]) and nearly_all.shift[0] == nearly_all.error[0] == 0


def test_the_covariance_is_that_of_the_bins(stored):
    sample, count, _, _ = stored
    found = sample.shift(count, bins=EDGES, controls=False, **POINT)
    np.testing.assert_allclose(np.diag(found.covariance), found.error**2)
    # The variance of two bins together is that of one wide bin, and not the sum of their own.
    joined = sample.shift(count, bins=[0, 38, 200], controls=False, **POINT).error[0] ** 2
    assert found.covariance[:2, :2].sum() == pytest.approx(joined, rel=0.03)
    assert np.trace(found.covariance[:2, :2]) != pytest.approx(joined, rel=0.03)


def test_auto_takes_the_most_precise_method_that_is_ok(stored):
    sample, count, _, _ = stored
    taken = set()
    for point in ({"aLund": 0.6}, {"aLund": 0.3}, {"ptSigma": 0.3}, {"rho": 0.1}):
        methods = "exact", "linear", "quadratic"
        every = [sample.shift(count, bins=EDGES, method=each, **point) for each in methods]
        found = sample.shift(count, bins=EDGES, method="auto", **point)
        good = [each for each in every if each.verdict == "ok"]
        variances = [np.sum((each.error / each.nominal_error) ** 2) for each in good]
        # Exact weights have no bias, and win a close contest.
        best = good[
            np.argmin(
                np.multiply(variances, [1 if each.method == "exact" else 1.05 for each in good])
            )
        ]
        assert (found.method, found.verdict) == (best.method, "ok")
        np.testing.assert_allclose(found.shift, best.shift)
        taken.add(found.method)
    assert len(taken) > 1
    band = sample.band(count, method="auto", vary="a aLund=0.679, b aLund=0.6 method=quadratic")
    assert [each.method for each in band.shifts.values()] == ["exact", "quadratic"]


def test_weights_of_some_rows_are_those_of_all(stored):
    sample, rows = stored[0], np.array([5999, 3, 3, 2000])
    every = sample.weights(**POINT)
    np.testing.assert_allclose(sample.weights(index=rows, **POINT), every[rows])
    assert sample.weights(index=[None, 3], **POINT).tolist() == [None, pytest.approx(every[3])]
    assert sample.weights(index=[], **POINT).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s, x: s.shift(x, weights=x[:5]), "5 weights for 6000 events"),
        (lambda s, x: s.shift(x, weights=np.nan), "`weights` is nan"),
        (lambda s, x: s.shift(x, weights=0 * x), "the weights add up to 0"),
        (lambda s, x: s.shift((x, x)), "several dimensions need `bins`"),
        (lambda s, x: s.shift((x, x[:5]), bins=3), r"5 entries in `values\[1\]`"),
        (lambda s, x: s.shift((x, x), bins=10**4), "100000000 bins"),
        (lambda s, x: s.ratio(x, 1, bins=3), "`by` and `bins` go together"),
        (lambda s, x: s.ratio(1, 1), "must be an array"),
        (lambda s, x: s.ratio(x, 0), "the denominators add up to 0"),
        (lambda s, x: s.ratio(x, 1, vary="a aLund=0.6", rho=0.2), "either variations or rho"),
        (lambda s, x: s.shift(x, method="auto,exact"), "auto cannot be used here"),
        (lambda s, x: s.shift(x, variations="aleph"), "For `variations`, use `band`"),
        (lambda s, x: s.shift(x).to_hist(), "a mean has no bins"),
        (lambda s, x: s.weights(index=[6000]), "the row 6000"),
    ],
)
def test_bad_arguments_are_refused(stored, call, message):
    with pytest.raises(InputError, match=message):
        call(*stored[:2])
