"""A study's merged results, as the figures and tables read them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from lundweights.analyses.definition import Booking, find_analysis
from lundweights.batch import NOMINAL
from lundweights.errors import InputError, suggest
from lundweights.formats.tally_file import read_tally
from lundweights.formats.yoda import RENAMED, Estimate, Yoda
from lundweights.formats.yoda_reader import read_yoda
from lundweights.parameters import PARAMETERS, point_name
from lundweights.validation.closure import Closure, histogram_closure
from lundweights.weights.diagnostics import diagnose
from lundweights.weights.tally import Tally


@cache
def _load(folder: str) -> tuple[Tally, dict[str, Any], dict[str, dict[str, Any]]]:
    tally, about = read_tally(Path(folder, "tally.npz"))
    return tally, about, diagnose(tally, about.get("known_bias"), about.get("other_weights"))


@cache
def _histograms(folder: str) -> Yoda:
    return read_yoda(Path(folder, "histograms.yoda"))


@dataclass(frozen=True)
class Weighted:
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
    def diagnostics(self) -> dict[str, Any]:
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


@dataclass
class VariationResult:
    """A variation's explicit sample, and its weight by each method."""

    name: str
    values: dict[str, float]
    explicit: Weighted
    weighted: dict[str, Weighted]

    @property
    def own_name(self) -> str:
        """The name that the user gave it, if any."""
        return "" if self.name == point_name(self.values) else self.name


class StudyResults:
    """Built from `Layout.view`. Files are read when first needed."""

    def __init__(self, view: dict[str, Any]) -> None:
        self.name: str = view["name"]
        self.baseline: dict[str, float] = view["baseline"]
        self.defaults: dict[str, float] = view["defaults"]
        self.quark_masses: list[float] = view["quark_masses"]
        name, colon, options = view["analysis"].partition(":")
        self.analysis: str = RENAMED.get(name, name) + colon + options
        self.histogram = f"{self.analysis}/{view['histogram']}"
        self.variations = [
            VariationResult(
                each["name"],
                each["values"],
                Weighted(each["explicit"]),
                {method: Weighted(*source) for method, source in each["weighted"].items()},
            )
            for each in view["variations"]
        ]
        self.method = next(iter(self.variations[0].weighted))
        self.nominal = Weighted(self.variations[0].weighted[self.method].folder)
        self._definition = find_analysis(name, Path(view["definitions"]))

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
            weighted.diagnostics["starved"],
        )
