"""Holding each bin of a user's histogram, or a mean, to what `ok` promises."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

from lundweights.errors import short_list
from lundweights.formats.yoda.blocks import NoisyValues
from lundweights.observables.observable import Observable
from lundweights.support.arrays import Floats, Mask
from lundweights.verdicts.curvature import PROMISE, ROUNDING, SMALLEST_SHIFT, Miss
from lundweights.verdicts.judging import (
    FEWEST_EFFECTIVE_EVENTS,
    LOWEST_EFFICIENCY,
    OK,
    VISIBLE_MISS,
    has_known_sum,
    is_small,
)
from lundweights.verdicts.measuring import Measured, Shortage

OBSERVABLE = "this observable"
# How often noise may pass for a miss in one observable. For a mean, that is three standard errors.
_FALSE_ALARMS = 0.003
# The standard errors within which a measured miss is taken to lie.
_MARGIN = 2
# With fewer effective events, nothing makes the error of a bin honest.
_FEWEST_IN_BIN = 25
# A bin of n events often lacks the largest weights, and its scatter is then too small. So its
# variance is multiplied by 1 + 6 / n + c sqrt(v / n), where v is the relative variance of the
# weights. This is c for exact weights, and for each order of a series.
_FEW_EVENTS_TERM, _SKEW_TERMS = 6, {None: 3.0, 1: 0.0, 2: 1.5}
# This is c for exact weights in a histogram that is not scaled, where no sum makes up for the lack.
_UNSCALED_SKEW_TERM = 12.0


class Witnesses(NamedTuple):
    """The columns of an `Observable` that show what a weight misses.

    Attributes
    ----------
    orders, exact
        For a series: its higher orders, and the exact weight.
    further
        For jets: the weight with more of the event's draws.
    """

    orders: Sequence[int] = ()
    exact: int | None = None
    further: Sequence[int] = ()


class Judged(NamedTuple):
    """An observable, its shift by a weight, and the figures that the verdict of that is from."""

    nominal: Floats
    shift: NoisyValues
    weight: Measured


def judged(observable: Observable, measured: Measured, weight: int, witnesses: Witnesses) -> Judged:
    """Return the shift by the weight in one column, and add this observable to its figures."""
    measured = replace(measured, selected=replace(observable.scope(weight), key=OBSERVABLE))
    bins = _Bins(observable, measured, weight)
    measured = replace(measured, sparse=bins.shortage())
    orders = [bins.missed(column) for column in witnesses.orders]
    if measured.miss is not None:
        exact, by_exact = witnesses.exact, []
        lowest = LOWEST_EFFICIENCY[OK]
        has_exact = measured.expected_efficiency >= lowest
        if exact is not None and has_exact and observable.scope(exact).efficiency >= lowest:
            by_exact.append(bins.missed(exact))
        measured = _with_series_miss(measured, measured.miss, bins, orders, by_exact)
    for column in witnesses.further:
        lost = bins.missed(column)
        # What is out of reach comes on top of what a series misses.
        share, is_broken = bins.hold(lost.value + (orders[0].value if orders else 0.0))
        share = share[is_broken & bins.is_significant(lost)].max(initial=measured.beyond_reach)
        measured = replace(measured, beyond_reach=float(share))
    return Judged(observable.sampled(0).value, bins.shift, measured)


def _with_series_miss(
    measured: Measured,
    general: Miss,
    bins: "_Bins",
    by_orders: Sequence[NoisyValues],
    by_exact: Sequence[NoisyValues],
) -> Measured:
    """Put in what a series misses of this observable, as better weights on the same events show it.

    Where those are too noisy to tell, the `general` miss stands, from the model of a string.
    Noise is then no excuse for it: this observable may be more precise than the model's bins.
    """
    none = replace(measured, miss=Miss(0.0, OBSERVABLE, general.order))
    if by_exact and bins.keeps(by_exact):
        return none
    seen = []
    for each in (*by_orders, *by_exact):
        share, is_broken = bins.hold(each.value)
        for index in np.flatnonzero(is_broken & bins.is_significant(each)).tolist():
            seen.append((share[index], index, bins.excess(each.value)[index]))
    if seen:
        share, index, excess = max(seen)
        # The noise is counted in this bin's own errors.
        miss = Miss(share, bins.name([index]), general.order, hiding_noise=excess)
        return replace(measured, miss=miss, noise=1.0)
    if bins.keeps(by_orders):
        return none
    return measured if is_small(general) else replace(measured, miss=general.unhidden())


class _Bins:
    """A weight's `shift` in the bins of an observable. Those with enough events are `counted`."""

    def __init__(self, observable: Observable, measured: Measured, weight: int) -> None:
        self._observable, self._keeps_sum = observable, not measured.is_selected
        nominal, self._varied = (observable.sampled(i, self._keeps_sum) for i in (0, weight))
        events = np.maximum(observable.effective_events(0), ROUNDING)
        variance = np.full(len(events), 1 / max(observable.scope(weight).efficiency, ROUNDING) - 1)
        self._events, order = events, measured.miss.order if measured.miss else None
        if order is None:
            # Exact weights may vary far more in a tail than overall.
            self._events = np.minimum(observable.effective_events(weight), events)
            variance = np.maximum(variance, events / np.maximum(self._events, ROUNDING) - 1)
        self._needed = FEWEST_EFFECTIVE_EVENTS if observable.edges is None else _FEWEST_IN_BIN
        self.counted = self._events >= self._needed

        events, shift = np.maximum(events, 1), self._varied.minus(nominal)
        is_unscaled = observable.edges is not None and not has_known_sum(measured)
        term = _UNSCALED_SKEW_TERM if is_unscaled and order is None else _SKEW_TERMS[order]
        skew = term * np.sqrt(np.clip(variance / events, 0, 1))
        widening = np.sqrt(1 + _FEW_EVENTS_TERM / events + skew)
        self.shift = NoisyValues(shift.value, shift.noise * widening)

        content = np.abs(nominal.value)
        self._smallest = self._rounding = ROUNDING * np.maximum(content, ROUNDING)
        if observable.edges is not None and self.counted.any():
            relative = shift.value[self.counted] / content[self.counted]
            typical = np.sqrt(np.average(relative**2, weights=content[self.counted]))
            self._smallest = np.maximum(SMALLEST_SHIFT * typical * content, self._rounding)

    def name(self, indices: Iterable[int]) -> str:
        """Return what to call some bins in a sentence."""
        edges = self._observable.edges
        if edges is None:
            return OBSERVABLE
        ranges = [f"{edges[i]:.4g} to {edges[i + 1]:.4g}" for i in indices]
        return f"the bin{'s' * (len(ranges) > 1)} {short_list(ranges, 6)} of {OBSERVABLE}"

    def shortage(self) -> Shortage | None:
        """Return the bins that have entries, but too few to be judged, if there are any."""
        sparse = np.flatnonzero(self._observable.is_filled & ~self.counted)
        return Shortage(self.name(sparse.tolist()), self._needed) if len(sparse) else None

    def missed(self, column: int) -> NoisyValues:
        """Return what a better weight adds to the shift."""
        return self._observable.sampled(column, self._keeps_sum).minus(self._varied)

    def excess(self, missed: Floats) -> Floats:
        """Return how far each bin misses beyond the promised share, in errors of its shift."""
        allowed = PROMISE * np.abs(self.shift.value + missed) + self._rounding
        return (np.abs(missed) - allowed) / np.maximum(self.shift.error, self._rounding)

    def hold(self, missed: Floats) -> tuple[Floats, Mask]:
        """Return the share of each bin's shift that is missed, and if that breaks the promise.

        As in the model of a string, a shift that nearly vanishes counts as a share of the typical
        one, unless the miss is plain to see.
        """
        share = np.abs(missed) / np.maximum(np.abs(self.shift.value + missed), self._smallest)
        is_broken = self.excess(missed) > np.where(share > PROMISE, 1, VISIBLE_MISS)
        return share, is_broken & self.counted

    def keeps(self, missed: Sequence[NoisyValues]) -> bool:
        """Return whether some misses keep the promise in every bin, and are known well enough.

        They are, if the miss would not be plain to see at either end of their errors.
        """
        if not self.counted.any() or any(self.hold(each.value)[1].any() for each in missed):
            return False
        ends = (each.value + sign * _MARGIN * each.error for each in missed for sign in (-1, 1))
        return all((self.excess(end)[self.counted] <= VISIBLE_MISS).all() for end in ends)

    def is_significant(self, missed: NoisyValues) -> Mask:
        """Return the bins in which a miss is no noise: by itself, or together with the others."""
        pulls = np.abs(missed.value) / np.maximum(missed.error, self._rounding) * self.counted
        count = max(int(self.counted.sum()), 1)
        if chdtrc(count, np.sum(pulls**2)) < _FALSE_ALARMS:
            return pulls > _MARGIN
        return pulls > -ndtri(_FALSE_ALARMS / (2 * count))
