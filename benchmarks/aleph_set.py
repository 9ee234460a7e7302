"""Derive the variation set `aleph` from ALEPH's data: aleph_set.py ALEPH_1996_I428072.yoda

Each of five parameters has one observable that it governs. Its two variations move that up and down
by the tolerance: the distance from Pythia's default tune to the data, plus the data's error. So the
band reaches one standard deviation beyond the data. It prints the set, and then tests that claim
with explicit runs.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lundweights
from benchmarks import ROOT
from lundweights.analyses.rivet.reference import find_data, measured_data
from lundweights.cards.variation_lists import list_text
from lundweights.cards.variations import Variation
from lundweights.errors import RunError
from lundweights.families.coordinates import along, unit
from lundweights.families.parameters import setting_lines
from lundweights.formats.yoda.objects import Estimate, Yoda
from lundweights.formats.yoda.reader import read_yoda
from lundweights.support.guard import guarded

CARD = ROOT / "pythia_cards" / "lep_five_flavours.cmnd"
ALEPH = "ALEPH_1996_I428072"
EVENTS, EXPLICIT_EVENTS = 100_000, 30_000
# Quadratic weights at these steps, in a parameter's unit, fix a parabola.
STEPS = -0.1, 0.1


class Observable(NamedTuple):
    """A sum over the bins of one of ALEPH's histograms, with these coefficients."""

    title: str
    histogram: str
    coefficients: Callable[[Estimate], np.ndarray]

    def of(self, bins: Estimate) -> float:
        return float(bins.value @ self.coefficients(bins))

    def error(self, bins: Estimate) -> float:
        """The errors are mostly systematic, so they are taken for fully correlated."""
        return float(bins.error @ self.coefficients(bins))


MULTIPLICITY = Observable("the charged multiplicity", "d19-x01-y01", lambda bins: bins.width)
# Further out, gluons and not the string give a particle its pT out of the event's plane.
SOFT_PT = Observable(
    "the charged particles under 0.2 GeV out of the plane",
    "d12-x01-y01",
    lambda bins: bins.width * (bins.high < 0.21),
)
GOVERNED = {
    "aLund": MULTIPLICITY,
    "bLund": MULTIPLICITY,
    "ptSigma": SOFT_PT,
    "rho": Observable("the K+- in the measured bins", "d26-x01-y01", lambda bins: bins.width),
    "xi": Observable("the protons in the measured bins", "d27-x01-y01", lambda bins: bins.width),
}


def histograms(events: int, seed: int, **arguments) -> Yoda:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "aleph.yoda")
        lundweights.generate(CARD, events=events, seed=seed, analysis=ALEPH, yoda=path, **arguments)
        return read_yoda(path)


def predicted(yoda: Yoda, observable: Observable, weight: str = "Weight") -> float:
    return observable.of(yoda.estimate(f"{ALEPH}/{observable.histogram}", weight))


def step_for(change: float, changes: list[float]) -> float:
    """Return the nearest step that gives a change, on the parabola through those at `STEPS`."""
    roots = np.roots(np.polyfit([0, *STEPS], [0, *changes], 2) - [0, 0, change])
    if np.iscomplex(roots).any():
        raise RunError(f"No step changes the observable by {change:g}.")
    return float(roots[np.argmin(np.abs(roots))].real)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the measurements, as Rivet distributes them")
    files = measured_data([ALEPH], [parser.parse_args().data])
    baseline = lundweights.check(CARD)["baseline"]

    def moved(key: str, step: float) -> dict[str, float]:
        return {key: along(baseline, {key: step * unit(key, baseline[key])}, 1)[key]}

    vary = [str(Variation(f"{key}{step}", moved(key, step))) for key in GOVERNED for step in STEPS]
    yoda = histograms(EVENTS, 1, vary=vary, method="quadratic")
    variations, remarks, claims = [], {}, []
    for key, observable in GOVERNED.items():
        name = f"{ALEPH}/{observable.histogram}"
        bins = find_data(files, name, yoda.estimate(name))[1]
        nominal, data, error = (
            predicted(yoda, observable),
            observable.of(bins),
            observable.error(bins),
        )
        changes = [predicted(yoda, observable, f"{key}{step}") - nominal for step in STEPS]
        tolerance = abs(data - nominal) + error
        steps = sorted(step_for(sign * tolerance, changes) for sign in (-1, 1))
        for ending, step in zip(("Down", "Up"), steps, strict=True):
            variations.append(Variation(key + ending, {key: float(f"{moved(key, step)[key]:.3g}")}))
        remarks[f"{key}Down"] = f"{observable.title}: +-{tolerance / nominal:.1%}"
        claims.append((observable, variations[-2:], nominal, data, error))
    about = (
        "Derived by benchmarks/aleph_set.py from ALEPH's data in Rivet's ALEPH_1996_I428072.\n"
        "This set is ours, and no experiment's. It is meant for Pythia's default tune.\n"
        "Each pair moves one observable both ways, by its distance to the data plus their error.\n"
        "Add the pairs in quadrature. For events with MPI, take the set aleph-lhc."
    )
    print(list_text(about, baseline, variations, remarks), end="", flush=True)
    print("| pair | observable | default | explicit runs | ALEPH | covered |", file=sys.stderr)
    for seed, (observable, pair, nominal, data, error) in enumerate(claims, 2):
        runs = (histograms(EXPLICIT_EVENTS, seed, settings=setting_lines(v.values)) for v in pair)
        low, high = sorted(predicted(run, observable) for run in runs)
        values = ", ".join(f"{value:g}" for each in pair for value in each.values.values())
        cells = f"{next(iter(pair[0].values))} = {values}", observable.title, f"{nominal:.3f}"
        cells += f"{low:.3f} to {high:.3f}", f"{data:.3f} ± {error:.3f}", str(low < data < high)
        print(f"| {' | '.join(cells)} |", file=sys.stderr, flush=True)


if __name__ == "__main__":
    with guarded():
        main()
