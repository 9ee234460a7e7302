"""`Sample.shift` and `Sample.band`: a user's own mean or histogram.

The widths of six kinds of pull are tested at 1e-4 each, so the false-alarm rate is 6e-4.
"""

import os
import pickle
import shutil
import warnings
from pathlib import Path

import awkward as ak
import matplotlib.pyplot as plt
import mplhep
import numpy as np
import pytest
from helpers import BARE, LEP, batches, start, yields, z_events
from made_up_observable import filled
from scipy import stats

import lundweights
from lundweights import Band, InputError, InputWarning, Shift
from lundweights.cards.variation_lists import SETS
from lundweights.families.z.draws import ZDraws
from lundweights.formats.stored import held_file

EVENTS, EDGES = 20_000, [0, 0.1, 0.3, 1]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A sample, each event's z draws, and its numbers of phi mesons and of pions."""
    path = tmp_path_factory.mktemp("sample") / "bare.parquet"
    lundweights.generate(LEP, settings=BARE, events=EVENTS, seed=1, breaks=path)
    counts, _ = yields(start(settings=BARE), EVENTS, [333, 211])
    return lundweights.load_sample(path), ak.from_parquet(path, columns="z").z, *counts.T


def test_a_shift_is_that_of_the_weights_with_the_noise_of_their_sum_divided_out(stored):
    sample, z, _, _ = stored
    rows = np.random.default_rng(1).integers(0, EVENTS, 5000)
    weights, flat = sample.weights(aLund=0.5), ak.to_numpy(ak.flatten(z[rows]))
    index = np.repeat(rows, ak.num(z[rows]))
    before, after = (np.histogram(flat, EDGES, weights=w)[0] for w in (None, weights[index]))
    for values, its_rows in ((z[rows], rows), (flat, index), (z[rows].tolist(), rows.tolist())):
        found = sample.shift(values, its_rows, EDGES, controls=False, aLund=0.5)
        np.testing.assert_allclose(found.nominal, before)
        np.testing.assert_allclose(found.shift, after / weights.mean() - before)
    mean = sample.shift(flat, index, controls=False, aLund=0.5)
    assert mean.shift == pytest.approx(np.average(flat, weights=weights[index]) - flat.mean())
    assert (mean.nominal, mean.verdict, mean.edges) == (pytest.approx(flat.mean()), "ok", None)
    every = sample.shift(np.zeros(EVENTS), bins=1, aLund=0.5)
    assert abs(every.shift[0]) + every.error[0] < 1e-9 < abs(weights.mean() - 1)
    first = sample.shift(ak.firsts(z[z > 0.8]), aLund=0.5)
    assert first.nominal == pytest.approx(ak.mean(ak.firsts(z[z > 0.8])))


@pytest.mark.slow
@pytest.mark.parametrize("signs", [[1], [1, 1, 1, -1]])
def test_pulls_have_width_1_only_with_errors_from_whole_events(signs):
    samples, size = 150, 400
    card = z_events([""] * samples * size, signs * (samples * size // len(signs)))
    made = list(batches(start(card, BARE, "a aLund=0.5"), samples * size))
    weights = np.concatenate([batch.weights for batch in made])
    counts = np.concatenate([np.diff(batch.draws[ZDraws].offsets) for batch in made])
    rows, z = (
        np.repeat(np.arange(len(counts)), counts),
        np.concatenate([b.draws[ZDraws].z for b in made]),
    )
    # As with jets, an event's entries have something in common: here, how many they are.
    z = z * counts[rows] / 20

    def width(edges, as_events):
        found = []
        for first in range(0, len(weights), size):
            own = slice(*rows.searchsorted([first, first + size]))
            its_rows, its_weights = rows[own] - first, weights[first : first + size]
            if not as_events:
                its_rows, its_weights = np.arange(len(its_rows)), its_weights[its_rows]
            observable = filled(its_rows, z[own], edges, its_weights)
            shift = observable.sampled(1).minus(observable.sampled(0))
            found.append([shift.value, shift.error])
        shifts, errors = np.swapaxes(found, 0, 1)
        return np.sqrt(np.mean(((shifts - shifts.mean(axis=0)) / errors) ** 2, axis=0))

    low, high = np.sqrt(stats.chi2.ppf([5e-5, 1 - 5e-5], samples - 1) / samples)
    for edges in (None, np.array([0, 0.2, 100])):
        widths = width(edges, as_events=True)
        assert (low < widths).all() and (widths < high).all(), widths
    assert width(None, as_events=False) > high


def test_the_verdict_is_that_of_the_observable(stored):
    sample, z, phi, pions = stored
    wrong = sample.shift(phi, method="linear", rho=0.05)
    assert wrong.nominal + wrong.shift < 0 and wrong.verdict in ("marginal", "unreliable")
    assert "this observable" in wrong.advice
    assert sample.shift(phi, method="quadratic", rho=0.12).verdict == "ok"
    # The model of a string doubts this step for the distribution of a count, and not for its mean.
    assert sample.shift(ak.num(z), method="linear", aLund=0.52).verdict == "ok"
    assert sample.diagnostics(method="linear", aLund=0.52)["verdict"] == "marginal"
    # An observable on few events is doubted, however good the weights are.
    rare = np.flatnonzero(phi > 1)
    few = sample.shift(pions[rare], rare, aLund=0.6)
    assert (
        few.verdict == "too few events" and f"observable touches {len(rare)} events" in few.advice
    )


def test_a_band_in_quadrature_or_as_an_envelope_can_be_drawn(stored):
    sample, z, _, _ = stored
    vary = "aUp aLund+=0.1, aDown aLund-=0.1, b bLund=0.9 method=linear"
    band, envelope = (
        sample.band(z, bins=EDGES, vary=vary, combine=how) for how in ("quadrature", "envelope")
    )
    up, down, b = (band.shifts[name].shift for name in ("aUp", "aDown", "b"))
    np.testing.assert_allclose(b, sample.shift(z, bins=EDGES, method="linear", bLund=0.9).shift)
    np.testing.assert_allclose(band.up, np.hypot(np.maximum(up, down).clip(0), b.clip(0)))
    np.testing.assert_allclose(
        band.down, np.hypot(np.minimum(up, down).clip(None, 0), b.clip(None, 0))
    )
    np.testing.assert_allclose(envelope.yerr, [-np.min([up, down, b], 0), np.max([up, down, b], 0)])
    assert band.verdict == "ok" and (band.error < 0.5 * band.yerr).all()
    axes = plt.figure().subplots()
    mplhep.histplot(band.nominal, band.edges, yerr=band.yerr, histtype="band", ax=axes)
    np.testing.assert_allclose(axes.patches[0].get_data().values, band.nominal + band.up)
    plt.close()
    with pytest.warns(InputWarning, match="far is 'unreliable'"):
        mean = sample.band(z, vary="far bLund=0.3, none rFactB=0.5")
    assert mean.verdict == "unreliable" and isinstance(mean.up, float)


def test_a_band_has_an_error_also_on_a_side_that_noise_left_empty():
    def band(*shifts):
        named = {f"v{i}": Shift(1.0, each, 0.1, "ok", "", None) for i, each in enumerate(shifts)}
        return Band.of(named)

    unclear, clear = band(-0.05), band(-3.0, -4.0)
    assert unclear.up == 0 and unclear.error == pytest.approx([0.1, 0.075])
    assert clear.down == 5 and clear.error == pytest.approx([0.1, 0], rel=0.02)


@pytest.mark.parametrize(
    ("values", "arguments", "message"),
    [
        ([1.0, 2.0], {}, "2 values for 20000 events. Give `index`"),
        ([1.0, 2.0], {"index": [0]}, "2 values for 1 rows"),
        ([1.0], {"index": [-1]}, "the row -1"),
        ([1.0], {"index": [0.5]}, "flat array of rows"),
        ([1.0], {"index": [True]}, "flat array of rows"),
        ([[], []], {"index": [0, 1]}, "no values"),
        ([1.0, np.nan], {"index": [0, 7]}, "row 7 is nan"),
        (np.array(["a"]), {"index": [0]}, "must be numbers"),
        (ak.Array([{"pt": 1.0}]), {"index": [0]}, "Pick one field, such as pt"),
        ([1.0], {"index": [0], "bins": [1, 0]}, "rising edges"),
        ([1.0], {"index": [0], "method": "pythia"}, "only while it generates"),
        ([1.0], {"index": [0], "method": None}, "no method 'none'"),
        (1.0, {"index": [0]}, "`values` must be an array"),
        (None, {"index": [0]}, "`values` must be an array"),
        ([1.0], {"index": 0}, "flat array of rows"),
        ([1.0], {"index": np.ma.masked_all(1, int)}, "no values"),
        ([[1.0, 2.0]], {"index": [0], "bins": ([0, 1], [0, 1, 2])}, "two dimensions"),
        ([[1.0, 2.0]], {"index": [0], "bins": (5, 4)}, "two dimensions"),
    ],
)
def test_bad_arguments_are_refused(stored, values, arguments, message):
    with pytest.raises(InputError, match=message):
        stored[0].shift(values, aLund=0.6, **arguments)


@pytest.mark.parametrize("call", ["weights", "diagnostics", "gradients"])
def test_a_parameter_is_one_number_under_one_name(stored, call):
    method = getattr(stored[0], call)
    for value in ("x", None, [0.5, 0.6], 1j):
        with pytest.raises(InputError, match="aLund must be one number"):
            method(aLund=value)
    for names in ({"rho": 0.1, "probStoUD": 0.25}, {"aLund": 0.5, "StringZ:alund": 0.6}):
        with pytest.raises(InputError, match="is another name of"):
            method(**names)


def test_two_names_may_agree_and_a_number_may_be_text(stored):
    expected = stored[0].weights(rho=0.25)
    assert np.array_equal(stored[0].weights(rho=0.25, probStoUD="0.25"), expected)


class Lazy:
    """Like a dask array after a selection, it knows no length until it is computed."""

    def __init__(self, array):
        self._array = array

    def compute(self):
        return self._array


class Foreign:
    """Like an array of xarray or h5py, it can only be turned into one of numpy."""

    def __init__(self, array):
        self._array = array

    def __array__(self, dtype=None, copy=None):
        return self._array


def test_masked_lazy_and_foreign_arrays_give_what_plain_ones_do(stored):
    sample, z, _, pions = stored
    rows, is_left_out = np.arange(EVENTS), pions > 4
    masked = np.ma.array(np.where(is_left_out, -1, rows), mask=is_left_out)
    kept = pions[~is_left_out], rows[~is_left_out]
    expected = sample.shift(*kept, aLund=0.6)
    assert expected != sample.shift(pions, aLund=0.6)
    for values, index in [
        (pions, masked),
        (pions, masked.tolist()),
        (pions, ak.mask(rows, ~is_left_out)),
        (np.ma.array(np.where(is_left_out, np.nan, pions), mask=is_left_out), None),
        (Lazy(pions), Lazy(masked)),
        tuple(map(Foreign, kept)),
    ]:
        assert sample.shift(values, index, aLund=0.6) == expected
    lists = sample.shift(z[~is_left_out], kept[1], aLund=0.6)
    assert sample.shift(z, masked, aLund=0.6) == lists


def test_a_masked_event_is_not_located(stored):
    sample = stored[0]
    sums = next(sample._stored.read()).stored.fingerprint[:3].T.copy()
    sums[:, 1] = 0
    masked = np.ma.array(sums[0], mask=[False, True, False])
    assert sample.locate(masked, *sums[1:]).tolist() == [0, None, 2]


def test_columns_that_look_like_two_dimensions_are_warned_of(stored):
    sample, _, phi, pions = stored
    both = np.column_stack([phi, pions])
    for values in (both, both.tolist(), ak.Array(both)):
        with pytest.warns(InputWarning, match="edges from 4 to 5.* two dimensions"):
            found = sample.shift(values, bins=(4, 5), aLund=0.6)
        assert found.nominal == [np.isin(both, (4, 5)).sum()]
    with warnings.catch_warnings(action="error"):
        sample.shift(pions, bins=(4, 5), aLund=0.6)
        sample.shift(both, bins=(3.5, 5.5), aLund=0.6)


@pytest.mark.parametrize("stride", [20, 100, 200])
def test_a_regular_selection_has_the_error_that_its_events_give(stored, stride):
    """The blocks know an error to 6%, and it is widened by up to 10% for so few events."""
    sample, _, _, pions = stored
    rows, weights = np.arange(0, EVENTS, stride), sample.weights(aLund=0.62)
    values, shares = pions[rows], weights[rows] / weights[rows].sum()
    terms = shares * (values - shares @ values) - (values - values.mean()) / len(rows)
    error = sample.shift(values, rows, aLund=0.62).error
    assert error == pytest.approx(1.05 * np.linalg.norm(terms), rel=0.2)
    # The same events, picked by their values and not by `index`.
    passes = np.arange(EVENTS) % stride == 0
    counted = sample.shift(passes, bins=[0.5, 1.5], aLund=0.62).error[0]
    assert counted == pytest.approx(1.05 * np.linalg.norm(weights[rows] - 1), rel=0.2)


@pytest.mark.parametrize("method", ["exact", "linear"])
def test_a_mean_or_a_bin_that_rests_on_few_events_has_too_few(stored, method):
    sample, rows = stored[0], np.arange(EVENTS)

    def found(values, **arguments):
        return sample.shift(values, method=method, aLund=0.64, **arguments)

    for few in (rows < 2, rows >= 50, 7.0 + 3 * (rows < 20), np.zeros(EVENTS)):
        assert found(few).verdict == "too few events"
    sparse = found(np.digitize(rows, [2, 5000]), bins=[-1, -0.5, 0.5, 1.5, 2.5])
    assert sparse.verdict == "too few events" and "the bin -0.5 to 0.5 of" in sparse.advice
    assert found(rows < 200).verdict == found(rows < 200, bins=[-1, -0.5, 0.5, 1.5]).verdict == "ok"


@pytest.fixture(scope="module")
def bottom(tmp_path_factory):
    """Z to b quarks with decays, and the z of the first draw in each event."""
    path = tmp_path_factory.mktemp("bottom") / "b.parquet"
    settings = ["PartonLevel:FSR = off", "23:onMode = off", "23:onIfAny = 5"]
    lundweights.generate(LEP, settings=settings, events=2000, seed=1, breaks=path)
    return lundweights.load_sample(path), ak.firsts(ak.from_parquet(path, columns="z").z)


@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
def test_a_set_that_states_that_it_is_an_envelope_is_one_source(bottom):
    sample, z = bottom
    band = sample.band(z, variations="cms-rb")
    assert band.down == -band.shifts["rbUp"].shift > -band.shifts["rbFit"].shift > 0
    # The statement goes with the file, and other variations are still added in quadrature.
    shutil.copy(SETS / "cms-rb.cmnd", "mine.cmnd")
    more = sample.band(z, variations="mine.cmnd", vary="a aLund=0.8")
    assert more.down == pytest.approx(np.hypot(band.down, more.shifts["a"].shift))
    with pytest.warns(InputWarning, match="states that its variations are one envelope"):
        asked = sample.band(z, variations="cms-rb", combine="quadrature")
    assert asked.down == pytest.approx(np.hypot(band.down, band.shifts["rbFit"].shift))
    with pytest.warns(InputWarning, match="are no uncertainty"):
        sample.band(z, variations="scores")
    Path("mine.cmnd").write_text("! lundweights combine: envelop\nVariationFrag:list = {a aLund=1}")
    with pytest.raises(InputError, match=r"mine\.cmnd:1: .* Did you mean envelope"):
        sample.band(z, variations="mine.cmnd")


def test_flavour_weights_warn_of_the_decays_that_they_leave_alone(bottom, stored):
    sample, z = bottom
    for call in (
        lambda **point: sample.weights(**point),
        lambda **point: sample.gradients(**point),
        lambda **point: sample.shift(z, **point),
        lambda **point: sample.band(z, vary="v {}={}".format(*point.popitem())),
    ):
        with pytest.warns(InputWarning, match="vary the strings alone"):
            call(rho=0.23)
        with warnings.catch_warnings(action="error"):
            call(aLund=0.66)
    with warnings.catch_warnings(action="error"):
        stored[0].weights(rho=0.23)


@pytest.mark.parametrize("method", ["linear", "quadratic"])
def test_a_series_in_an_idle_parameter_has_no_effect(method):
    settings = [*BARE, "23:onIfAny = 5", "StringZ:usePetersonB = on"]
    lundweights.generate(LEP, settings=settings, events=2000, seed=1, breaks="a.parquet")
    sample, z = lundweights.load_sample("a.parquet"), ak.from_parquet("a.parquet", columns="z").z
    for bins in (None, EDGES, 2000):
        assert sample.shift(z, bins=bins, method=method, rFactB=1.2).verdict == "no effect"
    assert sample.shift(z, method=method, rFactB=1.2, aLund=0.66).verdict == "ok"


def test_a_pickled_sample_takes_a_copy_of_its_file_and_no_other():
    def make(seed):
        Path("a.parquet").unlink(missing_ok=True)
        lundweights.generate(LEP, settings=BARE, events=10, seed=seed, breaks="a.parquet")

    make(1)
    sample = lundweights.load_sample("a.parquet")
    before, expected = pickle.dumps(sample), sample.weights(aLund=0.5)
    shutil.copy("a.parquet", "copy.parquet")
    make(2)
    for pickled in (before, pickle.dumps(sample), pickle.dumps(pickle.loads(before))):
        with pytest.raises(InputError, match=r"a\.parquet: has changed since it was opened"):
            pickle.loads(pickled).weights(aLund=0.5)
    os.remove("a.parquet")
    with pytest.raises(InputError, match=r"a\.parquet: was removed"):
        pickle.loads(before).weights(aLund=0.5)
    os.rename("copy.parquet", "a.parquet")
    assert np.array_equal(pickle.loads(before).weights(aLund=0.5), expected)


def test_a_sample_keeps_its_files_whatever_becomes_of_their_names(monkeypatch):
    def load(seed):
        Path("a.parquet").unlink(missing_ok=True)
        lundweights.generate(LEP, settings=BARE, events=10, seed=seed, breaks="a.parquet")
        return lundweights.load_sample("a.parquet")

    monkeypatch.setattr(held_file, "_HELD_FILES", 10**6)
    held = load(1)
    expected = held.weights(aLund=0.5)
    assert np.array_equal(pickle.loads(pickle.dumps(held)).weights(aLund=0.5), expected)
    monkeypatch.setattr(held_file, "_HELD_FILES", 0)
    loose = load(2)
    load(3)
    os.chdir("..")
    assert np.array_equal(held.weights(aLund=0.5), expected)
    with pytest.raises(InputError, match=r"a\.parquet: has changed since it was opened"):
        loose.weights(aLund=0.5)
