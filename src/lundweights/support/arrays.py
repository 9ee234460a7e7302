"""The types of arrays, for annotations. Docstrings give the shapes."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
# PDG codes, statuses and small counts, as Pythia and the files hold them.
Ints32 = NDArray[np.int32]
Mask = NDArray[np.bool_]
# Rows with named fields.
Records = NDArray[np.void]


def within(wanted: Integers | None, first: int, count: int) -> Integers:
    """Return those of some rising rows that lie in a stretch, counted from its start.

    None stands for all rows.
    """
    if wanted is None:
        return np.arange(count)
    return wanted[slice(*wanted.searchsorted([first, first + count]))] - first
