"""The derivatives of log f(z) along steps, taken once of the coefficients of `BreakSums`."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from lundweights.families.combinations import Combinations
from lundweights.families.coordinates import along, stencil
from lundweights.families.model import Model
from lundweights.families.parameters import Point
from lundweights.families.z.draws import ZDraws
from lundweights.families.z.lund import (
    A_TAKEN_AS_ZERO,
    class_integrals,
    exponents,
    shape,
    uses_lund,
)
from lundweights.families.z.sums import TERMS, BreakSums
from lundweights.support.arrays import Floats


class LundDerivatives:
    """The derivatives of the z draws' log p along many steps.

    That of order m is a polynomial of degree m in the step, so a few directions fix it for all.
    """

    def __init__(self, model: Model, steps: Sequence[Point], order: int) -> None:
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
                every,
            )

    def __call__(self, draws: ZDraws) -> Floats:
        """Return an array of shape (orders, events, steps)."""
        events = len(draws.offsets) - 1
        return self._mixed(self._sums(draws) if self._sums else np.zeros((events, 0)))

    def cell(self, kind: int, interval: int) -> Floats:
        """Return, for each order, what `BreakSums.cell` does."""
        return self._mixed(self._sums.cell(kind, interval) if self._sums else np.zeros((TERMS, 0)))

    def _mixed(self, sums: Floats) -> Floats:
        """Return the derivatives along the steps, from those along the directions."""
        ends = np.cumsum([len(mixing) for mixing in self._mixing])
        parts = np.split(sums, ends[:-1], axis=1)
        return np.array([part @ mixing for part, mixing in zip(parts, self._mixing, strict=True)])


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
