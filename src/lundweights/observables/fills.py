"""What each entry of an observable adds to which bin."""

from typing import NamedTuple, Self

import numpy as np

from lundweights.observables.binning import Binning
from lundweights.support.arrays import Floats, Integers


class Fills(NamedTuple):
    """The entries of a histogram, or of a ratio in each of some bins, in the order of their rows.

    A mean is a ratio with one bin, whose denominators are 1.

    Attributes
    ----------
    rows, bins
        The event of each entry, and its bin or -1.
    amounts
        A row for each entry. A histogram has one column, with the analyst's weight. A ratio has
        two: the numerator less its bin's `centre` times the denominator, and the denominator.
    centres
        For a ratio, about its value in each bin. A histogram has None.
    importance
        How much each entry counts towards the effective events of its bin.
    levels
        A row for each quantity that decides what an entry adds: those with bins, and a ratio.
    """

    binning: Binning
    rows: Integers
    bins: Integers
    amounts: Floats
    centres: Floats | None
    importance: Floats
    levels: Floats

    @classmethod
    def of_histogram(
        cls, rows: Integers, values: Floats, binning: Binning, factors: Floats | float = 1.0
    ) -> Self:
        """Return the fills of values that have a row for each axis."""
        amounts = np.ones(len(rows)) * factors
        return cls(binning, rows, binning.bins_of(values), amounts[:, None], None, amounts, values)

    @classmethod
    def of_ratio(
        cls,
        rows: Integers,
        above: Floats,
        below: Floats,
        values: Floats,
        binning: Binning,
        factors: Floats | float = 1.0,
    ) -> Self:
        """Return the fills of the sum of `above` over that of `below`, in bins of some values."""
        bins = binning.bins_of(values)
        ratios = np.divide(above, below, out=np.zeros(len(rows)), where=below != 0)
        above, below = above * factors, below * factors
        sums = [np.bincount(bins + 1, each, binning.size + 1)[1:] for each in (above, below)]
        sizes = np.bincount(bins + 1, np.abs(below), binning.size + 1)[1:]
        # Where signed weights cancel, any centre will do.
        is_clear = np.abs(sums[1]) > 1e-3 * sizes
        centres = np.divide(sums[0], sums[1], out=np.zeros(binning.size), where=is_clear)
        amounts = np.column_stack([above - centres[bins] * below, below])
        # Of values that are mostly the same, only the others tell how the ratio moves.
        counted = (bins >= 0) & (below != 0)
        medians = _medians(ratios[counted], bins[counted], binning.size)
        importance = np.abs(above - medians[bins] * below) * np.sign(factors)
        importance[(ratios == medians[bins]) & (below != 0)] = 0
        return cls(binning, rows, bins, amounts, centres, importance, np.vstack([values, ratios]))

    @classmethod
    def of_mean(cls, rows: Integers, values: Floats, factors: Floats | float = 1.0) -> Self:
        """Return the fills of the mean of some values."""
        ones, no_axes = np.ones(len(rows)), np.zeros((0, len(rows)))
        return cls.of_ratio(rows, values, ones, no_axes, Binning(), factors)

    @property
    def is_ratio(self) -> bool:
        """Whether they make a ratio or a mean, and not a histogram."""
        return self.centres is not None


def _medians(values: Floats, bins: Integers, size: int) -> Floats:
    """Return the lower median of the values in each bin, or 0 where there are none."""
    if size == 1 and len(values):
        return np.quantile(values, [0.5], method="lower")
    counts = np.bincount(bins, minlength=size)
    in_order = np.append(values[np.lexsort([values, bins])], 0.0)
    return np.where(counts, in_order[np.cumsum(counts) - counts + (counts - 1) // 2], 0.0)
