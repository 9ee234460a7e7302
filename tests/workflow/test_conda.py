"""Getting Rivet from conda-forge: by `envs/create.py`, by `make rivet`, and by Snakemake."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import DATA, ENV, ROOT, snakemake

from lundweights.formats.yoda.reader import read_yoda

CREATE = [sys.executable, ROOT / "envs" / "create.py"]
WITHOUT_CONDA = {name: value for name, value in ENV.items() if not name.endswith("_EXE")}


def create(*words, path="", **variables):
    env = WITHOUT_CONDA | {"PATH": str(path)} | variables
    return subprocess.run([*CREATE, *words], env=env, capture_output=True, text=True)


@pytest.mark.conda
@pytest.mark.parametrize("installer", ["micromamba", "conda", "py-rattler"])
def test_each_installer_creates_an_environment_twice(installer):
    Path("bin").mkdir()
    if installer != "py-rattler":
        Path("bin", installer).symlink_to(shutil.which(installer))
    Path("env.yaml").write_text("channels: [conda-forge, nodefaults]\ndependencies: [make =4]\n")
    for _ in range(2):
        done = create("env", "env.yaml", path=Path("bin").absolute())
        assert done.returncode == 0 and f"{installer}.\n" in done.stdout, done.stderr
        assert b"GNU Make 4" in subprocess.check_output(["env/bin/make", "--version"])


def test_without_any_installer_it_says_what_to_install():
    Path("rattler.py").write_text("raise ImportError")
    done = create("env", ROOT / "envs" / "rivet.yaml", PYTHONPATH=".")
    assert done.returncode == 1 and "`pip install py-rattler`" in done.stderr
    assert "micromamba, mamba and conda" in done.stderr and "Traceback" not in done.stderr


def test_a_folder_of_other_files_and_a_bad_file_are_refused():
    Path("mine").mkdir()
    Path("mine", "thesis.tex").touch()
    assert "it holds other files" in create("mine", "make").stderr
    assert os.listdir("mine") == ["thesis.tex"]
    Path("env.yaml").write_text("dependencies: make")
    assert "env.yaml needs a list of plain names" in create("env", "env.yaml").stderr


@pytest.mark.parametrize(
    ("given", "passed"),
    [
        ("pooled", "pooled --config backend=rivet outdir=results/rivet"),
        ("--config events=1e4", "--config backend=rivet outdir=results/rivet events=1e4"),
        ("-k -C outdir=x", "-k --config backend=rivet outdir=results/rivet outdir=x"),
    ],
)
def test_make_rivet_keeps_its_backend_beside_the_users_config(given, passed):
    printed = subprocess.check_output(
        ["make", "-sn", "rivet", f"ARGS={given}"], cwd=ROOT, text=True
    )
    assert printed.endswith(f"snakemake --cores 8 {passed}\n")


@pytest.mark.conda
def test_snakemake_installs_rivet_and_builds_a_users_analysis(project):
    assert not shutil.which("rivet"), "this needs a PATH without Rivet"
    shutil.copy(DATA / "rivet" / "MY_KINDS.cc", project / "rivet_analyses")
    study = "  mine: {card: pythia_cards/lep.cmnd, analysis: MY_KINDS, histogram: per_event, "
    study += "methods: [exact], variations: [{aLund: 0.55}]}\n"
    (project / "my.yaml").write_text((DATA / "small.yaml").read_text() + study)
    # conda's compilers cannot live in a folder with a space in its name.
    options = "--sdm", "conda", "--conda-prefix", Path("envs").absolute(), "--configfile", "my.yaml"
    snakemake(project, *options, "--config", "backend=rivet")
    out = project / "results" / "small"
    assert (out / "figures" / "mine.pdf").is_file() and (out / "figures" / "rFactB.pdf").is_file()
    written = read_yoda(out / "samples" / "lhcb.both" / "histograms.yoda")
    assert written.for_rivet_4 and written.version is None
    # Rivet brings LHCb's measurement along.
    assert "No measured data" not in (out / "bands" / "rFactB" / "index.html").read_text()
    assert "No measured data" in (out / "bands" / "mine" / "index.html").read_text()
