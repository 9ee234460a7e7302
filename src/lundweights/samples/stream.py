"""The one loop that weighs events and tallies them, wherever they come from.

Pythia's runs, stored files and a fit's samples each supply `Part`s. A consumer iterates over the
`Stream`, does what it likes with the weights, and then has the tally that the verdicts are from.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from lundweights.cards.variations import PYTHIA
from lundweights.errors import InputError
from lundweights.events.batch import BOOKKEEPING, NOMINAL
from lundweights.events.draws import Draws
from lundweights.support.arrays import Floats, Ints32, Mask
from lundweights.verdicts.alternatives import note_alternatives
from lundweights.verdicts.tally import Tally
from lundweights.verdicts.tallying import Tallier
from lundweights.weights.methods import Column, Weigher

Events = TypeVar("Events")
# On so many events, other methods are tried for a weight that is doubted.
_PILOT_EVENTS = 1000
_VETOED_POOL = (
    "These samples cannot be pooled. A hook vetoed events (by doVetoAfterHadronization, or jet "
    "matching) after the step in which their parameters differ, so their cross-sections differ "
    "too. Reweight each sample separately."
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
    draws
        Their draws, which are None if only Pythia makes weights.
    census
        A row of `CENSUS` for each event, if what no weight sees is to be judged.
    given
        The weights that came with them: a column for each of Pythia's method, then the others.
    touches
        Without `draws`: by varied parameter, whether it may touch each event.
    where
        The file and the events, for stored ones whose draws prove damaged.
    """

    events: Events
    weigher: Weigher
    generator: Floats
    draws: Draws | None
    census: Ints32 | None = None
    given: Floats | None = None
    touches: dict[str, Mask] | None = None
    where: str = ""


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
        The events.
    weigher
        That of any of the parts. Its columns are our weights.
    events
        The most that there may be.
    others
        By name, the kind of each LHE, shower and merging weight.
    tally_helpers
        Whether the helper columns are tallied too.
    per_jet
        Whether the parts hold jets in place of events.

    Attributes
    ----------
    names, helpers
        The nominal weight, then ours, then the others; and those that only serve to judge others.
    """

    def __init__(
        self,
        parts: Iterable[Part[Events]],
        weigher: Weigher,
        events: int,
        others: Mapping[str, str] | None = None,
        tally_helpers: bool = False,
        per_jet: bool = False,
    ) -> None:
        self._weigher, columns, others = weigher, weigher.columns, others or {}
        self.names = [NOMINAL, *(column.name for column in columns), *others]
        self.helpers = {column.name for column in columns if column.helper}
        place = {name: index for index, name in enumerate(self.names)}
        self._given = [place[column.name] for column in columns if column.method == PYTHIA]
        self._given += [place[name] for name in others]
        self._other_variations = [place[n] for n, kind in others.items() if kind != BOOKKEEPING]
        tallied = [name for name in self.names if tally_helpers or name not in self.helpers]
        self._tallied = [place[name] for name in tallied]
        self._tallier = Tallier(tallied, weigher, events, per_jet)
        self._totals = np.zeros(len(self.names))
        self._first: list[Part[None]] = []
        self._steps = map(self.add, parts)

    def __iter__(self) -> Iterator[Weighed[Events]]:
        return self._steps

    def cross_section_ratios(self) -> Floats:
        """Return each weight's cross-section over the nominal one, from the events so far.

        LHE, shower and merging weights scale it. Ours do only where a hook vetoes events
        after their draws; elsewhere, their sum is noise around the nominal one.
        """
        columns, names = self._weigher.columns, set(self._tallier.selected)
        selected = {c.variation.name for c in columns if c.name in names}
        is_vetoed = self._tallier.tally.vetoed > 0
        ours = [i for i, c in enumerate(columns, 1) if is_vetoed or c.variation.name in selected]
        scaling, ratios = [*ours, *self._other_variations], np.ones(len(self.names))
        if self._totals[0]:
            ratios[scaling] = self._totals[scaling] / self._totals[0]
        return ratios

    def finish(self, advise: bool = True) -> Tally:
        """Weigh the events that are left, and return the tally of them all. Call it once.

        With `advise`, other methods are tried for the weights that are doubted.
        """
        tally = self._to_the_end().close()
        # The first events of a pool are of one baseline, and say nothing of the others.
        if advise and self._first and not self._weigher.is_pooled:
            note_alternatives(self._tallier, self._try_out)
        return tally

    def _to_the_end(self) -> Tallier:
        for _ in self._steps:
            pass
        return self._tallier

    def _try_out(self, columns: Sequence[Column]) -> Tallier:
        weigher = self._weigher.with_columns(columns)
        parts = [replace(part, weigher=weigher) for part in self._first]
        return Stream(parts, weigher, _PILOT_EVENTS)._to_the_end()

    def add(self, part: Part[Events]) -> Weighed[Events]:
        """Weigh and tally a further part, as iterating does for those that the stream was given."""
        weighed, draws, tally = self._weigh(part), part.draws, self._tallier.tally
        if draws is not None and tally.events < _PILOT_EVENTS:
            self._first.append(Part(None, part.weigher, part.generator.copy(), draws, part.census))
        weights = weighed.weights
        self._totals += weights.sum(axis=0)
        if len(self._tallied) < len(self.names):
            weights = np.take(weights, self._tallied, axis=1)
        touches = part.touches if draws is None else part.weigher.touches(draws)
        self._tallier.add(weights, part.generator, touches, draws, part.census)
        if part.weigher.is_pooled and (tally.vetoed or self._tallier.selected):
            raise InputError(_VETOED_POOL)
        return weighed

    def _weigh(self, part: Part[Events]) -> Weighed[Events]:
        if part.draws is None:
            factors = np.ones((len(part.generator), 1 + len(part.weigher.columns)))
        else:
            try:
                factors = part.weigher(part.draws)
            except InputError as error:
                raise InputError(f"{part.where}: {error}" if part.where else str(error)) from None
        if not self._given:
            return Weighed(part.events, factors * part.generator[:, None], factors)
        weights = np.repeat(part.generator[:, None], len(self.names), axis=1)
        weights[:, self._given] = part.given
        weights[:, : factors.shape[1]] *= factors
        # In a pool, the others go with the nominal weight to its point.
        weights[:, self._other_variations] *= factors[:, :1]
        return Weighed(part.events, weights, factors)
