"""The fit to one sample.

Inverting the covariance of correlated, partly redundant histograms would amplify every flaw
of the model. So the cost weights each bin by its own variance, and the correlations enter
where the residuals' covariance is carried to the parameters.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from iminuit import Minuit
from numpy.typing import NDArray

from lundweights.errors import InputError
from lundweights.parameters import FLAVOUR, PARAMETERS, Point
from lundweights.tuning.cost import MOST_NOISE, Cost, Curvature, residual_noise, variances
from lundweights.tuning.data import Data
from lundweights.tuning.prediction import Evaluation, Predictor
from lundweights.weights.judging import TRUSTED

Floats = NDArray[np.float64]
Objective = Callable[..., tuple[float, Floats]]
# Bins with fewer events, in the sample or in a run taken as data, are not Gaussian.
_FEWEST_EVENTS = 25
# At 0 there is no slope, and below a quarter the decuplet's rejections change their kind.
_LOWEST = dict.fromkeys(FLAVOUR, 0.001) | {"ptSigma": 0.01, "decupletSup": 0.26}


@dataclass
class Fit:
    """The best point of a sample at which its weights can be trusted."""

    point: dict[str, float]
    diagnostics: dict[str, Any]
    covariance: Floats
    # Per bin; the contribution to χ² is NaN for bins that the fit left out.
    prediction: Floats
    chi2: Floats
    noise_share: float


@dataclass
class Stray:
    """Where a fit ended that is no result, and why."""

    point: dict[str, float]
    fault: str


def limits_of(key: str) -> tuple[float, float]:
    """Return the range in which a parameter is fitted."""
    return _LOWEST.get(key, PARAMETERS[key].low), PARAMETERS[key].high


def _descend(
    objective: Objective, curvature: Callable[..., Floats], here: Floats, bounds: Floats
) -> Floats:
    """Take Gauss-Newton steps, which follow the narrow valley between a and b in few passes."""
    for _ in range(8):
        lowest, slope = objective(*here)
        step = -np.linalg.solve(curvature(*here), slope) / 2
        if -step @ slope < 1e-3:
            break
        trials = (np.clip(here + length * step, *bounds.T) for length in (1, 0.3, 0.1))
        better = next((trial for trial in trials if objective(*trial)[0] < lowest), None)
        if better is None:
            break
        here = better
    return here


def _migrad(objective: Objective, curvature: Floats, here: Floats, bounds: Floats) -> Minuit:
    minuit = Minuit(
        lambda *values: objective(*values)[0],
        *here,
        grad=lambda *values: objective(*values)[1],
        hessian=lambda *_: 2 * curvature,
    )
    minuit.limits = bounds.tolist()
    minuit.errors = (np.diag(curvature) ** -0.5).tolist()
    minuit.strategy = 0
    # Stop within about 3% of a standard deviation of the minimum.
    minuit.tol = 0.5
    return minuit.migrad(ncall=150, iterate=2)


def fit(prediction: Predictor, data: Data, start: Point, free: Sequence[str]) -> Fit | Stray:
    """Fit the free parameters, starting from a point where the weights are good."""

    def point_at(values: Sequence[float] | Floats) -> dict[str, float]:
        return {**start, **dict(zip(free, map(float, values), strict=True))}

    @lru_cache(maxsize=4)
    def evaluate(*values: float) -> Evaluation:
        return prediction(point_at(values))

    statistics = prediction.statistics(start)
    neff_at_start = statistics.diagnostics["neff"]
    share = np.fmin(data.events / neff_at_start, 1.0)
    usable = np.isfinite(data.value) & (statistics.filled * share >= _FEWEST_EVENTS)
    if usable.sum() < len(free):
        raise InputError(
            f"Only {usable.sum()} bins have data and {_FEWEST_EVENTS} events, too few for "
            f"{len(free)} parameters. Raise --events, or add histograms."
        )
    bounds = np.array([limits_of(key) for key in free])
    origin = np.clip([start[key] for key in free], *bounds.T)

    # The plain χ² cannot run away, so it finds the neighbourhood, and the variances there.
    rough = Cost(data, residual_noise(data, statistics), usable)
    near = _descend(
        lambda *values: rough(evaluate(*values)),
        lambda *values: rough.curvature(evaluate(*values), free, most_noise=0.0).matrix,
        origin,
        bounds,
    )
    statistics = prediction.statistics(point_at(near))
    if statistics.diagnostics["verdict"] not in TRUSTED:
        return _untrusted(point_at(near), statistics.diagnostics)
    cost = Cost(data, residual_noise(data, statistics), usable)
    noise_slope = cost.noise_gradient(evaluate(*near))

    def minimise(curvature: Curvature) -> Minuit:
        def objective(*values: float) -> tuple[float, Floats]:
            value, gradient = cost(evaluate(*values))
            moved, walked = values - near, values - origin
            bend, restoring = curvature.noise @ moved, curvature.ridge @ walked
            value += restoring @ walked - (noise_slope + bend) @ moved
            return value, gradient + 2 * restoring - noise_slope - 2 * bend

        nearer = _descend(objective, lambda *_: curvature.matrix, near, bounds)
        return _migrad(objective, curvature.matrix, nearer, bounds)

    curvature = cost.curvature(evaluate(*near), free, MOST_NOISE)
    minuit = minimise(curvature)
    there = cost.curvature(evaluate(*minuit.values), free, MOST_NOISE)
    noise_share = max(curvature.noise_share, there.noise_share)
    if noise_share > MOST_NOISE:
        # So little curvature is left that the fit can slide along the valley to its end.
        minuit = minimise(cost.curvature(evaluate(*near), free, MOST_NOISE / 1.5))
    point = point_at(list(minuit.values))
    statistics = prediction.statistics(point)
    if statistics.diagnostics["verdict"] not in TRUSTED:
        return _untrusted(point, statistics.diagnostics)
    # Near the baseline, much noise means a weak direction. Far from it, the distance is the
    # cause, and the noise can make a false minimum short of the true one.
    if noise_share > 0.5 and statistics.diagnostics["neff"] < 0.5 * neff_at_start:
        return Stray(point, "the noise of the weights drowns what the histograms say")
    if not minuit.valid:
        return Stray(point, "it did not converge")
    best, noise = evaluate(*minuit.values), residual_noise(data, statistics)
    covariance = cost.propagate(best, cost.curvature(best, free, MOST_NOISE), noise)
    if fault := prediction.doubt(point, covariance, statistics.diagnostics):
        return Stray(point, fault)
    variance = np.where(cost.used, variances(noise), np.nan)
    return Fit(
        point,
        statistics.diagnostics,
        covariance,
        best.value,
        (best.value - data.value) ** 2 / variance,
        noise_share,
    )


def _untrusted(point: dict[str, float], diagnostics: dict[str, Any]) -> Stray:
    figures = f"n_eff/N = {diagnostics['neff_fraction']:.2g}"
    if diagnostics["curvature"] is not None:
        figures += f", curvature {diagnostics['curvature']:.2g}"
    return Stray(point, f"its weights are not to be trusted ({figures})")
