"""Runs that are made apart, and judged together."""

import json
import shutil
import warnings
from itertools import permutations
from pathlib import Path

import pytest
import yaml
from helpers import ALEPH, BARE, LEP, ROOT, z_events

import lundweights
from lundweights import InputError, InputWarning
from lundweights.formats.yoda.reader import read_yoda


def run(name, seed, events=80, vary="up aLund=0.7", **more):
    files = {"yoda": f"{name}.yoda", "tally": f"{name}.npz"}
    return lundweights.generate(
        LEP, events=events, seed=seed, vary=vary, analysis=ALEPH, **files, **more
    )


def test_the_verdict_of_a_merge_is_that_on_all_events():
    parts = [run(seed, seed)["weights"]["up"] for seed in (1, 2, 3)]
    assert {part["verdict"] for part in parts} == {"too few events"}
    lundweights.merge(["1.yoda", "2.yoda"], yoda="12.yoda", tally="12.npz")
    lundweights.merge(["12.yoda", "3.yoda"], yoda="all.yoda", summary="all.json")
    summary = json.loads(Path("all.json").read_text())
    assert (summary["events"], summary["seeds"]) == (240, [1, 2, 3])
    assert summary["weights"]["up"]["verdict"] == "ok"
    assert summary["weights"]["up"]["mean"] == pytest.approx(sum(p["mean"] for p in parts) / 3)


@pytest.mark.filterwarnings("error::lundweights.InputWarning")
def test_the_workflows_names_for_a_sample_and_its_tally_go_together():
    run("a", 1)
    lundweights.merge("a.yoda", yoda="histograms.yoda", tally="tally.npz")
    assert lundweights.merge("histograms.yoda", yoda="b.yoda", summary="b.json").events == 80


@pytest.mark.parametrize("suffix", [".gz", ".xz"])
def test_a_tally_is_refused_a_second_compression_before_any_work(suffix):
    message = rf"a\.npz\{suffix}: this format is compressed within.* Leave \{suffix} out"
    with pytest.raises(InputError, match=message):
        lundweights.generate(LEP, events=10**9, seed=1, tally=f"a.npz{suffix}")
    with pytest.raises(InputError, match=message):
        lundweights.merge("unread.yoda", yoda="a.yoda", tally=f"a.npz{suffix}")
    assert not list(Path().iterdir())


def test_tallies_that_do_not_belong_together_are_refused():
    def refused(other, message):
        with pytest.raises(InputError, match=message):
            lundweights.merge(["a.yoda", f"{other}.yoda"], yoda="all.yoda", summary="all.json")
        assert not list(Path().glob("*all*"))

    run("a", 1, 20)
    run("point", 2, 20, vary="up aLund=0.75")
    refused("point", "point.npz: differs from a.npz in its variations")
    run("baseline", 3, 30, settings="StringZ:bLund = 0.9")
    refused("baseline", "in its nominal parameters")
    run("card", 5, 20, settings="PartonLevel:FSR = off")
    refused("card", "card.npz: differs from a.npz in PartonLevel:FSR")
    run("decays", 6, 20, settings="23:onIfAny = 5")
    refused("decays", "in the particle data")
    run("again", 1, 30)
    refused("again", "again.npz: has the same seed, 1, as a.npz")
    run("b", 4, 30)
    lundweights.merge(["b.yoda", "again.yoda"], yoda="branch.yoda", tally="branch.npz")
    refused("branch", "has the same seed, 1")
    run("c", 7, 20)
    shutil.copy("c.npz", "b.npz")
    refused("b", "50 events, and their tally files 40")
    Path("b.npz").unlink()
    refused("b", "b.npz: no such tally")


@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
@pytest.mark.parametrize(
    ("vary", "method"), [("up rho=0.218", "pythia"), ("up ptSigma=0.25", "linear")]
)
def test_the_worst_doubt_stands_in_any_order(vary, method):
    """Popcorn biases Pythia's flavour weights, and a series cannot take so long a step."""
    run("good", 1, 3000, vary, settings=BARE)
    doubt = run("doubted", 2, 3000, vary, settings=BARE, method=method)["weights"]["up"]
    assert doubt["verdict"] in ("marginal", "unreliable")
    for names in permutations(["good.yoda", "doubted.yoda"]):
        with pytest.warns(InputWarning, match=f"different methods: exact, {method}"):
            found = lundweights.merge(names, yoda="all.yoda", summary="all.json")["weights"]["up"]
        assert (found["verdict"], found["method"]) == (doubt["verdict"], method)


def test_runs_over_the_same_lhe_events_get_a_warning():
    files = {"analysis": ALEPH, "settings": BARE}
    card = z_events([""] * 30)
    for seed, part in enumerate(["0:10", "10:20", "15:30"], 1):
        names = {"yoda": f"{seed}.yoda", "tally": f"{seed}.npz"}
        lundweights.generate(card, seed=seed, lhe_range=part, **files, **names)
    with warnings.catch_warnings(action="error"):
        lundweights.merge(["1.yoda", "2.yoda"], yoda="all.yoda", summary="all.json")
    with pytest.warns(InputWarning, match=r"3\.npz: shares LHE events with 2\.npz"):
        lundweights.merge(["3.yoda", "2.yoda"], yoda="all.yoda", summary="all.json")


def test_a_tally_is_found_beside_a_compressed_file_or_its_name_is_told():
    common = {"events": 5, "analysis": ALEPH}
    with warnings.catch_warnings(action="error"):
        lundweights.generate(LEP, seed=1, yoda="a.yoda.gz", tally="a.npz", **common)
        lundweights.generate(LEP, seed=2, yoda="b.yoda.gz", tally="b.yoda.npz", **common)
    with pytest.warns(InputWarning, match=r"run\.tally: `merge` looks .* in run\.npz"):
        lundweights.generate(LEP, seed=3, yoda="run.yoda", tally="run.tally", **common)
    with pytest.warns(InputWarning, match=r"in all\.npz"):
        found = lundweights.merge(["a.yoda.gz", "b.yoda.gz"], yoda="all.yoda", tally="sum.npz")
    assert found["seeds"] == [1, 2]


def test_a_folder_of_definitions_wins_over_the_shipped_ones():
    content = yaml.safe_load((ROOT / "rivet_analyses" / f"{ALEPH}.yaml").read_text("utf-8"))
    content["histograms"] = {"d18-x01-y01": content["histograms"]["d18-x01-y01"] | {"scale": 7}}
    Path("mine").mkdir()
    Path("mine", f"{ALEPH}.yaml").write_text(yaml.safe_dump(content))
    run("a", 1, 20, definitions="mine", hepmc="a.hepmc")
    lundweights.analyse("a.hepmc", analysis=ALEPH, yoda="b.yoda", definitions="mine")
    lundweights.merge("a.yoda", yoda="c.yoda", definitions="mine")
    for name in "abc":
        found = read_yoda(Path(f"{name}.yoda"))
        (histogram,) = map(found.estimate, found.histogram_names())
        # Each point of this histogram stands for a bin of width 2.
        assert 2 * histogram.value.sum() == pytest.approx(7, rel=1e-5)
    with pytest.raises(InputError, match="no folder 'other'"):
        run("d", 1, definitions="other")
