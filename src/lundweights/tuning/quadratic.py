"""Bins by quadratic weights, from one pass of the events through any analysis.

The events carry weights at just enough nearby points to fix a polynomial of second order. The
analysis finalises each weight as it likes, in each of some separate groups of events.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import reduce
from itertools import combinations, combinations_with_replacement
from pathlib import Path
from typing import IO, Any

import numpy as np

from lundweights.cards.variations import QUADRATIC, Variation
from lundweights.errors import short_list, warn
from lundweights.events.batch import NOMINAL, EventBatch
from lundweights.families.coordinates import along, step_between, unit, velocity
from lundweights.families.parameters import Point
from lundweights.formats.stored.breaks import BreaksWriter
from lundweights.formats.tunes.response_file import Response
from lundweights.formats.yoda.blocks import NoisyValues
from lundweights.formats.yoda.objects import Yoda
from lundweights.generator.run import Run
from lundweights.samples.stored import StoredSample
from lundweights.samples.stream import Stream
from lundweights.support.arrays import Floats
from lundweights.tuning.chunks import Chunk
from lundweights.tuning.data import Data
from lundweights.tuning.pooling import split_events
from lundweights.weights.methods import Column

# Far enough for YODA's seven digits, and near enough that a normalisation is still a parabola.
_STEP = 0.05
# A group of n entries that is normalised to its own area has slopes too small by 1/n.
_GROUP_ENTRIES = 10


class Polynomial:
    """The terms 1, t_i and t_i t_j around a baseline, where t counts steps in each coordinate."""

    def __init__(self, baseline: Point, free: Sequence[str]) -> None:
        self._baseline, self._free = baseline, list(free)
        self._steps = _STEP * np.array([unit(key, baseline[key]) for key in free])
        self._pairs = np.array(list(combinations_with_replacement(range(len(free)), 2))).T
        axes = np.eye(len(free))
        self._nodes = np.array([0 * axes[0], *axes, *-axes, *map(sum, combinations(axes, 2))])

    def variations(self) -> list[Variation]:
        """Return the points besides the baseline. They may lie outside Pythia's ranges."""
        steps = (dict(zip(self._free, node * self._steps, strict=True)) for node in self._nodes[1:])
        points = (along(self._baseline, step, 1.0) for step in steps)
        return [
            Variation(f"point{index}", point, "--free") for index, point in enumerate(points, 1)
        ]

    def coefficients(self, values: Floats) -> Floats:
        """Turn values at the baseline and the `variations`, along the last axis, into terms."""
        return values @ np.linalg.inv([self._terms(node) for node in self._nodes]).T

    def _terms(self, t: Floats) -> Floats:
        return np.concatenate([[1.0], t, t[self._pairs[0]] * t[self._pairs[1]]])

    def __call__(self, point: Point) -> Floats:
        """Return a row per term: its value, and then its slope in each parameter."""
        step = step_between(self._baseline, point)
        t = np.array([step.get(key, 0.0) for key in self._free]) / self._steps
        slopes = np.diag(1 / (self._steps * [velocity(key, point[key]) for key in self._free]))
        first, second = self._pairs
        products = slopes[first] * t[second, None] + slopes[second] * t[first, None]
        return np.column_stack([self._terms(t), np.vstack([0 * t, slopes, products])])


def measure_response(chunk: Chunk, breaks: Sequence[IO[bytes]] = ()) -> Response:
    """Generate and analyse a chunk. Each baseline's draws go into its file of `breaks`, if any."""
    variations = Polynomial(chunk.baselines[0], chunk.free).variations()
    weights = [NOMINAL, *(variation.name for variation in variations)]
    runs, responses = chunk.runs(variations, record=bool(breaks)), []
    with ExitStack() as stack:
        writers = {}
        for run, file in zip(runs, breaks, strict=False):
            writers[run] = BreaksWriter(file, run.model, run.provenance(), first_event=0)
            stack.callback(writers[run].close)

        def keep(run: Run, batch: EventBatch) -> None:
            if writer := writers.get(run):
                numbers = writer.events + np.arange(len(batch))
                writer.write(replace(batch.stored(len(run.others)), numbers=numbers))

        counts = split_events(chunk.events_per_baseline, [1.0] * len(chunk.groups))
        for group, count in zip(chunk.groups, np.maximum(counts, 1).tolist(), strict=True):
            shares, events = [(run, count) for run in runs], count * len(runs)
            yoda = chunk.fit_card.analyser.histograms(shares, events, chunk.histograms, keep)
            values = {n: _finished(yoda, n, bins, weights) for n, bins in chunk.histograms.items()}
            responses.append(Response.of_group(group, events, values))
    return reduce(Response.plus, responses)


def _finished(yoda: Yoda, name: str, bins: int, weights: Sequence[str]) -> Floats:
    """Return a column for each weight, or NaN: an empty histogram may be a failed normalisation."""
    estimates = [yoda.estimate(name, weight) for weight in weights]
    columns = [each.value for each in estimates if each and len(each.value) == bins]
    if len(columns) < len(weights) or not np.nan_to_num(columns[0]).any():
        return np.full((bins, len(weights)), np.nan)
    return np.column_stack(columns)


class QuadraticSource:
    """A `Source` from a `Response`, and the `breaks` files of its events. Its memory is flat."""

    method = QUADRATIC

    def __init__(
        self, response: Response, breaks: Sequence[Path], polynomial: Polynomial, data: Data
    ) -> None:
        self._polynomial, self._stored = polynomial, StoredSample(breaks)
        groups = sorted(response.sums)
        self.names = [name for name in response.sums[groups[0]] if name in data.bins]
        events = np.array([response.events[group] for group in groups], float)
        histograms = [np.array([response.sums[group][n] for group in groups]) for n in self.names]
        sparse = []
        for name, sums in zip(self.names, histograms, strict=True):
            # What one group could not finalise would bias the mean of the others.
            sums[:, ~np.isfinite(sums).all(axis=(0, 2))] = 0
            nominal = NoisyValues.of_ratio(sums[:, :, 0], events[:, None])
            entries = (nominal.value / np.where(nominal.error > 0, nominal.error, np.inf)) ** 2
            if entries.sum() < _GROUP_ENTRIES * len(groups):
                sums[:] = 0
                sparse.append(name)
        if sparse:
            warn(f"{short_list(sparse)}: left out, with too few entries in this sample.")
        terms = polynomial.coefficients(np.concatenate(histograms, axis=1)) / events.sum()
        self._mean = terms.sum(axis=0)
        deviations = terms - np.multiply.outer(events / events.sum(), self._mean)
        self._noise = deviations * np.sqrt(len(groups) / (len(groups) - 1))

    def __call__(self, point: Point) -> tuple[Floats, Floats]:
        """Return the bins, and their noise by the scatter of the groups."""
        terms = self._polynomial(point)
        return self._mean @ terms, self._noise @ terms

    def stream(self, columns: Sequence[Column]) -> Stream[Any]:
        """Return the stream of all events, with these weights."""
        return self._stored.stream(columns, with_others=False)
