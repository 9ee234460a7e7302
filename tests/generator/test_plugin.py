"""The compiled plugin: in plain Pythia from two card lines, and against the Python recorder."""

import gc
import os
import re
import resource
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pyhepmc
import pytest
import pythia8mc
from helpers import (
    BARE,
    DATA,
    ENV,
    FAULTS,
    LEP,
    LHCB,
    ROOT,
    batches,
    built_plugin,
    gluon_pairs,
    plain,
    plain_records,
    plugin_lines,
    record,
    start,
    z_events,
)
from test_support import CASES

import lundweights
from lundweights import InputError, InputWarning
from lundweights.generator.recording.plugin_recorder import PluginRecorder
from lundweights.generator.setup import plugins

VARY = "v aLund=0.55 ptSigma=0.32 rho=0.25"
pytestmark = pytest.mark.filterwarnings("ignore:.*strings alone")


def strings_in(path):
    """Return the columns of a breaks file that both recorders write."""
    table = pq.read_table(path)
    return table.select([name for name in table.column_names if not name.startswith("mpi_")])


def test_plain_pythia_keeps_its_events_and_gives_what_generate_does(monkeypatch):
    settings = ["PartonLevel:MPI = on", "PhaseSpace:bias2Selection = on"]
    assert np.array_equal(record(LHCB, settings), plain_records(plain(LHCB, settings, 1), 30))
    lundweights.reweight("run.record", to_breaks="theirs.parquet")
    monkeypatch.setenv(plugins.VARIABLE, "off")
    lundweights.generate(LHCB, events=30, seed=1, settings=settings, breaks="ours.parquet")
    assert strings_in("theirs.parquet").equals(pq.read_table("ours.parquet"))
    point = {"aLund": 0.55, "ptSigma": 0.32, "rho": 0.25}
    samples = map(lundweights.load_sample, ("run.record", "theirs.parquet", "ours.parquet"))
    first, *rest = (sample.weights(**point) for sample in samples)
    assert first.std() > 0 and all(np.array_equal(first, other) for other in rest)


REFUSED_CARDS = "pdf_member_crash", "powheg_ignored", "hang"
CARDS = [
    path
    for folder in (ROOT / "pythia_cards", DATA / "cards", FAULTS)
    for path in sorted(folder.glob("*.cmnd"))
    if path.stem not in REFUSED_CARDS
]


@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
@pytest.mark.parametrize(
    "case", [*CARDS, *CASES, "gluon loops", "junctions"], ids=lambda c: str(c)[-30:]
)
def test_both_recorders_write_the_same_breaks(case, monkeypatch):
    built_plugin()
    card, settings, events = case, [], 3
    if case in CASES:
        card, settings, events = LHCB if "remnant" in case else LEP, CASES[case][1], 200
        z_events([""] * events)
    elif case == "gluon loops":
        card, settings, events = gluon_pairs(200), ["StringFlav:probQQtoQ = 0.5"], 200
    elif case == "junctions":
        card, settings, events = LHCB, ["PartonLevel:MPI = on", "ColourReconnection:mode = 1"], 20
    elif "lhe" not in card.read_text():
        events = 30
    options = {"events": events, "seed": 3, "settings": settings}
    made = lundweights.generate(card, breaks="plugin.parquet", **options)
    monkeypatch.setenv(plugins.VARIABLE, "off")
    lundweights.generate(card, breaks="python.parquet", **options)
    assert strings_in("plugin.parquet").equals(pq.read_table("python.parquet"))
    # Only the plugin describes the underlying event, or finds that an LHE file's beams have none.
    if "pT0Ref" not in made.baseline and "lhe" not in made:
        assert Path("plugin.parquet").read_bytes() == Path("python.parquet").read_bytes()
    assert any(pq.read_table("plugin.parquet")["flavour_count"].to_pylist())


def test_generate_uses_the_plugin_where_it_is_built(monkeypatch):
    built_plugin()
    assert isinstance(start(vary=VARY)._recorder, PluginRecorder)
    monkeypatch.setenv(plugins.VARIABLE, "off")
    assert not isinstance(start(vary=VARY)._recorder, PluginRecorder)
    monkeypatch.setenv(plugins.VARIABLE, "elsewhere")
    with pytest.raises(InputError, match="lundweights plugin elsewhere"):
        start(vary=VARY)


def test_without_it_the_way_to_go_faster_is_told_once(cli, monkeypatch):
    monkeypatch.delenv(plugins.VARIABLE, raising=False)
    monkeypatch.setattr(plugins, "DEFAULT_FOLDER", Path("nowhere"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").absolute()))
    words = "generate", LEP, "--events", 2, "--seed", 1, "--vary", "a aLund=0.6"
    assert ["lundweights plugin" in cli(*words)[2] for _ in range(2)] == [True, False]


@pytest.mark.slow
def test_a_build_in_a_folder_is_clean_and_its_lines_load(cli, monkeypatch):
    built_plugin()
    code, out, err = cli("plugin", "here")
    assert (code, err) == (0, "") and f"{plugins.VARIABLE}={Path('here').absolute()}" in out
    Path("my.cmnd").write_text(LEP.read_text() + "\n".join(out.splitlines()[2:4]) + "\n")
    script = (
        "import pythia8mc; p = pythia8mc.Pythia('', False); p.readFile('my.cmnd'); p.init()\n"
        "assert all(p.next() for _ in range(5))"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    assert len(lundweights.load_sample("run.record")) == 5
    # The same card serves our own commands.
    with pytest.warns(InputWarning, match="LundRecorder:file has no effect here"):
        assert lundweights.check("my.cmnd", vary=VARY, events=50)["events"] == 50


@pytest.mark.parametrize(
    ("words", "path", "message"),
    [
        (["here"], "", "No C[+][+] compiler"),
        (["a b"], None, "cannot hold ' '"),
        (["here", "--pythia-config", "missing"], None, "missing --cxxflags failed"),
        (["--pythia-config", "missing"], None, "needs a folder"),
        (["here", "--archive", LEP], None, "cannot be unpacked|No C[+][+] compiler"),
    ],
)
def test_a_build_that_cannot_be_made_says_why(cli, monkeypatch, words, path, message):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").absolute()))
    monkeypatch.delenv("CXX", raising=False)
    if path is not None:
        monkeypatch.setenv("PATH", path)
    code, _, err = cli("plugin", *words)
    assert code == 2 and re.search(message, err), err
    assert not Path("here").exists()


class Central(pythia8mc.UserHooks):
    def canVetoProcessLevel(self):
        return True

    def doVetoProcessLevel(self, process):
        return abs(process.back().eta()) > 0.5


def test_it_leaves_the_programs_hook_in_place_over_repeated_inits():
    hooks = [Central(), Central()]
    pythia = plain(LEP, plugin_lines(), 1, lambda _: hooks[0])
    expected = plain(LEP, [], 1, lambda _: hooks[1])
    for line in ("StringZ:aLund = 0.5", "StringZ:aLund = 0.68", ""):
        assert np.array_equal(plain_records(pythia, 20), plain_records(expected, 20))
        for each in (pythia, expected):
            assert each.readString(line) and each.init()
    del pythia, each
    gc.collect()
    sample = lundweights.load_sample("run.record")
    assert repr(sample) == "<Sample of 60 events from 2 baseline(s)>"
    assert sample.event_numbers.tolist() == list(range(60))


def test_it_never_overwrites():
    Path("run.record").write_text("mine")
    with pytest.raises(RuntimeError, match=r"run\.record exists already"):
        record()
    assert Path("run.record").read_text() == "mine"


def test_a_full_disk_stops_the_program_and_the_record_is_refused():
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))

    Path("my.cmnd").write_text(LEP.read_text() + "\n".join([*plugin_lines(), ""]))
    script = (
        "import pythia8mc; p = pythia8mc.Pythia('', False); p.readFile('my.cmnd'); p.init()\n"
        "for _ in range(1000): p.next()"
    )
    words = [sys.executable, "-c", script]
    done = subprocess.run(words, env=ENV, preexec_fn=limit, capture_output=True, text=True)
    assert done.returncode == 1 and "run.record cannot be written" in done.stderr
    with pytest.raises(InputError, match=r"cut short.*first 1\d\d events are whole"):
        lundweights.load_sample("run.record")


@pytest.mark.parametrize(
    "line",
    [
        "StringZ:deriveLundPars = 1",
        "ClosePacking:doClosePacking = on",
        "HadronLevel:Hadronize = off",
        "VariationFrag:zHead = 0.5",
        "StringFragmentation:doStrangeJunctions = on",
    ],
)
def test_our_refusals_apply_to_a_foreign_run(line):
    record(settings=[line], events=2)
    with pytest.raises(InputError, match=rf"run\.record: .*{line.split()[0]}"):
        lundweights.reweight("run.record", vary=VARY)


@pytest.mark.parametrize(
    "line",
    [
        "Fragmentation:model = 1",
        "RHadrons:allow = on",
        "HiddenValley:fragment = on",
        "HeavyIon:mode = 2",
    ],
)
def test_it_stops_a_run_whose_events_it_would_change(line):
    with pytest.raises(RuntimeError, match=f"LundRecorder: .*{line.split()[0]}"):
        record(settings=[line])
    assert not os.listdir()


def test_a_hook_that_touches_fragmentation_is_refused():
    class Vetoing(pythia8mc.UserHooks):
        def canVetoFragmentation(self):
            return True

    hook = Vetoing()
    record(events=2, hook=lambda _: hook)
    with pytest.raises(InputError, match="user hook changes or vetoes"):
        lundweights.load_sample("run.record")


def test_filtered_and_renumbered_events_get_their_own_weights():
    record(events=300)
    record(events=5, seed=2, file="other.record")
    lundweights.generate(LEP, events=300, seed=1, vary=VARY.replace("v", "old", 1), hepmc="a.hepmc")
    with pyhepmc.open("a.hepmc") as source, pyhepmc.open("skim.hepmc", "w", precision=8) as skim:
        for number, event in enumerate(list(source)[::-7]):
            event.event_number = number
            skim.write(event)
    files = {"hepmc_in": "skim.hepmc", "hepmc": "new.hepmc"}
    with pytest.raises(InputError, match="do not belong together"):
        lundweights.reweight("other.record", vary=VARY, **files)
    lundweights.reweight(["other.record", "run.record"], vary=VARY, **files)
    with pyhepmc.open("new.hepmc") as file:
        old, new = np.transpose([(event.weight("old"), event.weight("v")) for event in file])
    assert len(old) == 43 and old.std() > 0.3
    np.testing.assert_allclose(new, old, rtol=1e-7)


def test_runs_without_a_seed_are_told_apart_by_their_events():
    for name, first in (("a", 0), ("b", 0), ("c", 5)):
        pythia = pythia8mc.Pythia("", False)
        pythia.readFile(str(LEP))
        assert all(map(pythia.readString, ["Print:quiet = on", *plugin_lines(name)]))
        assert pythia.init() and [pythia.rndm.flat() for _ in range(first + 1)] and pythia.next()
        del pythia
    assert len(set(lundweights.load_sample(["a", "c"]).seeds)) == 2
    with pytest.raises(InputError, match="same seed"):
        lundweights.load_sample(["a", "b"])


@pytest.mark.parametrize("recorder", ["", "off"])
def test_the_users_plugins_run_unless_they_touch_fragmentation(
    users_library, monkeypatch, recorder
):
    monkeypatch.setenv(plugins.VARIABLE, recorder)
    lines = [*BARE, f"Init:plugins = {{{users_library}::Central}}", "Central:eta = 0.3"]
    batch = next(batches(start(settings=lines, vary=VARY), 40))
    ours = np.column_stack([batch.pid, batch.px, batch.py, batch.pz, batch.e])
    assert np.array_equal(ours, plain_records(plain(LEP, lines, 1), 40))
    assert not np.array_equal(ours, plain_records(plain(LEP, BARE, 1), 40))
    assert batch.weights[:, 1].std() > 0.1
    for name in ("Vetoing", "Model", "Replacing", "Missing"):
        line = f"Init:plugins = {{{users_library}::{name}}}"
        with pytest.raises(InputError, match="Init:plugins"):
            lundweights.generate(LEP, events=5, seed=1, settings=line, vary=VARY)
        with suppress(InputError):
            assert lundweights.generate(LEP, events=5, seed=1, settings=line)["events"] == 5
            continue
        assert name == "Missing"


@pytest.mark.slow
def test_a_veto_after_hadronization_changes_the_cross_section(users_library, monkeypatch):
    """Two checks at 4.5 standard errors, whose false-alarm rate is 1.4e-5."""
    lines = [*BARE, f"Init:plugins = {{{users_library}::NeedsLambda}}"]

    def cross_section(*more):
        pythia = plain(LEP, [*lines, *more], 2)
        kept = sum(pythia.next() for _ in range(40_000))
        return pythia.infoPython().sigmaGen(), kept**-0.5

    (before, error), (after, other) = cross_section(), cross_section("StringFlav:probQQtoQ = 0.11")
    true, true_error = after / before, after / before * np.hypot(error, other)
    arguments = {"events": 1200, "seed": 1, "settings": lines}
    with pytest.warns(InputWarning, match="change of the cross-section"):
        made = lundweights.generate(
            LEP, vary="v xi=0.11", breaks="a.parquet", hepmc="a.hepmc", **arguments
        )
        later = lundweights.reweight(
            "a.parquet", vary="w xi=0.11", hepmc_in="a.hepmc", hepmc="b.hepmc"
        )
    weight = made["weights"]["v"]
    allowed = 4.5 * np.hypot(weight["mean_error"], true_error)
    assert abs(weight["mean"] - true) < allowed < abs(1 - true)
    assert weight["verdict"] == later["weights"]["w"]["verdict"] == "ok"
    assert made["vetoed_events"] == later["vetoed_events"] > 10_000 and not made["failed_events"]
    with pyhepmc.open("b.hepmc") as file:
        *_, last = file
    nominal, *varied = (last.cross_section.xsec(name) for name in ("Weight", "v", "w"))
    np.testing.assert_allclose(varied, nominal * weight["mean"])
    far = lundweights.load_sample("a.parquet").diagnostics(method="linear", xi=0.13)
    assert far["verdict"] == "marginal" and "cross-section" in far["advice"]

    arguments |= {"events": 50}
    lundweights.generate(LEP, breaks="plugin.parquet", **arguments)
    monkeypatch.setenv(plugins.VARIABLE, "off")
    lundweights.generate(LEP, breaks="python.parquet", **arguments)
    assert strings_in("plugin.parquet").equals(pq.read_table("python.parquet"))
    # Only the plugin describes the underlying event, or finds that an LHE file's beams have none.
    if "pT0Ref" not in made.baseline and "lhe" not in made:
        assert Path("plugin.parquet").read_bytes() == Path("python.parquet").read_bytes()
    arguments |= {"seed": 2, "settings": [*lines, "StringZ:aLund = 0.6"]}
    lundweights.generate(LEP, breaks="other.parquet", **arguments)
    with pytest.raises(InputError, match=r"cannot be pooled.*doVetoAfterHadronization"):
        lundweights.load_sample(["plugin.parquet", "other.parquet"]).weights(xi=0.1)


def test_a_hook_that_makes_events_fail_leaves_no_weight_ok():
    class Rejecting(pythia8mc.UserHooks):
        def onEndHadronLevel(self, _, event):
            return any(p.idAbs() == 3122 for p in event)

    hook = Rejecting()
    record(settings=BARE, events=150, hook=lambda _: hook)
    weights = lundweights.reweight("run.record", vary="v aLund=0.67")["weights"]
    assert weights["Weight"]["verdict"] == "ok" and weights["v"]["verdict"] == "unreliable"
    assert "lost after hadronization" in weights["v"]["advice"]
