"""The part of `make verdicts` that holds the verdicts of weights to explicit runs.

A row is one weight of one sample, and has some seventy observables. Among so many, some miss by
three standard errors by chance. So each `ok` row that misses is done again, with new weighted
and explicit samples. It is a wrong `ok` if the same observable misses on the same side again.
"""

import gc
from collections.abc import Sequence

from benchmarks.verdicts.cases import CASES, Case, Trial
from benchmarks.verdicts.observables import NAMES
from benchmarks.verdicts.rows import advised, rows_of
from benchmarks.verdicts.scoring import METHODS, Outcome, print_findings, print_table
from benchmarks.verdicts.truth import explicit_means
from lundweights.families.parameters import Point
from lundweights.samples.options import open_card

# Each method runs alone, for its advice, on the samples up to this size.
_ADVISED_EVENTS = 20_000


def points_of(case: Case, trial: Trial) -> list[dict[str, float]]:
    return case.points(open_card(case.card, case.settings, ())[0].parameters(), trial)


def keep_explicit(case: Case, seed: int, point: Point) -> None:
    explicit_means(case, point, seed, 0)
    # Each Pythia holds tens of MB in a reference cycle.
    gc.collect()


def weight_outcomes(trial: Trial, case: Case) -> list[Outcome]:
    """Return the outcome of each weighted sample of a case."""
    points, outcomes = points_of(case, trial), []
    for events in case.weighted_events:
        rows = rows_of(case, points, events, trial.seed, 0)
        suspects = [row for row in rows if row.is_suspect]
        doubted = [point for point in points if any(row.point == point for row in suspects)]
        second = rows_of(case, doubted, events, trial.seed, 1) if doubted else []
        again = {str(row): row for row in second}
        outcomes.append(Outcome.of(rows, [(row, again[str(row)]) for row in suspects]))
        if events <= _ADVISED_EVENTS:
            outcomes[-1].advice = advised(case, points, events, trial.seed)
        gc.collect()
    return outcomes


def report_weights(outcomes: Sequence[Outcome]) -> None:
    """Print the table, and each row that is judged wrongly."""
    groups = {case.name: lambda row, case=case: row.case == case for case in CASES}
    groups |= {name: lambda row, name=name: row.method == name for name in METHODS}
    print_table("weights", groups, outcomes)
    advice = [is_ok for outcome in outcomes for is_ok in outcome.advice]
    print(f"Of {len(advice)} methods that an advice names, {sum(advice)} are ok.\n")
    print_findings(outcomes, NAMES.__getitem__)
