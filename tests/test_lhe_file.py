"""LHE files as they come: read whole, or refused with file, line and cause."""

import bz2
import gzip
import lzma
import os
import re
import threading
from pathlib import Path

import pytest
from helpers import rwgt, shared, z_events
from hypothesis import given
from hypothesis import strategies as st

import lundweights
from lundweights import InputError, InputWarning
from lundweights.formats.lhe import count_lhe, read_lhe

LHE = Path("z.lhe")


@pytest.fixture
def whole():
    z_events([rwgt({"up": 3, "down": 1})] * 3)
    return LHE.read_bytes()


def in_second_event(data, old, new):
    start = data.index(b"</event>")
    return data[:start] + data[start:].replace(old, new, 1)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d[:-60], r":\d+: truncated after 2 whole events: </event> is missing"),
        (lambda d: d[:-20], "truncated after 3 whole events: </LesHouchesEvents> is missing"),
        (lambda d: d[:60], "truncated after 0 whole events: </init> is missing"),
        (lambda d: gzip.compress(d)[:-30], "truncated or damaged"),
        (lambda d: b"", "not an LHE file"),
        (lambda d: d.decode().encode("utf-16"), "not an LHE file"),
        (lambda d: re.sub(rb"<event>.*</event>", b"", d, flags=re.S), "holds no events"),
        (lambda d: in_second_event(d, b"-45.6", b"nan"), ":22: event 2 is damaged.* 1 whole"),
        (lambda d: in_second_event(d, b"4 1 2", b"4 1 ****"), ":20: event 2 is damaged"),
        (lambda d: in_second_event(d, b"4 1 2", b"3 1 2"), "event 2 .* its 3 particles"),
        (lambda d: in_second_event(d, b"> 3 <", b"> 0.3D+01 <"), ":26: event 2 .* finite number"),
        (lambda d: in_second_event(d, b"</event>", b""), "event 1 .* pair up"),
        (lambda d: in_second_event(d, b"'up'", b"'new'"), ":19: event 2 has other weights.*'new'"),
        (lambda d: in_second_event(d, b"<event>", b"<eventgroup>\n<event>"), "groups of events"),
        (lambda d: in_second_event(d, b"<rwgt>", b"#pdf x\n<rwgt>"), "cannot read event 2"),
    ],
    ids=range(15),
)
def test_a_damaged_file_is_refused(cli, whole, damage, message):
    LHE.write_bytes(damage(whole))
    code, _, err = cli("generate", "z.cmnd", "--events", "all", "--seed", 1, "--hepmc", "a.hepmc")
    assert code == 2 and re.search(f"error: z.lhe.*{message}", err), err
    assert sorted(os.listdir()) == ["z.cmnd", "z.lhe"]


@given(st.integers(0, 10**6))
def test_no_cut_gives_a_shorter_file(whole, place):
    Path("cut.lhe").write_bytes(whole[: place % (len(whole) - 1)])
    for read in (read_lhe, count_lhe):
        with pytest.raises(InputError, match=r"^cut\.lhe"):
            read(Path("cut.lhe"))


@pytest.mark.parametrize(
    "form",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda d: b'<?xml version="1.0"?>\n' + d,
        lambda d: b"\xef\xbb\xbf" + d,
        lambda d: d.replace(b"\n", b"\r\n"),
        lambda d: d.replace(b"\n1", b"\n\t1") + b"#Random number generator exit values: 1\n",
        "pipe",
    ],
    ids=range(8),
)
def test_other_forms_give_the_same_events(whole, form):
    lundweights.generate("z.cmnd", events="all", seed=1, hepmc="a.hepmc")
    if form == "pipe":
        LHE.unlink()
        os.mkfifo(LHE)
        threading.Thread(target=LHE.write_bytes, args=[whole], daemon=True).start()
    else:
        LHE.write_bytes(form(whole))
    assert lundweights.generate("z.cmnd", events="all", seed=1, hepmc="b.hepmc")["events"] == 3
    assert Path("a.hepmc").read_bytes() == Path("b.hepmc").read_bytes()


def test_weights_that_pythia_would_skip_are_warned_of(whole):
    LHE.write_bytes(whole.replace(b"3.0", b"1.0"))
    with pytest.warns(InputWarning, match="version 1.0"):
        assert list(lundweights.generate("z.cmnd", events=1, seed=1)["weights"]) == ["Weight"]


@pytest.mark.parametrize(
    ("name", "events", "weights"),
    [
        ("madgraph_jj", 100, 145),
        ("madgraph_z_fxfx", 1000, 0),
        ("madgraph_z_mlm", 1000, 0),
        ("powheg_hvq", 6, 45),
        ("powheg_w", 100, 1),
    ],
)
def test_files_of_real_programs(name, events, weights):
    found = read_lhe(shared(f"outside/{name}.lhe.gz"))
    assert (len(found), len(found.ids + found.listed)) == (events, weights)
