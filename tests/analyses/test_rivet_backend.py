"""`backend: rivet`, against the real Rivet 4 in `make test-rivet`."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import (
    ALEPH,
    BARE,
    DATA,
    JPSI,
    LEP,
    LHCB_MUONS,
    ROOT,
    assert_same_histograms,
    read_csv,
    snakemake,
)
from hypothesis import given
from hypothesis import strategies as st
from lundweights.jobs import samples as jobs

import lundweights
from lundweights import InputWarning, RunError
from lundweights.analyses.rivet import stream as rivet_stream
from lundweights.analyses.rivet.losses import check_merge, check_run
from lundweights.analyses.rivet.programs import rivet_environment, rivet_scratch
from lundweights.analyses.rivet.stream import RivetStream, streamed_to_rivet
from lundweights.formats.stored.tally_file import read_tally
from lundweights.formats.yoda.reader import read_yoda
from lundweights.verdicts.wording import diagnose
from lundweights.workflow.descriptions import ChunkJob, ReweightJob

SMALL = DATA / "small.yaml"
KINDS = f"""
format_version: 1
events: 1200
chunk_events: 600
hepmc_events: 0
backend: rivet
outdir: "at 12:30"
studies:
  kinds:
    card: pythia_cards/lep.cmnd
    settings: {BARE}
    analysis: "MY_KINDS:Z=1:A=2"
    histogram: profile
    methods: [exact]
    variations: [{{aLund: 0.45, name: "a=low:1"}}]
"""


def job(card=LHCB_MUONS, analyses=(JPSI,), folder="plugins", **more):
    about = {"card": str(card), "settings": [], "variations": ["v frag:aLund=0.6"], "pool": []}
    about |= {"method": "exact", "seeds": [1], "first_event": 0, "events": 100}
    about |= {"analyses": list(analyses), "rivet": True, "folder": str(folder), "blocks": (0, 1)}
    return ChunkJob(**about | more)


@pytest.mark.slow
def test_rivet_gives_the_figures_and_tables_of_the_built_in_analyses(project, rivet):
    options = ["--configfile", SMALL, "--config", "chunk_events=100"]
    snakemake(project, *options, "backend=rivet", "outdir=r", env=os.environ)
    snakemake(project, *options)
    theirs, ours = project / "r", project / "results" / "small"
    assert read_csv(theirs / "tables/weights.csv") == read_csv(ours / "tables/weights.csv")
    assert "is not shown" in (theirs / "bands/rFactB/index.html").read_text()
    assert "is not shown" not in (ours / "bands/rFactB/index.html").read_text()
    merged = "samples/lhcb.both/histograms.yoda"
    assert assert_same_histograms(theirs / merged, ours / merged, rtol=1e-5) == 12
    for name in ("figures/rFactB.pdf", "bands/rFactB/d01-x01-y02.png"):
        assert (theirs / name).stat().st_size
    assert not list(theirs.glob("chunks/**/*.hepmc*"))


@pytest.mark.slow
def test_a_users_analysis_with_every_kind_of_object(project, rivet):
    shutil.copy(DATA / "rivet" / "MY_KINDS.cc", project / "rivet_analyses")
    (project / "my.yaml").write_text(KINDS)
    output = snakemake(project, "--configfile", "my.yaml", env=os.environ)
    assert "does not declare Z=1" in output
    out = project / "at 12:30"
    (row,) = read_csv(out / "tables/closure.csv")
    assert (row["status"], row["errors"]) == ("closes", "whole events")
    drawn, listed = (out / "bands/kinds/index.html").read_text().split("Not drawn")
    assert all(f"{name}.png" in drawn for name in ("profile", "kaon_share", "infinite"))
    assert "plane (Estimate2D)" in listed and "counter (a single number)" in listed
    assert "is not shown" not in drawn

    files = [out / "samples" / each for each in sorted(os.listdir(out / "samples"), key=len)]
    files = [folder / "histograms.yoda" for folder in files]
    tests = lundweights.compare(*files, weight="a=low:1")["histograms"]
    tests = {name.partition("/")[2]: test for name, test in tests.items()}
    # Four tests at 1e-3 each.
    for name in ("per_event", "per_particle", "infinite", "kaon_share"):
        assert (tests[name]["status"], tests[name]["errors"]) == ("closes", "whole events")
    assert tests["empty"]["status"] == "too few effective events"
    unweighted = lundweights.compare(*files)["histograms"]
    assert unweighted["MY_KINDS:A=2:Z=1/per_particle"]["status"] == "fails"

    def planned():
        return snakemake(project, "--configfile", "my.yaml", "--dry-run", env=os.environ)

    assert "Nothing to be done" in planned()
    (project / "my.yaml").write_text(KINDS.replace("histogram: profile", "histogram: bursts"))
    assert "try_rivet" in planned() and "generate_chunk" not in planned()
    (project / "rivet_analyses" / "MY_KINDS.info").write_text("Name: MY_KINDS\n")
    assert "build_plugin" in planned()


@pytest.mark.slow
def test_every_doomed_study_is_named_before_any_sample_is_made(project, rivet):
    shutil.copy(DATA / "rivet" / "MY_UNMERGEABLE.cc", project / "rivet_analyses")
    studies = {
        (JPSI, "d01-x01-y02"): f"{JPSI} is not for the beams",
        (ALEPH, "d18-x01-y1"): "Did you mean d18-x01-y01?",
        ("NO_SUCH", "h"): "Rivet has no analysis 'NO_SUCH'",
        ("MY_UNMERGEABLE:A", "per_event"): "cannot read the options",
        ("MY_UNMERGEABLE", "per_event"): "rivet-merge changes /MY_UNMERGEABLE/per_event",
    }
    lines = [
        f"  s{index}: {{card: pythia_cards/lep.cmnd, analysis: '{analysis}', histogram: {name}, "
        "methods: [exact], variations: [{aLund: 0.55}]}"
        for index, (analysis, name) in enumerate(studies)
    ]
    (project / "my.yaml").write_text("\n".join(["backend: rivet", "studies:", *lines]))
    output = snakemake(project, "--configfile", "my.yaml", env=os.environ, ok=False)
    for number, message in enumerate(studies.values(), 3):
        assert any(f"my.yaml:{number}: " in line and message in line for line in output.split("\n"))
    assert "Traceback" not in output and not list(project.glob("results/*/chunks"))


@pytest.mark.parametrize("card", [LEP, LHCB_MUONS], ids=["LEP", "LHC"])
def test_wrong_beams_for_one_of_two_analyses_are_an_error(rivet, card):
    with pytest.raises(RunError, match="is not for the beams"):
        jobs.chunk(job(card, [ALEPH, JPSI], events=3), "a.yoda", "a.npz")
    assert not os.listdir()


def test_rivet_drops_the_names_that_we_warn_of(rivet):
    with pytest.warns(InputWarning, match="Rivet skips"):
        lundweights.generate(LEP, events=5, seed=1, vary="irRegular aLund=0.5")
    lundweights.generate(LEP, events=5, seed=1, vary="xx aLund=0.5", hepmc="a.hepmc")
    with rivet_scratch(None) as scratch, streamed_to_rivet(scratch, [ALEPH], 5) as stream:
        stream.write(Path("a.hepmc").read_bytes().replace(b"xx", b"irRegular", 1))
        ((_, yoda),) = stream.finish()
    with pytest.raises(RunError, match=f"nothing under the name '{JPSI}'"):
        check_run(yoda, [ALEPH, JPSI], ["Weight"])
    with pytest.raises(RunError, match="dropped the weight 'irRegular'"):
        check_run(yoda, [ALEPH], ["Weight", "irRegular"])


def merge_with_rivet(*files):
    words = ["rivet-merge", "-e", "-o", "theirs.yoda", *files]
    subprocess.run(words, env=rivet_environment(), check=True)


@pytest.mark.parametrize(("card", "analysis"), [(LEP, ALEPH), (LHCB_MUONS, JPSI)])
def test_rivet_merges_our_files_as_we_do(rivet, card, analysis):
    for seed in (1, 2):
        files = {"analysis": analysis, "yoda": f"{seed}.yoda"}
        lundweights.generate(card, events=150 * seed, seed=seed, vary="v aLund=0.6", **files)
    lundweights.merge(["1.yoda", "2.yoda"], yoda="ours.yoda")
    merge_with_rivet("1.yoda", "2.yoda")
    assert assert_same_histograms("theirs.yoda", "ours.yoda", rtol=1e-5) in (8, 204)
    ours, theirs = (read_yoda(Path(f"{name}.yoda")).objects for name in ("ours", "theirs"))
    # Rivet adds the runs' luminosities, where we take the mean of their cross-sections.
    key = False, "_XSEC", "Weight"
    first, second = (read_yoda(Path(f"{seed}.yoda")).objects[key].value for seed in (1, 2))
    assert theirs[key].value == pytest.approx(450 / (150 / first + 300 / second), rel=1e-6)
    assert ours[key].value == pytest.approx((150 * first + 300 * second) / 450, rel=1e-6)


def test_stored_events_go_to_rivet_too(rivet):
    lundweights.generate(
        LHCB_MUONS, events=100, seed=1, first_event=50, hepmc="a.hepmc", breaks="a.pq"
    )
    for through_rivet in (True, False):
        stored = ReweightJob(
            analyses=[JPSI],
            rivet=through_rivet,
            folder=".",
            blocks=(0, 3),
            variations=["v frag:aLund=0.6"],
            hepmc="a.hepmc",
            breaks="a.pq",
        )
        jobs.reweight_chunk(stored, f"{through_rivet}.yoda", "a.npz")
    assert assert_same_histograms("True.yoda", "False.yoda", rtol=1e-5) == 8
    assert read_yoda(Path("True.yoda")).raw(f"{JPSI}/d01-x01-y02").total[4] > 0
    assert read_yoda(Path("True.yoda")).blocks.events[:4].tolist() == [33, 33, 34, 0]


def test_if_pythia_fails_rivet_is_stopped(rivet):
    with (
        pytest.raises(ZeroDivisionError),
        rivet_scratch(None) as scratch,
        streamed_to_rivet(scratch, [JPSI], 5) as stream,
    ):
        stream.write(b"HepMC::Version 3\nE 0 1 1\n")
        assert psutil.pid_exists(stream.runs[0].process.pid)
        raise ZeroDivisionError
    assert not psutil.pid_exists(stream.runs[0].process.pid) and not scratch.folder.exists()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("never reads", "exit code 1. It said:\n    particle ID mismatch"),
        ("dies", "exit code 1"),
        ("stops early", "stopped reading"),
        ("loses events", "analysed 2 of 100"),
        ("loses a weight", r"lost /.*\[v\]"),
        ("loses a histogram", "lost /LHCB_2017_I1509507/d01-x01-y02"),
        ("empties", "emptied /LHCB"),
    ],
)
def test_if_rivet_fails_so_does_the_job(rivet, tmp_path_factory, monkeypatch, fault, message):
    folder, script = tmp_path_factory.mktemp("faulty"), ROOT / "tests" / "tools" / "faulty_rivet.py"
    for name in ("rivet", "rivet-merge"):
        command = shlex.join([sys.executable, str(script), fault, shutil.which(name)])
        path = shlex.quote(rivet_environment()["PATH"])
        (folder / name).write_text(f'#!/bin/sh\nPATH={path} exec {command} "$@"\n')
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    with pytest.raises(RunError, match=message):
        jobs.chunk(job(), "a.yoda", "a.npz")
    assert not os.listdir()


def test_rivet_4_loses_an_analysis_and_the_weights_if_called_as_rivet_3(
    rivet, users_analyses, monkeypatch
):
    shutil.copytree(users_analyses, ".", dirs_exist_ok=True)
    jobs.chunk(job(LEP, ["MY_KINDS"], "."), "a.yoda", "a.npz")
    assert read_yoda(Path("a.yoda")).raw("MY_KINDS/per_event").total[4] == 100
    for module, message in (("programs", "lost /.*MY_KINDS"), ("stream", "dropped the weight")):
        monkeypatch.setattr(f"lundweights.analyses.rivet.{module}.is_rivet_4", lambda: False)
        with pytest.raises(RunError, match=message):
            jobs.chunk(job(LEP, ["MY_KINDS"], "."), "b.yoda", "b.npz")


@pytest.mark.parametrize("variable", [None, "RIVET_INFO_PATH", "RIVET_DATA_PATH"])
def test_rivet_still_finds_the_description_of_a_users_analysis(
    rivet, users_analyses, monkeypatch, variable
):
    shutil.copytree(users_analyses, "plugins")
    folder = Path("elsewhere" if variable else "plugins")
    folder.mkdir(exist_ok=True)
    (folder / "MY_KINDS.info").write_text("Name: MY_KINDS\nBeams: [p+, p+]\n")
    if variable:
        monkeypatch.setenv(variable, str(folder))
    with pytest.raises(RunError, match="MY_KINDS is not for the beams"):
        jobs.chunk(job(LEP, [ALEPH, "MY_KINDS"], events=3), "a.yoda", "a.npz")


def test_a_merge_that_skips_a_file_is_noticed():
    first, second = (
        read_yoda(DATA / "rivet" / f"lhcb_weights_seed14_{n}.yoda.gz") for n in (2000, 60)
    )
    with pytest.raises(RunError, match=r"kept \d+ of \d+ entries"):
        check_merge([first, second], first)


@given(st.lists(st.integers(0, 140)), st.integers(1, 7))
def test_however_the_text_is_cut_each_run_gets_whole_events(monkeypatch, cuts, runs):
    monkeypatch.setattr("lundweights.analyses.rivet.stream.is_rivet_4", lambda: False)
    head, end = b"HepMC::Version 3\nW Weight", rivet_stream._END
    events = [b"\nE %d 1 1\nP 1 E" % number for number in range(7)]
    text, got = b"".join([head, *events, end]), []

    class Scratch:
        def start(self, *_, **__):
            got.append(bytearray())
            pipe = type("Pipe", (), {"write": got[-1].extend, "close": lambda _: None})()
            return type("Process", (), {"stdin": pipe})

    monkeypatch.setattr(RivetStream, "_wait", lambda *_: None)
    stream = RivetStream(Scratch(), [], 7, runs)
    for piece in np.split(np.frombuffer(text, np.uint8), sorted(cuts)):
        stream.write(piece.tobytes())
    got[-1] += stream._held
    edges = np.arange(runs + 1) * 7 // runs
    assert got == [b"".join([head, *events[a:b], end]) for a, b in pairwise(edges)]


@pytest.mark.skipif(bool(shutil.which("rivet")), reason="Rivet is installed here")
def test_without_rivet_the_dry_run_works_and_the_real_one_says_how_to_get_it(project):
    options = ["--configfile", SMALL, "--config", "backend=rivet"]
    assert "generate_chunk" in snakemake(project, "--dry-run", *options)
    output = snakemake(project, *options, ok=False)
    assert "--sdm conda" in output and "Traceback" not in output
    assert not list(project.glob("results/**/chunks"))


@pytest.mark.parametrize("by_rivet", [False, True])
def test_every_block_of_a_pool_has_its_share_of_each_baseline(rivet, by_rivet):
    """The nominal weight is large for one baseline and small for the other, so it shows them.

    Blocks with fixed shares scatter a third as much as random ones, and fail for under 1e-3 of
    seeds. Blocks of consecutive events scatter more than random ones.
    """
    baselines, events = [{"bLund": 0.98}, {"bLund": 0.2}], 1050
    choice = {"nominal": baselines[0], "baselines": baselines, "shares": [0.37, 0.63]}
    Path("pool.json").write_text(json.dumps(choice))
    Path("plugins").mkdir()
    arguments = {"settings": BARE, "variations": ["v frag:bLund=0.3"], "seeds": [1, 2]}
    arguments |= {"events": events, "pool": "pool.json", "rivet": by_rivet, "blocks": (0, 6)}
    jobs.chunk(job(LEP, [ALEPH], **arguments), "a.yoda", "a.npz")
    blocks = read_yoda(Path("a.yoda")).blocks
    means = blocks.filled(blocks.totals, "Weight")[:, 0] / blocks.events[blocks.events > 0]
    # Events of any baseline at random would scatter like this, and those of fixed shares less.
    weight = diagnose(read_tally(Path("a.npz"))[0])["Weight"]
    assert blocks.events.sum() == events
    assert means.std(ddof=1) / len(means) ** 0.5 < weight.mean_error


def test_a_kept_chunk_has_the_verdicts_of_the_weights_that_pythia_made():
    vary = "b frag:rFactB=0.5"
    files = {"hepmc": "a.hepmc", "breaks": "a.parquet"}
    made = lundweights.generate(
        LEP,
        settings=[*BARE, "23:onIfAny = 5"],
        events=1100,
        seed=1,
        vary=vary,
        method="pythia",
        **files,
    )
    about = {"analyses": [ALEPH], "rivet": False, "folder": str(ROOT / "rivet_analyses")}
    kept = ReweightJob(variations=[], pythia_variations=[vary], **about, **files)
    jobs.reweight_chunk(kept, "a.yoda", "a.npz")
    found = vars(diagnose(read_tally(Path("a.npz"))[0])["b"])
    assert found["mean"] == pytest.approx(made["weights"]["b"]["mean"])
    assert found["touched"]["rFactB"] == pytest.approx(made["weights"]["b"]["touched"]["rFactB"])
