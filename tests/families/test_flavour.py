"""Flavour weights against explicit samples, in the yields and spectra of identified hadrons.

Each of the 36 checks is at 1e-4, so together they raise a false alarm for 0.4% of seeds.
Each must reject the same sample without its weights.
"""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BARE,
    LEP,
    LHCB,
    USUAL_KEYS,
    assert_series_have_their_orders,
    batches,
    gluon_pairs,
    start,
)
from scipy.special import chdtrc

import lundweights
from benchmarks.closure.flavour import (
    POINT,
    chi_square,
    points_from,
    spectra,
    strings_alone,
    weighted,
)
from lundweights import InputWarning
from lundweights.families.flavour.parameters import FLAVOUR
from lundweights.families.parameters import setting_lines
from lundweights.generator.recording import python_recorder

# Baryons and strangeness are raised, so that a small sample feels every parameter.
RICH = [*BARE, "23:onIfAny = 5", *setting_lines({"xi": 0.5, "rho": 0.5, "y": 0.1})]
STEPS = POINT | {"xi": 0.7, "rho": 0.7, "y": 0.25, "popcornRate": 1.5}


def p_value(counts, weights, explicit):
    chi2, ndf = chi_square(counts, weights, explicit)
    return chdtrc(ndf, chi2)


def explicit_run(card, settings, events, seed=2):
    run = start(card, settings, seed=seed)
    return np.concatenate([spectra(batch) for batch in batches(run, events)])


@pytest.fixture(scope="module")
def at_lep():
    baseline = start(LEP, RICH).baseline
    points = [{key: value} for key, value in STEPS.items()]
    points.append({key: baseline[key] + 0.3 * (STEPS[key] - baseline[key]) for key in STEPS})
    return points, *weighted(LEP, RICH, points, 40_000)


@pytest.mark.slow
@pytest.mark.parametrize("index", range(15), ids=[*STEPS, "all at once"])
def test_closure_at_lep(at_lep, index):
    points, counts, weights = at_lep
    explicit = explicit_run(LEP, RICH + setting_lines(points[index]), 20_000)
    own = weights[:, 1 + index]
    assert p_value(counts, own, explicit) > 1e-4 > p_value(counts, weights[:, 0], explicit)
    assert abs(own.mean() - 1) < 3.9 * own.std() / len(own) ** 0.5


def test_every_flavour_parameter_has_a_step():
    assert set(STEPS) == FLAVOUR.keys() & USUAL_KEYS and len(points_from(start().baseline, 1)) == 15


@pytest.mark.slow
def test_closure_on_pp_with_mpi():
    settings = ["PartonLevel:MPI = on", "Beams:eCM = 400", "PhaseSpace:pTHatMin = 5", *BARE]
    point = points_from(start().baseline, 0.8)["all at once"]
    counts, weights = weighted(LHCB, settings, [point], 6000)
    explicit = explicit_run(LHCB, settings + setting_lines(point), 3000)
    assert (
        p_value(counts, weights[:, 1], explicit) > 1e-4 > p_value(counts, weights[:, 0], explicit)
    )


@pytest.mark.slow
def test_closure_with_excited_mesons_and_another_mixing_angle():
    settings = [*BARE, "StringFlav:mesonUDL1S1J2 = 1", "StringFlav:thetaPS = 20"]
    point = {"mesonUDvector": 0.7, "etaSup": 0.4}
    counts, weights = weighted(LEP, settings, [point], 10_000)
    explicit = explicit_run(LEP, settings + setting_lines(point), 10_000)
    assert (
        p_value(counts, weights[:, 1], explicit) > 1e-4 > p_value(counts, weights[:, 0], explicit)
    )


@pytest.mark.slow
def test_closure_with_leading_baryons_suppressed():
    settings, point = [*RICH, "StringFlav:suppressLeadingB = on"], {"xi": 0.7, "y": 0.2}
    counts, weights = weighted(LEP, settings, [point], 10_000)
    explicit = explicit_run(LEP, settings + setting_lines(point), 10_000)
    assert (
        p_value(counts, weights[:, 1], explicit) > 1e-4 > p_value(counts, weights[:, 0], explicit)
    )


@pytest.mark.slow
def test_closure_of_gluon_loops():
    card, point = gluon_pairs(15_000), {"popcornRate": 2.0, "y": 0.2}
    counts, weights = weighted(card, RICH, [point], 15_000)
    explicit = explicit_run(card, RICH + setting_lines(point), 15_000)
    assert (
        p_value(counts, weights[:, 1], explicit) > 1e-4 > p_value(counts, weights[:, 0], explicit)
    )


@pytest.mark.slow
def test_the_weights_vary_the_strings_alone_and_say_so():
    bottom = ["PartonLevel:FSR = off", "23:onMode = off", "23:onIfAny = 5"]
    point = {"etaSup": 0.25, "mesonCvector": 2.5}
    counts, weights = weighted(LEP, bottom, [point], 15_000)
    defined = strings_alone(LEP, bottom, point, 2, 15_000)
    everywhere = explicit_run(LEP, bottom + setting_lines(point), 15_000)
    assert p_value(counts, weights[:, 1], defined) > 1e-4 > p_value(counts, weights[:, 0], defined)
    assert p_value(counts, weights[:, 1], everywhere) < 1e-4

    arguments = {"events": 200, "seed": 1, "vary": "f etaSup=0.5, a aLund=0.6"}
    with pytest.warns(InputWarning, match=r"^f: .*strings alone"):
        lundweights.generate(LEP, settings=bottom, breaks="a.parquet", **arguments)
    with pytest.warns(InputWarning, match=r"^g: .*strings alone"):
        lundweights.reweight("a.parquet", vary="g rho=0.2")
    for quiet in (["HadronLevel:Decay = off"], ["23:onMode = off", "23:onIfAny = 1", BARE[0]]):
        assert (
            lundweights.generate(LEP, settings=quiet, **arguments)["weights"]["f"]["note"] is None
        )


def test_each_flavour_parameters_series_have_their_orders():
    inside = [*RICH, "23:onIfAny = 4", "StringFlav:decupletSup = 0.7"]
    lundweights.generate(LEP, events=300, seed=1, settings=inside, breaks="a.parquet")
    sample = lundweights.load_sample("a.parquet")
    for keys in (*([key] for key in STEPS), STEPS):
        assert_series_have_their_orders(sample, {key: sample.baseline[key] for key in keys})


@pytest.mark.slow
def test_a_pool_in_flavour_closes_where_one_baseline_cannot():
    counts = []
    for seed, rho, events in ((1, 0.217, 4000), (2, 0.5, 2000)):
        lines = [*BARE, f"StringFlav:probStoUD = {rho}"]
        lundweights.generate(
            LEP, events=events, seed=seed, settings=lines, breaks=f"{seed}.parquet"
        )
        counts.append(explicit_run(LEP, lines, events, seed))
    alone = lundweights.load_sample("1.parquet")
    verdicts = [alone.diagnostics(method="linear", xi=xi)["verdict"] for xi in (0.12, 1)]
    assert verdicts == ["ok", "unreliable"]

    with pytest.warns(InputWarning, match="Pooling 2"):
        found = lundweights.reweight(["1.parquet", "2.parquet"], vary="s rho=0.55", weights="w.csv")
    assert found["weights"]["s"]["neff"] > 4 * alone.diagnostics(rho=0.55)["neff"]
    table, counts = pd.read_csv("w.csv"), np.concatenate(counts)
    explicit = explicit_run(LEP, [*BARE, "StringFlav:probStoUD = 0.55"], 6000, seed=3)
    pooled, unweighted = table["s"].to_numpy(), np.ones(len(table))
    assert p_value(counts, pooled, explicit) > 1e-4 > p_value(counts, unweighted, explicit)
    assert abs(pooled.mean() - 1) < 3.9 * table["s"].sem()


@pytest.mark.parametrize(
    ("vary", "noted"),
    [("v aLund=0.5", "z"), ("v ptSigma=0.3", "pt"), ("v etaSup=0.5", "flavour")],
)
def test_python_is_called_only_for_what_is_varied(monkeypatch, vary, noted):
    monkeypatch.setenv("LUNDWEIGHTS_PLUGIN", "off")
    for kind in {"z", "pt", "flavour"} - {noted}:
        monkeypatch.delattr(python_recorder, f"_noting_{kind}")
    assert lundweights.generate(LEP, events=20, seed=1, vary=vary)["weights"]["v"]["neff"] < 20
