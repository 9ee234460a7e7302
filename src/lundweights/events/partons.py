"""A few quantities of each event's partons, just before they hadronize.

They predict much of what an analyst sees, and no random choice of the strings can change them.
That makes them the controls with which a shift loses the partons' noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lundweights.events.calls import HARD_PROCESS, NEXT_ON_STRING, CallList
from lundweights.events.jets import RADIUS
from lundweights.support.arrays import Floats, Integers, Records
from lundweights.support.kernels import kernel

Halves = NDArray[np.float16]
CENTRAL = 2.5
# The upper edges of the ranges in |y|.
_RANGES = 1.0, CENTRAL, 4.0, math.inf
# What is summed in each of those ranges, and what over the whole event.
_COUNT, _PT, _LOG_PT, _SPAN = range(4)
_ENDS, _STRANGE, _CHARM, _BOTTOM, _LENGTH, CENTRAL_LENGTH = range(16, 22)
SUMS = 22
# Of the hard process: where the pT of its hardest central partons, b quarks and leptons start.
_MASS, _RAPIDITY, _SCALAR_PT, _MISSING_PT, _PARTONS, _B_QUARKS, _LEPTONS = 0, 1, 2, 3, 4, 8, 10
HARD_VALUES = 12
# The columns of a jet. docs/formats.md says what each holds.
JET_PT, JET_RAPIDITY, JET_PHI, JET_QUARK, JET_SHARE, JET_COUNT, JET_LENGTH, JET_WIDTH = range(8)
JET_VALUES = 8
_MOST_JETS = 8
# A jet needs so many GeV, and this share of the first jet's pT.
_SOFTEST_JET, _SMALLEST_SHARE = 1.0, 0.05
_LARGEST_HALF = 60_000.0


class Partons(NamedTuple):
    """The quantities of some events. Three digits are enough, so they are half-precision floats.

    Attributes
    ----------
    sums
        For each event, `SUMS` sums over its partons.
    hard_process
        For each event, `HARD_VALUES` values that were fixed before the showers.
    jets, offsets
        A row for each jet of partons. Those of event ``i`` are ``offsets[i]:offsets[i + 1]``.
    """

    sums: Halves
    hard_process: Halves
    jets: Halves
    offsets: Integers

    @property
    def jet_events(self) -> Integers:
        """The event of each jet."""
        return np.repeat(np.arange(len(self.sums)), np.diff(self.offsets))


def partons_of(noted: CallList) -> Partons:
    """Return the quantities of the particles that a recorder has noted."""
    *tables, offsets = _summarise(noted.offsets, noted.values)
    halves = (np.nan_to_num(each).clip(-_LARGEST_HALF, _LARGEST_HALF) for each in tables)
    sums, hard_process, jets = (each.astype(np.float16) for each in halves)
    return Partons(sums, hard_process, jets, offsets)


@kernel
def _summarise(offsets: Integers, noted: Records) -> tuple[Floats, Floats, Floats, Integers]:
    events = len(offsets) - 1
    sums, hard_process = np.zeros((events, SUMS)), np.zeros((events, HARD_VALUES))
    jets, jet_offsets = np.zeros((events * _MOST_JETS, JET_VALUES)), np.zeros(events + 1, np.int64)
    for event in range(events):
        first, end = offsets[event], offsets[event + 1]
        # The particles of the hard process come first.
        middle = first
        while middle < end and noted[middle]["role"] == HARD_PROCESS:
            middle += 1
        _add_hard_process(noted[first:middle], hard_process[event])
        partons = noted[middle:end]
        pt, rapidity, phi, energy = _kinematics(partons)
        length = _add_sums(partons, pt, rapidity, energy, sums[event])
        found = _add_jets(partons, pt, rapidity, phi, length, jets[jet_offsets[event] :])
        jet_offsets[event + 1] = jet_offsets[event] + found
    return sums, hard_process, jets[: jet_offsets[-1]], jet_offsets


@kernel
def _kinematics(particles: Records) -> Floats:
    """Return rows of pT, rapidity, azimuth and energy, with rough masses."""
    found = np.empty((4, len(particles)))
    for i, each in enumerate(particles):
        px, py, pz = np.float64(each["px"]), np.float64(each["py"]), np.float64(each["pz"])
        mass = 4.8 if abs(each["id"]) == 5 else 1.5 if abs(each["id"]) == 4 else 0.1
        pt2 = px * px + py * py
        energy = math.sqrt(pt2 + pz * pz + mass * mass)
        found[0, i], found[2, i], found[3, i] = math.sqrt(pt2), math.atan2(py, px), energy
        found[1, i] = math.copysign(math.log((energy + abs(pz)) ** 2 / (pt2 + mass * mass)) / 2, pz)
    return found


@kernel
def _add_hard_process(particles: Records, values: Floats) -> None:
    pt, rapidity, _, energy = _kinematics(particles)
    total = px = py = pz = missing_x = missing_y = 0.0
    for i, each in enumerate(particles):
        px, py, pz, code = px + each["px"], py + each["py"], pz + each["pz"], abs(each["id"])
        total += energy[i]
        if code in (12, 14, 16):
            missing_x, missing_y = missing_x + each["px"], missing_y + each["py"]
        elif abs(rapidity[i]) < CENTRAL:
            values[_SCALAR_PT] += pt[i]
            if code <= 5 or code == 21:
                _rank(pt[i], values[_PARTONS:_B_QUARKS])
            if code == 5:
                _rank(pt[i], values[_B_QUARKS:_LEPTONS])
            if code in (11, 13):
                _rank(pt[i], values[_LEPTONS:])
    if len(particles):
        values[_MASS] = math.sqrt(max(total**2 - px**2 - py**2 - pz**2, 0))
        values[_RAPIDITY] = abs(math.atanh(pz / total))
        values[_MISSING_PT] = math.hypot(missing_x, missing_y)


@kernel
def _rank(value: float, largest: Floats) -> None:
    """Put a value in its place among the largest, which are in falling order."""
    for i in range(len(largest)):
        if value > largest[i]:
            value, largest[i] = largest[i], value


@kernel
def _add_sums(
    partons: Records, pt: Floats, rapidity: Floats, energy: Floats, sums: Floats
) -> Floats:
    """Fill in the sums, and return each parton's share of the strings' length.

    The length of the string between two neighbours is log(1 + m^2), with m in GeV.
    """
    length = np.zeros(len(partons))
    for i, each in enumerate(partons):
        code, place = abs(each["id"]), 0
        while abs(rapidity[i]) > _RANGES[place]:
            place += 1
        sums[4 * _COUNT + place] += 1
        sums[4 * _PT + place] += pt[i]
        sums[4 * _LOG_PT + place] += math.log1p(pt[i] ** 2)
        sums[_ENDS] += code != 21
        if 3 <= code <= 5 and abs(rapidity[i]) < CENTRAL:
            sums[_STRANGE + code - 3] += 1
        if i == 0 or each["role"] != NEXT_ON_STRING:
            continue
        last, square = partons[i - 1], (energy[i] + energy[i - 1]) ** 2
        square -= (np.float64(each["px"]) + last["px"]) ** 2
        square -= (np.float64(each["py"]) + last["py"]) ** 2
        square -= (np.float64(each["pz"]) + last["pz"]) ** 2
        length[i - 1 : i + 1] += math.log1p(max(square, 0)) / 2
        low, high, inner = min(rapidity[i - 1], rapidity[i]), max(rapidity[i - 1], rapidity[i]), 0.0
        for place, edge in enumerate(_RANGES):
            within = max(min(high, edge) - max(low, -edge), 0)
            sums[4 * _SPAN + place] += within - inner
            inner = within
    for i in range(len(partons)):
        sums[_LENGTH] += length[i]
        sums[CENTRAL_LENGTH] += length[i] * (abs(rapidity[i]) < CENTRAL)
    return length


@kernel
def _add_jets(
    partons: Records, pt: Floats, rapidity: Floats, phi: Floats, length: Floats, jets: Floats
) -> int:
    """Fill in cones around the hardest partons that are left, and return how many there are."""
    left, found = pt.copy(), 0
    while found < _MOST_JETS:
        seed, jet = _hardest(left), jets[found]
        if seed < 0:
            break
        jet[JET_RAPIDITY], jet[JET_PHI] = rapidity[seed], phi[seed]
        _centre(jet, left, rapidity, phi)
        leading, members = seed, 0
        for i in range(len(left)):
            angle = _angle(jet, rapidity[i], phi[i]) if left[i] else math.inf
            if angle < RADIUS or i == seed:
                if 4 <= abs(partons[i]["id"]) <= 5 and abs(partons[i]["id"]) > jet[JET_QUARK]:
                    jet[JET_QUARK], leading = abs(partons[i]["id"]), i
                jet[JET_PT] += pt[i]
                jet[JET_LENGTH] += length[i]
                jet[JET_WIDTH] += pt[i] * min(angle, RADIUS)
                left[i], members = 0, members + 1
        if jet[JET_PT] < max(_SOFTEST_JET, _SMALLEST_SHARE * jets[0, JET_PT]):
            jet[:] = 0
            break
        if not jet[JET_QUARK] and abs(partons[seed]["id"]) <= 3:
            jet[JET_QUARK] = 1
        jet[JET_SHARE], jet[JET_COUNT] = pt[leading] / jet[JET_PT], members
        jet[JET_WIDTH] /= jet[JET_PT]
        found += 1
    return found


@kernel
def _hardest(pt: Floats) -> int:
    """Return the place of the largest pT, or -1 if none is positive."""
    place, largest = -1, 0.0
    for i in range(len(pt)):
        if pt[i] > largest:
            place, largest = i, pt[i]
    return place


@kernel
def _centre(jet: Floats, pt: Floats, rapidity: Floats, phi: Floats) -> None:
    """Move a jet's axis to the centre of the pT in its cone."""
    total = towards_y = towards_phi = 0.0
    for i in range(len(pt)):
        if pt[i] and _angle(jet, rapidity[i], phi[i]) < RADIUS:
            total += pt[i]
            towards_y += pt[i] * (rapidity[i] - jet[JET_RAPIDITY])
            towards_phi += pt[i] * _turned(phi[i] - jet[JET_PHI])
    jet[JET_RAPIDITY] += towards_y / total
    jet[JET_PHI] = _turned(jet[JET_PHI] + towards_phi / total)


@kernel
def _angle(jet: Floats, rapidity: float, phi: float) -> float:
    """Return the distance from a jet's axis, or infinity if that is plainly beyond its cone."""
    if abs(rapidity - jet[JET_RAPIDITY]) >= RADIUS:
        return math.inf
    return math.sqrt((rapidity - jet[JET_RAPIDITY]) ** 2 + _turned(phi - jet[JET_PHI]) ** 2)


@kernel
def _turned(angle: float) -> float:
    return (angle + math.pi) % (2 * math.pi) - math.pi
