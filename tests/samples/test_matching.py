"""Giving weights to HepMC events that were boosted, thinned, renumbered or named otherwise."""

import gzip
import re
from pathlib import Path

import numpy as np
import pyhepmc
import pytest
from helpers import ALEPH, BARE, DATA, LEP, LHCB, read_csv, record, start

import lundweights
from lundweights import InputError, InputWarning
from lundweights.events.marks import could_be
from lundweights.formats.yoda.reader import read_yoda

FILES = {"hepmc_in": "changed.hepmc", "hepmc": "new.hepmc", "vary": "new aLund=0.55"}


def change(shift=0, keep=lambda index, particle: True):
    """Copy a.hepmc with a boost across the beams, other numbers, and fewer final particles."""
    with pyhepmc.open("a.hepmc") as source, pyhepmc.open("changed.hepmc", "w", precision=8) as copy:
        events = list(source)
        for event in events:
            event.event_number = (event.event_number + shift) % len(events)
            for index, particle in list(enumerate(event.particles)):
                x, y, z, e = particle.momentum
                particle.momentum = (1.25 * x + 0.75 * e, y, z, 1.25 * e + 0.75 * x)
                if particle.status == 1 and not keep(index, particle):
                    event.remove_particle(particle)
            copy.write(event)


@pytest.mark.parametrize("stored", ["a.parquet", "run.record"])
@pytest.mark.parametrize("keep", [lambda *_: True, lambda index, _: index % 3])
def test_numbers_are_trusted_only_where_the_mark_agrees(stored, keep):
    if stored == "run.record":
        record(events=20)
    arguments = {"events": 20, "seed": 1, "vary": "old aLund=0.55"}
    lundweights.generate(LEP, hepmc="a.hepmc", breaks="a.parquet", **arguments)
    change(keep=keep)
    with pytest.raises(InputError, match="give --trust-event-numbers"):
        lundweights.reweight(stored, **FILES)
    lundweights.reweight(stored, trust_event_numbers=True, **FILES)
    with pyhepmc.open("new.hepmc") as file:
        old, new = np.transpose([(event.weight("old"), event.weight("new")) for event in file])
    np.testing.assert_allclose(new, old, rtol=1e-7)

    Path("new.hepmc").unlink()
    change(shift=1, keep=keep)
    with pytest.raises(InputError, match=r"do not belong together\. Use the events"):
        lundweights.reweight(stored, **FILES)
    with pytest.raises(InputError, match="another event's weights"):
        lundweights.reweight(stored, trust_event_numbers=True, **FILES)
    assert not Path("new.hepmc").exists()


def test_a_record_without_marks_is_checked_by_its_count_of_hadrons():
    Path("run.record").write_bytes(gzip.decompress((DATA / "v1" / "run.record.gz").read_bytes()))
    lundweights.generate(LEP, events=40, seed=7, hepmc="a.hepmc")
    lundweights.reweight("run.record", to_breaks="converted.parquet")
    for stored in ("run.record", "converted.parquet"):
        change()
        with pytest.raises(InputError, match="do not belong together") as refusal:
            lundweights.reweight(stored, **FILES)
        assert "--trust" not in str(refusal.value)
        with pytest.warns(InputWarning, match="before release 0.3.0, and lacks"):
            lundweights.reweight(stored, trust_event_numbers=True, **FILES)
        change(shift=1)
        with pytest.raises(InputError, match="another event's weights"):
            lundweights.reweight(stored, trust_event_numbers=True, **FILES)


@pytest.mark.parametrize(("card", "settings"), [(LEP, BARE), (LEP, []), (LHCB, [])])
def test_a_mark_tells_an_event_from_most_others(card, settings):
    marks = next(start(card, settings).batches(40)).marks()
    alike = np.array([[could_be(one, other) for other in marks] for one in marks])
    assert alike.diagonal().all() and alike[~np.eye(40, dtype=bool)].mean() < 0.15


def with_weights(names, values):
    """Copy a.hepmc, which is HepMC2 with one weight, with others in its place."""
    text = re.sub(
        r"^(E .*) 1 \S+$",
        rf"\1 {len(values)} {' '.join(map(str, values))}",
        Path("a.hepmc").read_text(),
        flags=re.M,
    )
    listed = " ".join(f'"{name}"' for name in names)
    Path("changed.hepmc").write_text(text.replace('N 1 "Weight"', f"N {len(names)} {listed}"))


def nominal_values(**option):
    """Return the weight that `reweight` multiplies, and the one that `analyse` fills with."""
    lundweights.reweight("a.parquet", weights="w.csv", **FILES, **option)
    with pyhepmc.open("new.hepmc") as file:
        added = next(iter(file)).weight("new")
    lundweights.analyse("changed.hepmc", analysis=ALEPH, yoda="a.yoda", **option)
    factor = float(read_csv("w.csv")[0]["new"])
    return [added / factor, read_yoda(Path("a.yoda")).event_count()[0]]


@pytest.mark.parametrize(
    ("names", "refusal"),
    [
        (["MUF=0.5_MUR=0.5_MERGING=0.000", "Weight_MERGING=0.000"], None),
        (["up", "NOMINAL"], None),
        (["Weight", ""], None),
        (["up", "central"], "no weight with the name"),
        (["Nominal", "Default"], "several weights"),
        (["Weight_MERGING=30.000", "Weight_MERGING=45.000"], "several weights"),
    ],
)
def test_the_nominal_weight_is_known_by_its_name_or_asked_for(names, refusal):
    lundweights.generate(LEP, events=1, seed=1, hepmc2="a.hepmc", breaks="a.parquet")
    with_weights(names, [1.3, 2.0])
    if refusal is None:
        assert nominal_values() == pytest.approx([2, 2])
    else:
        message = rf"changed\.hepmc: has {refusal}.*--nominal NAME.*'{names[0]}', '{names[1]}'"
        with pytest.raises(InputError, match=message):
            nominal_values()
        with pytest.raises(InputError, match=message):
            lundweights.analyse("changed.hepmc", analysis=ALEPH, yoda="a.yoda")
        assert nominal_values(nominal=names[1]) == pytest.approx([2, 2])
    assert nominal_values(nominal=names[0]) == pytest.approx([1.3, 1.3])
    with pytest.raises(InputError, match="has no weight 'other'"):
        nominal_values(nominal="other")


def test_madgraphs_nominal_weight_after_a_scale_variation(cli):
    card, hepmc = (DATA / "faults" / f"nominal_last.{end}" for end in ("cmnd", "hepmc"))
    lundweights.generate(card, events=1, seed=1, breaks="a.parquet")
    code, out, _ = cli(
        "reweight", "a.parquet", "--vary", "a aLund=0.6", "--hepmc-in", hepmc, "--hepmc", "-"
    )
    added = float(re.search(r"^E .* (\S+)$", out, re.M)[1])
    assert code == 0 and added == pytest.approx(0.9270, abs=5e-5)
