"""The fit: least squares with a weight per bin, and errors from the full covariance.

Inverting the covariance of correlated, partly redundant histograms would amplify every flaw
of the model. So the fit weights each bin by its own variance, and the correlations enter
where the residuals' covariance V is carried to the parameters: H^-1 J' W V W J H^-1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from iminuit import Minuit
from numpy.typing import NDArray

from lundweights.errors import InputError, RunError
from lundweights.parameters import KINEMATIC, Point
from lundweights.tuning.data import Data
from lundweights.tuning.prediction import Prediction, Statistics

Floats = NDArray[np.float64]
# Bins with fewer events, in the sample or in a run taken as data, are not Gaussian.
_FEWEST_EVENTS = 25
_NARROWEST_SIGMA = 0.01


@dataclass
class Fit:
    """The best point that one sample gives, whether or not its weights there can be trusted."""

    point: dict[str, float]
    converged: bool
    covariance: Floats
    # Per bin; the contribution is NaN for bins that the fit left out.
    prediction: Floats
    chi2: Floats
    diagnostics: dict[str, Any]


def limits_of(key: str) -> tuple[float, float]:
    """Return the range in which a parameter is fitted."""
    return _NARROWEST_SIGMA if key == "ptSigma" else KINEMATIC[key].low, KINEMATIC[key].high


def residual_covariance(data: Data, statistics: Statistics) -> Floats:
    """Return the covariance of data minus prediction."""
    if data.events is not None:
        return statistics.sample + statistics.one_event / data.events
    # A measurement gives only errors per bin. They get the correlations of whole events.
    spread = np.sqrt(np.maximum(np.diag(statistics.one_event), 1e-300))
    scale = np.nan_to_num(data.error) / spread
    return statistics.sample + statistics.one_event * np.outer(scale, scale)


def _bin_weights(data: Data, statistics: Statistics, usable: NDArray[np.bool_]) -> Floats:
    variance = np.diag(residual_covariance(data, statistics))
    return np.divide(1, variance, np.zeros(len(variance)), where=usable & (variance > 0))


def _curvature(slopes: Floats, weights: Floats, free: Sequence[str]) -> Floats:
    curvature = slopes.T @ (weights[:, None] * slopes)
    for key, value in zip(free, np.diag(curvature), strict=True):
        if value < 1e-12:
            raise InputError(
                f"--free: {key} changes none of these histograms with this card. Leave it out."
            )
    scale = np.sqrt(np.diag(curvature))
    if np.linalg.cond(curvature / np.outer(scale, scale)) > 1e10:
        raise InputError(
            f"--histograms: they cannot tell {', '.join(free)} apart. Add histograms, or free "
            "fewer parameters."
        )
    return curvature


def _minimise(
    prediction: Prediction, data: Data, weights: Floats, start: Point, free: Sequence[str]
) -> tuple[dict[str, float], bool, Floats, Floats]:
    """Return the minimum, whether it is one, and the prediction and its slopes there."""

    @lru_cache(maxsize=4)
    def evaluate(*values: float) -> tuple[Floats, Floats, Floats]:
        value, slopes = prediction({**start, **dict(zip(free, values, strict=True))})
        return np.where(weights > 0, value - data.value, 0.0), slopes, value

    def cost(*values: float) -> float:
        return float(weights @ evaluate(*values)[0] ** 2)

    def gradient(*values: float) -> Floats:
        residual, slopes, _ = evaluate(*values)
        return 2 * (weights * residual) @ slopes

    def hessian(*values: float) -> Floats:
        return 2 * _curvature(evaluate(*values)[1], weights, free)

    # Gauss-Newton steps follow the narrow valley between a and b in a few passes over the
    # events, which leaves Migrad little more than to confirm the minimum.
    bounds = np.array([limits_of(key) for key in free])
    here = np.clip([start[key] for key in free], *bounds.T)
    for _ in range(8):
        lowest, slope = cost(*here), gradient(*here)
        step = -np.linalg.solve(hessian(*here), slope)
        trials = (np.clip(here + length * step, *bounds.T) for length in (1, 0.3, 0.1))
        better = (
            next((t for t in trials if cost(*t) < lowest), None) if -step @ slope > 1e-3 else None
        )
        if better is None:
            break
        here = better
    minuit = Minuit(cost, *here, grad=gradient, hessian=hessian, name=free)
    minuit.limits = bounds.tolist()
    minuit.errors = np.sqrt(2 / np.diag(hessian(*here))).tolist()
    minuit.strategy = 0
    minuit.migrad()
    best = [float(value) for value in minuit.values]
    _, slopes, value = evaluate(*best)
    return {**start, **dict(zip(free, best, strict=True))}, minuit.valid, value, slopes


def fit(prediction: Prediction, data: Data, start: Point, free: Sequence[str]) -> Fit:
    """Fit the free parameters, starting from a point where the weights are good."""
    statistics = prediction.statistics(start)
    share = 1.0 if data.events is None else min(data.events / statistics.diagnostics["neff"], 1.0)
    usable = np.isfinite(data.value) & (statistics.filled * share >= _FEWEST_EVENTS)
    if usable.sum() < len(free):
        raise InputError(
            f"Only {usable.sum()} bins have data and {_FEWEST_EVENTS} events, too few for "
            f"{len(free)} parameters. Raise --events, or add histograms."
        )
    point = dict(start)
    # The variances depend on the point, so the second pass takes them from the first.
    for _ in range(2):
        weights = _bin_weights(data, statistics, usable)
        point, converged, value, slopes = _minimise(prediction, data, weights, point, free)
        statistics = prediction.statistics(point)
        if statistics.diagnostics["starved"]:
            break
    try:
        response = np.linalg.solve(_curvature(slopes, weights, free), slopes.T * weights)
    except np.linalg.LinAlgError:
        raise RunError(
            "The fit ended where the histograms say nothing of the parameters."
        ) from None
    covariance = response @ residual_covariance(data, statistics) @ response.T
    chi2 = np.where(weights > 0, weights * (value - data.value) ** 2, np.nan)
    return Fit(
        point, converged, (covariance + covariance.T) / 2, value, chi2, statistics.diagnostics
    )
