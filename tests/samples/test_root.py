"""The friend tree: for a file of the real Delphes, and for other ntuples."""

import gzip
import json
import re
from pathlib import Path

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import uproot
from helpers import BARE, DATA, LEP, ROOT, start

import lundweights
from lundweights import InputError
from lundweights.formats.root.branches import SUMS
from lundweights.formats.root.friend_tree import branch_names
from lundweights.formats.root.reader import RootInput

DELPHES = DATA / "delphes" / "top_pairs_seed1_30.root"
VARY = "a aLund=0.6, b-tag rFactB=0.8"
PARTICLES = "px=px py=py status=status"


def friend(path="w.root"):
    return uproot.open(path)["LundWeights"].arrays(library="np")


def test_each_entry_of_delphes_gets_the_weights_of_its_event(cli):
    card = ROOT / "pythia_cards" / "top_pairs.cmnd"
    lundweights.generate(card, events=7, seed=2, breaks="other.parquet")
    lundweights.generate(card, events=35, seed=1, breaks="top.parquet")
    words = "--vary", VARY, "--method", "exact,linear", "--root-in", DELPHES, "--root", "w.root"
    code, out, _ = cli("reweight", "other.parquet", "top.parquet", *words, "--weights", "w.csv")
    found, table = friend(), pd.read_csv("w.csv").iloc[7:37]
    assert code == 0 and "All 30 entries" in out and "b-tag.linear as b_tag_linear" in out
    assert list(found) == ["sample_row", *(re.sub(r"\W", "_", name) for name in table)]
    np.testing.assert_allclose(np.transpose(list(found.values()))[:, 1:], table, rtol=1e-12)
    assert found["sample_row"].tolist() == list(range(7, 37))
    about = json.loads(uproot.open("w.root")["LundWeightsInfo"])
    assert about["format_version"] == 1 and about["summary"]["events"] == 42
    assert about["branches"]["a.linear"] == "a_linear"
    with pytest.raises(InputError, match=r"30\.root: entry 0 matches no stored event"):
        lundweights.reweight("other.parquet", vary=VARY, root_in=DELPHES, root="no.root")
    assert not list(Path().glob("*no.root*"))


def particles(seed, events):
    """Store a chunk's breaks, and return its particles as single-precision lists."""
    lundweights.generate(LEP, settings=BARE, events=events, seed=seed, breaks=f"{seed}.parquet")
    parts = []
    for batch in start(settings=BARE, seed=seed).batches(events):
        columns = {"px": batch.px.astype("f4"), "py": batch.py.astype("f4"), "status": batch.status}
        parts.append(ak.unflatten(ak.zip(columns), np.diff(batch.offsets)))
    return ak.concatenate(parts)


def write(path, tree="ntuple", make="mktree", **branches):
    with uproot.update(path) if Path(path).exists() else uproot.recreate(path) as file:
        kinds = {name: ak.Array(array).type.content for name, array in branches.items()}
        getattr(file, make)(tree, kinds if make == "mktree" else ak.Array(branches).layout.form)
        if len(next(iter(branches.values()))):
            file[tree].extend(branches)


def sums(events):
    final = events[events.status == 1]
    terms = np.hypot(final.px, final.py), abs(final.px), abs(final.py)
    return [ak.sum(term, axis=1) for term in terms]


def as_particles(events):
    return {name: events[name] for name in events.fields}


def as_final_pt_and_phi(events):
    final = events[events.status == 1]
    return {"t": 1000 * np.hypot(final.px, final.py), "f": np.arctan2(final.py, final.px)}


@pytest.mark.parametrize(
    ("branches", "columns"),
    [
        (PARTICLES, as_particles),
        ("PT = t, phi=f unit=MeV", as_final_pt_and_phi),
        ("scalar_pt=t scalar_px=x scalar_py=y", lambda e: dict(zip("txy", sums(e), strict=True))),
    ],
)
@pytest.mark.parametrize("make", ["mktree", "mkrntuple"])
def test_chunks_with_one_numbering_shuffled_and_filtered_into_files(branches, columns, make):
    events = ak.concatenate([particles(1, 900), particles(2, 700)])
    rows = np.random.default_rng(1).permutation(1600)[:1300]
    for name, own in {"a": rows[:1100], "empty": rows[:0], "b:1": rows[1100:]}.items():
        write(Path(f"{name}.root"), make=make, **columns(events[own]))
    files = {"root_in": ["a.root", "empty.root", "b:1.root"], "root": "w.root"}
    stored = ["1.parquet", "2.parquet"]
    lundweights.reweight(stored, vary="a aLund=0.5", root_branches=branches, **files)
    found, sample = friend(), lundweights.load_sample(stored)
    assert np.array_equal(found["sample_row"], rows)
    assert np.array_equal(sample.locate(*sums(events[rows])), rows)
    assert np.array_equal(found["event"], sample.event_numbers[rows])
    assert np.array_equal(found["seed"], sample.seeds[rows])
    np.testing.assert_allclose(found["a"], sample.weights(aLund=0.5)[rows], rtol=1e-12)


@pytest.mark.parametrize("make", ["mktree", "mkrntuple"])
def test_a_large_basket_is_unpacked_about_once(make, monkeypatch):
    table = np.random.default_rng(1).random((23_456, 3))
    with uproot.recreate("a.root") as file:
        columns = ak.Array(dict(zip(SUMS, table.T.copy(), strict=True)))
        kinds = dict.fromkeys(SUMS, float) if make == "mktree" else columns.layout.form
        getattr(file, make)("ntuple", kinds)
        for part in np.split(table, [10, 1000, 12_345]):
            file["ntuple"].extend(dict(zip(SUMS, part.T.copy(), strict=True)))
    reads, kind = [], type(uproot.open("a.root")["ntuple"][SUMS[0]])
    read = kind.array
    monkeypatch.setattr(kind, "array", lambda self, **at: reads.append(at) or read(self, **at))
    pieces = list(RootInput(Path("a.root"), None, None).sums())
    assert np.array_equal(np.concatenate(pieces), table)
    assert len(pieces) == 24 and len(reads) == 3 * len(SUMS)


def test_an_entry_with_no_match_or_with_two_is_named():
    events = particles(1, 1200)
    smeared = events.px * np.where(np.arange(1200) == 1100, 1.001, 1)
    write("a.root", **as_particles(events) | {"px": smeared})
    files = {"root_in": "a.root", "root": "w.root", "root_branches": PARTICLES}
    with pytest.raises(InputError, match=r"a\.root: entry 1100 matches no stored event"):
        lundweights.reweight("1.parquet", vary="a aLund=0.5", **files)
    # The same events again, as if from another run.
    table = pq.read_table("1.parquet")
    about = json.loads(table.schema.metadata[b"lundweights"]) | {"seed": 2, "format_version": 2}
    pq.write_table(table.replace_schema_metadata({"lundweights": json.dumps(about)}), "2.parquet")
    with pytest.raises(InputError, match=r"entry 0 matches 2 stored events, in the rows"):
        lundweights.reweight(["1.parquet", "2.parquet"], vary="a aLund=0.5", **files)
    with pytest.raises(InputError, match="position 1 matches no"):
        lundweights.load_sample("1.parquet").locate(
            *(np.append(s[0], np.nan) for s in sums(events))
        )
    assert not Path("w.root").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"root_branches": None}, "neither Delphes' nor EDM4hep's.*--root-branches"),
        ({"root_branches": "px=px"}, "does not say where"),
        ({"root_branches": "px=px py=py unit=TeV"}, "does not say where"),
        ({"root_branches": "px=px py=pY"}, "no branch 'pY'. Did you mean py"),
        ({"root_branches": "px=px py=npx"}, "'npx' must hold a number for each particle"),
        ({"root_branches": "scalar_pt=px scalar_px=px scalar_py=py"}, "one number an entry"),
        ({"root_tree": "Events"}, "no tree 'Events'.*one of ntuple"),
        ({"root_in": "cut.root"}, r"cut\.root: damaged, or not a ROOT file"),
        ({"root_in": "1.parquet"}, "not a ROOT file. It is a breaks file"),
        ({"root_in": "none.root"}, "no such file"),
        ({"root_in": ["a.root", "./a.root"]}, "named twice"),
        ({"root": "a.root"}, "also an input"),
        ({"root": "w.root.gz"}, r"Leave \.gz out"),
        ({"root_in": "a.root:Events"}, "no tree 'Events'"),
        ({"root_in": "none.root:ntuple"}, r"none\.root: cannot be read"),
        ({"root_in": "b*.root"}, "none that matches"),
        ({"root_in": ["a.root", "a.root:ntuple"]}, "named twice"),
        ({"root": "-"}, "cannot be written to a pipe"),
        ({"root": None}, "go together"),
        ({"breaks": DATA / "v1" / "breaks.parquet"}, "only one of the three sums"),
    ],
)
def test_what_cannot_be_joined_is_refused(arguments, message):
    write("a.root", **as_particles(particles(1, 20)))
    Path("cut.root").write_bytes(DELPHES.read_bytes()[:100_000])
    usual = {
        "breaks": "1.parquet",
        "root_in": "a.root",
        "root": "w.root",
        "root_branches": PARTICLES,
    }
    with pytest.raises(InputError, match=message):
        lundweights.reweight(vary="a aLund=0.5", **usual | arguments)
    assert not list(Path().glob("*w.root*"))


def matched_rows(cli, *words):
    code, _, err = cli("reweight", *words, "--vary", "a aLund=0.5", "--root", "w.root")
    assert code == 0, err
    return friend()["sample_row"].tolist()


def test_trees_are_named_as_for_uproot(cli):
    events = particles(1, 4)
    for row, (file, tree) in enumerate([("a2", "t"), ("a1", "t"), ("b", "t"), ("b", "dir/u")]):
        columns = zip(("scalar_pt", "scalar_px", "scalar_py"), sums(events[[row]]), strict=True)
        write(f"{file}.root", tree, **dict(columns))
    Path("packed").write_bytes(gzip.compress(Path("a2.root").read_bytes()))
    for words, rows in [
        ("1.parquet --root-in a1.root a2.root --root-in b.root:t", [1, 0, 2]),
        ("--root-in=a2.root a1.root 1.parquet", [0, 1]),
        ("1.parquet --root-in b.root:/dir/u b.root:t;1 packed", [3, 2, 0]),
        ("1.parquet --root-in a*.root:t", [1, 0]),
        ("1.parquet --root-in b.root:dir/u a?.root --root-tree t", [3, 1, 0]),
    ]:
        assert matched_rows(cli, *words.split()) == rows
    names = {"b.root": "dir/u", "a*.root": "t"}
    made = lundweights.reweight("1.parquet", vary="a aLund=0.5", root_in=names, root="w.root")
    assert friend()["sample_row"].tolist() == [3, 1, 0]
    assert "in this order: b.root, a1.root, a2.root" in repr(made)
    with pytest.raises(InputError, match=r"w\.root: this is a friend tree"):
        lundweights.reweight("1.parquet", vary="a aLund=0.5", root_in="[aw]*.root", root="w.root")


@pytest.mark.parametrize(
    ("make", "name", "words"),
    [
        ("mktree", "Particle.{}", []),
        ("mkrntuple", "Particle_{}", []),
        ("mktree", "Gen.{}", ["--root-branches", "px=Gen.Px py=Gen.Py status=Gen.Status"]),
        ("mktree", "{}s", ["--root-branches", "px=Pxs py=Pys status=Statuss pileup=IsPUs"]),
    ],
)
def test_particles_of_pile_up_are_left_out(cli, make, name, words):
    events = particles(1, 3)
    own, piled = (ak.with_field(e, mark, "pu") for e, mark in ((events, 0), (events[::-1], 1)))
    mixed = ak.concatenate([own, piled], axis=1)
    fields = {"Px": "px", "Py": "py", "Status": "status", "IsPU": "pu"}
    write("a.root", "Delphes", make, **{name.format(key): mixed[f] for key, f in fields.items()})
    assert matched_rows(cli, "1.parquet", "--root-in", "a.root", *words) == [0, 1, 2]


def test_an_rntuple_may_hold_particles_as_records(cli):
    events = particles(1, 3)
    momentum = ak.zip({"x": events.px, "y": events.py})
    records = ak.zip({"generatorStatus": events.status, "momentum": momentum})
    write("a.root", "events", "mkrntuple", MCParticles=records)
    assert matched_rows(cli, "1.parquet", "--root-in", "a.root") == [0, 1, 2]
    files = {"root_in": "a.root", "root": "w.root", "vary": "a aLund=0.5"}
    with pytest.raises(InputError, match="'MCParticles' must hold a number for each"):
        lundweights.reweight("1.parquet", root_branches="px=MCParticles py=MCParticles", **files)


@pytest.mark.parametrize("collection", ["MCParticles", "Particle"])
def test_edm4heps_branches_are_found(collection):
    events = particles(1, 20)
    names = {"px": "momentum.x", "py": "momentum.y", "status": "generatorStatus"}
    write("a.root", "events", **{f"{collection}.{names[role]}": events[role] for role in names})
    lundweights.reweight("1.parquet", vary="a aLund=0.5", root_in="a.root", root="w.root")
    assert friend()["sample_row"].tolist() == list(range(20))


def test_no_two_weights_share_a_branch():
    names = ["a.b", "a_b", "a-b", "1", "sample_row", "sample_row_", "µ"]
    expected = ["a_b_", "a_b", "a_b__", "_1", "sample_row__", "sample_row_", "_"]
    assert list(branch_names(names).values()) == expected
