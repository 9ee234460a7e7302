"""The cost of a fit: least squares, without the part that the sample's own noise adds.

Reweighting adds noise that grows with the distance from the baseline. Left in the χ², it
pulls the fit towards the baseline and makes the errors too small. So its jackknife estimate
is subtracted, to second order: far away the plain χ² then still rises, where the full
estimate would rest on single events and dig false minima.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from lundweights.errors import InputError
from lundweights.tuning.data import Data
from lundweights.tuning.prediction import Evaluation, Statistics

Floats = NDArray[np.float64]
# Where noise is more than this share of the curvature, what remains is too uncertain to use.
MOST_NOISE = 0.75


def residual_covariance(data: Data, statistics: Statistics) -> Floats:
    """Return the covariance of data minus prediction."""
    if data.events is not None:
        return statistics.sample + statistics.one_event / data.events
    # A measurement gives only errors per bin. They get the correlations of whole events.
    spread = np.sqrt(np.maximum(np.diag(statistics.one_event), 1e-300))
    scale = np.nan_to_num(data.error) / spread
    return statistics.sample + statistics.one_event * np.outer(scale, scale)


@dataclass
class Curvature:
    """Half the Hessian of the χ², less `noise`, plus a `ridge` for its weakest directions."""

    matrix: Floats
    noise: Floats
    ridge: Floats
    noise_share: float


class Cost:
    """The residuals of the usable bins, each over its own error."""

    def __init__(self, data: Data, covariance: Floats, usable: NDArray[np.bool_]) -> None:
        self._data = np.nan_to_num(data.value)
        self.used = usable & (np.diag(covariance) > 0)
        errors = np.sqrt(np.diag(covariance)[self.used])
        self._projection = np.eye(len(usable))[self.used] / errors[:, None]

    def __call__(self, at: Evaluation) -> tuple[float, Floats]:
        """Return the plain χ² and its gradient."""
        residual = self._projection @ (at.value - self._data)
        return float(residual @ residual), 2 * residual @ self._projection @ at.slopes

    def noise_gradient(self, at: Evaluation) -> Floats:
        """Return the gradient of what the sample's noise adds to the χ² on average."""
        noise = at.value_noise @ self._projection.T @ self._projection
        return 2 * np.einsum("kb,kbp->p", noise, at.slope_noise)

    def curvature(self, at: Evaluation, free: Sequence[str], most_noise: float) -> Curvature:
        """Return the curvature, of which noise takes away at most the share `most_noise`.

        Parameters that the histograms cannot determine are refused.
        """
        slopes = self._projection @ at.slopes
        plain = slopes.T @ slopes
        for key, value in zip(free, np.diag(plain), strict=True):
            if value < 1e-12:
                raise InputError(
                    f"--free: {key} changes none of these histograms with this card. Leave it out."
                )
        scale = np.sqrt(np.diag(plain))
        if np.linalg.cond(plain / np.outer(scale, scale)) > 1e10:
            raise InputError(
                f"--histograms: they cannot tell {', '.join(free)} apart. Add histograms, or free "
                "fewer parameters."
            )
        slope_noise = self._projection @ at.slope_noise
        noise = np.einsum("kbp,kbq->pq", slope_noise, slope_noise)
        shares, directions = eigh(noise, plain)
        duals = plain @ directions
        ridge = duals * np.maximum(shares - most_noise, 0) @ duals.T
        return Curvature(plain - noise + ridge, noise, ridge, float(shares.max()))

    def propagate(self, at: Evaluation, curvature: Curvature, covariance: Floats) -> Floats:
        """Carry the residuals' full covariance V to the parameters: H^-1 J' W V W J H^-1."""
        pull = (self._projection @ at.slopes).T @ self._projection
        response = np.linalg.solve(curvature.matrix, pull)
        result = response @ covariance @ response.T
        return (result + result.T) / 2
