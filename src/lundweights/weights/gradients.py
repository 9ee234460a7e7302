"""The slopes of exact weights, at the edges of the parameters' ranges too.

At an edge some choice has the probability 0, so the derivative of log p is not finite.
"""

from collections.abc import Sequence

import numpy as np

from lundweights.events.draws import Draws
from lundweights.families.coordinates import room
from lundweights.families.model import Model
from lundweights.families.parameters import Point
from lundweights.families.registry import families_of, family_of
from lundweights.support.arrays import Floats

_JUST_INSIDE = 1e-7


def just_inside(point: Point, baselines: Sequence[Point]) -> dict[str, float]:
    """Return a point moved off each edge that some baseline is not on.

    The events that have the weight 0 at such an edge still have a slope there.
    """
    moved = dict(point)
    for key, value in point.items():
        other = next((each[key] for each in baselines if each[key] != value), None)
        if other is not None and room(key, value) == 0:
            moved[key] += _JUST_INSIDE if other > value else -_JUST_INSIDE
    return moved


def without_slope(point: Point) -> list[str]:
    """Return the parameters of a point from `just_inside` whose slopes no event can show."""
    return [key for key, value in point.items() if not family_of(key).has_slope(key, value)]


class Scores:
    """d log w / d parameter at one point, of events generated at `model`."""

    def __init__(self, model: Model, point: Point, keys: Sequence[str]) -> None:
        self._count, complete = len(keys), model.at(point).parameters
        self._parts = [
            (list(map(keys.index, own)), family.scores(model, complete, own))
            for family, own in families_of(keys).items()
        ]

    def __call__(self, draws: Draws) -> Floats:
        """Return an array of shape (events, keys)."""
        scores = np.empty((len(draws), self._count))
        for places, part in self._parts:
            scores[:, places] = part(draws)
        return scores
