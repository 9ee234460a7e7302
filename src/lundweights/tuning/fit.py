"""The best point of one sample, and its covariance.

Reweighting adds noise that grows with the distance from the baseline, and pulls the minimum of the
plain χ² towards it. So that noise is subtracted, as a parabola around the plain minimum. Far away
the cost then still rises, where the full estimate would rest on single events.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from lundweights.errors import InputError
from lundweights.families.parameters import PARAMETERS
from lundweights.support.arrays import Floats
from lundweights.tuning.cost import FEWEST_ENTRIES, Cost
from lundweights.tuning.data import Data
from lundweights.tuning.prediction import Bins, Prediction

# Where noise is more than this share of the information, what remains is too uncertain to use.
MOST_NOISE = 0.75


class TooFewBins(InputError):
    """A larger sample might serve."""


@dataclass
class Minimum:
    """Where a fit ended. At the `plain_point`, it had not yet subtracted the noise.

    Attributes
    ----------
    prediction, chi2
        For each bin. The contribution to χ² is NaN for those that were left out.
    noise_share
        The most that noise takes from the information, in any direction.
    """

    point: dict[str, float]
    plain_point: dict[str, float]
    has_converged: bool
    covariance: Floats
    prediction: Floats
    chi2: Floats
    noise_share: float


def limits_of(key: str) -> tuple[float, float]:
    """Return the range in which a parameter is fitted."""
    row = PARAMETERS[key]
    return row.fitted_from or row.low, row.high


def is_misfit(chi2: Floats, parameters: int) -> bool:
    """Return whether the bins' χ², NaN where left out, show that no point describes the data."""
    ndf = np.isfinite(chi2).sum() - parameters
    return bool(np.nansum(chi2) > 2 * ndf + 20)


def fit(prediction: Prediction, data: Data) -> Minimum:
    """Fit a prediction's free parameters, starting from its baseline."""
    free, events = prediction.free, prediction.effective_events
    limits = np.array([limits_of(key) for key in free]).T

    def point_at(values: Floats) -> dict[str, float]:
        inside = np.clip(values, *limits).tolist()
        return {**prediction.baseline, **dict(zip(free, inside, strict=True))}

    def bins_at(values: Floats) -> Bins:
        return prediction(point_at(values))

    origin = np.clip([prediction.baseline[key] for key in free], *limits)
    start = bins_at(origin)
    rough = Cost(data, events, start, start)
    plain, _ = _minimise(lambda x: rough(bins_at(x)), origin, _checked(rough, start, free), limits)

    near = bins_at(plain)
    cost = Cost(data, events, start, near)
    information, noise = _checked(cost, near, free), cost.noise_information(near)
    noise_slope = cost.noise_gradient(near)
    shares, axes = _axes(noise, information)
    # Along an axis that the noise drowns, the fit could slide anywhere. There it is put back.
    put_back = axes * np.where(shares > MOST_NOISE, shares, 0) @ axes.T

    def without_noise(values: Floats) -> tuple[float, Floats]:
        value, gradient = cost(bins_at(values))
        step, walked = values - plain, values - origin
        value += walked @ put_back @ walked / 2 - noise_slope @ step - step @ noise @ step / 2
        return value, gradient + put_back @ walked - noise_slope - noise @ step

    best, has_converged = _minimise(without_noise, plain, information - noise + put_back, limits)
    there = bins_at(best)
    hessian, noise_hessian = _hessians(cost, bins_at, best, there, limits)
    taken, left = _what_is_left(information, information - (hessian - noise))
    # How far a gradient moves the result: directly, and through the centre of the parabola.
    through_centre = (noise_hessian - noise) @ np.linalg.inv(left + noise)
    response = np.linalg.solve(left, np.eye(len(free)) + through_centre)
    gradient_noise = cost.gradient_noise()
    covariance = response @ gradient_noise @ response.T
    chi2 = (there.value - data.value) ** 2 / np.where(cost.used, cost.variance, np.nan)
    if is_misfit(chi2, len(free)):
        # Large residuals make the true Hessian noisy, so its errors may be small by chance.
        # Those of the Hessian without the residuals are then a floor, in every direction.
        response = np.linalg.inv(_what_is_left(information, noise)[1])
        ratios, axes = _axes(response @ gradient_noise @ response.T, covariance)
        covariance = axes * np.maximum(ratios, 1) @ axes.T
    return Minimum(
        point=point_at(best),
        plain_point=point_at(plain),
        has_converged=has_converged,
        covariance=covariance,
        prediction=there.value,
        chi2=chi2,
        noise_share=float(max(shares.max(), taken.max())),
    )


def _checked(cost: Cost, bins: Bins, free: list[str]) -> Floats:
    """Return the information, and refuse parameters that the histograms cannot determine."""
    if cost.used.sum() < len(free):
        raise TooFewBins(
            f"Only {cost.used.sum()} bins have data and {FEWEST_ENTRIES} events, too few for "
            f"{len(free)} parameters. Raise --events, or add histograms."
        )
    information = cost.information(bins)
    scale = np.sqrt(np.diag(information))
    if scale.min() < 1e-6:
        key = free[scale.argmin()]
        raise InputError(
            f"--free: {key} changes none of these histograms with this card. Leave it out."
        )
    if np.linalg.cond(information / np.outer(scale, scale)) > 1e10:
        raise InputError(
            f"--histograms: these histograms cannot tell {', '.join(free)} apart. Add histograms, "
            "or free fewer parameters."
        )
    return information


def _axes(part: Floats, whole: Floats) -> tuple[Floats, Floats]:
    """Return shares s and axes A, with whole = A Aᵀ and part = A diag(s) Aᵀ."""
    shares, directions = linalg.eigh(part, whole)
    return shares, whole @ directions


def _what_is_left(information: Floats, loss: Floats) -> tuple[Floats, Floats]:
    """Return the shares that a loss takes, and what it leaves if it takes at most `MOST_NOISE`."""
    shares, axes = _axes(loss, information)
    return shares, axes * (1 - np.minimum(shares, MOST_NOISE)) @ axes.T


def _minimise(
    cost: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    information: Floats,
    limits: Floats,
) -> tuple[Floats, bool]:
    """Return the minimum of a function that gives its gradient too, and whether it was reached."""
    # In these steps the information is 1, so the narrow valley between a and b takes few passes.
    steps = np.linalg.inv(np.linalg.cholesky(information)).T

    def of_steps(taken: Floats) -> tuple[float, Floats]:
        value, gradient = cost(start + steps @ taken)
        return value, gradient @ steps

    inside = optimize.LinearConstraint(steps, *(limits - start))
    found = optimize.minimize(
        of_steps, 0 * start, jac=True, method="SLSQP", constraints=inside, tol=1e-4
    )
    return np.clip(start + steps @ found.x, *limits), bool(found.success)


def _hessians(
    cost: Cost, bins_at: Callable[[Floats], Bins], values: Floats, bins: Bins, limits: Floats
) -> Floats:
    """Return the true Hessians of the plain cost and of its noise, from their gradients."""
    sizes = np.minimum(0.05 / np.sqrt(np.diag(cost.information(bins))), 1e-3)
    sizes *= np.sign(limits.mean(axis=0) - values + 1e-9)
    moved = [bins, *(bins_at(values + step) for step in np.diag(sizes))]
    gradients = np.array([[cost(each)[1], cost.noise_gradient(each)] for each in moved])
    slopes = ((gradients[1:] - gradients[0]) / sizes[:, None, None]).swapaxes(0, 1)
    return (slopes + slopes.swapaxes(1, 2)) / 2
