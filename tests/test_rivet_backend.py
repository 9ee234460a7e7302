"""`backend: rivet`, against a double of Rivet that reads the pipe."""

import io
import os
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from helpers import DATA, ENV, JPSI, LHCB, ROOT, assert_same_histograms, read_csv, snakemake

from lundweights import RunError
from lundweights.studies import jobs
from lundweights.studies.rivet import piped_to_rivet

SMALL = DATA / "small.yaml"


@pytest.fixture
def with_double(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("bin")
    for name in ("rivet", "rivet-merge", "rivet-build"):
        command = shlex.join([sys.executable, str(ROOT / "tests" / "rivet_double.py"), name])
        (folder / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{ENV['PATH']}")


def test_a_users_plugin_gives_the_same_figures_and_tables(project, with_double):
    (project / "rivet_analyses" / "MY_JETS.cc").write_text("// the double builds nothing")
    (project / "my.yaml").write_text(SMALL.read_text().replace(JPSI, "MY_JETS"))
    options = ["--config", "chunk_events=100"]
    snakemake(
        project, "--configfile", "my.yaml", *options, "backend=rivet", "outdir=r", env=os.environ
    )
    snakemake(project, "--configfile", SMALL, *options)
    theirs, ours = project / "r", project / "results" / "small"
    assert (
        read_csv(theirs / "tables/weights.csv")[0]["neff_fraction"]
        == read_csv(ours / "tables/weights.csv")[0]["neff_fraction"]
    )
    for folder, known in ((theirs, False), (ours, True)):
        assert bool(read_csv(folder / "tables/shifts.csv")[0]["shift_error"]) == known
        assert ("is not shown" in (folder / "bands/rFactB/index.html").read_text()) != known
    merged = "samples/lhcb.both/histograms.yoda"
    Path("renamed.yoda").write_text((theirs / merged).read_text().replace("MY_JETS", JPSI))
    assert assert_same_histograms("renamed.yoda", ours / merged, rtol=1e-9) == 12
    for name in ("plugins/RivetMY_JETS.so", "figures/rFactB.pdf", "bands/rFactB/d01-x01-y02.png"):
        assert (theirs / name).stat().st_size
    assert not list(theirs.glob("chunks/**/*.hepmc*"))


def chunk(settings=()):
    job = {"card": str(LHCB), "settings": list(settings), "variations": [], "method": "exact"}
    job |= {"seeds": [1], "first_event": 0, "events": 100}
    jobs.chunk(job | {"analyses": [JPSI], "rivet": True, "folder": "plugins"}, "a.yoda", "a.npz")


@pytest.mark.parametrize("fault", ["never opens", "dies", "stops early", "loses events"])
def test_if_rivet_fails_so_does_the_job(with_double, monkeypatch, fault):
    monkeypatch.setenv("DOUBLE_FAULT", fault)
    with pytest.raises(RunError, match="rivet"):
        chunk()
    assert not os.listdir()


def test_if_pythia_fails_rivet_is_stopped(with_double):
    import psutil

    output = io.BytesIO()
    with (
        pytest.raises(ZeroDivisionError),
        piped_to_rivet([JPSI], "plugins", lambda: 5, output) as rivet,
    ):
        rivet.pipe.write(b"HepMC::Version 3\n")
        raise ZeroDivisionError
    assert not output.getvalue()
    assert not [child for child in psutil.Process().children() if "rivet" in child.cmdline()]


def test_stored_events_go_through_the_pipe_too(with_double):
    job = {"card": str(LHCB), "settings": [], "variations": [], "method": "exact", "seeds": [1]}
    jobs.store(job | {"first_event": 50, "events": 100}, "a.hepmc", "a.parquet")
    job = {
        "hepmc": "a.hepmc",
        "breaks": "a.parquet",
        "variations": ["rb rFactB=0.7"],
        "events": 100,
    }
    for rivet in (True, False):
        jobs.reweight_chunk(
            job | {"analyses": [JPSI], "rivet": rivet, "folder": "."}, f"{rivet}.yoda", "a.npz"
        )
    assert assert_same_histograms("True.yoda", "False.yoda", rtol=1e-9) == 8


@pytest.mark.skipif(shutil.which("rivet"), reason="Rivet is installed here")
def test_without_rivet_the_dry_run_works_and_the_real_one_says_how_to_get_it(project):
    options = ["--configfile", SMALL, "--config", "backend=rivet"]
    assert "generate_chunk" in snakemake(project, "--dry-run", *options)
    output = snakemake(project, *options, ok=False)
    assert "--sdm conda" in output and "Traceback" not in output
    assert not list(project.glob("results/**/chunks"))
