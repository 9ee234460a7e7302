"""The tutorial, word for word, with the Delphes that it installs: `make test-delphes`.

The closure check is at 4 standard errors, and raises a false alarm for 6e-5 of seeds.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

import awkward as ak
import numpy as np
import pytest
import uproot
from helpers import ENV, ROOT
from test_docs import BLOCK, blocks_with, run_text

import lundweights

TEXT = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def follow(text, environment):
    """Run a page's blocks in turn, and return the names that its Python has made."""
    names = {}
    for _, language, body in BLOCK.findall(text):
        if language == "sh":
            subprocess.run(["bash", "-eo", "pipefail", "-c", body], env=environment, check=True)
        elif language == "python":
            exec(body, names)
    return names


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """The folder in which the tutorial was followed, and the names that its Python has made."""
    folder = tmp_path_factory.mktemp("tutorial") / "project"
    lundweights.init(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return folder, follow(TEXT, ENV)


def activated(folder):
    """Return the variables of a shell with Delphes' environment activated, and then ours."""
    show = [sys.executable, "-c", "import json, os; print(json.dumps(dict(os.environ)))"]
    command = ["micromamba", "run", "--prefix", folder / "delphes", *show]
    found = json.loads(subprocess.check_output(command))
    return found | {"PATH": f"{Path(sys.executable).parent}:{found['PATH']}"}


@pytest.mark.delphes
def test_with_the_real_delphes(simulated):
    _, names = simulated
    assert names["band"].verdict == names["found"].verdict == "ok"
    # A lower r_b gives the b hadron more.
    lower = names["band"].shifts["rbTopDown"]
    assert lower.shift[-1] > 4 * lower.error[-1]


@pytest.mark.delphes
def test_the_fit_gives_what_the_page_shows(simulated):
    _, names = simulated
    assert names["signal"].verdict == names["background"].verdict == "ok"
    shown = re.findall(r"^(\w+) = (\S+) ± (\S+)$", TEXT, re.M)
    assert [name for name, *_ in shown] == names["model"].config.par_names
    assert names["fitted"] == pytest.approx(np.array([row[1:] for row in shown], float), abs=0.02)


@pytest.mark.delphes
def test_root_reads_the_shapes_for_combine(simulated):
    folder, names = simulated
    for process in ("signal", "background"):
        names[process].to_root("shapes.root", process)
    script = "import ROOT; file = ROOT.TFile('shapes.root'); h = file.Get('signal_mpiUp')"
    script += "; print(h.ClassName(), *(h.GetBinContent(i + 1) for i in range(h.GetNbinsX())))"
    command = [folder / "delphes" / "bin" / "python", "-c", script]
    kind, *bins = subprocess.check_output(command, env=activated(folder), text=True).split()
    shift = names["signal"].shifts["mpiUp"]
    assert kind == "TH1D"
    assert list(map(float, bins)) == pytest.approx((shift.nominal + shift.shift).ravel())


@pytest.mark.delphes
def test_a_reconstructed_shift_closes_against_an_explicit_sample(simulated):
    folder, names = simulated
    for name in ("delphes", "pythia_cards"):
        Path(name).symlink_to(folder / name)
    first = next(body for *_, body in BLOCK.findall(TEXT) if "lundweights generate" in body)
    explicit = '--events 2000 --seed 2 --set "StringFlav:probStoUD = 0.25"'
    follow(f"```sh\n{first.replace('--events 5000 --seed 1', explicit)}```", ENV)

    def kaons(path):
        """Return whether each track is a kaon, their share, and its error from whole events."""
        is_kaon = abs(uproot.open(path)["Delphes"]["Track.PID"].array()) == 321
        found, tracks = ak.to_numpy(ak.sum(is_kaon, axis=1)), ak.to_numpy(ak.num(is_kaon))
        share = found.sum() / tracks.sum()
        return is_kaon, share, np.linalg.norm(found - share * tracks) / tracks.sum()

    is_kaon, before, its_error = kaons(folder / "top.root")
    _, after, other_error = kaons("top.root")
    found = names["sample"].shift(is_kaon, names["rows"], method="linear", rho=0.25)
    true, true_error = after - before, np.hypot(its_error, other_error)
    print(f"weighted {found.shift:.5f} ± {found.error:.5f}, explicit {true:.5f} ± {true_error:.5f}")
    assert found.verdict == "ok"
    assert abs(found.shift - true) < 4 * np.hypot(found.error, true_error) < true


IN_ROOT = """
import ROOT

friend = ROOT.TFile("weights.root")
file = ROOT.TFile("top.root")
tree = file.Get("Delphes")
tree.AddFriend(friend.Get("LundWeights"))
frame = ROOT.RDataFrame(tree).Define("jets", "Jet_size * rbTopUp / LundWeights.Weight")
print(frame.Sum("jets").GetValue(), tree.Draw("Jet_size", "rbTopUp > 1", "goff"))
"""


@pytest.mark.delphes
def test_root_takes_the_friend_through_addfriend_and_rdataframe(simulated):
    folder, _ = simulated
    command = [folder / "delphes" / "bin" / "python", "-c", IN_ROOT]
    done = subprocess.run(
        command, cwd=folder, env=activated(folder), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    jets = uproot.open(folder / "top.root")["Delphes"]["Jet_size"].array(library="np")
    weights = uproot.open(folder / "weights.root")["LundWeights"]["rbTopUp"].array(library="np")
    assert list(map(float, done.stdout.split())) == pytest.approx(
        [jets @ weights, sum(weights > 1)]
    )


@pytest.mark.delphes
def test_the_manuals_lines_for_root_itself(simulated, cli, project, monkeypatch):
    monkeypatch.chdir(project)
    (command,), (lines,) = (blocks_with("root.md", text) for text in ("--root-in", "AddFriend"))
    run_text(cli, project, command, {})
    Path("use.C").write_text(
        'void use() {\nauto tree = new TChain("Delphes");\ntree->Add("delphes*.root");\n'
        f'{lines}printf("sum %.12g\\n", histogram->GetSumOfWeights());\n}}\n'
    )
    command = ["root", "-l", "-b", "-q", "use.C"]
    printed = subprocess.check_output(command, env=activated(simulated[0]), text=True)
    weights = uproot.open("w.root")["LundWeights"]["aLundUp"].array(library="np")
    assert float(re.search(r"sum (\S+)", printed)[1]) == pytest.approx(weights.sum())


@pytest.mark.delphes
def test_it_runs_again_and_inside_the_activated_environment_of_delphes(simulated, monkeypatch):
    """That environment has Pythia 8.312, whose data it names in PYTHIA8DATA."""
    folder, _ = simulated
    monkeypatch.chdir(folder)
    environment = activated(folder)
    assert environment["PYTHIA8DATA"].startswith(str(folder))
    with pytest.warns(lundweights.InputWarning, match="too few events"):
        names = follow(
            TEXT.partition("## 6.")[0].replace("--events 5000", "--events 30"), environment
        )
    assert len(names["sample"]) == uproot.open("top.root:Delphes").num_entries == 30
    assert names["band"].nominal.sum() == ak.count(names["share"]) > 20
    assert Path("band.png").read_bytes().startswith(b"\x89PNG")
