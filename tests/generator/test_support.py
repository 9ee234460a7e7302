"""Each setting that changes how z or pT is drawn: a closure test, or a refusal by name.

A closure test compares four means between a weighted and an explicit sample, and the mean
weight with 1, each at 4.5 standard errors (7e-6). All of them together would raise a false
alarm for 0.2% of seeds. Each must reject the same sample without its weights.
"""

from pathlib import Path

import numpy as np
import pytest
from helpers import BARE, LEP, LHCB, largest_pull, observe, start, weighted_mean, z_events

import lundweights
from lundweights import InputError, InputWarning
from lundweights.cards.variations import parse_values
from lundweights.families.parameters import setting_lines

CHARM = ["23:onMode = off", "23:onIfAny = 4"]
BOTTOM = ["23:onMode = off", "23:onIfAny = 5"]
SOFT_PP = ["Beams:eCM = 100", "PartonLevel:ISR = off", "PhaseSpace:pTHatMin = 5"]
HARD_REMNANT = ["BeamRemnants:dampPopcorn = 0", "BeamRemnants:hardRemnantBaryon = on"]
WIDTHS = ["StringPT:widthPreStrange = 1.5", "StringPT:widthPreQQ0 = 1.3"]
NONSTANDARD = ["StringZ:useNonstandardB = on", "StringZ:useNonstandardC = on"]
NO_POPCORN = [*BARE, "StringFlav:popcornRate = 0"]
BARYONS = [*BARE, "StringFlav:probQQtoQ = 0.4"]
LHE = ["Beams:frameType = 4", "Beams:LHEF = z.lhe", "WeakSingleBoson:ffbar2gmZ = off"]


CASES = {
    "a and b": ("both", BARE, "aLund=0.55 bLund=1.05"),
    "sigma": ("both", BARE, "ptSigma=0.31"),
    "a below the 0.02 that Pythia takes for zero": (
        "exact",
        [*BARE, "StringZ:aLund = 0.015"],
        "aLund=0.2",
    ),
    "aExtraSQuark": ("exact", BARE, "aExtraSQuark=1.2"),
    "aExtraDiquark": ("exact", [*BARE, "StringFlav:probQQtoQ = 0.4"], "aExtraDiquark=1.8"),
    "useOldAExtra off": (
        "exact",
        [*BARE, "StringZ:useOldAExtra = off"],
        "aLund=0.8 aExtraSQuark=0.5",
    ),
    "rFactC": ("both", BARE + CHARM, "rFactC=0.9"),
    "rFactB": ("both", BARE + BOTTOM, "rFactB=0.7"),
    "Peterson": ("both", [*BARE, *BOTTOM, "StringZ:usePetersonB = on"], "aLund=1.1 rFactB=0.3"),
    "non-standard shapes": ("exact", BARE + BOTTOM + NONSTANDARD, "aLund=0.9 rFactB=0.95"),
    "flavour-dependent widths": ("both", BARE + WIDTHS, "ptSigma=0.31"),
    "rho": ("both", NO_POPCORN, "rho=0.28 aLund=0.6"),
    "xi": ("both", NO_POPCORN, "xi=0.11"),
    "x": ("both", [*NO_POPCORN, "StringFlav:probQQtoQ = 0.4"], "x=0.4"),
    "y": ("both", [*NO_POPCORN, "StringFlav:probQQtoQ = 0.4"], "y=0.07"),
    "flavour with popcorn": ("exact", BARE, "rho=0.28 xi=0.11 aLund=0.6"),
    "no strange quarks": ("exact", [*BARE, "StringFlav:probStoUD = 0.1"], "rho=0"),
    "suppressed leading baryons": (
        "exact",
        [*BARYONS, "StringFlav:suppressLeadingB = on", "StringFlav:lightLeadingBSup = 0.1"],
        "xi=0.6",
    ),
    "remnants with damped popcorn": (
        "exact",
        [*BARE, *SOFT_PP, "BeamRemnants:dampPopcorn = 0.5"],
        "popcornRate=1 xi=0.1",
    ),
    "failed and retried events": ("both", [*BARE, "Check:epTolErr = 3e-16"], "aLund=0.5"),
    "LHE input": ("both", BARE + LHE, "aLund=0.5"),
    "hard remnant baryons": ("exact", BARE + SOFT_PP + HARD_REMNANT, "aLund=0.5"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_closure(case):
    method, settings, values = CASES[case]
    card, events = LHCB if "remnant" in case else LEP, 12_000
    if "LHE" in case:
        z_events([""] * events, [1] * events)
    explicit_lines = setting_lines(parse_values(values.split(), case))
    other, _ = observe(start(card, settings + explicit_lines, seed=2), events)
    explicit = weighted_mean(other, np.ones(events))
    found, weights = observe(start(card, settings, f"v {values}", method=method), events)
    for column in weights.T[1:]:
        assert largest_pull(found, column, explicit) < 4.5
    assert abs(weights[:, 1].mean() - 1) < 4.5 * weights[:, 1].std() / events**0.5
    assert largest_pull(found, weights[:, 0], explicit) > 4.5


def test_pythias_flavour_weights_are_biased_by_popcorn_and_say_so():
    arguments = {"events": 3000, "seed": 1, "vary": "v xi=0.11"}
    assert lundweights.generate(LEP, settings=BARE, **arguments)["weights"]["v"]["verdict"] == "ok"
    arguments["method"] = "pythia"
    with pytest.warns(InputWarning, match="popcornRate"):
        weight = lundweights.generate(LEP, settings=BARE, **arguments)["weights"]["v"]
    assert weight["mean"] > 1 + 4.5 * weight["mean_error"]
    assert weight["verdict"] == "unreliable" and "popcornRate" in weight["advice"]
    assert (
        lundweights.generate(LEP, settings=NO_POPCORN, **arguments)["weights"]["v"]["verdict"]
        == "ok"
    )


@pytest.mark.filterwarnings("ignore:.*undoes")
@pytest.mark.parametrize("method", ["exact", "pythia"])
@pytest.mark.parametrize(
    "line",
    [
        "StringZ:deriveLundPars = 1",
        "ClosePacking:doClosePacking = on",
        "Ropewalk:RopeHadronization = on",
        "Fragmentation:model = 1",
        "HiddenValley:fragment = on",
        "RHadrons:allow = on",
        "HadronLevel:Rescatter = on",
        "Beams:idB = 1000822080",
        "HeavyIon:mode = 2",
        "LowEnergyQCD:all = on",
        "HadronLevel:all = off",
        "VariationFrag:zHead = 0.5",
        "Init:plugins = {libhooks.so::Hook}",
    ],
)
def test_refused_for_both_methods(line, method):
    Path("my.cmnd").write_text(f"{LEP.read_text()}{line}\n")
    with pytest.raises(InputError, match=rf"my\.cmnd:9: .*{line.split()[0]}"):
        start("my.cmnd", vary="a aLund=0.5", method=method)


@pytest.mark.parametrize(
    ("settings", "values", "named"),
    [
        (["StringZ:useOldAExtra = off"], "aLund=0.5", "useOldAExtra"),
        (["StringZ:useNonstandardB = on"], "bLund=0.9", "useNonstandardB"),
        (HARD_REMNANT, "aLund=0.5", "hardRemnantBaryon"),
        (["6:mayDecay = off"], "aLund=0.5", "6:mayDecay"),
        ([], "aExtraDiquark=1.2", "aExtraDiquark"),
        ([], "etaSup=0.5", "etaSup"),
        ([], "rFactB=0", "rFactB = 0"),
    ],
)
def test_refused_for_pythias_weights_alone(settings, values, named):
    with pytest.raises(InputError, match=f"{named}.*--method exact"):
        start(settings=settings, vary=f"v {values}", method="both")
    assert start(settings=settings, vary=f"v {values}").names == ["Weight", "v"]


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("StringFragmentation:doStrangeJunctions = on", "rho=0.3"),
        ("StringFlav:probQQtoQ = 0", "xi=0.1"),
        ("StringFlav:popcornRate = 0", "popcornRate=0.5"),
        ("StringFlav:decupletSup = 1", "decupletSup=0.2"),
        ("StringPT:sigma = 0", "ptSigma=0.1"),
    ],
)
def test_refused_for_one_key(line, values):
    with pytest.raises(InputError, match=line.split()[0]):
        start(settings=[line], vary=f"v {values}")


def test_refused_settings_still_run_without_weights_but_give_no_breaks():
    thermal = ["Fragmentation:model = 1"]
    assert len(observe(start(settings=thermal), 5)[0]) == 5
    with pytest.raises(InputError, match="Fragmentation:model"):
        start(settings=thermal, record=True)
