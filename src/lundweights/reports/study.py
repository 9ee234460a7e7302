"""A study's merged results, as the figures and tables read them."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lundweights.analyses.definition import Booking, find_analysis
from lundweights.errors import InputError, suggest
from lundweights.events.batch import NOMINAL
from lundweights.families.parameters import PARAMETERS, point_name
from lundweights.formats.stored.tally_file import read_tally
from lundweights.formats.yoda.blocks import NoisyValues
from lundweights.formats.yoda.objects import Estimate, Yoda, present_name
from lundweights.formats.yoda.reader import read_yoda
from lundweights.reports.view import StudyView
from lundweights.validation.closure import Closure, histogram_closure
from lundweights.validation.shifts import MeanShift, NextOrder, histogram_curvature, mean_shift
from lundweights.verdicts.diagnostics import Diagnostics
from lundweights.verdicts.judging import OK, TRUSTED, UNRELIABLE, worst
from lundweights.verdicts.tally import Tally
from lundweights.verdicts.wording import diagnose


@cache
def _load(folder: str) -> tuple[Tally, dict[str, Any], dict[str, Diagnostics]]:
    tally, about = read_tally(Path(folder, "tally.npz"))
    return tally, about, diagnose(tally, about.get("known_bias"), about.get("other_weights"))


@cache
def _histograms(folder: str) -> Yoda:
    return read_yoda(Path(folder, "histograms.yoda"))


@dataclass(frozen=True)
class MergedWeight:
    """One weight of one merged sample."""

    folder: str
    weight: str = NOMINAL

    @property
    def yoda(self) -> Yoda:
        """The histograms of the sample."""
        return _histograms(self.folder)

    @property
    def tally(self) -> Tally:
        """The sums of the sample's weights."""
        return _load(self.folder)[0]

    @property
    def about(self) -> dict[str, Any]:
        """The provenance of the sample."""
        return _load(self.folder)[1]

    @property
    def diagnostics(self) -> Diagnostics:
        """The diagnostics of this weight."""
        return _load(self.folder)[2][self.weight]

    def estimate(self, name: str) -> Estimate:
        """Return a finished histogram."""
        found = self.yoda.estimate(name, self.weight)
        if found is None:
            raise InputError(
                f"{self.yoda.source}: has no histogram {name} for the weight {self.weight}."
                f"{suggest(name, self.yoda.histogram_names())}"
            )
        return found

    @property
    def nominal(self) -> "MergedWeight":
        """The nominal weight of the same sample."""
        return MergedWeight(self.folder)

    def sampled(self, name: str) -> NoisyValues | None:
        """Return a histogram with its noise from whole events, where that is known."""
        blocks = self.yoda.blocks
        return blocks.sampled(name, self.weight) if blocks else None

    def whole_events(self, name: str) -> Estimate:
        """Return a histogram with errors from whole events, or else with YODA's."""
        estimate, sampled = self.estimate(name), self.sampled(name)
        if sampled is None:
            return estimate
        return replace(estimate, down=sampled.error, up=sampled.error)

    def shift(self, name: str) -> Estimate:
        """Return the ratio to the nominal histogram. Its error is NaN where it is not known."""
        own, nominal = self.estimate(name), self.nominal.estimate(name)
        above, below = self.sampled(name), self.nominal.sampled(name)
        value = own.value / np.where(nominal.value != 0, nominal.value, np.nan)
        error = np.full(len(value), np.nan)
        if above and below:
            error = above.over(below).error
            # One or two events show no scatter, so all of their shift may be noise.
            sparse = below.error > 0.6 * np.abs(below.value)
            error[sparse] = np.maximum(error, np.abs(value - 1))[sparse]
        return Estimate(own.low, own.high, value, error, error)

    def curvature(self, name: str) -> NextOrder | None:
        """Return the curvature in a histogram, if this weight is linear or quadratic."""
        further = self.about.get("further", {}).get(self.weight)
        if further is None:
            return None
        width = self.estimate(name).width
        return histogram_curvature(self.yoda.blocks, name, self.weight, further, width)

    def verdict(self, name: str) -> str:
        """Return the weight's verdict, or that of its curvature in a histogram if it is worse."""
        curvature = self.curvature(name)
        return worst([self.diagnostics.verdict, curvature.verdict if curvature else OK])


@dataclass
class VariationResult:
    """A variation's explicit sample, and its weight by each method."""

    name: str
    values: dict[str, float]
    explicit: MergedWeight
    weighted: dict[str, MergedWeight]

    @property
    def own_name(self) -> str:
        """The name that the user gave it, if any."""
        return "" if self.name == point_name(self.values) else self.name

    def best_method(self, histogram: str) -> str:
        """Return the first method that is ok in a histogram, or else the best of the usable."""

        def rank(method: str) -> tuple[int, float]:
            weighted = self.weighted[method]
            verdict = weighted.verdict(histogram)
            if verdict in TRUSTED:
                return 0, 0.0
            return 2 if verdict == UNRELIABLE else 1, -weighted.diagnostics.neff

        return min(self.weighted, key=rank)


class StudyResults:
    """A study's samples. Files are read when first needed."""

    def __init__(self, view: StudyView) -> None:
        self.name, self.quark_masses = view.name, view.quark_masses
        self.baseline, self.defaults = view.baseline, view.defaults
        self.analysis = present_name(view.analysis)
        self.histogram = f"{self.analysis}/{view.histogram}"
        self.variations = [
            VariationResult(
                each.name,
                each.values,
                MergedWeight(each.explicit),
                {method: MergedWeight(*source) for method, source in each.weighted.items()},
            )
            for each in view.variations
        ]
        self.method = next(iter(self.variations[0].weighted))
        self.nominal = MergedWeight(self.variations[0].weighted[self.method].folder)
        self._definition = find_analysis(self.analysis.partition(":")[0], Path(view.definitions))

    @property
    def varied_baseline(self) -> dict[str, float]:
        """The baseline in the parameters that are varied."""
        varied = {key for variation in self.variations for key in variation.values}
        return {key: self.baseline[key] for key in PARAMETERS if key in varied}

    def booking(self, name: str) -> Booking | None:
        """Return the definition of ``ANALYSIS/histogram``, if it is built in."""
        return self._definition.bookings.get(name.partition("/")[2]) if self._definition else None

    def closure(self, variation: VariationResult, method: str) -> Closure:
        """Test a variation's weights against its explicit sample."""
        weighted = variation.weighted[method]
        return histogram_closure(
            weighted.yoda,
            variation.explicit.yoda,
            self.histogram,
            weighted.weight,
            weighted.diagnostics.starved,
        )

    def mean_shift(self, variation: VariationResult, method: str) -> MeanShift | None:
        """Compare the weighted shift of the histogram's mean with the explicit one."""
        weighted, name = variation.weighted[method], self.histogram
        nominal, own, explicit = (
            each.sampled(name) for each in (weighted.nominal, weighted, variation.explicit)
        )
        if nominal is None or own is None or explicit is None:
            return None
        bins = weighted.estimate(name)
        return mean_shift(nominal, own, explicit, (bins.low + bins.high) / 2, bins.width)
