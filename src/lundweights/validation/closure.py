"""The closure test: do a weighted and an independent explicit histogram have one shape?"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from lundweights.analyses.definition import Booking, find_analysis
from lundweights.batch import NOMINAL
from lundweights.errors import InputError
from lundweights.formats.yoda import Estimate, Histogram, Yoda, matching_bins

CLOSES, FAILS = "closes", "fails"
TOO_FEW, CORRELATED = "too few effective events", "not tested: correlated fills"
CLOSURE_HEADS = ["χ²", "ndf", "p", "n_eff", "closure"]
SIGNIFICANCE = 1e-3
# Neighbouring bins are joined until each sample has this n_eff in them.
_BIN_EVENTS = 30
_FEWEST_EVENTS = 200
_LOWEST_EFFICIENCY = 0.01

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Closure:
    """The outcome of a test. ``neff`` is that of the weighted histogram."""

    status: str
    chi2: float | None = None
    ndf: int | None = None
    p_value: float | None = None
    neff: float | None = None

    def cells(self) -> list[str]:
        """Return chi2, ndf, p, n_eff and the status as text."""
        numbers = (self.chi2, ".1f"), (self.ndf, "d"), (self.p_value, ".2g"), (self.neff, ".0f")
        return [*("n/a" if n is None else format(n, style) for n, style in numbers), self.status]


def _neff(sums: Floats) -> Floats:
    return sums[..., 0] ** 2 / np.maximum(sums[..., 1], 1e-300)


def _joined(both: Floats) -> Floats:
    """Join neighbours of an array (bins, sample, [sumW, sumW2]) until none is sparse."""
    groups, pending = [], np.zeros((2, 2))
    for row in both:
        pending = pending + row
        if _neff(pending).min() >= _BIN_EVENTS:
            groups.append(pending)
            pending = np.zeros((2, 2))
    return np.array([*groups[:-1], pending + (groups[-1] if groups else 0)])


def _shape(sums: Floats) -> tuple[Floats, Floats]:
    """Return the bins' fractions, and their covariance with the normalisation allowed for."""
    total = sums[:, 0].sum()
    fractions = sums[:, 0] / total
    slope = (np.eye(len(sums)) - fractions[:, None]) / total
    return fractions, (slope * sums[:, 1]) @ slope.T


def shape_closure(weighted: Floats, explicit: Floats, starved: bool = False) -> Closure:
    """Test two arrays with a row of sumW and sumW2 per bin.

    `starved` says that a few events carry the weights, so that their errors mean little.
    """
    neff = float(_neff(weighted.sum(axis=0)))
    both = _joined(np.stack([weighted, explicit], axis=1))
    if len(both) < 2:
        return Closure(TOO_FEW, neff=neff)
    (first, first_covariance), (second, second_covariance) = _shape(both[:, 0]), _shape(both[:, 1])
    # The fractions add up to 1, so the last says nothing new.
    difference = (first - second)[:-1]
    covariance = (first_covariance + second_covariance)[:-1, :-1]
    chi2 = float(difference @ np.linalg.solve(covariance, difference))
    p_value = float(chdtrc(len(difference), chi2))
    if starved or _neff(both.sum(axis=0)).min() < _FEWEST_EVENTS:
        status = TOO_FEW
    else:
        status = CLOSES if p_value >= SIGNIFICANCE else FAILS
    return Closure(status, chi2, len(difference), p_value, neff)


def find_booking(name: str) -> Booking | None:
    """Return the definition of ``ANALYSIS/histogram``, if it is built in."""
    owner, _, short = name.partition("/")
    analysis = find_analysis(owner)
    return analysis.bookings.get(short) if analysis else None


def has_independent_fills(yoda: Yoda, name: str, weight: str) -> bool:
    """Return whether a histogram's errors hold: one with several fills an event's do not."""
    if booking := find_booking(name):
        return booking.fills == "event"
    raw, count = yoda.raw(name, weight), yoda.event_count(weight)
    return raw is not None and count is not None and len(raw.low) > 1 and raw.total[4] <= count[2]


def _contents(yoda: Yoda, name: str, weight: str) -> tuple[Histogram | Estimate, Floats]:
    item = yoda.raw(name, weight) or yoda.objects.get((False, name, weight))
    if isinstance(item, Histogram):
        return item, item.sums[:, :2]
    if not isinstance(item, Estimate):
        raise InputError(f"{yoda.source}: has no histogram {name} for the weight {weight}.")
    sums = np.column_stack([item.value * item.width, (item.error * item.width) ** 2])
    return item, np.nan_to_num(sums)


def histogram_closure(
    weighted: Yoda, explicit: Yoda, name: str, weight: str, starved: bool = False
) -> Closure:
    """Test one weight of a histogram against the nominal one of another sample."""
    if not has_independent_fills(weighted, name, weight):
        return Closure(CORRELATED)
    first, first_sums = _contents(weighted, name, weight)
    second, second_sums = _contents(explicit, name, NOMINAL)
    first_rows, second_rows = matching_bins(first, second)
    alike = (first.low == first.high).all() == (second.low == second.high).all()
    if len(first_rows) < (max if alike else min)(len(first.low), len(second.low)):
        raise InputError(
            f"{explicit.source}: the bins of {name} differ from those in {weighted.source}. "
            "Compare runs of the same analysis."
        )
    if isinstance(first, Histogram) and isinstance(second, Histogram) and alike:
        first_rows, second_rows = np.r_[-3, first_rows, -2], np.r_[-3, second_rows, -2]
    count, nominal = weighted.event_count(weight), weighted.event_count()
    if count is not None and nominal is not None:
        starved = starved or bool(_neff(count) < _LOWEST_EFFICIENCY * _neff(nominal))
    return shape_closure(first_sums[first_rows], second_sums[second_rows], starved)
