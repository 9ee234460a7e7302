"""Do two independent samples agree? Judged by the scatter between their blocks of whole events.

This holds however the fills of one event are correlated. The covariance is itself estimated,
from few blocks, so the statistic follows Hotelling's T² and not a χ².
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from lundweights.formats.yoda.blocks import NoisyValues
from lundweights.support.arrays import Floats

# Neighbouring bins are joined until each sample has this n_eff in them.
BIN_EVENTS = 30
# Sums are stored to seven digits, so less scatter than this is rounding.
_ROUNDING = 1e-5


class Side(NamedTuple):
    """One sample's sums, with a row per block: by bin, of all events, and of a profile's y."""

    bins: Floats
    totals: Floats
    y: Floats | None = None

    def neff(self, first: int = 0, stop: int | None = None) -> float:
        """Return how many plain counts would be as precise as the rate in some bins."""
        rate = NoisyValues.of_ratio(self.bins[:, first:stop].sum(axis=1)[:, None], self.totals)
        return float(
            rate.value[0] ** 2 / max(rate.error[0] ** 2, 1e-30 * rate.value[0] ** 2, 1e-300)
        )


class Outcome(NamedTuple):
    """How many numbers were compared, and the p-value if there were any."""

    ndf: int
    p_value: float | None


def hotelling(first: NoisyValues, second: NoisyValues) -> Outcome:
    """Test for equal values, with Krishnamoorthy and Yu's degrees of freedom."""
    error = np.hypot(first.error, second.error)
    varies = error > 0.1 * _ROUNDING * np.abs(first.value)
    noises = [each.noise[:, varies] / error[varies] for each in (first, second)]
    variances, axes = np.linalg.eigh(sum(noise.T @ noise for noise in noises))
    # Bins that are sums of others say nothing new.
    whiten = axes[:, variances > 1e-6] / np.sqrt(variances[variances > 1e-6])
    if not (count := whiten.shape[1]):
        return Outcome(0, None)
    t2 = np.sum(((first.value - second.value)[varies] / error[varies] @ whiten) ** 2)
    spread = 0.0
    for noise in noises:
        share = (noise @ whiten).T @ (noise @ whiten)
        spread += (np.sum(share**2) + np.trace(share) ** 2) / (len(noise) - 1)
    freedom = (count + count**2) / spread
    rest = freedom - count + 1
    return Outcome(count, float(fdtrc(count, rest, t2 * rest / (freedom * count))))


def _thinned(starts: Sequence[int], blocks: int) -> list[int]:
    """Keep so few groups that the blocks can tell their covariance."""
    count = min(len(starts), blocks // 2)
    return [starts[index * len(starts) // count] for index in range(count)]


def _group_starts(sides: Sequence[Side]) -> list[int]:
    """Return where groups of neighbours start. What is left at the end joins the last."""
    starts = [0]
    for stop in range(1, sides[0].bins.shape[1] + 1):
        if all(side.neff(starts[-1], stop) >= BIN_EVENTS for side in sides):
            starts.append(stop)
    return _thinned(starts[:-1], min(len(side.bins) for side in sides))


def _rate_varies(side: Side) -> bool:
    """Where nearly every event fills equally often, the few others are far from Gaussian."""
    rates = side.bins.sum(axis=1) / np.where(side.totals != 0, side.totals, 1)[:, 0]
    return bool(np.isclose(rates, np.median(rates), rtol=_ROUNDING, atol=0).mean() < 1 / 3)


def raw_test(first: Side, second: Side) -> Outcome:
    """Test a profile's means, or a histogram's shape and its entries per event."""
    sides = first, second
    if not (starts := _group_starts(sides)):
        return Outcome(0, None)
    with_rate, compared = all(map(_rate_varies, sides)), []
    for side in sides:
        groups = np.add.reduceat(side.bins, starts, axis=1)
        if side.y is not None:
            compared.append(NoisyValues.of_ratio(np.add.reduceat(side.y, starts, axis=1), groups))
            continue
        area = groups.sum(axis=1)[:, None]
        above, below = groups[:, :-1], np.repeat(area, len(starts) - 1, axis=1)
        if with_rate:
            above, below = np.hstack([above, area]), np.hstack([below, side.totals])
        compared.append(NoisyValues.of_ratio(above, below))
    return hotelling(*compared)


def finished_test(first: Side, second: Side) -> Outcome:
    """Test points that an analysis makes at its end, such as ratios, where every block has them."""
    known = (first.bins != 0).all(axis=0) & (second.bins != 0).all(axis=0)
    if not known.any():
        return Outcome(0, None)
    starts = _thinned(range(known.sum()), min(len(first.bins), len(second.bins)))
    compared = [
        NoisyValues.of_ratio(np.add.reduceat(side.bins[:, known], starts, axis=1), side.totals)
        for side in (first, second)
    ]
    return hotelling(*compared)
