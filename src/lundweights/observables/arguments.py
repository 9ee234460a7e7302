"""The arrays that an analyst hands to a `Sample`, turned into what the package works with."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lundweights.errors import InputError
from lundweights.events.jets import Cone
from lundweights.observables.binning import Binning, has_several_axes
from lundweights.observables.entries import as_array, columns_of, entries_of, with_mask
from lundweights.observables.fills import Fills
from lundweights.samples.matching.locating import Locator
from lundweights.samples.stored_jets import checked_cone
from lundweights.support.arrays import Floats, Integers

_MOST_CONTROLS = 200


class Question(NamedTuple):
    """An observable whose arguments have been checked.

    Attributes
    ----------
    axes, cone
        For jets with weights of their own: rows of their rapidities and azimuths, and their cone.
    has_controls, controls
        Whether the partons' noise is to be removed, and the analyst's further columns for that.
    """

    fills: Fills
    axes: Floats | None
    cone: Cone | None
    has_controls: bool
    controls: Floats | None


@dataclass
class Asked:
    """An observable, as the methods of a `Sample` take it. A ratio has a `fraction`."""

    values: Any
    index: Any
    bins: Any
    weights: Any
    controls: Any
    rapidity: Any
    phi: Any
    radius: float
    reach: float
    fraction: tuple[Any, Any] | None = None

    def checked(self, events: int) -> Question:
        """Return the question, for a sample of so many events."""
        if (self.rapidity is None) != (self.phi is None):
            raise InputError("Sample: `rapidity` and `phi` go together. Give both.")
        is_of_jets = self.rapidity is not None
        cone = checked_cone(self.radius, self.reach, "Sample") if is_of_jets else None
        binned = self._binned(events)
        given = binned | {"weights": 1.0 if self.weights is None else self.weights}
        given |= zip(("numerator", "denominator"), self.fraction or (), strict=False)
        given |= {"rapidity": self.rapidity, "phi": self.phi} if is_of_jets else {}
        rows, flat = entries_of(given, self.index, events)
        values, binning = (
            np.array([flat[name] for name in binned]).reshape(-1, len(rows)),
            Binning(),
        )
        if self.bins is not None:
            binning = Binning.of(self.bins, values, columns_of(next(iter(binned.values()))))
        if self.fraction is not None:
            above, below = flat["numerator"], flat["denominator"]
            fills = Fills.of_ratio(rows, above, below, values, binning, flat["weights"])
        elif self.bins is None:
            fills = Fills.of_mean(rows, values[0], flat["weights"])
        else:
            fills = Fills.of_histogram(rows, values, binning, flat["weights"])
        if not binning.axes and not fills.amounts[:, 1].sum():
            what = "weights" if self.fraction is None else "denominators"
            raise InputError(f"Sample: the {what} add up to 0, so there is nothing to divide by.")
        axes = np.array([flat["rapidity"], flat["phi"]]) if is_of_jets else None
        is_switch = isinstance(self.controls, bool | np.bool_) or self.controls is None
        controls = None if is_switch else _control_columns(self.controls, events)
        return Question(fills, axes, cone, not is_switch or self.controls in (None, True), controls)

    def _binned(self, events: int) -> dict[str, Any]:
        """Return the values along each axis, by what messages call them."""
        name = "values" if self.fraction is None else "by"
        if self.fraction is not None and (self.values is None) != (self.bins is None):
            raise InputError("Sample: `by` and `bins` go together. Give both, or neither.")
        if self.fraction is not None and self.values is None:
            return {}
        if not self._has_several_axes(events):
            return {name: as_array(self.values, name)}
        if self.bins is None:
            raise InputError("Sample: values in several dimensions need `bins`, one for each.")
        return {f"{name}[{i}]": as_array(each, name) for i, each in enumerate(self.values)}

    def _has_several_axes(self, events: int) -> bool:
        """A tuple of arrays has one for each axis, unless it has one for each event."""
        values = self.values
        if not isinstance(values, tuple | list) or not 2 <= len(values) <= 3:
            return False
        if not all(np.iterable(each) or hasattr(each, "compute") for each in values):
            return False
        rows = events if self.index is None else len(as_array(self.index, "index"))
        return len(values) != rows or has_several_axes(self.bins)


def _control_columns(given: Any, events: int) -> Floats:
    """Return the analyst's controls as an array of shape (events, columns)."""
    table: Any
    try:
        if isinstance(given, dict | tuple | list) and len(given) != events:
            parts = given.values() if isinstance(given, dict) else given
            table = np.ma.column_stack([with_mask(as_array(each, "controls")) for each in parts])
        else:
            table = with_mask(as_array(given, "controls"))
        if table.dtype.names:
            table = np.ma.column_stack([table[name] for name in table.dtype.names])
        table = np.ma.filled(table.astype(float), np.nan)
    except (TypeError, ValueError):
        table = np.zeros((0, 0, 0))
    if table.ndim > 2 or len(table) != events or not 0 < table.size <= _MOST_CONTROLS * events:
        raise InputError(
            f"Sample: `controls` must be False, or have a row of up to {_MOST_CONTROLS} numbers "
            f"for each of the sample's {events} events, whether you selected it or not."
        )
    table = table.reshape(events, -1)
    if not np.isfinite(table).all():
        row = np.argmin(np.isfinite(table).all(axis=1))
        raise InputError(
            f"Sample: `controls` has no finite number in row {row}. Every event needs one, so "
            "give 0 where a quantity does not exist."
        )
    return table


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
