import os

# Set before numpy loads: the tests run in parallel already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import lundweights
from lundweights.cli.commands import command_line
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
