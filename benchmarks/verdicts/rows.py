"""The rows of `make verdicts`: each weight's verdict, and its shifts beside the true ones."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.verdicts.cases import Case
from benchmarks.verdicts.scoring import METHODS, Comparison
from benchmarks.verdicts.truth import Means, explicit_means, observables
from lundweights.cards.variations import Variation
from lundweights.families.parameters import Point, describe
from lundweights.generator.run import Run
from lundweights.samples.generated import PythiaStream
from lundweights.samples.options import open_card
from lundweights.support.seeds import SeedBook
from lundweights.verdicts.wording import diagnose

# With fewer effective entries, an observable's error is not Gaussian.
_FEWEST_ENTRIES = 25


@dataclass
class Row(Comparison):
    """One weight of one sample."""

    case: Case
    events: int
    point: Point
    method: str

    def __str__(self) -> str:
        return f"{self.case.name}, {self.events} events, {describe(self.point)}, {self.method}"


def _run(
    case: Case,
    points: Sequence[Point],
    events: int,
    seed: int,
    attempt: int,
    methods: Sequence[str],
) -> Run:
    variations = [Variation(f"v{index}", dict(point)) for index, point in enumerate(points)]
    its_seed = SeedBook(seed).seed(f"{case.name}: {events} weighted, attempt {attempt}")
    return Run(open_card(case.card, case.settings, ())[0], its_seed, variations, methods)


def advised(case: Case, points: Sequence[Point], events: int, seed: int) -> list[bool]:
    """Run each method alone, and return whether each method that an advice names is `ok`."""
    entries = {}
    for method in METHODS:
        run = _run(case, points, events, seed, 0, [method])
        entries[method] = diagnose(PythiaStream([(run, events)], events).stream.finish())
    return [
        entries[method][name].verdict == "ok"
        for found in entries.values()
        for name, entry in found.items()
        for method in re.findall(r"--method (\w+)", entry.advice)
    ]


def rows_of(case: Case, points: Sequence[Point], events: int, seed: int, attempt: int) -> list[Row]:
    """Weight one sample to some points by every method, and compare it with explicit runs."""
    run = _run(case, points, events, seed, attempt, METHODS)
    generated = PythiaStream([(run, events)], events)
    shifts = _shifts(case, generated)
    entries = diagnose(generated.stream.finish())
    baseline, rows = explicit_means(case, {}, seed, attempt), []
    for index, column in enumerate(run.columns, 1):
        point, entry = column.variation.values, entries[column.name]
        explicit = explicit_means(case, point, seed, attempt)
        fewest = np.minimum(baseline.value, explicit.value) * min(entry.neff, case.explicit_events)
        rows.append(
            Row(
                entry.verdict,
                entry.advice,
                shifts.value[index],
                shifts.error[index],
                explicit.value - baseline.value,
                np.hypot(explicit.error, baseline.error),
                fewest >= _FEWEST_ENTRIES,
                case,
                events,
                point,
                column.method,
            )
        )
    return rows


def _shifts(case: Case, generated: PythiaStream) -> Means:
    """Return each weight's mean less the nominal one, in arrays (weights, observables)."""
    # The sums of w y^n and of w^2 y^n, for n up to 2. The nominal weight is 1.
    sums = 0.0
    for _, batch in generated:
        y = observables(case)(batch)
        powers = np.ones_like(y), y, y**2
        sums = sums + np.array(
            [[w.T @ p for p in powers] for w in (batch.weights, batch.weights**2)]
        )
    (total, first, second), (squares, squares_first, squares_second) = sums
    mean = first / total
    own = (squares_second - 2 * mean * squares_first + mean**2 * squares) / total**2
    shared = (second / total - mean**2) / total[0]
    return Means(mean - mean[0], np.sqrt(np.maximum(own - 2 * shared + own[0], 0)))
