import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# Set before numpy loads: the tests run in parallel already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import lundweights
from lundweights.analyses.rivet import _can_assume_reentrant
from lundweights.cli.commands import command_line
from lundweights.generator.plugin_build import wheel_target
from lundweights.generator.plugins import VARIABLE, built_folder

# Without this, the first test to record from Python would be told how to go faster.
if built_folder() is None:
    os.environ[VARIABLE] = "off"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capfd):
    """Run the command line in this process; return the exit code, stdout and stderr."""

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            command_line.main([str(word) for word in words], "lundweights")
        return stop.value.code, *capfd.readouterr()

    return run


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my project"
    lundweights.init(folder)
    return folder


@pytest.fixture(scope="session")
def double_folder():
    """Return a folder with Rivet's programs, which rivet_double.py plays."""
    script = str(Path(__file__).with_name("double_server.py"))
    # A socket's path must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as folder:
        address = f"{folder}/socket"
        for name in ("rivet", "rivet-merge", "rivet-build"):
            command = shlex.join([sys.executable, "-S", script, address, name])
            Path(folder, name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            Path(folder, name).chmod(0o755)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, script, address], **pipes) as server:
            assert server.stdout.readline() == b"ready\n"
            yield folder


@pytest.fixture
def double(double_folder, monkeypatch):
    """Put the double on the PATH. It may play another version than in the test before."""
    _can_assume_reentrant.cache_clear()
    monkeypatch.setenv(
        "PATH", f"{double_folder}:{Path(sys.executable).parent}:{os.environ['PATH']}"
    )


@pytest.fixture(params=["double", pytest.param("real", marks=pytest.mark.rivet)])
def rivet(request, monkeypatch):
    """Run a test with the double, and in `make test-rivet` with the Rivet on the PATH."""
    if request.param == "double":
        request.getfixturevalue("double")
    else:
        assert shutil.which("rivet"), "`make test-rivet` needs rivet on the PATH"
        monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")


@pytest.fixture(scope="session")
def users_library(tmp_path_factory):
    if built_folder() is None:
        pytest.skip("needs the compiled plugin, which `lundweights plugin` builds")
    target, library = wheel_target(), tmp_path_factory.mktemp("users") / "libMine.so"
    source = Path(__file__).parent / "foreign" / "users_plugins.cc"
    words = [*target.compiler, *target.flags, "-shared", "-fPIC", f"-I{target.headers}", source]
    subprocess.run([*words, "-o", library, *target.libraries], check=True)
    return library
