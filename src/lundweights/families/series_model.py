"""Simple models of observables, which show how far from linear a variation's effect is.

Averaged over events, a linear or quadratic weight gives each observable its Taylor polynomial along
the step. So a model that is too rough for a prediction can still tell what such a series misses.
A sample could not tell as much: there, the next order drowns in noise wherever a series is needed.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lundweights.events.draws import Draws
from lundweights.families.model import Model
from lundweights.families.parameters import Point
from lundweights.support.arrays import Floats, Ints32

# The edges of bins, as shares of a spectrum at the baseline. So each bin holds a tenth or more.
QUANTILES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])


class Path(NamedTuple):
    """A step from the baseline, and some complete points on it."""

    step: Point
    points: Sequence[Point]


class Probe(NamedTuple):
    """An observable. `values` has its bins at each point, as an array of shape (bins, points)."""

    name: str
    values: Floats


class ProbeGroup(NamedTuple):
    """Observables of one kind of thing, such as light hadrons.

    Attributes
    ----------
    entries
        A value times this is the number of entries that an event has in that bin.
    response
        How large their relative shifts typically are, as a multiple of the first group's.
    """

    probes: Sequence[Probe]
    entries: float
    response: float = 1.0


class SeriesModel(ABC):
    """Predicts observables for the parameters of one or more families. It serves one sample."""

    @abstractmethod
    def add(self, draws: Draws | None, census: Ints32 | None) -> None:
        """Take note of what it needs to know of some of the sample's events."""

    @abstractmethod
    def predict(self, model: Model, paths: Sequence[Path]) -> list[ProbeGroup]:
        """Return observables at the `model`, and then at each point of each path."""
