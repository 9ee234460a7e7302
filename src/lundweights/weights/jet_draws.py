"""The draws that can reach a jet. A jet's weight is that of an event with only those.

A step starts at a vertex with the rapidity y, the azimuth phi and the transverse boost
u = pT / sqrt(Gamma + 0.5 GeV^2). With Delta y, Delta phi and Delta R from there to the jet's axis,

    f = max(0, 1 - radius / Delta R)
    d = sqrt(1 + u^2) cosh(f Delta y) - u cos(f Delta phi)

is about the Lorentz factor between the vertex and the nearest direction inside the jet. The step
counts if d < reach, or if it has no vertex.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lundweights.arrays import Floats, Integers, Ints32
from lundweights.batch import Breaks, FlavourCounts, Steps, Trials, offsets_of
from lundweights.kernels import kernel
from lundweights.weights.lund import IS_HEAVY, break_class

RADIUS, REACH = 0.4, 2.0
# A stored rapidity and azimuth are in these units. A boost is 1 + asinh(u) in its unit.
_RAPIDITY_UNIT, _PHI_UNIT, _BOOST_UNIT = 1 / 16, math.pi / 128, 1 / 24


class Jets(NamedTuple):
    """For each jet, its event and its axis."""

    event: Integers
    rapidity: Floats
    phi: Floats


@dataclass(frozen=True)
class Cone:
    """The jets' radius, and how far beyond it draws count."""

    radius: float = RADIUS
    reach: float = REACH

    def widened(self) -> "Cone":
        """Return the cone that shows what this one leaves out."""
        return replace(self, reach=max(2.5 * self.reach, 2.5 * REACH))


def jet_draws(breaks: Breaks, jets: Jets, cone: Cone) -> Breaks:
    """Return the breaks of some jets, as if each were an event. `breaks` must have its steps."""
    steps, flavour, trials = breaks.steps, breaks.flavour, breaks.ministrings
    assert steps is not None and flavour is not None and trials is not None
    offsets, chosen = _near(steps, *jets, cone.radius, cone.reach)
    found, discarded = (
        _z_draws(breaks, *_z_places(steps, breaks.id_old, offsets, chosen, kind))
        for kind in (False, True)
    )
    found.discarded = discarded
    found.pt_draws, found.pt_kappa = _pt_sums(steps, offsets, chosen)
    found.flavour = FlavourCounts(
        *_class_counts(steps, flavour.offsets, flavour.classes, jets.event, offsets, chosen)
    )
    # A ministring has no vertex, so each jet has all the trials of its event.
    lengths = np.diff(trials.offsets)[jets.event]
    trial_offsets = offsets_of(lengths)
    shifts = np.repeat(trials.offsets[jets.event] - trial_offsets[:-1], lengths)
    found.ministrings = Trials(trial_offsets, trials.pT2[shifts + np.arange(len(shifts))])
    return found


def _z_draws(breaks: Breaks, offsets: Integers, places: Integers) -> Breaks:
    return replace(
        Breaks.empty(len(offsets) - 1),
        offsets=offsets,
        id_old=breaks.id_old[places],
        id_new=breaks.id_new[places],
        mT2=breaks.mT2[places],
        z=breaks.z[places],
    )


@kernel
def _near(
    steps: Steps, event: Integers, rapidity: Floats, phi: Floats, radius: float, reach: float
) -> tuple[Integers, Integers]:
    """Return the steps that count for each jet, with the jets' offsets into them."""
    u = np.sinh(np.maximum(np.arange(256) - 1, 0) * _BOOST_UNIT)
    mT = np.sqrt(1 + u * u)
    # Beyond this in rapidity, d exceeds the reach at any azimuth.
    furthest = radius + np.arccosh(np.maximum((reach + u) / mT, 1.0))
    offsets = np.zeros(len(event) + 1, np.int64)
    chosen = np.empty(np.sum(steps.offsets[event + 1] - steps.offsets[event]), np.int64)
    size = 0
    for jet in range(len(event)):
        axis_phi = phi[jet] % (2 * math.pi)
        for i in range(steps.offsets[event[jet]], steps.offsets[event[jet] + 1]):
            boost = steps.boost[i]
            if boost > 0:
                dy = abs(steps.rapidity[i] * _RAPIDITY_UNIT - rapidity[jet])
                if dy > furthest[boost]:
                    continue
                dphi = abs(steps.phi[i] * _PHI_UNIT - axis_phi)
                dphi = min(dphi, 2 * math.pi - dphi)
                f = 1 - radius / max(math.sqrt(dy * dy + dphi * dphi), radius)
                if mT[boost] * math.cosh(f * dy) - u[boost] * math.cos(f * dphi) >= reach:
                    continue
            chosen[size] = i
            size += 1
        offsets[jet + 1] = size
    return offsets, chosen[:size]


@kernel
def _z_places(
    steps: Steps, id_old: Ints32, offsets: Integers, chosen: Integers, discarded: bool
) -> tuple[Integers, Integers]:
    """Return the jets' z draws: those of heavy quarks in `discarded` tries, or all the others."""
    ends = np.cumsum(steps.z_draws.astype(np.int64))
    places = np.empty(np.sum(steps.z_draws[chosen].astype(np.int64)), np.int64)
    new_offsets, size = np.zeros_like(offsets), 0
    for jet in range(len(offsets) - 1):
        for i in chosen[offsets[jet] : offsets[jet + 1]]:
            for draw in range(ends[i] - steps.z_draws[i], ends[i]):
                if (not steps.is_kept[i] and IS_HEAVY[break_class(id_old[draw], 0)]) == discarded:
                    places[size] = draw
                    size += 1
        new_offsets[jet + 1] = size
    return new_offsets, places[:size]


@kernel
def _pt_sums(steps: Steps, offsets: Integers, chosen: Integers) -> tuple[Ints32, Floats]:
    draws, kappa = np.zeros(len(offsets) - 1, np.int32), np.zeros(len(offsets) - 1)
    for jet in range(len(draws)):
        for i in chosen[offsets[jet] : offsets[jet + 1]]:
            draws[jet] += steps.pt_draws[i]
            kappa[jet] += steps.kappa[i]
    return draws, kappa


@kernel
def _class_counts(
    steps: Steps,
    class_offsets: Integers,
    classes: Integers,
    event: Integers,
    offsets: Integers,
    chosen: Integers,
) -> tuple[Integers, Integers, Ints32]:
    """Return the fields of the jets' `FlavourCounts`."""
    ends = np.cumsum(steps.calls.astype(np.int64))
    most = np.sum(class_offsets[event + 1] - class_offsets[event])
    found, counts = np.empty(most, np.int64), np.empty(most, np.int32)
    new_offsets, size = np.zeros_like(offsets), 0
    for jet in range(len(event)):
        own = classes[class_offsets[event[jet]] : class_offsets[event[jet] + 1]]
        tally = np.zeros(len(own), np.int32)
        for i in chosen[offsets[jet] : offsets[jet + 1]]:
            for call in range(ends[i] - steps.calls[i], ends[i]):
                tally[steps.places[call]] += 1
        for place in range(len(own)):
            if tally[place]:
                found[size], counts[size] = own[place], tally[place]
                size += 1
        new_offsets[jet + 1] = size
    return new_offsets, found[:size], counts[:size]
