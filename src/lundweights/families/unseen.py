"""Pythia's uses of a parameter that no weight sees. docs/method.md gives their biases."""

import math
from typing import NamedTuple

from lundweights.events.draws import Drawn


class Unseen(NamedTuple):
    """A use that no weight sees, and how much of it matters.

    Attributes
    ----------
    counted
        The column of `CENSUS` that counts it in an event's record.
    noted, marginal, unreliable
        The share of that count in the primary hadrons from which a weight gets a note or a verdict.
    seen_in
        The kind of draw with which our own weights do see it.
    """

    counted: str
    reason: str
    noted: float = math.inf
    marginal: float = math.inf
    unreliable: float = math.inf
    seen_in: type[Drawn] | None = None


JUNCTIONS = Unseen(
    "junction_partons",
    "Pythia often splits junctions in this sample, and the weights do not include the random "
    "choices of z and flavour that it makes there",
    marginal=0.02,
)
