"""Fit pseudo-data from plain Pythia many times, and print the pulls: `make tune-pulls`."""

import argparse
import tempfile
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
CARD = Path(__file__).parents[1] / "pythia_cards" / "lep.cmnd"
ANALYSIS = "ALEPH_1996_I428072"
HISTOGRAMS = "d18-x01-y01,d17-x01-y01,d09-x01-y01,d11-x01-y01,d12-x01-y01"


def trial(number: int, events: int, data: Path) -> tuple[np.ndarray, float]:
    """Return the pulls of one fit, and the truth's squared distance under its covariance."""
    truth = TRUTHS[number % len(TRUTHS)]
    common = {"events": events, "analysis": ANALYSIS}
    lundweights.generate(
        CARD, seed=1000 + number, settings=setting_lines(truth), yoda=data, **common
    )
    fit = lundweights.tune(
        CARD, seed=1 + number, data=data, histograms=HISTOGRAMS, free=list(truth), cores=1, **common
    )
    miss = np.array([fit["parameters"][key]["value"] - truth[key] for key in truth])
    covariance = np.array(fit["covariance"])
    return miss / np.sqrt(np.diag(covariance)), miss @ np.linalg.solve(covariance, miss)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--events", type=int, default=10_000, help="of the data, and of the sample")
    arguments = parser.parse_args()
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(arguments.trials):
            results.append(trial(number, arguments.events, Path(scratch, "data.yoda")))
            print(number, np.round(results[-1][0], 2), flush=True)
    pulls, distances = map(np.array, zip(*results, strict=True))
    count = len(pulls)
    for key, column in zip(TRUTHS[0], pulls.T, strict=True):
        width = column.std(ddof=1)
        print(
            f"{key}: mean pull {column.mean():+.2f} ± {width / count**0.5:.2f}, "
            f"width {width:.2f} ± {width / (2 * count - 2) ** 0.5:.2f}"
        )
    print(f"mean χ² of the truth, 3 expected: {distances.mean():.2f} ± {(6 / count) ** 0.5:.2f}")


if __name__ == "__main__":
    with guarded():
        main()
