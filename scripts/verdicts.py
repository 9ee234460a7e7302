"""How often `ok` is wrong, and how often an alarm is needless: `make verdicts`.

A row is one weight of one sample, and has some seventy observables. Among so many, some miss by
three standard errors by chance. So each `ok` row that misses is done again, with new weighted
and explicit samples. It is a wrong `ok` if the same observable misses on the same side again.
"""

import argparse
import gc
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr
from verdict_cases import CASES, TRIALS, Case, Trial
from verdict_observables import NAMES
from verdict_rows import METHODS, Row, advised, rows_of
from verdict_truth import explicit_means

from lundweights.guard import guarded
from lundweights.parameters import Point
from lundweights.samples.options import open_card

PROMISE = 0.2
# Each method runs alone, for its advice, on the samples up to this size.
_ADVISED_EVENTS = 20_000


@dataclass
class Outcome:
    """The rows of one weighted sample.

    Attributes
    ----------
    wrong
        The rows that are a wrong `ok`, each with the observables that miss.
    advice
        For each method that an advice names, whether it is `ok`.
    """

    rows: list[Row]
    wrong: list[tuple[Row, np.ndarray]]
    advice: list[bool]


def points_of(case: Case, trial: Trial) -> list[dict[str, float]]:
    return case.points(open_card(case.card, case.settings, ())[0].parameters(), trial)


def keep_explicit(case: Case, seed: int, point: Point) -> None:
    explicit_means(case, point, seed, 0)
    # Each Pythia holds tens of MB in a reference cycle.
    gc.collect()


def outcome_of(trial: Trial, case: Case) -> list[Outcome]:
    points, outcomes = points_of(case, trial), []
    for events in case.weighted_events:
        rows = rows_of(case, points, events, trial.seed, 0)
        suspects = [row for row in rows if row.is_ok and row.off(PROMISE).any()]
        doubted = [point for point in points if any(row.point == point for row in suspects)]
        again = rows_of(case, doubted, events, trial.seed, 1) if doubted else []
        wrong = []
        for row in suspects:
            (second,) = (r for r in again if (r.point, r.method) == (row.point, row.method))
            twice = row.off(PROMISE) * second.off(PROMISE) > 0
            if twice.any():
                wrong.append((row, twice))
        advice = advised(case, points, events, trial.seed) if events <= _ADVISED_EVENTS else []
        outcomes.append(Outcome(rows, wrong, advice))
        gc.collect()
    return outcomes


def by_chance(row: Row) -> float:
    """Return the probability that a right weight misses somewhere, for independent observables."""
    allowed = 3 + PROMISE * np.abs(row.true) / row.joint_error
    return float(1 - np.prod(1 - 2 * ndtr(-allowed[row.filled])))


def table_line(title: str, outcomes: Iterable[Outcome], wanted: Callable[[Row], bool]) -> str:
    rows = [row for outcome in outcomes for row in outcome.rows if wanted(row)]
    ok = [row for row in rows if row.is_ok]
    right = [row for row in rows if row.is_right]
    missing = [row for row in rows if row.off(PROMISE).any()]
    needless = sum(not row.is_ok for row in right)
    cells = [
        title,
        len(rows),
        len(ok),
        sum(not row.is_ok for row in missing),
        f"{sum(row.is_ok for row in missing)} ({sum(map(by_chance, ok)):.0f})",
        sum(wanted(row) for outcome in outcomes for row, _ in outcome.wrong),
        f"{needless} of {len(right)}, {needless / max(len(right), 1):.1%}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def report(outcomes: Sequence[Outcome]) -> None:
    print("| | rows | ok | miss, not ok | miss once, ok (by chance) | wrong ok | needless alarm |")
    print("|" + " --- |" * 7)
    for case in CASES:
        print(table_line(case.name, outcomes, lambda row, case=case: row.case == case))
    for method in METHODS:
        print(table_line(method, outcomes, lambda row, method=method: row.method == method))
    print(table_line("all", outcomes, lambda _: True))
    rows = [row for outcome in outcomes for row in outcome.rows]
    exact = [row for row in rows if row.is_ok and row.method == "exact"]
    pulls = np.concatenate([((r.shift - r.true) / r.joint_error)[r.filled] for r in exact])
    print(
        f"\nThe {len(pulls)} pulls of exact weights that are ok have a width of {pulls.std():.2f}, "
        f"and {np.mean(np.abs(pulls) > 3):.2%} are beyond 3."
    )
    advice = [is_ok for outcome in outcomes for is_ok in outcome.advice]
    print(f"Of {len(advice)} methods that an advice names, {sum(advice)} are ok.\n")
    for row, twice in (each for outcome in outcomes for each in outcome.wrong):
        for i in np.flatnonzero(twice):
            found = f"{row.shift[i]:.4g} for {row.true[i]:.4g} ± {row.joint_error[i]:.2g}"
            print(f"wrong ok: {row}: {NAMES[i]} moves by {found}")
    for row in rows:
        if row.is_right and not row.is_ok:
            print(f"needless alarm: {row}: {row.entry.advice.partition('. ')[0]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", nargs="?", choices=TRIALS, default="report")
    trial = TRIALS[parser.parse_args().trial]
    with ProcessPoolExecutor() as workers:
        for case in CASES:
            points = [{}, *points_of(case, trial)]
            list(workers.map(partial(keep_explicit, case, trial.seed), points))
        found = list(workers.map(partial(outcome_of, trial), CASES))
    report([outcome for outcomes in found for outcome in outcomes])


if __name__ == "__main__":
    with guarded():
        main()
