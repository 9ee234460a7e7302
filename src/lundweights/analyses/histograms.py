"""Filling an analysis's histograms for any number of weights."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike

from lundweights.analyses.definition import Analysis, Booking
from lundweights.analyses.finishing import finished, mean_cross_section
from lundweights.analyses.particles import check_beams, first_beams
from lundweights.cards.variations import is_bookkeeping
from lundweights.events.batch import BATCH_EVENTS, NOMINAL, EventBatch
from lundweights.events.jets import Jets
from lundweights.formats.yoda.blocks import BLOCKS, Blocks
from lundweights.formats.yoda.objects import (
    BEAMS,
    BINS,
    CROSS_SECTION,
    EVENT_COUNT,
    Beams,
    Counter,
    Histogram,
    Measurement,
    Yoda,
)
from lundweights.support.arrays import Floats, Integers
from lundweights.support.kernels import kernel

# It gives all weights of some jets of a radius, as an array of shape (jets, weights).
JetWeights = Callable[[Jets, float], Floats]
# Blocks take as much room as the histograms themselves.
_BLOCKED_WEIGHTS = 128


class _Sums:
    """What one histogram has summed: for all weights, and in blocks for `blocked` of them."""

    def __init__(self, booking: Booking, weights: int, blocked: int) -> None:
        self._booking, rows = booking, len(booking.low) + 3
        self._moments, self._entries = np.zeros((rows, 4, weights)), np.zeros(rows)
        self.blocks = np.zeros((BLOCKS, rows, blocked))
        # Rivet 4 keeps each gap apart. With only one, that is the last row here.
        gaps = booking.gaps()
        self._gaps = _Sums(gaps, weights, 0) if len(gaps.low) > 1 else None

    def fill(
        self,
        event: Integers,
        x: Floats,
        factor: Floats,
        weights: Floats,
        block: Integers,
        blocked: Floats,
    ) -> None:
        """Add some fills. The last three arrays have a row for each event."""
        rows, sums = self._booking.rows(x), (self._moments, self._entries)
        _fill(*sums, rows, event, x, factor, weights, self.blocks, block, blocked)
        if self._gaps is not None:
            self._gaps.fill(event, x, factor, weights, block, np.zeros((len(block), 0)))

    def histogram(self, column: int) -> Histogram:
        """Return the raw histogram of one weight."""
        table = np.column_stack([self._moments[:, :, column], self._entries])
        gaps = self._gaps.histogram(column).sums[BINS] if self._gaps else None
        return Histogram(self._booking.low, self._booking.high, table, gaps=gaps)


class Filler:
    """The raw sums of some analyses over the batches given so far, for each variation.

    The weights in `hidden` fill only the blocks. Those take every variation, unless there are so
    many that the later ones are left out. They are filled faster if the events can be foreseen.
    A generator's bookkeeping fills nothing, but weights that are `ours` do, whatever their names.
    """

    def __init__(
        self,
        analyses: Sequence[Analysis],
        weight_names: Sequence[str],
        hidden: Collection[str] = (),
        expected_events: int = 0,
        ours: Collection[str] = (),
    ) -> None:
        # An analysis may have been asked for by both of its names.
        self._analyses = analyses = list({each.name: each for each in analyses}.values())
        variations = [i for i, n in enumerate(weight_names) if n in ours or not is_bookkeeping(n)]
        self._columns = [index for index in variations if weight_names[index] not in hidden]
        # Every linear or quadratic weight is judged from the blocks.
        blocked = variations if hidden else self._columns[:_BLOCKED_WEIGHTS]
        self._block_weights, self._block_columns = [weight_names[i] for i in blocked], blocked
        self.names = weight_names = [weight_names[column] for column in self._columns]
        self._sum_w, self._sum_w2 = np.zeros((2, len(weight_names)))
        # Of the present run and of those that have ended: the events, and the cross-sections.
        self._events = 0
        self._cross_sections: Floats | None = None
        self._runs: list[tuple[float, Floats]] = []
        self._beams: Beams | None = None
        self._sums = {
            (analysis.name, name): _Sums(booking, len(weight_names), len(blocked))
            for analysis in analyses
            for name, booking in analysis.bookings.items()
        }
        # Runs of neighbours go to the blocks in turn. Long ones are kind to the processor's cache.
        self._stretch = min(max(expected_events // (4 * BLOCKS), 1), BATCH_EVENTS)
        self._block_events = np.zeros(BLOCKS, np.int64)
        self._block_totals = np.zeros((BLOCKS, len(blocked)))

    def add(
        self, batch: EventBatch, source: str | None, jet_weights: JetWeights | None = None
    ) -> None:
        """Analyse a batch. Wrong beams are refused as `source`'s, unless that is None.

        With `jet_weights`, the analyses fill with what that gives for their jets.
        """
        block = (self._block_events.sum() + np.arange(len(batch))) // self._stretch % BLOCKS
        blocked = batch.with_weights(self._block_columns).weights
        batch = batch.with_weights(self._columns)
        self._events += len(batch)
        self._beams = self._beams or first_beams(batch)
        if batch.cross_sections is not None:
            self._cross_sections = batch.cross_sections
        for analysis in self._analyses:
            if source is not None:
                check_beams(batch, analysis, source)
            self._analyse(batch, analysis, block, blocked, jet_weights)
        self._block_events += np.bincount(block, minlength=BLOCKS)
        # Neighbours in one block are summed first, as `add.at` is slow.
        starts = np.flatnonzero(np.diff(block, prepend=-1))
        np.add.at(self._block_totals, block[starts], np.add.reduceat(blocked, starts))
        self._sum_w += batch.weights.sum(axis=0)
        self._sum_w2 += np.einsum("ij,ij->j", batch.weights, batch.weights)

    def _analyse(
        self,
        batch: EventBatch,
        analysis: Analysis,
        block: Integers,
        blocked: Floats,
        jet_weights: JetWeights | None,
    ) -> None:
        weights = batch.weights

        def weigh_jets(jets: Jets, radius: float) -> None:
            nonlocal weights, block, blocked
            assert jet_weights is not None
            every, block = jet_weights(jets, radius), block[jets.event]
            weights = np.take(every, self._columns, axis=1)
            blocked = np.take(every, self._block_columns, axis=1)

        def fill(name: str, event: Integers, x: ArrayLike, factor: ArrayLike = 1.0) -> None:
            # Where the bins have been cut down in the definition, the rest is not wanted.
            if name in analysis.bookings:
                x, factor = np.full(len(event), x, float), np.full(len(event), factor, float)
                sums = self._sums[analysis.name, name]
                sums.fill(np.ascontiguousarray(event), x, factor, weights, block, blocked)

        if jet_weights is None:
            analysis.analyse(batch, analysis, fill)
        else:
            analysis.analyse(batch, analysis, fill, weigh_jets)

    def end_run(self) -> None:
        """Take the last batch's cross-sections for those of a run."""
        if self._cross_sections is not None:
            self._runs.append((self._events, self._cross_sections))
        self._events, self._cross_sections = 0, None

    def _blocks(self) -> Blocks:
        blocks = Blocks(self._block_weights, self._block_events, self._block_totals)
        by_denominator = {
            "events": blocks.per_event,
            "area": blocks.per_area,
            "bins": blocks.per_bins,
        }
        for analysis in self._analyses:
            for short, booking in analysis.bookings.items():
                name = f"{analysis.name}/{short}"
                blocks.raw[name] = self._sums[analysis.name, short].blocks
                # An area that is another histogram's over W counts the same particles.
                factors = by_denominator["events" if booking.area_of else booking.per]
                factors[name] = booking.scale / (booking.high - booking.low)
        return blocks

    def _mean_cross_sections(self) -> Floats:
        """Return a row for each weight, with its cross-section and the error of that."""
        rows = []
        for column in range(len(self.names)):
            parts = [(events, table[column, 0], table[column, 1]) for events, table in self._runs]
            # Rivet too writes 0 where the events give none, and cannot merge without it.
            rows.append(mean_cross_section(parts) or (0.0, 0.0))
        return np.array(rows)

    def _complete_for_rivet_4(self, result: Yoda, cross_sections: Floats) -> None:
        """Add the beams. If all weights come with one cross-section, scale it by their sums."""
        if self._beams:
            result.objects[False, BEAMS, NOMINAL] = self._beams
        if (cross_sections == cross_sections[0]).all() and self._sum_w[0]:
            values = cross_sections[:, 0] * (self._sum_w / self._sum_w[0])
            errors = cross_sections[:, 1] * np.sqrt(self._sum_w2 / self._sum_w2[0])
            for weight, value, error in zip(self.names, values, errors, strict=True):
                for raw in (False, True):
                    result.objects[raw, CROSS_SECTION, weight] = Measurement(value, error)

    def result(self) -> Yoda:
        """Return the finished histograms beside their raw sums, as Rivet would."""
        self.end_run()
        raw = Yoda(blocks=self._blocks())
        cross_sections = self._mean_cross_sections()
        for column, weight in enumerate(self.names):
            for (analysis, name), sums in self._sums.items():
                raw.objects[True, f"{analysis}/{name}", weight] = sums.histogram(column)
            count = [self._sum_w[column], self._sum_w2[column], self._block_events.sum()]
            raw.objects[True, EVENT_COUNT, weight] = Counter(np.array(count))
            raw.objects[True, CROSS_SECTION, weight] = Measurement(*cross_sections[column])
        result = finished(raw, self._analyses)
        if result.for_rivet_4:
            self._complete_for_rivet_4(result, cross_sections)
        return result


@kernel
def _fill(
    sums: Floats,
    entries: Floats,
    rows: Integers,
    event: Integers,
    x: Floats,
    factor: Floats,
    weights: Floats,
    block_sums: Floats,
    block: Integers,
    blocked: Floats,
) -> None:
    """Add the fills. Those of one event in one bin are summed before the weights enter."""
    moments = np.zeros((len(entries), 4))
    touched = np.empty(len(entries), np.int64)
    pending = np.zeros(len(entries), np.bool_)
    count = 0
    for i in range(len(rows)):
        row, f = rows[i], factor[i]
        entries[row] += 1
        if not pending[row]:
            pending[row], touched[count] = True, row
            count += 1
        moments[row, 0] += f
        moments[row, 1] += f * f
        # An infinite rapidity still counts as overflow, but has no moments.
        if np.isfinite(x[i]):
            moments[row, 2] += f * x[i]
            moments[row, 3] += f * x[i] * x[i]
        if i + 1 < len(rows) and event[i + 1] == event[i]:
            continue
        owner = event[i]
        for k in range(count):
            row = touched[k]
            m0, m1, m2, m3 = moments[row, 0], moments[row, 1], moments[row, 2], moments[row, 3]
            for column in range(weights.shape[1]):
                w = weights[owner, column]
                sums[row, 0, column] += w * m0
                sums[row, 1, column] += w * w * m1
                sums[row, 2, column] += w * m2
                sums[row, 3, column] += w * m3
            its_block = block[owner]
            for column in range(blocked.shape[1]):
                block_sums[its_block, row, column] += blocked[owner, column] * m0
            moments[row, 0] = moments[row, 1] = moments[row, 2] = moments[row, 3] = 0.0
            pending[row] = False
        count = 0
