"""Runs that are made apart, and judged together."""

import json
import shutil
from pathlib import Path

import pytest
import yaml
from helpers import ALEPH, LEP, ROOT

import lundweights
from lundweights import InputError
from lundweights.formats.yoda_reader import read_yoda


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


def test_tallies_that_do_not_belong_together_are_refused():
    def refused(other, message):
        with pytest.raises(InputError, match=message):
            lundweights.merge(["a.yoda", f"{other}.yoda"], yoda="all.yoda", summary="all.json")
        assert not list(Path().glob("*all*"))

    run("a", 1, 20)
    run("point", 2, 20, vary="up aLund=0.75")
    refused("point", "point.npz: differs from a.npz in its variations")
    run("baseline", 3, 30, settings="StringZ:bLund = 0.9")
    refused("baseline", "in its baseline")
    run("b", 4, 30)
    shutil.copy("a.npz", "b.npz")
    refused("b", "50 events, and their tallies 40")
    Path("b.npz").unlink()
    refused("b", "b.npz: no such tally")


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
        assert histogram.value @ histogram.width == pytest.approx(7, rel=1e-5)
    with pytest.raises(InputError, match="no folder 'other'"):
        run("d", 1, definitions="other")
