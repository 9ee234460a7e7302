"""What `Sample.shift` and `Sample.band` return, and how shifts make a band."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lundweights.support.arrays import Floats
from lundweights.verdicts.judging import NO_EFFECT, worst

# A float for a mean, and an array with an entry per bin for a histogram.
Values = Any
_DIRECTION = re.compile(r"[_.-]?(?:up|down|high|low)$", re.I)
_STEP_IN_ERRORS = 2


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
    def of(cls, shifts: Mapping[str, Shift], envelopes: Iterable[Collection[str]] = ()) -> Self:
        """Return the band of some shifts, whose sources are added in quadrature.

        Of one source, the largest shift on each side counts. Each of the `envelopes` names the
        shifts of a source. Of the other shifts, those whose names differ only by an ending Up,
        Down, High or Low are one.
        """
        in_envelope = {name: number for number, names in enumerate(envelopes) for name in names}
        sources: dict[int | str, list[Shift]] = {}
        for name, shift in shifts.items():
            sources.setdefault(in_envelope.get(name, _DIRECTION.sub("", name)), []).append(shift)
        sides, errors = zip(*(_side(sources.values(), sign) for sign in (-1, 1)), strict=True)
        # One variation without effect takes nothing from the others.
        acting = [shift.verdict for shift in shifts.values() if shift.verdict != NO_EFFECT]
        first, verdict = next(iter(shifts.values())), worst(acting or [NO_EFFECT])
        return cls(
            first.nominal, sides[0], sides[1], np.array(errors), verdict, first.edges, dict(shifts)
        )


def _side(sources: Collection[list[Shift]], sign: int) -> tuple[Values, Floats]:
    """Return how far some sources reach together on one side, and the error of that.

    Noise may have put a shift on the other side, where it adds nothing. So the error is from how
    much further the band would reach if each source in turn moved outwards.
    """

    def reaches(errors: float) -> Floats:
        ends = ([sign * each.shift + errors * each.error for each in own] for own in sources)
        return np.array([np.max(own, axis=0) for own in ends]).clip(0)

    here, further = reaches(0), reaches(_STEP_IN_ERRORS)
    total = np.linalg.norm(here, axis=0)
    growth = np.sqrt(total**2 + (further**2 - here**2)) - total
    return total if total.ndim else float(total), np.linalg.norm(growth, axis=0) / _STEP_IN_ERRORS
