"""Taking out of a shift the noise that the partons cause.

For given partons, a weight has the same mean as the nominal one. So whatever is predicted from
the partons alone has no shift, and what a weight makes of it is pure noise, which is subtracted.
A *unit* is an event, or a jet of partons. The units are split into a few parts, called *folds*, and
each fold's prediction is fitted to the other folds. It then does not depend on that fold's own
random choices, and adds no bias however poor the fit.
"""

from collections.abc import Callable, Collection
from functools import cache

import numpy as np
from scipy.special import ndtri

from lundweights.formats.yoda.blocks import NoisyValues
from lundweights.observables.observable import Observable
from lundweights.observables.predicting import Predictor, Units, cells_of
from lundweights.support.arrays import Floats, Integers, Mask
from lundweights.support.kernels import kernel

# Gives the bins of an observable with the weight in some column.
Estimator = Callable[[int], NoisyValues]
# A fit needs so many events.
FEWEST_EVENTS = 100
# More folds leave more units for each fit, and fewer take less time.
_FOLDS, _FEW_FOLDS, _MANY_UNITS = 5, 2, 8000
_CELLS_AT_ONCE, _UNITS_AT_ONCE = 2**22, 2000
# How often sound controls are taken for ones that depend on the hadrons.
_FALSE_ALARMS = 0.001


def folds_of(blocks: Integers, fitted_units: int) -> list[Mask]:
    """Return the units in each fold, given their blocks, where so many serve for the fits."""
    count = _FEW_FOLDS if fitted_units >= _MANY_UNITS else _FOLDS
    return [blocks % count == fold for fold in range(count)]


class Control:
    """The sums of an observable's predicted cells, for so many weights.

    The predictions are fitted to the units of `fitted`, which may then be added like any others.
    """

    def __init__(self, observable: Observable, fitted: Units, weights: int) -> None:
        self._observable, fills, dealing = observable, observable.fills, observable.dealing
        self._fitted_units = len(fitted.rows)
        folds = folds_of(dealing(fitted.rows), self._fitted_units)
        self._predictors = [Predictor(fills, fitted.chosen(~fold)) for fold in folds]
        self._cells = fills.binning.size * fills.amounts.shape[1]
        self._sums = np.zeros((dealing.blocks, self._cells, weights))
        # For each cell, the sums of the squares and the fourth powers of what is not predicted.
        self._left = np.zeros((2, self._cells))

    def add(self, units: Units, weights: Floats) -> None:
        """Add some units, with an array of shape (units, weights)."""
        blocks, weights = self._observable.dealing(units.rows), np.ascontiguousarray(weights)
        cells = cells_of(self._observable.fills, units)
        actual = cells.indptr.astype(np.int64), cells.indices.astype(np.int64), cells.data
        at_once = max(min(_CELLS_AT_ONCE // self._cells, _UNITS_AT_ONCE), 1)
        for fold, predictor in zip(
            folds_of(blocks, self._fitted_units), self._predictors, strict=True
        ):
            own = np.flatnonzero(fold)
            for some in np.split(own, range(at_once, len(own), at_once)):
                predicted = predictor(units.features.take(some, axis=0))
                _add_predicted(some, blocks, predicted, weights, self._sums)
                _add_left(some, predicted, *actual, units.generator, self._left)

    def estimator(self, series: Collection[int]) -> Estimator:
        """Return the estimator without the predicted noise. `series` are those columns' places.

        Scaling a weight to its known sum helps where its largest values are missing. A series
        lacks none, and would only take on the noise of that sum.
        """
        sampled = self._observable.sampled_less
        return cache(lambda weight: sampled(self._sums, weight, weight not in series))

    def effective_events(self) -> Floats:
        """Return on how many units the noise that is left rests, in each bin.

        The 2 makes this about the same as `Observable.effective_events` of a Gaussian's mean.
        """
        squares, fourth_powers = self._left[:, :: self._observable.fills.amounts.shape[1]]
        zeros = np.zeros(len(squares))
        return 2 * np.divide(squares**2, fourth_powers, out=zeros, where=fourth_powers > 0)


def mixed(old: Estimator, new: Estimator, takes_new: Mask, shares: Floats | None) -> Estimator:
    """Return the estimator that is the new one in some bins, and the old one in the others.

    With `shares`, the bins still have the new one's sum: what the others would have gained is
    shared out among those that take it.
    """
    spread = np.zeros(len(takes_new))
    if shares is not None and (shares * takes_new).any():
        spread = shares * takes_new / (shares @ takes_new)

    def passed_on(change: Floats) -> Floats:
        return change * takes_new + (change @ ~takes_new)[..., None] * spread

    @cache
    def estimator(weight: int) -> NoisyValues:
        return old(weight).minus(NoisyValues(*map(passed_on, old(weight).minus(new(weight)))))

    return estimator


def disagree(one: NoisyValues, other: NoisyValues, bins: Mask) -> bool:
    """Return whether two estimates of a shift differ by more than noise in any of some bins."""
    difference = one.minus(other)
    allowed = -ndtri(_FALSE_ALARMS / (2 * max(bins.sum(), 1))) * difference.error
    return bool((np.abs(difference.value) > allowed + 0.01 * one.error)[bins].any())


@kernel
def _add_predicted(
    units: Integers, blocks: Integers, predicted: Floats, weights: Floats, sums: Floats
) -> None:
    for i, unit in enumerate(units):
        own, block = weights[unit], sums[blocks[unit]]
        for cell in range(predicted.shape[1]):
            amount = predicted[i, cell]
            for k in range(len(own)):
                block[cell, k] += amount * own[k]


@kernel
def _add_left(
    units: Integers,
    predicted: Floats,
    offsets: Integers,
    cells: Integers,
    amounts: Floats,
    generator: Floats,
    left: Floats,
) -> None:
    """The true amounts are a sparse matrix by rows. This overwrites the prediction."""
    for i, unit in enumerate(units):
        for place in range(offsets[unit], offsets[unit + 1]):
            predicted[i, cells[place]] -= amounts[place]
        for cell in range(predicted.shape[1]):
            square = (generator[unit] * predicted[i, cell]) ** 2
            left[0, cell] += square
            left[1, cell] += square * square
