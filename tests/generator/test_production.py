"""The plugin in programs with the habits of experiments' production."""

import gc
from pathlib import Path

import numpy as np
import pyhepmc
import pytest
import pythia8mc
from helpers import BARE, LEP, largest_pull, plain, plain_records, plugin_lines, weighted_mean

import lundweights
from lundweights import InputError

POINT = {"aLund": 0.55, "ptSigma": 0.32, "rho": 0.25}
VARY = "v aLund=0.55 ptSigma=0.32 rho=0.25"
pytestmark = pytest.mark.filterwarnings("ignore:.*strings alone")
GUN = ["ProcessLevel:all = off"]


def load_gun(pythia, quark=1):
    pythia.event.reset()
    mass = pythia.particleData.m0(quark)
    energy = np.hypot(20, mass)
    pythia.event.append(quark, 23, 101, 0, 0, 0, 20, energy, mass)
    pythia.event.append(-quark, 23, 0, 101, 0, 0, -20, energy, mass)
    pythia.event[0].p(0, 0, 0, 2 * energy)
    pythia.event[0].m(2 * energy)


def sums(event):
    final = np.array([(p.px(), p.py()) for p in event if p.isFinal()])
    return np.hypot(*final.T).sum(), *np.abs(final).sum(axis=0)


def hadronized(pythia, how, events):
    """Return the three sums of each event."""
    found = []
    for _ in range(events):
        if how == "later":
            assert pythia.next()
        elif how != "next":
            load_gun(pythia)
        assert pythia.next() if how.endswith("next") else pythia.forceHadronLevel()
        found.append(sums(pythia.event))
    return np.array(found)


@pytest.mark.parametrize(
    ("settings", "how", "twin_settings", "twin"),
    [(["HadronLevel:all = off"], "later", [], "next"), (GUN, "gun", GUN, "gun and next")],
)
def test_forced_hadronization_gives_the_weights_of_next(settings, how, twin_settings, twin):
    """Both ways take the same random numbers, and so make the same events."""
    common = ["ProcessLevel:resonanceDecays = off"] if how == "gun" else []
    forced = hadronized(plain(LEP, settings + common + plugin_lines("a"), 1), how, 40)
    whole = hadronized(plain(LEP, twin_settings + common + plugin_lines("b"), 1), twin, 40)
    unrecorded = hadronized(plain(LEP, settings + common, 1), how, 40)
    gc.collect()
    assert np.array_equal(forced, whole) and np.array_equal(forced, unrecorded)
    ours, theirs = map(lundweights.load_sample, "ab")
    assert ours.locate(*forced.T).tolist() == list(range(40))
    assert np.array_equal(ours.weights(**POINT), theirs.weights(**POINT))
    assert ours.weights(**POINT).std() > 0.1


def test_hadronizing_the_same_partons_again_and_again_closes():
    """Two means at 4.5 standard errors, whose false-alarm rate is 1.4e-5."""

    def counts(*settings):
        pythia, found = plain(LEP, [*BARE, *GUN, *settings], 1 + len(settings)), []
        for _ in range(6000):
            load_gun(pythia)
            assert pythia.forceHadronLevel()
            found.append([pythia.event.size(), pythia.event.nFinal(True)])
        return np.array(found)

    values, explicit = counts(*plugin_lines()), counts("StringZ:aLund = 0.4")
    gc.collect()
    weights, ones = lundweights.load_sample("run.record").weights(aLund=0.4), np.ones(6000)
    assert largest_pull(values, weights, weighted_mean(explicit, ones)) < 4.5
    assert largest_pull(values, ones, weighted_mean(explicit, ones)) > 4.5


def test_an_event_handed_back_for_its_decays_keeps_its_draws():
    pythia = plain(LEP, [*GUN, *plugin_lines()], 1)
    before, after = [], []
    for _ in range(30):
        load_gun(pythia, quark=5)
        # An Upsilon decays to gluons, and so to further strings.
        pythia.event.append(553, 23, 0, 0, 0, 0, 0, 9.4603, 9.4603)
        energy = pythia.event[0].e() + 9.4603
        pythia.event[0].p(0, 0, 0, energy)
        pythia.event[0].m(energy)
        for may_decay, found in ((False, before), (True, after)):
            pythia.particleData.mayDecay(553, may_decay)
            assert pythia.forceHadronLevel()
            found.append(sums(pythia.event))
        # With nothing left to do, this is no further event.
        assert pythia.forceHadronLevel()
    del pythia
    gc.collect()
    sample = lundweights.load_sample("run.record")
    first, second = (sample.locate(*np.transpose(each)) for each in (before, after))
    bowler, lund = sample.weights(rFactB=1.0), sample.weights(aLund=0.5)
    assert len(sample) == 60 and bowler.std() > 0.1
    np.testing.assert_allclose(bowler[second], bowler[first], rtol=1e-12)
    assert (lund[second] != lund[first]).sum() > 15


def test_hadrons_of_unknown_strings_are_warned_of(capfd):
    pythia = plain(LEP, [*GUN, *plugin_lines()], 1)
    hadronized(pythia, "gun", 1)
    earlier = pythia8mc.Event(pythia.event)
    hadronized(pythia, "gun", 1)
    assert "warning" not in capfd.readouterr().err
    pythia.event = earlier
    pythia.forceHadronLevel()
    assert "cover only the strings that fragment now" in capfd.readouterr().err


def test_the_printed_lines_keep_the_cards_own_plugins(users_library):
    theirs = [*BARE, f"Init:plugins = {{{users_library}::Central}}", "Central:eta = 0.3"]
    both = plain_records(plain(LEP, theirs + plugin_lines(), 1), 20)
    assert np.array_equal(both, plain_records(plain(LEP, theirs, 1), 20))
    assert not np.array_equal(both, plain_records(plain(LEP, BARE, 1), 20))


@pytest.mark.parametrize("is_first", [True, False])
def test_another_fragmentation_plugin_is_refused(users_library, is_first):
    theirs = [f"Init:plugins += {{{users_library}::Model}}"]
    with pytest.raises(RuntimeError, match="another fragmentation model, Model"):
        plain(LEP, theirs + plugin_lines() if is_first else plugin_lines() + theirs, 1)


def test_each_pythia_of_one_card_has_a_record():
    together = [plain(LEP, plugin_lines(), seed) for seed in (1, 2)]
    assert all(pythia.next() for pythia in together)
    del together
    gc.collect()
    plain_records(plain(LEP, plugin_lines(), 3), 1)
    gc.collect()
    records = ["run.record", "run.record.1", "run.record.2"]
    assert lundweights.load_sample(records).seeds.tolist() == [1, 2, 3]


def test_a_record_has_the_seed_that_the_program_set():
    for name, seed in (("a", 11), ("b", 12), ("c", 11)):
        pythia = plain(LEP, plugin_lines(name), 1)
        pythia.rndm.init(seed)
        assert pythia.next()
        del pythia
    gc.collect()
    assert lundweights.load_sample(["a", "b"]).seeds.tolist() == [11, 12]
    with pytest.raises(InputError, match="same seed, 11"):
        lundweights.load_sample(["a", "c"])


def test_records_with_the_same_subruns_combine():
    for name, seed, energy in (("a", 1, 60), ("b", 3, 60), ("c", 5, 70)):
        pythia = plain(LEP, plugin_lines(name), seed)
        assert pythia.next() and pythia.readString(f"Beams:eCM = {energy}")
        assert pythia.readString(f"Random:seed = {seed + 1}") and pythia.init() and pythia.next()
        del pythia
    gc.collect()
    assert lundweights.load_sample(["a", "b"]).seeds.tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="differ in Beams:eCM"):
        lundweights.load_sample(["a", "c"])


def test_an_event_without_particles_keeps_the_nominal_weight():
    lundweights.generate(LEP, events=3, seed=1, hepmc="a.hepmc", breaks="a.parquet")
    with pyhepmc.open("a.hepmc") as source, pyhepmc.open("b.hepmc", "w") as target:
        for event in source:
            target.write(event)
        empty = pyhepmc.GenEvent()
        empty.run_info, empty.event_number, empty.weights = event.run_info, 3, [2.0]
        target.write(empty)
    lundweights.reweight("a.parquet", vary=VARY, hepmc_in="b.hepmc", hepmc="c.hepmc")
    *others, last = (line for line in Path("c.hepmc").read_text().splitlines() if line[:2] == "W ")
    assert last == "W 2.0 2.0" and len(set(others)) == 4
