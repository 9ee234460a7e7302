"""Exact weights: ratios of the normalised densities of an event's z and pT draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import Breaks
from lundweights.errors import InputError
from lundweights.parameters import Point
from lundweights.weights.lund import Model, integrals, shape, shape_derivative, uses_lund
from lundweights.weights.table import BreakSums


@dataclass(frozen=True)
class Pool:
    """The baselines of pooled samples, and the share of all events that each has."""

    baselines: Sequence[Point]
    shares: Sequence[float]


def class_integrals(
    shapes: NDArray[np.float64], kind: int, mT2: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return `integrals` with shape (4, len(shapes), len(mT2)), doing equal shapes once."""
    distinct, index = np.unique(shapes[:, :, kind], axis=0, return_inverse=True)
    a, b, c, c_mT2 = distinct.T[:, :, None]
    values = integrals(np.repeat(a, len(mT2)), (b * mT2).ravel(), (c + c_mT2 * mT2).ravel())
    return values.reshape(4, len(distinct), len(mT2))[:, index.ravel()]


def width_ratio(model: Model, sigma: float) -> float:
    """Return sigma_base^2 / sigma^2."""
    base = model.parameters["ptSigma"]
    if sigma == base:
        return 1.0
    if base == 0 or sigma == 0:
        raise InputError(
            "No weight leads to or from StringPT:sigma = 0, where pT is not random. "
            "Use a positive width."
        )
    return (base / sigma) ** 2


class LogRatios:
    """log p(point) / p(baseline) of events generated at `model`, for several points."""

    def __init__(self, model: Model, points: Sequence[Point]) -> None:
        models = [model, *(model.at(point) for point in points)]
        shapes = np.array([shape(each) for each in models])

        def log_norm(kind: int, mT2: NDArray[np.float64]) -> NDArray[np.float64]:
            values = class_integrals(shapes, kind, mT2)[0]
            return values[1:] - values[0]

        self._z = BreakSums(shapes[1:] - shapes[0], log_norm, uses_lund(model))
        self._rho = np.array(
            [width_ratio(model, each.parameters["ptSigma"]) for each in models[1:]]
        )

    def __call__(self, breaks: Breaks) -> NDArray[np.float64]:
        """Return an array of shape (events, points)."""
        result = self._z(breaks)
        if (self._rho != 1).any():
            result += np.outer(breaks.pt_draws, np.log(self._rho))
            result -= np.outer(breaks.pt_kappa, self._rho - 1)
        return result


class Scores:
    """d log p / d parameter at one point, of events generated at `model`."""

    def __init__(self, model: Model, point: Point, keys: Sequence[str]) -> None:
        target = model.at(point)
        shapes = np.array([shape(target)])
        slopes = np.array([shape_derivative(target, key) for key in keys])

        def log_norm_slope(kind: int, mT2: NDArray[np.float64]) -> NDArray[np.float64]:
            _, log_rest, y, log_z = class_integrals(shapes, kind, mT2)
            a, b, c, c_mT2 = slopes[:, :, kind].T[:, :, None]
            return a * log_rest - b * mT2 * y - (c + c_mT2 * mT2) * log_z

        self._z = BreakSums(slopes, log_norm_slope, uses_lund(model))
        self._sigma = target.parameters["ptSigma"]
        self._rho = width_ratio(model, self._sigma)
        self._pt_column = keys.index("ptSigma") if "ptSigma" in keys else None

    def __call__(self, breaks: Breaks) -> NDArray[np.float64]:
        """Return an array of shape (events, keys)."""
        result = self._z(breaks)
        if self._pt_column is not None and self._sigma > 0:
            excess = self._rho * breaks.pt_kappa - breaks.pt_draws
            result[:, self._pt_column] = 2 * excess / self._sigma
        return result


def log_mixture(log_ratios: NDArray[np.float64], shares: Sequence[float]) -> NDArray[np.float64]:
    """Return the log of the sum over k of share_k p_k, from columns of log p_k."""
    return np.logaddexp.reduce(log_ratios + np.log(shares), axis=1)


class ExactWeights:
    """The factors that take events generated at `model` to several points.

    In a pool, they are p(point) / sum over k of share_k p(baseline k). A parameter that a
    point leaves out is the model's, so the points of a pool must be complete.
    """

    def __init__(self, model: Model, points: Sequence[Point], pool: Pool | None = None) -> None:
        self._count, self._pool = len(points), pool
        self._log_ratios = LogRatios(model, [*points, *(pool.baselines if pool else ())])

    def __call__(self, breaks: Breaks) -> NDArray[np.float64]:
        """Return an array of shape (events, points)."""
        logs = self._log_ratios(breaks)
        if self._pool is not None:
            mixture = log_mixture(logs[:, self._count :], self._pool.shares)
            logs = logs[:, : self._count] - mixture[:, None]
        return np.exp(logs, out=logs)
