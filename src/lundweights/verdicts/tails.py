"""Forecasting the efficiency of exact weights, whose largest ones a sample may lack."""

from collections.abc import Mapping

import numpy as np

from lundweights.events.draws import Draws
from lundweights.families.model import Model
from lundweights.families.parameters import Point
from lundweights.families.registry import families_of

# The forecast hardly scatters, so it needs only the first events.
_ENOUGH_EVENTS = 2000


class Efficiencies:
    """Asks the families for the mean squared weight at some named points."""

    def __init__(self, model: Model, points: Mapping[str, Point]) -> None:
        self._names, self._events = list(points), 0
        whole = [model.at(point).parameters for point in points.values()]
        families = families_of({key for point in points.values() for key in point})
        self._squares = list(filter(None, (f.expected_squares(model, whole) for f in families)))
        self._sums = np.zeros((len(self._squares), len(points)))

    def add(self, draws: Draws, events: int) -> None:
        """Take note of so many events."""
        if self._events < _ENOUGH_EVENTS:
            self._events += events
            for sums, squares in zip(self._sums, self._squares, strict=True):
                sums += squares(draws).sum(axis=0)

    def expected(self) -> dict[str, float]:
        """Return, by name, the n_eff/N of an endless sample, as far as any family forecasts it."""
        if not self._events or not self._squares:
            return {}
        efficiencies = np.minimum(self._events / self._sums, 1).prod(axis=0)
        return dict(zip(self._names, efficiencies.tolist(), strict=True))
