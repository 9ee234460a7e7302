"""LHE files as they come: read whole, or refused with file, line and cause."""

import bz2
import gzip
import lzma
import os
import re
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import BARE, our_records, plain, plain_records, rwgt, shared, start, z_events
from hypothesis import given
from hypothesis import strategies as st

import lundweights
from lundweights import InputError, InputWarning
from lundweights.formats.hepmc.reader import read_hepmc
from lundweights.formats.lhe.checking import count_lhe, read_lhe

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
        (lambda d: in_second_event(d, b"-45.6", b"1e999"), ":22: event 2 is damaged"),
        (lambda d: d.replace(b"1 0 1 1", b"inf 0 1 1"), ":6: <init> is damaged"),
        (lambda d: d + d.replace(b"1 0 1 1", b"5 0 1 1"), r":\d+: a second file .* 5 pb, not 1 pb"),
        (lambda d: d + d.replace(b"45.6 45.6 0 0 0 0", b"50 50 0 0 0 0"), "other beams"),
        (lambda d: d + d[:100], "truncated after 3 whole"),
        (lambda d: in_second_event(d, b"</event>", b""), "event 1 .* pair up"),
        (lambda d: in_second_event(d, b"<event>", b"<eventgroup>\n<event>"), "groups of events"),
        (lambda d: in_second_event(d, b"<rwgt>", b"#pdf x\n<rwgt>"), "cannot read event 2"),
    ],
    ids=range(18),
)
def test_a_damaged_file_is_refused(cli, whole, damage, message):
    LHE.write_bytes(damage(whole))
    code, _, err = cli("generate", "z.cmnd", "--events", "all", "--seed", 1, "--hepmc", "a.hepmc")
    assert code == 2 and re.search(f"error: z.lhe.*{message}", err), err
    assert sorted(os.listdir()) == ["z.cmnd", "z.lhe"]


def read_to_the_end(path):
    found = read_lhe(path)
    if found.fault:
        raise found.fault
    return found


@given(st.integers(0, 10**6))
def test_no_cut_gives_a_shorter_file(whole, place):
    Path("cut.lhe").write_bytes(whole[: place % (len(whole) - 1)])
    for read in (read_to_the_end, count_lhe):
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


def generated(events="all", **arguments):
    summary = lundweights.generate("z.cmnd", events=events, seed=1, hepmc="a.hepmc", **arguments)
    return summary, Path("a.hepmc").read_bytes()


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (lambda d: d.replace(b"\n", b"\r"), "carriage returns"),
        (lambda d: d.replace(b"</LesHouchesEvents>", b"</LesHouchesEvent>"), "its last tag"),
        (lambda d: d.replace(b"</event>\n</Les", b"</evnt>\n</Les"), "its last </event>"),
        (lambda d: d.replace(b"</event>\n</Les", b"</Les"), "its last </event>"),
        (lambda d: in_second_event(d, b"> 3 <", b"> 0.3D+01 <"), ":19: .*Fortran's exponents"),
        (lambda d: in_second_event(d, b"> 3 <", b"> 3%b.-100 <" % (b"0" * 100)), "Fortran"),
        (lambda d: in_second_event(d, b"501 0 45.6 0 0", b"501 0 45.6 0.0-100 0"), "Fortran"),
        (lambda d: d.replace(b"1 0 1 1", b"1.0d0 0 1 1"), "Fortran"),
        (lambda d: d.replace(b"<rwgt>", b"<weights> 1 2 </weights>\n<rwgt>", 1), "in <weights>"),
        (lambda d: in_second_event(d, b"<rwgt>", b"<rwgt><wgt id='x'>1</wgt>"), "left out: 'x'"),
        (
            lambda d: d.replace(b"</rwgt>", b"</rwgt>\n<weight name='alt'>1</weight>"),
            "<weight> tags",
        ),
    ],
    ids=range(11),
)
@pytest.mark.parametrize("compress", [bytes, bz2.compress])
def test_an_odd_file_gives_the_clean_ones_events_with_a_warning(whole, form, message, compress):
    clean = generated()[1]
    LHE.write_bytes(compress(form(whole)))
    with pytest.warns(InputWarning, match=message):
        assert generated()[1] == clean
    assert count_lhe(LHE) == 3


def test_weights_outside_their_rwgt_tag_are_read(whole):
    clean = generated()[1]
    LHE.write_bytes(re.sub(rb"</?rwgt>\n", b"", whole))
    assert generated()[1] == clean


def test_two_numbers_in_fixed_columns_are_no_exponent():
    z_events([""])
    LHE.write_bytes(LHE.read_bytes().replace(b"0 0 -45.6 45.6", b"0 0.0-100 100"))
    assert read_lhe(LHE).copy is None


@pytest.mark.parametrize("damaged", ["NaN", "-Infinity", "1e400", "*****", "", None])
def test_the_nominal_weight_stands_in_for_a_damaged_one(damaged):
    tails = [rwgt({"up": 3, "down": 1}) + "<weights> 5 6 </weights>\n"] * 150
    tails[7] = tails[7].replace("> 3 <", f"> {damaged} <")
    tails[7] = tails[7] if damaged is not None else rwgt({"down": 1}) + "<weights> 5 6 </weights>\n"
    tails[1:4] = [tails[0].replace("5 6", "5 nan")] * 3
    z_events(tails)
    with pytest.warns(InputWarning) as warned:
        summary, _ = generated(settings=BARE)
    assert any("up in 1, listed2 in 3 of its 150" in str(each.message) for each in warned)
    assert summary["lhe"]["replaced_weights"] == {"up": 1, "listed2": 3}
    up, listed = (summary["weights"][name] for name in ("up", "listed2"))
    assert up["mean"] == pytest.approx((149 * 3 + 2) / 150) and up["verdict"] == "ok"
    assert listed["verdict"] == "unreliable" and "2% of the file's events" in listed["advice"]


def test_joined_files_whose_cross_sections_agree_are_read(whole):
    LHE.write_bytes(
        whole.replace(b"1 0 1 1", b"1 0.1 1 1") + whole.replace(b"1 0 1 1", b"1.1 0 1 1")
    )
    with pytest.warns(InputWarning, match="several files joined"):
        assert generated()[0]["events"] == count_lhe(LHE) == 6


def test_the_events_before_a_fault_can_be_read(whole):
    clean = generated(2)[1]
    LHE.write_bytes(whole[:-60])
    with pytest.warns(InputWarning, match="truncated .* The 2 events before that"):
        assert generated(2)[1] == clean
    for refused in (lambda: generated(3), lambda: lundweights.check("z.cmnd")):
        with pytest.raises(InputError, match="truncated after 2"):
            refused()


@pytest.mark.parametrize("recorder", ["", "off"])
def test_partons_that_only_want_hadronizing_get_plain_pythias_events(recorder, monkeypatch):
    monkeypatch.setenv("LUNDWEIGHTS_PLUGIN", recorder)
    card, settings = z_events([""] * 300), ["ProcessLevel:all = off"]
    ours = our_records(start(card, settings, "v aLund=0.5"), 20)
    assert np.array_equal(ours, plain_records(plain(card, settings, 1), 20))
    summary, hepmc = generated(settings=settings, vary="v aLund=0.6", breaks="a.parquet")
    assert summary["events"] == 300 and summary["weights"]["v"]["verdict"] == "ok"
    assert summary["weights"]["v"]["neff_fraction"] < 1 and b"GenCrossSection 1" in hepmc
    lundweights.reweight("a.parquet", vary="w aLund=0.6", hepmc_in="a.hepmc", hepmc="b.hepmc")
    for _, batch, _ in read_hepmc(Path("b.hepmc")):
        np.testing.assert_allclose(batch.weights[:, 1], batch.weights[:, 2])


def test_without_a_process_level_no_weight_is_lost_in_silence(whole):
    with pytest.warns(InputWarning, match="leaves out the weights of z.lhe: up, down"):
        generated(settings="ProcessLevel:all = off")
    z_events([""] * 2, [1, -1])
    with pytest.raises(InputError, match="every event the weight 1"):
        generated(settings="ProcessLevel:all = off")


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
