"""The closure test: do a weighted and an independent explicit histogram agree?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, chdtri

from lundweights.analyses.definition import Booking, find_analysis
from lundweights.analyses.outdated import LHCB, check_same_cuts
from lundweights.errors import InputError
from lundweights.events.batch import NOMINAL
from lundweights.formats.yoda.objects import (
    BINS,
    ENTRIES,
    SUM_W,
    SUM_W2,
    Estimate,
    Histogram,
    Profile,
    Yoda,
    matching_bins,
)
from lundweights.support.arrays import Floats, Integers
from lundweights.validation.hotelling import BIN_EVENTS, Side, finished_test, raw_test

CLOSES, FAILS = "closes", "fails"
LOW_NEFF, CORRELATED = "too few effective events", "not tested: correlated fills"
CONSTANT = "not tested: nothing varies"
DOUBTFUL = "fails if the fills are independent"
# Where a test's errors come from.
WHOLE_EVENTS, ASSUMED = "whole events", "fills taken for independent"
CLOSURE_HEADS = ["χ²", "ndf", "p", "n_eff", "closure"]
SIGNIFICANCE = 1e-3
_FEWEST_EVENTS = 200
_LOWEST_EFFICIENCY = 0.01


@dataclass(frozen=True)
class Closure:
    """The outcome of a test. ``neff`` is that of the weighted histogram."""

    status: str
    chi2: float | None = None
    ndf: int | None = None
    p_value: float | None = None
    neff: float | None = None
    errors: str | None = None

    def cells(self) -> list[str]:
        """Return chi2, ndf, p, n_eff and the status as text."""
        numbers = (self.chi2, ".1f"), (self.ndf, "d"), (self.p_value, ".2g"), (self.neff, ".0f")
        return [*("n/a" if n is None else format(n, style) for n, style in numbers), self.status]


def _neff(sums: Floats) -> Floats:
    return sums[..., SUM_W] ** 2 / np.maximum(sums[..., SUM_W2], 1e-300)


def _joined(both: Floats) -> Floats:
    """Join neighbours of an array (bins, sample, [sumW, sumW2]) until none is sparse."""
    groups, pending = [], np.zeros((2, 2))
    for row in both:
        pending = pending + row
        if _neff(pending).min() >= BIN_EVENTS:
            groups.append(pending)
            pending = np.zeros((2, 2))
    return np.array([*groups[:-1], pending + (groups[-1] if groups else 0)])


def _shape(sums: Floats) -> tuple[Floats, Floats]:
    """Return the bins' fractions, and their covariance with the normalisation allowed for."""
    total = sums[:, SUM_W].sum()
    fractions = sums[:, SUM_W] / total
    slope = (np.eye(len(sums)) - fractions[:, None]) / total
    return fractions, (slope * sums[:, SUM_W2]) @ slope.T


def shape_closure(weighted: Floats, explicit: Floats, starved: bool = False) -> Closure:
    """Test two arrays with a row of sumW and sumW2 per bin.

    `starved` says that a few events carry the weights, so that their errors mean little.
    """
    neff = float(_neff(weighted.sum(axis=0)))
    both = _joined(np.stack([weighted, explicit], axis=1))
    if len(both) < 2:
        return Closure(LOW_NEFF, neff=neff)
    (first, first_covariance), (second, second_covariance) = _shape(both[:, 0]), _shape(both[:, 1])
    # The fractions add up to 1, so the last says nothing new.
    difference = (first - second)[:-1]
    covariance = (first_covariance + second_covariance)[:-1, :-1]
    chi2 = float(difference @ np.linalg.solve(covariance, difference))
    p_value = float(chdtrc(len(difference), chi2))
    starved = starved or bool(_neff(both.sum(axis=0)).min() < _FEWEST_EVENTS)
    return Closure(_status(p_value, starved), chi2, len(difference), p_value, neff)


def _status(p_value: float, starved: bool) -> str:
    if starved:
        return LOW_NEFF
    return CLOSES if p_value >= SIGNIFICANCE else FAILS


def find_booking(name: str) -> Booking | None:
    """Return the definition of ``ANALYSIS/histogram``, if it is built in."""
    owner, _, short = name.partition("/")
    analysis = find_analysis(owner)
    return analysis.bookings.get(short) if analysis else None


@dataclass(frozen=True)
class _Tested:
    """One weight of one histogram of one sample."""

    yoda: Yoda
    name: str
    weight: str

    @property
    def item(self) -> Histogram | Profile | Estimate:
        for raw in (True, False):
            item = self.yoda.objects.get((raw, self.name, self.weight))
            # A raw scatter is a placeholder, which the analysis fills at its end.
            if isinstance(item, Histogram | Profile) or (isinstance(item, Estimate) and not raw):
                return item
        raise InputError(
            f"{self.yoda.source}: has no histogram {self.name} for the weight {self.weight}."
        )

    @property
    def binned(self) -> Histogram | Estimate:
        item = self.item
        return item.fills if isinstance(item, Profile) else item

    def has_more_fills_than_events(self) -> bool:
        binned, count = self.binned, self.yoda.event_count(self.weight)
        return (
            isinstance(binned, Histogram)
            and count is not None
            and binned.total[ENTRIES] > count.events
        )

    def sums(self) -> Floats:
        """Return rows of sumW and sumW2."""
        binned = self.binned
        if isinstance(binned, Histogram):
            return binned.sums[:, [SUM_W, SUM_W2]]
        contents = binned.value * binned.width, (binned.error * binned.width) ** 2
        return np.nan_to_num(np.column_stack(contents))

    def side(self, rows: Integers) -> Side | None:
        """Return the sums by block, if the sample has them."""
        blocks, name, weight = self.yoda.blocks, self.name, self.weight
        if blocks is None or not blocks.serves(weight):
            return None
        if name in blocks.raw:
            y = blocks.filled(blocks.profiled[name], weight) if name in blocks.profiled else None
            bins, totals = (blocks.filled(t, weight) for t in (blocks.raw[name], blocks.totals))
            return Side(bins[:, rows], totals, None if y is None else y[:, rows])
        if name in blocks.finished:
            events = blocks.events[blocks.events > 0, None].astype(float)
            return Side(blocks.filled(blocks.finished[name], weight)[:, rows], events)
        return None

    def event_neff(self) -> float:
        count = self.yoda.event_count(self.weight)
        return np.inf if count is None else float(_neff(np.array(count)))


def _shared_rows(weighted: _Tested, explicit: _Tested) -> tuple[Integers, Integers]:
    """Return the rows of each that are compared, from underflow to overflow."""
    first, second = weighted.binned, explicit.binned
    first_rows, second_rows = matching_bins(first, second)
    alike = (first.low == first.high).all() == (second.low == second.high).all()
    if len(first_rows) < (max if alike else min)(len(first.low), len(second.low)):
        raise InputError(
            f"{explicit.yoda.source}: the bins of {weighted.name} differ from those in "
            f"{weighted.yoda.source}. Compare runs of the same analysis."
        )
    if isinstance(first, Histogram) and isinstance(second, Histogram) and alike:
        return np.r_[-3, first_rows, -2], np.r_[-3, second_rows, -2]
    return first_rows, second_rows


def _by_blocks(tested: Sequence[_Tested], sides: Sequence[Side], starved: bool) -> Closure:
    is_raw = isinstance(tested[0].binned, Histogram)
    ndf, p_value = (raw_test if is_raw else finished_test)(*sides)
    neffs = [each.event_neff() for each in tested]
    if is_raw:
        # A count's relative variance is that of its rate, plus that of the events.
        rates = [side.neff() for side in sides]
        neffs = [a * b / (a + b) if a + b else 0.0 for a, b in zip(rates, neffs, strict=True)]
    starved = starved or min(neffs) < _FEWEST_EVENTS
    if p_value is None:
        return Closure(LOW_NEFF if starved else CONSTANT, neff=neffs[0], errors=WHOLE_EVENTS)
    # The χ² that has this p-value, so that all rows of a table read alike.
    chi2 = float(chdtri(ndf, max(p_value, 1e-300)))
    return Closure(_status(p_value, starved), chi2, ndf, p_value, neffs[0], WHOLE_EVENTS)


def _profile_closure(first: Profile, second: Profile, starved: bool) -> Closure:
    """Test the means of two profiles, in the bins that both fill well."""
    neff = float(_neff(first.fills.total))
    filled = np.minimum(*(_neff(each.fills.sums[BINS]) for each in (first, second))) >= BIN_EVENTS
    one, other = first.estimate(), second.estimate()
    error = np.hypot(one.error, other.error)
    if not (used := filled & (error > 0)).any():
        return Closure(LOW_NEFF, neff=neff)
    chi2, ndf = float(np.sum(((one.value - other.value)[used] / error[used]) ** 2)), int(used.sum())
    p_value = float(chdtrc(ndf, chi2))
    return Closure(_status(p_value, starved or neff < _FEWEST_EVENTS), chi2, ndf, p_value, neff)


def histogram_closure(
    weighted: Yoda, explicit: Yoda, name: str, weight: str, starved: bool = False
) -> Closure:
    """Test one weight of a histogram or profile against the nominal one of another sample."""
    if name.startswith(f"{LHCB}/"):
        check_same_cuts(weighted, explicit)
    tested = first, second = _Tested(weighted, name, weight), _Tested(explicit, name, NOMINAL)
    first_rows, second_rows = _shared_rows(first, second)
    nominal_neff = replace(first, weight=NOMINAL).event_neff()
    starved = starved or first.event_neff() < _LOWEST_EFFICIENCY * nominal_neff < np.inf
    booking = find_booking(name)
    if booking is not None and booking.fills == "event":
        found = shape_closure(first.sums()[first_rows], second.sums()[second_rows], starved)
        return replace(found, errors=WHOLE_EVENTS)
    one, other = first.side(first_rows), second.side(second_rows)
    if one is not None and other is not None and type(first.item) is type(second.item):
        return _by_blocks(tested, [one, other], starved)
    if len(first.binned.low) < 2 or first.has_more_fills_than_events():
        return Closure(CORRELATED)
    if isinstance(first.item, Profile) and isinstance(second.item, Profile):
        found = _profile_closure(first.item, second.item, starved)
    elif isinstance(first.item, Histogram):
        found = shape_closure(first.sums()[first_rows], second.sums()[second_rows], starved)
    else:
        return Closure(CORRELATED)
    # Few entries prove nothing: rare events may each fill many times.
    return replace(
        found, status=DOUBTFUL if found.status == FAILS else found.status, errors=ASSUMED
    )
