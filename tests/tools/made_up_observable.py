"""An `Observable` of given values and weights, for tests that need no stored sample."""

import numpy as np

from lundweights.observables.binning import Binning
from lundweights.observables.fills import Fills
from lundweights.observables.observable import Dealing, Observable


def filled(rows, values, edges, weights):
    """Return the mean or the histogram of some values. The first weight is the nominal one."""
    if edges is None:
        fills = Fills.of_mean(rows, values)
    else:
        fills = Fills.of_histogram(rows, values[None], Binning((edges,)))
    observable = Observable(fills, Dealing(len(weights)), weights.shape[1])
    observable.add(np.arange(len(weights)), weights, weights[:, 0])
    return observable
