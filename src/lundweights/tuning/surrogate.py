"""The prediction of a fit as a polynomial in the parameters, from each card's `Response`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lundweights.cards.variations import QUADRATIC, Variation
from lundweights.errors import some, warn
from lundweights.formats.blocks import Sampled
from lundweights.formats.response_file import Response
from lundweights.parameters import Point
from lundweights.samples.stream import Part, Stream
from lundweights.tuning.data import Data
from lundweights.tuning.prediction import Evaluation, Statistics
from lundweights.tuning.response import Polynomial, Source
from lundweights.weights.exact import Pool
from lundweights.weights.judging import VERDICTS
from lundweights.weights.measuring import measure
from lundweights.weights.methods import Column, Weigher
from lundweights.weights.wording import entry

Floats = NDArray[np.float64]
_JUDGED_EVENTS = 2000
# A group of n entries that is normalised to its own area has slopes too small by 1/n.
_GROUP_ENTRIES = 10


class Judge:
    """The breaks of a few events like those of a sample, for the verdict at any point."""

    def __init__(self, source: Source, baselines: Sequence[Point], seeds: Iterable[int]) -> None:
        self._baselines, count = baselines, _JUDGED_EVENTS // len(baselines)
        self._parts = [
            (run.model, [(batch.weights[:, 0], batch.breaks) for batch in run.batches(count)])
            for run in source.runs(baselines, [], seeds)
        ]

    def __call__(self, point: Point, events: int) -> dict[str, Any]:
        """Return the diagnostics of the quadratic weight, with the n_eff of so many events."""
        baselines = self._baselines
        pool = Pool(baselines, [1 / len(baselines)] * len(baselines)) if baselines[1:] else None
        columns = [Column("fit", Variation("fit", dict(point), "--free"), QUADRATIC)]
        parts = []
        for model, batches in self._parts:
            weigher = Weigher(model, columns, pool, baselines[0])
            parts += [Part(None, weigher, generator, breaks) for generator, breaks in batches]
        few = measure(Stream(parts, weigher, _JUDGED_EVENTS).finish())["fit"]
        # The errors are those of the whole sample, where a parameter touches more events too.
        found = entry(replace(few.scaled(events / few.whole.events), whole=few.whole))
        return found | {"neff": found["neff_fraction"] * events}


class _Part:
    """One card's bins, and where they stand among those of the data."""

    def __init__(
        self, response: Response, judge: Judge, polynomial: Polynomial, data: Data
    ) -> None:
        places = sorted(response.sums)
        names = [name for name in response.sums[places[0]] if name in data.bins]
        every = np.arange(len(data.value))
        self.bins = np.concatenate([every[data.bins[name]] for name in names])
        sums = np.array([np.vstack([response.sums[place][n] for n in names]) for place in places])
        # What one group could not finalise would bias the mean of the others.
        sums[:, ~np.isfinite(sums).all(axis=(0, 2))] = 0
        events = np.array([response.events[place] for place in places])
        self.events, self.judge, self.sparse = int(events.sum()), judge, []
        nominal = Sampled.of_ratio(sums[:, :, 0], events[:, None].astype(float))
        filled = (nominal.value / np.where(nominal.error > 0, nominal.error, np.inf)) ** 2
        for name in names:
            own = np.isin(self.bins, every[data.bins[name]])
            if filled[own].sum() < _GROUP_ENTRIES * len(places):
                sums[:, own] = 0
                self.sparse.append(name)
        terms = polynomial.coefficients(sums) / self.events
        self.mean = terms.sum(axis=0)
        terms -= np.multiply.outer(events / self.events, self.mean)
        self.noise = terms * np.sqrt(len(places) / (len(places) - 1))


class Surrogate:
    """Serves a fit as a `Prediction` does, in memory that does not grow with the events."""

    is_series = True

    def __init__(
        self,
        measured: Iterable[tuple[Response, Judge]],
        baseline: Point,
        free: Sequence[str],
        data: Data,
    ) -> None:
        self._polynomial, self._baseline = Polynomial(baseline, free), baseline
        self._free, self._size = list(free), len(data.value)
        self._parts = [_Part(*each, self._polynomial, data) for each in measured]
        self._neffs = [part.judge(baseline, part.events)["neff"] for part in self._parts]
        if sparse := [name for part in self._parts for name in part.sparse]:
            warn(f"{some(sparse)}: left out, with too few entries in this sample.")

    def __call__(self, point: Point) -> Evaluation:
        """Return the bins at a point, their slopes, and the sample's own noise in both."""
        terms = self._polynomial(point)
        whole, noises = np.zeros((self._size, terms.shape[1])), []
        for part in self._parts:
            whole[part.bins] = part.mean @ terms
            noises.append(np.zeros((len(part.noise), *whole.shape)))
            noises[-1][:, part.bins] = part.noise @ terms
        noise = np.concatenate(noises)
        return Evaluation(whole[:, 0], whole[:, 1:], noise[:, :, 0], noise[:, :, 1:])

    def statistics(self, point: Point) -> Statistics:
        """Return the noises at a point, and the verdict of the card that fares worst."""
        here, start = self(point), self(self._baseline)
        variance = np.sum(here.value_noise**2, axis=0)
        filled = here.value**2 / np.where(variance > 0, variance, np.inf)
        # A run at the point scatters as one at the baseline does, but for its bins' contents.
        growth = np.abs(here.value / np.where(start.value != 0, start.value, np.inf))
        neff = np.repeat(self._neffs, [len(part.noise) for part in self._parts])
        one_event = start.value_noise * np.sqrt(np.outer(neff, growth))
        return Statistics(here.value_noise, one_event, filled, self._diagnostics(point))

    def _diagnostics(self, point: Point) -> dict[str, Any]:
        found = [part.judge(point, part.events) for part in self._parts]
        worst = max(found, key=lambda each: (VERDICTS.index(each["verdict"]), -each["neff"]))
        return worst | {"curvature": max(each["curvature"] for each in found)}

    def doubt(self, point: Point, covariance: Floats, diagnostics: dict[str, Any]) -> str | None:
        """Return why a fit's result cannot stand, although its weights are in order."""
        moved = np.array([point[key] - self._baseline[key] for key in self._free])
        errors = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(errors, errors)
        distance = np.sqrt(moved / errors @ np.linalg.pinv(correlation) @ (moved / errors))
        # The curvature is the share of the shift that the third order would add.
        if (missed := diagnostics["curvature"] * distance) > 1:
            return f"the third order may move it by {missed:.1f} standard deviations"
        return None
