"""Weights of the underlying event against explicit runs, for each way that Pythia uses them.

Each case compares four means and the mean weight at 4.5 standard errors, so all together raise a
false alarm for 5e-4 of seeds. Each must reject the same sample without its weights.
"""

from pathlib import Path

import numpy as np
import pytest
from helpers import (
    DOUBLE_GAUSSIAN,
    MINIMUM_BIAS,
    batches,
    built_plugin,
    hard_processes_as_lhe,
    largest_pull,
    start,
    weighted_mean,
)

import lundweights
from lundweights.families.parameters import setting_lines

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::lundweights.InputWarning")]
MPI = "MultipartonInteractions:"
HARD = ["SoftQCD:nonDiffractive = off", "Beams:eCM = 2000"]
DRELL_YAN = ["WeakSingleBoson:ffbar2gmZ = on", "PhaseSpace:mHatMin = 60"]
DRELL_YAN += ["23:onMode = off", "23:onIfAny = 13"]
Z = [*HARD, *DRELL_YAN]
# So soft that the chance of no harder interaction shapes the impact parameter.
CHARM = [*HARD, "HardQCD:hardccbar = on"]
CASES = {
    "minimum bias, pT0": ([], {"pT0Ref": 2.5, "ecmPow": 0.2}),
    "minimum bias, rate": ([], {"alphaSMPI": 0.127, "Kfactor": 0.9}),
    "minimum bias, flat": ([f"{MPI}bProfile = 0"], {"Kfactor": 1.2}),
    "minimum bias, core": (DOUBLE_GAUSSIAN, {"coreRadius": 0.8, "coreFraction": 0.3}),
    "Z, Gaussian": ([*Z, f"{MPI}bProfile = 1", f"{MPI}alphaSorder = 2"], {"alphaSMPI": 0.127}),
    "Z, exponent": (Z, {"expPow": 1.5}),
    "Z, range": (Z, {"rangeCR": 1.0}),
    "charm": (CHARM, {"pT0Ref": 2.5, "expPow": 2.1}),
    "QCD-based": (["ColourReconnection:mode = 1", "BeamRemnants:remnantMode = 1"], {"pT0Ref": 2.6}),
    "gluon move": (["ColourReconnection:mode = 2"], {"pT0Ref": 2.6}),
}


def observed(run, events):
    """Return the weights, and each event's hadrons, summed pT and mean pT."""
    found = []
    for batch in batches(run, events):
        is_hadron = (batch.status == 1) & (np.abs(batch.pid) > 100)
        count, summed = (
            np.bincount(batch.event_index(), is_hadron * each, len(batch))
            for each in (1, np.hypot(batch.px, batch.py))
        )
        found.append((batch.weights, np.column_stack([count, summed, summed / count])))
    return [np.concatenate(part) for part in zip(*found, strict=True)]


def assert_closes(card, settings, point, events, explicit_settings=()):
    """Return the weights, and the weighted and the explicit run."""
    built_plugin()
    vary = "v " + " ".join(f"{key}={value}" for key, value in point.items())
    ours = start(card, settings, vary=vary)
    theirs = start(card, [*settings, *explicit_settings, *setting_lines(point)], seed=2)
    weights, values = observed(ours, events)
    explicit_values = observed(theirs, events)[1]
    # The overlap changes the spread of the multiplicity more than its mean.
    centre = values[:, 0].mean()
    values, explicit_values = (
        np.column_stack([each, (each[:, 0] - centre) ** 2]) for each in (values, explicit_values)
    )
    explicit = weighted_mean(explicit_values, np.ones(events))
    assert largest_pull(values, weights[:, 1], explicit) < 4.5
    assert largest_pull(values, weights[:, 0], explicit) > 4.5
    return weights[:, 1], ours, theirs


@pytest.mark.parametrize("case", CASES)
def test_the_weights_close_and_have_the_mean_1(case):
    weights, *_ = assert_closes(MINIMUM_BIAS, *CASES[case], events=6000)
    assert abs(weights.mean() - 1) < 4.5 * weights.std() / np.sqrt(len(weights))


def lhe_card(events, lines, process=DRELL_YAN):
    hard_processes_as_lhe("my.lhe", ["Beams:eCM = 2000", *process], events, scale=10)
    text = "Beams:frameType = 4\nBeams:LHEF = my.lhe\nHadronLevel:Decay = off\n"
    Path("my.cmnd").write_text(text + "\n".join(lines))
    return "my.cmnd"


def test_they_close_with_the_powheg_veto_which_also_vetoes_interactions():
    lines = ["POWHEG:veto = 1", "POWHEG:MPIveto = 1", "POWHEG:nFinal = 1"]
    lines += ["SpaceShower:pTmaxMatch = 2", "TimeShower:pTmaxMatch = 2"]
    # The hook vetoes the interactions that are harder than this jet.
    with_jet = ["WeakBosonAndParton:qg2gmZq = on", "PhaseSpace:pTHatMin = 2", *DRELL_YAN[1:]]
    card = lhe_card(3000, lines, [*with_jet, "PhaseSpace:pTHatMax = 6", "WeakZ0:gmZmode = 2"])
    weights, *_ = assert_closes(card, [], {"pT0Ref": 2.55}, events=2900)
    assert abs(weights.mean() - 1) < 4.5 * weights.std() / np.sqrt(len(weights))


def test_with_jet_matching_they_close_and_their_mean_is_the_change_of_the_cross_section():
    lines = ["JetMatching:merge = on", "JetMatching:setMad = off", "JetMatching:qCut = 5"]
    card = lhe_card(12_000, [*lines, "JetMatching:nJetMax = 1"])
    weights, *runs = assert_closes(card, [], {"pT0Ref": 2.55}, events=2900)
    (ours, our_error), (theirs, their_error) = (run.cross_section() for run in runs)
    errors = our_error / ours, their_error / theirs, weights.std() / np.sqrt(len(weights))
    assert abs(weights.mean() - theirs / ours) < 4.5 * np.linalg.norm(errors)
    # The vetoed events' draws are dropped, which only these weights have to allow for.
    vary = ["mpi pT0Ref=2.3", "strings aLund=0.66"]
    made = lundweights.generate(card, events=200, seed=1, vary=vary)
    assert "change of the cross-section" in made.weights["mpi"].note
    assert made.weights["strings"].note is None and made.vetoed_events == 0


def test_tune_recovers_pT0_and_the_range_from_pseudo_data():
    built_plugin()
    truth, analysis = {"pT0Ref": 2.5, "rangeCR": 0.9}, "MC_UNDERLYING_EVENT"
    options = {"events": 24_000, "analysis": analysis}
    settings = [*Z, *setting_lines(truth)]
    lundweights.generate(MINIMUM_BIAS, seed=9, settings=settings, yoda="data.yoda", **options)
    histograms = ["n_charged", "mean_pt_few", "mean_pt_some"]
    options |= {"data": "data.yoda", "histograms": histograms, "free": list(truth), "cores": 1}
    fitted = lundweights.tune(MINIMUM_BIAS, seed=1, settings=Z, **options)
    for key, start_value in (("pT0Ref", 2.28), ("rangeCR", 1.8)):
        found = fitted.parameters[key]
        assert abs(found.value - truth[key]) < 4 * found.error < abs(start_value - truth[key])
