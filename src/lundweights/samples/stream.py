"""The one loop that weighs events and tallies them, wherever they come from.

Pythia's runs, stored files and a fit's blocks each supply `Part`s. A consumer iterates over the
`Stream`, does what it likes with the weights, and then has the tally that the verdicts are from.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import BOOKKEEPING, CENSUS, NOMINAL, Breaks
from lundweights.errors import InputError
from lundweights.weights.curvature import Context, Miss, curvatures
from lundweights.weights.judging import MARGINAL, UNRELIABLE, is_small, verdict_of, would_be_ok
from lundweights.weights.measuring import measure_one
from lundweights.weights.methods import EXACT, LINEAR, ORDERS, PYTHIA, QUADRATIC, Column, Weigher
from lundweights.weights.tally import Subject, Tally, Touched
from lundweights.weights.touch import disabling_setting
from lundweights.weights.unseen import unseen_counts

Floats = NDArray[np.float64]
Events = TypeVar("Events")
# On so many events, other methods are tried for a weight that is doubted.
_PILOT_EVENTS = 1000
_VETOED_POOL = (
    "These baselines cannot be pooled: a hook vetoed events after hadronization "
    "(doVetoAfterHadronization), so each has another cross-section. Reweight each one alone."
)


@dataclass
class Part(Generic[Events]):
    """Some events of one baseline, before they have our weights.

    Attributes
    ----------
    events
        What the consumer wants to know of them. The stream only passes it on.
    weigher
        That of their baseline.
    generator
        The generator's nominal weight of each event.
    breaks
        Their draws, which are None if only Pythia makes weights.
    census
        A row of `CENSUS` for each event, if what no weight sees is to be judged.
    given
        The weights that came with them: a column for each of Pythia's method, then the others.
    touches
        Without `breaks`: by varied parameter, whether it may touch each event.
    """

    events: Events
    weigher: Weigher
    generator: Floats
    breaks: Breaks | None
    census: NDArray[np.int32] | None = None
    given: Floats | None = None
    touches: dict[str, NDArray[np.bool_]] | None = None


@dataclass
class Weighed(Generic[Events]):
    """The events of a `Part`, with a row for each.

    Attributes
    ----------
    weights
        A column for each of the stream's `names`.
    factors
        What the generator's weight is multiplied by, for the nominal weight and for ours.
    """

    events: Events
    weights: Floats
    factors: Floats


class Stream(Generic[Events]):
    """Weighs and tallies parts, as it is iterated over, once.

    Parameters
    ----------
    parts
        The events, whose weighers all have these `columns`.
    events
        The most that there may be.
    others
        By name, the kind of each LHE, shower and merging weight.
    tally_helpers
        Whether the helper columns are tallied too.
    """

    def __init__(
        self,
        parts: Iterable[Part[Events]],
        columns: Sequence[Column],
        events: int,
        others: Mapping[str, str] | None = None,
        tally_helpers: bool = False,
    ) -> None:
        self._parts, self._columns, others = parts, columns, others or {}
        self.names = [NOMINAL, *(column.name for column in columns), *others]
        self.helpers = {column.name for column in columns if column.helper}
        place = {name: index for index, name in enumerate(self.names)}
        self._given = [place[column.name] for column in columns if column.method == PYTHIA]
        self._given += [place[name] for name in others]
        self._followers = [place[name] for name, kind in others.items() if kind != BOOKKEEPING]
        tallied = [name for name in self.names if tally_helpers or name not in self.helpers]
        self._tallied = [place[name] for name in tallied]
        self._tally = Tally.empty(tallied, events)
        # Of the events without the trials of their ministrings, and of those with them.
        self._census = {has_trials: np.zeros(len(CENSUS), np.int64) for has_trials in (False, True)}
        self._place = {name: index for index, name in enumerate(tallied)}
        self._judged = [column for column in columns if column.name in self._place]
        self._context, self._totals = Context(), np.zeros(len(self.names))
        self._weigher: Weigher | None = None
        self._first: list[Part[None]] = []
        self._steps = self._run()

    def __iter__(self) -> Iterator[Weighed[Events]]:
        return self._steps

    def cross_section_ratios(self) -> Floats:
        """Return each weight's cross-section over the nominal one, from the events so far.

        LHE, shower and merging weights scale it. Ours do only where a hook vetoes hadronized
        events; elsewhere, their sum is noise around the nominal one.
        """
        ours = range(1, 1 + len(self._columns)) if self._tally.vetoed else ()
        scaling, ratios = [*ours, *self._followers], np.ones(len(self.names))
        if self._totals[0]:
            ratios[scaling] = self._totals[scaling] / self._totals[0]
        return ratios

    def finish(self) -> Tally:
        """Weigh the events that are left, and return the tally of them all. Call it once."""
        for _ in self._steps:
            pass
        series = [column for column in self._judged if column.method in ORDERS]
        for column, miss in zip(series, self._misses(series), strict=True):
            self._describe(column, miss=miss)
        self._find_alternatives()
        return self._tally

    def _run(self) -> Iterator[Weighed[Events]]:
        for part in self._parts:
            if self._weigher is None:
                self._introduce(part.weigher)
            weighed = self._weigh(part)
            self._count(part, weighed.weights)
            yield weighed
        self._count_unseen()

    def _describe(self, column: Column, **found: Any) -> None:
        """Add to what the tally knows of a weight."""
        index = self._place[column.name]
        self._tally.subjects[index] = replace(self._tally.subjects[index], **found)

    def _misses(self, columns: Sequence[Column]) -> list[Miss]:
        """Return what each of some linear and quadratic weights misses."""
        if not columns:
            return []
        assert self._weigher is not None
        points = {column.variation.name: column.variation.values for column in columns}
        found = curvatures(self._weigher.centre, list(points.values()), self._context)
        by_name = dict(zip(points, found, strict=True))
        return [by_name[c.variation.name][ORDERS[c.method] - 1] for c in columns]

    def _find_alternatives(self) -> None:
        """Try the other methods on the first events, for each weight that is doubted."""
        weigher, tally = self._weigher, self._tally
        # The first events of a pool are of one baseline, and say nothing of the others.
        if weigher is None or weigher.is_pooled or not self._first:
            return
        doubted = [
            column
            for column in self._judged
            if verdict_of(measure_one(tally, self._place[column.name])) in (MARGINAL, UNRELIABLE)
        ]
        tallied = {(column.variation.name, column.method) for column in self._judged}
        trials = {
            (column.variation.name, method): Column(
                f"{column.name} {method}", column.variation, method
            )
            for column in doubted
            for method in (EXACT, LINEAR, QUADRATIC)
            if (column.variation.name, method) not in tallied
        }
        series = [trial for trial in trials.values() if trial.method in ORDERS]
        misses = dict(zip((trial.name for trial in series), self._misses(series), strict=True))
        hopeful = [t for t in trials.values() if t.name not in misses or is_small(misses[t.name])]
        if not hopeful:
            return
        weigher = weigher.with_columns(hopeful)
        parts = [replace(part, weigher=weigher) for part in self._first]
        pilot = Stream(parts, hopeful, _PILOT_EVENTS)
        for _ in pilot:
            pass
        passed: dict[str, tuple[str, ...]] = {}
        for index, trial in enumerate(hopeful, 1):
            pilot._describe(trial, miss=misses.get(trial.name))
            if would_be_ok(measure_one(pilot._tally, index), tally.events):
                passed[trial.variation.name] = (*passed.get(trial.variation.name, ()), trial.method)
        for column in doubted:
            self._describe(column, alternatives=passed.get(column.variation.name, ()))

    def _introduce(self, weigher: Weigher) -> None:
        """Tell the tally what its weights are of. The weighers of a pool agree on that."""
        self._weigher, tally = weigher, self._tally
        tally.subjects = [weigher.subjects.get(name, Subject()) for name in tally.names]
        for key in weigher.touches.keys:
            disabled_by = disabling_setting(weigher.model, key)
            tally.touched[key] = Touched(0, np.zeros_like(tally.sums), disabled_by)

    def _weigh(self, part: Part[Events]) -> Weighed[Events]:
        if part.breaks is None:
            factors = np.ones((len(part.generator), 1 + len(self._columns)))
        else:
            factors = part.weigher(part.breaks)
        if not self._given:
            return Weighed(part.events, factors * part.generator[:, None], factors)
        weights = np.repeat(part.generator[:, None], len(self.names), axis=1)
        weights[:, self._given] = part.given
        weights[:, : factors.shape[1]] *= factors
        # In a pool, the others go with the nominal weight to its point.
        weights[:, self._followers] *= factors[:, :1]
        return Weighed(part.events, weights, factors)

    def _count(self, part: Part[Events], weights: Floats) -> None:
        self._totals += weights.sum(axis=0)
        if len(self._tallied) < len(self.names):
            weights = np.take(weights, self._tallied, axis=1)
        breaks = part.breaks
        touches = part.touches if breaks is None else part.weigher.touches(breaks)
        if breaks is not None and self._tally.events < _PILOT_EVENTS:
            self._first.append(Part(None, part.weigher, part.generator.copy(), breaks, part.census))
        self._tally.add(weights, part.generator, touches)
        self._context.add(breaks, part.census)
        if breaks is not None and breaks.lost is not None:
            self._tally.vetoed += int(breaks.lost.vetoed.sum())
            self._tally.failed += int(breaks.lost.failed.sum())
        if self._tally.vetoed and part.weigher.is_pooled:
            raise InputError(_VETOED_POOL)
        if part.census is not None:
            self._census[breaks is not None and breaks.ministrings is not None] += part.census.sum(
                axis=0
            )

    def _count_unseen(self) -> None:
        """Tell the tally how often the events use what each weight varies, where it cannot see."""
        for unseen, subject in zip(self._tally.unseen, self._tally.subjects, strict=True):
            for has_trials, census in self._census.items():
                sees_trials = has_trials and subject.method != PYTHIA
                unseen += unseen_counts(census, subject.keys, sees_trials)
