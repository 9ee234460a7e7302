"""Choices of flavour that a variation makes often, and its baseline almost never.

A sample that lacks them has weights that look flawless and miss the shift. So their number is
worked out from the selector's probabilities, and does not depend on whether any turned up.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache

import numpy as np

from lundweights.events.draws import Draws
from lundweights.families.coordinates import room, step_between
from lundweights.families.flavour.classes import Call, Combine, decode, every_call
from lundweights.families.flavour.draws import FlavourCounts
from lundweights.families.flavour.parameters import FLAVOUR
from lundweights.families.flavour.selector import Selector
from lundweights.families.model import Model
from lundweights.families.parameters import Point

# Only a step that multiplies some probability by more than this is looked at.
_LONG_STEP = 5
# The rare choices are those with the largest weights, of which the sample should have so many.
_RARE_COUNT = 10


class RareFlavours:
    """Counts what some named points add through rare choices, to events generated at `model`."""

    def __init__(self, model: Model, points: Mapping[str, Point]) -> None:
        self._model = model
        self._points = {name: point for name, point in points.items() if _is_long(model, point)}
        self._counts: Counter[int] = Counter()

    def add(self, draws: Draws) -> None:
        """Take note of the selector's calls in some events."""
        if self._points:
            codes, places = np.unique(draws[FlavourCounts].flavour_class, return_inverse=True)
            counts = np.bincount(places, draws[FlavourCounts].flavour_count).astype(int)
            self._counts.update(dict(zip(codes.tolist(), counts.tolist(), strict=True)))

    def added(self) -> dict[str, float]:
        """Return, by name, how many more of the rare choices these events would have at a point."""
        situations: Counter[tuple[Call, ...]] = Counter()
        for code, count in self._counts.items():
            situations[_outcomes().get(_plain(decode(code)), ())] += count
        if not any(situations):
            return {}
        selector = Selector([self._model, *map(self._model.at, self._points.values())])
        rows = [n * selector.probability(call) for calls, n in situations.items() for call in calls]
        expected, *at_points = np.transpose([row for row in rows if row[0] > 0])
        found = {}
        for name, there in zip(self._points, at_points, strict=True):
            order = np.argsort(-there / expected)
            rare = order[np.cumsum(expected[order]) <= _RARE_COUNT]
            found[name] = float(np.sum(there[rare] - expected[rare]))
        return found


def _is_long(model: Model, point: Point) -> bool:
    start = model.parameters
    step = step_between(start, {key: value for key, value in point.items() if key in FLAVOUR})
    return any(abs(u) > _LONG_STEP * room(key, start[key]) for key, u in step.items())


@cache
def _outcomes() -> dict[Call, tuple[Call, ...]]:
    """Return, for each class of call, all the outcomes that the selector could have chosen."""
    return {call: outcomes for outcomes in map(tuple, every_call()) for call in outcomes}


def _plain(call: Call) -> Call:
    """Return a call in the form that `every_call` has."""
    if not isinstance(call, Combine):
        return call
    low, high = sorted((call.first, call.second))
    if low > 1000:
        low, high = sorted((call.first_vertex, call.second_vertex))
    return Combine(low, 0, high, 0, call.hadron)
