"""The first promise: what a released version took and gave, this one does too."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, LEP, our_records, plain, plain_records, read_csv, snakemake, start
from surface import interface, results_of

import lundweights
from lundweights import InputWarning
from lundweights.formats.yoda.reader import read_yoda

ALEPH = "ALEPH_1996_I428072"
RELEASES = {
    path.stem: json.loads(path.read_text()) for path in sorted((DATA / "releases").glob("*.json"))
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
def test_each_releases_calls_give_all_that_they_gave(cli):
    def run(words):
        if words[0] == "snakemake":
            snakemake(".", *words[1:])
        else:
            code, _, err = cli(*words[1:])
            assert code == 0, err

    calls = dict.fromkeys(call for release in RELEASES.values() for call in release["calls"])
    now = interface() | results_of(calls, run)
    lost = {
        f"{release}: {name}": sorted(set(parts) - set(now.get(name, ()))) if name in now else "all"
        for release, stored in RELEASES.items()
        for name, parts in stored["surface"].items()
        if name not in now or not set(parts) <= set(now[name])
    }
    assert not lost, json.dumps(lost)
    # A script may take a table's columns by their places.
    for stored in RELEASES.values():
        for name in (name for name in stored["surface"] if name.endswith(".csv")):
            assert now[name][: len(stored["surface"][name])] == stored["surface"][name], name


def test_a_subrun_that_the_card_lacks_has_no_effect():
    with pytest.warns(InputWarning, match="Main:subrun has no effect"):
        run = start(settings=["Main:subrun = 1"])
    assert np.array_equal(our_records(run, 2), plain_records(plain(LEP, [], 1), 2))


def test_a_variation_may_take_the_name_of_a_stored_shower_weight():
    shower = ["UncertaintyBands:doVariations = on", "UncertaintyBands:List = {up fsr:muRfac=2}"]
    lundweights.generate(LEP, events=5, seed=1, settings=shower, breaks="a.parquet")
    with pytest.warns(InputWarning, match=r"called 'up\.shower' here"):
        lundweights.reweight("a.parquet", vary="up aLund=0.8", weights="w.csv")
    rows, expected = read_csv("w.csv"), lundweights.load_sample("a.parquet").weights(aLund=0.8)
    assert [float(row["up"]) for row in rows] == pytest.approx(expected)
    assert all(row["up.shower"] != row["up"] for row in rows)


@pytest.mark.parametrize("name", ["irregular", "NTrials", "UserHook"])
def test_a_name_that_other_programs_pass_over_fills_our_histograms(name):
    arguments = {"events": 20, "seed": 1, "analysis": ALEPH, "yoda": "a.yoda"}
    with pytest.warns(InputWarning, match="Rename it if you use"):
        lundweights.generate(LEP, vary=[f"{name} aLund=0.6", "same aLund=0.6"], **arguments)
    yoda = read_yoda(Path("a.yoda"))
    own, same = (yoda.estimate(f"{ALEPH}/d18-x01-y01", each).value for each in (name, "same"))
    assert own.any() and np.array_equal(own, same)
