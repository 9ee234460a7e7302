"""The rows of `make verdicts` for the weights of single jets.

A row is one observable of the jets in 10^4 events, at one point, by one method and at one reach.
Its shift and verdict are those of `Sample.shift`. The truth is from all of jet_samples.py's events.
"""

import math
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
from jet_samples import (
    CASES,
    OBSERVABLES,
    PARTON_EVENTS,
    REPEATS,
    JetCase,
    make_chunk,
    passing,
)
from verdicts import PROMISE

import lundweights
from lundweights.guard import guarded
from lundweights.weights.jet_draws import RADIUS

CHUNKS, WEIGHTED_CHUNKS = 10, 2
REACHES, METHODS = (1, 2), ("exact", "linear")


@dataclass
class JetRow:
    title: str
    reach: float
    verdict: str
    advice: str
    shift: float
    true: float
    error: float

    @property
    def misses(self) -> bool:
        return abs(self.shift - self.true) > PROMISE * abs(self.true) + 3 * self.error

    @property
    def is_right(self) -> bool:
        return max(abs(self.shift - self.true), self.error) < 0.1 * abs(self.true)


def jets_with(case: JetCase, sample: str, observable: int, chunks: int) -> np.ndarray:
    """Return the jets that have an observable, with rows and events counted over the chunks."""
    parts = []
    for chunk in range(chunks):
        jets = passing(case, np.load(case.path(chunk, "npz"))[sample], RADIUS)
        jets["row"] += chunk * PARTON_EVENTS * REPEATS
        jets["partons"] += chunk * PARTON_EVENTS
        parts.append(jets[np.isfinite(jets["values"][:, observable])])
    return np.concatenate(parts)


def true_shift(case: JetCase, point: dict, observable: int) -> tuple[float, float]:
    """Return the shift of the mean, with its error from whole parton-level events."""
    means, scatters = [], []
    for sample in (str(point), "baseline"):
        jets = jets_with(case, sample, observable, CHUNKS)
        values = jets["values"][:, observable]
        means.append(values.mean())
        terms = (values - values.mean()) / len(values)
        scatters.append(np.bincount(jets["partons"], terms, CHUNKS * PARTON_EVENTS))
    return means[0] - means[1], float(np.linalg.norm(scatters[0] - scatters[1]))


def rows_of(case: JetCase) -> list[JetRow]:
    warnings.simplefilter("ignore", lundweights.InputWarning)
    sample = lundweights.load_sample([case.path(n, "parquet") for n in range(WEIGHTED_CHUNKS)])
    rows = []
    for observable, name in enumerate(OBSERVABLES):
        if "b hadron" in name and case.card != "top_pairs":
            continue
        jets = jets_with(case, "baseline", observable, WEIGHTED_CHUNKS)
        points = {f"v{index}": point for index, point in enumerate(case.points)}
        vary = [f"{label} {key}={value}" for label, p in points.items() for key, value in p.items()]
        truths = {label: true_shift(case, point, observable) for label, point in points.items()}
        for method, reach in product(METHODS, REACHES):
            band = sample.band(
                jets["values"][:, observable],
                jets["row"],
                method=method,
                vary=vary,
                rapidity=jets["rapidity"],
                phi=jets["phi"],
                reach=reach,
            )
            for label, found in band.shifts.items():
                title = f"{case.name}: {name} at {points[label]}, {method}, reach {reach}"
                true, error = truths[label][0], math.hypot(found.error, truths[label][1])
                rows.append(
                    JetRow(title, reach, found.verdict, found.advice, found.shift, true, error)
                )
    return rows


def main() -> None:
    with ProcessPoolExecutor() as workers:
        for case in CASES:
            list(workers.map(partial(make_chunk, case), range(CHUNKS)))
        rows = [row for own in workers.map(rows_of, CASES) for row in own]
    print("| single jets | rows | ok | miss, not ok | wrong ok | needless alarm |")
    for reach in REACHES:
        own = [row for row in rows if row.reach == reach]
        ok = [row for row in own if row.verdict == "ok"]
        right = [row for row in own if row.is_right]
        caught = sum(row.misses and row.verdict != "ok" for row in own)
        needless = f"{sum(row.verdict != 'ok' for row in right)} of {len(right)}"
        cells = [f"reach {reach}", len(own), len(ok), caught, sum(r.misses for r in ok), needless]
        print(f"| {' | '.join(map(str, cells))} |")
    for row in rows:
        found = f"{row.shift:.4g} for {row.true:.4g} ± {row.error:.2g}"
        if row.verdict == "ok" and row.misses:
            print(f"wrong ok: {row.title}: {found}")
        elif row.verdict != "ok" and row.is_right:
            print(f"needless alarm: {row.title}: {row.advice.partition('. ')[0]}")


if __name__ == "__main__":
    with guarded():
        main()
