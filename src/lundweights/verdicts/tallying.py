"""Filling a tally with all that the verdicts need, batch by batch and after the last event."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lundweights.cards.variations import PYTHIA
from lundweights.events.draws import Drawn, Draws
from lundweights.families.registry import families_of, family_of
from lundweights.support.arrays import Floats, Ints32, Mask
from lundweights.verdicts.curvature import Curvatures, Miss
from lundweights.verdicts.tails import Efficiencies
from lundweights.verdicts.tally import CROSS, SQUARES, Subject, Tally, Touched
from lundweights.verdicts.unseen import unseen_counts
from lundweights.weights.methods import ORDERS, Column, Weigher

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
        for key in weigher.keys:
            disabled_by = family_of(key).disabling_setting(weigher.model, key)
            tally.touched[key] = Touched(0, np.zeros_like(tally.sums), disabled_by)
        # Much of the variance of a pool's weights is in the nominal one too, and so not in a shift.
        # And a series model knows the noise of whole events alone.
        self._may_hide_misses = not (weigher.is_pooled or per_jet)
        self._curvatures = Curvatures(weigher.centre, weigher.keys)
        # The other baselines of a pool may have the choices that this one lacks.
        ours = [each for each in self.columns if each.method != PYTHIA and not weigher.is_pooled]
        points = {each.name: each.variation.values for each in ours}
        rare = (each.rare_choices(weigher.model, points) for each in families_of(weigher.keys))
        self._rare = list(filter(None, rare))
        self._efficiencies = Efficiencies(weigher.model, points)
        self._without_vetoes = families_of(weigher.keys)
        # By variation, the misses of both orders, as far as they are worked out for these events.
        self._misses: dict[str, list[Miss]] = {}
        # The summed census of the events that have the same kinds of draw.
        self._census: dict[frozenset[type[Drawn]], Any] = {}

    def add(
        self,
        weights: Floats,
        generator: Floats,
        touches: Mapping[str, Mask] | None,
        draws: Draws | None,
        census: Ints32 | None,
    ) -> None:
        """Add some events. `Tally.add` describes the first three arguments."""
        self.tally.add(weights, generator, touches)
        self._curvatures.add(draws, census)
        self._misses.clear()
        if draws is not None:
            for rare in self._rare:
                rare.add(draws)
            self._efficiencies.add(draws, len(weights))
            for family in [each for each in self._without_vetoes if each.has_vetoes(draws)]:
                self._note_vetoes(self._without_vetoes.pop(family))
        if draws is not None and draws.lost is not None:
            self.tally.vetoed += int(draws.lost.vetoed.sum())
            self.tally.failed += int(draws.lost.failed.sum())
        if census is not None:
            kinds = frozenset(() if draws is None else draws.kinds)
            self._census[kinds] = self._census.get(kinds, 0) + census.sum(axis=0)

    def _note_vetoes(self, keys: Collection[str]) -> None:
        for name, subject in zip(self.tally.names, self.tally.subjects, strict=True):
            if set(keys) & set(subject.keys):
                self.describe(name, is_selected=True)

    @property
    def selected(self) -> list[str]:
        """The weights that move the cross-section, as events were vetoed before hadronization."""
        return [name for name, i in self.index.items() if self.tally.subjects[i].is_selected]

    def misses(self, columns: Sequence[Column]) -> dict[str, Miss]:
        """Return, by name, what those of some weights that are series miss on these events."""
        series = [column for column in columns if column.method in ORDERS]
        by_order = self._misses
        new = {c.variation.name: c.variation for c in series if c.variation.name not in by_order}
        found = self._curvatures([each.values for each in new.values()])
        by_order.update(zip(new, found, strict=True))
        misses = {c.name: by_order[c.variation.name][ORDERS[c.method] - 1] for c in series}
        if self._may_hide_misses:
            return misses
        return {name: miss.unhidden() for name, miss in misses.items()}

    def close(self, misses: Mapping[str, Miss] | None = None) -> Tally:
        """Complete the tally, once. The series' `misses` are worked out unless they are given."""
        for name, miss in (self.misses(self.columns) if misses is None else misses).items():
            self.describe(name, miss=miss)
        for name, added in (item for rare in self._rare for item in rare.added().items()):
            if added > _VISIBLE_LACK * self._scatter(name):
                self.describe(name, lacks_choices=True)
        for name, efficiency in self._efficiencies.expected().items():
            self.describe(name, expected_efficiency=efficiency)
        for unseen, subject in zip(self.tally.unseen, self.tally.subjects, strict=True):
            for kinds, census in self._census.items():
                seen = () if subject.method == PYTHIA else kinds
                unseen += unseen_counts(census, subject.keys, seen)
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
