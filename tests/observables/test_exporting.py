"""Shifts and bands as `hist` objects, in a real pyhf fit, and as the shapes of CMS's Combine.

The fit to a dedicated sample is tested at 4 standard errors, a false-alarm rate of 6e-5.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pyhf
import pytest
import uproot
from helpers import LEP, analysed_run

from lundweights import Band, InputError, InputWarning, Shift

EDGES = np.array([0, 24, 30, 36, 44, 200])
# pyhf 0.7 uses a class that jsonschema has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore:jsonschema.RefResolver")


@pytest.fixture(scope="module")
def band(showered):
    stored = showered[0]
    return stored.sample.band(stored.count, bins=EDGES, vary="aUp aLund=0.9, aDown aLund=0.48")


def made_up(envelopes=(), error=0.1, verdict="ok", **shifts):
    nominal, edges = np.full(3, 100.0), np.arange(4.0)
    errors = np.full(3, error)
    named = {
        n: Shift(nominal, np.array(s, float), errors, verdict, "Why.", edges)
        for n, s in shifts.items()
    }
    return Band.of(named, envelopes)


def sides(band):
    return {
        each["name"]: [
            np.subtract(each["data"][side], 100).tolist() for side in ("hi_data", "lo_data")
        ]
        for each in band.to_pyhf()["modifiers"]
    }


def test_a_hist_has_the_values_and_their_variances(band, showered):
    shift = band.shifts["aUp"]
    for part, values, variances in (
        ("shift", shift.shift, shift.error**2),
        ("nominal", shift.nominal, shift.nominal),
        ("varied", shift.nominal + shift.shift, shift.error**2),
    ):
        found = shift.to_hist(part)
        np.testing.assert_allclose([found.values(), found.variances()], [values, variances])
        np.testing.assert_array_equal(found.axes[0].edges, EDGES)
    assert band.to_hist()["aUp", :] == shift.to_hist("varied")
    assert band.to_hist()["nominal", :] == shift.to_hist("nominal")
    stored = showered[0]
    two = stored.sample.shift((stored.count, stored.pt), bins=(3, 2), aLund=0.6)
    np.testing.assert_array_equal(two.to_hist().values(), two.shift)


def test_pyhf_recovers_the_parameter_of_a_dedicated_sample(band):
    lines = ["Beams:eCM = 500", "HadronLevel:Decay = off", "StringZ:aLund = 0.2"]
    data = np.histogram(analysed_run(LEP, lines, 6000, 7)[0], EDGES)[0]
    sample = json.loads(json.dumps(band.to_pyhf("z")))
    sample["modifiers"].append({"name": "mu", "type": "normfactor", "data": None})
    model = pyhf.Model({"channels": [{"name": "all", "samples": [sample]}]}, poi_name="mu")
    place = model.config.par_slice("a").start

    def fitted(counts):
        return pyhf.infer.mle.fit([*counts, *model.config.auxdata], model)[place]

    # What the constraint leaves of a pull of 1, from the Fisher information of the histogram.
    step = (band.shifts["aUp"].shift - band.shifts["aDown"].shift) / 2
    information = np.sum(step**2 / band.nominal)
    kept = information / (1 + information)
    assert fitted(band.nominal + band.shifts["aUp"].shift) == pytest.approx(kept, abs=0.03)
    # The statistical errors of the data and of the nominal histogram are alike.
    expected, error = (
        kept * np.log(1.2 / 1.68) / np.log(1.68 / 1.48),
        np.sqrt(2 * information) / (1 + information),
    )
    assert abs(fitted(data) - expected) < 4 * error < abs(expected)


def test_each_source_becomes_two_shapes():
    assert sides(made_up(aDown=[-1, 0, 2], aUp=[1, 1, -3], b=[2, 0, -2], cLow=[1, 2, 3])) == {
        "a": [[1, 1, -3], [-1, 0, 2]],
        "b": [[2, 0, -2], [-2, 0, 2]],
        "c": [[-1, -2, -3], [1, 2, 3]],
    }
    shifts = {"rbDown": [1, -1, -1], "rbFit": [-2, 3, 2], "rbUp": [-4, 2, 5]}
    assert sides(made_up([shifts], **shifts)) == {"rb": [[-4, 3, 5], [1, -1, -1]]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"error": 2.0}, "the shift of a is mostly noise"),
        ({"verdict": "marginal"}, "a is 'marginal'. Why."),
        ({"a": [200, 0, 0]}, "some bins are negative"),
    ],
)
def test_what_would_mislead_a_fit_is_warned_of(arguments, message):
    for export in (Band.to_pyhf, lambda band: band.to_root("a.root", "top")):
        with pytest.warns(InputWarning, match=message):
            export(made_up(**{"a": [3, 1, -3]} | arguments))
        with warnings.catch_warnings(action="error"):
            export(made_up(a=[3, 1, -3]))


def test_a_real_shift_of_what_no_parameter_moves_is_mostly_noise(showered, band):
    values = np.random.default_rng(1).random(6000)
    noise = showered[0].sample.band(values, bins=10, vary="a aLund=0.5")
    assert noise.shifts["a"].noise_share > 0.3 > 0.1 > band.shifts["aUp"].noise_share
    with pytest.warns(InputWarning, match="mostly noise"):
        noise.to_pyhf()


def test_one_root_file_takes_the_shapes_of_several_processes(band):
    assert band.to_root("shapes.root", "signal") == ["a"]
    for factor in (5, 2):
        (factor * band).to_root("shapes.root", "muons/top")
    with uproot.open("shapes.root") as file:
        names = [f"{p}{end}" for p in ("signal", "muons/top") for end in ("", "_aUp", "_aDown")]
        assert sorted(file.keys(cycle=False, filter_classname="TH1D")) == sorted(names)
        assert len(file.keys(filter_classname="TH1D")) == len(names)
        np.testing.assert_allclose(file["muons/top"].variances(), 4 * band.nominal)
        np.testing.assert_allclose(
            file["signal_aDown"].values(), band.nominal + band.shifts["aDown"].shift
        )
        np.testing.assert_array_equal(file["signal_aDown"].axis().edges(), EDGES)


def test_bad_exports_are_refused_and_leave_the_file_as_it_was(band, showered):
    Path("notes.root").write_text("My notes, which are no ROOT file. " * 20)
    mean = showered[0].sample.band(showered[0].count, vary="a aLund=0.6")
    for call, message in [
        (lambda: band.to_root("notes.root", "top"), "is no ROOT file"),
        (lambda: band.to_root("a.root", "top; pairs"), "cannot name the process"),
        (lambda: band.to_root("missing/a.root", "top"), "does not exist"),
        (lambda: band.to_root(showered[0].path, "top"), "this is a breaks file"),
        (lambda: mean.to_root("a.root", "top"), "a fit needs a histogram"),
        (lambda: band.shifts["aUp"].to_hist("all"), "no part 'all'"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    assert [path.name for path in Path().iterdir()] == ["notes.root"]
    assert Path("notes.root").read_text().startswith("My notes")
