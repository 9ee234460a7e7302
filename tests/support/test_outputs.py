"""Outputs appear whole or not at all, and the kernel cache cannot break a run."""

import gzip
import os
import re
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from helpers import ALEPH, BARE, DATA, ENV, FAULTS, LEP, built_plugin, z_events

import lundweights
from lundweights.formats.tables import csv_text, markdown_text
from lundweights.support.files import outputs, writing

LONG = ["lundweights", "generate", str(LEP), "--events", "1e6", "--seed", "1"]


HALF_MADE = """
import signal
from lundweights.support.guard import guarded

class Handle:
    def __init__(self):
        signal.raise_signal(signal.SIGINT)
        self.pointer = None

    def __del__(self):
        self.pointer

with guarded():
    Handle()
"""


def test_a_signal_that_leaves_an_object_half_made_gives_no_traceback():
    done = subprocess.run([sys.executable, "-c", HALF_MADE], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "lundweights: stopped. No output was kept.\n")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_nothing_and_loses_nothing(number):
    Path("a.hepmc").write_text("earlier work")
    command = [*LONG, "--hepmc", "a.hepmc", "--breaks", "a.parquet", "--summary", "a.json"]
    with subprocess.Popen(command, env=ENV, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not any(
            p.stat().st_size for p in Path().glob(".a.hepmc*")
        ):
            time.sleep(0.05)
        process.send_signal(number)
        assert process.communicate()[1] == "lundweights: stopped. No output was kept.\n"
    assert process.returncode == 128 + number
    assert os.listdir() == ["a.hepmc"] and Path("a.hepmc").read_text() == "earlier work"


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_in_which_pythia_loops_for_ever(number):
    command = ["lundweights", "generate", FAULTS / "hang.cmnd", "--events", "all", "--seed", "1"]
    command += ["--first-event", "7", "--hepmc", "a.hepmc"]
    with subprocess.Popen(command, env=ENV, stderr=subprocess.PIPE, text=True) as process:
        try:
            # The file is opened just before the first event, which then takes all the time.
            while process.poll() is None and not os.listdir():
                time.sleep(0.05)
            spent = psutil.Process(process.pid).cpu_times
            start = spent().user
            while spent().user < start + 4:
                time.sleep(0.05)
            process.send_signal(number)
            message = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert "stopped. No output was kept." in message and "generating event 7." in message
    assert process.returncode == 128 + number and not os.listdir()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("flag", ["--hepmc", "--breaks", "--summary"])
def test_a_failed_write_keeps_no_other_output(cli, flag):
    code, _, err = cli(
        "generate",
        LEP,
        "--events",
        50,
        "--seed",
        1,
        flag,
        "/dev/full",
        "--analysis",
        ALEPH,
        "--yoda",
        "a.yoda",
    )
    assert code == 1 and "No space left" in err and not os.listdir()


def run_limited(words, kilobytes, program="lundweights", **variables):
    """Run a command whose files cannot grow past a size, as on a disk that fills."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1024 * kilobytes,) * 2)

    command = [program, *map(str, words)]
    pipes = {"capture_output": True, "text": True}
    return subprocess.run(command, env=ENV | variables, preexec_fn=limit, **pipes)


def test_a_write_that_fails_midway_is_one_line_with_the_files_name():
    words = ["generate", LEP, "--set", BARE[0], "--set", BARE[1], "--events", 3e4, "--seed", 1]
    done = run_limited([*words, "--breaks", "b.parquet"], 2000)
    assert done.stderr == "lundweights: error: b.parquet: File too large. No output was kept.\n"
    assert done.returncode == 1 and not os.listdir()


@pytest.mark.parametrize("stop", [OSError(28, "No space left on device"), SystemExit(143)])
@pytest.mark.parametrize("name", ["w.parquet", "w.csv", "w.csv.gz", "copy.parquet"])
def test_what_interrupts_arrows_writing_is_not_hidden_by_closing(monkeypatch, name, stop):
    written = []

    def write(data):
        written.append(len(data))
        if sum(written) > 200:
            raise stop
        return len(data)

    def unbuffered(where, name):
        file = writing.output_file(where, name).detach()
        file.write = write
        return file

    monkeypatch.setattr(outputs, "output_file", unbuffered)
    # So the breaks are written while the events are still being read.
    monkeypatch.setattr("lundweights.formats.stored.breaks._GROUP_DRAWS", 1)
    target = {"to_breaks" if name == "copy.parquet" else "weights": name}
    with pytest.raises(type(stop)) as caught:
        lundweights.reweight(DATA / "v1" / "run.record.gz", vary="a aLund=0.6", **target)
    assert caught.value is stop and not os.listdir()


@pytest.mark.parametrize("user", ["the plugin", "an LHE range"])
def test_a_full_temporary_folder_is_named(user, tmp_path):
    if user == "the plugin":
        built_plugin()
        words = [LEP, "--events", 1000, "--vary", "a aLund=0.6"]
    else:
        words = [z_events([""] * 1000), "--lhe-range", "0:1000"]
    done = run_limited(["generate", *words, "--seed", 1], 100, TMPDIR=str(tmp_path))
    assert done.returncode == 1 and done.stderr.count("\n") == 1
    assert re.search(f"{re.escape(str(tmp_path))}: .*File too large.*TMPDIR", done.stderr)


def test_optimised_python_writes_the_same_file():
    words = ["generate", str(LEP), "--events", "3", "--seed", "1", "--breaks", "fast.parquet"]
    subprocess.run([sys.executable, "-O", "-m", "lundweights", *words], check=True)
    lundweights.generate(LEP, events=3, seed=1, breaks="usual.parquet")
    assert Path("fast.parquet").read_bytes() == Path("usual.parquet").read_bytes()


def test_a_closed_pipe_is_one_line():
    with subprocess.Popen(
        [*LONG, "--hepmc", "-"], env=ENV, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.read(5) == b"HepMC"
        process.stdout.close()
        assert process.stderr.read().decode().count("\n") == 1
    assert process.returncode == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--hepmc", "my.cmnd"], "also an input"),
        (["--summary", "link"], "also an input"),
        (["--hepmc", "a", "--breaks", "./a"], "two outputs"),
        (["--hepmc", "."], "is a folder"),
        (["--hepmc", "no/such"], "does not exist"),
        (["--hepmc", "a.hepmc.zip"], "does not write .zip"),
        (["--yoda", "a.yoda"], "go together"),
        (["--analysis", "ALEPH_1996", "--yoda", "a.yoda"], "Did you mean"),
        (["--events", "many"], "not a finite number"),
    ],
)
def test_bad_options_are_refused(cli, words, message):
    Path("my.cmnd").write_text(LEP.read_text())
    Path("link").symlink_to("my.cmnd")
    code, _, err = cli("generate", "my.cmnd", "--events", 5, "--seed", 1, *words)
    assert code == 2 and message in err
    assert Path("my.cmnd").read_text() == LEP.read_text() and len(os.listdir()) == 2


@pytest.mark.parametrize("kept", ["kept.parquet", "kept.parquet.gz", "kept.record", "link.parquet"])
def test_no_other_kind_of_file_replaces_breaks_or_a_record(cli, kept):
    breaks, record = DATA / "v2" / "breaks.parquet", DATA / "v1" / "run.record.gz"
    Path("kept.parquet").write_bytes(breaks.read_bytes())
    Path("kept.parquet.gz").write_bytes(gzip.compress(breaks.read_bytes()))
    Path("kept.record").write_bytes(gzip.decompress(record.read_bytes()))
    Path("link.parquet").symlink_to("kept.record")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    generate = "generate", LEP, "--events", 2, "--seed", 1
    commands = [(*generate, "--hepmc"), (*generate, "--summary"), ("check", LEP, "--summary")]
    commands.append(("merge", DATA / "v1" / "histograms.yoda.gz", "--yoda"))
    if kept.endswith(".parquet"):
        commands.append(("reweight", breaks, "--vary", "a aLund=0.6", "--weights"))
    if not kept.startswith("kept.parquet"):
        commands.append((*generate, "--breaks"))
    for words in commands:
        code, _, err = cli(*words, kept)
        assert code == 2 and re.search(rf"{kept}: this is a (breaks file|record)", err), err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_breaks_replace_breaks_with_a_warning_and_tables_in_silence(cli):
    generate = "generate", LEP, "--events", 2, "--seed", 1, "--breaks", "a.parquet"
    reweight = "reweight", "a.parquet", "--vary", "a aLund=0.6", "--weights", "w.parquet"
    results = [cli(*words) for words in (generate, generate, reweight, reweight)]
    assert [code for code, _, _ in results] == [0] * 4
    assert [bool(err) for _, _, err in results] == [False, True, False, False]
    assert "a.parquet: this breaks file will be replaced" in results[1][2]


def test_init_overwrites_nothing(cli, project):
    (project / "Snakefile").write_text("mine")
    code, _, err = cli("init", project)
    assert code == 2 and "already exists" in err and (project / "Snakefile").read_text() == "mine"


def test_text_stays_text_in_tables():
    assert csv_text([["=1+1", "@x", "a,b", -1.5]]) == "'=1+1,'@x,\"a,b\",-1.5\n"
    assert markdown_text([["<b>*x*|"]]).splitlines()[0] == r"| \<b\>\*x\*\| |"


def test_help_loads_no_heavy_library():
    code = "import sys, lundweights.cli; print({'numpy', 'numba', 'pythia8mc'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


KERNEL = (
    "import numpy as np; from lundweights.events.batch import link_parents as k\n"
    "print(k(np.int32([-1, 0]), np.int32([0, -1]), 1)[0], len(k.stats.cache_hits))"
)


def test_a_kernel_runs_though_its_cache_cannot_be_written(tmp_path):
    done = run_limited(["-c", KERNEL], 4, sys.executable, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "[-1  0] 0\n" and not list(tmp_path.rglob("*.nbc")), done.stderr


def test_only_a_run_that_compiles_says_so_and_starts_the_compiler(tmp_path):
    code = f"{KERNEL}\nimport sys; print('numba.np.linalg' in sys.modules)"
    env = ENV | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
        for _ in range(2)
    )
    assert first.stdout == "[-1  0] 0\nTrue\n" and first.stderr.count("note: compiling") == 1
    assert (second.stdout, second.stderr) == ("[-1  0] 1\nFalse\n", "")


def run_kernels(count, **variables):
    env = {k: v for k, v in ENV.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-c", KERNEL]
    jobs = [
        subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) for _ in range(count)
    ]
    return {job.communicate()[0].strip() for job in jobs}


@pytest.mark.slow
def test_the_kernel_cache_under_a_crowd_damage_and_no_home(tmp_path):
    home = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert run_kernels(4, **home) <= {"[-1  0] 0", "[-1  0] 1"}
    assert run_kernels(1, **home) == {"[-1  0] 1"}
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40] + b".")
    assert run_kernels(1, **home) == {"[-1  0] 0"}
    Path("temporary").mkdir()
    assert run_kernels(1, XDG_CACHE_HOME="/dev/null/x", TMPDIR=str(tmp_path / "temporary")) == {
        "[-1  0] 0"
    }
    # So nothing is written beside the code, which may be read-only.
    assert list(Path("temporary").rglob("*.nbc"))
