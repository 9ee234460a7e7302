"""Weights of single jets: what is stored for them, and what they give.

test_shift_closure.py compares them with explicit runs.
"""

import gc
import math
from pathlib import Path

import awkward as ak
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot
from helpers import (
    BARE,
    DATA,
    LEP,
    LHCB,
    ROOT,
    built_plugin,
    plain,
    plain_records,
    plugin_lines,
    read_csv,
    snakemake,
    z_events,
)

import lundweights
from lundweights import InputError
from lundweights.families.z.draws import ZDraws
from lundweights.formats.hepmc.reader import read_hepmc
from lundweights.generator.setup import plugins
from lundweights.samples.stored import StoredSample

pytestmark = pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
TOP = ROOT / "pythia_cards" / "top_pairs.cmnd"
DELPHES = DATA / "delphes" / "top_pairs_seed1_30.root"
JUNCTIONS = ["PartonLevel:MPI = on", "ColourReconnection:mode = 1", "BeamRemnants:remnantMode = 1"]
POINT = {"aLund": 0.6, "ptSigma": 0.32, "rho": 0.25}


@pytest.fixture(scope="module")
def top(tmp_path_factory):
    """The breaks of the events in the Delphes file."""
    built_plugin()
    path = tmp_path_factory.mktemp("top") / "top.parquet"
    lundweights.generate(TOP, events=30, seed=1, breaks=path, directions=True)
    return path


def all_breaks(path):
    (read,) = StoredSample(path).read(with_directions=True)
    return read.stored


def test_directions_change_nothing_else_and_stay_small(top):
    lundweights.generate(TOP, events=30, seed=1, breaks="plain.parquet")
    without = pq.read_table("plain.parquet")
    assert pq.read_table(top).select(without.column_names).equals(without)
    assert not any("step" in name for name in without.column_names)
    group = pq.ParquetFile(top).metadata.row_group(0)
    assert sum(group.column(i).total_compressed_size for i in range(group.num_columns)) < 30 * 12e3


def test_the_users_own_pythia_records_the_same_steps():
    lines = [*JUNCTIONS, *plugin_lines(), "LundRecorder:directions = on"]
    recorded = plain_records(plain(LHCB, lines, 1), 20)
    assert np.array_equal(recorded, plain_records(plain(LHCB, JUNCTIONS, 1), 20))
    gc.collect()
    lundweights.reweight("run.record", to_breaks="theirs.parquet")
    arguments = {"events": 20, "seed": 1, "settings": JUNCTIONS, "directions": True}
    lundweights.generate(LHCB, breaks="ours.parquet", **arguments)
    assert pq.read_table("theirs.parquet").equals(pq.read_table("ours.parquet"))
    jets = np.arange(20), np.zeros(20), np.ones(20)
    ours, theirs = (lundweights.load_sample(name) for name in ("ours.parquet", "run.record"))
    assert np.array_equal(ours.jet_weights(*jets, **POINT), theirs.jet_weights(*jets, **POINT))


def test_the_kept_tries_are_those_that_made_the_hadrons():
    """Each hadron of an open string has a kept draw of z, but for its last two."""
    built_plugin()
    settings = ["HadronLevel:Decay = off"]
    lundweights.generate(LEP, events=300, seed=1, settings=settings, breaks="a", directions=True)
    stored = all_breaks("a")
    steps, (hadrons, strings, ministring) = stored.draws.directions, stored.census.T[:3]
    kept = np.add.reduceat((steps.z_draws * steps.is_kept).astype(int), steps.offsets[:-1])
    is_one = (strings == 1) & (ministring == 0)
    assert is_one.sum() > 150 and np.array_equal(kept[is_one], hadrons[is_one] - 2)
    assert np.mean(np.diff(stored.draws[ZDraws].offsets) > kept) > 0.2


@pytest.mark.parametrize("method", ["exact", "linear", "quadratic"])
def test_an_infinite_reach_gives_the_events_weight(top, method):
    sample = lundweights.load_sample(top)
    axes = np.arange(30), np.zeros(30), np.zeros(30)
    point = {key: 0.97 * value + 0.003 for key, value in sample.baseline.items()}
    whole = sample.weights(method=method, **point)
    jets = sample.jet_weights(*axes, reach=math.inf, method=method, **point)
    np.testing.assert_allclose(jets, whole, rtol=1e-5, atol=1e-5)
    assert not np.allclose(sample.jet_weights(*axes, method=method, **point), whole, rtol=0.01)


def test_on_long_strings_r_b_counts_in_kept_tries_alone_while_a_counts_in_all(top):
    sample, axes = lundweights.load_sample(top), (np.arange(30), np.zeros(30), np.zeros(30))

    def step(**point):
        """This reach is finite, but takes in every draw."""
        return sample.jet_weights(*axes, reach=1e12, method="linear", **point) - 1

    expected = step(rFactB=1.0) + sample.weights(method="linear", aLund=0.5) - 1
    np.testing.assert_allclose(step(rFactB=1.0, aLund=0.5), expected, atol=1e-7)
    draws = all_breaks(top).draws
    steps, own = draws.directions, draws[ZDraws]
    is_discarded = np.repeat(steps.is_kept == 0, steps.z_draws)
    has_discarded = np.logical_or.reduceat(is_discarded & (abs(own.id_old) == 5), own.offsets[:-1])
    differs = ~np.isclose(step(rFactB=1.0), sample.weights(method="linear", rFactB=1.0) - 1)
    assert has_discarded.any() and (differs == has_discarded).all()


def hemispheres(path, **arguments):
    """Generate d dbar along x, and return the number of hadrons in the jet that goes forward."""
    card = z_events([""] * 6000, [1] * 6000)
    lundweights.generate(card, events=6000, settings=BARE, hepmc=path, **arguments)
    counts = []
    for _, batch, _ in read_hepmc(Path(path)):
        is_forward = (batch.status == 1) & (np.hypot(batch.py, batch.pz) < 0.4 * batch.px)
        counts.append(np.bincount(batch.event_index()[is_forward], minlength=len(batch)))
    return np.concatenate(counts).astype(float)


@pytest.fixture(scope="module")
def forward(tmp_path_factory):
    """A sample, and the number of hadrons in its jet along x."""
    built_plugin()
    folder = tmp_path_factory.mktemp("forward")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        counts = hemispheres("a.hepmc", seed=1, breaks="a.parquet", directions=True)
    return lundweights.load_sample(folder / "a.parquet"), counts


ALONG_X = {"rapidity": np.zeros(6000), "phi": np.zeros(6000)}


def test_the_verdict_sees_what_the_reach_leaves_out(forward):
    sample, counts = forward
    # Seen from the side, the forward hadrons come from draws that are mostly out of reach.
    aside = ALONG_X | {"phi": np.full(6000, 1.6)}
    for bins in (None, [0, 3, 5, 7, 20]):
        found = sample.shift(counts, bins=bins, **aside, reach=1, aLund=0.4)
        assert found.verdict != "ok" and "beyond the reach" in found.advice
        assert sample.shift(counts, bins=bins, **aside, reach=math.inf, aLund=0.4).verdict == "ok"


def test_one_jet_given_many_times_is_too_few(forward):
    sample, counts = forward
    rows = np.repeat(np.arange(50), 10)
    found = sample.shift(counts[rows], rows, rapidity=0.0 * rows, phi=0.0 * rows, aLund=0.6)
    assert found.verdict == "too few events"


def test_flat_and_awkward_jets_in_any_order_give_the_same(top):
    sample = lundweights.load_sample(top)
    flat = sample.jet_weights([7, 7, 2, 29], [0.1, -1, 2, 0], [3, -3, 9, 0], **POINT)
    assert isinstance(flat, np.ndarray) and len(set(flat)) == 4
    rapidity, phi = (
        ak.Array([[0], [], [0.1, -1], [2]]),
        ak.Array([[0], [], [3, -3], [9 - math.tau]]),
    )
    nested = sample.jet_weights([29, 0, 7, 2], rapidity, phi, **POINT)
    assert ak.num(nested).tolist() == [1, 0, 2, 1]
    np.testing.assert_allclose(ak.flatten(nested), flat[[3, 0, 1, 2]])
    masked = sample.jet_weights([29, 0, 7, 2], rapidity.mask[rapidity != 0.1], phi, **POINT)
    assert masked.tolist() == [[flat[3]], [], [None, flat[1]], [nested[3, 0]]]
    rows = np.ma.array([7, -1, 2], mask=[False, True, False])
    some = sample.jet_weights(rows, [0.1, 0, 2], [3, 0, 9], **POINT)
    assert some.tolist() == [flat[0], None, flat[2]]
    assert sample.jet_weights(7, [0.1], np.array(3), **POINT) == pytest.approx(flat[:1])
    assert len(sample.jet_weights([], [], [], **POINT)) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([30], [0], [0]), "has the row 30"),
        (([0.5], [0], [0]), "flat array of rows"),
        (([0, 1], [0, 1, 2], [0, 1]), "the same jets"),
        (([0], [math.nan], [0]), "is nan"),
        (([0], [0], [0], -1), "radius must be positive"),
        (([0], [0], [0], 0.4, 0.5), "reach at least 1"),
    ],
)
def test_bad_jets_are_refused(top, arguments, message):
    with pytest.raises(InputError, match=message):
        lundweights.load_sample(top).jet_weights(*arguments, **POINT)


def test_a_file_without_directions_is_refused_with_the_option(monkeypatch):
    with pytest.raises(InputError, match=r"no directions.* --directions"):
        lundweights.load_sample(DATA / "v2" / "breaks.parquet").jet_weights([0], [0], [0], rho=0.2)
    with pytest.raises(InputError, match="Give --breaks"):
        lundweights.generate(LEP, events=1, seed=1, directions=True)
    plain_records(plain(LEP, plugin_lines(), 1), 2)
    gc.collect()
    with pytest.raises(InputError, match="LundRecorder:directions = on"):
        lundweights.load_sample("run.record").shift([1, 2], rapidity=[0, 0], phi=[0, 0], rho=0.2)
    monkeypatch.setenv(plugins.VARIABLE, "off")
    with pytest.raises(InputError, match="need the compiled plugin"):
        lundweights.generate(LEP, events=1, seed=1, breaks="a.parquet", directions=True)


def test_steps_that_point_past_their_draws_are_refused(top):
    table = pq.read_table(top)
    wrong = pa.array([b"\xff" * len(each) for each in table["step_places"].to_pylist()])
    place = table.column_names.index("step_places")
    pq.write_table(table.set_column(place, "step_places", wrong), "a.parquet")
    with pytest.raises(InputError, match="directions do not match"):
        lundweights.load_sample("a.parquet").jet_weights([0], [0], [0], rho=0.2)


def test_each_of_delphes_jets_gets_its_weight(top, cli):
    words = ["reweight", top, "--vary", "rb rFactB=1.056", "--vary", "a aLund=0.6 method=linear"]
    words += ["--root-in", DELPHES, "--root", "w.root", "--jets"]
    code, out, _ = cli(*words, "Jet")
    assert code == 0 and "jets each have a weight of their own" in out
    friend = uproot.open("w.root")["LundWeights"].arrays()
    jets = uproot.open(DELPHES)["Delphes"].arrays(["Jet.Eta", "Jet.Phi"])
    sample, axes = lundweights.load_sample(top), (jets["Jet.Eta"], jets["Jet.Phi"])
    assert (
        friend["rb_jet"].tolist()
        == sample.jet_weights(friend.sample_row, *axes, rFactB=1.056).tolist()
    )
    linear = sample.jet_weights(friend.sample_row, *axes, method="linear", aLund=0.6)
    assert ak.all(abs(friend["a_jet"] - linear) < 1e-9) and ak.std(linear) > 0.05
    assert np.allclose(friend["rb"], sample.weights(rFactB=1.056)[friend.sample_row])
    code, _, err = cli(*words, "FatJet")
    assert code == 2 and "--jets can be: Jet" in err


@pytest.mark.slow
def test_the_workflow_shows_them_beside_whole_events(project):
    built_plugin()
    (project / "jets.yaml").write_text(
        "events: 240\nchunk_events: 120\nhepmc_events: 1\noutdir: out\nstudies:\n  dijets:\n"
        "    card: pythia_cards/dijets.cmnd\n    analysis: MC_STRING_JETS\n"
        "    histogram: n_charged\n    methods: [linear, linear_jet]\n"
        "    variations: [{aLund: 0.3}]\n"
    )
    snakemake(project, "--cores", "2", "--configfile", "jets.yaml", "--", "out/tables/shifts.csv")
    event, jet = read_csv(project / "out" / "tables" / "shifts.csv")
    assert (event["method"], jet["method"]) == ("linear", "linear_jet")
    assert int(jet["events"]) > 1.5 * int(event["events"])
    assert float(jet["neff_fraction"]) > 1.5 * float(event["neff_fraction"])
