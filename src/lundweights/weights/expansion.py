"""The Taylor series of an exact weight, whose first terms are the linear and quadratic weights.

With d1, d2 and d3 the derivatives of log p along the step, so that d1 = u.s and d2 = u.H.u,

    w = 1 + d1 + (d1^2 + d2) / 2 + (d1^3 + 3 d1 d2 + d3) / 6 + ...

The derivatives are taken of the tables of `BreakSums`, once, and not of each event's sum.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from lundweights.events.batch import Breaks
from lundweights.parameters import LUND_KEYS, Point
from lundweights.support.arrays import Floats
from lundweights.weights.combinations import Combinations
from lundweights.weights.coordinates import along, stencil, step_between
from lundweights.weights.exact import class_integrals, other_densities
from lundweights.weights.lund import A_TAKEN_AS_ZERO, Model, exponents, shape, uses_lund
from lundweights.weights.table import TERMS, BreakSums


class Expansion:
    """The terms up to `order` of p(point) / p(centre), for events generated at `model`."""

    def __init__(
        self, model: Model, points: Sequence[Point], order: int, centre: Point | None = None
    ) -> None:
        at_centre = model.at(centre or {})
        start = at_centre.parameters
        steps = [step_between(start, at_centre.at(point).parameters) for point in points]
        self._order = order
        self._z = _ZDerivatives(at_centre, steps, order)
        nearby, blocks = [], []
        for step in steps:
            its_points, matrix = stencil(
                start, {k: u for k, u in step.items() if k not in LUND_KEYS}
            )
            nearby += its_points
            blocks.append(matrix[:order])
        self._others = []
        if any(step.keys() - LUND_KEYS for step in steps):
            self._others = other_densities(model, nearby, Combinations.in_turn(blocks))

    def z_cell(self, kind: int, interval: int) -> list[Floats]:
        """Return the coefficients of z draws in d1, d2, ..., as `BreakSums.cell` does."""
        return self._z.cell(kind, interval)

    def derivatives(self, breaks: Breaks) -> list[Floats]:
        """Return d1, d2, ..., each of shape (events, points)."""
        result = self._z(breaks)
        for part in self._others:
            sums = part(breaks)
            for index, derivative in enumerate(result):
                derivative += sums[:, index :: self._order]
        return result

    def __call__(self, breaks: Breaks) -> list[Floats]:
        """Return the terms of order 1, 2, ..., each of shape (events, points)."""
        return terms(self.derivatives(breaks))


def terms(d: Sequence[Floats]) -> list[Floats]:
    """Return the terms of order 1, 2, ... from as many derivatives of log p."""
    found = [d[0]]
    if len(d) > 1:
        found.append((d[0] ** 2 + d[1]) / 2)
    if len(d) > 2:
        found.append((d[0] * (d[0] ** 2 + 3 * d[1]) + d[2]) / 6)
    return found


class _ZDerivatives:
    """The derivatives of the z draws' log p along many steps.

    That of order m is a polynomial of degree m in the step, so a few directions fix it for all.
    """

    def __init__(self, model: Model, steps: Sequence[Point], order: int) -> None:
        steps = [{key: u for key, u in step.items() if key in LUND_KEYS} for step in steps]
        cut = [index for index, step in enumerate(steps) if step and _meets_the_cut(model, step)]
        smooth = [{} if index in cut else step for index, step in enumerate(steps)]
        shapes, rows = [], []
        self._mixing: list[Floats] = []
        for degree in range(1, order + 1):
            directions, mixing = _basis(smooth, degree)
            self._mixing.append(np.vstack([mixing, np.equal.outer(cut, range(len(steps)))]))
            for index, step in enumerate([*directions, *(steps[i] for i in cut)]):
                nearby, matrix = stencil(model.parameters, step)
                shapes.append(
                    shapes_along(model, step, nearby, is_direction=index < len(directions))
                )
                rows.append(matrix[degree - 1 : degree])
        self._sums = None
        if rows:
            every, weights = np.concatenate(shapes), Combinations.in_turn(rows)
            self._sums = BreakSums(
                weights @ every,
                lambda kind, mT2: weights @ class_integrals(every, kind, mT2)[0],
                uses_lund(model),
            )

    def __call__(self, breaks: Breaks) -> list[Floats]:
        return self._mixed(self._sums(breaks) if self._sums else np.zeros((len(breaks), 0)))

    def cell(self, kind: int, interval: int) -> list[Floats]:
        return self._mixed(self._sums.cell(kind, interval) if self._sums else np.zeros((TERMS, 0)))

    def _mixed(self, sums: Floats) -> list[Floats]:
        """Return the derivatives along the steps, from those along the directions."""
        ends = np.cumsum([len(mixing) for mixing in self._mixing])
        parts = np.split(sums, ends[:-1], axis=1)
        return [part @ mixing for part, mixing in zip(parts, self._mixing, strict=True)]


def _basis(steps: Sequence[Point], degree: int) -> tuple[list[Point], Floats]:
    """Return directions, and the matrix from a polynomial's values at them to those at `steps`."""
    key_sets = {tuple(sorted(step)) for step in steps}
    monomials = sorted(
        {m for keys in key_sets for m in combinations_with_replacement(keys, degree)}
    )
    directions: list[Point] = [Counter(monomial) for monomial in monomials]

    def values(points: Sequence[Point]) -> Floats:
        factors = [[[p.get(key, 0.0) for key in m] for p in points] for m in monomials]
        return np.reshape(factors, (len(monomials), len(points), degree)).prod(axis=2)

    return directions, np.linalg.solve(values(directions), values(steps)).astype(np.float64)


def shapes_along(
    model: Model, step: Point, points: Sequence[Point], is_direction: bool = False
) -> Floats:
    """Return the exponents that a series follows at some points of a step: (points, 4, classes).

    A direction has no end, and so never meets Pythia's cut on A.
    """
    shapes = np.array([exponents(model.at(point)) for point in points])
    if not is_direction and _meets_the_cut(model, step):
        shapes[:, 0] = _across_the_cut(model, step, shapes[:, 0])
    return shapes


def _meets_the_cut(model: Model, step: Point) -> bool:
    """Return whether Pythia takes some A for zero at either end of a step."""
    ends = model, model.at(along(model.parameters, step, 1))
    return any(exponents(end).a.min() < A_TAKEN_AS_ZERO for end in ends)


def _across_the_cut(model: Model, step: Point, a: Floats) -> Floats:
    """Stretch values of A along a step, so that it ends where Pythia's does. A has a jump."""
    end = model.at(along(model.parameters, step, 1))
    uncut, cut = exponents(end).a - exponents(model).a, shape(end).a - shape(model).a
    stretch = np.divide(cut, uncut, out=np.zeros_like(cut), where=uncut != 0)
    return shape(model).a + (a - exponents(model).a) * stretch
