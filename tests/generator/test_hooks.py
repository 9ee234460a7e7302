"""Settings that need a hook or a main program: honoured, refused or warned of.

The closure tests are those of test_support.py: 20 comparisons at 4.5 standard errors raise a
false alarm for 0.02% of seeds, and each test must reject the same sample without its weights.
"""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import pythia8mc
from helpers import (
    ENV,
    FAULTS,
    LEP,
    batches,
    built_plugin,
    hard_processes_as_lhe,
    largest_pull,
    observe,
    our_records,
    plain,
    plain_records,
    shared,
    start,
    weighted_mean,
    z_events,
)

import lundweights
from lundweights import InputError, InputWarning

LHE = "Beams:frameType = 4\nBeams:LHEF = my.lhe\nPartonLevel:MPI = off\nPDF:lepton = off\n"
MLM = "JetMatching:merge = on\nJetMatching:setMad = off\nJetMatching:qCut = 4\n"
MLM += "JetMatching:nJetMax = 1\n"
DRELL_YAN = ["Beams:eCM = 60", "WeakSingleBoson:ffbar2gmZ = on", "PhaseSpace:mHatMin = 20"]
DRELL_YAN += ["23:onMode = off", "23:onIfAny = 13"]
W_PAIRS = ["Beams:idA = 11", "Beams:idB = -11", "Beams:eCM = 200", "PDF:lepton = off"]
W_PAIRS += ["WeakDoubleBoson:ffbar2WW = on", "24:onMode = off", "24:onIfAny = 13"]


def matching(_pythia):
    return pythia8mc.CombineMatchingInput()


CASES = {
    "MLM": (DRELL_YAN, LHE + MLM, matching),
    "FxFx": (DRELL_YAN, f"{LHE}{MLM}JetMatching:doFxFx = on\nJetMatching:qCutME = 2\n", matching),
    "decay filter": (
        None,
        (FAULTS / "decay_filter.cmnd").read_text() + "PartonLevel:FSR = off\n",
        lambda pythia: pythia8mc.ResonanceDecayFilterHook(pythia.settings),
    ),
    "decay products": (
        W_PAIRS,
        f"{LHE}SetLHEDecayProduct:filter = on\nPartonLevel:FSR = off\n",
        lambda pythia: pythia8mc.SetLHEDecayProductHook(pythia.settings, pythia.particleData),
    ),
}


def assert_plain(card, hook, events):
    run, pythia = start(card, vary="v aLund=0.6 ptSigma=0.33"), plain(card, [], 1, hook)
    ours = our_records(run, events)
    assert np.array_equal(ours, plain_records(pythia, events))
    assert run.setup.pythia.infoPython().sigmaGen() == pythia.infoPython().sigmaGen()
    assert not np.array_equal(ours, plain_records(plain(card, [], 1), events))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_hook_gives_plain_pythias_events_and_closes(case):
    process, text, hook = CASES[case]
    events = 5000
    Path("my.cmnd").write_text(text + "HadronLevel:Decay = off\n")
    if process:
        hard_processes_as_lhe("my.lhe", process, 5 * events if hook is matching else 2 * events)
    assert_plain("my.cmnd", hook, 50)
    found, weights = observe(run := start("my.cmnd", vary="v aLund=0.4"), events)
    # The explicit sample starts after the LHE events that the weighted one has read.
    skip = [f"Beams:nSkipLHEFatInit = {run.setup.pythia.infoPython().nTried()}"] if process else []
    other, _ = observe(start("my.cmnd", ["StringZ:aLund = 0.4", *skip], seed=2), events)
    explicit = weighted_mean(other, np.ones(events))
    assert largest_pull(found, weights[:, 1], explicit) < 4.5
    assert abs(weights[:, 1].mean() - 1) < 4.5 * weights[:, 1].std() / events**0.5
    assert largest_pull(found, weights[:, 0], explicit) > 4.5


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("mlm", "JetMatching:setMad = on\nJetMatching:nJetMax = 2\n"),
        ("mlm", f"{MLM}JetMatching:scheme = 2\n"),
        ("fxfx", f"{MLM}JetMatching:doFxFx = on\nJetMatching:qCutME = 10\n".replace("= 4", "= 25")),
    ],
)
def test_matching_on_madgraphs_files(name, lines):
    Path("my.lhe").symlink_to(shared(f"outside/madgraph_z_{name}.lhe.gz"))
    Path("my.cmnd").write_text(LHE + lines)
    assert_plain("my.cmnd", matching, 20)


@pytest.mark.slow
def test_the_powheg_veto_gives_the_events_of_pythias_hook_and_closes():
    hook = f"Init:plugins = {{{built_plugin() / 'libPowhegHooks.so'}::PowhegHooks}}"
    text, events = (FAULTS / "powheg_ignored.cmnd").read_text(), 5000
    Path("my.cmnd").write_text(text.replace("powheg.lhe", "my.lhe") + "HadronLevel:Decay = off\n")
    hard_processes_as_lhe("my.lhe", DRELL_YAN, 2 * events + 50, scale=3)
    ours = our_records(start("my.cmnd", vary="v aLund=0.6 rho=0.2"), 50)
    assert np.array_equal(ours, plain_records(plain("my.cmnd", [hook], 1), 50))
    assert not np.array_equal(ours, plain_records(plain("my.cmnd", [], 1), 50))
    found, weights = observe(start("my.cmnd", vary="v aLund=0.4"), events)
    lines = ["StringZ:aLund = 0.4", f"Beams:nSkipLHEFatInit = {events + 25}"]
    explicit = weighted_mean(observe(start("my.cmnd", lines, seed=2), events)[0], np.ones(events))
    assert largest_pull(found, weights[:, 1], explicit) < 4.5
    assert largest_pull(found, weights[:, 0], explicit) > 4.5


def test_the_powheg_veto_stops_hard_emissions_or_is_refused(monkeypatch):
    def hardest(*lines):
        batch = next(start(FAULTS / "powheg_ignored.cmnd", lines, seed=7).batches(20))
        return np.hypot(batch.px, batch.py)[batch.status == 43].max()

    if os.environ.get("LUNDWEIGHTS_PLUGIN") != "off":
        with pytest.warns(InputWarning, match="POWHEG:nFinal: this has no effect"):
            assert hardest() < 7 and hardest("POWHEG:veto = 0") > 50
    monkeypatch.setenv("LUNDWEIGHTS_PLUGIN", "off")
    with pytest.raises(InputError, match=r":8: this POWHEG:veto cannot.*lundweights plugin"):
        hardest()


@pytest.mark.parametrize("name", ["powheg_w", "powheg_hvq"])
def test_the_powheg_veto_on_powhegs_files(name):
    hook = f"Init:plugins = {{{built_plugin() / 'libPowhegHooks.so'}::PowhegHooks}}"
    Path("powheg.lhe").symlink_to(shared(f"outside/{name}.lhe.gz"))
    text = (FAULTS / "powheg_ignored.cmnd").read_text()
    Path("my.cmnd").write_text(text.replace("nFinal = 1", f"nFinal = {1 + ('hvq' in name)}"))
    ours = our_records(start("my.cmnd", vary="v aLund=0.6"), 3)
    assert np.array_equal(ours, plain_records(plain("my.cmnd", [hook], 1), 3))


def test_a_number_of_born_particles_that_would_end_pythia_is_refused():
    built_plugin()
    with pytest.raises(InputError, match=r"lhe:\d+: event 1 has \d outgoing .*nFinal = 4"):
        start(FAULTS / "powheg_ignored.cmnd", ["POWHEG:nFinal = 4"])


def test_mlm_leaves_8_of_20_events_and_44_pb():
    card = FAULTS / "mlm_ignored.cmnd"
    batch, *rest = batches(start(card, seed=7), None)
    assert (len(batch), rest) == (8, []) and batch.cross_sections[0, 0] == pytest.approx(44.4, 1e-2)
    with pytest.raises(InputError, match=r"jets\.lhe ended after 8 of 20"):
        lundweights.generate(card, events=20, seed=7)
    with pytest.raises(InputError, match=r"all 20 events .* vetoed"):
        lundweights.generate(card, events=1, seed=7, settings="JetMatching:nJetMax = -1")


def test_the_decay_filter_leaves_only_what_is_asked_for():
    for batch in start(FAULTS / "decay_filter.cmnd", seed=7).batches(100):
        for code in (5, 13):
            born = (np.abs(batch.pid) == code) & (batch.pid[batch.parent] == 23)
            assert (np.add.reduceat(born, batch.offsets[:-1], dtype=int) == 2).all()
    with pytest.raises(InputError, match="decays in a row failed"):
        lines = "ResonanceDecayFilter:daughters = 6"
        lundweights.generate(FAULTS / "decay_filter.cmnd", events=1, seed=1, settings=lines)


def test_what_madgraphs_header_overrides_is_said():
    run_card = "<MGRunCard>\n{} = ickkw\n10 = xqcut\n4 = maxjetflavor\n1 = alpsfact\n</MGRunCard>\n"
    lines = ["JetMatching:merge = on", "JetMatching:qCut = 30"]
    with pytest.warns(InputWarning, match="makes JetMatching:qCut 10, not 30"):
        start(z_events([""], header=run_card.format(1)), lines)
    with pytest.raises(InputError, match="no jets would be matched"):
        start(z_events([""], header=run_card.format(0)), lines)


@pytest.mark.parametrize(
    ("card", "line", "message"),
    [
        (FAULTS / "pdf_member_crash.cmnd", "", ":6: isr:PDF:member needs"),
        (FAULTS / "mlm_ignored.cmnd", "JetMatching:doVeto = off", "JetMatching:doVeto cannot"),
        (LEP, "Beams:frameType = 5", "Beams:frameType cannot"),
        (LEP, "Merging:doUserMerging = on", "doUserMerging cannot"),
        (LEP, "Rivet:analyses = {MC_XS}", "a main program or a plugin owns it"),
        (LEP, "Main:HepMC = on", "a main program"),
        (LEP, "HEPMCoutput:file = a.hepmc", "a main program"),
        (LEP, "SysCalc:fullCutVariation = off", "a main program"),
        (LEP, "Main:numberOfEvent = 5", "Did you mean Main:numberOfEvents"),
    ],
)
def test_refused_by_name(card, line, message):
    with pytest.raises(InputError, match=message):
        start(card, [line] if line else [])


@pytest.mark.parametrize(
    "line",
    [
        "Main:spareFlag1 = on",
        "JetMatching:merge = on",
        "JetMatching:setMad = on",
        "Alpgen:file = w2j",
        "15:doExternalDecay = on",
        "Parallelism:doNext = off",
        "Main:timesAllowErrors = 3",
        "Main:numberOfAcceptedEvents = 3",
        "Beams:newLHEFsameInit = on",
        "Beams:LHEF = a.lhe",
        "Parallelism:numThreads = 4",
        "POWHEG:nFinal = 3",
        "JetMatching:qCut = 30",
        "ResonanceDecayFilter:daughters = 5",
        "UncertaintyBands:List = {hi fsr:muRfac=2}",
        "Weights:prefix = AUX_",
        "TimeShower:recoilToColoured = off",
    ],
)
def test_a_setting_without_effect_is_warned_of_and_has_none(line):
    with pytest.warns(InputWarning, match=f"{line.split()[0]}: this has no effect here"):
        run = start(settings=[line])
    assert np.array_equal(our_records(run, 2), plain_records(plain(LEP, [], 1), 2))


def test_a_crash_ends_with_a_message_and_no_partial_file():
    # With the refusal out of the way, this card makes Pythia follow a null pointer.
    code = (
        "import lundweights.cli, lundweights.generator.run as run\n"
        "run.check_main_program = lambda setup: None\n"
        "lundweights.cli.main()"
    )
    words = ["generate", FAULTS / "pdf_member_crash.cmnd", "--events", "2", "--seed", "1"]
    command = ["python", "-c", code, *words, "--hepmc", "a.hepmc", "--breaks", "a.parquet"]
    done = subprocess.run(command, env=ENV, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and not os.listdir()
    assert "pdf_member_crash.cmnd: Pythia crashed (segmentation fault)" in done.stderr
