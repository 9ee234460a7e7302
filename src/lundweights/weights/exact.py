"""Exact weights: the product over the families of p(draws | point) / p(draws | baseline)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lundweights.errors import InputError
from lundweights.events.draws import Draws
from lundweights.families.combinations import Combinations
from lundweights.families.model import Model
from lundweights.families.parameters import Point, varied_keys
from lundweights.families.registry import FAMILIES, families_of
from lundweights.support.arrays import Floats


@dataclass(frozen=True)
class Pool:
    """The baselines of pooled samples, and the share of all events that each has."""

    baselines: Sequence[Point]
    shares: Sequence[float]


class LogRatios:
    """log p(point) / p(baseline) of events generated at `model`, for several points."""

    def __init__(self, model: Model, points: Sequence[Point]) -> None:
        complete = [model.at(point).parameters for point in points]
        self._count, each = len(points), Combinations.identity(len(points))
        families = families_of(varied_keys(points, model.parameters))
        self._parts = [family.log_sums(model, complete, each) for family in families]

    def __call__(self, draws: Draws) -> Floats:
        """Return an array of shape (events, points)."""
        total = self._parts[0](draws) if self._parts else np.zeros((len(draws), self._count))
        for part in self._parts[1:]:
            total += part(draws)
        return total


def log_mixture(log_ratios: Floats, shares: Sequence[float]) -> Floats:
    """Return the log of the sum over k of share_k p_k, from columns of log p_k."""
    return np.logaddexp.reduce(log_ratios + np.log(shares), axis=1)


class ExactWeights:
    """The factors that take events generated at `model` to several points.

    In a pool, they are p(point) / sum over k of share_k p(baseline k). A parameter that a
    point leaves out is the model's, so the points of a pool must be complete.
    """

    def __init__(self, model: Model, points: Sequence[Point], pool: Pool | None = None) -> None:
        self._count, self._pool = len(points), pool
        self._log_ratios = LogRatios(model, [*points, *(pool.baselines if pool else ())])

    def __call__(self, draws: Draws) -> Floats:
        """Return an array of shape (events, points)."""
        logs = self._log_ratios(draws)
        if self._pool is not None:
            mixture = log_mixture(logs[:, self._count :], self._pool.shares)
            logs = logs[:, : self._count] - mixture[:, None]
        return np.exp(logs, out=logs)


def check_reachable(
    model: Model, baselines: Sequence[Point], points: Sequence[tuple[Point, str]]
) -> None:
    """Refuse a point, given with its place, that makes events which no baseline does."""
    starts, ends = list(map(model.at, baselines)), [model.at(point) for point, _ in points]
    for family in FAMILIES:
        for index, cause in family.unreachable(starts, ends).items():
            raise InputError(
                f"{points[index][1]}: no weight reaches {cause}. Change the nominal parameters, "
                "or pool this sample with one in which Pythia makes these choices."
            )
