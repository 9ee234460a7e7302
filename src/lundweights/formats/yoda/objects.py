"""The YODA objects that lundweights uses, whichever version of the format they came from."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from lundweights.errors import InputError, quoted, suggest
from lundweights.events.batch import NOMINAL
from lundweights.formats.yoda.blocks import Blocks
from lundweights.support.arrays import Floats, Integers

FORMAT_VERSION = 3
# Files of the versions before this one all have the layout of Rivet 3.
FIRST_FOR_RIVET_4 = 3
# Rivet 4 renamed analyses from their SPIRES to their INSPIRE numbers.
RENAMED = {"ALEPH_1996_S3486095": "ALEPH_1996_I428072"}
EVENT_COUNT, CROSS_SECTION, BEAMS = "_EVTCOUNT", "_XSEC", "TMP/_BEAMPZ"
# The columns of a histogram's sums.
SUM_W, SUM_W2, SUM_WX, SUM_WX2, ENTRIES = range(5)
# Its rows that are bins. Underflow, overflow and the gaps follow.
BINS = slice(0, -3)
_PATH = re.compile(r"(/RAW|/REF)?/(.*?)(?:\[(.*)\])?", re.S)
_ANALYSIS = re.compile(r"[^/:]*")


def present_name(name: str) -> str:
    """Return an analysis, or one of its objects, under the name that Rivet 4 gives it."""
    return _ANALYSIS.sub(lambda found: RENAMED.get(found[0], found[0]), name, 1)


def is_temporary(name: str) -> bool:
    """Return whether Rivet keeps an object only for its own use."""
    return re.search("(^|/)(_|TMP/)", name) is not None


class Binned(Protocol):
    """Anything that has bins."""

    @property
    def low(self) -> Floats:
        """The lower edge of each bin."""

    @property
    def high(self) -> Floats:
        """The upper edge of each bin."""


def same_bins(one: Binned, other: Binned) -> bool:
    """Return whether two things have the same edges, to the digits that YODA prints."""
    if one.low is other.low and one.high is other.high:
        return True
    return len(one.low) == len(other.low) and np.allclose(
        [one.low, one.high], [other.low, other.high], rtol=1e-6, atol=0
    )


def gaps_after(low: Floats, high: Floats) -> Integers:
    """Return the bins that a gap follows."""
    return np.flatnonzero(low[1:] > high[:-1])


@dataclass
class Estimate:
    """Values with errors. The bins of a discrete axis have ``low == high``."""

    low: Floats
    high: Floats
    value: Floats
    down: Floats
    up: Floats

    @property
    def width(self) -> Floats:
        """What turns a value into a bin's content."""
        return np.where(self.high > self.low, self.high - self.low, 1.0)

    @property
    def error(self) -> Floats:
        """The mean of the two errors."""
        return (self.down + self.up) / 2

    def select(self, bins: Integers) -> "Estimate":
        """Return some of the bins."""
        return Estimate(
            self.low[bins], self.high[bins], self.value[bins], self.down[bins], self.up[bins]
        )


@dataclass
class Histogram:
    """Sums over fills, in the columns `SUM_W` to `ENTRIES`.

    The rows are the bins, then underflow, overflow, and the gaps between bins together.
    `gaps` has a row for each gap, where that is known. A histogram that is `discrete` is written
    for Rivet 4 with a point at the centre of each bin.
    """

    low: Floats
    high: Floats
    sums: Floats
    scaled_by: float | None = None
    gaps: Floats | None = None
    discrete: bool = False

    @property
    def total(self) -> Floats:
        """The sums over all fills."""
        return self.sums.sum(axis=0)

    def scaled(self, factor: float) -> Self:
        """Return the histogram with every weight multiplied."""
        factors = [factor, factor**2, factor, factor, 1]
        gaps = None if self.gaps is None else self.gaps * factors
        return replace(self, sums=self.sums * factors, gaps=gaps, scaled_by=factor)

    def by_gap(self) -> Floats:
        """Return a row of sums for each gap. If only their total is known, the first has it."""
        if self.gaps is not None:
            return self.gaps
        rows = np.zeros((len(gaps_after(self.low, self.high)), self.sums.shape[1]))
        rows[:1] = self.sums[-1]
        return rows

    def plus(self, other: Self) -> Self:
        """Return the sum with a histogram that has the same bins."""
        return replace(self, sums=self.sums + other.sums, gaps=self.by_gap() + other.by_gap())

    def estimate(self) -> Estimate:
        """Return the densities, with errors that take the fills for independent."""
        value, error = self.sums[BINS, SUM_W], np.sqrt(self.sums[BINS, SUM_W2])
        width = Estimate(self.low, self.high, value, error, error).width
        return Estimate(self.low, self.high, value / width, error / width, error / width)


@dataclass
class Profile:
    """A `Histogram` of the fills, with their sumWY and sumWY2 as the columns of `y`."""

    fills: Histogram
    y: Floats

    def estimate(self) -> Estimate:
        """Return the means, with errors that take the fills for independent."""
        total, squares = self.fills.sums[BINS, SUM_W], self.fills.sums[BINS, SUM_W2]
        with np.errstate(divide="ignore", invalid="ignore"):
            mean, mean_square = self.y[BINS].T / total
            error = np.sqrt(np.maximum(mean_square - mean**2, 0) * squares / (total**2 - squares))
        error[~np.isfinite(error)] = 0
        return Estimate(self.fills.low, self.fills.high, mean, error, error)


@dataclass
class Counter:
    """sumW, sumW2 and numEntries."""

    sums: Floats


class EventCount(NamedTuple):
    """The sums of w and of w^2 over all events, and how many those are."""

    sum_w: float
    sum_w2: float
    events: float


@dataclass
class Measurement:
    """One number with its error, such as a cross-section."""

    value: float
    error: float


@dataclass
class Beams:
    """The PDG code and the pz of each beam, which Rivet 4 compares when it merges files."""

    codes: tuple[int, ...]
    pz: tuple[float, ...]


@dataclass
class Unread:
    """An object of a kind that is not needed here, as its text."""

    kind: str
    text: str


YodaObject = Estimate | Histogram | Profile | Counter | Measurement | Beams | Unread


@dataclass
class Yoda:
    """The objects of a file, keyed by (is it raw, name, weight).

    A name is ``ANALYSIS/d18-x01-y01``, under the analysis's present name, or ``_EVTCOUNT``.
    `version` is that of our format, and None for a file that Rivet wrote. `for_rivet_4` says
    that the text has the layout of Rivet 4, which is YODA's V3, and not that of Rivet 3.
    """

    source: str = ""
    objects: dict[tuple[bool, str, str], YodaObject] = field(default_factory=dict)
    # How the file names each analysis.
    spelled: dict[str, str] = field(default_factory=dict)
    blocks: Blocks | None = None
    version: int | None = FORMAT_VERSION
    for_rivet_4: bool = False

    def key(self, path: str) -> tuple[bool, str, str]:
        """Return the key of a YODA path."""
        match = _PATH.fullmatch(path if path.startswith("/") else "/" + path)
        assert match
        name = present_name(match[2])
        if analysis := name.partition("/")[0]:
            self.spelled.setdefault(analysis, match[2].partition("/")[0])
        return match[1] == "/RAW", name, match[3] or NOMINAL

    def path(self, raw: bool, name: str, weight: str) -> str:
        """Return the YODA path of a key."""
        analysis, slash, rest = name.partition("/")
        suffix = "" if weight == NOMINAL else f"[{weight}]"
        return (
            f"{'/RAW' if raw else ''}/{self.spelled.get(analysis, analysis)}{slash}{rest}{suffix}"
        )

    def weights(self) -> list[str]:
        """Return the names of the weights."""
        return list(dict.fromkeys(weight for _, _, weight in self.objects))

    def require_weight(self, weight: str) -> None:
        """Refuse a weight that the file lacks."""
        known = self.weights()
        if weight not in known:
            raise InputError(
                f"{self.source}: has no weight {quoted(weight)}.{suggest(weight, known)} "
                f"It has {', '.join(known[:20]) or 'none'}."
            )

    def histogram_names(self) -> list[str]:
        """Return the names of the binned objects, without Rivet's temporary ones."""
        names = (
            name
            for (_, name, _), item in self.objects.items()
            if isinstance(item, Histogram | Profile | Estimate) and not is_temporary(name)
        )
        return list(dict.fromkeys(names))

    def analyses(self) -> list[str]:
        """Return the analyses that have objects here, or in the file that this was read from."""
        owners = [name.partition("/")[0] for _, name, _ in self.objects if "/" in name]
        named = dict.fromkeys([*owners, *self.spelled])
        return [owner for owner in named if owner != "TMP" and not owner.startswith("_")]

    def raw(self, name: str, weight: str = NOMINAL) -> Histogram | None:
        """Return a histogram's sums before normalisation, if the file has them."""
        item = self.objects.get((True, name, weight))
        return item if isinstance(item, Histogram) else None

    def estimate(self, name: str, weight: str = NOMINAL) -> Estimate | None:
        """Return a finished histogram, or measured data."""
        item = self.objects.get((False, name, weight))
        if isinstance(item, Histogram | Profile):
            return item.estimate()
        return item if isinstance(item, Estimate) else None

    def event_count(self, weight: str = NOMINAL) -> EventCount | None:
        """Return a weight's sums over all events, if the file has them."""
        for raw in (True, False):
            if isinstance(item := self.objects.get((raw, EVENT_COUNT, weight)), Counter):
                return EventCount(*item.sums)
        return None


def matching_bins(
    one: Estimate | Histogram, other: Estimate | Histogram
) -> tuple[Integers, Integers]:
    """Return the indices in each of the bins that both have.

    A point of a discrete axis matches the bin around it, if it is the only one there.
    """
    low, high = one.low[:, None], one.high[:, None]
    slack = 1e-3 * np.maximum(high - low, other.high - other.low) + 1e-6 * np.abs(low)
    same = (np.abs(low - other.low) <= slack) & (np.abs(high - other.high) <= slack)
    same |= (low == high) & (other.low <= low) & (low < other.high)
    same |= (other.low == other.high) & (low <= other.low) & (other.low < high)
    same &= (same.sum(axis=0) == 1) & (same.sum(axis=1) == 1)[:, None]
    first, second = np.nonzero(same)
    return first, second
