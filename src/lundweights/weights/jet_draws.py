"""The draws that can reach a jet. A jet's weight is that of an event with only those.

A step starts at a vertex with the rapidity y, the azimuth phi and the transverse boost
u = pT / sqrt(Gamma + 0.5 GeV^2). With Delta y, Delta phi and Delta R from there to the jet's axis,

    f = max(0, 1 - radius / Delta R)
    d = sqrt(1 + u^2) cosh(f Delta y) - u cos(f Delta phi)

is about the Lorentz factor between the vertex and the nearest direction inside the jet. The step
counts if d < reach, or if it has no vertex. short_strings.py says how c and b quarks differ.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lundweights.events.batch import Breaks, FlavourCounts, Steps, Trials, offsets_of
from lundweights.support.arrays import Floats, Integers, Ints32, Mask
from lundweights.support.kernels import kernel
from lundweights.weights.lund import IS_HEAVY, QUARK_OF_CLASS, break_class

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
    """The jets' radius, and how far beyond it draws count.

    Attributes
    ----------
    short
        Of "C" and "B", the quarks on short strings. All their draws of z count, at any distance.
    all_tries
        Whether r_c and r_b count in discarded tries for the other quarks too. With an infinite
        reach they always do.
    """

    radius: float = RADIUS
    reach: float = REACH
    short: frozenset[str] = frozenset()
    all_tries: bool = False

    def widened(self) -> "Cone":
        """Return the cone that shows what this one leaves out."""
        return replace(self, reach=max(2.5 * self.reach, 2.5 * REACH), all_tries=True)


def jet_draws(breaks: Breaks, jets: Jets, cone: Cone) -> Breaks:
    """Return the breaks of some jets, as if each were an event. `breaks` must have its steps."""
    steps, flavour, trials = breaks.steps, breaks.flavour, breaks.ministrings
    assert steps is not None and flavour is not None and trials is not None
    offsets, chosen = _near(steps, *jets, cone.radius, cone.reach)
    is_short = np.isin(QUARK_OF_CLASS, list(cone.short))
    takes_shortcut = IS_HEAVY & (not cone.all_tries and cone.reach < math.inf)
    counted, discarded = _z_places(
        steps, breaks.offsets, breaks.id_old, jets.event, offsets, chosen, is_short, takes_shortcut
    )
    found = _z_draws(breaks, *counted)
    found.discarded = _z_draws(breaks, *discarded)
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
    steps: Steps,
    z_offsets: Integers,
    id_old: Ints32,
    event: Integers,
    offsets: Integers,
    chosen: Integers,
    is_short: Mask,
    takes_shortcut: Mask,
) -> tuple[tuple[Integers, Integers], tuple[Integers, Integers]]:
    """Return the offsets and places of the jets' z draws, and of those that the shortcut drops.

    The two masks have an entry for each class of break.
    """
    ends = np.cumsum(steps.z_draws.astype(np.int64))
    most = np.sum(z_offsets[event + 1] - z_offsets[event])
    places, sizes = np.empty((2, most), np.int64), np.zeros(2, np.int64)
    new_offsets, has_short = np.zeros((2, len(offsets)), np.int64), is_short.any()
    for jet in range(len(event)):
        for i in chosen[offsets[jet] : offsets[jet + 1]]:
            for draw in range(ends[i] - steps.z_draws[i], ends[i]):
                kind = break_class(id_old[draw], 0)
                if not is_short[kind]:
                    row = 1 if takes_shortcut[kind] and not steps.is_kept[i] else 0
                    places[row, sizes[row]] = draw
                    sizes[row] += 1
        if has_short:
            for draw in range(z_offsets[event[jet]], z_offsets[event[jet] + 1]):
                if is_short[break_class(id_old[draw], 0)]:
                    places[0, sizes[0]] = draw
                    sizes[0] += 1
        new_offsets[:, jet + 1] = sizes
    return (new_offsets[0], places[0, : sizes[0]]), (new_offsets[1], places[1, : sizes[1]])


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
