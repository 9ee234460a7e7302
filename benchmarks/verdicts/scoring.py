"""Comparing rows of `make verdicts` with the truth, and counting the verdicts that are wrong."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from lundweights.verdicts.judging import TRUSTED

PROMISE = 0.2
METHODS = "exact", "linear", "quadratic"


@dataclass
class Comparison:
    """Some shifts under one verdict, beside the true ones. The arrays have an entry for each.

    Attributes
    ----------
    shift, true
        The shift by the weight, and that between explicit runs.
    error, true_error
        Their standard errors.
    filled
        Whether both have enough entries for those errors.
    """

    verdict: str
    advice: str
    shift: np.ndarray
    error: np.ndarray
    true: np.ndarray
    true_error: np.ndarray
    filled: np.ndarray

    @property
    def is_ok(self) -> bool:
        """Whether the verdict is `ok`."""
        return self.verdict == "ok"

    @property
    def joint_error(self) -> np.ndarray:
        """The standard error of the difference between the two shifts."""
        return np.where(self.filled, np.hypot(self.error, self.true_error), np.inf)

    def off(self, share: float) -> np.ndarray:
        """Return +1 or -1 where it misses by over a share plus three errors, and else 0."""
        miss = self.shift - self.true
        return np.sign(miss) * (np.abs(miss) > share * np.abs(self.true) + 3 * self.joint_error)

    @property
    def is_suspect(self) -> bool:
        """Whether it misses a shift, under a verdict that says that it can be used."""
        return self.verdict in TRUSTED and bool(self.off(PROMISE).any())

    @property
    def is_right(self) -> bool:
        """Whether it has shifts with an error under 10%, and all are right to 10%.

        Those with a larger error must not be known to miss by more either.
        """
        precise = self.joint_error < 0.1 * np.abs(self.true)
        close = np.abs(self.shift - self.true) <= 0.1 * np.abs(self.true)
        return bool(precise.any() and close[precise].all() and not self.off(0.1).any())

    @property
    def keeps_promise(self) -> bool:
        """Whether all its shifts, the imprecise ones too, are within 20% plus their own error."""
        allowed = PROMISE * np.abs(self.true) + self.error
        return bool((np.abs(self.shift - self.true) <= allowed)[self.filled].all())

    @property
    def chance(self) -> float:
        """The probability that a right weight misses somewhere, for independent observables."""
        allowed = 3 + PROMISE * np.abs(self.true) / self.joint_error
        return float(1 - np.prod(1 - 2 * ndtr(-allowed[self.filled])))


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

    rows: Sequence[Any]
    wrong: list[tuple[Any, np.ndarray]]
    advice: list[bool] = field(default_factory=list)

    @classmethod
    def of(cls, rows: Sequence[Any], retried: Iterable[tuple[Comparison, Comparison]]) -> Self:
        """Return the outcome, given each suspect row beside the same from new samples."""
        twice = [(row, row.off(PROMISE) * again.off(PROMISE) > 0) for row, again in retried]
        return cls(rows, [(row, misses) for row, misses in twice if misses.any()])


def _alarms(rows: Sequence[Comparison]) -> str:
    alarms = sum(not row.is_ok for row in rows)
    return f"{alarms} of {len(rows)}, {alarms / max(len(rows), 1):.1%}"


def _table_line(title: str, outcomes: Sequence[Outcome], wanted: Callable[[Any], bool]) -> str:
    rows = [row for outcome in outcomes for row in outcome.rows if wanted(row)]
    ok = [row for row in rows if row.is_ok]
    right = [row for row in rows if row.is_right]
    missing = [row for row in rows if row.off(PROMISE).any()]
    cells = [
        title,
        len(rows),
        len(ok),
        sum(not row.is_suspect for row in missing),
        f"{sum(row.is_suspect for row in missing)} ({sum(row.chance for row in ok):.0f})",
        sum(wanted(row) for outcome in outcomes for row, _ in outcome.wrong),
        _alarms(right),
        _alarms([row for row in right if row.keeps_promise]),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def print_table(
    title: str, groups: Mapping[str, Callable[[Any], bool]], outcomes: Sequence[Outcome]
) -> None:
    """Print a line for each group of rows and for all, and the width of the pulls."""
    heads = "rows | ok | miss, not ok | miss once, ok (by chance) | wrong ok | needless alarm"
    print(f"| {title} | {heads} | the same, right in every bin |\n|" + " --- |" * 8)
    rows = [row for outcome in outcomes for row in outcome.rows]
    for name, wanted in {**groups, "all": lambda _: True}.items():
        if any(map(wanted, rows)):
            print(_table_line(name, outcomes, wanted))
    exact = [row for row in rows if row.is_ok and row.method == "exact"]
    pulls = np.concatenate([((r.shift - r.true) / r.joint_error)[r.filled] for r in exact])
    print(
        f"\nThe {len(pulls)} pulls of exact weights that are ok have a width of {pulls.std():.2f}, "
        f"and {np.mean(np.abs(pulls) > 3):.2%} are beyond 3."
    )


def print_findings(outcomes: Sequence[Outcome], name_of: Callable[[int], str]) -> None:
    """Print each wrong `ok`, with the names of its observables, and each needless alarm."""
    for row, twice in (each for outcome in outcomes for each in outcome.wrong):
        for i in np.flatnonzero(twice):
            found = f"{row.shift[i]:.4g} for {row.true[i]:.4g} ± {row.joint_error[i]:.2g}"
            print(f"wrong ok: {row}: {name_of(i)} moves by {found}")
    for row in (row for outcome in outcomes for row in outcome.rows):
        if row.is_right and not row.is_ok:
            print(f"needless alarm: {row}: {row.advice.partition('. ')[0]}")
    print(flush=True)
