"""Removing the partons' noise from a shift.

The 20 comparisons at 4.5 standard errors raise a false alarm for 1.4e-4 of seeds. The widths of the
pulls are tested at 1e-4 each, and sound controls are refused at 1e-3.
"""

import gc

import numpy as np
import pytest
import pythia8mc
from helpers import BARE, DATA, LEP, MINIMUM_BIAS, analysed_run, built_plugin, plain, plugin_lines
from scipy import stats

import lundweights
from benchmarks.verdicts.control_samples import parts_of
from lundweights import InputError, InputWarning
from lundweights.observables import controls
from lundweights.samples.stored import StoredSample

LINES = ["Beams:eCM = 500", "HadronLevel:Decay = off"]
EDGES = [0, 24, 30, 36, 44, 200]


def both(sample, *arguments, **named):
    return [sample.shift(*arguments, controls=each, **named) for each in (False, True)]


@pytest.mark.parametrize("method", ["exact", "linear"])
def test_the_shift_closes_with_far_less_noise(showered, method):
    stored, point = showered[0], {"method": method, "aLund": 0.58}
    without, found = both(stored.sample, stored.count, **point)
    assert found.verdict == "ok" and found.error < 0.5 * without.error
    assert found.nominal == without.nominal
    assert abs(found.shift - without.shift) < 4.5 * without.error
    # Another sample gives the same, to the smaller error, which is enough to see the shift.
    other = showered[1].sample.shift(showered[1].count, **point)
    assert abs(found.shift - other.shift) < 4.5 * np.hypot(found.error, other.error) < -found.shift


@pytest.mark.slow
def test_it_is_the_shift_between_dedicated_samples(showered):
    stored = showered[0]
    found = stored.sample.shift(stored.count, method="quadratic", aLund=0.3)
    before, after = (
        analysed_run(LEP, [*LINES, f"StringZ:aLund = {a}"], 20_000, seed)[0]
        for seed, a in ((3, 0.68), (4, 0.3))
    )
    true, error = after.mean() - before.mean(), np.sqrt((after.var() + before.var()) / len(after))
    assert abs(found.shift - true) < 4.5 * np.hypot(found.error, error) < abs(true)


@pytest.mark.parametrize("method", ["exact", "linear", "quadratic"])
def test_no_bin_gets_worse_and_the_bins_keep_their_sum(showered, method):
    stored = showered[0]
    noise = np.random.default_rng(1).normal(34, 8, len(stored.count)).clip(1, 100)
    for values, bins in ((stored.count, EDGES), (stored.count, 60), (noise, EDGES)):
        without, found = both(stored.sample, values, bins=bins, method=method, aLund=0.58)
        assert (found.error <= without.error).all()
        assert abs(found.shift.sum()) < 1e-6
        assert values is noise or bins == 60 or (found.error < 0.8 * without.error).any()


def test_a_selection_is_part_of_what_is_predicted(showered):
    stored = showered[0]
    rows = np.flatnonzero(stored.count > np.median(stored.count))
    for bins in (None, [0, 1000]):
        without, found = both(stored.sample, stored.count[rows], rows, bins, aLund=0.58)
        assert np.all(found.error < 0.7 * without.error)
        assert np.all(abs(found.shift - without.shift) < 4.5 * without.error)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
def test_pulls_of_500_events_have_a_width_of_1_only_with_a_fit_to_other_events(monkeypatch):
    """With many useless controls, a fit to the same events would swallow part of the shift."""
    count, _ = analysed_run(LEP, LINES, 25_000, 5, "a.parquet")
    arguments = {"method": "linear", "aLund": 0.3}
    true = lundweights.load_sample("a.parquet").shift(count, **arguments).shift
    arguments["controls"] = np.random.default_rng(1).normal(size=(500, 150))
    pulls = []
    for sample, own in parts_of("a.parquet", {"count": count}, 500):
        found = [sample.shift(own["count"], **arguments)]
        with monkeypatch.context() as patch:
            patch.setattr(controls.Units, "chosen", lambda units, _: units)
            found.append(sample.shift(own["count"], **arguments))
        pulls.append([(each.shift - true) / each.error for each in found])
    low, high = np.sqrt(stats.chi2.ppf([5e-5, 1 - 5e-5], len(pulls) - 1) / len(pulls))
    ours, with_the_same_events = np.sqrt(np.mean(np.square(pulls), axis=0))
    assert low < ours < high < with_the_same_events


def test_the_analysts_own_controls_remove_more(showered):
    stored = showered[0]
    # This stands for something that was fixed before hadronization, and that we do not store.
    known = np.random.default_rng(1).normal(size=len(stored.count))
    values = stored.count + 30 * known
    usual = stored.sample.shift(values, aLund=0.58)
    forms = known, known[:, None], {"known": known}, (known, known**2)
    for found in (stored.sample.shift(values, controls=each, aLund=0.58) for each in forms):
        assert found.error < 0.2 * usual.error
        assert abs(found.shift - usual.shift) < 4.5 * usual.error


def test_a_prediction_follows_a_control_into_its_far_tail(showered):
    stored = showered[0]
    known = np.random.default_rng(1).random(len(stored.count))
    values = stored.count + 3000 * known
    usual = stored.sample.shift(values, controls=known, aLund=0.58)
    known[0], values[0] = 2.5, stored.count[0] + 7500
    found = stored.sample.shift(values, controls=known, aLund=0.58)
    assert found.error == pytest.approx(usual.error, rel=0.1)


def test_controls_that_depend_on_the_hadrons_are_left_out(showered):
    stored = showered[0]
    with pytest.warns(InputWarning, match="your `controls` .* depend on the hadrons"):
        found = stored.sample.shift(stored.count, controls=stored.count, aLund=0.58)
    assert found == stored.sample.shift(stored.count, aLund=0.58)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (np.ones(10), "for each of the sample's 6000 events"),
        ("partons", "must be False, or have a row"),
        (np.ma.masked_greater(np.arange(6000.0), 6), "no finite number in row 7"),
    ],
)
def test_bad_controls_are_refused(showered, given, message):
    with pytest.raises(InputError, match=message):
        showered[0].sample.shift(showered[0].count, controls=given, aLund=0.6)


def test_a_pool_has_controls_and_is_never_read_in_part(showered):
    """In the events of one of its runs, a pool's weights do not have the mean 1."""
    count = analysed_run(LEP, [*LINES, "StringZ:aLund = 0.3"], 2000, 6, "low.parquet")[0]
    count = np.append(showered[0].count, count)
    sample = lundweights.load_sample([showered[0].path, "low.parquet"])
    without, found = both(sample, count, aLund=0.4)
    assert found.error < 0.5 * without.error
    assert abs(found.shift - without.shift) < 4.5 * without.error < -found.shift
    rows = np.arange(6000, 8000)
    without, found = both(sample, count[rows], rows, [0, 1000], aLund=0.4)
    assert abs(found.shift - without.shift) < 4.5 * without.error < found.shift


def test_a_file_without_partons_gives_the_plain_shift():
    sample = lundweights.load_sample(DATA / "releases" / "0.3.0" / "breaks.parquet")
    without, found = both(sample, np.arange(len(sample)), aLund=0.6)
    assert found == without and found.error > 0


def recorded_with(hook, events):
    """Return a bare Z sample from a program with a hook, and the partons' summed pT."""
    pythia = plain(LEP, [*BARE, *plugin_lines()], 1, lambda _: hook)
    done = 0
    while done < events:
        done += pythia.next()
    del pythia
    gc.collect()
    sums = [read.stored.draws.partons.sums for read in StoredSample("run.record").read()]
    return lundweights.load_sample("run.record"), np.concatenate(sums)[:, 4:8].astype(float).sum(1)


def test_a_veto_after_hadronization_moves_the_partons_so_nothing_is_subtracted():
    class Vetoing(pythia8mc.UserHooks):
        def canVetoAfterHadronization(self):
            return True

        def doVetoAfterHadronization(self, event):
            return event[6].pT() > 35 and event.nFinal() < 13

    sample, pt = recorded_with(Vetoing(), 6000)
    without, found = both(sample, pt, aLund=0.4)
    assert found == without and found.shift < -4.5 * found.error


@pytest.mark.parametrize("is_hard", [True, False])
def test_the_underlying_event_has_only_controls_that_came_before_it(is_hard):
    """The partons predict the hadrons well, and would take the shift away with the noise."""
    built_plugin()
    hard = ["SoftQCD:nonDiffractive = off", "Beams:eCM = 2000", "WeakSingleBoson:ffbar2gmZ = on"]
    hard += ["PhaseSpace:mHatMin = 60", "23:onMode = off", "23:onIfAny = 13"]
    count, _ = analysed_run(MINIMUM_BIAS, hard * is_hard, 3000, 1, "a.parquet")
    sample = lundweights.load_sample("a.parquet")
    without, found = both(sample, count, pT0Ref=2.4)
    assert abs(found.shift - without.shift) < 4.5 * without.error < -found.shift
    assert found.error < 0.95 * without.error or not is_hard
    with pytest.warns(InputWarning, match="its shifts do not use your `controls`"):
        assert sample.shift(count, controls=count, pT0Ref=2.4) == found
    # In one band, each variation has its own.
    band = sample.band(count, vary="u pT0Ref=2.4, a aLund=0.6")
    assert band.shifts["u"].shift == pytest.approx(found.shift)
    assert band.shifts["a"].error < 0.5 * sample.shift(count, controls=False, aLund=0.6).error
