"""The sums behind a user's own mean or histogram, with errors from whole events."""

import numpy as np
from scipy import sparse

from lundweights.formats.yoda.blocks import NoisyValues
from lundweights.observables.entries import Entries
from lundweights.support.arrays import Floats, Integers, Mask
from lundweights.verdicts.measuring import Scope, scope_of
from lundweights.verdicts.tally import sums_of

# The events are dealt into so many blocks. Their scatter gives an error to 4%.
_BLOCKS = 400


class Observable:
    """The mean of some entries, or with `edges` their histogram, for several weights.

    The first weight is the nominal one. Add all events of the sample in order, or else all jets.
    A mean counts as one bin.
    """

    def __init__(self, entries: Entries, edges: Floats | None, events: int, weights: int) -> None:
        self._entries, self.edges, self._done = entries, edges, 0
        self._blocks = min(events, _BLOCKS)
        # Each round of dealing starts at a random block, so that no regular selection of events,
        # such as every 400th, ends up in a few blocks.
        rounds = -(-events // self._blocks)
        self._starts = np.random.default_rng(0).integers(self._blocks, size=rounds)
        # For a mean, the two cells have the sums of w times the value, and of w.
        self._cells = 2 if edges is None else len(edges) - 1
        self._sums = np.zeros((self._blocks * self._cells, weights))
        self._totals = np.zeros((self._blocks, weights))
        if entries.axes is not None:
            # The events without jets are not read, but how many they are is part of the error.
            self._totals += np.bincount(self._block_of(np.arange(events)))[:, None]
        # Of the events that have entries: how many, and their sums as a tally has them.
        self._selected, self._selected_sums = 0, sums_of(np.zeros((0, weights)), np.zeros(0))
        # For each bin, the sum over events of what they contribute, and that of its square.
        self._moments = np.zeros((2, 1 if edges is None else self._cells, weights))
        self._median = np.quantile(entries.values, 0.5, method="lower") if edges is None else 0.0

    def add(self, weights: Floats, generator: Floats) -> None:
        """Add the next events, with an array of shape (events, weights)."""
        first, count = self._done, len(weights)
        rows = first + np.arange(count)
        own = slice(*self._entries.rows.searchsorted([first, first + count]))
        owners = self._entries.rows[own] - first
        self._add(rows, weights, generator, owners, self._entries.values[own])
        np.add.at(self._totals, self._block_of(rows), weights)
        self._done += count

    def add_jets(self, places: Integers, weights: Floats, generator: Floats) -> None:
        """Add some of the entries, each with a row of weights of its own."""
        rows, values = self._entries.rows[places], self._entries.values[places]
        self._add(rows, weights, generator, np.arange(len(places)), values)

    def _block_of(self, rows: Integers) -> Integers:
        return (rows + self._starts[rows // self._blocks]) % self._blocks

    def _add(
        self,
        rows: Integers,
        weights: Floats,
        generator: Floats,
        owners: Integers,
        values: Floats,
    ) -> None:
        """Add events or jets, in the sample's `rows`. Each value has one of them for its owner."""
        if self.edges is None:
            cells, amounts = np.zeros(len(values), np.int64), np.abs(values - self._median)
            fills = [(cells, values), (cells + 1, np.ones(len(values)))]
        else:
            inside = (values >= self.edges[0]) & (values <= self.edges[-1])
            # As in numpy, the last bin has its upper edge too.
            cells = self.edges[:-1].searchsorted(values[inside], "right") - 1
            owners, amounts = owners[inside], np.ones(len(cells))
            fills = [(cells, amounts)]

        def summed(amounts: Floats, places: Integers, size: int) -> Floats:
            return sparse.csr_array((amounts, (places, owners)), (size, len(rows))) @ weights

        first_cells = self._block_of(rows)[owners] * self._cells
        for its_cells, its_amounts in fills:
            self._sums += summed(its_amounts, first_cells + its_cells, len(self._sums))
        pairs, places = np.unique(rows[owners] * self._cells + cells, return_inverse=True)
        by_event = summed(amounts, places, len(pairs))
        ones, shape = np.ones(len(pairs)), (self._moments.shape[1], len(pairs))
        into_bins = sparse.csr_array((ones, (pairs % self._cells, np.arange(len(pairs)))), shape)
        self._moments += into_bins @ by_event, into_bins @ by_event**2
        selected = np.unique(owners)
        self._selected += len(selected)
        self._selected_sums += sums_of(weights[selected], generator[selected])

    def sampled(self, weight: int, keeps_sum: bool = True) -> NoisyValues:
        """Return the mean, or the sums of a weight in the bins.

        With `keeps_sum`, those are scaled so that the weight's sum over all events is the nominal
        one: fragmentation changes no cross-section, so the difference is noise. Jets have no such
        sum, as they are selected, and are never scaled.
        """
        sums = self._sums[:, weight].reshape(self._blocks, self._cells)
        if self.edges is None:
            return NoisyValues.of_ratio(sums[:, :1], sums[:, 1:])
        shares = NoisyValues.of_ratio(sums, self._totals[:, [weight if keeps_sum else 0]])
        total = self._totals[:, 0].sum()
        return NoisyValues(shares.value * total, shares.noise * total)

    def scope(self, weight: int) -> Scope:
        """Return a weight on the events or the jets that enter the observable."""
        return scope_of(self._selected, self._selected_sums, weight)

    def effective_events(self, weight: int) -> Floats:
        """Return how many events each bin rests on, as (sum x)^2 / sum x^2 over the events.

        An event's x is the summed weight of its entries in the bin. In a mean, each entry counts by
        its distance from the median, so of values that are mostly 0 only the others count.
        """
        total, squares = self._moments[:, :, weight]
        return np.divide(total**2, squares, out=np.zeros(len(total)), where=squares > 0)

    @property
    def is_filled(self) -> Mask:
        """Whether each bin has entries. A mean always has."""
        return (self._moments[1, :, 0] > 0) | (self.edges is None)
