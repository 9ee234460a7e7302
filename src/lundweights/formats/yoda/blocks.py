"""Histograms summed over separate blocks of whole events, whose scatter gives their errors.

YODA's own errors take every fill for independent, and know nothing of what two weights share.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from lundweights.support.arrays import Floats, Integers

BLOCKS = 50
# With fewer, the errors themselves are uncertain by more than a third.
FEWEST_BLOCKS = 5


class NoisyValues(NamedTuple):
    """Values, and a row of noise per block, such that their covariance is ``noise.T @ noise``."""

    value: Floats
    noise: Floats

    @classmethod
    def of_ratio(cls, above: Floats, below: Floats) -> "NoisyValues":
        """Return the ratio of two sums over blocks, which are the rows."""
        total, count = below.sum(axis=0), len(below)
        total = np.where(total != 0, total, 1.0)
        value = above.sum(axis=0) / total
        return cls(value, (above - value * below) / total * np.sqrt(count / (count - 1)))

    @property
    def error(self) -> Floats:
        """The standard error of each value."""
        return np.sqrt(np.sum(self.noise**2, axis=0))

    def minus(self, other: "NoisyValues") -> "NoisyValues":
        """Return the difference to values from the same events."""
        return NoisyValues(self.value - other.value, self.noise - other.noise)

    def over(self, other: "NoisyValues") -> "NoisyValues":
        """Return the ratio to values from the same events; it is NaN where those are 0."""
        scale = 1 / np.where(other.value != 0, other.value, np.nan)
        ratio = self.value * scale
        return NoisyValues(ratio, (self.noise - ratio * other.noise) * scale)

    def dot(self, coefficients: Floats) -> "NoisyValues":
        """Return a weighted sum of the values."""
        return NoisyValues(self.value @ coefficients[:, None], self.noise @ coefficients[:, None])


@dataclass
class Blocks:
    """Sums by block. Each array has the shape (blocks, rows, weights).

    Attributes
    ----------
    events, totals
        The number of events of each block, and their sum for each weight.
    raw, profiled
        The sumW in the rows of a `Histogram` or `Profile`, and the sumWY of a profile.
    finished
        From Rivet: each block's own finished bins, times its events.
    per_event, per_area, per_bins
        From a built-in analysis: what finishes each bin, once it is divided by the sum of
        weights, by the histogram's area, or by the area of its bins without the outer rows.
    """

    weights: list[str]
    events: Integers
    totals: Floats
    raw: dict[str, Floats] = field(default_factory=dict)
    profiled: dict[str, Floats] = field(default_factory=dict)
    finished: dict[str, Floats] = field(default_factory=dict)
    per_event: dict[str, Floats] = field(default_factory=dict)
    per_area: dict[str, Floats] = field(default_factory=dict)
    per_bins: dict[str, Floats] = field(default_factory=dict)

    def plus(self, other: Self) -> Self:
        """Return the blocks of this run and an equivalent one, with what both have."""
        weights = [name for name in self.weights if name in other.weights]
        own, its = ([each.weights.index(name) for name in weights] for each in (self, other))

        def added(mine: dict[str, Floats], theirs: dict[str, Floats]) -> dict[str, Floats]:
            return {
                name: array[:, :, own] + theirs[name][:, :, its]
                for name, array in mine.items()
                if name in theirs and theirs[name].shape[:2] == array.shape[:2]
            }

        return replace(
            self,
            weights=weights,
            events=self.events + other.events,
            totals=self.totals[:, own] + other.totals[:, its],
            raw=added(self.raw, other.raw),
            profiled=added(self.profiled, other.profiled),
            finished=added(self.finished, other.finished),
        )

    def serves(self, weight: str) -> bool:
        """Return whether there are enough blocks for the errors of a weight."""
        return weight in self.weights and int(np.count_nonzero(self.events)) >= FEWEST_BLOCKS

    def filled(self, array: Floats, weight: str) -> Floats:
        """Return one weight of an array, or of the totals, in the blocks that have events."""
        chosen = array[self.events > 0, ..., self.weights.index(weight)]
        return chosen.reshape(len(chosen), -1)

    def sampled(self, name: str, weight: str) -> NoisyValues | None:
        """Return a finished histogram, unless it is unknown or has too few blocks for errors."""
        if not self.serves(weight):
            return None
        if name in self.profiled:
            above, below = (self.filled(each[name], weight) for each in (self.profiled, self.raw))
            return NoisyValues.of_ratio(above[:, :-3], below[:, :-3])
        if name in self.finished:
            events = self.events[self.events > 0, None].astype(float)
            return NoisyValues.of_ratio(self.filled(self.finished[name], weight), events)
        if name not in self.raw:
            return None
        rows = self.filled(self.raw[name], weight)
        for factors, counted in (
            (self.per_event, self.filled(self.totals, weight)),
            (self.per_area, rows),
            (self.per_bins, rows[:, :-3]),
        ):
            if name in factors:
                return NoisyValues.of_ratio(
                    rows[:, :-3] * factors[name], counted.sum(axis=1)[:, None]
                )
        return None
