"""Finished histograms as functions of the parameters: all that a fit knows of its samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from lundweights.cards.variations import Variation
from lundweights.events.batch import NOMINAL
from lundweights.families.parameters import Point
from lundweights.samples.stream import Stream
from lundweights.support.arrays import Floats
from lundweights.tuning.data import Data
from lundweights.verdicts.measuring import Measured, measure
from lundweights.weights.methods import Column


@dataclass
class Bins:
    """Predicted bins at one point, with the noise that they have from the sample's own events.

    Attributes
    ----------
    value, slopes
        Of shapes (bins,) and (bins, free parameters).
    value_noise, slope_noise
        The same, with a first axis over independent groups of events: what each group adds to
        the mean. Products of these, summed over the groups, estimate covariances.
    """

    value: Floats
    slopes: Floats
    value_noise: Floats
    slope_noise: Floats

    @property
    def variance(self) -> Floats:
        """That of each value."""
        return np.sum(self.value_noise**2, axis=0)


class Source(Protocol):
    """One card's sample. It predicts the histograms `names`, by weights of one `method`."""

    names: list[str]
    method: str

    def __call__(self, point: Point) -> tuple[Floats, Floats]:
        """Return an array with a row per bin, of its value and its slopes, and that per group."""

    def stream(self, columns: Sequence[Column]) -> Stream[Any]:
        """Return the stream of all its events, with these weights."""


class Prediction:
    """The bins of some sources, in the order of the data. `free` names the slopes.

    Attributes
    ----------
    effective_events
        For each bin, the n_eff of its sample at the `baseline`.
    """

    def __init__(
        self, sources: Sequence[Source], data: Data, baseline: Point, free: Sequence[str]
    ) -> None:
        self.baseline, self.free = baseline, list(free)
        self._sources = sources
        index = np.arange(len(data.value))
        self._places = [
            np.concatenate([index[data.bins[name]] for name in source.names]) for source in sources
        ]
        self.effective_events = np.ones(len(index))
        for source, places in zip(sources, self._places, strict=True):
            nominal = measure(source.stream([]).finish())[NOMINAL]
            self.effective_events[places] = nominal.whole.neff

    def __call__(self, point: Point) -> Bins:
        """Return the bins at a point."""
        rows = np.zeros((len(self.effective_events), 1 + len(self.free)))
        noises = []
        for source, places in zip(self._sources, self._places, strict=True):
            rows[places], own_noise = source(point)
            noises.append(np.zeros((len(own_noise), *rows.shape)))
            noises[-1][:, places] = own_noise
        noise = np.concatenate(noises)
        return Bins(rows[:, 0], rows[:, 1:], noise[:, :, 0], noise[:, :, 1:])

    @property
    def method(self) -> str:
        """That of the weights."""
        return self._sources[0].method

    def measure_weights(self, point: Point) -> list[Measured]:
        """Return the figures of each source's weight at a point, on all its events."""
        columns = [Column("fit", Variation("fit", dict(point), "--free"), self.method)]
        tallies = [source.stream(columns).finish(advise=False) for source in self._sources]
        return [measure(tally)["fit"] for tally in tallies]
