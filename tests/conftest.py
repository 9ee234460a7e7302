import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

# Set before numpy loads: the tests run in parallel already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import lundweights
from lundweights.analyses.rivet.programs import rivet_build
from lundweights.cli.commands import command_line
from lundweights.generator.plugin.build import wheel_target
from lundweights.generator.setup.plugins import VARIABLE, built_folder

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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "rivet" in item.fixturenames:
            item.add_marker(pytest.mark.rivet)


@pytest.fixture
def rivet(monkeypatch):
    """Make a test one of `make test-rivet`, which puts the real Rivet on the PATH."""
    assert shutil.which("rivet"), "this needs rivet on the PATH: run `make test-rivet`"
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")


@pytest.fixture(scope="session")
def users_analyses(tmp_path_factory, worker_id):
    """Return a folder with the analyses of data/rivet, built once for all workers."""
    base = tmp_path_factory.getbasetemp()
    folder = (base if worker_id == "master" else base.parent) / "analyses"
    folder.mkdir(exist_ok=True)
    with open(folder / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for source in (Path(__file__).parent / "data" / "rivet").glob("*.cc"):
            if not (library := folder / f"Rivet{source.stem}.so").exists():
                with open(library, "wb") as file:
                    rivet_build(source, library, file)
    return folder


@pytest.fixture(scope="session")
def users_library(tmp_path_factory):
    if built_folder() is None:
        pytest.skip("needs the compiled plugin, which `lundweights plugin` builds")
    target, library = wheel_target(), tmp_path_factory.mktemp("users") / "libMine.so"
    source = Path(__file__).parent / "foreign" / "users_plugins.cc"
    words = [*target.compiler, *target.flags, "-shared", "-fPIC", f"-I{target.headers}", source]
    subprocess.run([*words, "-o", library, *target.libraries], check=True)
    return library
