"""The checks behind a verdict, and inputs on which release 0.2.0 said `ok` in error.

The 11 statistical checks are at 4.5 standard errors, and raise a false alarm for 1e-4 of seeds.
"""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import BARE, DATA, FAULTS, LEP, start, weighted_mean, yields

import lundweights
from lundweights import InputWarning
from lundweights.families.flavour.yields import Chain
from lundweights.formats.stored.tally_file import read_tally, write_tally
from lundweights.reports.weights_summary import as_content
from lundweights.samples.generated import PythiaStream
from lundweights.verdicts.curvature import Miss
from lundweights.verdicts.judging import CHECKS, VERDICTS, verdict_of
from lundweights.verdicts.measuring import Scope, Shortage, measure
from lundweights.verdicts.tally import Tally
from lundweights.verdicts.wording import diagnose, diagnose_one


def flawless():
    tally = Tally.empty(["w"], 1000)
    tally.add(np.ones((1000, 1)), np.ones(1000))
    return measure(tally)["w"]


def unseen(**shares):
    return {"unseen": flawless().unseen | shares}


# For each check, some figures that it alone doubts, and the verdict that the manual gives them.
FLAWS = [
    ("check_known_bias", {"known_bias": "a reason"}, "unreliable"),
    ("check_efficiency", {"whole": Scope(10_000, 900, 0.09)}, "marginal"),
    ("check_efficiency", {"whole": Scope(100_000, 900, 0.009)}, "unreliable"),
    (
        "check_tail",
        {"tail": np.linspace(1, 1e-4, 5000) ** -0.71, "whole": Scope(1000, 400, 0.4)},
        "unreliable",
    ),
    ("check_expected_tail", {"expected_efficiency": 0.09}, "marginal"),
    ("check_curvature", {"miss": Miss(0.21, "a yield", 1)}, "marginal"),
    ("check_curvature", {"miss": Miss(1.01, "a yield", 1)}, "unreliable"),
    ("check_vanishing_shifts", {"miss": Miss(0.1, "a yield", 1, 3.1), "noise": 1}, "marginal"),
    ("check_reach", {"beyond_reach": 0.3}, "marginal"),
    ("check_selection", {"is_selected": True, "mu": 1.5, "miss": Miss(0, "a bin", 1)}, "marginal"),
    ("check_failed_events", {"failed_share": 0.011}, "marginal"),
    ("check_failed_events", {"failed_share": 0.11}, "unreliable"),
    ("check_effective_events", {"selected": Scope(99, 99, 1)}, "too few events"),
    ("check_entries", {"sparse": Shortage("a bin", 25)}, "too few events"),
    ("check_mean", {"mu": 0.949, "mu_error": 0.01}, "unreliable"),
    ("check_rare_choices", {"lacks_choices": True}, "unreliable"),
    ("check_unseen", unseen(strings=0.17), "marginal"),
    ("check_unseen", unseen(strings=0.23), "unreliable"),
    ("check_effect", {"touched": (Scope(0, 0, 0, "rho"),)}, "no effect"),
]


@pytest.mark.parametrize(("name", "flaw", "verdict"), FLAWS)
def test_each_flaw_gets_its_verdict_from_its_own_check(name, flaw, verdict):
    weight = replace(flawless(), **flaw)
    assert (verdict_of(flawless()), verdict_of(weight)) == ("ok", verdict)
    assert [check.__name__ for check in CHECKS if list(check(weight))] == [name]
    assert diagnose_one(weight).advice != diagnose_one(flawless()).advice


def test_every_check_has_a_flaw_to_find():
    assert {check.__name__ for check in CHECKS} == {name for name, _, _ in FLAWS}


@pytest.mark.parametrize("share", [0.17, 0.23])
def test_of_two_doubts_the_worse_is_the_verdict(share):
    alone = verdict_of(replace(flawless(), **unseen(strings=share)))
    for _, flaw, verdict in (each for each in FLAWS if each[0] != "check_unseen"):
        both = verdict_of(replace(flawless(), **flaw, **unseen(strings=share)))
        assert VERDICTS.index(both) == max(VERDICTS.index(verdict), VERDICTS.index(alone)) > 0


def test_too_few_events_stay_that_beside_a_lesser_doubt():
    few = replace(flawless(), whole=Scope(50, 50, 1))
    found = vars(diagnose_one(replace(few, unseen=few.unseen | {"junction_partons": 0.3})))
    assert found["verdict"] == "too few events"
    assert "under 100" in found["advice"] and "junctions" in found["advice"]


def test_a_parameter_is_judged_on_the_events_that_it_touches():
    arguments = {"settings": "HadronLevel:Decay = off", "events": 20_000, "seed": 1}
    vary = "b rFactB=1.6, both rFactB=1.6 aLund=0.66, a aLund=0.66"
    made = lundweights.generate(LEP, vary=vary, breaks="a.parquet", verbose=True, **arguments)
    for found in (made, lundweights.reweight("a.parquet", vary=vary, verbose=True)):
        b, both, a = (found["weights"][name] for name in ("b", "both", "a"))
        assert b["touched"] == {"rFactB": {"events": 79, "neff": pytest.approx(6, abs=0.5)}}
        assert b["neff_fraction"] > 0.9 and both["touched"]["aLund"]["events"] > 19_900
        assert [w["verdict"] for w in (b, both, a)] == ["unreliable", "unreliable", "ok"]
        assert "rFactB touches 79 events" in b["advice"] and "79 (rFactB)" in repr(found)


def test_so_are_pythias_own_weights_of_which_no_draws_are_known():
    arguments = {"events": 3000, "seed": 1, "method": "pythia"}
    found = lundweights.generate(LEP, vary="b rFactB=1.6 aLund=0.66", **arguments)["weights"]["b"]
    assert 0 < found["touched"]["rFactB"]["events"] < 30 and found["verdict"] != "ok"


def test_the_touched_events_are_those_whose_weight_moves():
    lundweights.generate(
        LEP, settings=[*BARE, "23:onIfAny = 5"], events=400, seed=1, breaks="a.parquet"
    )
    sample = lundweights.load_sample("a.parquet")
    counts = set()
    for key, value in sample.baseline.items():
        point = {key: 0.8 * value or 0.1}
        counted = sample.diagnostics(**point)["touched"][key]["events"]
        assert counted == np.sum(np.abs(sample.weights(**point) - 1) > 1e-11), key
        counts.add(counted)
    assert len(counts) > 6 and min(counts) > 0


@pytest.mark.parametrize(
    ("settings", "values", "said"),
    [
        (["23:onIfAny = 5", "StringZ:usePetersonB = on"], "rFactB=0.5", "usePetersonB = on leaves"),
        (["StringZ:usePetersonC = on"], "rFactC=0.5", "usePetersonC = on leaves StringZ:rFactC"),
        (["StringFlav:probQQtoQ = 0"], "aExtraDiquark=0.5", "probQQtoQ = 0 leaves"),
        (["StringFlav:probQQtoQ = 0"], "y=0.05", "probQQtoQ = 0 leaves StringFlav:probQQ1toQQ0"),
        (["StringFlav:popcornRate = 0"], "popcornSmeson=0.2", "popcornRate = 0 leaves"),
        (
            [],
            "mesonBvector=1",
            "No random choice in these 500 events depends on StringFlav:mesonBvector",
        ),
    ],
)
def test_a_parameter_without_effect_is_named_with_the_setting(settings, values, said):
    arguments = {"settings": BARE + settings, "events": 500, "seed": 1, "method": "exact,linear"}
    with pytest.warns(InputWarning, match=said):
        found = lundweights.generate(LEP, vary=f"v {values}, w {values} aLund=0.66", **arguments)
    for name in ("v", "v.linear"):
        weight = found["weights"][name]
        assert weight["verdict"] == "no effect" and said in weight["advice"]
    assert found["weights"]["w"]["verdict"] == "ok" and said in found["weights"]["w"]["note"]


def test_the_tallies_of_chunks_keep_what_the_checks_need():
    vary, tallies = "c rFactC=0.9 rho=0.05", []
    for seed in (1, 2):
        run = start(settings=BARE, vary=vary, seed=seed, method="exact,linear")
        tallies.append(PythiaStream([(run, 300)], 300).stream.finish())
        with open(f"{seed}.npz", "wb") as file:
            write_tally(file, tallies[-1], {})
    merged = diagnose(Tally.merged([read_tally(Path(f"{seed}.npz"))[0] for seed in (1, 2)]))
    assert merged == diagnose(Tally.merged(tallies))
    counts = [diagnose(tally)["c"].touched["rFactC"]["events"] for tally in tallies]
    assert merged["c.linear"].touched["rFactC"]["events"] == sum(counts) > 100


def test_a_linear_weight_that_makes_a_yield_negative_is_not_ok():
    vary, events = "low rho=0.05, high rho=0.6, near rho=0.23", 20_000
    lundweights.generate(LEP, settings=BARE, events=events, seed=1, breaks="a.parquet")
    found = lundweights.reweight("a.parquet", vary=vary, method="linear,exact")["weights"]
    assert [found[name]["verdict"] for name in ("low", "high", "near")] == [
        "unreliable",
        "unreliable",
        "ok",
    ]
    assert "of the shift in the yield" in found["low"]["advice"]
    run = start(settings=BARE, vary="low rho=0.05", method="linear,exact")
    phi, weights = yields(run, events, [333])
    (linear, error), (exact, its_error) = (weighted_mean(phi, w) for w in weights.T[1:])
    assert linear < 0 and exact - linear > 4.5 * np.hypot(error, its_error)


def test_the_chain_of_flavours_gives_the_yields_of_a_long_string():
    """Those of the two hadrons at its ends differ, so they get 3% beside the statistics."""
    codes = [211, 321, 221, 333, 2212, 3122, 3312, 2224, 223]
    settings = [*BARE, "23:onMode = off", "23:onIfAny = 1 2 3", "Beams:eCM = 1e6", "23:mMax = -1"]
    run = start(settings=[*settings, "StringFlav:probStoUD = 0.5", "StringFlav:probQQtoQ = 0.2"])
    counts, _ = yields(run, 6000, codes)
    breaks, shares = Chain([run.model, run.model.at({"rho": 0.4})]).light_hadrons()
    hadrons = np.array([each.hadron for each in breaks])
    right, wrong = np.transpose([shares[hadrons == code].sum(axis=0) for code in codes])
    seen, error = np.divide(weighted_mean(counts, np.ones(len(counts))), counts[:, 0].mean())
    allowed = 0.03 * seen + 4.5 * error
    assert (np.abs(right / right[0] - seen) < allowed).all()
    assert (np.abs(wrong / wrong[0] - seen) > allowed).sum() > 3


@pytest.mark.parametrize(
    ("values", "observable"),
    [
        ("rFactB=0.657", "spectrum of b hadrons"),
        ("ptSigma=0.29", "spectrum in pT"),
        ("aLund=0.3", "distribution of the multiplicity"),
    ],
)
def test_a_series_is_judged_by_spectra_too(values, observable):
    settings, vary = [*BARE, "23:onIfAny = 5"], f"v {values}"
    found = lundweights.generate(
        LEP, settings=settings, vary=vary, method="linear", events=10_000, seed=1
    )["weights"]["v"]
    assert found["verdict"] != "ok" and observable in found["advice"]


def test_a_miss_counts_once_the_sample_could_show_it_and_a_pilot_looks_ahead():
    arguments = {"settings": BARE, "vary": "v aLund=0.5", "method": "linear", "seed": 1}
    with pytest.warns(InputWarning, match="would not be ok in a larger sample"):
        small = lundweights.generate(LEP, events=500, **arguments)["weights"]["v"]
    large = lundweights.generate(LEP, events=30_000, **arguments)["weights"]["v"]
    pilot = lundweights.check(LEP, events=500, effective_events=25_000, **arguments)["weights"]["v"]
    assert [weight["verdict"] for weight in (small, large, pilot)] == ["ok", "marginal", "marginal"]
    assert small["curvature"] == pytest.approx(large["curvature"], rel=0.15)


@pytest.mark.parametrize(
    ("value", "events", "cause"),
    [(1.4, 40_000, "distribution of the multiplicity"), (1.0, 5_000_000, "close to zero")],
)
def test_a_miss_counts_also_in_a_bin_whose_shift_vanishes(value, events, cause):
    # At 1.4 the linear weight moves the middle bin of the multiplicity by 0.009, and Pythia by 0.
    arguments = {"settings": BARE, "vary": f"v mesonUDvector={value}", "method": "linear"}
    few, many = (
        lundweights.check(LEP, events=2000, seed=1, effective_events=wanted, **arguments)["weights"]
        for wanted in (500, events)
    )
    assert (few["v"]["verdict"], many["v"]["verdict"]) == ("ok", "marginal")
    assert cause in many["v"]["advice"]


def as_worded_now(summary):
    """Return the weights of an earlier release's summary, with today's words for its sentences."""
    text = summary.read_text()
    for earlier, present in {
        "The effective number of events": "The number of effective events",
        "Generate more.": "Generate more events.",
        "The series misses": "This linear or quadratic weight misses",
        "Generate at this point, move the baseline closer, or pool several baselines": (
            "Generate a dedicated sample with the varied parameters, choose a smaller variation, "
            "or pool samples that were generated at several parameter values"
        ),
        "whose flavours an explicit run at this point would vary too": (
            "and a dedicated sample would vary the flavours in those decays too"
        ),
        "the strings alone.": "the strings alone, and not the decays.",
    }.items():
        text = text.replace(earlier, present)
    return json.loads(text)["weights"]


def test_a_version_2_tally_keeps_its_figures_and_its_series_are_not_called_ok():
    now = as_content(diagnose(read_tally(DATA / "v2" / "tally.npz")[0]))
    for name, then in as_worded_now(DATA / "v2" / "summary.json").items():
        if name.endswith(".linear"):
            assert then.pop("verdict") == "ok" and then.pop("advice")
            assert now[name]["verdict"] == "marginal" and "0.2.0" in now[name]["advice"]
        assert {key: now[name][key] for key in then} == pytest.approx(then)


def test_a_version_3_tally_keeps_its_verdicts():
    now = as_content(diagnose(read_tally(DATA / "v3" / "tally.npz")[0]))
    then = as_worded_now(DATA / "v3" / "tally_summary.json")
    assert now == then and len({weight["verdict"] for weight in then.values()}) > 1


@pytest.mark.parametrize(
    ("baseline", "values", "is_lacking"),
    [
        (["mesonCL1S1J2 = 1e-6"], "mesonCL1S1J2=0.07", True),
        (["probQQtoQ = 0.003"], "xi=0.02", False),
        (["probQQtoQ = 1e-7"], "xi=0.003", True),
        (["etaSup = 0.999999", "etaPrimeSup = 1"], "etaSup=0.9", True),
    ],
)
def test_a_weight_that_needs_choices_which_the_sample_lacks_is_unreliable(
    baseline, values, is_lacking
):
    settings = [*BARE, *(f"StringFlav:{line}" for line in baseline)]
    arguments = {"settings": settings, "events": 3000, "seed": 1, "tally": "a.npz"}
    found = lundweights.generate(LEP, vary=f"v {values} aLund=0.55", **arguments)["weights"]["v"]
    assert (found["verdict"] == "unreliable") == is_lacking
    merged = Tally.merged([read_tally(Path("a.npz"))[0]] * 2)
    assert measure(merged)["v"].lacks_choices == is_lacking


@pytest.mark.parametrize("method", ["exact", "linear"])
def test_events_without_any_hadron_get_a_verdict(method):
    arguments = {"events": 5, "seed": 4, "vary": "a aLund=0.6", "method": method}
    found = lundweights.generate(FAULTS / "photon_electron.cmnd", **arguments)["weights"]
    assert (found["Weight"]["verdict"], found["a"]["verdict"]) == ("too few events", "unreliable")


@pytest.mark.parametrize("events", [600, 5000])
def test_advice_names_only_a_method_that_is_ok(events):
    vary = (
        "low rho=0.05, high rho=0.6, b rFactB=1.1, a aLund=0.45, both xi=0.15 y=0.1, s ptSigma=0.27"
    )
    settings = [*BARE, "23:onIfAny = 5"]
    lundweights.generate(LEP, settings=settings, events=events, seed=1, breaks="a.parquet")
    found = {
        method: lundweights.reweight("a.parquet", vary=vary, method=method)["weights"]
        for method in ("exact", "linear", "quadratic")
    }
    advised = [
        (name, method)
        for weights in found.values()
        for name, weight in weights.items()
        for method in re.findall(r"--method (\w+)", weight["advice"])
    ]
    assert advised and all(found[method][name]["verdict"] == "ok" for name, method in advised)
    assert "linear" not in found["exact"]["low"]["advice"] + found["exact"]["high"]["advice"]
