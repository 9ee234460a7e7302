"""The sums behind a user's own histogram, mean or ratio, with errors from whole events."""

from functools import cached_property

import numpy as np

from lundweights.formats.yoda.blocks import NoisyValues
from lundweights.observables.fills import Fills
from lundweights.support.arrays import Floats, Integers, Mask
from lundweights.support.kernels import kernel
from lundweights.verdicts.measuring import Scope, scope_of
from lundweights.verdicts.tally import sums_of

# The events are dealt into so many blocks. Their scatter gives an error to 4%.
_BLOCKS = 400


class Dealing:
    """Deals the rows of a sample of so many events into `blocks`, the same way for every use."""

    def __init__(self, events: int) -> None:
        self.blocks = min(events, _BLOCKS)
        # Each round of dealing starts at a random block, so that no regular selection of events,
        # such as every 400th, ends up in a few blocks.
        rounds = -(-events // self.blocks)
        self._starts = np.random.default_rng(0).integers(self.blocks, size=rounds)

    def __call__(self, rows: Integers) -> Integers:
        """Return the block of each of some rows."""
        return (rows + self._starts[rows // self.blocks]) % self.blocks


class Observable:
    """The sums of some fills by block, for several weights, of which the first is the nominal one.

    Add all events of a stretch of the sample in order. Or count those, and add only the selected
    events or the jets. A *cell* is one column of the fills' amounts in one bin.
    """

    def __init__(self, fills: Fills, dealing: Dealing, weights: int) -> None:
        self.fills, self.dealing = fills, dealing
        bins, columns = fills.binning.size, fills.amounts.shape[1]
        self._sums = np.zeros((dealing.blocks, bins * columns, weights))
        self._totals = np.zeros((dealing.blocks, weights))
        # Of the events that have entries: how many, and their sums as a tally has them.
        self._selected, self._selected_sums = 0, sums_of(np.zeros((0, weights)), np.zeros(0))
        # For each bin, the sum over events of how much they count, and that of its square.
        self._moments = np.zeros((2, bins, weights))

    def add(self, rows: Integers, weights: Floats, generator: Floats) -> None:
        """Add the events of some consecutive rows, with an array of shape (events, weights)."""
        self.add_selected(rows, weights, generator)
        _add_totals(self.dealing(rows), np.ascontiguousarray(weights), self._totals)

    def add_selected(self, rows: Integers, weights: Floats, generator: Floats) -> None:
        """Add some of the events with entries, in rising rows, where the others are not weighed."""
        entries = np.arange(*self.fills.rows.searchsorted([rows[0], rows[-1] + 1]))
        self._add(entries, rows.searchsorted(self.fills.rows[entries]), weights, generator)

    def add_jets(self, entries: Integers, weights: Floats, generator: Floats) -> None:
        """Add some of the entries, each with a row of weights of its own."""
        self._add(entries, np.arange(len(entries)), weights, generator)

    def count_events(self, rows: Integers) -> None:
        """Take note of the events that jets or a selection come from. That is part of the error."""
        self._totals += np.bincount(self.dealing(rows), minlength=self.dealing.blocks)[:, None]

    def _add(self, entries: Integers, owners: Integers, weights: Floats, generator: Floats) -> None:
        """Each entry has the row of the `weights` that its owner gives."""
        fills, rows = self.fills, self.fills.rows[entries]
        bins, weights = fills.bins[entries], np.ascontiguousarray(weights)
        amounts = fills.amounts.take(entries, axis=0)
        _add_amounts(self.dealing(rows), bins, amounts, owners, weights, self._sums)
        _add_moments(rows, bins, fills.importance[entries], owners, weights, self._moments)
        is_selected = np.zeros(len(weights), bool)
        is_selected[owners[bins >= 0]] = True
        selected = slice(None) if is_selected.all() else is_selected
        self._selected += int(is_selected.sum())
        self._selected_sums += sums_of(weights[selected], np.ascontiguousarray(generator[selected]))

    def sampled(self, weight: int, keeps_sum: bool = True) -> NoisyValues:
        """Return the sums of a weight in the bins, or its ratios.

        With `keeps_sum`, the weight is scaled so that its sum over all events is the nominal
        one: fragmentation changes no cross-section, so the difference is noise. Jets have no such
        sum, as they are selected, and are never scaled.
        """
        return self._finished(self._shares(self._sums, weight, keeps_sum))

    def sampled_less(self, predicted: Floats, weight: int, keeps_sum: bool) -> NoisyValues:
        """Return the same, less the noise that a weight gives to a prediction of the cells.

        The prediction's sums have the shape (blocks, cells, weights). No weight moves their mean.
        """
        own, nominal = (self._shares(predicted, each, keeps_sum) for each in (weight, 0))
        return self._finished(self._shares(self._sums, weight, keeps_sum).minus(own.minus(nominal)))

    def _shares(self, sums: Floats, weight: int, keeps_sum: bool) -> NoisyValues:
        return NoisyValues.of_ratio(
            sums[:, :, weight], self._totals[:, [weight if keeps_sum else 0]]
        )

    def _finished(self, shares: NoisyValues) -> NoisyValues:
        """Return the bins, from each cell's share of the sum of weights."""
        if self.fills.centres is None:
            total = self._totals[:, 0].sum()
            return NoisyValues(shares.value * total, shares.noise * total)
        above, below = (NoisyValues(shares.value[i::2], shares.noise[:, i::2]) for i in (0, 1))
        ratio = above.over(below)
        return NoisyValues(*map(np.nan_to_num, (ratio.value + self.fills.centres, ratio.noise)))

    @cached_property
    def nominal(self) -> Floats:
        """Return the nominal bins. A ratio is NaN where it has no denominator."""
        found = self.sampled(0).value
        if not self.fills.is_ratio:
            return found
        return np.where(self._sums[:, 1::2, 0].sum(axis=0) != 0, found, np.nan)

    @cached_property
    def nominal_error(self) -> Floats:
        """Return the statistical error of the nominal bins, from whole events."""
        return self.sampled(0).error if self.fills.is_ratio else np.sqrt(self._moments[1, :, 0])

    def scope(self, weight: int) -> Scope:
        """Return a weight on the events or the jets that enter the observable."""
        return scope_of(self._selected, self._selected_sums, weight)

    def effective_events(self, weight: int) -> Floats:
        """Return how many events each bin rests on, as (sum x)^2 / sum x^2 over the events.

        An event's x is the summed weight of its entries in the bin, each times its importance.
        """
        total, squares = self._moments[:, :, weight]
        return np.divide(total**2, squares, out=np.zeros(len(total)), where=squares > 0)

    @cached_property
    def is_filled(self) -> Mask:
        """Whether each bin has entries that add anything. A mean always has."""
        fills = self.fills
        adding = fills.bins[fills.amounts.any(axis=1)] + 1
        return (np.bincount(adding, minlength=fills.binning.size + 1)[1:] > 0) | (
            not fills.binning.axes
        )


@kernel
def _add_totals(blocks: Integers, weights: Floats, totals: Floats) -> None:
    for event in range(len(blocks)):
        for k in range(weights.shape[1]):
            totals[blocks[event], k] += weights[event, k]


@kernel
def _add_amounts(
    blocks: Integers,
    bins: Integers,
    amounts: Floats,
    owners: Integers,
    weights: Floats,
    sums: Floats,
) -> None:
    columns = amounts.shape[1]
    for i in range(len(bins)):
        for column in range(columns if bins[i] >= 0 else 0):
            cell, own = sums[blocks[i], bins[i] * columns + column], weights[owners[i]]
            for k in range(len(own)):
                cell[k] += amounts[i, column] * own[k]


@kernel
def _add_moments(
    rows: Integers,
    bins: Integers,
    importance: Floats,
    owners: Integers,
    weights: Floats,
    moments: Floats,
) -> None:
    """The entries of one event stand together."""
    # For each bin, what the last event with entries there has added so far, and its row.
    so_far, last_rows = np.zeros(moments.shape[1:]), np.full(moments.shape[1], -1)
    for i in range(len(bins)):
        if bins[i] < 0:
            continue
        if last_rows[bins[i]] != rows[i]:
            so_far[bins[i]], last_rows[bins[i]] = 0, rows[i]
        for k in range(weights.shape[1]):
            more = importance[i] * weights[owners[i], k]
            moments[0, bins[i], k] += more
            moments[1, bins[i], k] += more * (2 * so_far[bins[i], k] + more)
            so_far[bins[i], k] += more
