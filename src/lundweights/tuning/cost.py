"""The cost of a fit: χ² = Σ W r², where r is a bin's prediction minus its data.

W is the square of the user's weight over the variance of r. Inverting the covariance of
correlated, partly redundant histograms would amplify every flaw of the model, so the correlations
enter only in `gradient_noise`. Gradients and Hessians are those of χ²/2. J is the bins' slopes,
and JᵀWJ is called the information.
"""

import numpy as np

from lundweights.support.arrays import Floats
from lundweights.tuning.data import Data
from lundweights.tuning.prediction import Bins

# Bins with fewer entries, in the sample or in a run taken as data, are not Gaussian.
FEWEST_ENTRIES = 25


def _ratio(above: Floats, below: Floats) -> Floats:
    return above / np.where(below != 0, below, np.inf)


class Cost:
    """The χ² with the variances of one point, `here`. `start` has the bins at the baseline.

    Attributes
    ----------
    used, variance
        Whether each bin is fitted, and the variance of its r.
    """

    def __init__(self, data: Data, effective_events: Floats, start: Bins, here: Bins) -> None:
        self._data, self._here = np.nan_to_num(data.value), here
        is_run = np.isfinite(data.events)
        # Data scatter like the events at the baseline, with their correlations. A measurement
        # gives the size of that scatter, and for a run it follows from its events.
        growth = np.abs(_ratio(here.value, start.value))
        stated = _ratio(np.nan_to_num(data.error) ** 2, start.variance)
        size = np.where(is_run, growth * effective_events / data.events, stated)
        self._data_noise = start.value_noise * np.sqrt(size)
        of_data = start.variance * size
        # A bin that came out high has too large a variance, which would bias the fit. The best
        # mean of data and prediction is independent of r, so the variance is scaled to that.
        mean = _ratio(here.value * of_data + self._data * here.variance, of_data + here.variance)
        refill = np.clip(_ratio(mean, here.value), 0.5, 2.0)
        self._variance_of_group = refill * (here.value_noise**2 + is_run * self._data_noise**2)
        self.variance = self._variance_of_group.sum(axis=0) + ~is_run * of_data
        entries = refill * _ratio(start.value**2, start.variance)
        entries *= np.fmin(data.events / effective_events, 1.0)
        self.used = np.isfinite(data.value) & (entries >= FEWEST_ENTRIES)
        self._squares = self.used * data.weight**2
        self._weight = _ratio(self._squares, self.variance)

    def __call__(self, bins: Bins) -> tuple[float, Floats]:
        """Return χ²/2 and its gradient."""
        residual = bins.value - self._data
        return float(self._weight @ residual**2) / 2, (self._weight * residual) @ bins.slopes

    def information(self, bins: Bins) -> Floats:
        """Return JᵀWJ, which is the Hessian without the residuals' term."""
        return bins.slopes.T * self._weight @ bins.slopes

    def noise_gradient(self, bins: Bins) -> Floats:
        """Return what the sample's noise adds to the gradient, on average."""
        return np.einsum("kb,kbp->p", self._weight * bins.value_noise, bins.slope_noise)

    def noise_information(self, bins: Bins) -> Floats:
        """Return what the sample's noise adds to the `information`, on average."""
        weighted = self._weight[:, None] * bins.slope_noise
        return np.einsum("kbp,kbq->pq", weighted, bins.slope_noise)

    def gradient_noise(self) -> Floats:
        """Return the gradient's covariance `here`: JᵀW V W J, for the covariance V of r."""
        here, residual = self._here, self._here.value - self._data
        # A group's noise meets the J and W of the other groups, or it would count itself twice.
        weight = _ratio(self._squares, self.variance - self._variance_of_group)
        levers = weight[:, :, None] * (here.slopes - here.slope_noise)
        of_sample = np.einsum("kbp,kb->kp", levers, here.value_noise)
        of_data = np.einsum("kbp,kb->kp", levers, self._data_noise)
        # Noise in J and W also meets the residuals that no point removes. As far as those are of
        # the size of their errors, the two terms above have counted that.
        of_misfit = np.einsum("kbp,b->kp", levers - levers.mean(axis=0), residual)
        misfit_share = 1 - self._squares.sum() / max(2 * self(here)[0], self._squares.sum())
        rows = np.vstack([of_sample, of_data, np.sqrt(misfit_share) * of_misfit])
        return rows.T @ rows
