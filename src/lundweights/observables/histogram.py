"""Bins as a histogram of the package `hist`."""

from collections.abc import Sequence
from typing import Any

import hist
import numpy as np

from lundweights.errors import InputError
from lundweights.observables.binning import Edges, axes_of
from lundweights.support.arrays import Floats


def as_hist(
    edges: Edges, values: Floats, errors: Floats | float, variations: Sequence[str] = ()
) -> hist.Hist:
    """Return a histogram. With `variations`, those are its first axis."""
    if edges is None:
        raise InputError("to_hist: a mean has no bins. Give `bins` to get a histogram.")
    axes: list[Any] = [hist.axis.StrCategory(list(variations), name="variation")] * bool(variations)
    axes += [
        hist.axis.Variable(each, name=name)
        for each, name in zip(axes_of(edges), "xyz", strict=False)
    ]
    made = hist.Hist(*axes, storage=hist.storage.Weight())
    made[...] = np.stack(np.broadcast_arrays(values, np.square(errors)), axis=-1)
    return made
