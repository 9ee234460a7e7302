"""Bins by exact weights. The sample is held in memory: each event's draws, and what it fills."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lundweights.analyses.definition import load_analysis
from lundweights.cards.variations import EXACT
from lundweights.events.batch import EventBatch
from lundweights.events.draws import Draws
from lundweights.families.model import Model
from lundweights.families.parameters import Point
from lundweights.samples.stream import Part, Stream
from lundweights.support.arrays import Floats, Integers, Ints32
from lundweights.tuning.chunks import Chunk, equal_pool
from lundweights.weights.exact import ExactWeights
from lundweights.weights.gradients import Scores
from lundweights.weights.methods import Column, Weigher

_HELD_TOGETHER = 5000
_GROUPS = 100


class HistogramSums:
    """The sums over events that make some histograms of a built-in analysis, named in full.

    The sum of weights is first. Each histogram then has its `places`: one for each bin, and
    three for what falls below, above and between them.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._analysis = load_analysis(names[0].partition("/")[0]).with_only(names)
        self._fitted = [name.partition("/")[2] for name in names]
        self.places: dict[str, slice] = {}
        self.count = 1
        for name, booking in self._analysis.bookings.items():
            self.places[name] = slice(self.count, self.count + len(booking.low) + 3)
            self.count = self.places[name].stop

    def fills(self, batch: EventBatch) -> sparse.csr_array:
        """Return what each event adds to each sum at weight 1, with shape (events, sums)."""
        added = np.zeros((len(batch), self.count), np.float32)
        added[:, 0] = 1

        def fill(name: str, event: Integers, x: ArrayLike, factor: ArrayLike = 1.0) -> None:
            if name in self.places:
                rows = self._analysis.bookings[name].rows(np.full(len(event), x, float))
                cells = event * self.count + self.places[name].start + rows
                np.add.at(added.ravel(), cells, np.full(len(event), factor, np.float32))

        self._analysis.analyse(batch, self._analysis, fill)
        return sparse.csr_array(added)

    def finish(self, sums: Floats) -> Floats:
        """Return the normalised bins. Both arrays have the shape (cases, rows, 1 + slopes)."""
        histograms = []
        for name in self._fitted:
            booking, own = self._analysis.bookings[name], self.places[name]
            bins = sums[:, own][:, :-3] * (booking.scale / (booking.high - booking.low))[:, None]
            # A bin is its own sum times powers of totals.
            counted = {"events": slice(0, 1), "area": own, "bins": slice(own.start, own.stop - 3)}
            totals = [(counted[booking.per], -1)]
            if booking.area_of:
                totals += [(self.places[booking.area_of], 1), (slice(0, 1), -1)]
            for places, power in totals:
                total = sums[:, places].sum(axis=1, keepdims=True)
                value = np.where(total[..., :1] != 0, total[..., :1], 1.0)
                bins[..., 1:] += bins[..., :1] * power * total[..., 1:] / value
                bins *= value**power
            histograms.append(bins)
        return np.concatenate(histograms, axis=1)


@dataclass
class HeldEvents:
    """Some thousand events of one baseline, with a row for each in the arrays.

    Attributes
    ----------
    model, draws
        The baseline, and the events' draws.
    generator, census
        The generator's weight, and the counts of what no weight sees.
    fills
        What an event adds to each of the `HistogramSums`, at weight 1.
    """

    model: Model
    draws: Draws
    generator: Floats
    census: Ints32
    fills: sparse.csr_array


def generate_and_hold(chunk: Chunk) -> list[HeldEvents]:
    """Generate a chunk, and keep every event."""
    sums, stretches = HistogramSums(list(chunk.histograms)), []
    for run in chunk.runs([], record=chunk.baselines[0].keys()):
        for first in range(0, chunk.events_per_baseline, _HELD_TOGETHER):
            batches = list(run.batches(min(chunk.events_per_baseline - first, _HELD_TOGETHER)))
            held = HeldEvents(
                run.model,
                Draws.joined([batch.draws for batch in batches if batch.draws is not None]),
                np.concatenate([batch.weights[:, 0] for batch in batches]),
                np.concatenate([batch.census for batch in batches]),
                sparse.vstack([sums.fills(batch) for batch in batches], format="csr"),
            )
            stretches.append(held)
    return stretches


class ExactSource:
    """A `Source` that weighs all its events anew at each point."""

    method = EXACT

    def __init__(
        self,
        stretches: Sequence[HeldEvents],
        names: Sequence[str],
        baselines: Sequence[Point],
        free: Sequence[str],
    ) -> None:
        self.names, self._sums, self._free = list(names), HistogramSums(names), free
        self._baseline, self._pool = baselines[0], equal_pool(baselines)
        ordered = sorted(stretches, key=lambda held: list(held.model.parameters.values()))
        self._by_model = [(m, list(own)) for m, own in groupby(ordered, lambda each: each.model)]

    def __call__(self, point: Point) -> tuple[Floats, Floats]:
        """Return the bins, and their noise by a jackknife over the groups."""
        groups = np.zeros((_GROUPS, self._sums.count, 1 + len(self._free)))
        for model, stretches in self._by_model:
            factors = ExactWeights(model, [point], self._pool)
            scores = Scores(model, point, self._free)
            for held in stretches:
                weight = held.generator[:, None] * factors(held.draws)
                with_slopes = np.hstack([weight, weight * scores(held.draws)])
                groups += (_by_group(held.fills).T @ with_slopes).reshape(groups.shape)
        total = groups.sum(axis=0, keepdims=True)
        without_each = self._sums.finish(total - groups)
        noise = (without_each.mean(axis=0) - without_each) * np.sqrt(1 - 1 / _GROUPS)
        return self._sums.finish(total)[0], noise

    def stream(self, columns: Sequence[Column]) -> Stream[None]:
        """Return the stream of all events, with these weights."""
        parts = []
        for model, stretches in self._by_model:
            weigher = Weigher(model, columns, self._pool, self._baseline)
            parts += [Part(None, weigher, b.generator, b.draws, b.census) for b in stretches]
        return Stream(parts, weigher, sum(len(part.generator) for part in parts))


def _by_group(fills: sparse.csr_array) -> sparse.csr_array:
    """Move each event's fills to those of its group, in a row that has all groups side by side."""
    events, sums = fills.shape
    first_of_group = np.arange(events, dtype=np.int32) % _GROUPS * sums
    places = fills.indices + np.repeat(first_of_group, np.diff(fills.indptr))
    return sparse.csr_array((fills.data, places, fills.indptr), (events, _GROUPS * sums))
