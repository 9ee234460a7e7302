"""Running sums of weights: all that the diagnostics need, in memory that stays flat."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from lundweights.errors import RunError
from lundweights.events.batch import CENSUS
from lundweights.support.arrays import Floats, Integers, Mask
from lundweights.support.kernels import kernel
from lundweights.verdicts.curvature import Miss

# The rows of `sums`: the sums of w, w^2, w g and w sign(g), and how often w < 0.
TOTAL, SQUARES, CROSS, UNSIGNED, NEGATIVE = range(5)
_ROWS = 5
# Bins in log10 of a weight over the generator's; the outer two take what lies beyond.
LOG_EDGES = np.linspace(-8, 8, 161)
# The values of so many weights in a batch fit into the processor's cache.
_WEIGHTS_AT_ONCE = 32


def tail_length(events: int) -> int:
    """Return how many of the largest weights the Pareto fit takes, its threshold included."""
    return math.ceil(min(events / 5, 3 * math.sqrt(events), 10_000)) + 1


@dataclass(frozen=True)
class Subject:
    """What one weight is of. A weight that is not ours has none of it.

    Attributes
    ----------
    variation, method
        The name of its variation, and how it is made.
    keys
        The parameters in which its point differs from a baseline.
    miss
        What a series misses of a shift.
    alternatives
        For a weight that is doubted, the methods outside the tally that would be `ok`.
    is_per_jet
        Whether the tally's entries are jets, each with its own weight, and not events.
    lacks_choices
        Whether it needs choices of flavour that are too rare at the baseline for these events.
    is_selected
        Whether events were vetoed before hadronization, but after draws that it depends on.
    expected_efficiency
        The n_eff/N of its variation's exact weight in an endless sample. Without a forecast, 1.
    """

    variation: str | None = None
    method: str | None = None
    keys: tuple[str, ...] = ()
    miss: Miss | None = None
    alternatives: tuple[str, ...] = ()
    is_per_jet: bool = False
    lacks_choices: bool = False
    is_selected: bool = False
    expected_efficiency: float = 1.0

    def plus(self, other: "Subject") -> "Subject":
        """Return that of the same weight in two samples together."""
        worst = self.miss.plus(other.miss) if self.miss and other.miss else self.miss or other.miss
        shared = tuple(method for method in self.alternatives if method in other.alternatives)
        return replace(
            self,
            miss=worst,
            alternatives=shared,
            lacks_choices=self.lacks_choices or other.lacks_choices,
            is_selected=self.is_selected or other.is_selected,
            expected_efficiency=min(self.expected_efficiency, other.expected_efficiency),
        )


@dataclass
class Touched:
    """The events that one parameter touches.

    Attributes
    ----------
    sums
        As those of a `Tally`.
    disabled_by
        The card line that takes the parameter's draws away, if there is one.
    """

    events: int
    sums: Floats
    disabled_by: str | None = None

    def plus(self, other: "Touched") -> "Touched":
        """Return those of both samples."""
        return Touched(self.events + other.events, self.sums + other.sums, self.disabled_by)


@dataclass
class Tally:
    """Sums over events, for each named weight w, beside the generator's own weight g.

    Attributes
    ----------
    subjects
        What each weight is of.
    sums
        A column per weight, and a last one for w = g. The rows are named above.
    largest
        Per weight, the largest |w|.
    tail, histogram
        Per weight, the largest values of w / g as a min-heap, and the histogram of them all.
    unseen
        Per weight: the primary hadrons, and then the count of each use that the weight misses.
    touched
        By varied parameter, the sums over the events that it touches.
    vetoed, failed
        The hadronized events that a hook vetoed, and those that Pythia gave up on.
    """

    names: list[str]
    subjects: list[Subject]
    events: int
    sums: Floats
    largest: Floats
    tail: Floats
    histogram: Integers
    unseen: Floats
    touched: dict[str, Touched]
    vetoed: int = 0
    failed: int = 0

    @classmethod
    def empty(cls, names: Sequence[str], expected_events: int) -> Self:
        """Return a tally that can hold the tail of so many events."""
        count = len(names)
        return cls(
            names=list(names),
            subjects=[Subject()] * count,
            events=0,
            sums=np.zeros((_ROWS, count + 1)),
            largest=np.zeros(count),
            tail=np.full((count, tail_length(expected_events)), -np.inf),
            histogram=np.zeros((count, len(LOG_EDGES) - 1), np.int64),
            unseen=np.zeros((count, len(CENSUS))),
            touched={},
        )

    @classmethod
    def merged(cls, parts: Sequence[Self]) -> Self:
        """Return the tally of all the events of several."""
        events = sum(part.events for part in parts)
        tails = np.sort(np.concatenate([part.tail for part in parts], axis=1))
        counted = [key for key in parts[0].touched if all(key in part.touched for part in parts)]
        return cls(
            names=parts[0].names,
            subjects=[
                reduce(Subject.plus, same)
                for same in zip(*(part.subjects for part in parts), strict=True)
            ],
            events=events,
            sums=np.sum([part.sums for part in parts], axis=0),
            largest=np.max([part.largest for part in parts], axis=0),
            tail=tails[:, -tail_length(events) :].copy(),
            histogram=np.sum([part.histogram for part in parts], axis=0),
            unseen=np.sum([part.unseen for part in parts], axis=0),
            touched={
                key: reduce(Touched.plus, (part.touched[key] for part in parts)) for key in counted
            },
            vetoed=sum(part.vetoed for part in parts),
            failed=sum(part.failed for part in parts),
        )

    def add(
        self,
        weights: Floats,
        generator: Floats,
        touches: Mapping[str, Mask] | None = None,
    ) -> None:
        """Add some events.

        Parameters
        ----------
        weights
            An array of shape (events, names).
        generator
            The generator's weight of each event.
        touches
            For each parameter in `touched`, whether it touches each event.
        """
        generator, weights = np.ascontiguousarray(generator), np.ascontiguousarray(weights)
        for first in range(0, len(self.names), _WEIGHTS_AT_ONCE):
            self._note_extremes(slice(first, first + _WEIGHTS_AT_ONCE), weights, generator)
        sums = sums_of(weights, generator)
        self.sums += sums
        for key, mask in (touches or {}).items():
            touched = self.touched[key]
            touched.events += int(mask.sum())
            touched.sums += sums if mask.all() else sums_of(weights[mask], generator[mask])
        self.events += len(weights)
        finite = np.isfinite(self.sums[SQUARES, :-1])
        if not finite.all():
            name = self.names[int(np.argmin(finite))]
            raise RunError(
                f"The weight {name} is not finite in some events. If it is a variation, move it "
                "closer to the nominal parameters."
            )

    def _note_extremes(self, some: slice, weights: Floats, generator: Floats) -> None:
        """Update `largest`, `tail` and `histogram` of some of the weights."""
        sizes = np.abs(weights[:, some].T, order="C")
        self.largest[some] = np.maximum(self.largest[some], sizes.max(axis=1, initial=0))
        with np.errstate(all="ignore"):
            ratios = sizes / np.abs(generator)
            _add_extremes(ratios, np.log10(ratios), self.tail[some], self.histogram[some])


def sums_of(weights: Floats, generator: Floats) -> Floats:
    """Return the `sums` of some events alone."""
    sums = np.zeros((_ROWS, weights.shape[1] + 1))
    _add_sums(weights, generator, sums)
    return sums


@kernel
def _add_sums(weights: Floats, generator: Floats, sums: Floats) -> None:
    for event in range(len(weights)):
        g = generator[event]
        sign = 1.0 if g >= 0 else -1.0
        sums[TOTAL, -1] += g
        sums[SQUARES, -1] += g * g
        sums[CROSS, -1] += g * g
        sums[UNSIGNED, -1] += abs(g)
        sums[NEGATIVE, -1] += g < 0
        for k in range(weights.shape[1]):
            w = weights[event, k]
            sums[TOTAL, k] += w
            sums[SQUARES, k] += w * w
            sums[CROSS, k] += w * g
            sums[UNSIGNED, k] += w * sign
            sums[NEGATIVE, k] += w < 0


@kernel
def _add_extremes(ratios: Floats, logs: Floats, tail: Floats, histogram: Integers) -> None:
    """Add the values of |w / g|, of shape (weights, events), whose log10 are the `logs`."""
    bins, length = histogram.shape[1], tail.shape[1]
    for k in range(len(ratios)):
        for event in range(ratios.shape[1]):
            ratio = ratios[k, event]
            if not ratio < np.inf:
                continue
            place = (max(logs[k, event], -300) - LOG_EDGES[0]) / (LOG_EDGES[1] - LOG_EDGES[0])
            histogram[k, min(max(int(place), 0), bins - 1)] += 1
            if ratio > tail[k, 0]:
                node = 0
                while 2 * node + 1 < length:
                    child = 2 * node + 1
                    child += tail[k, min(child + 1, length - 1)] < tail[k, child]
                    if tail[k, child] >= ratio:
                        break
                    tail[k, node] = tail[k, child]
                    node = child
                tail[k, node] = ratio
