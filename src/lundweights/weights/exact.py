"""Exact weights: ratios of the normalised densities of an event's z, pT and flavour draws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lundweights.events.batch import Breaks
from lundweights.parameters import FLAVOUR, LUND_KEYS, PETERSON_KEYS, Point, varied_keys
from lundweights.support.arrays import Floats
from lundweights.weights.combinations import Combinations
from lundweights.weights.coordinates import room, stencil, velocity
from lundweights.weights.flavour import FlavourSums
from lundweights.weights.lund import Model, integrals, shape, shape_derivative, uses_lund
from lundweights.weights.peterson import PetersonSums
from lundweights.weights.table import BreakSums
from lundweights.weights.width import WidthSums

Sums = Callable[[Breaks], Floats]


@dataclass(frozen=True)
class Pool:
    """The baselines of pooled samples, and the share of all events that each has."""

    baselines: Sequence[Point]
    shares: Sequence[float]


def class_integrals(shapes: Floats, kind: int, mT2: Floats) -> Floats:
    """Return log N + B and the means of log(1 - z), 1/z - 1 and log z, where N integrates f(z).

    `shapes` has the exponents of some points, with shape (points, 4, classes), and `kind` is one
    class of break. The result has the shape (4, points, len(mT2)). Equal exponents are done once.
    """
    distinct: dict[tuple[float, ...], int] = {}
    index = [distinct.setdefault(tuple(row), len(distinct)) for row in shapes[:, :, kind].tolist()]
    a, b, c, c_mT2 = np.array(list(distinct)).T[:, :, None]
    values = integrals(np.repeat(a, len(mT2)), (b * mT2).ravel(), (c + c_mT2 * mT2).ravel())
    return values.reshape(4, len(distinct), len(mT2))[:, index]


def other_densities(model: Model, points: Sequence[Point], matrix: Combinations) -> list[Sums]:
    """Return what gives `matrix` times log p(point) / p(baseline), for each density that varies.

    The Lund function is not among them: `BreakSums` has tables for it.
    """
    complete = [model.at(point).parameters for point in points]
    varied = varied_keys(complete, model.parameters)
    parts: list[Sums] = []
    if varied & PETERSON_KEYS:
        parts.append(PetersonSums(model, complete, matrix))
    if "ptSigma" in varied:
        parts.append(WidthSums(model, [point["ptSigma"] for point in complete], matrix))
    if varied & FLAVOUR.keys():
        parts.append(FlavourSums(model, complete, matrix))
    return parts


class LogRatios:
    """log p(point) / p(baseline) of events generated at `model`, for several points.

    A draw of z adds log(f'(z) / N') - log(f(z) / N), where N integrates f at the draw's mT2 and the
    primes mark the point. The other densities add likewise.
    """

    def __init__(self, model: Model, points: Sequence[Point]) -> None:
        shapes = np.array([shape(each) for each in (model, *map(model.at, points))])

        def log_norm(kind: int, mT2: Floats) -> Floats:
            values = class_integrals(shapes, kind, mT2)[0]
            return values[1:] - values[0]

        self._z = BreakSums(shapes[1:] - shapes[0], log_norm, uses_lund(model))
        self._others = other_densities(model, points, Combinations.identity(len(points)))

    def z_cell(self, kind: int, interval: int) -> Floats:
        """Return the table row of one class and one interval of mT2: shape (12, points)."""
        return self._z.cell(kind, interval)

    def __call__(self, breaks: Breaks) -> Floats:
        """Return an array of shape (events, points)."""
        result = self._z(breaks)
        for part in self._others:
            result += part(breaks)
        return result


class Scores:
    """d log p / d parameter at one point, of events generated at `model`.

    It is 0 for a parameter that leaves no `room` there; gradients.py deals with those.
    """

    def __init__(self, model: Model, point: Point, keys: Sequence[str]) -> None:
        target = model.at(point)
        shapes = np.array([shape(target)])
        slopes = np.array([shape_derivative(target, key) for key in keys])

        def log_norm_slope(kind: int, mT2: Floats) -> Floats:
            _, log_rest, y, log_z = class_integrals(shapes, kind, mT2)
            a, b, c, c_mT2 = slopes[:, :, kind].T[:, :, None]
            return a * log_rest - b * mT2 * y - (c + c_mT2 * mT2) * log_z

        self._z = BreakSums(slopes, log_norm_slope, uses_lund(model))
        here, points, rows = target.parameters, [], []
        for key in keys:
            moves = key not in LUND_KEYS and room(key, here[key]) > 0
            nearby, matrix = stencil(here, {key: 1 / velocity(key, here[key])} if moves else {})
            points += nearby
            rows.append(matrix[:1])
        self._others = other_densities(model, points, Combinations.in_turn(rows))

    def __call__(self, breaks: Breaks) -> Floats:
        """Return an array of shape (events, keys)."""
        result = self._z(breaks)
        for part in self._others:
            result += part(breaks)
        return result


def log_mixture(log_ratios: Floats, shares: Sequence[float]) -> Floats:
    """Return the log of the sum over k of share_k p_k, from columns of log p_k."""
    return np.logaddexp.reduce(log_ratios + np.log(shares), axis=1)


class ExactWeights:
    """The factors that take events generated at `model` to several points.

    In a pool, they are p(point) / sum over k of share_k p(baseline k). A parameter that a
    point leaves out is the model's, so the points of a pool must be complete.
    """

    def __init__(self, model: Model, points: Sequence[Point], pool: Pool | None = None) -> None:
        self._count, self._pool = len(points), pool
        self.log_ratios = LogRatios(model, [*points, *(pool.baselines if pool else ())])

    def __call__(self, breaks: Breaks) -> Floats:
        """Return an array of shape (events, points)."""
        return self.of(self.log_ratios(breaks))

    def of(self, logs: Floats) -> Floats:
        """Return the same from what `log_ratios` gives, which is overwritten."""
        if self._pool is not None:
            mixture = log_mixture(logs[:, self._count :], self._pool.shares)
            logs = logs[:, : self._count] - mixture[:, None]
        return np.exp(logs, out=logs)
