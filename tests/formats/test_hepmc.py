"""Our HepMC3 against the official converter's, and reading other people's files."""

import gzip
import re
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pyhepmc
import pytest
from helpers import (
    ALEPH,
    BARE,
    DATA,
    ENV,
    FAULTS,
    LEP,
    assert_same_histograms,
    batches,
    rwgt,
    shared,
    start,
    z_events,
)
from hypothesis import given
from hypothesis import strategies as st

import lundweights
from lundweights import InputError, InputWarning
from lundweights.formats.hepmc.reader import read_hepmc
from lundweights.formats.hepmc.writer import HepMCWriter
from lundweights.formats.yoda.reader import read_yoda

OFFICIAL = gzip.decompress((DATA / "events" / "lep_weights_seed12_5.hepmc.gz").read_bytes())


def graph(event, version):
    @cache
    def label(number):
        p = particles[number - 1]
        # HepMC3 reads the colour flow of version 2 into one list, without its zeros.
        tags = dict(p.attributes.items())
        flow = tags.get("flows") or [tags[name] for name in ("flow1", "flow2") if name in tags]
        colours = [tag if isinstance(tag, int) else tag.astype(int) for tag in flow]
        if version == 2:
            colours = [tag for tag in colours if tag]
        return p.pid, p.status, *p.momentum, p.generated_mass, *colours

    def origin(p):
        return tuple(p.production_vertex.position) if p.parents else ()

    particles = event.particles
    return sorted(
        (label(p.id), sorted(label(q.id) for q in p.parents), origin(p)) for p in particles
    )


def process(event):
    names = ("signal_process_id", "mpi", "event_scale", "alphaQCD", "alphaQED")
    values = [event.attributes[name] for name in names]
    pdf = event.pdf_info
    return [
        *(value.astype(float) if hasattr(value, "astype") else value for value in values),
        *(pdf.parton_id1, pdf.parton_id2, pdf.x1, pdf.x2, pdf.scale, pdf.xf1, pdf.xf2),
    ]


@pytest.mark.parametrize(
    "name",
    [
        "lep_weights_seed12_5",
        "lhcb_weights_seed14_3",
        "lep_weights_seed12_100",
        "lhcb_weights_seed14_60",
    ],
)
@pytest.mark.parametrize(("flag", "version"), [("hepmc", 3), ("hepmc2", 2)])
def test_equals_the_official_converter(name, flag, version):
    path = DATA / "events" / f"{name}.hepmc.gz"
    path = path if path.exists() else shared(f"events/{path.name}")
    card, seed, events = re.fullmatch(r"(.*)_seed(\d+)_(\d+)", name).groups()
    card = DATA / "cards" / f"{card}.cmnd"
    lundweights.generate(card, events=events, seed=seed, method="pythia", **{flag: "ours.hepmc"})
    with pyhepmc.open("ours.hepmc") as ours, pyhepmc.open(path) as theirs:
        for mine, official in zip(ours, theirs, strict=True):
            assert mine.event_number == official.event_number
            assert graph(mine, version) == graph(official, version)
            assert process(mine) == pytest.approx(process(official), rel=1e-8)
            assert len(mine.vertices) == len(official.vertices)
            assert [p.status for p in mine.beams] == [4, 4]
            # The reader of HepMC2 numbers the particles anew.
            if version == 3:
                assert [p.status for p in mine.particles[:2]] == [4, 4]
                assert all(parent.id < p.id for p in mine.particles for parent in p.parents)
            assert len(mine.weight_names) > 1
            for weight in mine.weight_names:
                its_name = weight if weight == "Weight" else weight.lower()
                assert mine.weight(weight) == pytest.approx(official.weight(its_name), rel=1e-12)
            assert (mine.momentum_unit, mine.length_unit) == (pyhepmc.Units.GEV, pyhepmc.Units.MM)
        assert mine.cross_section.xsec() == pytest.approx(official.cross_section.xsec())
    if version == 3:
        ours, theirs = (
            list(read_hepmc(file))[-1][2][-1].text for file in (Path("ours.hepmc"), path)
        )
        ours, theirs = (
            re.search(rb"GenCrossSection (.*)", text)[1].split() for text in (ours, theirs)
        )
        assert len(ours) == 2 + 2 * len(mine.weights)
        np.testing.assert_allclose(np.double(ours), np.double(theirs[: len(ours)]), rtol=1e-8)


@pytest.mark.parametrize("version", [2, 3])
def test_a_cycle_and_a_particle_without_vertices_are_written_whole(version):
    batch = next(batches(start(settings=BARE), 2, for_hepmc=True))
    last = batch.offsets[1] - 1
    batch.parent[last] = -1
    # The Z now also comes from one of its own quarks' descendants.
    incoming = batch.parent[np.flatnonzero(batch.pid == 23)[0]]
    batch.coparent[batch.coparent[incoming]] = last - 1
    with open("a.hepmc", "wb") as file:
        writer = HepMCWriter(file, ["Weight"], {}, version)
        writer.write(batch)
        writer.finish()
    _, found = read(Path("a.hepmc").read_bytes())
    assert sorted(found.e) == sorted(batch.e[batch.status != 0])
    z = np.flatnonzero(found.pid == 23)[0]
    assert found.coparent[found.coparent[found.parent[z]]] >= 0


def test_hepmc2_takes_further_weights_and_the_first_releases_file_is_read():
    files = {"hepmc": "a.hepmc", "hepmc2": "a.hepmc2", "breaks": "a.parquet"}
    lundweights.generate(LEP, events=2, seed=7, vary="aLow aLund=0.55", **files)
    names, old = read((DATA / "v1" / "events.hepmc.gz").read_bytes())
    for name in ("a.hepmc", "a.hepmc2"):
        lundweights.reweight("a.parquet", vary="new aLund=0.55", hepmc_in=name, hepmc="b")
        found, batch = read(Path("b").read_bytes())
        assert found == [*names, "new"] and sorted(batch.e) == sorted(old.e)
        np.testing.assert_allclose(batch.weights, old.weights[:, [0, 1, 1]], rtol=1e-9)
        np.testing.assert_allclose(batch.cross_sections, old.cross_sections[[0, 0, 0]])


def read(data, name="in.hepmc"):
    Path(name).write_bytes(data)
    (names, batch, _), *rest = read_hepmc(Path(name))
    assert not rest
    return names, batch


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zst"])
def test_compressed_whole_and_cut(suffix):
    lundweights.generate(LEP, events=20, seed=1, hepmc=f"a.hepmc.{suffix}")
    data = Path(f"a.hepmc.{suffix}").read_bytes()
    assert b"HepMC::" not in data[:3] and len(read(data)[1]) == 20
    with pytest.raises(InputError, match="truncated or damaged"):
        read(data[: len(data) // 2])


def test_through_a_pipe():
    options = f"--analysis {ALEPH} --yoda"
    generate = f"lundweights generate '{LEP}' --events 600 --seed 1 --vary 'a aLund=0.5'"
    line = (
        f"{generate} {options} direct.yoda --hepmc - | lundweights analyse - {options} piped.yoda"
    )
    subprocess.run(["bash", "-o", "pipefail", "-c", line], env=ENV, check=True)
    assert_same_histograms("piped.yoda", "direct.yoda", rtol=1e-9)


@pytest.mark.parametrize("kind", ["HepMC2", "MeV", "CRLF", "joined"])
def test_other_forms_give_the_same_histograms(kind):
    Path("a.hepmc").write_bytes(OFFICIAL)
    lundweights.analyse("a.hepmc", analysis=ALEPH, yoda="a.yoda")
    if kind == "CRLF":
        Path("b.hepmc").write_bytes(OFFICIAL.replace(b"\n", b"\r\n"))
    elif kind == "joined":
        head, cut = OFFICIAL[: OFFICIAL.index(b"E 0 ")], OFFICIAL.index(b"\nE 3 ") + 1
        end = b"HepMC::Asciiv3-END_EVENT_LISTING\n\n"
        Path("b.hepmc").write_bytes(OFFICIAL[:cut] + end + head + OFFICIAL[cut:])
    else:
        version = "hepmc2" if kind == "HepMC2" else "hepmc3"
        with pyhepmc.open("a.hepmc") as source, pyhepmc.open("b.hepmc", "w", format=version) as out:
            for event in source:
                if kind == "MeV":
                    event.set_units(pyhepmc.Units.MEV, pyhepmc.Units.CM)
                out.write(event)
    lundweights.analyse("b.hepmc", analysis=ALEPH, yoda="b.yoda")
    assert_same_histograms("b.yoda", "a.yoda", rtol=1e-9)


def with_weights(names, values):
    text = re.sub(rb"\nW Weight.*", lambda _: names, OFFICIAL)
    return re.sub(rb"\nA 0 GenCross.*", b"", re.sub(rb"\nW 1\.0.*", values, text))


@pytest.mark.parametrize(
    ("names", "values", "expected"),
    [
        (b"", b"", {"Weight": 1}),
        (b"", b"\nW -2 3", {"Weight": -2, "1": 3}),
        (b"\nW up\\|NOMINAL", b"\nW 3 2", {"Weight": 2, "up": 3}),
    ],
)
def test_unnamed_negative_and_missing_weights(names, values, expected):
    found, batch = read(with_weights(names, values))
    assert dict(zip(found, batch.weights[0], strict=True)) == expected
    lundweights.analyse("in.hepmc", analysis=ALEPH, yoda="a.yoda")
    total = read_yoda(Path("a.yoda")).raw(f"{ALEPH}/d18-x01-y01").total
    assert total[0] == 5 * expected["Weight"]


def test_sherpas_bookkeeping_fills_no_histogram():
    read(with_weights(b"\nW Weight MEWeight NTrials up EXTRA__x", b"\nW 1 5 70 2 3"))
    result = lundweights.analyse("in.hepmc", analysis=ALEPH, yoda="a.yoda")
    assert result["bookkeeping_weights"] == ["MEWeight", "NTrials", "EXTRA__x"]
    yoda = read_yoda(Path("a.yoda"))
    assert yoda.weights() == ["Weight", "up"] and yoda.event_count("up")[0] == 10


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flag", ["hepmc", "hepmc2"])
def test_an_lhe_weight_may_have_the_name_of_a_nominal_one(flag):
    weights = {"0": 3, "default": 4, "Nominal": 5, "weight": 6}
    card = z_events([rwgt(weights)] * 2)
    lundweights.generate(card, events="all", seed=1, breaks="a.parquet", **{flag: "a.hepmc"})
    lundweights.reweight("a.parquet", vary="a aLund=0.6", hepmc_in="a.hepmc", hepmc="b.hepmc")
    lundweights.analyse("b.hepmc", analysis=ALEPH, yoda="a.yoda")
    lundweights.merge("a.yoda", yoda="b.yoda")
    yoda = read_yoda(Path("b.yoda"))
    sums = {name: yoda.event_count(name)[0] / 2 for name in ("Weight", *weights)}
    assert sums == {"Weight": 2, **weights}


PARENTLESS = (FAULTS / "vertex_without_parent.hepmc").read_bytes()


@pytest.mark.parametrize("status", [1, 3])
def test_a_vertex_without_a_parent_keeps_its_particles(status):
    _, batch = read(PARENTLESS.replace(b"1 0 3 0 0 0 0", b"1 0 %d 0 0 0 0" % status))
    assert sorted(batch.pid[batch.status == 1]) == [-211, *[-2] * (status == 1), 211]
    assert sorted(batch.pid[batch.status > 0]) == [-211, -11, -2, 11, 211]
    assert lundweights.analyse("in.hepmc", analysis=ALEPH, yoda="a.yoda")["events"] == 1


def test_a_vertex_without_a_parent_may_be_the_signal_vertex():
    _, batch = read(PARENTLESS.replace(b"E 1 -1 -1 -1 -1 0 0", b"E 1 -1 -1 -1 -1 0 -2"))
    assert sorted(batch.pid[batch.status > 0]) == [-211, -11, -2, 11, 211]


def test_a_vertex_whose_parent_ends_in_a_missing_one_is_damage():
    with pytest.raises(InputError, match="vertices do not fit together"):
        read(PARENTLESS.replace(b"0.1396 1 0 0 0 0\nV", b"0.1396 2 0 0 -7 0\nV"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((FAULTS / "no_final_particles.hepmc").read_bytes(), "no event has a final particle"),
        (with_weights(b"", b"\nW 0"), "0 in every event.*: Weight\\."),
        (with_weights(b"\nW Weight up down NTrials", b"\nW 1 0 2 0"), "0 in every.*: up\\."),
    ],
    ids=range(3),
)
def test_what_leaves_histograms_empty_is_warned_of(data, message):
    Path("a.hepmc").write_bytes(data)
    with pytest.warns(InputWarning, match=rf"a\.hepmc: .*{message}"):
        lundweights.analyse("a.hepmc", analysis=ALEPH, yoda="a.yoda")


def test_generate_warns_of_empty_histograms_too():
    card = z_events([rwgt({"none": 0})] * 2)
    with pytest.warns(InputWarning, match=r"z\.cmnd: these weights are 0 .*: none\."):
        lundweights.generate(card, events="all", seed=1, analysis=ALEPH, yoda="a.yoda")


THIRD = OFFICIAL.index(b"\nE 2 ") + 1
PARTICLE = OFFICIAL.index(b"\nP 20 ", THIRD) + 1
NEXT = OFFICIAL.index(b"\n", PARTICLE) + 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (OFFICIAL[: PARTICLE + 30], "event 2, number 3 in the file, is truncated"),
        (OFFICIAL[:PARTICLE], "event 2, number 3.* 19 of"),
        (OFFICIAL[:THIRD], "truncated after event 1"),
        (OFFICIAL[:PARTICLE] + OFFICIAL[NEXT:], "event 2, number 3.* particles"),
        (
            OFFICIAL[: PARTICLE + 25] + b"x" + OFFICIAL[PARTICLE + 26 :],
            "event 2.* damaged at 'P 20",
        ),
        (OFFICIAL[:PARTICLE] + b"P 20 -999 1 1 1 1 2 0 1\n" + OFFICIAL[NEXT:], "event 2.* damaged"),
        (with_weights(b"\nW Weight\\|up", b"\nW 1"), "event 0.* 1 weights for 2 names"),
        (with_weights(b"", b"\nW nan"), "event 0.* damaged"),
        (OFFICIAL.replace(b"V -3 0 [2,", b"V -3 0 [9999,", 1), "event 0.* do not fit together"),
        (PARENTLESS.replace(b"V -2 ", b"V 0 "), "event 1.* do not fit together"),
        (b"", "not HepMC"),
        (LEP.read_bytes(), "not HepMC"),
    ],
    ids=range(12),
)
def test_a_damaged_file_is_an_error_that_names_the_event(cli, data, message):
    Path("bad.hepmc").write_bytes(data)
    code, _, err = cli("analyse", "bad.hepmc", "--analysis", ALEPH, "--yoda", "a.yoda")
    assert code == 2 and re.search(f"bad.hepmc.*{message}", err), err
    assert not Path("a.yoda").exists()


@pytest.mark.parametrize("vertex", [b"-200", b"-9999", b"-2000000000", b"7", b"9999"])
def test_a_vertex_whose_id_is_outside_its_event_is_refused(vertex):
    """Such an id would name a vertex of the next event, or a place outside any array."""
    with pytest.raises(InputError, match=r"in\.hepmc:\d+: event 0.* id outside the event"):
        read(OFFICIAL.replace(b"V -3 0 [2,", b"V %b 0 [2," % vertex, 1))


@given(st.integers(0, len(OFFICIAL) - 3))
def test_no_cut_gives_a_shorter_sample(length):
    with pytest.raises(InputError):
        read(OFFICIAL[:length])


@given(st.data())
def test_any_damaged_word_is_refused_or_loses_no_event(data):
    words = re.split(rb"([ \n,\[\]])", re.sub(rb"\nA [1-9].*", b"", OFFICIAL))
    index = data.draw(st.integers(0, len(words) - 1))
    words[index] = data.draw(
        st.sampled_from([b"", b"0", b"-1", b"7", b"9999", b"-9999", b"1e999", b"x"])
    )
    try:
        _, batch = read(b"".join(words))
    except InputError:
        return
    assert len(batch) == 5 and np.isfinite(batch.e).all()


@pytest.mark.parametrize(
    ("name", "particles", "weights"),
    [("pythia6.dat", 53, 1), ("sibyll21.dat", 23, 1), ("last_event_issue.hepmc", 1697, 2)],
)
def test_files_of_other_generators(name, particles, weights):
    path = shared(f"outside/{name}")
    names, batch = read(path.read_bytes())
    assert (len(batch.pid), len(names)) == (particles, weights)
    with pytest.raises(InputError, match="beams"):
        lundweights.analyse(path, analysis=ALEPH, yoda="a.yoda")
    assert (
        lundweights.analyse(path, analysis=ALEPH, yoda="a.yoda", ignore_beams=True)["events"] == 1
    )


def test_a_parent_may_stand_after_its_child_as_pythias_converter_writes_some():
    text = gzip.decompress((DATA / "events" / "parent_after_child.hepmc.gz").read_bytes())
    incoming = dict(re.findall(rb"\nV (-\d+) 0 \[([\d,]+)", text))
    named = re.findall(rb"\nP \d+ (\S+)", text)
    assert named[26] == b"29"
    _, batch = read(text)
    for parent, name in zip(batch.parent, named, strict=True):
        assert b"%d" % (parent + 1) in incoming.get(name, name).split(b",")
    with pytest.raises(InputError, match=r"event 26.* damaged"):
        read(text.replace(b"P 27 29 ", b"P 27 999 "))
