"""Fit pseudo-data from plain Pythia many times, and print the pulls: `make tune-pulls`.

Each fit has a truth, data and samples of its own, and goes the way of `lundweights tune`.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import ROOT
from lundweights.cards.card import read_card
from lundweights.errors import RunError
from lundweights.generator.run import Run
from lundweights.samples.analyser import Analyser
from lundweights.support.arrays import Floats
from lundweights.support.guard import guarded
from lundweights.support.seeds import SeedBook
from lundweights.tuning.chunks import FitCard
from lundweights.tuning.data import align_data
from lundweights.tuning.fit import MOST_NOISE
from lundweights.tuning.pooling import setup_at
from lundweights.tuning.sampling import predict
from lundweights.tuning.walk import BaselineWalk

START = {"aLund": 0.68, "bLund": 0.98, "ptSigma": 0.335, "rho": 0.217, "xi": 0.081, "etaSup": 0.6}
# Each truth is drawn evenly within this of the start.
REACH = {"aLund": 0.1, "bLund": 0.1, "ptSigma": 0.01, "rho": 0.03, "xi": 0.015, "etaSup": 0.1}
CARD = ROOT / "pythia_cards" / "lep.cmnd"
# Without shower and decays, few events tell a from b.
BARE = ["PartonLevel:FSR = off", "HadronLevel:Decay = off"]
ANALYSIS = "ALEPH_1996_I428072"
ROUNDS = 4


class Study(NamedTuple):
    """What is fitted to which of ALEPH's histograms. Data and sample have the same `events`."""

    free: list[str]
    histograms: tuple[int, ...]
    events: int
    is_quadratic: bool = False


SAME_TRACKS = 9, 10, 11, 17, 19, 21, 22, 23, 25
STUDIES = {
    "b-500": Study(["bLund"], SAME_TRACKS, 500),
    "b-1000": Study(["bLund"], SAME_TRACKS, 1000),
    "b-10000": Study(["bLund"], SAME_TRACKS, 10_000),
    "three": Study(["aLund", "bLund", "ptSigma"], (9, 12, 17, 18), 20_000),
    "six": Study(list(START), (9, 12, 17, 18, 26, 27, 29, 30, 33, 39), 20_000, is_quadratic=True),
}


class Trial(NamedTuple):
    """One fit: for each parameter, its distance from the truth and its error."""

    miss: Floats
    error: Floats
    noise_share: float
    samples: int


def trial(name: str, backend: str, number: int) -> Trial | None:
    """Make one fit of a study. It is None if `tune` would give no result."""
    study, seeds = STUDIES[name], SeedBook(1 + 10_000 * list(STUDIES).index(name) + number)
    random = np.random.default_rng(seeds.seed("truth"))
    start = {key: START[key] for key in study.free}
    truth = {key: value + REACH[key] * random.uniform(-1, 1) for key, value in start.items()}
    card = read_card(CARD).extended(BARE)
    run = Run(setup_at(card, truth), seeds.seed("data"))
    yoda = Analyser([ANALYSIS], rivet=False).histograms([(run, study.events)], study.events)
    names = [f"{ANALYSIS}/d{histogram:02}-x01-y01" for histogram in study.histograms]
    data = align_data([yoda], {name: yoda.estimate(name) for name in names})
    plan = FitCard(card, Analyser.checked([ANALYSIS], backend), study.events)
    walk = BaselineWalk.starting([start], study.free, ROUNDS, study.events)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        scratch = Path(folder) if study.is_quadratic else None
        try:
            best = walk.finish(partial(predict, plan, data, seeds, 1, scratch), data)
        except RunError:
            return None
    miss = np.array([best.point[key] - truth[key] for key in study.free])
    return Trial(miss, np.sqrt(np.diag(best.covariance)), best.noise_share, len(walk.history))


def print_rows(name: str, tried: list[Trial | None]) -> None:
    """Print a row for each parameter of a study, from all its fits that have a result."""
    trials = [each for each in tried if each is not None]
    misses, errors, shares, samples = map(np.array, zip(*trials, strict=True))
    count = len(trials)
    about = f"{name} | {count} of {len(tried)} | {np.sum(samples > 1)} | {np.median(shares):.2f} | "
    about += str(np.sum(shares > MOST_NOISE))
    for key, pulls, error in zip(STUDIES[name].free, (misses / errors).T, errors.T, strict=True):
        width = pulls.std(ddof=1)
        print(
            f"| {about} | {key} | {np.median(error):.2g} "
            f"| {pulls.mean():+.2f} ± {width / count**0.5:.2f} "
            f"| {width:.2f} ± {width / (2 * count - 2) ** 0.5:.2f} |",
            flush=True,
        )
        about = " | " * 4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--backend", default="builtin", help="rivet serves only the study six")
    arguments = parser.parse_args()
    heads = "results | moved | median noise share | not well determined"
    print(f"| study | {heads} | parameter | median error | mean pull | width |\n|" + " --- |" * 9)
    with ProcessPoolExecutor() as workers:
        for name in arguments.studies:
            one_trial = partial(trial, name, arguments.backend)
            print_rows(name, list(workers.map(one_trial, range(arguments.trials))))


if __name__ == "__main__":
    with guarded():
        main()
