"""Variations that are relative, that have their own method, or that come from a list or a set."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import BARE, DATA, LEP, ROOT, USUAL_KEYS, start

import lundweights
from lundweights import InputError, InputWarning
from lundweights.cards.variation_lists import list_text, read_lists, set_names
from lundweights.cards.variations import option_variations

LIST = """! My own
StringZ:aLund = 0.6
VariationFrag:list = {
    up   aLund += 0.1  frag:rho*=1.1,   ! relative
    down StringZ:aLund-=0.1 Method=Linear
}
"""
AT = {"settings": [*BARE, "StringZ:aLund = 0.6"], "events": 50, "seed": 1}


@pytest.mark.filterwarnings("error")
def test_a_list_gives_the_same_weights_now_and_later():
    Path("my.cmnd").write_text(LIST)
    asked = {"variations": "my.cmnd", "vary": "b bLund=0.9", "method": "exact,quadratic"}
    now = lundweights.generate(LEP, breaks="a.parquet", **asked, **AT)
    later = lundweights.reweight("a.parquet", weights="w.csv", **asked)
    table, sample = pd.read_csv("w.csv"), lundweights.load_sample("a.parquet")
    for found in (now, later):
        assert list(found["weights"]) == [
            "Weight",
            "up",
            "down",
            "b",
            "up.quadratic",
            "b.quadratic",
        ]
        assert found["variations"]["up"] == {"aLund": 0.7, "rho": 0.2387}
        assert found["weights"]["down"]["mean"] == pytest.approx(table["down"].mean())
    np.testing.assert_allclose(table["up"], sample.weights(aLund=0.7, rho=0.2387))
    np.testing.assert_allclose(table["down"], sample.weights(method="linear", aLund=0.5))


def meaning(variations):
    return [(each.name, each.values, each.relative, each.method) for each in variations]


@pytest.mark.filterwarnings("error")
def test_a_comment_within_a_group_leaves_the_rest_of_it():
    group = "soft aLund=0.7 /* was 0.75 */ bLund=0.9"
    Path("my.cmnd").write_text(f"VariationFrag:list = {{\n    {group},\n}}\n")
    for (found,) in (read_lists("my.cmnd"), option_variations(group)):
        assert found.values == {"aLund": 0.7, "bLund": 0.9}


def test_a_list_may_come_from_a_pipe():
    Path("my.cmnd").write_text(LIST)
    reading, writing = os.pipe()
    with open(reading), open(writing, "w") as pipe:
        pipe.write(LIST)
        pipe.close()
        assert meaning(read_lists(f"/dev/fd/{reading}")) == meaning(read_lists("my.cmnd"))


@pytest.mark.parametrize(
    ("typed", "plain"),
    [("\u2212=", "-="), (" \u2013= ", "-="), ("\u00d7=", "*="), ("\uff0b\uff1d", "+=")],
)
def test_a_step_may_have_typographic_signs(typed, plain):
    found, expected = (option_variations(f"v aLund{sign}0.1") for sign in (typed, plain))
    assert meaning(found) == meaning(expected) and found[0].relative


def test_every_name_that_is_taken_survives_in_a_list():
    names = [name for sign in "#!$%&'()*+-.:;<>?@^_`~" for name in (sign, f"{sign}a", f"a{sign}1")]
    variations = option_variations(f"{name} aLund=0.6" for name in names)
    Path("my.cmnd").write_text(list_text("all names", {"aLund": 0.68}, variations))
    assert [variation.name for variation in read_lists("my.cmnd")] == names


def test_a_step_starts_from_the_baseline_that_a_tune_sets():
    run = start(settings=["PartonShowers:model = 2", "Vincia:Tune = 0"], vary="up aLund+=0.1")
    assert run.baseline["aLund"] == 0.45 and run.columns[0].variation.values == {"aLund": 0.55}


def test_a_list_for_another_baseline_is_warned_of():
    with pytest.warns(
        InputWarning, match=r"cms-rb is meant for aLund = 0\.68, .* has aLund = 0\.6\."
    ):
        lundweights.generate(
            LEP, variations="CMS-rb", **AT | {"settings": [*AT["settings"], "23:onIfAny = 5"]}
        )


@pytest.mark.parametrize("name", set_names())
def test_each_set_is_for_its_tune_and_is_named_in_the_help(name, cli):
    tuned = {"cms-cp5": "z_cp5.cmnd", "atlas-a14-var1": "z_a14.cmnd"}
    card = ROOT / "pythia_cards" / tuned[name] if name in tuned else LEP
    variations, baseline = read_lists(name), start(card).baseline
    # The scores are one weight for each parameter, and make no band.
    assert len(variations) == len(USUAL_KEYS) if name == "scores" else 1 < len(variations) <= 10
    assert name in cli("generate", "--help")[1].replace("-\n", "-")
    for variation in variations:
        meant_for = variation.meant_for[1]
        assert variation.values.keys() <= meant_for.keys() and meant_for.items() <= baseline.items()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": "v aLund+=1.5"}, r"from the nominal value 0\.68: aLund = 2\.18 is out of range"),
        ({"vary": "v aLund+=0.1 aLund=0.5"}, "set twice"),
        ({"vary": "aLund+=0.1 rho*=1.1"}, "has no name"),
        ({"vary": "v method=linear"}, "varies nothing"),
        ({"vary": "v aLund=0.5 method=linaer"}, "Did you mean linear"),
        ({"vary": "v aLund=0.5 method=pythia"}, "only while it generates"),
        ({"vary": "v rho*=1.1"}, "version-1"),
        ({"variations": "cms_rb"}, "neither a file nor a set. Did you mean cms-rb"),
        ({"variations": LEP}, r"lep\.cmnd: has no variations"),
        ({"variations": "later.cmnd"}, "later release"),
    ],
)
def test_what_cannot_be_meant_is_refused(arguments, message):
    Path("later.cmnd").write_text("! lundweights variations, format 3\n" + LIST)
    with pytest.raises(InputError, match=message):
        lundweights.reweight(DATA / "v1" / "breaks.parquet", **arguments)


def test_a_plus_after_the_equals_sign_is_warned_of():
    with pytest.warns(InputWarning, match=r"sets aLund to 0\.1\. To add that, write aLund\+=0\.1"):
        start(vary="up aLund=+0.1")


def test_check_ends_with_a_list_that_serves_as_it_is(cli):
    vary = "near aLund=0.6, far xi=0.2, wild rho=0.95 ptSigma=0.2, b rFactB=0.7"
    code, out, _ = cli(
        "check", LEP, "--set", BARE[0], "--set", BARE[1], "--events", 3000, "--vary", vary
    )
    Path("best.cmnd").write_text(out[out.index("! lundweights variations") :])
    found = lundweights.generate(LEP, settings=BARE, variations="best.cmnd", events=3000, seed=1)
    assert code == 0 and [(v.name, v.method) for v in read_lists("best.cmnd")] == [
        ("near", "exact"),
        ("far", "quadratic"),
    ]
    assert {weight["verdict"] for weight in found["weights"].values()} == {"ok"}
    assert "! wild" in out and "'no effect'" in out
