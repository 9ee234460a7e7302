"""The shift of a user's own mean or histogram, with its error from whole events and its verdict."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import chdtrc

from lundweights.arrays import Floats, Integers
from lundweights.errors import InputError
from lundweights.formats.blocks import Sampled
from lundweights.validation.shifts import curvature
from lundweights.weights.curvature import Miss
from lundweights.weights.judging import MOST_CURVATURE, OK, TOO_FEW
from lundweights.weights.measuring import Measured, scope_of
from lundweights.weights.tally import sums_of

# Events go to so many blocks in turn. Their scatter gives an error to 4%.
_BLOCKS = 400
_OBSERVABLE = "this observable"
# Three standard errors.
_SIGNIFICANT = 0.003


class Entries(NamedTuple):
    """Values, each with the row of its event, in the order of the rows.

    Those of jets also have `axes`: a row with their rapidities, and one with their azimuths.
    """

    rows: Integers
    values: Floats
    axes: Floats | None = None

    @classmethod
    def of(cls, values: Any, index: Any, events: int, axes: Sequence[Any] = ()) -> Self:
        """Check the arguments of `Sample.shift`, for a sample of so many events."""
        rows = np.arange(events) if index is None else row_numbers(index, events)
        if len(values) != len(rows):
            remedy = "Give `index`, the row of each." if index is None else "Give one for each."
            kind = "events" if index is None else "rows in `index`"
            raise InputError(
                f"Sample: there are {len(values)} values for {len(rows)} {kind}. {remedy}"
            )
        rows, values, *axes = flattened(rows, values, *axes)
        if not len(values):
            raise InputError("Sample: there are no values. Loosen the selection.")
        order = np.argsort(rows, kind="stable") if (np.diff(rows) < 0).any() else slice(None)
        return cls(rows[order], values[order], np.array(axes)[:, order] if axes else None)


def row_numbers(index: Any, events: int, name: str = "index") -> Integers:
    """Check the user's argument of this name, which holds rows of a sample of so many events."""
    try:
        rows = np.asarray(index)
    except ValueError:
        rows = np.zeros((0, 0))
    if rows.ndim != 1 or (len(rows) and rows.dtype.kind not in "iu"):
        raise InputError(f"Sample: `{name}` must be a flat array of rows, as `locate` gives them.")
    if len(outside := rows[(rows < 0) | (rows >= events)]):
        raise InputError(
            f"Sample: `{name}` has the row {outside[0]}, and the rows are 0 to {events - 1}."
        )
    return rows.astype(np.int64)


def flattened(rows: Integers, *arrays: Any) -> list[NDArray[Any]]:
    """Return a row for each number of some arrays, and those as flat arrays of one length.

    The arrays may have lists, such as an event's jets. What is None in any is left out.
    """
    is_flat = all(type(each) is np.ndarray and each.shape == rows.shape for each in arrays)
    rows, *flat = (rows, *arrays) if is_flat else _without_lists(rows, arrays)
    try:
        flat = [np.asarray(each, float) for each in flat]
    except (TypeError, ValueError):
        raise InputError("Sample: the values must be numbers.") from None
    for each in flat:
        if not np.isfinite(each).all():
            wrong = np.argmin(np.isfinite(each))
            raise InputError(
                f"Sample: a value of row {rows[wrong]} is {each[wrong]}. Leave it out."
            )
    return [rows, *flat]


def _without_lists(rows: Integers, arrays: Sequence[Any]) -> list[Any]:
    import awkward as ak

    nested = [ak.from_regular(ak.Array(each), axis=None) for each in arrays]
    for fields in filter(None, (each.fields for each in nested)):
        raise InputError(f"Sample: the values are records. Pick one field, such as {fields[0]}.")
    try:
        alike = ak.broadcast_arrays(rows, *nested)
    except ValueError:
        raise InputError(
            "Sample: the jets' arrays differ in their lengths. Select the same jets in each."
        ) from None
    return [ak.to_numpy(ak.flatten(each, axis=None)) for each in alike]


def bin_edges(bins: Any, values: Floats) -> Floats:
    """Return the edges that a number of bins, some edges or an axis of `hist` stands for."""
    try:
        edges = np.histogram_bin_edges(values, getattr(bins, "edges", bins)).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Sample: `bins` must be a number, or rising edges: {error}.") from None
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError("Sample: `bins` needs at least two edges, each above the last.")
    return edges


class Observable:
    """The mean of some entries, or with `edges` their histogram, for several weights.

    The first weight is the nominal one. Add all events of the sample in order, or else all jets.
    """

    def __init__(self, entries: Entries, edges: Floats | None, events: int, weights: int) -> None:
        self._entries, self.edges, self._done = entries, edges, 0
        self._blocks = min(events, _BLOCKS)
        # For a mean, the two cells have the sums of w times the value, and of w.
        self._cells = 2 if edges is None else len(edges) - 1
        self._sums = np.zeros((self._blocks * self._cells, weights))
        self._totals = np.zeros((self._blocks, weights))
        # Of the events that have entries: how many, and their sums as a tally has them.
        self._selected, self._selected_sums = 0, sums_of(np.zeros((0, weights)), np.zeros(0))

    def add(self, weights: Floats, generator: Floats) -> None:
        """Add the next events, with an array of shape (events, weights)."""
        first, count = self._done, len(weights)
        own = slice(*self._entries.rows.searchsorted([first, first + count]))
        owners = self._entries.rows[own] - first
        self._add(first + np.arange(count), weights, generator, owners, self._entries.values[own])
        self._done += count

    def add_jets(self, places: Integers, weights: Floats, generator: Floats) -> None:
        """Add some of the entries, each with a row of weights of its own."""
        rows, values = self._entries.rows[places], self._entries.values[places]
        self._add(rows, weights, generator, np.arange(len(places)), values)

    def _add(
        self,
        rows: Integers,
        weights: Floats,
        generator: Floats,
        owners: Integers,
        values: Floats,
    ) -> None:
        """Add events or jets, in the sample's `rows`. Each value has one of them for its owner."""
        blocks = rows % self._blocks
        owners, cells, amounts = self._fills(owners, values)
        place, shape = blocks[owners] * self._cells + cells, (len(self._sums), len(rows))
        self._sums += sparse.csr_array((amounts, (place, owners)), shape) @ weights
        np.add.at(self._totals, blocks, weights)
        selected = np.unique(owners)
        self._selected += len(selected)
        self._selected_sums += sums_of(weights[selected], generator[selected])

    def _fills(self, rows: Integers, values: Floats) -> tuple[NDArray[Any], ...]:
        """Return the owner, the cell and the amount of each fill."""
        if self.edges is None:
            ones = np.ones(len(rows), np.int64)
            return np.tile(rows, 2), np.append(0 * ones, ones), np.append(values, ones)
        inside = (values >= self.edges[0]) & (values <= self.edges[-1])
        # As in numpy, the last bin has its upper edge too.
        cells = self.edges[:-1].searchsorted(values[inside], "right") - 1
        return rows[inside], cells, np.ones(len(cells))

    def sampled(self, weight: int, keeps_sum: bool = True) -> Sampled:
        """Return the mean, or the sums of a weight in the bins.

        With `keeps_sum`, those are scaled so that the weight's sum over all events is the nominal
        one: fragmentation changes no cross-section, so the difference is noise. Of jets, that sum
        is over all the entries.
        """
        sums = self._sums[:, weight].reshape(self._blocks, self._cells)
        if self.edges is None:
            return Sampled.of_ratio(sums[:, :1], sums[:, 1:])
        shares = Sampled.of_ratio(sums, self._totals[:, [weight if keeps_sum else 0]])
        total = self._totals[:, 0].sum()
        return Sampled(shares.value * total, shares.noise * total)

    def judged(
        self,
        measured: Measured,
        weight: int,
        further: Sequence[int],
        keeps_sum: bool,
        wide: int | None = None,
    ) -> Measured:
        """Return a weight's figures for this observable.

        `further` are its higher orders, and for jets `wide` is the same weight at a wider reach.
        """
        scope = replace(scope_of(self._selected, self._selected_sums, weight), key=_OBSERVABLE)
        measured = replace(measured, selected=scope)
        nominal, kept, *higher = (self.sampled(i, keeps_sum) for i in (0, weight, *further))
        if wide is not None:
            share = _beyond_reach(nominal, kept, self.sampled(wide, keeps_sum))
            measured = replace(measured, beyond_reach=share)
        if measured.miss is None:
            return measured
        return replace(measured, miss=_miss_here(measured.miss, nominal, kept, higher))


def _beyond_reach(nominal: Sampled, near: Sampled, wide: Sampled) -> float:
    """Return what a wider reach adds to a shift, as a share of it, if that stands out of noise."""
    if not _is_significant(wide.minus(near)):
        return 0.0
    found = curvature(nominal, near, wide, np.ones(len(nominal.value))).curvature
    # It is None where the shift itself does not show, and so all that does is beyond the reach.
    return 1.0 if found is None else found


def _miss_here(general: Miss, nominal: Sampled, kept: Sampled, higher: Sequence[Sampled]) -> Miss:
    """Return what a series misses of one observable, from its higher orders on the same events.

    Where those are too noisy to tell, it is the `general` miss, from the model of a string.
    """
    width, limit = np.ones(len(nominal.value)), MOST_CURVATURE[OK]
    orders = [curvature(nominal, kept, each, width) for each in higher]
    following = orders[0]
    share, is_decided = following.curvature or 0.0, following.verdict != TOO_FEW
    if share > limit and (is_decided or _is_significant(higher[0].minus(kept))):
        return Miss(share, _OBSERVABLE, general.order)
    bounds = [each.high for each in orders if each.high is not None]
    if len(bounds) == len(orders) and max(bounds) <= limit:
        return Miss(share, _OBSERVABLE, general.order)
    return general


def _is_significant(values: Sampled) -> bool:
    known = values.error > 0
    return bool(
        chdtrc(known.sum(), np.sum((values.value[known] / values.error[known]) ** 2)) < _SIGNIFICANT
    )
