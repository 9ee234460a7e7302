"""The shift of a user's own mean or histogram, with its error from whole events and its verdict."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import chdtrc

from lundweights.errors import InputError
from lundweights.formats.blocks import Sampled
from lundweights.validation.shifts import curvature
from lundweights.weights.curvature import Miss
from lundweights.weights.judging import MOST_CURVATURE, OK, TOO_FEW
from lundweights.weights.measuring import Measured, scope_of
from lundweights.weights.tally import sums_of

Floats = NDArray[np.float64]
# Events go to so many blocks in turn. Their scatter gives an error to 4%.
_BLOCKS = 400
_OBSERVABLE = "this observable"
# Three standard errors.
_SIGNIFICANT = 0.003


class Entries(NamedTuple):
    """Values, each with the row of its event, in the order of the rows."""

    rows: NDArray[np.int64]
    values: Floats

    @classmethod
    def of(cls, values: Any, index: Any, events: int) -> Self:
        """Check the arguments of `Sample.shift`, for a sample of so many events."""
        rows = np.arange(events) if index is None else _row_numbers(index, events)
        if len(values) != len(rows):
            remedy = "Give `index`, the row of each." if index is None else "Give one for each."
            kind = "events" if index is None else "rows in `index`"
            raise InputError(
                f"Sample: there are {len(values)} values for {len(rows)} {kind}. {remedy}"
            )
        if not (isinstance(values, np.ndarray) and values.ndim == 1) or np.ma.isMaskedArray(values):
            rows, values = _flattened(rows, values)
        try:
            values = np.asarray(values, float)
        except (TypeError, ValueError):
            raise InputError("Sample: the values must be numbers.") from None
        if not len(values):
            raise InputError("Sample: there are no values. Loosen the selection.")
        if not np.isfinite(values).all():
            wrong = np.argmin(np.isfinite(values))
            raise InputError(
                f"Sample: a value of row {rows[wrong]} is {values[wrong]}. Leave it out."
            )
        order = np.argsort(rows, kind="stable") if (np.diff(rows) < 0).any() else slice(None)
        return cls(rows[order], values[order])


def _row_numbers(index: Any, events: int) -> NDArray[np.int64]:
    try:
        rows = np.asarray(index)
    except ValueError:
        rows = np.zeros((0, 0))
    if rows.ndim != 1 or (len(rows) and rows.dtype.kind not in "iu"):
        raise InputError("Sample: `index` must be a flat array of rows, as `locate` gives them.")
    if len(outside := rows[(rows < 0) | (rows >= events)]):
        raise InputError(
            f"Sample: `index` has the row {outside[0]}, and the rows are 0 to {events - 1}."
        )
    return rows.astype(np.int64)


def _flattened(rows: NDArray[np.int64], values: Any) -> tuple[NDArray[np.int64], Any]:
    """Return a row for each of the values in lists, such as an event's jets. None is left out."""
    import awkward as ak

    nested = ak.from_regular(ak.Array(values), axis=None)
    if nested.fields:
        raise InputError(
            f"Sample: the values are records. Pick one field, such as {nested.fields[0]}."
        )
    each, nested = ak.broadcast_arrays(rows, nested)
    return ak.to_numpy(ak.flatten(each, axis=None)), ak.to_numpy(ak.flatten(nested, axis=None))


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

    The first weight is the nominal one. Add all events of the sample, in order.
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
        rows, cells, amounts = self._fills(self._entries.rows[own], self._entries.values[own])
        place = rows % self._blocks * self._cells + cells
        self._sums += (
            sparse.csr_array((amounts, (place, rows - first)), (len(self._sums), count)) @ weights
        )
        np.add.at(self._totals, (first + np.arange(count)) % self._blocks, weights)
        selected = np.unique(rows) - first
        self._selected += len(selected)
        self._selected_sums += sums_of(weights[selected], generator[selected])
        self._done += count

    def _fills(self, rows: NDArray[np.int64], values: Floats) -> tuple[NDArray[Any], ...]:
        """Return the row, the cell and the amount of each fill."""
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
        one: fragmentation changes no cross-section, so the difference is noise.
        """
        sums = self._sums[:, weight].reshape(self._blocks, self._cells)
        if self.edges is None:
            return Sampled.of_ratio(sums[:, :1], sums[:, 1:])
        shares = Sampled.of_ratio(sums, self._totals[:, [weight if keeps_sum else 0]])
        total = self._totals[:, 0].sum()
        return Sampled(shares.value * total, shares.noise * total)

    def judged(self, measured: Measured, weight: int, further: Sequence[int]) -> Measured:
        """Return a weight's figures for this observable. `further` are its higher orders."""
        scope = replace(scope_of(self._selected, self._selected_sums, weight), key=_OBSERVABLE)
        measured = replace(measured, selected=scope)
        if measured.miss is None:
            return measured
        nominal, kept, *higher = (
            self.sampled(i, not measured.is_selected) for i in (0, weight, *further)
        )
        return replace(measured, miss=_miss_here(measured.miss, nominal, kept, higher))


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
