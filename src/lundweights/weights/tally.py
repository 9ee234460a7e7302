"""Running sums of weights: all that the diagnostics need, in memory that stays flat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lundweights.errors import RunError
from lundweights.kernels import kernel
from lundweights.weights.curvature import KINDS
from lundweights.weights.unseen import USES

# Bins in log10 of a weight over the generator's; the outer two take what lies beyond.
LOG_EDGES = np.linspace(-8, 8, 161)


def tail_length(events: int) -> int:
    """Return how many of the largest weights the Pareto fit takes, its threshold included."""
    return math.ceil(min(events / 5, 3 * math.sqrt(events), 10_000)) + 1


@dataclass
class Tally:
    """Sums over events, for each named weight w, beside the generator's own weight g."""

    names: list[str]
    events: int
    # Rows: the sums of w, w^2, w g and w sign(g), and how often w < 0. The last column is for
    # w = g.
    sums: NDArray[np.float64]
    largest: NDArray[np.float64]
    # Per weight, the largest values of w / g as a min-heap, and the histogram of them all.
    tail: NDArray[np.float64]
    histogram: NDArray[np.int64]
    # Per weight: 1 if it is linear and 2 if quadratic, and what `curvatures` needs, where known.
    orders: NDArray[np.int64]
    term_sums: NDArray[np.float64]
    # Per weight, the sum of `unseen_counts`.
    unseen: NDArray[np.float64]

    @classmethod
    def empty(cls, names: Sequence[str], expected_events: int) -> Self:
        """Return a tally that can hold the tail of so many events."""
        count = len(names)
        return cls(
            list(names),
            0,
            np.zeros((5, count + 1)),
            np.zeros(count),
            np.full((count, tail_length(expected_events)), -np.inf),
            np.zeros((count, len(LOG_EDGES) - 1), np.int64),
            np.zeros(count, np.int64),
            np.zeros((count, KINDS, 5)),
            np.zeros((count, 1 + len(USES))),
        )

    @classmethod
    def merged(cls, parts: Sequence[Self]) -> Self:
        """Return the tally of all the events of several."""
        events = sum(part.events for part in parts)
        tails = np.sort(np.concatenate([part.tail for part in parts], axis=1))
        return cls(
            parts[0].names,
            events,
            np.sum([part.sums for part in parts], axis=0),
            np.max([part.largest for part in parts], axis=0),
            tails[:, -tail_length(events) :].copy(),
            np.sum([part.histogram for part in parts], axis=0),
            parts[0].orders,
            np.sum([part.term_sums for part in parts], axis=0),
            np.sum([part.unseen for part in parts], axis=0),
        )

    def efficiency(self) -> NDArray[np.float64]:
        """Return each weight's n_eff over the generator's.

        Both are without the generator's signs, whose cancellations are no fault of a variation.
        """
        squares, sizes = self.sums[1], self.sums[3]
        neff = np.divide(sizes**2, squares, out=np.zeros_like(sizes), where=squares > 0)
        return neff[:-1] / neff[-1] if neff[-1] else np.zeros(len(self.names))

    def add(self, weights: NDArray[np.float64], generator: NDArray[np.float64]) -> None:
        """Add rows of weights, and the generator's weight of each row."""
        generator = np.ascontiguousarray(generator)
        weights = np.ascontiguousarray(weights)
        _add(weights, generator, self.sums, self.largest, self.tail, self.histogram)
        self.events += len(weights)
        finite = np.isfinite(self.sums[1, :-1])
        if not finite.all():
            name = self.names[int(np.argmin(finite))]
            raise RunError(
                f"The weight {name} is not finite in some events. If it is a variation, move "
                "it closer to the baseline."
            )


@kernel
def _add(
    weights: NDArray[np.float64],
    generator: NDArray[np.float64],
    sums: NDArray[np.float64],
    largest: NDArray[np.float64],
    tail: NDArray[np.float64],
    histogram: NDArray[np.int64],
) -> None:
    bins, length = histogram.shape[1], tail.shape[1]
    for event in range(len(weights)):
        g = generator[event]
        sums[0, -1] += g
        sums[1, -1] += g * g
        sums[2, -1] += g * g
        sums[3, -1] += abs(g)
        sums[4, -1] += g < 0
        for k in range(weights.shape[1]):
            w = weights[event, k]
            sums[0, k] += w
            sums[1, k] += w * w
            sums[2, k] += w * g
            sums[3, k] += w if g >= 0 else -w
            sums[4, k] += w < 0
            largest[k] = max(largest[k], abs(w))
            ratio = abs(w / g)
            if not ratio < np.inf:
                continue
            place = (math.log10(max(ratio, 1e-300)) - LOG_EDGES[0]) / (LOG_EDGES[1] - LOG_EDGES[0])
            histogram[k, min(max(int(place), 0), bins - 1)] += 1
            if ratio > tail[k, 0]:
                node = 0
                while 2 * node + 1 < length:
                    child = 2 * node + 1
                    if child + 1 < length and tail[k, child + 1] < tail[k, child]:
                        child += 1
                    if tail[k, child] >= ratio:
                        break
                    tail[k, node] = tail[k, child]
                    node = child
                tail[k, node] = ratio
