"""`Sample.shift` and the weights of jets against explicit runs, where release 0.3.0 was wrong.

The checks are at 4.5 standard errors. What the reach leaves out takes up 1.5 of those in one, and
the efficiency in top pairs fails for 5e-4 of resampled seeds. The false-alarm rate is about 5e-3,
with the widths of the pulls.
"""

import math
from contextlib import nullcontext
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
from helpers import BARE, LEP, ROOT, built_plugin
from made_up_observable import filled

import lundweights
from lundweights.analyses.builtin.clustering import rapidity_phi
from lundweights.families.parameters import setting_lines
from lundweights.families.z import short_strings
from lundweights.generator.run import Run
from lundweights.observables.bins import Witnesses, judged
from lundweights.samples import stored_jets
from lundweights.samples.options import open_card
from lundweights.samples.produce import produce
from lundweights.verdicts.measuring import measure_one
from lundweights.verdicts.tally import Tally

pytestmark = pytest.mark.filterwarnings("ignore::lundweights.InputWarning")


class Found(NamedTuple):
    """A value for each of some jets, with their events' rows and their axes."""

    values: np.ndarray
    index: np.ndarray
    rapidity: np.ndarray
    phi: np.ndarray

    def where(self, chosen):
        return Found(*(each[chosen] for each in self))

    def weights(self, sample, **point):
        return sample.jet_weights(*self[1:], **point)


def run(lines, events, seed, analyse, breaks=None, card=LEP):
    """Return what `analyse` finds in a run. With `breaks`, return the stored sample too."""
    setup, parts = open_card(card, lines, ())[0], []
    if breaks:
        built_plugin()
    made = Run(setup, seed, [], "exact", record=bool(breaks), directions=bool(breaks))

    def note(_, batch):
        values, event, momentum = analyse(batch)
        parts.append(Found(values, batch.numbers[event], *rapidity_phi(momentum)))

    with open(breaks, "wb") if breaks else nullcontext() as file:
        produce([(made, events)], events, breaks=file, quiet=True, witness=note)
    found = Found(*map(np.concatenate, zip(*parts, strict=True)))
    return (lundweights.load_sample(breaks), found) if breaks else found


def heavy_hadrons(quark, batch):
    """Each stands in for its jet, and has x = 2E / sqrt(s) for its value."""
    code = np.abs(batch.pid)
    heaviest = np.maximum(code // 100 % 10, code // 1000 % 10)
    own = np.flatnonzero((batch.status == 1) & (heaviest == quark))
    return 2 * batch.e[own] / batch.e[0], batch.event_index()[own], batch.momenta(own)


def pair(quark, energy, *more):
    """Return the lines for e+e- to one kind of quark, and what finds its hadrons."""
    lines = [f"Beams:eCM = {energy}", "23:onMode = off", f"23:onIfAny = {quark}", "23:mMin = 1"]
    lines += ["PhaseSpace:mHatMin = 1", "HadronLevel:Decay = off", *more]
    return lines, partial(heavy_hadrons, quark)


def mean_shift(before, after):
    """Return the shift of the mean between two runs, and its error from whole events."""
    scatters = [
        np.linalg.norm(np.bincount(each.index, each.values - each.values.mean())) / len(each.index)
        for each in (before, after)
    ]
    return after.values.mean() - before.values.mean(), math.hypot(*scatters)


@pytest.mark.slow
def test_a_histogram_of_selected_jets_keeps_the_change_of_their_yield():
    (lines, analyse), edges, events = pair(5, 91.189), [0.7, 0.85, 1.1], 30_000
    sample, jets = run(lines, events, 11, analyse, "a.parquet")
    explicit = run([*lines, "StringZ:rFactB = 1.056"], events, 12, analyse)
    hard = jets.where(jets.values > 0.7)
    found = sample.shift(**hard._asdict(), bins=edges, rFactB=1.056)
    counts = np.histogram(explicit.values, edges)[0]
    true, error = counts - found.nominal, np.sqrt(counts + found.nominal + found.error**2)
    assert found.verdict == "ok" and (abs(found.shift - true) < 4.5 * error).all()
    varied = found.nominal + found.shift
    scaled = varied * found.nominal.sum() / varied.sum() - found.nominal
    assert (abs(scaled - true) > 4.5 * error).all()
    # A step in r_b that is too small to matter leaves another parameter's shift as it is.
    alone, both = (
        sample.shift(**hard._asdict(), bins=edges, aLund=0.8, **more).shift
        for more in ({}, {"rFactB": 0.856})
    )
    assert both.sum() == pytest.approx(alone.sum(), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("quark", "energy", "point"), [(5, 20, {"rFactB": 1.056}), (4, 7, {"rFactC": 1.8})]
)
def test_jets_on_short_strings_get_the_whole_shift(quark, energy, point, monkeypatch):
    lines, analyse = pair(quark, energy)
    sample, jets = run(lines, 50_000, 21, analyse, "a.parquet")
    true, error = mean_shift(jets, run([*lines, *setting_lines(point)], 50_000, 22, analyse))
    found = sample.shift(**jets._asdict(), **point)
    allowed = 4.5 * math.hypot(error, found.error)
    assert found.verdict == "ok" and abs(found.shift - true) < allowed

    def by_weights():
        weights = jets.weights(sample, **point)
        return np.average(jets.values, weights=weights) - jets.values.mean()

    plain = sample.shift(**jets._asdict(), controls=False, **point)
    assert by_weights() == pytest.approx(plain.shift)
    # Even in a sample of long strings, the z of the discarded tries would give these away.
    monkeypatch.setattr(short_strings, "_FEWEST_HADRONS", 0)
    assert by_weights() == pytest.approx(plain.shift)
    # With the shortcut the weights are wrong, which `shift` sees and mends.
    monkeypatch.setattr(stored_jets, "suited_cone", lambda cone, _: cone)
    assert abs(by_weights() - true) > allowed
    assert lundweights.load_sample("a.parquet").shift(**jets._asdict(), **point) == found


@pytest.mark.slow
def test_a_b_jet_in_top_pairs_keeps_three_tenths_of_its_events_at_the_top_of_cms_range():
    def b_hadrons(batch):
        _, event, momentum = heavy_hadrons(5, batch)
        return np.hypot(*momentum[:2]), event, momentum

    card = ROOT / "pythia_cards" / "top_pairs.cmnd"
    sample, jets = run(["HadronLevel:Decay = off"], 4000, 1, b_hadrons, "a.parquet", card)

    def efficiency(**cone):
        weights = jets.where(jets.values > 10).weights(sample, rFactB=1.252, **cone)
        return weights.mean() ** 2 / np.mean(weights**2)

    assert efficiency() > 0.3 > efficiency(reach=math.inf)


@pytest.mark.parametrize("method", ["exact", "linear"])
def test_jets_from_a_baseline_near_0_are_unreliable(method):
    lines, analyse = pair(5, 91.189, "StringFlav:mesonBL1S1J2 = 1e-6")
    sample, jets = run(lines, 1000, 31, analyse, "a.parquet")
    for values in (jets.values, 0 * jets.values):
        arguments = jets._replace(values=values)._asdict()
        found = sample.shift(**arguments, method=method, mesonBL1S1J2=0.5)
        assert found.verdict == "unreliable"
        assert method == "linear" or "too rare at the nominal" in found.advice
    assert sample.shift(**jets._asdict(), method=method, mesonBvector=2).verdict == "ok"


def test_a_series_must_keep_the_promise_in_each_bin():
    (lines, analyse), edges = pair(4, 10.58), [0, 0.37, 0.5, 0.59, 0.69, 0.8, 2]
    sample, jets = run(lines, 50_000, 41, analyse, "a.parquet")

    def found(method, value):
        return sample.shift(jets.values, jets.index, edges, method, rFactC=value)

    exact, linear = found("exact", 0.7), found("linear", 0.7)
    missed = abs(linear.shift - exact.shift)
    assert (missed > 0.2 * abs(exact.shift) + linear.error).any()
    assert np.linalg.norm(missed) < 0.2 * np.linalg.norm(exact.shift)
    assert (exact.verdict, linear.verdict) == ("ok", "marginal") and "the bin 0" in linear.advice
    assert found("quadratic", 0.9).verdict == found("linear", 1.2).verdict == "ok"


def around_the_quarks(batch):
    """Count the hadrons within 0.4 of each quark from the Z, if that is central."""
    final, found = np.flatnonzero(batch.status == 1), []
    owner, hadrons = batch.event_index()[final], batch.momenta(final)[:3]
    for entry in (6, 7):
        quark = batch.momenta(batch.offsets[:-1] + entry)
        axis = quark[:3] / np.linalg.norm(quark[:3], axis=0)
        along = np.sum(hadrons * axis[:, owner], axis=0) / np.linalg.norm(hadrons, axis=0)
        counts = np.bincount(owner, along > math.cos(0.4), len(batch))
        central = np.flatnonzero(abs(axis[2]) < 0.8)
        found.append((counts[central], central, quark[:, central]))
    return [np.concatenate(each, axis=-1) for each in zip(*found, strict=True)]


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    path = tmp_path_factory.mktemp("bare") / "a.parquet"
    return run(BARE, 200_000, 1, around_the_quarks, path)


@pytest.mark.slow
@pytest.mark.parametrize("point", [{"aLund": 0.4}, {"ptSigma": 0.3, "rho": 0.15}], ids=str)
def test_a_jets_shift_closes_with_less_noise_than_the_events(bare, point):
    sample, jets = bare
    explicit = run([*BARE, *setting_lines(point)], 200_000, 2, around_the_quarks)
    true, true_error = mean_shift(jets, explicit)
    jet, event = sample.shift(**jets._asdict(), **point), sample.shift(*jets[:2], **point)
    assert jet.verdict == "ok" and jet.error < event.error
    allowed = 4.5 * math.hypot(jet.error, true_error)
    assert abs(jet.shift - true) < allowed < 0.15 * abs(true)
    weights = jets.weights(sample, **point)
    plain = sample.shift(**jets._asdict(), controls=False, **point)
    assert plain.shift == pytest.approx(
        np.average(jets.values, weights=weights) - jets.values.mean()
    )
    # About an axis that is not the jet's, part of the shift is out of reach.
    turned = sample.shift(**jets._replace(phi=jets.phi + 1)._asdict(), reach=1, **point)
    assert abs(turned.shift - true) > allowed and turned.verdict != "ok"


@pytest.mark.slow
def test_pulls_in_a_tail_of_60_entries_have_a_width_near_1(bare):
    """Samples are drawn from a large one, which gives the truth. A width is known to 0.03."""
    sample, jets = bare
    weights, size = sample.weights(aLund=1.1), 2000
    counts = np.bincount(jets.index, jets.values, len(sample))
    is_tail = counts > np.quantile(counts, 0.94)
    true = size * np.mean(is_tail * (weights / weights.mean() - 1))
    random, pulls = np.random.default_rng(1), []
    for _ in range(1500):
        rows = random.integers(len(sample), size=size)
        both = np.column_stack([np.ones(size), weights[rows]])
        observable = filled(np.arange(size), is_tail[rows] * 1.0, np.array([0.5, 2]), both)
        tally = Tally.empty("nw", size)
        tally.add(both, both[:, 0])
        found = judged(observable, measure_one(tally, 1), 1, Witnesses()).shift
        plain = observable.sampled(1).minus(observable.sampled(0))
        pulls.append((found.value - true) / np.append(found.error, plain.error))
    ours, unwidened = np.sqrt(np.mean(np.square(pulls), axis=0))
    assert 0.9 < ours < 1.1 < unwidened, (ours, unwidened)
