"""What weights of single jets gain, and what they miss: `make jet-closure`.

One hadronization of each parton-level event picks the jets, and all others follow those. Shifts
are taken among the hadronizations of the same partons, and errors from whole parton-level events.
The true linear shift is half the difference of two explicit samples. The event's linear weight
has that for its mean, with far more noise.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.closure.jet_samples import (
    BOWLER,
    CASES,
    ENDS,
    OBSERVABLES,
    PARTON_EVENTS,
    RADII,
    REPEATS,
    JetCase,
    make_chunk,
    passing,
    turned,
)
from lundweights.cards.variations import Variation
from lundweights.events.jets import REACH, Cone, Jets
from lundweights.samples.stored import StoredSample
from lundweights.samples.stored_jets import with_their_events
from lundweights.support.guard import guarded
from lundweights.weights.methods import Column

REACHES = 1, 2, 3, math.inf
LINEAR = [Column(key, Variation(key, {key: ends[0]}), "linear") for key, ends in ENDS.items()]
EXACT = [Column(str(r), Variation(str(r), {"rFactB": r}), "exact") for r in BOWLER]
Z_B = OBSERVABLES.index("z of the b hadron")


@dataclass
class Followed:
    """The picked jets of one radius.

    Attributes
    ----------
    partons
        The parton-level event of each.
    values
        At the baseline, of shape (jets, repeats, observables).
    explicit
        By point, of shape (jets, observables).
    weights
        By reach, of shape (jets, repeats, columns). None stands for the event's weight.
    """

    partons: np.ndarray
    values: np.ndarray
    explicit: dict[str, np.ndarray]
    weights: dict[float | None, np.ndarray]


def nearest(picked: np.ndarray, jets: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the jet in each of some rows that is nearest to a picked one, or else that itself."""
    jets = jets[jets["radius"] == picked["radius"][0]]
    jets = jets[np.argsort(jets["row"], kind="stable")]
    found = picked.copy()
    starts, ends = jets["row"].searchsorted(rows), jets["row"].searchsorted(rows, "right")
    for i, jet in enumerate(picked):
        own = jets[starts[i] : ends[i]]
        angles = np.hypot(own["rapidity"] - jet["rapidity"], turned(own["phi"] - jet["phi"]))
        if angles.min(initial=9) < jet["radius"]:
            found[i] = own[angles.argmin()]
    return found


def follow(case: JetCase, chunk: int) -> list[Followed]:
    make_chunk(case, chunk)
    jets, sample = np.load(case.path(chunk, "npz")), StoredSample(case.path(chunk, "parquet"))
    columns = LINEAR + (EXACT if case.card == "top_pairs" else [])
    weigher, results = sample.jet_weigher(columns), []
    for radius in RADII:
        picked = passing(case, jets["{}"], radius)
        rows = (REPEATS * picked["row"][:, None] + np.arange(REPEATS)).ravel()
        found = nearest(np.repeat(picked, REPEATS), jets["baseline"], rows)
        weights = {reach: np.empty((len(rows), len(columns))) for reach in (*REACHES, None)}
        axes = Jets(rows, found["rapidity"], found["phi"])
        for events, these, places in with_their_events(sample, axes):
            weights[None][places] = weigher(events.draws)[these.event, 1:]
            for reach in REACHES:
                draws = events.draws.of_jets(these, Cone(radius, reach))
                weights[reach][places] = weigher(draws)[:, 1:]
        shape = len(picked), REPEATS, -1
        results.append(
            Followed(
                picked["row"] + PARTON_EVENTS * chunk,
                found["values"].reshape(shape),
                {
                    str(p): nearest(picked, jets[str(p)], picked["row"])["values"]
                    for p in case.points
                },
                {reach: each.reshape(shape) for reach, each in weights.items()},
            )
        )
    return results


def joined(parts: list[Followed]) -> Followed:
    return Followed(
        np.concatenate([part.partons for part in parts]),
        np.concatenate([part.values for part in parts]),
        {key: np.concatenate([part.explicit[key] for part in parts]) for key in parts[0].explicit},
        {key: np.concatenate([part.weights[key] for part in parts]) for key in parts[0].weights},
    )


def mean_and_error(terms: np.ndarray, partons: np.ndarray) -> tuple[float, float]:
    """Return the mean of a number per jet, and its error from whole parton-level events."""
    mean = terms.mean()
    return mean, np.linalg.norm(np.bincount(partons, terms - mean)) / len(terms)


def cell(value: float, error: float) -> str:
    digits = 2 if error > 0.01 else 1 - math.floor(math.log10(error))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def linear_rows(case: JetCase, radius: float, jets: Followed, summary: dict) -> None:
    for column, (key, (down, up)) in enumerate(ENDS.items()):
        steps = {reach: each[:, :, column] - 1 for reach, each in jets.weights.items()}
        gain = steps[None].var() / steps[REACH].var()
        summary.setdefault(("gain", key), []).append(gain)
        for index, name in enumerate(OBSERVABLES[:Z_B]):
            values = jets.values[:, :, index]
            about = (values - values.mean(axis=1, keepdims=True)) * REPEATS / (REPEATS - 1)
            ends = [jets.explicit[str({key: end})][:, index] for end in (down, up)]
            true, true_error = mean_and_error((ends[0] - ends[1]) / 2, jets.partons)
            # A share of a shift that does not show has no meaning.
            if abs(true) < 8 * true_error:
                continue
            shares = []
            for reach in (*REACHES[:-1], None):
                terms = np.mean(about * steps[reach], axis=1)
                shift, error = mean_and_error(terms, jets.partons)
                share = shift / true, math.hypot(error, shift / true * true_error) / abs(true)
                summary.setdefault((key, name, reach), []).append(share)
                shares.append(cell(*share))
            cells = [case.name, radius, key, name, cell(true, true_error), *shares, f"{gain:.1f}"]
            print(f"| {' | '.join(map(str, cells))} |")


def bowler_rows(radius: float, jets: Followed) -> list[str]:
    rows, values = [], jets.values[:, :, Z_B]
    for column, r in enumerate(BOWLER, len(LINEAR)):
        explicit = jets.explicit[str({"rFactB": r})][:, Z_B]
        is_b = np.isfinite(values).all(axis=1) & np.isfinite(explicit)
        z, partons = values[is_b], jets.partons[is_b]
        cells = [radius, r, cell(*mean_and_error(explicit[is_b] - z.mean(axis=1), partons))]
        for reach in (REACH, None):
            weights = jets.weights[reach][is_b, :, column]
            weighted = np.average(z, weights=weights)
            terms = np.mean(weights / weights.mean() * (z - weighted) - (z - z.mean()), axis=1)
            cells.append(cell(weighted - z.mean(), mean_and_error(terms, partons)[1]))
            cells.append(f"{weights.mean() ** 2 / np.mean(weights**2):.2f}")
        rows.append(f"| {' | '.join(map(str, cells))} |")
    return rows


def print_summary(summary: dict) -> None:
    print("\nOver all samples and radii, as if the two radii were the same jets:\n")
    for key in ENDS:
        gains = summary["gain", key]
        for name in (name for name in OBSERVABLES if (key, name, None) in summary):
            cells = []
            for reach in (*REACHES[:-1], None):
                shares, errors = np.transpose(summary[key, name, reach])
                error = math.sqrt(min(len(errors), 2) / np.sum(errors**-2.0))
                cells.append(cell(np.average(shares, weights=errors**-2.0), error))
            print(
                f"| {key} | {name} | {' | '.join(cells)} | {min(gains):.1f} to {max(gains):.1f} |"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chunks", type=int, default=10, help=f"of {PARTON_EVENTS} parton events")
    chunks, summary, bowler = range(parser.parse_args().chunks), {}, []
    reaches = " | ".join(f"reach {reach}" for reach in REACHES[:-1])
    print(f"| jets | R | parameter | observable | explicit | {reaches} | event | less variance |")
    with ProcessPoolExecutor() as workers:
        for case in CASES:
            parts = list(workers.map(partial(follow, case), chunks))
            for radius, own in zip(RADII, zip(*parts, strict=True), strict=True):
                linear_rows(case, radius, joined(list(own)), summary)
                if case.card == "top_pairs":
                    bowler += bowler_rows(radius, joined(list(own)))
    print_summary(summary)
    print("\n| R | r_b | explicit | jet's weight | n_eff/N | event's weight | n_eff/N |")
    print("\n".join(bowler))


if __name__ == "__main__":
    with guarded():
        main()
