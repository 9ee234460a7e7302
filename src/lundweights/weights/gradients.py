"""The slopes of exact weights, at the edges of the parameters' ranges too.

At an edge some choice has the probability 0, so the derivative of log p is not finite.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from lundweights.events.batch import Breaks
from lundweights.parameters import LUND_KEYS, Point
from lundweights.support.arrays import Floats
from lundweights.weights.coordinates import room
from lundweights.weights.exact import Scores
from lundweights.weights.flavour import ClassSums
from lundweights.weights.flavour_classes import (
    Call,
    Combine,
    Flavour,
    Pick,
    joined_quarks,
    successors,
)
from lundweights.weights.lund import Model
from lundweights.weights.selector import Selector

# The mesons that Pythia keeps only with the probability that a parameter gives.
_SUPPRESSED = {"etaSup": 221, "etaPrimeSup": 331}
_JUST_INSIDE = 1e-7


def _is_edge(key: str, value: float) -> bool:
    return key not in LUND_KEYS and room(key, value) == 0


def just_inside(point: Point, baselines: Sequence[Point]) -> dict[str, float]:
    """Return a point moved off each edge that some baseline is not on.

    The events that have the weight 0 at such an edge still have a slope there.
    """
    moved = dict(point)
    for key, value in point.items():
        other = next((each[key] for each in baselines if each[key] != value), None)
        if other is not None and _is_edge(key, value):
            moved[key] += _JUST_INSIDE if other > value else -_JUST_INSIDE
    return moved


def without_slope(point: Point) -> list[str]:
    """Return the parameters of a point from `just_inside` whose slopes no event can show."""
    return [
        key for key, value in point.items() if _is_edge(key, value) and not _keeps_all(key, value)
    ]


def _keeps_all(key: str, value: float) -> bool:
    return key in _SUPPRESSED and value == 1


class Gradients:
    """d log w / d parameter at a point from `just_inside`, of events generated at `model`."""

    def __init__(self, model: Model, point: Point) -> None:
        self._scores = Scores(model, point, list(point))
        self._at_the_top = {
            index: _slope_without_rejections(model.at(point), _SUPPRESSED[key])
            for index, (key, value) in enumerate(point.items())
            if _keeps_all(key, value)
        }

    def __call__(self, breaks: Breaks) -> Floats:
        """Return an array of shape (events, parameters)."""
        scores = self._scores(breaks)
        for index, sums in self._at_the_top.items():
            scores[:, index] = sums(breaks)[:, 0]
        return scores


def _slope_without_rejections(model: Model, meson: int) -> ClassSums:
    """Return what gives the score in the probability s to keep a meson, at s = 1.

    No event has a rejection there. But a rejection only makes Pythia try again, so it can be summed
    over: a try that makes the meson with the probability q gives what is seen with the weight

        s^(is the meson) / (1 - (1 - s) q),    whose slope is    (is the meson) - q.

    A break tries again from its pick, so q is that of its old flavour. A string's last hadron has
    no pick, and tries again with the same two flavours.
    """
    selector = Selector([model])

    @cache
    def given_both(low: int, high: int) -> float:
        is_possible = 0 < low == high <= 3
        return (
            float(selector.probability(Combine(low, 0, high, 0, meson))[0]) if is_possible else 0.0
        )

    def given_old(pick: Pick) -> float:
        return sum(
            float(selector.probability(Pick(pick.at_end, False, pick.old, new))[0])
            * given_both(*joined_quarks(pick.old, new))
            for new in successors(pick.old)
        )

    def slope(call: Call) -> float:
        if isinstance(call, Combine):
            are_diquarks = Flavour(call.first).is_diquark and Flavour(call.second).is_diquark
            pair = (
                (call.first_vertex, call.second_vertex)
                if are_diquarks
                else (call.first, call.second)
            )
            return (call.hadron == meson) - given_both(*sorted(pair))
        if isinstance(call, Pick):
            return given_both(*joined_quarks(call.old, call.new)) - given_old(call)
        return 0.0

    return ClassSums(lambda calls: np.array([[slope(call)] for call in calls]), 1)
