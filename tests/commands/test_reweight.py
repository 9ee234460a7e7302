"""The breaks file, reweighting after the fact, and the Python API."""

import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import awkward as ak
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pyhepmc
import pytest
from helpers import DATA, LEP, LHCB, USUAL_KEYS, start, weights_of

import lundweights
from lundweights import InputError
from lundweights.formats.stored.breaks import BreaksFile

MIXED = "mixed frag:bLund=0.9 frag:rFactC=1.0 frag:aExtraDiquark=1.2 frag:ptSigma=0.32"
VARY = ["aLow frag:aLund=0.55", MIXED]
FLAVOURS = "flavours probStoUD=0.25 StringFlav:etaSup=0.7 popcornRate=0.6 aLund=0.6"


def make(name, seed=1, events=60, card=LEP, **more):
    lundweights.generate(
        card, events=events, seed=seed, breaks=f"{name}.parquet", hepmc=f"{name}.hepmc", **more
    )


@pytest.mark.parametrize(
    ("card", "settings"), [(LEP, []), (LHCB, ["PhaseSpace:bias2Selection = on"])]
)
@pytest.mark.parametrize("table", ["w.csv", "w.parquet"])
def test_weights_equal_those_made_during_generation(card, settings, table):
    make("a", card=card, settings=settings, first_event=100)
    summary = lundweights.reweight("a.parquet", vary=[*VARY, FLAVOURS], weights=table)
    found = pd.read_csv(table) if table.endswith("csv") else pd.read_parquet(table)
    assert list(found) == ["event", "seed", "Weight", "aLow", "mixed", "flavours"]
    assert found["event"].tolist() == list(range(100, 160))
    for name, expected in weights_of(start(card, settings, [*VARY, FLAVOURS]), 60).items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-10)
        assert summary["weights"][name]["mean"] == pytest.approx(expected.mean())


def test_the_file_is_small_and_opens_anywhere():
    lundweights.generate(LEP, events=3000, seed=1, breaks="a.parquet")
    assert Path("a.parquet").stat().st_size / 3000 < 600
    assert len(pd.read_parquet("a.parquet")) == 3000
    assert 28 < ak.mean(ak.num(ak.from_parquet("a.parquet").z)) < 30


def test_a_version_1_file_gives_its_weights_without_pythia():
    path = str(DATA / "v1" / "breaks.parquet")
    code = (
        "import sys; sys.modules['pythia8mc'] = None; import lundweights\n"
        f"lundweights.reweight({path!r}, vary={VARY!r}, weights='w.csv')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    expected = pd.read_csv(DATA / "v1" / "weights.csv")
    np.testing.assert_allclose(pd.read_csv("w.csv")[list(expected)], expected, rtol=1e-7)


def test_a_version_2_file_gives_the_weights_of_its_day():
    lundweights.reweight(
        DATA / "v2" / "breaks.parquet",
        vary=[*VARY, FLAVOURS],
        method="exact,linear",
        weights="w.csv",
    )
    np.testing.assert_allclose(
        pd.read_csv("w.csv"), pd.read_csv(DATA / "v2" / "weights.csv"), rtol=1e-7, atol=1e-8
    )
    old, new = (pq.read_schema(DATA / version / "breaks.parquet") for version in ("v1", "v2"))
    assert list(new)[: len(old)] == list(old)


def test_versions_mix_for_the_kinematic_parameters_alone():
    old = DATA / "v1" / "breaks.parquet"
    make("a", seed=8, events=10)
    mixed = lundweights.load_sample([old, "a.parquet"])
    apart = [lundweights.load_sample(path).weights(aLund=0.5) for path in (old, "a.parquet")]
    np.testing.assert_allclose(mixed.weights(aLund=0.5), np.concatenate(apart))
    assert len(mixed.gradients()) == len(mixed.baseline) == 7
    for files in ([old], ["a.parquet", old]):
        with pytest.raises(InputError, match=r"etaSup .*v1/breaks.parquet is a version-1.*again"):
            lundweights.reweight(files, vary="f etaSup=0.5")
    make("b", seed=9, events=10, settings="StringFlav:probStoUD = 0.3")
    with pytest.raises(InputError, match="differ in StringFlav:probStoUD"):
        lundweights.load_sample([old, "b.parquet"])


def test_adding_weights_to_some_events_of_two_chunks_in_another_order():
    events = []
    for seed in (1, 2):
        make(seed, seed, vary="old aLund=0.55")
        with pyhepmc.open(f"{seed}.hepmc") as file:
            events += list(file)
    chosen = [events[index] for index in np.random.default_rng(1).permutation(120)[:50]]
    with pyhepmc.open("skim.hepmc", "w", precision=8) as file:
        for event in chosen:
            event.run_info = chosen[0].run_info
            file.write(event)
    files = {"hepmc_in": "skim.hepmc", "hepmc": "new.hepmc.gz", "weights": "w.csv"}
    lundweights.reweight(["1.parquet", "2.parquet"], vary=VARY, **files)
    assert not pd.read_csv("w.csv").duplicated(["seed", "event"]).any()
    with pyhepmc.open("new.hepmc.gz") as file:
        for event, before in zip(file, chosen, strict=True):
            assert event.weight_names == ["Weight", "old", "aLow", "mixed"]
            assert (event.event_number, len(event.particles)) == (
                before.event_number,
                len(before.particles),
            )
            assert event.weight("aLow") == pytest.approx(before.weight("old"), rel=1e-7)


def test_adding_weights_to_the_official_converters_file():
    card = DATA / "cards" / "lep_weights.cmnd"
    make("a", seed=12, events=5, card=card)
    official = DATA / "events" / "lep_weights_seed12_5.hepmc.gz"
    lundweights.reweight("a.parquet", vary="new ptSigma=0.36", hepmc_in=official, hepmc="b.hepmc")
    with pyhepmc.open("b.hepmc") as file:
        pairs = [(e.weight("new"), e.weight("wide"), e.cross_section.xsec("new")) for e in file]
    new, wide, cross_section = np.transpose(pairs)
    np.testing.assert_allclose(new, wide, rtol=1e-9)
    np.testing.assert_allclose(cross_section, [32431.2135] * 5)


@pytest.mark.parametrize(
    ("other", "words", "message"),
    [
        ({"seed": 1}, ["b.parquet"], "same seed"),
        ({"settings": "Beams:eCM = 90"}, ["b.parquet"], "differ in Beams:eCM"),
        ({"settings": "StringFlav:thetaPS = -10"}, ["b.parquet"], "thetaPS"),
        ({"settings": "23:onIfAny = 5"}, ["b.parquet"], "particle data"),
        ({}, ["a.parquet"], "named twice"),
        ({}, ["b.hepmc"], "not a whole breaks file"),
        ({}, ["--hepmc-in", "b.hepmc", "--hepmc", "out.hepmc"], "event 0.* do not belong together"),
        ({"first_event": 500}, ["--hepmc-in", "b.hepmc", "--hepmc", "out.hepmc"], "in none of"),
        (
            {"seed": 1, "vary": "V aLund=0.6"},
            ["--hepmc-in", "b.hepmc", "--hepmc", "out.hepmc"],
            "already has",
        ),
        ({}, ["--hepmc-in", "a.hepmc", "--hepmc", "a.hepmc"], "also an input"),
        ({}, ["--vary", "f decupletSup=0.1"], "no weight reaches decupletSup = 0.1"),
    ],
)
def test_what_does_not_belong_together_is_refused(cli, other, words, message):
    make("a", events=5)
    make("b", **{"seed": 2, "events": 5} | other)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, _, err = cli(
        "reweight", "a.parquet", *words, "--vary", "v aLund=0.5", "--weights", "w.csv"
    )
    assert code == 2 and re.search(message, err), err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_damaged_edited_or_newer_file_is_refused():
    make("a")
    data, table = Path("a.parquet").read_bytes(), pq.read_table("a.parquet")
    Path("cut.parquet").write_bytes(data[:-100])
    Path("flipped.parquet").write_bytes(data[:9000] + bytes([data[9000] ^ 1]) + data[9001:])
    pq.write_table(table.take([0, 2, 1]), "edited.parquet")
    about = json.loads(table.schema.metadata[b"lundweights"]) | {"format_version": 99}
    pq.write_table(table.replace_schema_metadata({"lundweights": json.dumps(about)}), "new.parquet")
    for name, message in {
        "cut": "not a whole",
        "flipped": "damaged",
        "edited": "reordered",
        "new": "Upgrade",
    }.items():
        with pytest.raises(InputError, match=message):
            lundweights.reweight(f"{name}.parquet", vary=VARY, weights="w.parquet")
        assert not Path("w.parquet").exists()


@pytest.mark.parametrize("version", ["v1", "v2", "today"])
def test_a_bit_flipped_in_the_metadata_is_refused_or_changes_nothing(version):
    path = DATA / version / "breaks.parquet"
    if version == "today":
        make("a", events=5)
        path = Path("a.parquet")

    def content(data):
        Path("flipped.parquet").write_bytes(data)
        file = BreaksFile(Path("flipped.parquet"))
        return pickle.dumps([file.about, file.events, *file.read()])

    whole, refused = path.read_bytes(), 0
    expected, footer = content(whole), len(whole) - 8 - int.from_bytes(whole[-8:-4], "little")
    # Every bit of the first columns' types, and one of every fifth byte of the rest.
    bits = [*range(8 * footer, 8 * footer + 400), *range(8 * footer, 8 * len(whole), 41)]
    for bit in bits:
        flipped = bytearray(whole)
        flipped[bit // 8] ^= 1 << bit % 8
        try:
            assert content(flipped) == expected, bit
        except InputError:
            refused += 1
    assert refused > len(bits) / 2


def test_an_edited_description_fails_its_checksum():
    make("a", events=5)
    table = pq.read_table("a.parquet")
    metadata = table.schema.metadata
    edited = metadata[b"lundweights"].replace(b'"aLund": 0.68', b'"aLund": 0.69')
    pq.write_table(table.replace_schema_metadata(metadata | {b"lundweights": edited}), "b.parquet")
    pq.write_table(table, "copy.parquet")
    assert len(lundweights.load_sample("copy.parquet")) == 5
    with pytest.raises(InputError, match=r"b\.parquet: its description is damaged"):
        lundweights.load_sample("b.parquet")


@pytest.mark.parametrize(
    "settings",
    [
        [],
        ["StringZ:useOldAExtra = off", "StringZ:useNonstandardC = on", "StringZ:usePetersonB = on"],
    ],
)
def test_gradients_against_finite_differences(settings):
    make("a", events=200, settings=["23:onIfAny = 5", *settings])
    make(
        "b",
        2,
        events=100,
        settings=[
            "23:onIfAny = 5",
            "StringZ:bLund = 0.8",
            "StringFlav:probStoUD = 0.25",
            *settings,
        ],
    )
    sample = lundweights.load_sample(["a.parquet", "b.parquet"])
    point = sample.baseline | {"aLund": 0.6, "aExtraSQuark": 0.1, "rFactB": 0.8, "ptSigma": 0.32}
    point |= {"decupletSup": 0.9, "y": 0.04}
    gradients = sample.gradients(**point)
    assert list(gradients)[:21] == USUAL_KEYS and len(gradients) == (24 if settings else 21)
    for key, gradient in gradients.items():
        up, down = (sample.weights(**point | {key: point[key] + h}) for h in (1e-6, -1e-6))
        np.testing.assert_allclose(gradient, (up - down) / 2e-6, rtol=1e-5, atol=1e-6)
        assert (np.abs(gradient).max() > 0.1) == (key != "rFactB" or not settings)


def test_sample():
    sample = lundweights.load_sample(DATA / "v1" / "breaks.parquet")
    assert len(sample) == 40 and (sample.weights() == 1).all()
    assert sample.event_numbers.tolist() == list(range(40)) and set(sample.seeds) == {7}
    assert sample.diagnostics(aLund=0.55)["mean"] == pytest.approx(
        sample.weights(aLund=0.55).mean()
    )
    for bad, message in (({"alnd": 1}, "Did you mean aLund"), ({"bLund": 9}, "out of range")):
        with pytest.raises(InputError, match=message):
            sample.weights(**bad)
