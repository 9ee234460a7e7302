"""What `Sample.shift` and `Sample.band` return, and how shifts make a band."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lundweights.arrays import Floats
from lundweights.weights.judging import NO_EFFECT, worst

# A float for a mean, and an array with an entry per bin for a histogram.
Values = Any
COMBINATIONS = "quadrature", "envelope"
_DIRECTION = re.compile(r"[_.-]?(?:up|down|high|low)$", re.I)


@dataclass(frozen=True)
class Shift:
    """How a variation moves a mean or a histogram.

    Attributes
    ----------
    nominal
        The mean, or the sum of the nominal weights in each bin.
    shift, error
        What the variation adds to that, and its statistical error.
    verdict, advice
        Whether the shift can be trusted, and what to do if not.
    edges
        Those of the bins, or None for a mean.
    """

    nominal: Values
    shift: Values
    error: Values
    verdict: str
    advice: str
    edges: Floats | None


@dataclass(frozen=True)
class Band:
    """The uncertainty that several variations give together.

    Attributes
    ----------
    nominal, edges
        As in a `Shift`.
    down, up
        How far it reaches below and above the nominal; neither is negative.
    error
        The statistical error of those two, as the rows of one array.
    verdict
        The worst of its shifts' verdicts.
    shifts
        Each variation's own, by name.
    """

    nominal: Values
    down: Values
    up: Values
    error: Floats
    verdict: str
    edges: Floats | None
    shifts: dict[str, Shift]

    @property
    def yerr(self) -> Floats:
        """`down` and `up`, as mplhep and matplotlib take them."""
        return np.array([self.down, self.up])

    @classmethod
    def of(cls, shifts: Mapping[str, Shift], combine: str) -> Self:
        """Return the band of some shifts, combined by one of `COMBINATIONS`.

        Shifts whose names differ only by an ending Up, Down, High or Low are one source, of which
        the largest on each side counts. For an envelope, all are one source.
        """
        sources: dict[str, list[Shift]] = {}
        for name, shift in shifts.items():
            source = _DIRECTION.sub("", name) if combine == "quadrature" else ""
            sources.setdefault(source, []).append(shift)
        sides, errors = [], []
        for sign in (-1, 1):
            reach, error = np.array([_largest(each, sign) for each in sources.values()]).swapaxes(
                0, 1
            )
            total = np.sqrt(np.sum(reach**2, axis=0))
            sides.append(total if total.ndim else float(total))
            errors.append(
                np.sqrt(np.sum((reach * error) ** 2, axis=0)) / np.where(total > 0, total, 1)
            )
        # One variation without effect takes nothing from the others.
        acting = [shift.verdict for shift in shifts.values() if shift.verdict != NO_EFFECT]
        first, verdict = next(iter(shifts.values())), worst(acting or [NO_EFFECT])
        return cls(
            first.nominal, sides[0], sides[1], np.array(errors), verdict, first.edges, dict(shifts)
        )


def _largest(shifts: list[Shift], sign: int) -> tuple[Floats, Floats]:
    """Return how far the furthest of some shifts reaches on one side, and its error."""
    reaches = np.array([sign * shift.shift for shift in shifts])
    errors = np.array([shift.error for shift in shifts])
    furthest = np.take_along_axis(errors, np.argmax(reaches, axis=0, keepdims=True), axis=0)[0]
    return np.maximum(reaches.max(axis=0), 0), furthest
