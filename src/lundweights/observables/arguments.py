"""The arrays that an analyst hands to a `Sample`, turned into what the package works with."""

from typing import Any, NamedTuple

import numpy as np

from lundweights.errors import InputError
from lundweights.events.jets import Cone
from lundweights.observables.entries import Entries, as_array, bin_edges, columns_of, with_mask
from lundweights.samples.matching.locating import Locator
from lundweights.samples.stored_jets import checked_cone
from lundweights.support.arrays import Floats, Integers


class Asked(NamedTuple):
    """An observable, as `Sample.shift` and `Sample.band` take it."""

    values: Any
    rows: Any
    bins: Any
    rapidity: Any
    phi: Any
    radius: float
    reach: float

    def checked(self, events: int) -> tuple[Entries, Floats | None, Cone | None]:
        """Return its entries, its edges if it has bins, and its cone if it has jets."""
        given = {"rapidity": self.rapidity, "phi": self.phi}
        axes = [as_array(each, name) for name, each in given.items() if each is not None]
        if len(axes) == 1:
            raise InputError("Sample: `rapidity` and `phi` go together. Give both.")
        cone = checked_cone(self.radius, self.reach, "Sample") if axes else None
        values = as_array(self.values, "values")
        entries = Entries.of(values, self.rows, events, axes)
        if self.bins is None:
            return entries, None, cone
        return entries, bin_edges(self.bins, entries.values, columns_of(values)), cone


def located(locator: Locator, *sums: Any) -> Integers:
    """Do what `Sample.locate` describes."""
    try:
        table = np.ma.stack([with_mask(as_array(each, "sums")) for each in sums], 1).astype(float)
    except (TypeError, ValueError):
        table = np.zeros(0)
    if table.ndim != 2:
        raise InputError("Sample: `locate` takes three flat arrays of one length.")
    given = np.flatnonzero(~np.ma.getmaskarray(table).any(axis=1))
    found = locator.rows(
        np.ma.getdata(table)[given], lambda index: f"Sample: the event at position {given[index]}"
    )
    if len(given) == len(table):
        return found
    rows = np.ma.masked_all(len(table), np.int64)
    rows[given] = found
    return rows
