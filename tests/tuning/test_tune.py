"""The fit. Each statistical check is at 1e-4, so together they raise a false alarm in 5e-4."""

import json
import os
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from helpers import ALEPH, BARE, LEP, shared
from scipy import stats

import lundweights
from lundweights import InputError, InputWarning, RunError
from lundweights.cards.card import read_card
from lundweights.cards.variation_lists import read_lists
from lundweights.families.parameters import DEFAULTS, main_values, setting_lines
from lundweights.formats.yoda.reader import read_yoda
from lundweights.samples.analyser import Analyser
from lundweights.tuning import walk
from lundweights.tuning.chunks import Chunk, FitCard
from lundweights.tuning.data import align_data
from lundweights.tuning.exact import ExactSource, generate_and_hold
from lundweights.verdicts.unseen import unseen_shares

TRUTH = {"aLund": 0.6, "bLund": 0.9, "ptSigma": 0.318}
HISTOGRAMS = ["d18-x01-y01", "d17-x01-y01", "d12-x01-y01", "d09-x01-y01"]
START = dict(
    zip(main_values(DEFAULTS, ()), (0.68, 0.98, 1.32, 0.855, 0.0, 0.97, 0.335), strict=True)
)
COMMON = {"analysis": ALEPH, "data": "data.yoda", "histograms": HISTOGRAMS, "seed": 1, "cores": 1}


def pseudo_data(point, events=6000):
    settings = BARE + setting_lines(point)
    lundweights.generate(
        LEP, events=events, seed=99, settings=settings, analysis=ALEPH, yoda="data.yoda"
    )


def test_the_prediction_is_the_weighted_histogram_and_has_its_slopes():
    names = [f"{ALEPH}/{n}" for n in (*HISTOGRAMS, "d01-x01-y01", "d20-x01-y01", "d26-x01-y01")]
    plan = FitCard(read_card(LEP).extended(BARE), Analyser([ALEPH], False), 500)
    blocks = generate_and_hold(Chunk(plan, [START], [], dict.fromkeys(names), [3], 500, range(1)))
    source = ExactSource(blocks, names, [START], list(TRUTH))
    vary = "t " + " ".join(f"{key}={value}" for key, value in TRUTH.items())
    lundweights.generate(
        LEP, events=500, seed=3, settings=BARE, vary=vary, analysis=ALEPH, yoda="a.yoda"
    )
    yoda, (table, _) = read_yoda(Path("a.yoda")), source(START | TRUTH)
    expected = np.concatenate([yoda.estimate(name, "t").value for name in names])
    np.testing.assert_allclose(table[:, 0], expected, rtol=1e-9)
    for column, key in enumerate(TRUTH, 1):
        up, down = (source(START | TRUTH | {key: TRUTH[key] + h})[0][:, 0] for h in (1e-5, -1e-5))
        np.testing.assert_allclose(table[:, column], (up - down) / 2e-5, rtol=1e-4, atol=1e-5)


@pytest.mark.slow
def test_the_truth_is_recovered_and_everything_is_written(cli):
    pseudo_data(TRUTH)
    words = [word for line in BARE for word in ("--set", line)]
    code, out, _ = cli(
        "tune",
        LEP,
        *words,
        "--events",
        12_000,
        "--seed",
        1,
        "--analysis",
        ALEPH,
        "--data",
        "data.yoda",
        "--histograms",
        ",".join(HISTOGRAMS),
        "--free",
        "aLund,bLund,ptSigma",
        "--summary",
        "fit.json",
        "--pool",
        "bLund=0.85",
        "--cores",
        1,
    )
    assert code == 0 and "χ²/ndf" in out
    summary = json.loads(Path("fit.json").read_text())
    best = np.array([summary["parameters"][key]["value"] for key in TRUTH])
    precision = np.linalg.inv(summary["covariance"])
    for point, accepted in ((TRUTH, True), (START, False)):
        miss = best - [point[key] for key in TRUTH]
        assert (stats.chi2.sf(miss @ precision @ miss, 3) > 1e-4) == accepted
    assert list(summary["histograms"]) == HISTOGRAMS
    assert Path("fit_fit.pdf").read_bytes().startswith(b"%PDF")

    tuned = lundweights.generate("fit_tuned.cmnd", events=10, seed=1)
    np.testing.assert_allclose([tuned["baseline"][key] for key in TRUTH], best, atol=1e-6)
    listed = read_lists("fit_variations.cmnd")
    assert {variation.name: variation.values for variation in listed} == tuned["variations"]
    assert listed[0].meant_for[1] == {key: tuned["baseline"][key] for key in TRUTH}
    steps = np.array([list(point.values()) for point in tuned["variations"].values()]) - best
    np.testing.assert_allclose(steps.T @ steps / 2, summary["covariance"], rtol=0.01, atol=1e-8)

    again = lundweights.tune(
        LEP,
        settings=BARE,
        events=12_000,
        free=list(TRUTH),
        pool="bLund=0.85",
        **COMMON | {"cores": 2},
    )
    assert again["parameters"] == summary["parameters"]


def assert_b_is_found(result, truth):
    """Over other seeds, these fits scatter by 0.012, with errors from 0.0075 to 0.0134."""
    found = result["parameters"]["bLund"]
    assert 0.006 < found["error"] < 0.017
    assert abs(found["value"] - truth) < 3.9 * found["error"]


@pytest.mark.slow
def test_a_far_truth_is_walked_to_or_else_not_reported():
    pseudo_data({"bLund": 0.45})
    arguments = {"settings": BARE, "free": "bLund", "summary": "fit.json", **COMMON}
    with pytest.raises(RunError, match=r"No result.*Start from there"):
        lundweights.tune(LEP, events=5000, rounds=1, **arguments)
    assert os.listdir() == ["data.yoda"]
    with pytest.warns(InputWarning, match="A new sample is now generated"):
        result = lundweights.tune(LEP, events=15_000, **arguments)
    assert len(result["rounds"]) > 1
    assert_b_is_found(result, 0.45)


@pytest.mark.slow
def test_a_minimum_that_noise_puts_back_near_the_baseline_does_not_stand():
    # Many samples of this size do that, and this seed is one of them.
    pseudo_data({"bLund": 0.45})
    with pytest.raises(RunError, match="noise of the weights is too large"):
        lundweights.tune(
            LEP, settings=BARE, events=5000, free="bLund", rounds=1, **COMMON | {"seed": 3}
        )


@pytest.mark.slow
def test_a_pilot_moves_a_large_sample_towards_the_minimum(monkeypatch):
    monkeypatch.setattr(walk, "_PILOT_FROM", 10_000)
    pseudo_data({"bLund": 0.7})
    result = lundweights.tune(LEP, settings=BARE, events=40_000, free="bLund", **COMMON)
    ((baseline,),) = result["rounds"]
    assert baseline["bLund"] < 0.85
    assert_b_is_found(result, 0.7)


def test_a_pilot_that_is_too_small_leaves_the_baseline(monkeypatch):
    monkeypatch.setattr(walk, "_PILOT_FROM", 200)
    pseudo_data({}, 1000)
    arguments = COMMON | {"histograms": "d18-x01-y01", "settings": BARE, "events": 300}
    result = lundweights.tune(LEP, free="bLund", **arguments)
    assert result["rounds"] == [[START]]


def test_what_no_weight_sees_is_in_the_verdict_and_moves_nothing():
    pseudo_data({}, 2000)
    with mock.patch("lundweights.verdicts.measuring.unseen_shares") as shares:
        shares.side_effect = lambda counts: dict.fromkeys(unseen_shares(counts), 0.5)
        result = lundweights.tune(LEP, settings=BARE, events=2000, free="bLund", **COMMON)
    assert result["diagnostics"]["verdict"] == "unreliable" and len(result["rounds"]) == 1


def test_measured_data_line_up_with_the_bins():
    yoda = read_yoda(shared("measured/ALEPH_1996_S3486095.yoda"))
    lundweights.generate(LEP, events=5, seed=1, analysis=ALEPH, yoda="a.yoda")
    ours = read_yoda(Path("a.yoda"))
    data = align_data([yoda], {name: ours.estimate(name) for name in ours.histogram_names()})
    assert np.isnan(data.events).all() and np.isfinite(data.value).mean() > 0.95
    assert len(data.bins) == 51
    assert data.value[data.bins[f"{ALEPH}/d19-x01-y01"]] == pytest.approx([20.91])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"free": "alnd"}, "Did you mean aLund"),
        ({"free": "rho", "settings": "StringFlav:probStoUD = 0"}, "no weight reaches rho"),
        ({"free": "aLund,aLund"}, "twice"),
        ({"free": "rFactB"}, "changes none"),
        ({"free": "aLund,bLund", "histograms": "d19-x01-y01"}, "too few for 2"),
        ({"histograms": "d18-x01-y02"}, "no histogram"),
        ({"data": LEP}, "YODA"),
        ({"pool": "bLund=7"}, "out of range"),
        ({"summary": "data.yoda"}, "also an input"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    pseudo_data({}, 500)
    with pytest.raises(InputError, match=message):
        lundweights.tune(
            LEP, **{"settings": BARE, "events": 500, "free": "aLund", **COMMON} | arguments
        )
