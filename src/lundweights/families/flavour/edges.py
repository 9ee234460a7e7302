"""The slope in etaSup or etaPrimeSup at 1, where no event has a rejection to show it."""

from functools import cache

import numpy as np

from lundweights.families.flavour.classes import (
    Call,
    Combine,
    Flavour,
    Pick,
    joined_quarks,
    successors,
)
from lundweights.families.flavour.selector import Selector
from lundweights.families.flavour.sums import ClassSums
from lundweights.families.model import Model

# The mesons that Pythia keeps only with the probability that a parameter gives.
SUPPRESSED = {"etaSup": 221, "etaPrimeSup": 331}


def slope_without_rejections(model: Model, meson: int) -> ClassSums:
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
