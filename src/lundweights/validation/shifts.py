"""What a variation does to a histogram: its shift from the nominal, on the same events."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lundweights.events.batch import NOMINAL
from lundweights.formats.yoda.blocks import Blocks, NoisyValues
from lundweights.formats.yoda.objects import Yoda
from lundweights.support.arrays import Floats
from lundweights.verdicts.judging import MARGINAL, OK, TOO_FEW, UNRELIABLE

HISTOGRAM_VERDICTS = OK, MARGINAL, TOO_FEW, UNRELIABLE
_MOST_CURVATURE = {OK: 0.2, MARGINAL: 0.5}


@dataclass(frozen=True)
class NextOrder:
    """The next order over the shift, and its range at two standard errors.

    They are None where the sample does not show the shift itself.
    """

    verdict: str
    curvature: float | None = None
    low: float | None = None
    high: float | None = None

    def __str__(self) -> str:
        if self.curvature is None:
            return "unknown"
        return f"{self.curvature:.2f} ({self.low:.2f} to {self.high:.2f})"


def _square(values: NoisyValues, metric: Floats) -> tuple[float, float]:
    """Return the sum of squares without what noise adds to it, and its error."""
    value, noise = values.value * metric, values.noise * metric
    products = noise @ noise.T
    variance, count = np.trace(products), len(noise)
    # The trace of the squared covariance, from pairs of different blocks alone.
    pairs = (np.sum(products**2) - np.sum(np.diag(products) ** 2)) * count / (count - 1)
    along = max(np.sum((noise @ value) ** 2) - pairs, 0)
    return float(value @ value - variance), math.sqrt(2 * pairs + 4 * along)


def curvature(
    nominal: NoisyValues, kept: NoisyValues, further: NoisyValues, width: Floats
) -> NextOrder:
    """Judge a weight's histogram by how much that of the next order, `further`, differs."""
    content = np.abs(nominal.value) * width
    if not content.any():
        return NextOrder(TOO_FEW)
    if np.array_equal(kept.value, nominal.value) and np.array_equal(further.value, nominal.value):
        return NextOrder(OK, 0.0, 0.0, 0.0)
    # Bins count as in a chi-square, but nearly empty ones do not take over.
    metric = width / np.sqrt(content + 0.01 * content.sum())
    shift, shift_error = _square(kept.minus(nominal), metric)
    missed, missed_error = _square(further.minus(kept), metric)
    if shift <= 2 * shift_error:
        return NextOrder(TOO_FEW)
    best = math.sqrt(max(missed, 0) / shift)
    low = math.sqrt(max(missed - 2 * missed_error, 0) / (shift + shift_error))
    high = math.sqrt((max(missed, 0) + 2 * missed_error) / (shift - shift_error))
    if low > _MOST_CURVATURE[OK]:
        verdict = UNRELIABLE if best > _MOST_CURVATURE[MARGINAL] else MARGINAL
    elif high > _MOST_CURVATURE[MARGINAL]:
        verdict = TOO_FEW
    else:
        verdict = MARGINAL if best > _MOST_CURVATURE[OK] else OK
    return NextOrder(verdict, best, low, high)


def histogram_curvature(
    blocks: Blocks | None, name: str, weight: str, further: str, width: Floats
) -> NextOrder:
    """Return `curvature` for two named weights of a sample."""
    found = [blocks.sampled(name, each) for each in (NOMINAL, weight, further)] if blocks else []
    known = [each for each in found if each is not None]
    if len(known) < 3:
        return NextOrder(TOO_FEW)
    return curvature(known[0], known[1], known[2], width)


def histogram_curvatures(yoda: Yoda, further: Mapping[str, str]) -> dict[str, dict[str, NextOrder]]:
    """Return the curvature of every histogram, for each weight that has a `further` one."""
    widths = {name: e.width for name in yoda.histogram_names() if (e := yoda.estimate(name))}
    return {
        weight: {
            name: histogram_curvature(yoda.blocks, name, weight, next_order, width)
            for name, width in widths.items()
        }
        for weight, next_order in further.items()
    }


@dataclass(frozen=True)
class MeanShift:
    """The shift of a histogram's mean, explicit and weighted, and the second over the first."""

    explicit_shift: float
    explicit_shift_error: float
    shift: float
    shift_error: float
    share: float | None
    share_error: float | None


def mean_shift(
    nominal: NoisyValues,
    weighted: NoisyValues,
    explicit: NoisyValues,
    centres: Floats,
    width: Floats,
) -> MeanShift | None:
    """Compare the shifts. The explicit sample is independent, and the other two share events."""
    before, after, other = (
        each.dot(centres * width).over(each.dot(width)) for each in (nominal, weighted, explicit)
    )
    shift = after.minus(before)
    value, true = float(shift.value[0]), float(other.value[0] - before.value[0])
    true_error = math.hypot(other.error[0], before.error[0])
    if not math.isfinite(value + true):
        return None
    share = share_error = None
    # Below three standard errors, a ratio to the explicit shift has no meaningful error.
    if abs(true) > 3 * true_error:
        share = value / true
        own = float(np.linalg.norm(shift.noise + share * before.noise))
        share_error = math.hypot(own, share * other.error[0]) / abs(true)
    return MeanShift(true, true_error, value, float(shift.error[0]), share, share_error)
