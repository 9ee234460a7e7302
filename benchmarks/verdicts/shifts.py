"""The part of `make verdicts` that holds `Sample.shift` and `Sample.band` to explicit runs.

A row is one mean or histogram of one stored sample: its shift at one point by one method, or its
band. A row that is `ok` must keep the promise in every bin. One that misses is done again with new
stored and explicit samples, and is a wrong `ok` if the same bin misses on the same side again.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

import lundweights
from benchmarks.closure.jet_samples import PARTON_EVENTS
from benchmarks.verdicts.cases import Trial
from benchmarks.verdicts.scoring import METHODS, Comparison, Outcome, print_findings, print_table
from benchmarks.verdicts.shift_cases import SHIFT_CASES, ShiftCase
from benchmarks.verdicts.shift_observables import Question, questions
from benchmarks.verdicts.tables import Tables, explicit_tables, generator_weights, stored_tables
from benchmarks.verdicts.truth import Means
from lundweights.cards.variation_lists import read_lists
from lundweights.families.parameters import Point, describe
from lundweights.observables.shift import Shift

BAND, AUTO, LHC_SET = "band", "auto", "aleph-lhc"
# Every so many questions are also asked with the method "auto".
_AUTO_STRIDE = 4


@dataclass
class ShiftRow(Comparison):
    """One shift or band. The `method` of a band is `BAND`, and its bins are those of both sides."""

    case: ShiftCase
    events: int
    question: str
    per_jet: bool
    points: tuple[Point, ...]
    method: str

    def __str__(self) -> str:
        points = "; ".join(map(describe, self.points))
        return f"{self.case.name}, {self.events} events, {self.question}, {points}, {self.method}"


def _by_group(question: Question, tables: Tables) -> Means:
    """Return a mean, or the bins' contents an event, with a row of `error` for each group.

    A group is the rows that leave one remainder. At the LHC, those have the same partons.
    """
    chosen, values = question.entries(tables)
    group = chosen["row"] % PARTON_EVENTS
    weights = generator_weights(tables)[chosen["row"]]
    if question.edges is None:
        mean = np.average(values, weights=weights, keepdims=True)
        terms = np.bincount(group, weights * (values - mean), PARTON_EVENTS) / weights.sum()
        return Means(mean, terms[:, None])
    edges = [np.arange(PARTON_EVENTS + 1), question.edges]
    counts = np.histogram2d(group, values, edges, weights=weights)[0]
    counts /= len(tables["events"])
    return Means(counts.sum(axis=0), counts - counts.mean(axis=0))


class Truth:
    """The shifts between the explicit runs of a case."""

    def __init__(self, case: ShiftCase, seed: int) -> None:
        self._case, self._seed = case, seed
        self.questions = questions(case, explicit_tables(case, {}, seed, 0))
        self._found = cache(self._of_run)

    def _of_run(self, point: tuple, attempt: int) -> dict[str, Means]:
        tables = explicit_tables(self._case, dict(point), self._seed, attempt)
        return {each.name: _by_group(each, tables) for each in self.questions}

    def shift(self, question: Question, point: Point, events: int, attempt: int) -> Means:
        """Return the shift that a sample of so many events should show."""
        before, after = (self._found(tuple(p.items()), attempt)[question.name] for p in ({}, point))
        scale = 1 if question.edges is None else events
        error = np.linalg.norm(after.error - before.error, axis=0)
        return Means(scale * (after.value - before.value), scale * error)


def _true_band(up: Means, down: Means, other: Means) -> Means:
    """Return both sides of the band of a pair and one more source. The error is generous."""
    sides = []
    for sign in (-1, 1):
        pair = np.maximum(sign * up.value, sign * down.value)
        sides.append(np.hypot(pair.clip(0), (sign * other.value).clip(0)))
    error = np.max([up.error, down.error, other.error], axis=0)
    return Means(np.concatenate(sides), np.tile(error, 2))


class Asker:
    """Puts questions to one stored sample."""

    def __init__(self, case: ShiftCase, truth: Truth, events: int, seed: int, attempt: int) -> None:
        self._case, self._truth, self._events, self._attempt = case, truth, events, attempt
        breaks, self._tables = stored_tables(case, events, seed, attempt)
        self._sample = lundweights.load_sample(breaks)

    def shift(self, question: Question, point: Point, method: str) -> ShiftRow:
        """Return the row of one shift."""
        found = self._sample.shift(**question.arguments(self._tables), method=method, **point)
        return self._shift_row(question, point, method, found)

    def shifts(self, question: Question, asked: Sequence[tuple[Point, str]]) -> list[ShiftRow]:
        """Return the row of each point and method. As the shifts of a band, they need one pass."""
        vary = [f"v{i} {_words(point)} method={method}" for i, (point, method) in enumerate(asked)]
        found = self._sample.band(**question.arguments(self._tables), vary=vary).shifts.values()
        return [
            self._shift_row(question, *its, each) for its, each in zip(asked, found, strict=True)
        ]

    def band(self, question: Question, points: Sequence[Point]) -> ShiftRow:
        """Return the row of the band of three points, of which the first two are one source."""
        vary = map(" ".join, zip(("aUp", "aDown", "b"), map(_words, points), strict=True))
        band = self._sample.band(**question.arguments(self._tables), vary=list(vary))
        worst = next(each for each in band.shifts.values() if each.verdict == band.verdict)
        found = replace(worst, shift=band.yerr.ravel(), error=band.error.ravel())
        true = _true_band(*(self._true(question, point) for point in points))
        return self._row(question, tuple(points), BAND, found, true)

    def automatic(self, question: Question, points: Sequence[Point]) -> list[ShiftRow]:
        """Return the row of each point, with the method that "auto" takes."""
        vary = [f"v{i} {_words(point)}" for i, point in enumerate(points)]
        band = self._sample.band(**question.arguments(self._tables), vary=vary, method=AUTO)
        found = zip(points, band.shifts.values(), strict=True)
        return [self._shift_row(question, point, AUTO, each) for point, each in found]

    def lhc_set(self, question: Question) -> list[ShiftRow]:
        """Return the rows of the set aleph-lhc.

        Each should be half the difference between its point in the set aleph and the opposite one.
        """
        band = self._sample.band(**question.arguments(self._tables), variations=LHC_SET)
        far, rows = read_lists("aleph"), []
        for index, variation in enumerate(far):
            points = variation.values, far[index ^ 1].values
            own, opposite = (self._true(question, point) for point in points)
            # The nominal run drops out of the difference, and has a third of each one's variance.
            error = np.hypot(own.error, opposite.error) * np.sqrt(2 / 3)
            true = Means((own.value - opposite.value) / 2, error / 2)
            rows.append(self._row(question, points, LHC_SET, band.shifts[variation.name], true))
        return rows

    def again(self, row: ShiftRow) -> ShiftRow:
        """Return the row that another sample gave, as this one gives it."""
        (question,) = (each for each in self._truth.questions if each.name == row.question)
        if row.method == BAND:
            return self.band(question, row.points)
        if row.method == LHC_SET:
            return next(each for each in self.lhc_set(question) if each.points == row.points)
        return self.shift(question, row.points[0], row.method)

    def _true(self, question: Question, point: Point) -> Means:
        return self._truth.shift(question, point, self._events, self._attempt)

    def _shift_row(self, question: Question, point: Point, method: str, found: Shift) -> ShiftRow:
        return self._row(question, (point,), method, found, self._true(question, point))

    def _row(
        self, question: Question, points: tuple[Point, ...], method: str, found: Shift, true: Means
    ) -> ShiftRow:
        return ShiftRow(
            verdict=found.verdict,
            advice=found.advice,
            shift=np.atleast_1d(found.shift),
            error=np.atleast_1d(found.error),
            true=true.value,
            true_error=true.error,
            # A bin that is empty in both explicit runs has no error. Every other one is judged.
            filled=true.error > 0,
            case=self._case,
            events=self._events,
            question=question.name,
            per_jet=question.per_jet,
            points=points,
            method=method,
        )


def _words(point: Point) -> str:
    return " ".join(f"{key}={value}" for key, value in point.items())


def _rows(
    case: ShiftCase, asker: Asker, truth: Truth, points: Sequence[Point]
) -> Iterator[ShiftRow]:
    """Each question has one of its shifts from `Sample.shift` itself, and another each time."""
    asked = list(product(points, METHODS))
    for number, question in enumerate(truth.questions):
        alone = asked[number % len(asked)]
        yield asker.shift(question, *alone)
        yield from asker.shifts(question, [each for each in asked if each is not alone])
        yield asker.band(question, points[:3])
        yield from asker.automatic(question, points) if number % _AUTO_STRIDE == 0 else ()
        yield from asker.lhc_set(question) if case.tries_lhc_set else ()


def shift_outcomes(trial: Trial, case: ShiftCase) -> list[Outcome]:
    """Return the outcome of each stored sample of a case."""
    warnings.simplefilter("ignore", lundweights.InputWarning)
    truth, outcomes = Truth(case, trial.seed), []
    for events in case.weighted_events:
        rows = list(
            _rows(case, Asker(case, truth, events, trial.seed, 0), truth, case.points(trial))
        )
        suspects = [row for row in rows if row.is_suspect]
        second = Asker(case, truth, events, trial.seed, 1) if suspects else None
        outcomes.append(Outcome.of(rows, [(row, second.again(row)) for row in suspects]))
    return outcomes


def report_shifts(outcomes: Sequence[Outcome]) -> None:
    """Print the table, and each row that is judged wrongly."""
    groups = {case.name: lambda row, case=case: row.case == case for case in SHIFT_CASES}
    groups |= {
        name: lambda row, name=name: row.method == name for name in (*METHODS, AUTO, BAND, LHC_SET)
    }
    groups |= {
        "events' weights": lambda row: not row.per_jet,
        "jets' weights": lambda row: row.per_jet,
        "samples of 500 events": lambda row: row.events == 500,
    }
    print_table("shifts and bands", groups, outcomes)
    print_findings(outcomes, lambda index: f"bin {index + 1}")
