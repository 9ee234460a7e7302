"""Our YODA files against Rivet 4's own, in Rivet's tools, and beside those of earlier releases."""

import gzip
import json
import re
import shutil
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest
from helpers import ALEPH, ALEPH_3, DATA, JPSI, LEP, assert_same_histograms

import lundweights
from lundweights import InputError, InputWarning
from lundweights.analyses.rivet.programs import rivet_scratch
from lundweights.formats.yoda.reader import read_yoda

RIVETS_ALEPH = DATA / "rivet4" / "lep_seed12_100.yoda.gz"
RIVETS_LHCB = DATA / "rivet4" / "prompt_muons_seed15_2000.yoda.gz"
OLD_ALEPH, OLD_LHCB = DATA / "v2" / "aleph.yoda.gz", DATA / "v2" / "lhcb.yoda.gz"
PROMPT, VARY = DATA / "cards" / "prompt_muons.cmnd", "aLow aLund=0.55"


def text_of(path):
    data = Path(path).read_bytes()
    return (gzip.decompress(data) if str(path).endswith(".gz") else data).decode()


def objects(path):
    """Return the words of each object, read without our reader, with numbers as numbers."""

    def word(text):
        return float(text) if re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", text) else text

    text = re.sub(r"(LundweightsFormat|Title): .*\n", "", text_of(path))
    return {
        found[1]: list(map(word, re.findall(r"[^\s,\[\]]+", found[0])))
        for found in re.finditer(r"BEGIN \S+ (\S+)\n.*?\nEND \S+", text, re.S)
    }


def assert_same_text(ours, theirs):
    ours, theirs = objects(ours), objects(theirs)
    assert ours.keys() == theirs.keys()
    for path, words in theirs.items():
        close = [w if isinstance(w, str) else pytest.approx(w, rel=3e-6) for w in words]
        if "_XSEC[" in path:
            # Rivet scales this error by the squared weights of all but the last two events.
            close[-4:-2] = [pytest.approx(error, rel=0.05) for error in words[-4:-2]]
        assert ours[path] == close, path


def generate(name, seed, events=100, analysis=ALEPH, card=LEP, vary=VARY, **more):
    more |= {"analysis": analysis, "yoda": f"{name}.yoda"}
    lundweights.generate(card, events=events, seed=seed, vary=vary, **more)
    return f"{name}.yoda"


def test_our_aleph_file_is_rivet_4s_word_for_word():
    assert_same_text(generate("a", 12), RIVETS_ALEPH)
    with pytest.raises(AssertionError):
        assert_same_text(generate("b", 12, events=99), RIVETS_ALEPH)


def test_our_merge_of_rivet_4s_file_gives_it_back():
    lundweights.merge(RIVETS_ALEPH, yoda="a.yoda")
    assert_same_text("a.yoda", RIVETS_ALEPH)
    lundweights.merge(RIVETS_LHCB, yoda="b.yoda")
    assert assert_same_histograms("b.yoda", RIVETS_LHCB, rtol=3e-6) == 4


def test_the_former_name_keeps_the_former_layout():
    generate("a", 3, events=60, analysis=ALEPH_3)
    # But for one counter, which stands again as Rivet 3.1.11 spells it.
    pieces = text_of("a.yoda").split("\n\n")
    again = [text for text in pieces if re.search(r"\d/TMP/weightedTotalPartNum", text)]
    assert len(again) == 4 and all(re.sub(r"(\d)/TMP", r"\1//TMP", t) in pieces for t in again)
    Path("a.yoda").write_text("\n\n".join(text for text in pieces if text not in again))
    assert list(objects("a.yoda")) == list(objects(OLD_ALEPH))
    assert_same_text("a.yoda", OLD_ALEPH)


@pytest.mark.parametrize(
    ("parts", "version"),
    [("old", 3), ("old new", 3), ("new old", 3), ("for3 new", 3), ("old rivet4", 3)]
    + [(parts, 2) for parts in ("for3", "old for3", "for3 old")],
)
def test_a_merge_is_for_rivet_3_only_if_a_part_asked_for_that(parts, version):
    files = {"old": OLD_ALEPH, "rivet4": RIVETS_ALEPH}
    files |= {"new": generate("new", 4, 30), "for3": generate("for3", 5, 20, ALEPH_3)}
    lundweights.merge([files[part] for part in parts.split()], yoda="all.yoda")
    assert set(re.findall(r"BEGIN \S+_V(\d)", text_of("all.yoda"))) == {str(version)}


def test_an_old_file_and_a_new_one_merge_to_one_run_over_their_events():
    generate("old", 3, events=60, hepmc="old.hepmc")
    generate("new", 4, events=40, hepmc="new.hepmc")
    lundweights.analyse(["old.hepmc", "new.hepmc"], analysis=ALEPH, yoda="one.yoda")
    lundweights.merge([OLD_ALEPH, "new.yoda"], yoda="all.yoda")
    assert assert_same_histograms("all.yoda", "one.yoda", rtol=1e-9) == 204
    merged, name = read_yoda(Path("all.yoda")), f"{ALEPH}/d18-x01-y01"
    sampled = merged.blocks.sampled(name, "aLow")
    np.testing.assert_allclose(sampled.value, merged.estimate(name, "aLow").value, rtol=1e-5)


def test_the_definitions_that_an_earlier_release_laid_out_give_rivet_4s_files():
    with tarfile.open(DATA / "v1" / "project.tar.gz") as archive:
        archive.extractall(filter="data")
    assert_same_text(generate("a", 12, definitions="rivet_analyses"), RIVETS_ALEPH)
    generate("b", 15, 2000, JPSI, PROMPT, vary=(), definitions="rivet_analyses")
    assert assert_same_histograms("b.yoda", RIVETS_LHCB) == 4
    # A quarter of these mesons are alone in their jet, and z = 1 counts for no area.
    ours, name = read_yoda(Path("b.yoda")), f"{JPSI}/d01-x01-y01"
    assert ours.raw(name).sums[-2, 0] == 39
    sampled = ours.blocks.sampled(name, "Weight")
    np.testing.assert_allclose(sampled.value, ours.estimate(name).value, rtol=1e-5)


def test_a_merge_that_keeps_our_version_2_keeps_its_layout():
    blocks = re.findall(r"BEGIN \S+ \S*LHCB.*?\nEND \S+\n", text_of(OLD_LHCB), re.S)
    aleph = text_of(OLD_ALEPH).partition("# lundweights-blocks")[0]
    Path("both.yoda").write_text("\n".join([aleph, *blocks]))
    lundweights.merge("both.yoda", yoda="all.yoda")
    assert set(re.findall(r"LundweightsFormat: (\d)", text_of("all.yoda"))) == {"2"}
    assert set(re.findall(r"BEGIN \S+_V(\d)", text_of("all.yoda"))) == {"2"}
    assert assert_same_histograms("all.yoda", OLD_ALEPH, rtol=1e-9) == 204


def test_lhcb_histograms_without_the_cuts_mix_with_none_that_have_them():
    new = generate("new", 4, 30, JPSI, PROMPT)
    lundweights.merge(OLD_LHCB, yoda="still_old.yoda")
    assert assert_same_histograms("still_old.yoda", OLD_LHCB, rtol=1e-9) == 8
    for old in (OLD_LHCB, "still_old.yoda", DATA / "v1" / "histograms.yoda.gz"):
        for pair in ([old, new], [new, old], [old, RIVETS_LHCB]):
            message = f"{Path(old).name}: lundweights 0.3.0 or earlier .* cuts on the muons"
            with pytest.raises(InputError, match=message):
                lundweights.merge(pair, yoda="all.yoda")
            with pytest.raises(InputError, match=message):
                lundweights.compare(*pair)
    assert not Path("all.yoda").exists()
    with pytest.warns(InputWarning, match=r"Rivet 3\.1\.11 has those cuts"):
        lundweights.compare(OLD_LHCB, DATA / "rivet" / "prompt_jpsi_seed15_3000.yoda.gz")


def in_rivet(*words):
    with rivet_scratch(None) as scratch:
        done = subprocess.run(words, env=scratch.environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def both(name, seed, analysis=ALEPH, card=LEP, events=100):
    """Return our file and Rivet's for the same events."""
    ours = generate(name, seed, events, analysis, card, hepmc="a.hepmc")
    in_rivet("rivet", "-a", analysis, "-o", f"rivet_{ours}", "a.hepmc")
    return ours, f"rivet_{ours}"


def test_an_odd_multiplicity_is_at_no_point_of_the_axis(rivet):
    lundweights.generate(LEP, events=20, seed=1, hepmc="a.hepmc")
    text = re.sub(r" -211( .* 1\n)", r" 111\1", Path("a.hepmc").read_text(), count=1)
    Path("a.hepmc").write_text(text)
    lundweights.analyse("a.hepmc", analysis=ALEPH, yoda="ours.yoda")
    in_rivet("rivet", "-a", ALEPH, "-o", "theirs.yoda", "a.hepmc")
    assert_same_text("ours.yoda", "theirs.yoda")
    assert read_yoda(Path("ours.yoda")).raw(f"{ALEPH}/d18-x01-y01").sums[-3, 0] == 1


@pytest.mark.parametrize("tool", [["rivet-merge", "-e"], ["yodamerge"]], ids=lambda tool: tool[0])
def test_rivets_tools_merge_our_aleph_files_as_they_do_their_own(rivet, tool):
    (first, rivets_first), (second, rivets_second) = both("a", 1), both("b", 2)
    in_rivet(*tool, "-o", "expected.yoda", rivets_first, rivets_second)
    for pair in ((first, second), (first, rivets_second), (rivets_first, second)):
        in_rivet(*tool, "-o", "found.yoda", *pair)
        assert_same_text("found.yoda", "expected.yoda")


@pytest.mark.parametrize(
    ("analysis", "card", "events", "count"), [(ALEPH, LEP, 600, 204), (JPSI, PROMPT, 2500, 8)]
)
def test_we_merge_and_compare_rivets_files(rivet, analysis, card, events, count):
    (ours, first), (_, second) = (both(seed, seed, analysis, card, events) for seed in (1, 2))
    in_rivet("rivet-merge", "-e", "-o", "expected.yoda", first, second)
    for pair in ((first, second), (ours, second), (second, ours)):
        lundweights.merge(pair, yoda="found.yoda")
        assert assert_same_histograms("found.yoda", "expected.yoda", rtol=1e-5) == count
        in_rivet("rivet-merge", "-e", "-o", "back.yoda", "found.yoda")
        assert assert_same_histograms("back.yoda", "expected.yoda", rtol=1e-5) == count
    name = f"{analysis}/{'d18' if analysis == ALEPH else 'd01'}-x01-y01"
    theirs, mixed = (
        lundweights.compare(each, second, weight="aLow")["histograms"][name]
        for each in (first, ours)
    )
    assert theirs["neff"] == pytest.approx(mixed["neff"], rel=1e-5) and theirs["neff"] > 10
    assert theirs["p_value"] == pytest.approx(mixed["p_value"], rel=1e-3)


READ_WITH_YODA = """
import json, sys, yoda
found = yoda.read(sys.argv[1])
print(json.dumps({path: [bin.val() for bin in found[path].bins()] for path in sys.argv[2:]}))
"""


def test_yoda_reads_each_bin_after_a_gap_in_a_new_file_and_in_an_upgraded_one(rivet):
    lundweights.merge(OLD_ALEPH, yoda="upgraded.yoda")
    python = Path(shutil.which("rivet")).with_name("python")
    paths = [f"/{ALEPH}/d{number}-x01-y01[aLow]" for number in (18, 19, 25, 26, 27)]
    expected = read_yoda(OLD_ALEPH)
    for file in ("upgraded.yoda", generate("new", 3, events=60)):
        found = json.loads(in_rivet(python, "-c", READ_WITH_YODA, file, *paths))
        for path in paths:
            assert found[path] == pytest.approx(expected.estimate(*expected.key(path)[1:]).value)
