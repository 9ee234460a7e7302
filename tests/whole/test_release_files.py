"""The second promise: the files and folders of earlier releases give what they gave then."""

import gzip
import json
import lzma
import tarfile
from pathlib import Path

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import uproot
from helpers import DATA, built_plugin, plain, plugin_lines, read_csv, snakemake

import lundweights

pytestmark = pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
OLD = DATA / "releases" / "0.3.0"
CARD, BREAKS, RECORD = OLD / "run.cmnd", OLD / "breaks.parquet", OLD / "run.record.gz"
HEAVY = DATA / "v2" / "heavy_breaks.parquet"
THEN = json.loads(gzip.decompress((OLD / "sample.json.gz").read_bytes()))
EVENTS = 12
METHODS = "exact", "linear", "quadratic"
POINT = {"aLund": 0.72, "rFactB": 1.056, "ptSigma": 0.32, "rho": 0.2}
EVERY_RULE = """
events: 200
chunk_events: 100
outdir: out
studies:
  rFactB:
    card: pythia_cards/lhcb.cmnd
    analysis: LHCB_2017_I1509507
    histogram: d01-x01-y02
    methods: [exact, linear]
    variations: [{rFactB: 0.657}]
lund_function: rFactB
timing: rFactB
timing_events: 10
pools:
  lhcb: {studies: [rFactB], baselines: 2}
"""


def assert_same_columns(now, then, tolerance=1e-8):
    assert list(now) == list(then)
    for name in then:
        np.testing.assert_allclose(now[name], then[name], tolerance, tolerance, err_msg=name)


def unpack(archive, folder="."):
    with tarfile.open(archive) as opened:
        opened.extractall(folder, filter="data")


@pytest.mark.parametrize(
    ("stored", "variations", "weights"),
    [
        (BREAKS, "variations.cmnd", "weights.parquet"),
        (RECORD, "variations.cmnd", "weights.parquet"),
        (HEAVY, "heavy_variations.cmnd", "heavy_weights.parquet"),
    ],
)
def test_stored_draws_give_the_weights_that_they_gave(cli, stored, variations, weights):
    words = "--variations", OLD / variations, "--method", ",".join(METHODS)
    code, _, err = cli("reweight", stored, *words, "--weights", "now.parquet")
    assert code == 0, err
    assert_same_columns(pd.read_parquet("now.parquet"), pd.read_parquet(OLD / weights))


@pytest.mark.parametrize("stored", [BREAKS, RECORD])
def test_stored_draws_give_the_gradients_and_the_weights_of_jets_that_they_gave(stored):
    sample = lundweights.load_sample(stored)
    assert_same_columns(sample.gradients(), THEN["gradients"], 1e-6)
    assert_same_columns(sample.gradients(**POINT), THEN["gradients at the point"], 1e-6)
    jets = np.arange(EVENTS), np.linspace(-1, 1, EVENTS), np.linspace(-3, 3, EVENTS)
    weights = {method: sample.jet_weights(*jets, method=method, **POINT) for method in METHODS}
    assert_same_columns(weights, THEN["jet weights"])


def test_switched_parameters_have_the_gradients_that_they_had():
    assert_same_columns(lundweights.load_sample(HEAVY).gradients(), THEN["heavy gradients"], 1e-6)


def test_the_whole_record_becomes_the_breaks_file_of_its_events():
    lundweights.reweight(RECORD, to_breaks="now.parquet")
    assert pq.read_table("now.parquet").equals(pq.read_table(BREAKS))


def test_the_card_gives_the_draws_that_it_gave():
    built_plugin()
    lundweights.generate(CARD, events=EVENTS, breaks="now.parquet", directions=True)
    then = pq.read_table(BREAKS)
    assert pq.read_table("now.parquet", columns=then.column_names).equals(then)


@pytest.mark.parametrize("is_made_again", [False, True])
def test_the_plugins_table_gives_the_weights_that_it_gave(is_made_again):
    lines = [*plugin_lines(), "LundRecorder:table = weights.table"]
    if is_made_again:
        vary = ["mixed aLund=0.72 ptSigma=0.32 rho=0.2", "strange rho=0.24 method=linear"]
        vary.append("baryons xi=0.09 method=quadratic")
        lundweights.plugin(".", card=CARD, vary=vary, events=20)
    else:
        Path("weights.table").write_bytes(lzma.decompress((OLD / "weights.table.xz").read_bytes()))
    pythia, rows = plain(CARD, lines, 1), []
    for _ in range(EVENTS):
        assert pythia.next()
        rows.append(pythia.infoPython().weightValueVector())
    now = dict(zip(pythia.infoPython().weightNameVector(), np.transpose(rows), strict=True))
    assert_same_columns(now, THEN["table"], 1e-6)


def test_the_friend_tree_has_the_branches_that_it_had():
    built_plugin()
    unpack(OLD / "project.tar.gz")
    card = "pythia_cards/top_pairs.cmnd"
    lundweights.generate(card, events=30, seed=1, breaks="top.parquet", directions=True)
    lundweights.reweight(
        "top.parquet",
        vary=["b-tag rFactB=1.056", "mixed aLund=0.7 ptSigma=0.33 rho=0.21"],
        method="exact,linear",
        root_in=DATA / "delphes" / "top_pairs_seed1_30.root",
        root="now.root",
        jets="Jet",
    )
    with uproot.open("now.root") as now, uproot.open(OLD / "friend.root") as then:
        trees = now["LundWeights"], then["LundWeights"]
        assert trees[0].typenames() == trees[1].typenames()
        flat = [{each.name: ak.ravel(each.array()).to_numpy() for each in tree} for tree in trees]
        about, old_about = (json.loads(file["LundWeightsInfo"]) for file in (now, then))
    assert_same_columns(*flat)
    assert about["branches"] == old_about["branches"]
    assert about["summary"].keys() >= old_about["summary"].keys()


@pytest.mark.slow
def test_a_tune_goes_on_from_its_stored_steps(project):
    unpack(OLD / "tune.tar.gz", project)
    state = project / "out/tunes/small/steps/0.json"
    then = json.loads(state.read_text())["fit"]
    words = "--configfile", OLD / "tune.yaml", "--allowed-rules"
    snakemake(project, *words, "tune_report", "--", "out/tunes/small/summary.json")
    summary = json.loads((project / "out/tunes/small/summary.json").read_text())
    assert summary["parameters"]["rFactB"]["value"] == pytest.approx(then["point"]["rFactB"])
    state.unlink()
    snakemake(project, *words, "fit_tune", "--", state.relative_to(project))
    now = json.loads(state.read_text())["fit"]
    assert now["point"] == pytest.approx(then["point"], rel=1e-4)
    for key in ("covariance", "prediction"):
        np.testing.assert_allclose(now[key], then[key], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["0.2.0", "0.3.0"])
def test_the_folder_that_a_release_laid_out_still_runs(release):
    unpack(DATA / "releases" / release / "project.tar.gz")
    Path("my.yaml").write_text(EVERY_RULE)
    snakemake(".", "all", "pooled", "--configfile", "my.yaml")
    assert [row["method"] for row in read_csv("out/tables/closure.csv")] == ["exact", "linear"]
    for made in ("pooled.html", "figures/timing.pdf", "figures/lund_function.pdf"):
        assert Path("out", made).is_file()

    snakemake(".", "--configfile", DATA / "small.yaml", "--config", "keep_events=true")
    assert list(Path("results/small/events").glob("*/0.parquet"))

    with tarfile.open(OLD / "tune.tar.gz") as archive:
        archive.extract("data.yoda.gz", filter="data")
    snakemake(".", "out/tunes/small/summary.json", "--configfile", OLD / "tune.yaml")
    assert "rFactB" in json.loads(Path("out/tunes/small/summary.json").read_text())["parameters"]
