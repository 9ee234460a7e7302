"""Filling a tally with all that the verdicts need, batch by batch and after the last event."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lundweights.cards.variations import PYTHIA
from lundweights.events.batch import CENSUS, Breaks
from lundweights.support.arrays import Floats, Ints32, Mask
from lundweights.verdicts.curvature import Miss, SampleProfile, curvatures
from lundweights.verdicts.tally import CROSS, SQUARES, Subject, Tally, Touched
from lundweights.verdicts.unseen import unseen_counts
from lundweights.weights.methods import ORDERS, Column, Weigher
from lundweights.weights.rare_choices import RareChoices
from lundweights.weights.touch import disabling_setting

# Rare choices count as lacking once they would add so many standard errors to the sum of weights.
_VISIBLE_LACK = 3


class Tallier:
    """Fills the `tally` of some named weights, for at most so many events.

    The `weigher` says what ours are of. In a pool, that of any baseline will do. With `per_jet`,
    jets take the place of events.
    """

    def __init__(
        self, names: Sequence[str], weigher: Weigher, events: int, per_jet: bool = False
    ) -> None:
        self.tally = tally = Tally.empty(names, events)
        self.index = {name: index for index, name in enumerate(names)}
        self.columns = [column for column in weigher.columns if column.name in self.index]
        tally.subjects = [
            Subject(keys=weigher.varied.get(name, ()), is_per_jet=per_jet) for name in names
        ]
        for column in self.columns:
            self.describe(column.name, variation=column.variation.name, method=column.method)
        for key in weigher.touches.keys:
            disabled_by = disabling_setting(weigher.model, key)
            tally.touched[key] = Touched(0, np.zeros_like(tally.sums), disabled_by)
        # Much of the variance of a pool's weights is in the nominal one too, and so not in a shift.
        # And the model of a string knows the noise of whole events alone.
        self._may_hide_misses = not (weigher.is_pooled or per_jet)
        self._centre, self._profile = weigher.centre, SampleProfile()
        # The other baselines of a pool may have the choices that this one lacks.
        ours = [each for each in self.columns if each.method != PYTHIA and not weigher.is_pooled]
        self._rare = RareChoices(weigher.model, {each.name: each.variation.values for each in ours})
        # By variation, the misses of both orders, as far as they are worked out for these events.
        self._curvatures: dict[str, list[Miss]] = {}
        # Of the events without the trials of their ministrings, and of those with them.
        self._census = {has_trials: np.zeros(len(CENSUS), np.int64) for has_trials in (False, True)}

    def add(
        self,
        weights: Floats,
        generator: Floats,
        touches: Mapping[str, Mask] | None,
        breaks: Breaks | None,
        census: Ints32 | None,
    ) -> None:
        """Add some events. `Tally.add` describes the first three arguments."""
        self.tally.add(weights, generator, touches)
        self._profile.add(breaks, census)
        self._rare.add(breaks)
        self._curvatures.clear()
        if breaks is not None and breaks.lost is not None:
            self.tally.vetoed += int(breaks.lost.vetoed.sum())
            self.tally.failed += int(breaks.lost.failed.sum())
        if census is not None:
            has_trials = breaks is not None and breaks.ministrings is not None
            self._census[has_trials] += census.sum(axis=0)

    def misses(self, columns: Sequence[Column]) -> dict[str, Miss]:
        """Return, by name, what those of some weights that are series miss on these events."""
        series = [column for column in columns if column.method in ORDERS]
        by_order = self._curvatures
        new = {c.variation.name: c.variation for c in series if c.variation.name not in by_order}
        found = curvatures(self._centre, [each.values for each in new.values()], self._profile)
        by_order.update(zip(new, found, strict=True))
        misses = {c.name: by_order[c.variation.name][ORDERS[c.method] - 1] for c in series}
        if self._may_hide_misses:
            return misses
        return {name: miss.unhidden() for name, miss in misses.items()}

    def close(self, misses: Mapping[str, Miss] | None = None) -> Tally:
        """Complete the tally, once. The series' `misses` are worked out unless they are given."""
        for name, miss in (self.misses(self.columns) if misses is None else misses).items():
            self.describe(name, miss=miss)
        for name, added in self._rare.added().items():
            self.describe(name, lacks_choices=added > _VISIBLE_LACK * self._scatter(name))
        for unseen, subject in zip(self.tally.unseen, self.tally.subjects, strict=True):
            for has_trials, census in self._census.items():
                sees_trials = has_trials and subject.method != PYTHIA
                unseen += unseen_counts(census, subject.keys, sees_trials)
        return self.tally

    def _scatter(self, name: str) -> float:
        """Return the standard error, in events, of a weight's sum less that of the generator's."""
        own, generator = self.tally.sums[:, self.index[name]], self.tally.sums[SQUARES, -1]
        squares = max(own[SQUARES] - 2 * own[CROSS] + generator, 0.0)
        return float(np.sqrt(squares / generator * self.tally.events)) if generator else 0.0

    def describe(self, name: str, **found: Any) -> None:
        """Set some fields of a weight's `Subject`."""
        index = self.index[name]
        self.tally.subjects[index] = replace(self.tally.subjects[index], **found)
