"""Identified hadrons under flavour weights against explicit samples: `make flavour-closure`."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.special import chdtrc

from benchmarks import ROOT
from benchmarks.explicit_runs import explicit_batches
from lundweights.analyses.particles import unstable
from lundweights.cards.variations import Variation
from lundweights.events.batch import EventBatch
from lundweights.families.parameters import Point
from lundweights.generator.run import Run
from lundweights.samples.generated import PythiaStream
from lundweights.samples.options import open_card
from lundweights.support.guard import guarded

CARDS = ROOT / "pythia_cards"
SPECIES = {
    "π": (211,),
    "K": (321,),
    "p": (2212,),
    "Λ": (3122,),
    "Ξ": (3312, 3322),
    "η": (221,),
    "η′": (331,),
    "ρ": (113, 213),
    "φ": (333,),
    "Δ": (1114, 2114, 2214, 2224),
    "D*": (413, 423),
    "B*": (513, 523),
}
# A spectrum has three bins in pT, in GeV.
EDGES = 0.5, 2.0
# Steps that keep over a tenth of the LEP events.
POINT = {
    "rho": 0.3,
    "xi": 0.12,
    "x": 0.5,
    "y": 0.06,
    "popcornRate": 1.2,
    "popcornSpair": 0.1,
    "popcornSmeson": 0.05,
    "mesonUDvector": 0.7,
    "mesonSvector": 0.9,
    "mesonCvector": 2.0,
    "mesonBvector": 1.0,
    "etaSup": 0.35,
    "etaPrimeSup": 0.3,
    "decupletSup": 0.5,
}
PP = ["HardQCD:all = off", "HardQCD:hardccbar = on", "HardQCD:hardbbbar = on"]
PP += ["PhaseSpace:pTHatMin = 5", "HadronLevel:Decay = off"]


def spectra(batch: EventBatch) -> np.ndarray:
    """Return, per event, the count in each bin of each species."""
    counts = np.zeros((len(batch), len(SPECIES), len(EDGES) + 1))
    listed = np.flatnonzero(unstable(batch))
    event, code = batch.event_index()[listed], np.abs(batch.pid[listed])
    row = np.digitize(np.hypot(batch.px[listed], batch.py[listed]), EDGES)
    for index, codes in enumerate(SPECIES.values()):
        own = np.isin(code, codes)
        np.add.at(counts[:, index], (event[own], row[own]), 1)
    return counts


def strings_alone(
    card: Path, settings: Sequence[str], point: Point, seed: int, events: int
) -> np.ndarray:
    """Return `spectra` of a run whose strings alone have a point. Its decays keep the card's."""
    return np.concatenate(list(map(spectra, explicit_batches(card, settings, point, seed, events))))


def weighted(
    card: Path, settings: Sequence[str], points: Sequence[Point], events: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return `spectra`, and the nominal weight with that of each point."""
    variations = [Variation(f"v{i}", dict(point)) for i, point in enumerate(points)]
    run = Run(open_card(card, settings, ())[0], 1, variations)
    made = ((spectra(batch), batch.weights) for _, batch in PythiaStream([(run, events)], events))
    counts, weights = zip(*made, strict=True)
    return np.concatenate(counts), np.concatenate(weights)


def chi_square(counts: np.ndarray, weights: np.ndarray, explicit: np.ndarray) -> tuple[float, int]:
    """Compare the means of all bins with 200 hadrons, with the covariance of whole events."""
    counts, explicit = (each.reshape(len(each), -1) for each in (counts, explicit))
    neff = weights.sum() ** 2 / np.sum(weights**2)
    filled = explicit.mean(axis=0) * min(len(explicit), neff) >= 200
    means, covariance = [], np.zeros((filled.sum(),) * 2)
    for values, each in (
        (counts[:, filled], weights),
        (explicit[:, filled], np.ones(len(explicit))),
    ):
        shares = each / each.sum()
        means.append(shares @ values)
        residuals = shares[:, None] * (values - means[-1])
        covariance += residuals.T @ residuals
    difference = means[0] - means[1]
    return float(difference @ np.linalg.solve(covariance, difference)), len(difference)


def points_from(baseline: Point, reach: float) -> dict[str, dict[str, float]]:
    """Return each parameter alone, at a share of its step, and then all at once."""

    def part(key: str, share: float) -> float:
        return round(baseline[key] + share * (POINT[key] - baseline[key]), 4)

    # There are few heavy quarks in an event, however many breaks it has.
    reaches = dict.fromkeys(POINT, reach) | {"mesonCvector": 1, "mesonBvector": 1}
    points = {key: {key: part(key, share)} for key, share in reaches.items()}
    return points | {"all at once": {key: part(key, 0.35 * r) for key, r in reaches.items()}}


def rows(card: Path, settings: Sequence[str], reach: float, events: int) -> Iterator[list[str]]:
    points = points_from(open_card(card, settings, ())[0].parameters(), reach)
    counts, weights = weighted(card, settings, list(points.values()), 3 * events)
    for index, (name, point) in enumerate(points.items(), 1):
        explicit = strings_alone(card, settings, point, 1 + index, events)
        weight = weights[:, index]
        chi2, ndf = chi_square(counts, weight, explicit)
        before = chi_square(counts, weights[:, 0], explicit)[0]
        title = f"{name} = {point[name]}" if name in point else name
        efficiency = weight.mean() ** 2 / np.mean(weight**2)
        numbers = f"{efficiency:.2f}", f"{before:.0f}", f"{chi2:.0f}/{ndf}"
        yield [title, *numbers, f"{chdtrc(ndf, chi2):.2f}"]


def main() -> None:
    cases = {
        "lep": (CARDS / "lep_five_flavours.cmnd", [], 1.0, 30_000),
        "pp": (CARDS / "dijets.cmnd", PP, 0.3, 2_000),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=cases)
    print("| variation | n_eff/N | χ² unweighted | χ²/ndf weighted | p |\n|" + " --- |" * 5)
    for row in rows(*cases[parser.parse_args().case]):
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    with guarded():
        main()
