"""The impact parameter b, and the enhancement E that it gives to the rate of every interaction.

Hard collisions are distributed as the overlap O(b) of the two hadrons. A variation lets b keep its
quantile in that distribution, so b needs no weight of its own: only E changes. A collision has
k O(b) interactions on average, where k makes those with at least one add up to the non-diffractive
cross-section. With n interactions in the average such collision, that is

    1 / n = mean over the quantiles of (1 - exp(-k O)) / (k O),    and    E = k O / n.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lundweights.families.parameters import Point
from lundweights.support.arrays import Floats

FLAT, GAUSSIAN, DOUBLE_GAUSSIAN, EXPONENTIAL = range(4)
# The parameters that shape a profile.
PROFILE_KEYS = {DOUBLE_GAUSSIAN: ("coreRadius", "coreFraction"), EXPONENTIAL: ("expPow",)}
_NODES = 385
# The nodes reach from and to these shares of collisions that are more peripheral.
_REACH = np.array([1 - 1e-5, 1e-12])


class Impacts(NamedTuple):
    """Nodes that are even in log b^2 at the baseline, and what some points make of them.

    Attributes
    ----------
    shares
        The share of the hard collisions that each node stands for.
    log_enhancement
        log E, of shape (nodes, points).
    """

    log_b2: Floats
    shares: Floats
    log_enhancement: Floats


def impacts(profile: int, points: Sequence[Point], means: Floats) -> Impacts:
    """Return E at some points, with their `means` n. The first point is the baseline."""
    shapes = [tuple(point[key] for key in PROFILE_KEYS.get(profile, ())) for point in points]
    low, high = np.log(_at_quantiles(profile, shapes[0], _REACH)[0])
    log_b2 = np.linspace(low, high, _NODES)
    beyond = _beyond(profile, shapes[0], np.exp(log_b2))
    shares = -np.diff([1, *np.sqrt(beyond[1:] * beyond[:-1]), 0])
    by_shape = {shape: _at_quantiles(profile, shape, beyond)[1] for shape in set(shapes)}
    log_overlap = np.column_stack([by_shape[shape] for shape in shapes]) * (profile != FLAT)
    log_overlap -= log_overlap[0]
    log_k = np.log(means)
    for _ in range(12):
        # Newton's method for log k. At extreme points the overlap underflows.
        number = np.maximum(np.exp(log_k + log_overlap), 1e-300)
        inverse = shares @ (-np.expm1(-number) / number)
        log_k = log_k + np.log(inverse * means) / (1 - shares @ np.exp(-number) / inverse)
    return Impacts(log_b2, shares, log_k + log_overlap - np.log(means))


def _gaussians(shape: Sequence[float]) -> tuple[Floats, Floats]:
    """Return the shares and the squared widths of the Gaussians that make an overlap."""
    radius, core = shape or (1.0, 0.0)
    shares = (1 - core) ** 2, 2 * core * (1 - core), core**2
    return np.array(shares), np.array([1, (1 + radius**2) / 2, radius**2])


def _beyond(profile: int, shape: Sequence[float], b2: Floats) -> Floats:
    """Return the share of the hard collisions that are more peripheral than some b."""
    if profile == EXPONENTIAL:
        # SciPy would add a quarter of a second to every start.
        from scipy.special import gammaincc

        return gammaincc(2 / shape[0], b2 ** (shape[0] / 2))
    shares, widths = _gaussians(shape)
    return np.exp(-b2[:, None] / widths) @ shares


def _at_quantiles(profile: int, shape: Sequence[float], beyond: Floats) -> tuple[Floats, Floats]:
    """Return b^2 and log O where some shares of the hard collisions are more peripheral."""
    if profile == EXPONENTIAL:
        from scipy.special import gammainccinv

        power = gammainccinv(2 / shape[0], beyond)
        return power ** (2 / shape[0]), -power
    (shares, widths), b2 = _gaussians(shape), np.zeros(len(beyond))
    for _ in range(20):
        # The logarithm of the share is convex in b^2, so Newton's method cannot overshoot.
        parts = np.exp(-b2[:, None] / widths) * shares
        total, overlap = parts.sum(axis=1), parts @ (1 / widths)
        b2 = b2 + np.log(total / beyond) * total / overlap
    return b2, np.log(overlap)
