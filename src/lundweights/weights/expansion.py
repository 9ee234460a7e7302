"""The Taylor series of an exact weight, whose first terms are the linear and quadratic weights.

With d1, d2 and d3 the derivatives of log p along the step, so that d1 = u.s and d2 = u.H.u,

    w = 1 + d1 + (d1^2 + d2) / 2 + (d1^3 + 3 d1 d2 + d3) / 6 + ...
"""

from collections.abc import Sequence

import numpy as np

from lundweights.events.draws import Draws
from lundweights.families.coordinates import step_between
from lundweights.families.model import Model
from lundweights.families.parameters import Point
from lundweights.families.registry import families_of
from lundweights.support.arrays import Floats


class Expansion:
    """The terms up to `order` of p(point) / p(centre), for events generated at `model`."""

    def __init__(
        self, model: Model, points: Sequence[Point], order: int, centre: Point | None = None
    ) -> None:
        start = model.at(centre or {}).parameters
        steps = [step_between(start, point) for point in points]
        self._order, self._count = order, len(points)
        self._parts = [
            family.derivatives(model, start, list(map(family.own, steps)), order)
            for family in families_of({key for step in steps for key in step})
        ]

    def derivatives(self, draws: Draws) -> Floats:
        """Return d1, d2, ... as an array of shape (orders, events, points)."""
        total = np.zeros((self._order, len(draws), self._count))
        for part in self._parts:
            total += part(draws)
        return total

    def __call__(self, draws: Draws) -> list[Floats]:
        """Return the terms of order 1, 2, ..., each of shape (events, points)."""
        d = self.derivatives(draws)
        terms = [d[0]]
        if len(d) > 1:
            terms.append((d[0] ** 2 + d[1]) / 2)
        if len(d) > 2:
            terms.append((d[0] * (d[0] ** 2 + 3 * d[1]) + d[2]) / 6)
        return terms
