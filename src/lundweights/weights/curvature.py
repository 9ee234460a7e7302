"""The share of a shift that a linear or quadratic weight misses.

Averaged over events, such a weight gives each observable its Taylor polynomial along the step.
So the model of a string is taken to the end of the step, and compared with its polynomials. A
sample could not tell as much: there, the next order drowns in noise wherever a series is needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import erf, sqrt
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import CENSUS, Breaks
from lundweights.parameters import Point
from lundweights.weights.coordinates import along, spacing, step_between
from lundweights.weights.expansion import shapes_along
from lundweights.weights.lund import Model, shape
from lundweights.weights.string_model import HEAVY_QUARKS, QUANTILES, Probe, predict

Floats = NDArray[np.float64]
# Nothing is right to a share of zero. So a shift counts as at least this much of the typical one
# in its spectrum, and in the light hadrons as a whole. The second is for quadratic weights, which
# step further, where a sample resolves more of the bins whose shifts change sign.
SMALLEST_SHIFT = np.array([0.5, 0.25])
# Relative changes below this are rounding.
_ROUNDING = 1e-9
_POINTS_AT_ONCE = 500
# How much of a relative change in the density the multiplicity follows, as a string's ends do not.
# That is 0.7 for a, b and sigma on one bare string, and from 0.3 to 0.8 after a shower.
_FOLLOWS = 0.75
_NORMAL_EDGES = np.array([NormalDist().inv_cdf(share) for share in QUANTILES])


@dataclass(frozen=True)
class Miss:
    """The largest share of a shift that a series misses, and the observable where it does.

    The order is 1 for a linear weight and 2 for a quadratic one. Release 0.2.0 looked at single
    draws, and so at no observable.
    """

    share: float
    observable: str | None
    order: int


class Context:
    """What the model of a string needs to know of a sample.

    Attributes
    ----------
    quarks
        Of "c" and "b", those for which it has draws of z.
    """

    def __init__(self) -> None:
        self.quarks: set[str] = set()
        # Over the events: the sums of 1, of their primary hadrons, and of the square of those.
        self._moments = np.zeros(3)

    def add(self, breaks: Breaks | None, census: NDArray[np.int32] | None) -> None:
        """Take note of some events."""
        for quark, code in HEAVY_QUARKS.items():
            if breaks is not None and quark not in self.quarks and code in np.abs(breaks.id_old):
                self.quarks.add(quark)
        if census is not None:
            hadrons = census[:, CENSUS.index("hadrons")].astype(float)
            self._moments += len(hadrons), hadrons.sum(), hadrons @ hadrons

    @property
    def sharpness(self) -> float:
        """The mean number of primary hadrons over their standard deviation, or 0 if unknown."""
        events, total, squares = self._moments.tolist()
        # A count is not sharper than its own steps, though a few events may make it seem so.
        spread = sqrt(max(events * squares - total**2, events**2))
        return total / spread if events else 0.0


def curvatures(model: Model, points: Sequence[Point], context: Context) -> list[list[Miss]]:
    """Return, for each point, the curvature of its linear and of its quadratic weight."""
    return [
        found
        for start in range(0, len(points), _POINTS_AT_ONCE)
        for found in _curvatures(model, points[start : start + _POINTS_AT_ONCE], context)
    ]


def _curvatures(model: Model, points: Sequence[Point], context: Context) -> list[list[Miss]]:
    start = model.parameters
    steps = [step_between(start, model.at(point).parameters) for point in points]
    spacings = np.array([spacing(start, step) for step in steps])
    models, shapes = [model], [np.array([shape(model)])]
    for step, h in zip(steps, spacings.tolist(), strict=True):
        on_the_way = [along(start, step, t) for t in (-h, h, 1.0)]
        models += map(model.at, on_the_way)
        shapes.append(shapes_along(model, step, on_the_way))
    predicted = predict(models, np.concatenate(shapes), context.quarks)

    light = _Shifts(predicted.light, spacings)
    typical = light.typical_shift()
    groups = [(light, typical)]
    groups += [(_Shifts(probes, spacings), typical) for probes in predicted.heavy]
    if context.sharpness:
        response = _FOLLOWS * context.sharpness
        counts = _Shifts([_multiplicities(predicted.density, response)], spacings)
        groups.append((counts, typical * response))
    names = [name for shifts, _ in groups for name in shifts.names]
    # Of shape (points, orders, bins).
    shares = np.concatenate([shifts.shares(scale) for shifts, scale in groups]).T
    return [
        [Miss(float(row.max()), names[row.argmax()], order) for order, row in enumerate(rows, 1)]
        for rows in shares
    ]


class _Shifts:
    """The relative shifts of some probes' bins along each step, and what the series miss of them.

    A probe has its values at the baseline, and then at -h, h and 1 of each step.
    """

    def __init__(self, probes: Sequence[Probe], spacings: Floats) -> None:
        values = np.concatenate([probe.values for probe in probes])
        filled = values[:, 0] > _ROUNDING
        # For each bin, the probe that it belongs to.
        owners = np.repeat(range(len(probes)), [len(probe.values) for probe in probes])[filled]
        self.names = [probes[owner].name for owner in owners]
        self._same_probe = owners[:, None] == owners
        self._contents = values[filled, 0]
        relative = values[filled, 1:] / values[filled, :1] - 1
        before, after, self._shift = (relative[:, index::3] for index in range(3))
        linear = (after - before) / (2 * spacings)
        quadratic = linear + (after + before) / (2 * spacings**2)
        self._missed = np.abs(np.stack([linear, quadratic], axis=1) - self._shift[:, None])

    def typical_shift(self) -> Floats:
        """Return each step's root mean square shift, where a bin counts by its content."""
        return np.sqrt(np.average(self._shift**2, axis=0, weights=self._contents))

    def shares(self, typical: Floats) -> Floats:
        """Return the share that is missed, as an array of shape (bins, orders, steps).

        `typical` is each step's typical shift in the light hadrons.
        """
        contents = self._same_probe * self._contents
        in_probe = np.sqrt(contents @ self._shift**2 / contents.sum(axis=1, keepdims=True))
        least = np.maximum(in_probe, typical)[:, None] * SMALLEST_SHIFT[:, None]
        shift = np.maximum(np.abs(self._shift)[:, None], least)
        return np.where(self._missed > _ROUNDING, self._missed / np.maximum(shift, _ROUNDING), 0.0)


def _multiplicities(density: Floats, response: float) -> Probe:
    """Return the bins of a Gaussian that moves `response` widths as the density doubles."""
    edges = _NORMAL_EDGES[:, None] - response * (density / density[0] - 1)
    below = (1 + np.vectorize(erf)(edges / sqrt(2))) / 2
    return Probe("the distribution of the multiplicity", np.diff(below, 1, 0, 0, 1))
