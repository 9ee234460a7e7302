"""An analysis's beams, bins, labels and normalisations, read from rivet_analyses/."""

import inspect
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import yaml
from numpy.typing import ArrayLike

from lundweights.arrays import Floats, Integers
from lundweights.errors import InputError, quoted, suggest
from lundweights.formats.yoda import RENAMED
from lundweights.kernels import kernel
from lundweights.resources import project_folder
from lundweights.text import read_lines
from lundweights.weights.jet_draws import Jets

FORMAT_VERSION = 1


class Fill(Protocol):
    """Fills a histogram at `x`, with the weight of each `event` times `factor`."""

    def __call__(
        self, name: str, event: Integers, x: ArrayLike, factor: ArrayLike = 1.0
    ) -> None: ...


# An analysis calls this with its jets and their radius. Its fills then name jets, not events.
WeighJets = Callable[[Jets, float], None]


@dataclass(frozen=True)
class Booking:
    """One histogram. Finished, it is its sums times ``scale`` over a denominator.

    ``per`` names that: "events" is the sum of weights W and "area" its own integral. With
    ``area_of``, the area is then that of the named raw histogram over W. ``fills`` is
    "event" where no event fills twice.
    """

    low: Floats
    high: Floats
    x: str
    y: str
    per: str
    fills: str
    scale: float = 1.0
    area_of: str | None = None

    def rows(self, x: Floats) -> Integers:
        """Return the row of a `Histogram` that each value falls in."""
        return _rows(self.low, self.high, x)


@kernel
def _rows(low: Floats, high: Floats, x: Floats) -> Integers:
    bins, rows = len(low), np.empty(len(x), np.int64)
    for i in range(len(x)):
        # A bisection without branches, which no processor could predict.
        index, span = 0, bins
        while span > 1:
            half = span // 2
            index += half * (low[index + half] <= x[i])
            span -= half
        if x[i] < low[0]:
            rows[i] = bins
        elif not x[i] < high[-1]:
            rows[i] = bins + 1
        else:
            rows[i] = index if x[i] < high[index] else bins + 2
    return rows


@dataclass(frozen=True)
class Analysis:
    """A built-in analysis."""

    name: str
    path: Path
    module: str
    beams: tuple[int, int]
    # None stands for any.
    energy: float | None
    bookings: dict[str, Booking]

    @property
    def analyse(self) -> Callable[..., None]:
        """The function that fills the histograms from a batch."""
        return import_module(f"lundweights.analyses.{self.module}").analyse

    @property
    def has_jets(self) -> bool:
        """Whether `analyse` takes a `WeighJets`, to fill with the weights of single jets."""
        return "weigh_jets" in inspect.signature(self.analyse).parameters

    def with_only(self, wanted: Container[str]) -> "Analysis":
        """Return it with the histograms of these full names, and those that normalise them."""
        names = [name for name in self.bookings if f"{self.name}/{name}" in wanted]
        names += filter(None, [self.bookings[name].area_of for name in names])
        return replace(self, bookings={name: self.bookings[name] for name in names})

    def check_beams(self, ids: tuple[int, ...], energy: float, where: str) -> None:
        """Refuse other beams, or an energy that is off by more than 1%."""
        wrong_energy = self.energy is not None and not abs(energy / self.energy - 1) <= 0.01
        if sorted(ids) != sorted(self.beams) or wrong_energy:
            found = f"{ids[0]} on {ids[1]} at {energy:.6g} GeV" if len(ids) == 2 else "no two beams"
            at = "" if self.energy is None else f" at {self.energy:g} GeV"
            raise InputError(
                f"{where}: {self.name} needs the beams {self.beams[0]} on {self.beams[1]}{at}, "
                f"but the events have {found}. Choose another analysis."
            )


def _files(folder: Path | None) -> dict[str, Path]:
    folders = [project_folder() / "rivet_analyses", *([folder] if folder else [])]
    return {path.stem: path for each in folders for path in sorted(each.glob("*.yaml"))}


def find_analysis(name: str, folder: Path | None = None) -> Analysis | None:
    """Return a built-in analysis by either of its names. Files in `folder` come first."""
    path = _files(folder).get(RENAMED.get(name, name))
    return _load(path) if path else None


def load_analysis(name: str, folder: Path | None = None, where: str = "--analysis") -> Analysis:
    """Return a built-in analysis, or refuse its name."""
    analysis = find_analysis(name, folder)
    if analysis is None:
        known = list(_files(folder))
        raise InputError(
            f"{where}: {quoted(name)} is not a built-in analysis.{suggest(name, known)} There "
            f"are {', '.join(known)}; others need Rivet (backend: rivet)."
        )
    return analysis


def _booking(entry: dict[str, Any]) -> Booking:
    entry = dict(entry)
    edges = entry.pop("edges")
    stretches = [np.array(run, float) for run in (edges if isinstance(edges[0], list) else [edges])]
    if not (np.diff(np.concatenate(stretches)) > 0).all():
        raise ValueError(f"the edges {edges[0]}, ... do not rise")
    if entry["per"] not in ("events", "area") or entry["fills"] not in ("event", "particle"):
        raise ValueError("per must be events or area, and fills event or particle")
    low = np.concatenate([stretch[:-1] for stretch in stretches])
    return Booking(low, np.concatenate([stretch[1:] for stretch in stretches]), **entry)


@cache
def _load(path: Path) -> Analysis:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        content = yaml.load("\n".join(read_lines(path)), loader)
        if content["format_version"] > FORMAT_VERSION:
            raise ValueError("it is for a later release of lundweights")
        bookings = {name: _booking(entry) for name, entry in content["histograms"].items()}
        first, second = content["beams"]
        energy = None if content["energy"] == "any" else float(content["energy"])
        return Analysis(path.stem, path, content["module"], (first, second), energy, bookings)
    except (yaml.YAMLError, KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not a valid analysis definition: {error}") from None
