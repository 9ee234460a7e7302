"""How often a string makes each primary hadron, worked out from the flavour selector.

BreakKind by break, the flavour at a string's end is a Markov chain: a quark or a diquark picks the
next flavour, and picks again if the two make no hadron.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lundweights.families.flavour.classes import (
    Combine,
    Flavour,
    Pick,
    hadrons_of,
    joined_quarks,
    successors,
)
from lundweights.families.flavour.selector import Selector
from lundweights.families.model import Model
from lundweights.support.arrays import Floats

# A string forgets its first flavour within a few breaks.
_BREAKS = 12
_FIRST = Flavour(1)


class BreakKind(NamedTuple):
    """The flavours on the two sides of a break, and the PDG code of the hadron that they make."""

    old: Flavour
    new: Flavour
    hadron: int


class Shares(NamedTuple):
    """Kinds of break, and the share of each at some points: an array of shape (breaks, points)."""

    breaks: list[BreakKind]
    shares: Floats


class Chain:
    """The flavours of a string at the points of some models."""

    def __init__(self, models: Sequence[Model]) -> None:
        self._probability = cache(Selector(models).probability)

    def first_hadrons(self, quark: int) -> Shares:
        """Return the breaks next to the quark at a string's end."""
        return self._next_to(Flavour(quark), at_end=True)

    def light_hadrons(self) -> Shares:
        """Return the breaks in the middle of a long string."""
        states = successors(_FIRST)
        steps = [self._next_to(state, at_end=False) for state in states]
        transitions = np.zeros((len(states), len(states), steps[0].shares.shape[1]))
        for row, step in zip(transitions, steps, strict=True):
            np.add.at(row, [states.index(each.new) for each in step.breaks], step.shares)
        occupied = transitions[states.index(_FIRST)]
        for _ in range(_BREAKS):
            occupied = np.einsum("ip,ijp->jp", occupied, transitions)
        shares = [step.shares * share for step, share in zip(steps, occupied, strict=True)]
        return Shares([each for step in steps for each in step.breaks], np.concatenate(shares))

    def _next_to(self, old: Flavour, at_end: bool) -> Shares:
        """Return the breaks that follow a flavour, once the tries without a hadron are gone."""
        breaks, shares = [], []
        for new in successors(old):
            picked = self._probability(Pick(at_end, False, old, new))
            low, high = joined_quarks(old, new)
            for hadron in filter(None, hadrons_of(low, high)):
                made = self._probability(Combine(low, 0, high, 0, hadron))
                if made.any():
                    breaks.append(BreakKind(old, new, hadron))
                    shares.append(picked * made)
        total = np.sum(shares, axis=0)
        return Shares(breaks, shares / np.where(total > 0, total, 1.0))
