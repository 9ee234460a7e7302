"""Where b and sigma act outside the draws of z and pT: an exact weight, or a verdict that says so.

The four closure checks are at four standard errors, with a false-alarm rate of 3e-4 together.
"""

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import DATA, FAULTS, LEP, ROOT, batches, start, weighted_mean

import lundweights

MINISTRINGS = FAULTS / "ministrings.cmnd"
MINIMUM_BIAS = ["HardQCD:all = off", "SoftQCD:nonDiffractive = on", "Beams:eCM = 900"]


def light_quarks(energy):
    return [f"Beams:eCM = {energy}", "23:onMode = off", "23:onIfAny = 1 2 3"]


def pt2_about_the_quarks(run, events):
    values, weights = [], []
    for batch in batches(run, events):
        quarks, hadrons = (np.flatnonzero(kind) for kind in (batch.pid == 4, batch.status == 1))
        owner = batch.event_index()
        quark, hadron = (i[np.unique(owner[i], return_index=True)[1]] for i in (quarks, hadrons))
        axis, momentum = batch.momenta(quark)[:3], batch.momenta(hadron)[:3]
        values.append(np.sum(np.cross(axis, momentum, axis=0) ** 2, 0) / np.sum(axis**2, 0))
        weights.append(batch.weights)
    return np.concatenate(values), np.concatenate(weights)


@pytest.mark.parametrize("sigma", [0.28, 0.45, 0.1])
def test_the_width_is_exact_in_ministrings(sigma):
    settings, count = ["HadronLevel:Decay = off"], 5000
    values, weights = pt2_about_the_quarks(
        start(MINISTRINGS, settings, f"s ptSigma={sigma}"), count
    )
    other = start(MINISTRINGS, [*settings, f"StringPT:sigma = {sigma}"], seed=2)
    true, true_error = weighted_mean(pt2_about_the_quarks(other, count)[0], np.ones(count))
    (before, before_error), (after, error) = (weighted_mean(values, w) for w in weights.T)
    assert abs(after - true) < 4 * np.hypot(error, true_error)
    assert abs(before - true) > 8 * np.hypot(before_error, true_error)


def verdicts(card, settings, vary, events=400, **more):
    found = lundweights.generate(card, events=events, seed=1, settings=settings, vary=vary, **more)
    return {name: weight["verdict"] for name, weight in list(found["weights"].items())[1:]}


def test_rejected_trials_keep_the_mean_weight_at_1():
    """They show in no spectrum. Far below the baseline, no sample has their weights' tail."""
    vary = "narrow ptSigma=0.31, wide ptSigma=0.37, far ptSigma=0.1"
    found = verdicts(MINISTRINGS, ["HadronLevel:Decay = off"], vary, events=5000)
    assert found == {"narrow": "ok", "wide": "ok", "far": "unreliable"}


def test_pythias_weights_miss_ministrings_and_are_not_ok():
    found = verdicts(MINISTRINGS, [], "s ptSigma=0.28, b bLund=0.8", method="both")
    assert found == {"s": "ok"} | dict.fromkeys(["b", "s.pythia", "b.pythia"], "unreliable")


@pytest.mark.parametrize(("energy", "verdict"), [(4, "unreliable"), (6, "marginal"), (10.58, "ok")])
def test_b_in_the_order_of_the_last_two_hadrons(energy, verdict):
    settings = ["23:mMin = 1", "PhaseSpace:mHatMin = 1", *light_quarks(energy)]
    found = verdicts(LEP, settings, "b bLund=0.9, a aLund=0.6", breaks="a.parquet")
    assert found == {"b": verdict, "a": "ok"}
    later = lundweights.reweight("a.parquet", vary="b bLund=0.9", method="linear")["weights"]["b"]
    assert later["verdict"] == verdict and ("last two" in later["advice"]) == (verdict != "ok")


@pytest.mark.parametrize(("mode", "verdict"), [(0, "ok"), (1, "marginal")])
def test_junction_splitting(mode, verdict):
    settings = [*MINIMUM_BIAS, f"ColourReconnection:mode = {mode}", "HadronLevel:Decay = off"]
    vary = "b bLund=0.95, s ptSigma=0.33, r rho=0.22"
    found = verdicts(ROOT / "pythia_cards" / "dijets.cmnd", settings, vary, 200)
    assert found == {"b": verdict, "s": "ok", "r": verdict}


def test_a_version_1_file_of_ministrings_is_not_ok():
    path = DATA / "v1" / "ministring_breaks.parquet"
    assert "ministring_pT2" not in pq.read_schema(path).names
    found = lundweights.reweight(path, vary="s ptSigma=0.28, a aLund=0.6")["weights"]
    assert [found[name]["verdict"] for name in "sa"] == ["unreliable", "too few events"]
    # Nothing is amiss for a, but that ministrings draw no z.
    assert "aLund touches" in found["a"]["advice"] and "ministrings" not in found["a"]["advice"]
    assert "version-1 breaks file" in found["s"]["advice"]
