"""How finished histograms answer to the parameters, from one pass of events through analyses.

The events carry quadratic weights at just enough nearby points to fix a polynomial of second
order. The analysis finalises each weight as it likes, in each of some separate groups of events.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import NOMINAL
from lundweights.cards.card import Card
from lundweights.cards.variations import QUADRATIC, Variation
from lundweights.errors import InputError, RunError
from lundweights.formats.response_file import GROUPS, Response
from lundweights.formats.yoda import Estimate, Yoda
from lundweights.generator.run import Run
from lundweights.parameters import Point
from lundweights.samples.analysed import Analyser
from lundweights.samples.generated import Runs
from lundweights.tuning.pooling import setup_at, split_events
from lundweights.weights.coordinates import along, step_between, unit, velocity
from lundweights.weights.exact import Pool

Floats = NDArray[np.float64]
# Far enough for YODA's seven digits, and near enough that a normalisation is still a parabola.
_STEP = 0.05
_TRIAL_EVENTS = 40
FEWEST_EVENTS = 50 * GROUPS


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


@dataclass(frozen=True)
class Source:
    """A card, its analyses, and how many of its events a sample has."""

    card: Card
    analyser: Analyser
    events: int

    def runs(
        self, baselines: Sequence[Point], variations: Sequence[Variation], seeds: Iterable[int]
    ) -> list[Run]:
        """Start Pythia at each baseline, with the quadratic weights of a pool of equal shares."""
        pool = Pool(baselines, [1 / len(baselines)] * len(baselines)) if baselines[1:] else None
        nominal = dict(baselines[0]) if pool else None
        return [
            Run(
                setup_at(self.card, point), seed, variations, QUADRATIC, baselines[0], pool, nominal
            )
            for point, seed in zip(baselines, seeds, strict=False)
        ]

    def trial(self, start: Point, where: str) -> dict[str, Estimate]:
        """Return the bins of every histogram, from a few events."""
        (run,) = self.runs([start], [], [1])
        try:
            yoda = self.analyser.histograms([(run, _TRIAL_EVENTS)], _TRIAL_EVENTS)
        except RunError as error:
            raise InputError(f"{where}: with {self.card.path}, {error}") from None
        found = {name: yoda.estimate(name) for name in yoda.histogram_names()}
        return {name: bins for name, bins in found.items() if bins and len(bins.low)}


@dataclass(frozen=True)
class Chunk:
    """Some groups of a sample's events. `seeds` has one for each baseline."""

    source: Source
    baselines: Sequence[Point]
    free: Sequence[str]
    # The number of bins of each.
    histograms: Mapping[str, int]
    seeds: Sequence[int]
    events: int
    groups: range


def chunk_shares(events: int, chunks: int) -> list[tuple[int, range]]:
    """Return the events and the groups of each chunk of a sample."""
    each = -(-GROUPS // chunks)
    counts = split_events(events, [1.0] * chunks)
    return [(count, range(i * each, (i + 1) * each)) for i, count in enumerate(counts)]


def measure_response(chunk: Chunk) -> Response:
    """Generate and analyse a chunk."""
    variations = Polynomial(chunk.baselines[0], chunk.free).variations()
    runs = chunk.source.runs(chunk.baselines, variations, chunk.seeds)
    weights, total = [NOMINAL, *(variation.name for variation in variations)], None
    # Whole numbers of each baseline's events keep the pool's shares equal.
    counts = split_events(chunk.events // len(runs), [1.0] * len(chunk.groups))
    for group, count in zip(chunk.groups, counts, strict=True):
        shares: Runs = [(run, max(count, 1)) for run in runs]
        events = max(count, 1) * len(runs)
        yoda = chunk.source.analyser.histograms(shares, events, chunk.histograms.__contains__)
        values = {n: _finished(yoda, n, bins, weights) for n, bins in chunk.histograms.items()}
        part = Response.of_group(group, events, values)
        total = part if total is None else total.plus(part)
    assert total is not None
    return total


def _finished(yoda: Yoda, name: str, bins: int, weights: Sequence[str]) -> Floats:
    """Return a column for each weight, or NaN: an empty histogram may be a failed normalisation."""
    estimates = [yoda.estimate(name, weight) for weight in weights]
    columns = [each.value for each in estimates if each and len(each.value) == bins]
    if len(columns) < len(weights) or not np.nan_to_num(columns[0]).any():
        return np.full((bins, len(weights)), np.nan)
    return np.column_stack(columns)
