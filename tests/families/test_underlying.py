"""Weights of the underlying event: what is recorded, what is refused, and what users are told.

test_underlying_closure.py compares them with explicit runs. The four statistical checks here are at
4.5 standard errors, a false-alarm rate of 3e-5 together.
"""

import gc
import random
from pathlib import Path

import numpy as np
import pytest
import pythia8mc
from helpers import (
    DATA,
    LEP,
    MINIMUM_BIAS,
    ROOT,
    built_plugin,
    our_records,
    plain,
    plain_records,
    plugin_lines,
    start,
)

import lundweights
from lundweights import InputError, InputWarning
from lundweights.events.draws import Draws
from lundweights.families.underlying import curves
from lundweights.families.underlying.coupling import alpha_s
from lundweights.families.underlying.draws import (
    ACCEPTED,
    HARD_COLLISION,
    LEFT_APART,
    RECONNECTED,
    TURNED_DOWN,
    Interactions,
)
from lundweights.families.underlying.requirements import NEEDED
from lundweights.formats.stored.record import read_record

MPI = "MultipartonInteractions:"
Z_BOSONS = ["SoftQCD:nonDiffractive = off", "WeakSingleBoson:ffbar2gmZ = on"]
Z_BOSONS += ["PhaseSpace:mHatMin = 70", "23:onMode = off", "23:onIfAny = 12"]
SHOWERS = ["PartonLevel:ISR = on", "PartonLevel:FSR = on"]


@pytest.fixture(autouse=True)
def needs_the_plugin():
    built_plugin()


@pytest.mark.parametrize("order", range(4))
@pytest.mark.parametrize("flavours", [5, 6])
def test_the_coupling_is_pythias(order, flavours):
    scales = np.geomspace(0.05, 1e7, 200)
    for at_z in (0.06, 0.118, 0.14):
        theirs = pythia8mc.AlphaStrong()
        theirs.init(at_z, order, flavours, False)
        ours = alpha_s(scales, np.array(at_z), order, flavours)
        np.testing.assert_allclose(ours, list(map(theirs.alphaS, scales)), rtol=2e-4)


def recorded(settings, events, each_event):
    """Run Pythia with the plugin. Return its model, its draws, and something of each event."""
    pythia, found = plain(MINIMUM_BIAS, [*settings, *plugin_lines()], 1), []
    while len(found) < events:
        if pythia.next():
            found.append(each_event(pythia.infoPython()))
    del pythia
    gc.collect()
    (run,) = read_record(Path("run.record"))
    return run.model, Draws.joined([each.draws for each in run.read()])[Interactions], found


@pytest.mark.parametrize("profile", [1, 2, 3])
def test_the_enhancement_at_the_recorded_impact_parameter_is_pythias(profile):
    settings = [*Z_BOSONS, f"{MPI}bProfile = {profile}", f"{MPI}expPow = 1.2"]
    model, draws, theirs = recorded(settings, 100, lambda info: info.enhanceMPI())
    rates = curves.rates(model, [model.parameters])
    log_b2, shares, logs = curves.impacts_at(model, [model.parameters], rates)
    # Pythia reports it over the chance that a hard collision would have an interaction.
    chance = shares @ -np.expm1(-np.exp(logs[:, 0]) * rates.harder[0, 0])
    collisions = np.flatnonzero(draws.mpi_kind == HARD_COLLISION)
    last = collisions[np.searchsorted(collisions, draws.offsets[1:]) - 1]
    ours = np.exp(np.interp(np.log(draws.mpi_value[last]), log_b2, logs[:, 0])) / chance
    np.testing.assert_allclose(ours, theirs, rtol=3e-3)


def test_every_trial_and_every_offer_is_recorded_with_its_chance():
    settings = [*Z_BOSONS, *SHOWERS, "Beams:eCM = 7000"]
    model, draws, counts = recorded(settings, 600, lambda info: info.nMPI() - 1)
    kind, value = draws.mpi_kind, draws.mpi_value.astype(float)
    is_accepted = (kind >= ACCEPTED) & (kind < RECONNECTED)
    # They differ only where Pythia has tried the parton level again.
    assert np.mean(np.add.reduceat(is_accepted, draws.offsets[:-1], dtype=int) == counts) > 0.97

    def pull(happened, tries, chance):
        return (happened.sum() - tries @ chance) / np.sqrt(tries @ (chance * (1 - chance)))

    is_trial, is_offer = (
        is_accepted | (kind == TURNED_DOWN),
        np.isin(kind, (RECONNECTED, LEFT_APART)),
    )
    chance = value[is_trial] / (1 + value[is_trial])
    is_taken = kind[is_offer] == RECONNECTED
    reach2 = model.parameters["rangeCR"] ** 2 * curves.screening(model, [model.parameters])
    for outcomes, tries, chances in (
        (is_accepted[is_trial], np.ones(len(chance)), chance),
        (is_taken, value[is_offer] + is_taken, reach2 / (reach2 + draws.mpi_pT2[is_offer])),
    ):
        assert (
            abs(pull(outcomes, tries, chances)) < 4.5 < abs(pull(outcomes, tries, 0.85 * chances))
        )


@pytest.mark.parametrize("settings", [SHOWERS, [*Z_BOSONS, *SHOWERS]])
def test_the_events_are_those_of_plain_pythia(settings):
    run = start(MINIMUM_BIAS, settings, vary="v pT0Ref=2.4 rangeCR=2")
    assert np.array_equal(our_records(run, 60), plain_records(plain(MINIMUM_BIAS, settings, 1), 60))


def test_a_program_with_its_own_random_engine_keeps_its_events_and_gets_the_weights():
    class Engine(pythia8mc.RndmEngine):
        def flat(self):
            return numbers.uniform(1e-12, 1 - 1e-12)

    vary = "v pT0Ref=2.4 rangeCR=2.2 aLund=0.6"
    lines = lundweights.plugin("here", card=MINIMUM_BIAS, vary=vary, events=10).card_lines
    engine, found = Engine(), []
    for added in ([], [*lines, "LundRecorder:file = run.record"]):
        pythia, numbers, events = plain(MINIMUM_BIAS, added, 1), random.Random(5), []
        pythia.setRndmEnginePtr(engine)
        while len(events) < 40:
            if pythia.next():
                events.append(
                    (pythia.event.back().px(), pythia.infoPython().weightValueVector()[-1])
                )
        found.append(np.transpose(events))
    del pythia
    gc.collect()
    assert np.array_equal(found[0][0], found[1][0]) and found[1][1].std() > 0.1
    later = lundweights.load_sample("run.record").weights(pT0Ref=2.4, rangeCR=2.2, aLund=0.6)
    np.testing.assert_allclose(found[1][1], later, rtol=1e-6)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{MPI}pT0Ref = 2.2", "pT0Ref = 2.2: the table is for 2.28"),
        ("PDF:pSet = 2", "Check the parton densities"),
        ("SoftQCD:singleDiffractive = on", "diffractive systems"),
        ("Beams:eCM = 1000", "eCM = 1000: the table is for 900"),
    ],
)
def test_the_plugin_refuses_a_table_for_another_underlying_event(line, cause):
    lines = lundweights.plugin("here", card=MINIMUM_BIAS, vary="v Kfactor=1.1", events=5).card_lines
    with pytest.raises(RuntimeError, match=cause):
        plain(MINIMUM_BIAS, [line, *lines], 1)


def test_a_table_for_the_strings_serves_any_underlying_event():
    lines = lundweights.plugin("here", card=MINIMUM_BIAS, vary="v aLund=0.6", events=5).card_lines
    pythia = plain(MINIMUM_BIAS, [f"{MPI}pT0Ref = 2.2", *lines], 1)
    assert pythia.next() and "v" in pythia.infoPython().weightNameVector()


@pytest.mark.parametrize("needed", NEEDED, ids=lambda each: each.setting)
def test_each_use_that_the_weights_do_not_follow_is_refused_with_its_line(needed):
    value = "off" if needed.low else needed.high + 1
    value = 2 if needed.setting.endswith("bSelScale") else value
    Path("my.cmnd").write_text(f"{MINIMUM_BIAS.read_text()}{needed.setting} = {value}\n")
    with pytest.raises(InputError, match=rf"my\.cmnd:7: .*{needed.setting}"):
        lundweights.generate("my.cmnd", events=1, seed=1, vary="v pT0Ref=2.4")


@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
@pytest.mark.parametrize(
    ("card", "settings", "vary", "cause"),
    [
        (LEP, ["PartonLevel:MPI = on"], "pT0Ref=2.4", "need two hadron beams"),
        (MINIMUM_BIAS, [f"{MPI}pT0Ref = 6"], "pT0Ref=5.9", "which it lowers"),
        (MINIMUM_BIAS, [], "pT0Ref=6", "Pythia would lower pT0"),
        (MINIMUM_BIAS, ["ColourReconnection:mode = 2"], "rangeCR=2", "rangeCR belongs to"),
        (MINIMUM_BIAS, ["ColourReconnection:range = 0"], "rangeCR=1", "nothing is reconnected"),
    ],
)
def test_what_no_weight_reaches_is_refused_while_generating_and_later(card, settings, vary, cause):
    options = {"events": 3, "seed": 1, "settings": settings}
    with pytest.raises(InputError, match=cause):
        lundweights.generate(card, vary=f"v {vary}", **options)
    lundweights.generate(card, breaks="a.parquet", **options)
    with pytest.raises(InputError, match=cause):
        lundweights.reweight("a.parquet", vary=f"v {vary}")
    assert lundweights.load_sample("a.parquet").gradients()["aLund"].any()


def test_without_the_plugin_and_in_old_files_the_draws_are_said_to_be_missing(monkeypatch):
    monkeypatch.setenv("LUNDWEIGHTS_PLUGIN", "off")
    with pytest.raises(InputError, match="pT0Ref needs the compiled plugin"):
        lundweights.generate(MINIMUM_BIAS, events=3, seed=1, vary="v pT0Ref=2.4")
    lundweights.generate(MINIMUM_BIAS, events=3, seed=1, breaks="a.parquet")
    old, missing = (
        DATA / "releases" / "0.3.0",
        "no random choices of multiparton interactions. The compiled",
    )
    # A record has all settings, and this one's show that its run had no interactions.
    causes = {"a.parquet": missing, old / "breaks.parquet": missing}
    for path, cause in (causes | {old / "run.record.gz": "need two hadron beams"}).items():
        sample = lundweights.load_sample(path)
        assert "pT0Ref" not in sample.baseline
        with pytest.raises(InputError, match=cause):
            sample.weights(pT0Ref=2.4)


def test_a_sample_lists_the_parameters_that_act_and_takes_pythias_names():
    options = {"events": 200, "seed": 1, "breaks": "a.parquet"}
    vary = ["long ColourReconnection:range=2", "idle coreRadius=0.5"]
    with pytest.warns(InputWarning, match="bProfile = 3 leaves"):
        made = lundweights.generate(MINIMUM_BIAS, vary=vary, **options)
    assert [made.weights[name].verdict for name in ("long", "idle")] == ["ok", "no effect"]
    sample = lundweights.load_sample("a.parquet")
    listed = ["pT0Ref", "ecmPow", "alphaSMPI", "Kfactor", "expPow", "rangeCR"]
    assert list(sample.baseline)[-6:] == listed and sample.baseline == made.baseline
    both = sample.weights(pT0Ref=2.4) * sample.weights(aLund=0.6, rho=0.2)
    np.testing.assert_allclose(sample.weights(pT0Ref=2.4, aLund=0.6, rho=0.2), both)


def test_a_jet_has_the_underlying_event_of_its_whole_event():
    lundweights.generate(MINIMUM_BIAS, events=30, seed=1, breaks="a.parquet", directions=True)
    sample, rows = lundweights.load_sample("a.parquet"), np.array([3, 3, 29, 0])
    of_jets = sample.jet_weights(rows, rows / 10, rows / 5, pT0Ref=2.4)
    np.testing.assert_allclose(of_jets, sample.weights(pT0Ref=2.4)[rows])


@pytest.mark.parametrize(("name", "card"), [("cms-cp5", "z_cp5"), ("atlas-a14-var1", "z_a14")])
def test_a_set_warns_only_where_the_baseline_is_not_its_tune(name, card, recwarn):
    card = ROOT / "pythia_cards" / f"{card}.cmnd"
    made = lundweights.generate(card, events=3, seed=1, variations=name)
    assert len(made.weights) == 3 and not [each for each in recwarn if "meant" in str(each.message)]
    with pytest.warns(InputWarning, match=f"the set {name} is meant for pT0Ref"):
        lundweights.generate(MINIMUM_BIAS, events=3, seed=1, variations=name)


@pytest.mark.parametrize(
    ("near", "far"), [({"pT0Ref": 2.15}, {"pT0Ref": 1.92}), ({"rangeCR": 3.0}, {"rangeCR": 1.0})]
)
def test_a_sample_that_lacks_its_largest_weights_is_not_ok(near, far):
    """At the far points, many samples of this size look efficient and pass all other checks."""
    for seed in range(1, 5):
        lundweights.generate(MINIMUM_BIAS, events=1000, seed=seed, breaks=f"{seed}.parquet")
    samples = [lundweights.load_sample(f"{seed}.parquet") for seed in range(1, 5)]
    found = [sample.diagnostics(**far) for sample in samples]
    assert any("lacks its largest weights" in each.advice for each in found)
    assert "ok" not in [each.verdict for each in found]
    assert {sample.diagnostics(**near).verdict for sample in samples} == {"ok"}


def test_the_forecast_of_the_efficiency_is_what_a_sample_shows_where_it_has_its_tail():
    model, draws, _ = recorded(Z_BOSONS, 2000, lambda _: None)
    points = [model.at(each).parameters for each in ({"pT0Ref": 2.5}, {"rangeCR": 3.0})]
    logs = curves.Curves(model, points, list(model.parameters))
    shown, forecast = (np.exp(2 * logs(draws, averaged)) for averaged in (False, True))
    error = shown.std(axis=0) / np.sqrt(len(shown))
    assert (abs(forecast.mean(axis=0) - shown.mean(axis=0)) < 4.5 * error).all()
    assert (forecast.mean(axis=0) - 1 > 4.5 * error).all()
