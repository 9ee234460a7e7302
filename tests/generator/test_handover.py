"""The events that the plugin hands over, against those that the wheel copies."""

from dataclasses import fields

import numpy as np
import pytest
from helpers import FAULTS, LEP, MINIMUM_BIAS, built_plugin, start

from lundweights.events.batch import EventBatch

VARY = ["a aLund=0.6"]
BIASED = ["HardQCD:all = on", "PhaseSpace:pTHatMin = 20", "PhaseSpace:bias2Selection = on"]
BIASED += ["SoftQCD:nonDiffractive = off", "SoftQCD:inelastic = off"]
CARDS = [(LEP, []), (MINIMUM_BIAS, BIASED), (FAULTS / "ministrings.cmnd", [])]


def assert_same(ours, wheels):
    for name in {field.name for field in fields(EventBatch)} - {"draws"}:
        np.testing.assert_equal(getattr(ours, name), getattr(wheels, name), err_msg=name)


@pytest.mark.parametrize("for_hepmc", [False, True])
@pytest.mark.parametrize(("card", "settings"), CARDS)
def test_the_plugin_and_the_wheel_give_the_same_batches(card, settings, for_hepmc):
    built_plugin()
    # Without a variation, there is no plugin in the run.
    runs = start(card, settings, VARY), start(card, settings)
    ours, wheels = (list(run.batches(100, 7, for_hepmc)) for run in runs)
    assert sum(map(len, ours)) == 100 and (ours[0].position is not None) == for_hepmc
    assert runs[0].failed_events == runs[1].failed_events
    for pair in zip(ours, wheels, strict=True):
        assert_same(*pair)


@pytest.mark.parametrize(("card", "settings"), CARDS)
def test_what_is_stored_needs_no_particles(card, settings):
    built_plugin()
    full, empty = (
        next(start(card, settings, record=True).batches(40, particles=wanted))
        for wanted in (True, False)
    )
    assert len(full.pid) and not len(empty.pid)
    for name in ("numbers", "weight", "fingerprint", "marks", "census"):
        np.testing.assert_equal(getattr(empty.stored(0), name), getattr(full.stored(0), name), name)


def test_two_runs_at_once_each_get_their_own_events():
    built_plugin()
    ours = [start(vary=VARY, seed=seed).batches(60) for seed in (1, 2)]
    wheels = [start(seed=seed).batches(60) for seed in (1, 2)]
    turns = list(zip(*ours, *wheels, strict=True))
    assert len(turns) == 2
    for first, second, first_wheel, second_wheel in turns:
        assert_same(first, first_wheel)
        assert_same(second, second_wheel)
