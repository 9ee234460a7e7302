"""Finished histograms as functions of the parameters, with slopes and covariances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from lundweights.cards.variations import EXACT, Variation
from lundweights.parameters import Point
from lundweights.samples.stream import Part, Stream
from lundweights.tuning.events import Block, Columns
from lundweights.weights.exact import LogRatios, Scores
from lundweights.weights.methods import Column, Weigher
from lundweights.weights.wording import diagnose

Floats = NDArray[np.float64]
_GROUPS = 40


class Evaluation(NamedTuple):
    """The bins, and their slopes in the free parameters.

    The two noises have a row for each group of events that a jackknife leaves out, scaled so
    that products summed over the rows estimate the sample's own covariances.
    """

    value: Floats
    slopes: Floats
    value_noise: Floats
    slope_noise: Floats


@dataclass
class Statistics:
    """The statistics of a prediction, from whole events, so with all their correlations."""

    # Rows of noise N, with the covariance N.T @ N: the sample's own, and that of one event.
    sample: Floats
    one_event: Floats
    # The effective number of events in each bin.
    filled: Floats
    diagnostics: dict[str, Any]


class Predictor(Protocol):
    """What a fit needs of a sample."""

    is_series: bool

    def __call__(self, point: Point) -> Evaluation: ...

    def statistics(self, point: Point) -> Statistics: ...

    def doubt(
        self, point: Point, covariance: Floats, diagnostics: dict[str, Any]
    ) -> str | None: ...


def _root(covariance: Floats) -> Floats:
    """Return rows N with this N.T @ N, equally precise for large and small variances."""
    scale = np.sqrt(np.abs(np.diag(covariance)))
    safe = np.where(scale > 0, scale, 1.0)
    variances, axes = np.linalg.eigh(covariance / np.outer(safe, safe))
    return (axes * np.sqrt(np.maximum(variances, 0))).T * scale


class Prediction:
    """The bins of some histograms, one after the other, as densities, by exact weights."""

    is_series = False

    def __init__(
        self, blocks: Sequence[Block], columns: Columns, names: Sequence[str], free: Sequence[str]
    ) -> None:
        self._blocks, self._columns, self._names, self._free = blocks, columns, names, list(free)
        # The column of each count, in a matrix that has the sums of every group side by side.
        self._grouped = []
        for block in blocks:
            group = np.arange(len(block.generator), dtype=np.int32) % _GROUPS
            shift = np.repeat(group * columns.count, np.diff(block.counts.indptr))
            self._grouped.append(block.counts.indices + shift)

    def _weights(self, point: Point) -> Iterator[tuple[Block, Floats]]:
        """Yield each block with a column of weights, followed by columns of their slopes."""
        model = None
        for block in self._blocks:
            if block.model != model:
                model = block.model
                log_ratios = LogRatios(model, [point])
                score = Scores(model, point, self._free)
            log_weight = log_ratios(block.breaks) - block.log_mixture[:, None]
            weight = block.generator[:, None] * np.exp(log_weight)
            yield block, np.hstack([weight, weight * score(block.breaks)])

    def _stream(self, point: Point) -> Stream[Block]:
        """Return the stream of the blocks, whose first column is the exact weight at a point."""
        columns = [Column("fit", Variation("fit", dict(point), "--free"), EXACT)]
        pool, parts = self._blocks[0].pool, []
        for model, blocks in groupby(self._blocks, lambda block: block.model):
            weigher = Weigher(model, columns, pool, pool.baselines[0])
            parts += [Part(block, weigher, block.generator, block.breaks) for block in blocks]
        return Stream(parts, weigher, sum(len(part.generator) for part in parts))

    def _finish(self, sums: Floats) -> tuple[Floats, Floats]:
        """Return the normalised bins, and their derivatives in the sums."""
        columns, values, slopes = self._columns, [], []
        for name in self._names:
            booking, rows = columns.analysis.bookings[name], columns.rows[name]
            # A bin is its own sum times a product of powers of totals.
            totals = [(slice(0, 1) if booking.per == "events" else rows, -1)]
            if booking.area_of:
                totals += [(columns.rows[booking.area_of], 1), (slice(0, 1), -1)]
            factor, log_slope = booking.scale / (booking.high - booking.low), np.zeros(len(sums))
            for part, power in totals:
                total = sums[part].sum() or 1.0
                factor = factor * total**power
                log_slope[part] += power / total
            own = np.arange(rows.start, rows.stop - 3)
            values.append(factor * sums[own])
            slopes.append(np.outer(values[-1], log_slope))
            slopes[-1][np.arange(len(own)), own] += factor
        return np.concatenate(values), np.concatenate(slopes)

    def __call__(self, point: Point) -> Evaluation:
        """Return the bins at a point, their slopes, and the sample's own noise in both."""
        shape = _GROUPS, self._columns.count
        groups = np.zeros((*shape, 1 + len(self._free)))
        for (block, weights), columns in zip(self._weights(point), self._grouped, strict=True):
            counts = block.counts
            spread = sparse.csr_array(
                (counts.data, columns, counts.indptr), (len(weights), shape[0] * shape[1])
            )
            groups += (spread.T @ weights).reshape(groups.shape)
        total = groups.sum(axis=0)
        finished = []
        for sums in (total, *(total - groups)):
            values, slopes = self._finish(sums[:, 0])
            finished.append(np.column_stack([values, slopes @ sums[:, 1:]]))
        whole, *without_one = finished
        noise = (without_one - np.mean(without_one, axis=0)) * np.sqrt(1 - 1 / _GROUPS)
        return Evaluation(whole[:, 0], whole[:, 1:], noise[:, :, 0], noise[:, :, 1:])

    def statistics(self, point: Point) -> Statistics:
        """Return the noises at a point, and the verdict on its weights."""
        size = self._columns.count
        squared, plain = np.zeros((2, size, size))
        stream = self._stream(point)
        for weighed in stream:
            counts = weighed.events.counts.toarray().astype(np.float64)
            weighted = counts * weighed.weights[:, 1:]
            squared += weighted.T @ weighted
            plain += weighted.T @ counts
        # Column 0 is 1 for every event, so row 0 holds the sums themselves. The finished bins
        # do not change when all sums are scaled, so no mean has to be subtracted.
        sums = plain[0]
        _, slopes = self._finish(sums)
        own = np.concatenate([np.arange(size)[self._columns.rows[n]][:-3] for n in self._names])
        return Statistics(
            _root(squared) @ slopes.T,
            _root(plain * sums[0]) @ slopes.T,
            sums[own] ** 2 / np.maximum(np.diag(squared)[own], 1e-300),
            diagnose(stream.finish())["fit"],
        )

    def doubt(self, point: Point, covariance: Floats, diagnostics: dict[str, Any]) -> None:
        """Exact weights leave nothing out."""
