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
from numpy.typing import NDArray

from lundweights.support.arrays import Floats, Integers, Mask
from lundweights.support.kernels import kernel

RADIUS, REACH = 0.4, 2.0
# A stored rapidity and azimuth are in these units. A boost is 1 + asinh(u) in its unit.
_RAPIDITY_UNIT, _PHI_UNIT, _BOOST_UNIT = 1 / 16, math.pi / 128, 1 / 24


class Directions(NamedTuple):
    """Where the steps of the strings lie, event by event. A step is one try to make a hadron.

    Each step has the next so many of its event's draws. The breaks file fixes these fields, and so
    they name the families that have draws in a string.

    Attributes
    ----------
    offsets
        Into all other arrays but the last.
    rapidity, phi, boost
        The vertex, in the units above. A boost of 0 stands for no vertex.
    is_kept
        Whether the step is of a try that Pythia kept.
    z_draws, pt_draws, calls
        How many draws it has. Its pT draws have the summed `kappa`.
    places
        For each flavour call, where its class stands among those of its event.
    """

    offsets: Integers
    rapidity: NDArray[np.int8]
    phi: NDArray[np.uint8]
    boost: NDArray[np.uint8]
    is_kept: NDArray[np.uint8]
    z_draws: NDArray[np.uint8]
    pt_draws: NDArray[np.uint8]
    calls: NDArray[np.uint8]
    kappa: NDArray[np.float32]
    places: NDArray[np.uint16]


class Jets(NamedTuple):
    """For each jet, its event and its axis."""

    event: Integers
    rapidity: Floats
    phi: Floats

    def chosen(self, some: Integers | Mask) -> "Jets":
        """Return some of them."""
        return Jets(self.event[some], self.rapidity[some], self.phi[some])

    def followed_by(self, other: "Jets") -> "Jets":
        """Return these jets, and then some others."""
        rapidity, phi = np.append(self.rapidity, other.rapidity), np.append(self.phi, other.phi)
        return Jets(np.append(self.event, other.event), rapidity, phi)


@dataclass(frozen=True)
class Cone:
    """The jets' radius, and how far beyond it draws count.

    Attributes
    ----------
    in_full
        Those of the families' `shortcuts` that do not suit the sample. All draws of these
        parameters count, at any distance.
    all_tries
        Whether the other shortcuts are off too, within the reach. With an infinite reach they are.
    """

    radius: float = RADIUS
    reach: float = REACH
    in_full: frozenset[str] = frozenset()
    all_tries: bool = False

    def widened(self) -> "Cone":
        """Return the cone that shows what this one leaves out."""
        return replace(self, reach=max(2.5 * self.reach, 2.5 * REACH), all_tries=True)


class NearSteps(NamedTuple):
    """The steps that count for some jets. Those of jet ``i`` are ``offsets[i]:offsets[i + 1]``.

    Attributes
    ----------
    event
        The event of each jet.
    chosen
        Where each step stands in the `directions`.
    """

    directions: Directions
    event: Integers
    offsets: Integers
    chosen: Integers
    cone: Cone


def near_steps(directions: Directions, jets: Jets, cone: Cone) -> NearSteps:
    """Return the steps that can reach some jets."""
    return NearSteps(
        directions, jets.event, *_near(directions, *jets, cone.radius, cone.reach), cone
    )


@kernel
def _near(
    steps: Directions, event: Integers, rapidity: Floats, phi: Floats, radius: float, reach: float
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
