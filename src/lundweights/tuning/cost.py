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


def residual_noise(data: Data, statistics: Statistics) -> Floats:
    """Return rows N such that N.T @ N is the covariance of data minus prediction."""
    # A measurement gives only errors per bin. They get the correlations of whole events.
    spread = np.sqrt(np.maximum(variances(statistics.one_event), 1e-300))
    scale = np.where(np.isnan(data.events), np.nan_to_num(data.error) / spread, data.events**-0.5)
    return np.vstack([statistics.sample, statistics.one_event * scale])


def variances(noise: Floats) -> Floats:
    """Return the diagonal of the covariance of some rows of noise."""
    return np.einsum("kb,kb->b", noise, noise)


@dataclass
class Curvature:
    """Half the Hessian of the χ², less `noise`, plus a `ridge` for its weakest directions."""

    matrix: Floats
    noise: Floats
    ridge: Floats
    noise_share: float


class Cost:
    """The residuals of the usable bins, each times its weight over its own error."""

    def __init__(self, data: Data, noise: Floats, usable: NDArray[np.bool_]) -> None:
        self._data, variance = np.nan_to_num(data.value), variances(noise)
        self.used = usable & (variance > 0)
        self._expected = float(np.sum(data.weight[self.used] ** 2))
        self._scale = data.weight / np.sqrt(np.where(self.used, variance, np.inf))

    def __call__(self, at: Evaluation) -> tuple[float, Floats]:
        """Return the plain χ² and its gradient."""
        residual = self._scale * (at.value - self._data)
        return float(residual @ residual), 2 * (residual * self._scale) @ at.slopes

    def noise_gradient(self, at: Evaluation) -> Floats:
        """Return the gradient of what the sample's noise adds to the χ² on average."""
        return 2 * np.einsum("kb,kbp->p", at.value_noise * self._scale**2, at.slope_noise)

    def curvature(self, at: Evaluation, free: Sequence[str], most_noise: float) -> Curvature:
        """Return the curvature, of which noise takes away at most the share `most_noise`.

        Parameters that the histograms cannot determine are refused.
        """
        slopes = self._scale[:, None] * at.slopes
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
        slope_noise = self._scale[:, None] * at.slope_noise
        noise = np.einsum("kbp,kbq->pq", slope_noise, slope_noise)
        shares, directions = eigh(noise, plain)
        duals = plain @ directions
        ridge = duals * np.maximum(shares - most_noise, 0) @ duals.T
        return Curvature(plain - noise + ridge, noise, ridge, float(shares.max()))

    def propagate(self, at: Evaluation, curvature: Curvature, noise: Floats) -> Floats:
        """Carry the residuals' full covariance V to the parameters: H^-1 J' W V W J H^-1."""
        moves = np.linalg.solve(curvature.matrix, at.slopes.T * self._scale**2) @ noise.T
        return moves @ moves.T + self._misfit_noise(at, curvature)

    def _misfit_noise(self, at: Evaluation, curvature: Curvature) -> Floats:
        """Return the covariance from noise in the slopes, times residuals that no point removes.

        For residuals of the size of their errors, the noisy slopes in `propagate` count it.
        """
        residual = self._scale * (at.value - self._data)
        misfit_share = 1 - self._expected / max(float(residual @ residual), self._expected)
        gradients = np.einsum("kbp,b->pk", at.slope_noise, residual * self._scale)
        moves = np.linalg.solve(curvature.matrix, gradients)
        return misfit_share * moves @ moves.T
