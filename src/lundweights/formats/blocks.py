"""Histograms summed over separate blocks of whole events, whose scatter gives their errors.

YODA's own errors take every fill for independent, and know nothing of what two weights share.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lundweights.formats.yoda import Yoda

Floats = NDArray[np.float64]
BLOCKS = 50
# With fewer, the errors themselves are uncertain by more than a third.
FEWEST_BLOCKS = 5


class Sampled(NamedTuple):
    """Values, and a row of noise per block, such that their covariance is ``noise.T @ noise``."""

    value: Floats
    noise: Floats

    @property
    def error(self) -> Floats:
        """The standard error of each value."""
        return np.sqrt(np.sum(self.noise**2, axis=0))

    def minus(self, other: "Sampled") -> "Sampled":
        """Return the difference to values from the same events."""
        return Sampled(self.value - other.value, self.noise - other.noise)

    def over(self, other: "Sampled") -> "Sampled":
        """Return the ratio to values from the same events; it is NaN where those are 0."""
        scale = 1 / np.where(other.value != 0, other.value, np.nan)
        ratio = self.value * scale
        return Sampled(ratio, (self.noise - ratio * other.noise) * scale)

    def dot(self, coefficients: Floats) -> "Sampled":
        """Return a weighted sum of the values."""
        return Sampled(self.value @ coefficients[:, None], self.noise @ coefficients[:, None])


@dataclass
class Blocks:
    """Per histogram, an array of shape (blocks, bins + 1, weights).

    Summed over the blocks, a bin's row over the last row is its finished value.
    """

    weights: list[str]
    events: NDArray[np.int64]
    sums: dict[str, Floats]

    @classmethod
    def of_one_run(cls, yoda: Yoda, weights: Sequence[str], events: int, block: int) -> Self:
        """Take the finished histograms of a run for one block, as must be done with Rivet's."""
        counts = np.zeros(BLOCKS, np.int64)
        counts[block % BLOCKS] = events
        sums = {}
        for name in yoda.histogram_names():
            estimates = [yoda.estimate(name, weight) for weight in weights]
            rows = [[*np.nan_to_num(each.value), 1] for each in estimates if each is not None]
            if len(rows) == len(weights):
                sums[name] = np.multiply.outer(counts, np.transpose(rows))
        return cls(list(weights), counts, sums)

    def add(self, other: Self) -> None:
        """Add the events of an equivalent run."""
        self.events = self.events + other.events
        self.sums = {
            name: table + other.sums[name]
            for name, table in self.sums.items()
            if name in other.sums and other.sums[name].shape == table.shape
        }

    def sampled(self, name: str, weight: str) -> Sampled | None:
        """Return a finished histogram, unless it is unknown or has too few blocks for errors."""
        count = np.count_nonzero(self.events)
        if count < FEWEST_BLOCKS or name not in self.sums or weight not in self.weights:
            return None
        table = self.sums[name][self.events > 0, :, self.weights.index(weight)]
        bins, norm = table[:, :-1], table[:, -1:]
        total = norm.sum() or 1.0
        value = bins.sum(axis=0) / total
        return Sampled(value, (bins - value * norm) / total * np.sqrt(count / (count - 1)))
