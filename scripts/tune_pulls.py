"""Fit pseudo-data from plain Pythia many times, and print the pulls: `make tune-pulls`."""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np

import lundweights
from lundweights.guard import guarded
from lundweights.parameters import setting_lines

TRUTHS = (
    {"aLund": 0.60, "bLund": 0.90, "ptSigma": 0.325},
    {"aLund": 0.80, "bLund": 1.00, "ptSigma": 0.345},
    {"aLund": 0.58, "bLund": 1.02, "ptSigma": 0.330},
    {"aLund": 0.76, "bLund": 1.10, "ptSigma": 0.342},
)
# Card lines, the parameters that differ from the defaults and are fitted, and the events of
# the data and of the sample. Without shower and decays, few events determine three parameters.
SETUPS = {
    "full": ([], ["bLund", "ptSigma"], 20_000),
    "bare": (["PartonLevel:FSR = off", "HadronLevel:Decay = off"], list(TRUTHS[0]), 20_000),
}
CARD = Path(__file__).parents[1] / "pythia_cards" / "lep.cmnd"
ANALYSIS = "ALEPH_1996_I428072"
HISTOGRAMS = "d18-x01-y01,d17-x01-y01,d09-x01-y01,d12-x01-y01"


def trial(setup: str, number: int, data: Path) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return one fit's distance from the truth, its errors, and whether it was well determined."""
    settings, free, events = SETUPS[setup]
    truth = {key: TRUTHS[number % len(TRUTHS)][key] for key in free}
    common = {"events": events, "analysis": ANALYSIS}
    explicit = settings + setting_lines(truth)
    lundweights.generate(CARD, seed=1000 + number, settings=explicit, yoda=data, **common)
    common |= {"data": data, "histograms": HISTOGRAMS, "free": free, "cores": 1}
    with warnings.catch_warnings(action="ignore", category=lundweights.InputWarning):
        fit = lundweights.tune(CARD, seed=1 + number, settings=settings, **common)
    miss = np.array([fit["parameters"][key]["value"] - truth[key] for key in free])
    return miss, np.sqrt(np.diag(fit["covariance"])), fit["well_determined"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("setups", nargs="*", default=list(SETUPS), help=", ".join(SETUPS))
    parser.add_argument("--trials", type=int, default=24)
    arguments = parser.parse_args()
    count = arguments.trials
    print("| set-up | well determined | parameter | median error | mean pull | width |")
    print("|" + " --- |" * 6)
    for setup in arguments.setups:
        with tempfile.TemporaryDirectory() as scratch:
            data = Path(scratch, "data.yoda")
            results = [trial(setup, number, data) for number in range(count)]
        misses, errors, determined = map(np.array, zip(*results, strict=True))
        for key, pulls, error in zip(SETUPS[setup][1], (misses / errors).T, errors.T, strict=True):
            width = pulls.std(ddof=1)
            print(
                f"| {setup} | {determined.sum()} of {count} | {key} | {np.median(error):.2g} "
                f"| {pulls.mean():+.2f} ± {width / count**0.5:.2f} "
                f"| {width:.2f} ± {width / (2 * count - 2) ** 0.5:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    with guarded():
        main()
