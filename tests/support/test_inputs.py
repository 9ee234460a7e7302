"""Input files as people have them: compressed, named by a pattern, or of a wrong kind."""

import bz2
import gzip
import lzma
import os
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xopen
from helpers import ALEPH, DATA, FAULTS, LEP

import lundweights
from lundweights import InputError
from lundweights.cli.commands import command_line
from lundweights.support.files.inputs import as_paths, open_input

CONTENT = b"".join(b"line %d\n" % number for number in range(20_000))
SKIPPABLE_FRAME = b"\x50\x2a\x4d\x18\x04\0\0\0size"
VARY = "a aLund=0.6"


def zstd(data):
    with xopen.xopen("packed.zst", "wb", threads=0) as file:
        file.write(data)
    return Path("packed.zst").read_bytes()


def pzstd(data):
    return SKIPPABLE_FRAME + zstd(data)


def read(data, name):
    Path(name).write_bytes(data)
    with open_input(Path(name)) as file:
        return file.read()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd, pzstd])
def test_compression_goes_by_content_and_may_be_in_several_parts(pack):
    data = pack(CONTENT[:1000]) + pack(CONTENT[1000:])
    assert read(data, "plain.txt") == read(data, "wrong.xz") == CONTENT
    assert read(CONTENT, "unpacked.gz") == CONTENT
    middle = len(data) // 2
    for damaged in (data[:middle], data[:middle] + bytes(50) + data[middle + 50 : -9]):
        with pytest.raises(OSError):
            read(damaged, "damaged")


@pytest.mark.parametrize("pack", [gzip.compress, zstd])
def test_nearly_all_before_a_cut_can_be_read(pack):
    Path("cut").write_bytes(pack(CONTENT) + pack(CONTENT)[:20])
    found = b""
    with open_input(Path("cut")) as file, pytest.raises(OSError):
        while more := file.read1(2**20):
            found += more
    assert CONTENT.startswith(found) and len(found) >= len(CONTENT) - 2**13


def test_a_file_of_the_real_pzstd():
    path = FAULTS / "pzstd.hepmc.zst"
    assert lundweights.analyse(path, analysis=ALEPH, yoda="a.yoda")["events"] == 1


@pytest.mark.filterwarnings("ignore:.*decays c and b hadrons")
def test_breaks_records_and_cards_may_be_compressed():
    Path("lep.cmnd.gz").write_bytes(gzip.compress(LEP.read_bytes()))
    lundweights.generate("lep.cmnd.gz", events=5, seed=1, breaks="a.parquet.GZ")
    lundweights.generate(LEP, events=5, seed=1, breaks="a.parquet")
    record = DATA / "v1" / "run.record.gz"
    Path("run.record").write_bytes(gzip.decompress(record.read_bytes()))
    assert Path("a.parquet.GZ").read_bytes().startswith(b"\x1f\x8b")
    for pair in (("a.parquet.GZ", "a.parquet"), (record, "run.record")):
        packed, plain = (lundweights.load_sample(path).weights(aLund=0.6) for path in pair)
        assert np.array_equal(packed, plain) and plain.std() > 0
    Path("cut.gz").write_bytes(record.read_bytes()[:9000])
    with pytest.raises(InputError, match=r"cut\.gz: truncated or damaged"):
        lundweights.load_sample("cut.gz")


def test_patterns_give_files_in_the_order_of_a_shell(monkeypatch, tmp_path):
    for name in ("b2", "b1", "a1", "b[1]"):
        Path(name).touch()
    monkeypatch.setenv("HOME", str(tmp_path))

    def found(*names):
        return [path.name for path in as_paths(names)]

    assert found("b?", "a*") == ["b1", "b2", "a1"]
    assert found("{b,a}1", "~/b[2-9]") == ["b1", "a1", "b2"]
    assert found("b[1]") == ["b[1]"]
    for names, message in [
        (["c*"], "none that matches"),
        (["b?", "b1"], "b1: named twice"),
        (["root://server//a.root"], "only local files"),
    ]:
        with pytest.raises(InputError, match=message):
            as_paths(names)


def test_a_sample_may_be_named_by_a_pattern():
    for seed in (2, 1):
        lundweights.generate(LEP, events=2, seed=seed, breaks=f"chunk{seed}.parquet")
    assert lundweights.load_sample("chunk*.parquet").seeds.tolist() == [1, 1, 2, 2]


BREAKS, ROOT_FILE = DATA / "v2" / "breaks.parquet", DATA / "delphes" / "top_pairs_seed1_30.root"
ANALYSE, REWEIGHT = (
    ("analyse", "--analysis", ALEPH, "--yoda", "a.yoda"),
    ("reweight", "--vary", VARY),
)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*REWEIGHT, ROOT_FILE), "not a whole breaks file. It is a ROOT file"),
        ((*REWEIGHT, DATA / "v1" / "events.hepmc.gz"), "It is a HepMC file"),
        ((*REWEIGHT, DATA), "this is a folder"),
        ((*REWEIGHT, "pipe"), "pipe: cannot be read: it is a pipe"),
        ((*ANALYSE, FAULTS / "jets.lhe"), "not HepMC.*It is an LHE file"),
        ((*ANALYSE, BREAKS), "It is a breaks file"),
        ((*ANALYSE, "a.zip"), r"a\.zip: is packed with zip"),
    ],
)
def test_a_file_of_another_kind_is_called_what_it_is(cli, words, message):
    os.mkfifo("pipe")
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write(LEP)
    code, _, err = cli(*words)
    assert code == 2 and re.search(message, err), err


@pytest.mark.parametrize(
    ("line", "option", "files"),
    [
        ("plugin --record a.record a.record.1 DIR", "record", ("a.record", "a.record.1")),
        ("check a.cmnd --variations b.cmnd c.cmnd", "variations", ("b.cmnd", "c.cmnd")),
        ("check --variations b.cmnd a.cmnd", "variations", ("b.cmnd",)),
        (
            "tune --data a.yoda b.yoda.gz a.cmnd --analysis A --free x",
            "data",
            ("a.yoda", "b.yoda.gz"),
        ),
    ],
)
def test_an_option_takes_the_further_files_of_its_kind(line, option, files):
    name, *words = line.split()
    assert command_line.commands[name].make_context(name, words).params[option] == files
