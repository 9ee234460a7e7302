"""The closure test is calibrated and can fail; the verdicts are those of the paper's cases.

Flatness is judged by a Kolmogorov-Smirnov test at 1e-3, and closure at 1e-3, so the six
such checks would raise a false alarm for 0.6% of seeds.
"""

import json

import numpy as np
import pytest
from helpers import ALEPH, BARE, DATA, LEP, ROOT, batches, start
from scipy import stats

import lundweights
from lundweights import InputWarning
from lundweights.formats.stored.tally_file import read_tally
from lundweights.validation.closure import shape_closure
from lundweights.verdicts.measuring import pareto_shape
from lundweights.verdicts.tally import Tally
from lundweights.verdicts.wording import diagnose


def sums(values, weights):
    return np.column_stack([np.bincount(values, weights**power, 80) for power in (1, 2)])


@pytest.mark.slow
def test_baseline_against_baseline_gives_flat_p_values():
    def multiplicities(run):
        parts = [
            (np.add.reduceat(b.status == 1, b.offsets[:-1], dtype=int), b.weights[:, -1])
            for b in batches(run, 60_000)
        ]
        return [np.concatenate(column).reshape(60, 1000) for column in zip(*parts, strict=True)]

    first, weights = multiplicities(start(settings=BARE, vary="b bLund=1.1", seed=1))
    second, _ = multiplicities(start(settings=BARE, seed=2))
    varied, _ = multiplicities(start(settings=[*BARE, "StringZ:bLund = 1.1"], seed=3))
    ones = np.ones_like(weights)

    def flatness(its_weights, other):
        pieces = zip(first, its_weights, other, strict=True)
        p = [shape_closure(sums(a, w), sums(b, ones[0])).p_value for a, w, b in pieces]
        return stats.kstest(p, "uniform").pvalue

    assert flatness(ones, second) > 1e-3
    assert flatness(weights, varied) > 1e-3
    assert flatness(ones, varied) < 1e-3


def test_flat_for_widely_spread_weights_too():
    random, p = np.random.default_rng(1), []
    for _ in range(400):
        x, explicit = random.normal(0, 1, 20_000), random.normal(0.9, 1, 5000)
        bins = [np.clip(2 * values + 10, 0, 20).astype(int) for values in (x, explicit)]
        p.append(
            shape_closure(sums(bins[0], np.exp(0.9 * x)), sums(bins[1], np.ones(5000))).p_value
        )
    assert stats.kstest(p, "uniform").pvalue > 1e-3


@pytest.mark.slow
def test_pythias_weights_at_zhead_1_fail_where_the_others_close():
    common = {"events": 20_000, "analysis": ALEPH}
    varied = {"vary": "a aLund=0.45", "method": "both", "seed": 1, **common}
    lundweights.generate(
        LEP, seed=2, settings="StringZ:aLund = 0.45", yoda="explicit.yoda", **common
    )
    lundweights.generate(LEP, yoda="10.yoda", **varied)
    with pytest.warns(InputWarning, match="zHead"):
        lundweights.generate(LEP, settings="VariationFrag:zHead = 1", yoda="1.yoda", **varied)

    def status(file, weight):
        tests = lundweights.compare(file, "explicit.yoda", weight=weight)["histograms"]
        return tests[f"{ALEPH}/d18-x01-y01"]["status"]

    assert status("1.yoda", "a") == status("10.yoda", "a.pythia") == "closes"
    assert status("1.yoda", "a.pythia") == "fails"


def test_a_starved_row_never_passes():
    same = sums(np.arange(5000) % 10, np.ones(5000))
    assert shape_closure(same, same).status == "closes"
    assert shape_closure(same, same, starved=True).status == "too few effective events"
    assert shape_closure(same / 50, same).status == "too few effective events"


@pytest.mark.parametrize("k", [-0.3, 0.2, 0.8])
def test_pareto_shape(k):
    # The estimator's standard error is (1 + k) / sqrt(n); four of them are allowed.
    values = stats.genpareto.rvs(k, size=4000, random_state=1)
    assert pareto_shape(values) == pytest.approx(k, abs=4 * (1 + k) / 4000**0.5)


def test_tallies_of_chunks_merge_to_that_of_the_whole():
    weights = np.random.default_rng(1).lognormal(-0.5, 1, (20_000, 1))
    whole, parts = Tally.empty(["w"], 20_000), [Tally.empty(["w"], 2000) for _ in range(10)]
    whole.add(weights, np.ones(20_000))
    for part, rows in zip(parts, np.split(weights, 10), strict=True):
        part.add(rows, np.ones(2000))
    merged, expected = vars(diagnose(Tally.merged(parts))["w"]), vars(diagnose(whole)["w"])
    assert merged.pop("touched") == expected.pop("touched")
    assert merged == pytest.approx(expected)
    assert diagnose(whole)["w"].pareto_k == pytest.approx(
        pareto_shape(np.sort(weights[:, 0])[-426:])
    )


def test_forecast_on_the_papers_cases():
    vary = ["far bLund=0.58", "a1 aLund=0.55", "a2 aLund=0.76", "b bLund=1.07"]
    weights = lundweights.check(LEP, vary=vary)["weights"]
    assert [weights[name]["verdict"] for name in ("a1", "a2", "b")] == ["ok"] * 3
    assert weights["far"]["verdict"] == "unreliable" and "Do not use" in weights["far"]["advice"]
    assert weights["far"]["events_needed"] is None
    assert weights["a1"]["events_needed"] == pytest.approx(1e5 / 0.83, rel=0.05)
    card = ROOT / "pythia_cards" / "lhcb.cmnd"
    weights = lundweights.check(card, vary="far rFactB=1.792", events=3000)["weights"]
    assert weights["far"]["verdict"] == "unreliable"


def test_negative_generator_weights_change_no_verdict():
    random = np.random.default_rng(1)
    # Nearly as many negative events as positive ones, as in a subtraction sample.
    signs = random.choice([1.0, -1.0], 100_000, p=[0.53, 0.47])
    factors = np.column_stack([random.lognormal(-(s**2) / 2, s, len(signs)) for s in (0.3, 3)])
    for generator in (np.ones_like(signs), signs, -signs):
        tally = Tally.empty(["near", "far"], len(signs))
        tally.add(factors * generator[:, None], generator)
        near, far = diagnose(tally).values()
        assert (near.verdict, far.verdict) == ("ok", "unreliable")
        assert near.negative_share == (generator < 0).mean()
    tally = Tally.empty(["w"], 2)
    tally.add(np.array([[1.0], [-1.0]]), np.array([1.0, -1.0]))
    assert diagnose(tally)["w"].verdict == "too few events"


def test_closure_with_negative_weights_is_flat_and_can_fail():
    random = np.random.default_rng(2)

    def sample(centre):
        signs = random.choice([1.0, -1.0], 8000, p=[0.75, 0.25])
        return sums(np.clip(random.normal(centre, 2, 8000), 0, 20).astype(int), signs)

    p = [shape_closure(sample(10), sample(10)).p_value for _ in range(300)]
    assert stats.kstest(p, "uniform").pvalue > 1e-3
    assert shape_closure(sample(10), sample(10.6)).status == "fails"


def test_a_version_1_tally_gives_the_summary_of_its_day():
    tally, _ = read_tally(DATA / "v1" / "tally.npz")
    then = json.loads((DATA / "v1" / "summary.json").read_text())["weights"]["aLow"]
    now = vars(diagnose(tally)["aLow"])
    assert {key: now[key] for key in then} == pytest.approx(then) and now["negative_share"] is None
