"""The errors of a fit to data that the model cannot describe, as Pythia cannot ALEPH's."""

import numpy as np
from scipy import stats

from lundweights.tuning.cost import MOST_NOISE, Cost
from lundweights.tuning.data import Data
from lundweights.tuning.prediction import Evaluation

BINS, GROUPS, FITS = 100, 200, 200


def pulls(misfit):
    """Fit a slope that is known to 20% a bin. Return the pulls, and those for exact slopes."""
    random, found = np.random.default_rng(1), []
    for _ in range(FITS):
        value = misfit * (-1) ** np.arange(BINS) + random.normal(size=BINS)
        data = Data(value, np.ones(BINS), np.ones(BINS), np.full(BINS, np.nan))
        noise = 0.2 * random.normal(size=(GROUPS, BINS, 1)) / GROUPS**0.5
        at = Evaluation(np.zeros(BINS), 1 + noise.sum(axis=0), np.zeros((GROUPS, BINS)), noise)
        cost = Cost(data, np.eye(BINS), np.ones(BINS, bool))
        curvature = cost.curvature(at, ["aLund"], MOST_NOISE)
        best = -cost(at)[1][0] / curvature.matrix[0, 0] / 2
        errors = [
            cost.propagate(each, curvature, np.eye(BINS))[0, 0] ** 0.5
            for each in (at, at._replace(slope_noise=0 * noise))
        ]
        found.append(best / np.array(errors))
    return np.transpose(found)


def has_width_one(values):
    """Two-sided, with a false-alarm rate of 2e-4."""
    return 1e-4 < stats.chi2.sf(values @ values, len(values)) < 1 - 1e-4


def test_noisy_slopes_times_a_misfit_enter_the_errors():
    with_noise, without = pulls(misfit=10)
    assert has_width_one(with_noise) and not has_width_one(without)


def test_without_a_misfit_they_are_not_counted_twice():
    with_noise, without = pulls(misfit=0)
    assert has_width_one(with_noise) and np.allclose(with_noise, without, rtol=0.01)
