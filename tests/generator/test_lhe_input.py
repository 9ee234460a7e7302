"""Weights beside those of an LHE file, and runs over all of one or over a part."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pyhepmc
import pytest
from helpers import (
    ALEPH,
    BARE,
    DATA,
    FAULTS,
    LEP,
    merging_card,
    plain,
    read_csv,
    rwgt,
    shared,
    snakemake,
    start,
    weights_of,
    z_events,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import lundweights
from lundweights import InputError, InputWarning, RunError
from lundweights.formats.hepmc.reader import read_hepmc
from lundweights.formats.yoda.reader import read_yoda
from lundweights.generator.weight_vector import WeightVector

CARD = FAULTS / "lhe_weights.cmnd"
NARROW = [0.7315, 2.8218, 0.1558]
SHOWER = ["UncertaintyBands:doVariations = on", "UncertaintyBands:List = {hi fsr:muRfac=0.5}"]
FILE = {"up": [3] * 3, "down": [1] * 3}


def in_hepmc(path):
    batches = list(read_hepmc(Path(path)))
    weights = np.concatenate([batch.weights for _, batch, _ in batches])
    return dict(zip(batches[0][0], weights.T, strict=True))


def lhe_numbers(path):
    """Return which of `z_events` a HepMC file holds."""
    text = b"".join(event.text for _, _, events in read_hepmc(Path(path)) for event in events)
    return [round(float(scale)) - 10 for scale in re.findall(rb"event_scale (\S+)", text)]


@pytest.mark.parametrize(
    ("file", "arguments", "expected"),
    [
        ("plain", {"vary": "narrow ptSigma=0.3"}, {"narrow": NARROW}),
        ("one_weight", {"vary": "narrow ptSigma=0.3"}, {"narrow": NARROW, "central": [2] * 3}),
        (
            "equal_weights",
            {"vary": "narrow ptSigma=0.3"},
            {"narrow": NARROW} | {name: [2] * 3 for name in "abcd"},
        ),
        (
            "four_weights",
            {"vary": "narrow ptSigma=0.3"},
            {"narrow": NARROW[:1], "a": [3], "b": [1], "c": [2.5], "d": [1.5]},
        ),
        ("weights", {}, FILE),
        (
            "weights",
            {"vary": "aLow aLund=0.55", "method": "pythia"},
            {"aLow": [1.7339, 1.6453, 3.2947]} | FILE,
        ),
        ("weights", {"settings": SHOWER}, {"hi": [1.4349, 0.6920, 1.0195]} | FILE),
    ],
)
def test_every_weight_under_its_name_in_every_output(file, arguments, expected):
    arguments = dict(arguments)
    lines = [f"Beams:LHEF = lhe_{file}.lhe", *arguments.pop("settings", [])]
    files = {"hepmc": "a.hepmc", "hepmc2": "b.hepmc", "breaks": "a.parquet", "yoda": "a.yoda"}
    summary = lundweights.generate(
        CARD, events="all", seed=1, settings=lines, analysis=ALEPH, **files, **arguments
    )
    lundweights.reweight("a.parquet", vary="narrow ptSigma=0.3", weights="w.csv")
    table, yoda = pd.read_csv("w.csv"), read_yoda(Path("a.yoda"))
    assert list(summary["weights"]) == list(in_hepmc("a.hepmc")) == ["Weight", *expected]
    for name, values in expected.items():
        found = [in_hepmc("a.hepmc")[name], in_hepmc("b.hepmc")[name]]
        if name != "aLow":
            found.append(table[name])
        np.testing.assert_allclose(found, [values] * len(found), atol=6e-5)
        assert summary["weights"][name]["mean"] == pytest.approx(np.mean(values), abs=6e-5)
        assert yoda.event_count(name)[0] == pytest.approx(sum(values), abs=2e-4)


def test_cross_sections_follow_the_files_weights_and_not_ours():
    files = {"hepmc": "a.hepmc", "yoda": "a.yoda", "analysis": ALEPH}
    lundweights.generate(CARD, events=3, seed=1, vary="a aLund=0.5", **files)
    lundweights.analyse("a.hepmc", analysis=ALEPH, yoda="b.yoda")
    with pyhepmc.open("a.hepmc") as file:
        event = list(file)[-1]
    for name, expected in {"Weight": 2, "a": 2, "up": 3, "down": 1}.items():
        in_yoda = [read_yoda(Path(f"{f}.yoda")).objects[False, "_XSEC", name].value for f in "ab"]
        assert [
            event.cross_section.xsec(event.weight_names.index(name)),
            *in_yoda,
        ] == pytest.approx([expected] * 3)


IDS = ["1001", "0", "Weight", "MUR2", "MUR2_MUF2", " a b ", "hi", "lundweights-narrow", "NTrials"]
OURS = ["n ptSigma=0.3 aLund=0.6", "f rho=0.25"]


@settings(max_examples=12)
@given(st.lists(st.sampled_from(IDS), unique=True), st.booleans(), st.randoms())
def test_our_weights_do_not_depend_on_which_others_exist(alone, ids, shower, random):
    values = {name: index + 0.5 for index, name in enumerate(ids)}
    # Nor does the order within an event count.
    tails = [rwgt(dict(random.sample(list(values.items()), len(ids)))) for _ in range(3)]
    card = z_events([rwgt(values), *tails])
    more = ["UncertaintyBands:List += {lo fsr:muRfac=2}"] if shower else []
    found = weights_of(start(card, [*SHOWER, *more], OURS, method="both"), 4)
    assert len(found) == len(alone) + shower + len(ids)
    for name, expected in alone.items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-9)
    np.testing.assert_allclose(
        np.ravel(list(found.values())[len(alone) + shower :]), np.repeat(list(values.values()), 4)
    )


@pytest.fixture
def alone():
    # Pythia showers in another way once it has any variation, so all runs have one.
    return weights_of(start(z_events([""] * 4), SHOWER, OURS, method="both"), 4)


def test_listed_weights_a_zero_nominal_and_bookkeeping():
    header = "<initrwgt>\n<weight id='up'/>\n<weight id='NTrials'/>\n</initrwgt>\n"
    card = z_events(["<weights>\n3 70\n</weights>\n"] * 3, [2, 0, -2], header)
    summary = lundweights.generate(
        card, events=3, seed=1, hepmc="a.hepmc", analysis=ALEPH, yoda="a.yoda"
    )
    found = {name: values.tolist() for name, values in in_hepmc("a.hepmc").items()}
    assert found == {"Weight": [2, 0, -2], "up": [3, 3, 3], "NTrials": [70, 70, 70]}
    assert summary["weights"]["NTrials"]["verdict"] == "not a variation"
    assert read_yoda(Path("a.yoda")).weights() == ["Weight", "up"]


def test_a_scale_variation_need_not_have_the_mean_1():
    card = z_events([rwgt({"up": 3})] * 200)
    assert lundweights.check(card, settings=BARE)["weights"]["up"]["verdict"] == "ok"


def test_a_name_that_the_file_has_is_refused():
    with pytest.raises(InputError, match=r"--vary.*'UP' is already used.*LHE"):
        start(CARD, vary="UP aLund=0.5")


def test_a_weight_that_comes_during_the_run_is_an_error():
    pythia = plain(z_events([rwgt({"new": 1})]), [], 1)
    vector = WeightVector(pythia, ["old"])
    assert pythia.next()
    with pytest.raises(RunError, match="'new' appeared or disappeared"):
        vector.read([])


def assert_plain_weights(card, lines, events):
    pythia, rows = plain(card, lines, 1), []
    while len(rows) < events:
        if pythia.next():
            info = pythia.infoPython()
            rows.append(dict(zip(info.weightNameVector(), info.weightValueVector(), strict=True)))
    ours = weights_of(start(card, lines, "s ptSigma=0.33"), events)
    theirs = pd.DataFrame(rows).drop(columns="fsr.murfac=0.5", errors="ignore")
    theirs = theirs[[name for name in theirs if not re.match(r"[fi]sr\.", name)]]
    np.testing.assert_allclose(pd.DataFrame(ours)[list(theirs)], theirs, rtol=1e-12)
    return theirs


def test_merging_weights_are_plain_pythias():
    theirs = assert_plain_weights(merging_card(), [], 30)
    assert len(theirs.columns) == 4 and (theirs["Weight"] == 0).any()
    assert (theirs.nunique() > 5).all()


MATCHING = {
    "madgraph_z_mlm": ["setMad = off", "qCut = 20", "nJetMax = 2"],
    "madgraph_z_fxfx": ["setMad = off", "doFxFx = on", "qCut = 25", "qCutME = 10", "nJetMax = 1"],
}


@pytest.mark.parametrize(
    "name", ["madgraph_jj", "madgraph_z_fxfx", "madgraph_z_mlm", "powheg_hvq", "powheg_w"]
)
def test_the_main_job_on_files_of_real_programs(name):
    path = shared(f"outside/{name}.lhe.gz")
    Path("my.cmnd").write_text(f"Beams:frameType = 4\nBeams:LHEF = {path}\n")
    assert_plain_weights("my.cmnd", SHOWER, 5)
    lines = (
        [f"JetMatching:{line}" for line in ["merge = on", *MATCHING[name]]]
        if name in MATCHING
        else []
    )
    vary, files = "v ptSigma=0.33 aLund=0.66", {"hepmc": "a.hepmc", "breaks": "a.parquet"}
    part = "0:6" if "hvq" in name else "10:40"
    lundweights.generate("my.cmnd", lhe_range=part, seed=1, settings=lines, vary=vary, **files)
    files = {"hepmc_in": "a.hepmc", "hepmc": "b.hepmc", "weights": "w.parquet"}
    lundweights.reweight("a.parquet", vary=f"again{vary[1:]}", **files)
    found, table = in_hepmc("b.hepmc"), pd.read_parquet("w.parquet")
    np.testing.assert_allclose(found["again"], found.pop("v"), rtol=1e-9)
    np.testing.assert_allclose(table[list(found)], pd.DataFrame(found), rtol=1e-9)


def test_a_file_of_release_0_1_0_serves_z_but_not_the_width():
    old, vary = DATA / "v1" / "lhe_breaks.parquet", ["a aLund=0.55", "s ptSigma=0.3"]
    with pytest.warns(InputWarning, match=r"0\.1\.0.*Generate the breaks again"):
        weights = lundweights.reweight(old, vary=vary, weights="w.csv")["weights"]
    assert weights["s"]["verdict"] == "unreliable" != weights["a"]["verdict"]
    right = weights_of(start(CARD, ["Beams:LHEF = lhe_one_weight.lhe"], vary), 3)
    np.testing.assert_allclose(pd.read_csv("w.csv")["a"], right["a"], rtol=1e-9)
    sample = lundweights.load_sample(old)
    with pytest.warns(InputWarning, match=r"0\.1\.0"):
        assert sample.diagnostics(ptSigma=0.3)["verdict"] == "unreliable"
    with pytest.warns(InputWarning, match=r"0\.1\.0"):
        sample.gradients()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"events": "all"}, range(6)),
        ({"settings": "Main:numberOfEvents = -1"}, range(6)),
        ({"settings": "Main:numberOfEvents = -1", "events": 2}, range(2)),
        ({"settings": "Beams:nSkipLHEFatInit = 4", "events": "all"}, range(4, 6)),
        ({"lhe_range": "1:4"}, range(1, 4)),
        ({"lhe_range": "3:6", "events": 2}, range(3, 5)),
    ],
)
def test_all_of_a_file_or_a_part(arguments, expected):
    lundweights.generate(z_events([""] * 6), seed=1, hepmc="a.hepmc", **arguments)
    assert lhe_numbers("a.hepmc") == list(expected)


@pytest.mark.parametrize(
    ("card", "arguments", "message"),
    [
        ("z.cmnd", {"events": 7}, "z.lhe has 6 events to read, not 7"),
        ("z.cmnd", {"lhe_range": "4:9"}, "z.lhe: has only 6 events"),
        ("z.cmnd", {"lhe_range": "4"}, "START:STOP"),
        ("z.cmnd", {"lhe_range": "4:4"}, "out of range"),
        ("z.cmnd", {"events": 1, "settings": "Beams:LHEF = y.lhe"}, "'y.lhe' was not found"),
        ("z.cmnd", {"events": 1, "hepmc": "z.lhe"}, "also an input"),
        (LEP, {"events": "all"}, "all those of an LHE file"),
    ],
)
def test_what_a_file_cannot_give_is_refused(card, arguments, message):
    z_events([""] * 6)
    with pytest.raises(InputError, match=message):
        lundweights.generate(card, seed=1, **arguments)


def test_a_proposed_pool_shares_no_event_and_keeps_the_files_weights(cli):
    card = z_events([rwgt({"up": 3})] * 300)
    plan = lundweights.propose(card, events="all", vary="b bLund=0.5", settings=BARE, baselines=2)
    first, second, last = (shlex.split(c)[1:] for c in plan["commands"] if c[0] != "#")
    for index, words in enumerate((first, second)):
        assert cli(*words, "--hepmc", f"{index}.hepmc")[0] == 0
    assert lhe_numbers("0.hepmc") + lhe_numbers("1.hepmc") == list(range(300))
    code, _, err = cli(*last, "--hepmc-in", "0.hepmc", "--hepmc", "new.hepmc")
    assert code == 0 and "shares LHE events" not in " ".join(err.split())
    for found in (pd.read_parquet("pooled.parquet"), in_hepmc("new.hepmc")):
        np.testing.assert_allclose(found["up"], 1.5 * found["Weight"])
        assert found["Weight"].std() > 0.1

    lundweights.generate(card, events=5, seed=1, settings=BARE, breaks="again.parquet")
    assert "shares LHE events" in cli("reweight", "again.parquet", *last[1:])[2]


@pytest.mark.slow
def test_the_workflow_splits_a_file(project):
    # An event's weight tells which it is, and so a sum of weights tells which were read.
    z_events([rwgt({"up": 3})] * 40, [2.0**n for n in range(40)], path=project / "z.lhe")
    (project / "my.yaml").write_text(
        f"events: all\nchunk_events: 20\nstudies:\n  s:\n    card: z.cmnd\n    analysis: {ALEPH}\n"
        "    histogram: d18-x01-y01\n    methods: [exact]\n    variations: [{aLund: 0.6}]\n"
        "pools:\n  p: {studies: [s], baselines: [{aLund: 0.68}, {aLund: 0.68}]}\n"
    )
    out = project / "results" / "default"
    targets = ["tables/weights.csv", "tables/pooled.csv", "bands/s/index.html"]
    snakemake(project, *(f"results/default/{each}" for each in targets), "--configfile", "my.yaml")

    def read(pattern):
        found = []
        for path in sorted(out.glob(f"chunks/{pattern}/*.npz")):
            total = round(np.load(path)["sums"][0, -1])
            found.append([n for n in range(40) if total >> n & 1])
        return found

    first, second = list(range(20)), list(range(20, 40))
    assert read("z_??????") == [first, second]
    assert read("*.half") == read("p.pool") == [first] and read("*.explicit") == [second]
    rows = read_csv(out / "tables" / "weights.csv")
    assert [(row["variation"], row["method"]) for row in rows][1:] == [("up", "LHE")]
    output = snakemake(project, "--configfile", "my.yaml", "--config", "events=41", ok=False)
    assert "z.lhe has 40 events to read, not 41" in output
