"""A user's installation on conda-forge's Python, from `init` to figures and a friend tree."""

import json
import re
import signal
import subprocess
import time
import tomllib
from pathlib import Path

import awkward as ak
import pytest
import uproot
from helpers import DATA, ROOT, snakemake
from installing import PINNED, conda_environment, environment_with, run, uv_install, wheel
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

pytestmark = pytest.mark.install
DELPHES = DATA / "delphes" / "top_pairs_seed1_30.root"
# The small study, and one that draws ALEPH's histograms and the figures of the series.
LEP_STUDY = """
  aLund:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    methods: [exact, linear]
    variations: [{aLund: 0.55}]
lund_function: rFactB
"""


def use(programs, monkeypatch, more_config=""):
    """Run the workflow, both recorders and a friend tree with jets in an installation."""
    env = environment_with(programs)

    def lundweights(*words, **variables):
        return run("lundweights", *words, env=env | variables)

    lundweights("init", "my studies")
    monkeypatch.chdir("my studies")
    lundweights("plugin")
    assert "CONDOR" not in snakemake(".", "--dry-run", env=env)
    Path("my.yaml").write_text((DATA / "small.yaml").read_text() + more_config)
    snakemake(".", "--configfile", "my.yaml", env=env)
    for name in ("index.html", "figures/rFactB.pdf"):
        assert Path("results/small", name).stat().st_size

    vary = "--vary=v aLund=0.6 ptSigma=0.32 rho=0.25"
    for name, variables in (("python", {"LUNDWEIGHTS_PLUGIN": "off"}), ("plugin", {})):
        generate = "generate", "pythia_cards/lep.cmnd", "--events=100", "--seed=1"
        lundweights(*generate, f"--breaks={name}.parquet", **variables)
        lundweights("reweight", f"{name}.parquet", vary, f"--weights={name}.csv")
    assert Path("python.csv").read_bytes() == Path("plugin.csv").read_bytes()

    top = "pythia_cards/top_pairs.cmnd", "--events=30", "--seed=1", "--directions"
    lundweights("generate", *top, "--breaks=top.parquet")
    files = f"--root-in={DELPHES}", "--root=w.root", "--jets=Jet"
    lundweights("reweight", "top.parquet", "--vary=a aLund=0.6, b rFactB=0.9", *files)
    friend, jets = uproot.open("w.root:LundWeights"), uproot.open(DELPHES)["Delphes"]["Jet.PT"]
    for branch in ("a_jet", "b_jet"):
        weights = friend[branch].array()
        assert ak.num(weights).tolist() == ak.num(jets.array()).tolist() and ak.std(weights) > 0

    command = ["lundweights", *generate, "--events=1e7", "--hepmc=a.hepmc"]
    with subprocess.Popen(command, env=env, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not any(p.stat().st_size for p in Path().glob(".a.hep*")):
            time.sleep(0.05)
        process.terminate()
        assert process.communicate()[1] == "lundweights: stopped. No output was kept.\n"
    assert process.returncode == 128 + signal.SIGTERM


def test_a_wheel_by_pip_on_python_3_13(tmp_path, monkeypatch):
    programs = conda_environment(tmp_path / "env", "python=3.13", "pip")
    run(programs / "python", "-m", "pip", "install", *PINNED, wheel(tmp_path))
    use(programs, monkeypatch)


def test_the_lowest_versions_on_python_3_11(tmp_path, monkeypatch):
    programs = conda_environment(tmp_path / "env", "python=3.11", "pip")
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    # Only what is named on the command line counts as direct.
    uv_install(programs, "--resolution=lowest-direct", *listed, wheel(tmp_path))
    report = run(programs / "python", "-m", "pip", "list", "--format=json")
    found = json.loads(re.search(r"\[\{.*\}\]", report)[0])
    versions = {canonicalize_name(each["name"]): Version(each["version"]) for each in found}
    bounds = {each.name: Version(min(each.specifier).version) for each in map(Requirement, listed)}
    assert {name: versions[name] for name in bounds} == bounds
    use(programs, monkeypatch, LEP_STUDY)
    assert Path("results/small/figures/aLund.series.png").stat().st_size


def test_the_data_of_another_pythia_in_the_same_environment_are_refused(tmp_path):
    programs = conda_environment(tmp_path / "env", "python=3.12")
    uv_install(programs, *PINNED, ROOT)
    # conda puts its Pythia's files where pip has put ours.
    other = conda_environment(tmp_path / "other", "pythia8=8.312").parent
    run("cp", "-r", "--remove-destination", other / "share/Pythia8", tmp_path / "env/share")
    command = ["lundweights", "generate", DATA / "cards/lep.cmnd", "--events=1", "--seed=1"]
    done = subprocess.run(command, env=environment_with(programs), capture_output=True, text=True)
    assert done.returncode == 2 and "are those of Pythia 8.312" in done.stderr
    assert f"{tmp_path}/env/share/Pythia8: " in done.stderr and "Traceback" not in done.stderr
