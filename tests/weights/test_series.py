"""Linear and quadratic weights: their derivatives, their errors, and their verdicts.

The eight statistical checks are at 4.5 standard errors, and together raise a false alarm for
under 1e-4 of seeds.
"""

import json
from pathlib import Path
from random import Random

import numpy as np
import pandas as pd
import pyhepmc
import pytest
from helpers import ALEPH, BARE, DATA, LEP, LHCB, ROOT, observe, start, weighted_mean, weights_of
from hypothesis import given, settings
from hypothesis import strategies as st
from paper_algorithms import LundFunction, accept_reject, draw_pt

import lundweights
from lundweights import InputError, InputWarning
from lundweights.events.draws import Draws
from lundweights.families.coordinates import along, step_between
from lundweights.families.pt.draws import PtSums
from lundweights.families.z.draws import ZDraws
from lundweights.formats.yoda.reader import read_yoda
from lundweights.weights.exact import LogRatios
from lundweights.weights.expansion import Expansion
from lundweights.weights.gradients import Scores

EVERY = {"aLund": 0.4, "bLund": 1.2, "rFactC": 1.0, "rFactB": 0.7, "ptSigma": 0.3}
EVERY |= {"aExtraSQuark": 0.3, "aExtraDiquark": 1.3}


@pytest.fixture(scope="module")
def events():
    run = start(settings=["23:onIfAny = 5"], record=True)
    return run.model, next(run.batches(40)).draws


@pytest.mark.parametrize("point", [EVERY, *({key: value} for key, value in EVERY.items())])
def test_score_and_hessian_against_finite_differences_of_the_analytic_gradient(events, point):
    model, draws = events
    step = step_between(model.parameters, point)

    def slope(t):
        """Return d log p / dt from the gradient, which has its own formulae."""
        here, up, down = (along(model.parameters, step, t + h) for h in (0, 1e-6, -1e-6))
        velocity = [(up[key] - down[key]) / 2e-6 for key in step]
        return Scores(model, here, list(step))(draws) @ velocity

    found = [d[:, 0] for d in Expansion(model, [point], 3).derivatives(draws)]
    h = 0.01
    down, centre, up = slope(-h), slope(0), slope(h)
    expected = centre, (up - down) / (2 * h), (up - 2 * centre + down) / h**2
    for ours, theirs, tolerance in zip(found, expected, (1e-6, 1e-4, 1e-3), strict=True):
        assert np.abs(theirs).max() > 1e-3 * np.abs(centre).max()
        np.testing.assert_allclose(ours, theirs, atol=tolerance * np.abs(theirs).max())


def test_the_error_falls_as_the_square_and_the_cube_of_the_step(events):
    """The reference's draws, and its own functions integrated, share no code with ours."""
    model, random, count = events[0], Random(1), 3000
    base = LundFunction(0.68, 0.98, 0.5)
    z = np.array([accept_reject(base, random) for _ in range(count)])
    ids, grid = np.ones(count, np.int32), (np.arange(20_000) + 0.5) / 20_000
    px, py, _ = np.array([draw_pt(0.335, 0.335, Random(i)) for i in range(count)]).T
    kappa = (px**2 + py**2) / (2 * 0.335**2)
    own = ZDraws(np.arange(count + 1), ids, ids, np.full(count, 0.5, np.float32), z)
    draws = Draws.of(count, own, PtSums(ids, kappa))
    step, errors = {"aLund": -0.3, "bLund": -0.3, "ptSigma": -0.03}, []
    for t in (0.2, 0.1, 0.05):
        point = along(model.parameters, step, t)
        other = LundFunction(point["aLund"], point["bLund"], 0.5)
        true = np.array([other(x) / base(x) for x in z])
        true *= sum(map(base, grid)) / sum(map(other, grid))
        true *= [draw_pt(0.335, point["ptSigma"], Random(i))[2] for i in range(count)]
        first, second = (term[:, 0] for term in Expansion(model, [point], 2)(draws))
        errors.append([np.abs(true - 1 - kept).mean() for kept in (first, first + second)])
    powers = np.log2(np.divide(errors[:-1], errors[1:]))
    np.testing.assert_allclose(powers, [[2, 3]] * 2, atol=0.1)


@pytest.mark.parametrize(
    ("line", "point"),
    [
        ("StringZ:aLund = 0", {"aLund": 0.05}),
        ("StringZ:aLund = 0.05", {"aLund": 0.015}),
        ("StringZ:aExtraSQuark = -0.9", {"aLund": 0.65}),
    ],
)
def test_where_pythia_takes_a_for_zero_the_series_still_reaches_the_exact_weight(line, point):
    run = start(settings=[*BARE, line], record=True)
    draws = next(run.batches(40)).draws
    exact = np.exp(LogRatios(run.model, [point])(draws))
    series = 1 + sum(Expansion(run.model, [point], 3)(draws))
    assert np.abs(series - exact).mean() < 0.01 * np.abs(exact - 1).mean()


@settings(max_examples=15)
@given(st.lists(st.dictionaries(st.sampled_from(list(EVERY)), st.floats(0.25, 1), min_size=1)))
def test_a_series_does_not_depend_on_the_other_variations(events, others):
    model, breaks = events
    point = {"aLund": 0.5, "bLund": 0.8, "ptSigma": 0.3}
    alone, among = (Expansion(model, [point, *more], 2)(breaks) for more in ([], others[:3]))
    np.testing.assert_allclose([t[:, 0] for t in alone], [t[:, 0] for t in among], atol=1e-7)


def test_far_shifts_close_and_the_linear_one_shows_its_curvature():
    values, count = "aLund=0.45 bLund=1.15 ptSigma=0.36", 20_000
    lines = ["StringZ:aLund = 0.45", "StringZ:bLund = 1.15", "StringPT:sigma = 0.36"]
    found, weights = observe(start(LEP, BARE, f"v {values}", method="linear,quadratic"), count)
    explicit, _ = observe(start(LEP, BARE + lines, seed=2), count)
    true, true_error = weighted_mean(explicit[:, 0], np.ones(count))

    def pull(column, observed=found[:, 0], expected=true, its_error=true_error):
        mean, error = weighted_mean(observed, weights[:, column])
        return abs(mean - expected) / np.hypot(error, its_error)

    assert pull(2) < 4.5 and pull(0) > 20
    assert weighted_mean(found[:, 0], weights[:, 1])[0] - found[:, 0].mean() == pytest.approx(
        true - found[:, 0].mean(), rel=0.15
    )
    for column in weights.T[1:]:
        assert abs(column.mean() - 1) < 4.5 * column.std() / count**0.5
    # A linear weight moves the mean, but cannot move the square about the old mean.
    square, its_square = ((each[:, 0] - found[:, 0].mean()) ** 2 for each in (found, explicit))
    expected = weighted_mean(its_square, np.ones(count))
    assert pull(2, square, *expected) < 4.5 < pull(1, square, *expected)


def test_names_and_values_in_every_output(cli):
    code, out, _ = cli(
        "generate", LEP, "--events", 300, "--seed", 1, "--vary", "v aLund=0.3 ptSigma=0.3",
        "--method", "Linear, exact,pythia", "--hepmc", "a.hepmc", "--breaks", "a.parquet",
        "--analysis", ALEPH, "--yoda", "a.yoda", "--summary", "a.json", "--verbose",
    )  # fmt: skip
    names = ["Weight", "v", "v.exact", "v.pythia"]
    summary = json.loads(Path("a.json").read_text())
    assert code == 0 and "curvature" in out and "negative" in out
    assert list(summary["weights"]) == read_yoda(Path("a.yoda")).weights() == names
    with pyhepmc.open("a.hepmc") as file:
        written = pd.DataFrame([dict(zip(e.weight_names, e.weights, strict=True)) for e in file])
    assert list(written) == names
    assert summary["weights"]["v"]["negative_share"] == (written["v"] < 0).mean() > 0.1
    assert len(summary["weights"]["v"]["histograms"]) == 51

    files = {"weights": "w.csv", "hepmc_in": "a.hepmc", "hepmc": "b.hepmc"}
    vary = "w aLund=0.3 ptSigma=0.3"
    later = lundweights.reweight("a.parquet", vary=vary, method=["quadratic", "linear"], **files)
    table, sample = pd.read_csv("w.csv"), lundweights.load_sample("a.parquet")
    np.testing.assert_allclose(table["w.linear"], written["v"], atol=1e-9)
    np.testing.assert_allclose(
        sample.weights(method="quadratic", aLund=0.3, ptSigma=0.3), table["w"]
    )
    with pyhepmc.open("b.hepmc") as file:
        np.testing.assert_allclose([event.weight("w") for event in file], table["w"])
    alone = sample.diagnostics(method="linear", aLund=0.3, ptSigma=0.3)
    for weight in (later["weights"]["w.linear"], alone):
        assert weight["curvature"] == pytest.approx(summary["weights"]["v"]["curvature"])


def test_a_version_1_file_gives_both_series():
    sample = lundweights.load_sample(DATA / "v1" / "breaks.parquet")
    point = {"aLund": 0.66, "ptSigma": 0.333}
    exact = sample.weights(**point)
    linear, quadratic = (sample.weights(method=m, **point) for m in ("linear", "quadratic"))
    assert np.abs(quadratic - exact).max() < 0.15 * np.abs(linear - exact).max()
    assert np.abs(linear - exact).max() < 0.15 * np.abs(1 - exact).max()


def test_in_a_pool_the_series_starts_from_the_nominal_point():
    for seed, line in ((1, "StringZ:bLund = 0.98"), (2, "StringPT:sigma = 0.3")):
        lundweights.generate(LEP, events=30, seed=seed, settings=line, breaks=f"{seed}.parquet")
    sample = lundweights.load_sample(["1.parquet", "2.parquet"])
    point = {"bLund": 0.97, "ptSigma": 0.334}
    exact = sample.weights(**point)
    series = (sample.weights(method=method, **point) for method in ("linear", "quadratic"))
    nominal, linear, quadratic = (np.abs(w / exact - 1).max() for w in (sample.weights(), *series))
    assert quadratic < 0.15 * linear < 0.15**2 * nominal


def test_a_series_carries_the_nominal_weight():
    run = start(LHCB, ["PhaseSpace:bias2Selection = on"], "v aLund=0.675", method="exact,linear")
    found = weights_of(run, 30)
    np.testing.assert_allclose(found["v.linear"], found["v"], rtol=1e-2)
    assert found["Weight"].max() < 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "linaer"}, "Did you mean linear"),
        ({"method": ""}, "no method"),
        ({"method": "both,exact"}, "twice"),
        ({"method": "exact,linear", "vary": "a aLund=0.5, a.Linear aLund=0.6"}, "also that of"),
    ],
)
def test_bad_methods_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        lundweights.generate(LEP, events=1, seed=1, **arguments)


def test_pythias_method_is_refused_after_the_fact():
    with pytest.raises(InputError, match="only while it generates"):
        lundweights.reweight(DATA / "v1" / "breaks.parquet", vary="a aLund=0.5", method="both")


def test_names_that_look_like_a_methods_still_serve():
    found = lundweights.check(LEP, vary="a aLund=0.6, a.linear aLund=0.5", events=200)
    assert list(found["weights"]) == ["Weight", "a", "a.linear"]
    assert found["forecast"]["a.linear"]["exact"] == found["weights"]["a.linear"]
    assert found["forecast"]["a"]["linear"]["neff_fraction"] > 0.9


def test_a_far_step_in_two_draws_is_never_ok():
    vary = "far rFactB=1.792, near rFactB=0.8, both rFactB=1.792 aLund=0.3"
    found = lundweights.check(ROOT / "pythia_cards" / "lhcb.cmnd", vary=vary, events=2000)
    verdicts = {n: {w["verdict"] for w in ms.values()} for n, ms in found["forecast"].items()}
    assert verdicts == {"far": {"unreliable"}, "near": {"ok"}, "both": {"unreliable"}}
    # Nothing but the curvature shows it.
    assert found["forecast"]["far"]["linear"]["neff"] > 100
    assert "--method" not in found["weights"]["far"]["advice"]


@pytest.mark.slow
def test_where_exact_weights_fail_the_advice_names_a_method_that_works():
    card, arguments = ROOT / "pythia_cards" / "top_pairs.cmnd", {"seed": 1, "events": 700}
    with pytest.warns(InputWarning, match="has the nominal value"):
        found = lundweights.generate(
            card, vary="b bLund=0.85, same aLund=0.68", breaks="a.parquet", **arguments
        )
    assert found["weights"]["b"]["verdict"] == "unreliable"
    assert "Use --method linear" in found["weights"]["b"]["advice"]
    later = lundweights.reweight("a.parquet", vary="b bLund=0.85", method="linear,quadratic")
    assert [later["weights"][name]["verdict"] for name in ("b", "b.quadratic")] == [
        "ok",
        "too few events",
    ]
