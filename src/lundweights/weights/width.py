"""The weight of the pT width: Gaussian draws in strings, and the trials of ministrings."""

from collections.abc import Sequence

import numpy as np

from lundweights.errors import InputError
from lundweights.events.batch import Breaks
from lundweights.support.arrays import Floats
from lundweights.weights.combinations import Combinations
from lundweights.weights.lund import Model

# Pythia's ministrings use at least this width, in GeV.
_NARROWEST_MINISTRING = 0.2


class WidthSums:
    """Linear combinations, the rows of `matrix`, of an event's log p at some widths.

    A draw with kappa has the weight rho exp(-kappa (rho - 1)), where rho = sigma_base^2 / sigma^2.
    A ministring's two hadrons keep a trial pT2 with the probability exp(-pT2 / (2 sigma^2)).
    """

    def __init__(self, model: Model, widths: Sequence[float], matrix: Combinations) -> None:
        base, sigma = model.parameters["ptSigma"], np.array(widths, float)
        if base == 0 or (sigma == 0).any():
            raise InputError(
                "No weight leads to or from StringPT:sigma = 0, where pT is not random. "
                "Use a positive width."
            )
        rho = (base / sigma) ** 2
        self._gaussian = (matrix @ np.column_stack([np.log(rho), 1 - rho])).T
        scales = 2 * np.maximum([base, *sigma], _NARROWEST_MINISTRING) ** 2
        self._scales, index = np.unique(scales, return_inverse=True)
        self._base = index[0]
        self._mixing = (matrix @ np.eye(len(self._scales))[index[1:]]).T

    def __call__(self, breaks: Breaks) -> Floats:
        """Return an array of shape (events, rows)."""
        sums = np.column_stack([breaks.pt_draws, breaks.pt_kappa]) @ self._gaussian
        trials = breaks.ministrings
        if trials is not None and len(trials.pT2):
            x = np.abs(trials.pT2.astype(np.float64))[:, None] / self._scales
            rejected = trials.pT2 < 0
            logs = -x
            logs[rejected] = np.log(-np.expm1(-x[rejected]))
            events = np.flatnonzero(np.diff(trials.offsets))
            each = np.add.reduceat(logs - logs[:, [self._base]], trials.offsets[events])
            sums[events] += each @ self._mixing
        return sums
