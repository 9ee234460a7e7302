import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lundweights.commands.options import open_card
from lundweights.formats.yoda import Histogram
from lundweights.formats.yoda_reader import read_yoda
from lundweights.generator.run import Run

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
LEP, LHCB = DATA / "cards" / "lep.cmnd", DATA / "cards" / "lhcb.cmnd"
ALEPH, JPSI = "ALEPH_1996_I428072", "LHCB_2017_I1509507"
# One straight string and no decays: quick, and far more sensitive to the string parameters.
BARE = ["PartonLevel:FSR = off", "HadronLevel:Decay = off"]
ENV = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def shared(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{name}, which is not part of the repository")
    return path


def start(card=LEP, settings=(), vary=(), seed=1, method="exact", record=False):
    setup, variations = open_card(card, settings, vary)
    return Run(setup, seed, variations, method, record)


def weights_of(run, events):
    weights = np.concatenate([batch.weights for batch, _ in run.batches(events)])
    return dict(zip(run.names, weights.T, strict=True))


def weighted_mean(values, weights):
    """Return the means of columns and their errors."""
    shares = weights / weights.sum()
    mean = shares @ values
    return mean, np.sqrt(shares**2 @ (values - mean) ** 2)


def assert_same_histograms(ours, theirs, rtol=1e-6):
    """Require each histogram of `theirs`, but for Pythia's internal weights, in `ours`."""
    mine = {(raw, n, w.lower()): h for (raw, n, w), h in read_yoda(Path(ours)).objects.items()}
    compared = 0
    for (raw, name, weight), expected in read_yoda(Path(theirs)).objects.items():
        if isinstance(expected, Histogram) and not weight.startswith("frag."):
            found = mine[raw, name, weight.lower()]
            np.testing.assert_allclose([found.low, found.high], [expected.low, expected.high])
            np.testing.assert_allclose(
                np.vstack([found.sums[:-1], found.total]),
                np.vstack([expected.sums[:-1], expected.total]),
                rtol=rtol,
                atol=1e-12,
                err_msg=f"{'raw ' * raw}{name}[{weight}]",
            )
            compared += 1
    assert compared >= 4
    return compared


def snakemake(folder, *words, env=ENV, ok=True):
    done = subprocess.run(
        ["snakemake", "--cores", "2", *map(str, words)],
        cwd=folder,
        env=env,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=1500,
    )
    assert (done.returncode == 0) == ok, done.stdout[-5000:]
    return done.stdout


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def job_processes(folder, job):
    """Return the workflow's running jobs of one kind, started in a folder."""
    import psutil

    found = []
    for process in psutil.process_iter(["cmdline", "cwd"]):
        words = process.info["cmdline"] or []
        if words[2:3] == [job] and words[1] == str(folder / "scripts" / "samples.py"):
            found.append(process)
    return found
