"""What a command does before its work: it compiles nothing twice, and imports little."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ALEPH, ENV, LEP, ROOT, built_plugin

GENERATE = "generate", LEP, "--events", "50", "--seed", "1", "--vary", "a aLund=0.6 ptSigma=0.33"
ANALYSED = "--analysis", ALEPH, "--yoda", "a.yoda"


def python(*words, **variables):
    """Run Python, and return what it has written to standard error."""
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(command, env=ENV | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_generate_imports_no_library_that_it_does_not_need():
    built_plugin()
    command = "-m", "lundweights", *GENERATE, *ANALYSED, "--hepmc", "a.hepmc"
    # The first run may have to compile.
    python(*command)
    imported = {line.split()[-1] for line in python("-X", "importtime", *command).splitlines()}
    assert "numba" in imported
    assert not imported & {"awkward", "pyarrow", "scipy.linalg.cython_blas", "vector", "pandas"}


@pytest.mark.slow
def test_after_precompiling_no_command_compiles(tmp_path):
    built_plugin()
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert python("-m", "lundweights.precompile", **cache).count("note: compiling") == 1
    sources = (ROOT / "src").rglob("*.py")
    pattern = re.compile(r"^@(?:inner_)?kernel\ndef (\w+)", re.M)
    kernels = {f"{path.stem}.{n}" for path in sources for n in pattern.findall(path.read_text())}
    assert {path.name.partition("-")[0] for path in Path("cache").rglob("*.nbi")} == kernels
    for words in (
        (
            *GENERATE,
            *ANALYSED,
            "--hepmc",
            "a.hepmc",
            "--hepmc2",
            "b.hepmc",
            "--breaks",
            "a.parquet",
        ),
        ("analyse", "b.hepmc", *ANALYSED),
        ("reweight", "a.parquet", "--vary", "b rho=0.2 method=linear", "--weights", "a.csv"),
        ("check", *GENERATE[1:]),
    ):
        assert "compiling" not in python("-m", "lundweights", *words, **cache), words
