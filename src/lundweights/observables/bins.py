"""Holding each bin of a user's histogram, or a mean, to what `ok` promises."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

from lundweights.formats.yoda.blocks import NoisyValues
from lundweights.observables.controls import Estimator, disagree, mixed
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


class Usable(NamedTuple):
    """A control that suits a weight: its estimator, and the effective events of what it leaves."""

    estimator: Estimator
    events: Floats
    is_analysts: bool = False


class Judged(NamedTuple):
    """An observable, its shift by a weight, and the figures that the verdict of that is from.

    `doubts_controls` is whether the analyst's own controls proved to depend on the draws.
    """

    nominal: Floats
    nominal_error: Floats
    shift: NoisyValues
    weight: Measured
    doubts_controls: bool
    method: str = ""


def judged(
    observable: Observable,
    measured: Measured,
    weight: int,
    witnesses: Witnesses,
    controls: Sequence[Usable] = (),
) -> Judged:
    """Return the shift by the weight in one column, and add this observable to its figures."""
    measured = replace(measured, selected=replace(observable.scope(weight), key=OBSERVABLE))
    bins = _Bins(observable, measured, weight, controls)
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
    return Judged(
        observable.nominal, observable.nominal_error, bins.shift, measured, bins.doubts_controls
    )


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

    def __init__(
        self, observable: Observable, measured: Measured, weight: int, controls: Sequence[Usable]
    ) -> None:
        self._observable, self._weight, fills = observable, weight, observable.fills
        self._estimator: Estimator = cache(
            partial(observable.sampled, keeps_sum=not measured.is_selected)
        )
        self._nominal = self._estimator(0)
        events = np.maximum(observable.effective_events(0), ROUNDING)
        variance = np.full(len(events), 1 / max(observable.scope(weight).efficiency, ROUNDING) - 1)
        effective, order = events, measured.miss.order if measured.miss else None
        if order is None:
            # Exact weights may vary far more in a tail than overall.
            effective = np.minimum(observable.effective_events(weight), events)
            variance = np.maximum(variance, events / np.maximum(effective, ROUNDING) - 1)
        self._needed = _FEWEST_IN_BIN if fills.binning.axes else FEWEST_EFFECTIVE_EVENTS
        self.counted = effective >= self._needed

        is_unscaled = not fills.is_ratio and not has_known_sum(measured)
        self._skew_term = (
            _UNSCALED_SKEW_TERM if is_unscaled and order is None else _SKEW_TERMS[order]
        )
        self._variance, self._events, self.doubts_controls = variance, events, False
        self.shift = self._widened(self._estimator, events)
        for control in controls:
            self._take_where_better(control)

        content = np.abs(self._nominal.value)
        self._smallest = self._rounding = ROUNDING * np.maximum(content, ROUNDING)
        if fills.binning.axes and (content[self.counted] > 0).any():
            relative = self.shift.value[self.counted] / np.maximum(content[self.counted], ROUNDING)
            counts = events if fills.is_ratio else content
            typical = np.sqrt(np.average(relative**2, weights=counts[self.counted]))
            self._smallest = np.maximum(SMALLEST_SHIFT * typical * content, self._rounding)

    def _unwidened(self, estimator: Estimator) -> NoisyValues:
        return estimator(self._weight).minus(self._nominal)

    def _widened(self, estimator: Estimator, events: Floats) -> NoisyValues:
        """Return the shift, with the errors of bins that rest on so many events."""
        events, shift = np.maximum(events, 1), self._unwidened(estimator)
        skew = self._skew_term * np.sqrt(np.clip(self._variance / events, 0, 1))
        return NoisyValues(shift.value, shift.noise * np.sqrt(1 + _FEW_EVENTS_TERM / events + skew))

    def _take_where_better(self, control: Usable) -> None:
        """Use a control in the bins whose error it lowers, and in which enough noise is left."""
        new = self._unwidened(control.estimator)
        if control.is_analysts and disagree(self._unwidened(self._estimator), new, self.counted):
            self.doubts_controls = True
            return
        takes = self.counted & (control.events >= _FEWEST_IN_BIN)
        shares = None if self._observable.fills.is_ratio else np.abs(self._nominal.value)
        while takes.any():
            estimator = mixed(self._estimator, control.estimator, takes.copy(), shares)
            events = np.where(takes, np.minimum(self._events, control.events), self._events)
            shift = self._widened(estimator, events)
            is_worse = takes & ~(shift.error < self.shift.error)
            if not is_worse.any():
                self._estimator, self._events, self.shift = estimator, events, shift
                return
            takes &= ~is_worse

    def name(self, indices: Iterable[int]) -> str:
        """Return what to call some bins in a sentence."""
        binning = self._observable.fills.binning
        return f"{binning.name(indices)} of {OBSERVABLE}" if binning.axes else OBSERVABLE

    def shortage(self) -> Shortage | None:
        """Return the bins that have entries, but too few to be judged, if there are any."""
        sparse = np.flatnonzero(self._observable.is_filled & ~self.counted)
        return Shortage(self.name(sparse.tolist()), self._needed) if len(sparse) else None

    def missed(self, column: int) -> NoisyValues:
        """Return what a better weight adds to the shift."""
        return self._estimator(column).minus(self._estimator(self._weight))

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
