"""Pulls of the fit that `tune --backend rivet` makes, in six parameters: `make response-pulls`."""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import lundweights
from lundweights.cards.card import read_card
from lundweights.formats.yoda_reader import read_yoda
from lundweights.guard import guarded
from lundweights.parameters import setting_lines
from lundweights.samples.analysed import Analyser
from lundweights.seeds import SeedBook
from lundweights.tuning.cost import MOST_NOISE
from lundweights.tuning.data import align_data
from lundweights.tuning.response import Source
from lundweights.tuning.sampling import measured_sample
from lundweights.tuning.walk import Walk

START = {"aLund": 0.68, "bLund": 0.98, "ptSigma": 0.335, "rho": 0.217, "xi": 0.081, "etaSup": 0.6}
# Each truth is drawn evenly within this of the start.
REACH = np.array([0.1, 0.1, 0.01, 0.03, 0.015, 0.1])
CARD = Path(__file__).parents[1] / "pythia_cards" / "lep.cmnd"
# Without shower and decays, few events tell a from b.
BARE = ["PartonLevel:FSR = off", "HadronLevel:Decay = off"]
ANALYSIS = "ALEPH_1996_I428072"
HISTOGRAMS = [f"d{number:02}-x01-y01" for number in (9, 12, 17, 18, 26, 27, 29, 30, 33, 39)]
EVENTS = 20_000


def trial(backend: str, number: int) -> tuple[np.ndarray, np.ndarray, bool, int]:
    """Return a fit's misses and errors, whether it was well determined, and its samples."""
    truth = list(START.values()) + REACH * np.random.default_rng(number).uniform(-1, 1, len(START))
    settings = BARE + setting_lines(dict(zip(START, truth.tolist(), strict=True)))
    source = Source(read_card(CARD).extended(BARE), Analyser.checked([ANALYSIS], backend), EVENTS)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        path = Path(scratch, "data.yoda")
        lundweights.generate(
            CARD, events=EVENTS, seed=1000 + number, settings=settings, analysis=ANALYSIS, yoda=path
        )
        data = align_data([read_yoda(path)], source.trial(START, ""), HISTOGRAMS)
        walk = Walk.starting([START], list(START), 4, EVENTS, series=True)
        best = walk.finish(partial(measured_sample, source, data, SeedBook(1 + number), 1), data)
    miss = np.array([best.point[key] for key in START]) - truth
    return (
        miss,
        np.sqrt(np.diag(best.covariance)),
        best.noise_share <= MOST_NOISE,
        len(walk.history),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="rivet", help="builtin fills the same bins, faster")
    parser.add_argument("--trials", type=int, default=20)
    arguments = parser.parse_args()
    count = arguments.trials
    with ProcessPoolExecutor() as workers:
        results = workers.map(partial(trial, arguments.backend), range(count))
        misses, errors, determined, samples = map(np.array, zip(*results, strict=True))
    print(f"{determined.sum()} of {count} well determined, from {samples.sum()} samples")
    print("| parameter | median error | mean pull | width |\n|" + " --- |" * 4)
    for key, pulls, error in zip(START, (misses / errors).T, errors.T, strict=True):
        width = pulls.std(ddof=1)
        print(
            f"| {key} | {np.median(error):.2g} | {pulls.mean():+.2f} ± {width / count**0.5:.2f} "
            f"| {width:.2f} ± {width / (2 * count - 2) ** 0.5:.2f} |"
        )


if __name__ == "__main__":
    with guarded():
        main()
