"""A sample held in memory for fitting: each event's breaks, and what it adds to each bin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from lundweights.analyses.definition import Analysis
from lundweights.batch import Breaks, EventBatch
from lundweights.cards.card import Card
from lundweights.generator.run import Run
from lundweights.parameters import Point
from lundweights.tuning.pooling import setup_at
from lundweights.weights.exact import LogRatios, Pool, log_mixture
from lundweights.weights.lund import Model

_BLOCK_EVENTS = 5000


class Columns:
    """Where each sum lives: the sum of weights first, then every row of every histogram."""

    def __init__(self, analysis: Analysis, names: Sequence[str]) -> None:
        self.analysis, self.names = analysis, list(names)
        bookings = analysis.bookings
        needed = dict.fromkeys([*names, *filter(None, (bookings[n].area_of for n in names))])
        self.rows: dict[str, slice] = {}
        self.count = 1
        for name in needed:
            self.rows[name] = slice(self.count, self.count + len(bookings[name].low) + 3)
            self.count = self.rows[name].stop

    def counts(self, batch: EventBatch) -> sparse.csr_array:
        """Return what each event of a batch adds to each sum, at weight 1."""
        table = np.zeros((len(batch), self.count), np.float32)
        table[:, 0] = 1

        def fill(
            name: str, event: NDArray[np.int64], x: ArrayLike, factor: ArrayLike = 1.0
        ) -> None:
            if name in self.rows:
                rows = self.analysis.bookings[name].rows(np.full(len(event), x, float))
                amounts = np.full(len(event), factor, np.float32)
                np.add.at(table.ravel(), event * self.count + self.rows[name].start + rows, amounts)

        self.analysis.analyse(batch, self.analysis, fill)
        return sparse.csr_array(table)


@dataclass
class Block:
    """Some thousand events of one baseline."""

    model: Model
    breaks: Breaks
    counts: sparse.csr_array
    generator: NDArray[np.float64]
    pool: Pool
    # The pool's density over that of the events' own baseline.
    log_mixture: NDArray[np.float64]


def generate_blocks(
    card: Card, baseline: Point, pool: Pool, seed: int, events: int, columns: Columns
) -> list[Block]:
    """Generate one chunk of a pool."""
    run = Run(setup_at(card, baseline), seed, record=baseline.keys())
    log_ratios = LogRatios(run.model, pool.baselines)
    blocks, waiting = [], []
    for batch in run.batches(events):
        assert batch.breaks is not None
        waiting.append((batch.breaks, columns.counts(batch), batch.weights[:, 0]))
        events -= len(batch)
        if not events or sum(len(part[2]) for part in waiting) >= _BLOCK_EVENTS:
            parts, counts, weights = zip(*waiting, strict=True)
            breaks, waiting = Breaks.joined(parts), []
            mixture = log_mixture(log_ratios(breaks), pool.shares)
            counted = sparse.vstack(counts, format="csr")
            blocks.append(Block(run.model, breaks, counted, np.concatenate(weights), pool, mixture))
    return blocks
