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

from lundweights.errors import InputError, quoted, suggest
from lundweights.events.jets import Jets
from lundweights.formats.yoda.objects import RENAMED, gaps_after, same_bins
from lundweights.support.arrays import Floats, Integers
from lundweights.support.files.text import read_lines
from lundweights.support.kernels import kernel
from lundweights.support.resources import project_folder

FORMAT_VERSION = 2
_DENOMINATORS = "events", "area", "bins"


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

    ``per`` names that: "events" is the sum of weights W, "area" its own integral, and "bins"
    that integral without underflow and overflow. With ``area_of``, the area is then that of the
    named raw histogram over W. ``fills`` is "event" where no event fills twice. If it is
    ``discrete``, each bin takes only the value at its centre, as in Rivet 4.
    """

    low: Floats
    high: Floats
    x: str
    y: str
    per: str
    fills: str
    scale: float = 1.0
    area_of: str | None = None
    discrete: bool = False

    @property
    def centres(self) -> Floats:
        """The middle of each bin."""
        return (self.low + self.high) / 2

    def rows(self, x: Floats) -> Integers:
        """Return the row of a `Histogram` that each value falls in."""
        rows = _rows(self.low, self.high, x)
        if self.discrete:
            # Any other value counts as underflow.
            rows[np.abs(x - self.centres.take(rows, mode="clip")) > 1e-6] = len(self.low)
        return rows

    def gaps(self) -> "Booking":
        """Return a histogram whose bins are the gaps between these bins."""
        before = gaps_after(self.low, self.high)
        return replace(self, low=self.high[before], high=self.low[before + 1], discrete=False)


@kernel
def _rows(low: Floats, high: Floats, x: Floats) -> Integers:
    bins, rows = len(low), np.zeros(len(x), np.int64)
    # All bisections take each step together, and without branches, so none waits for another.
    span = bins
    while span > 1:
        half = span // 2
        for i in range(len(x)):
            rows[i] += half * (low[rows[i] + half] <= x[i])
        span -= half
    for i in range(len(x)):
        if x[i] < low[0]:
            rows[i] = bins
        elif not x[i] < high[-1]:
            rows[i] = bins + 1
        elif not x[i] < high[rows[i]]:
            rows[i] = bins + 2
    return rows


@dataclass(frozen=True)
class Analysis:
    """A built-in analysis.

    ``for_rivet_4`` says that its files have the layout of Rivet 4, and not that of Rivet 3.
    """

    name: str
    path: Path
    module: str
    beams: tuple[int, int]
    # None stands for any.
    energy: float | None
    bookings: dict[str, Booking]
    for_rivet_4: bool = False

    @property
    def analyse(self) -> Callable[..., None]:
        """The function that fills the histograms from a batch."""
        try:
            return import_module(f"lundweights.analyses.builtin.{self.module}").analyse
        except ModuleNotFoundError as error:
            if not str(error.name).startswith("lundweights."):
                raise
            raise InputError(f"{self.path}: there is no module {self.module!r}.") from None

    @property
    def has_jets(self) -> bool:
        """Whether `analyse` takes a `WeighJets`, to fill with the weights of single jets."""
        return "weigh_jets" in inspect.signature(self.analyse).parameters

    def for_rivet_3(self) -> "Analysis":
        """Return it as Rivet 3 books and writes it, which has no discrete axes."""
        bookings = {name: replace(each, discrete=False) for name, each in self.bookings.items()}
        return replace(self, bookings=bookings, for_rivet_4=False)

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
    """Return a built-in analysis, as the Rivet that gave it this name books it.

    Files in `folder` come first.
    """
    path = _files(folder).get(RENAMED.get(name, name))
    if path is None:
        return None
    return _load(path).for_rivet_3() if name in RENAMED else _load(path)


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
    if entry["per"] not in _DENOMINATORS or entry["fills"] not in ("event", "particle"):
        raise ValueError("per must be events, area or bins, and fills event or particle")
    if not isinstance(entry.get("discrete", False), bool):
        raise ValueError("discrete must be true or false")
    low = np.concatenate([stretch[:-1] for stretch in stretches])
    return Booking(low, np.concatenate([stretch[1:] for stretch in stretches]), **entry)


def _upgraded(bookings: dict[str, Booking], name: str) -> dict[str, Booking]:
    """Add the keys of version 2 to a version-1 copy of a shipped file, where its bins are ours."""
    path = _files(None).get(name)
    upgraded = dict(bookings)
    for short, shipped in _load(path).bookings.items() if path else ():
        own = bookings.get(short)
        if own is not None and same_bins(own, shipped):
            per = "bins" if (own.per, shipped.per) == ("area", "bins") else own.per
            upgraded[short] = replace(own, per=per, discrete=shipped.discrete)
    return upgraded


@cache
def _load(path: Path) -> Analysis:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        content = yaml.load("\n".join(read_lines(path)), loader)
        if not isinstance(content, dict):
            raise ValueError("it has no lines of key: value")
        if content["format_version"] > FORMAT_VERSION:
            raise ValueError("it is for a later release of lundweights")
        bookings = {name: _booking(entry) for name, entry in content["histograms"].items()}
        if content["format_version"] == 1:
            bookings = _upgraded(bookings, path.stem)
        # Rivet 3's layout cannot hold a discrete axis, and Rivet 4 misreads a gap in it.
        for_rivet_4 = any(each.discrete or len(each.gaps().low) for each in bookings.values())
        first, second = content["beams"]
        energy = None if content["energy"] == "any" else float(content["energy"])
        module = content["module"]
        return Analysis(path.stem, path, module, (first, second), energy, bookings, for_rivet_4)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}:{line}: not valid YAML: {error.problem}.") from None
    except KeyError as error:
        raise InputError(f"{path}: not a valid analysis definition: it lacks {error}") from None
    except (yaml.YAMLError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{path}: not a valid analysis definition: {error}") from None
