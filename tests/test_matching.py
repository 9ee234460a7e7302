"""Giving weights to HepMC events that were boosted, thinned or renumbered."""

import gzip
from pathlib import Path

import numpy as np
import pyhepmc
import pytest
from helpers import BARE, DATA, LEP, LHCB, start
from test_plugin import record

import lundweights
from lundweights import InputError, InputWarning
from lundweights.marks import could_be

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
        with pytest.warns(InputWarning, match="have no marks"):
            lundweights.reweight(stored, trust_event_numbers=True, **FILES)
        change(shift=1)
        with pytest.raises(InputError, match="another event's weights"):
            lundweights.reweight(stored, trust_event_numbers=True, **FILES)


@pytest.mark.parametrize(("card", "settings"), [(LEP, BARE), (LEP, []), (LHCB, [])])
def test_a_mark_tells_an_event_from_most_others(card, settings):
    marks = next(start(card, settings).batches(40)).marks()
    alike = np.array([[could_be(one, other) for other in marks] for one in marks])
    assert alike.diagonal().all() and alike[~np.eye(40, dtype=bool)].mean() < 0.15
