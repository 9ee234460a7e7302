"""The probability of each outcome of Pythia's flavour selector, at many points at once.

A break makes a quark pair, or with the odds xi a diquark pair. A diquark has a "pop" quark, which
it shares with the antibaryon to come, and a "vertex" quark. With popcorn, a meson is made between
the two baryons, and the diquark gets a new vertex quark.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lundweights.families.flavour.classes import (
    LIGHT,
    MULTIPLETS,
    Call,
    Combine,
    Flavour,
    LoopEnd,
    Pick,
)
from lundweights.families.flavour.parameters import EXCITED_MULTIPLETS, FLAVOUR
from lundweights.families.model import Model
from lundweights.support.arrays import Floats


class State(NamedTuple):
    """A diquark of light quarks. A plain tuple of the three finds it in a `StateWeights` too."""

    pop: int
    vertex: int
    spin: int


# The weight of each state, at each point.
StateWeights = dict[tuple[int, int, int], Floats]
UP, DOWN, STRANGE = 2, 1, 3
_STATES = [State(p, v, spin) for p in LIGHT for v in LIGHT for spin in (0, 1) if spin or p != v]
# SU(6): the octet's and the decuplet's share, by the diquark's spin, whether its quarks are
# alike, and whether the third quark is one of them. The digits are those that Pythia keeps.
_SU6 = {
    (0, False, True): (0.75, 0.0),
    (0, False, False): (0.5, 0.0),
    (1, True, True): (0.0, 1.0),
    (1, True, False): (0.1667, 0.3333),
    (1, False, True): (0.0833, 0.6667),
    (1, False, False): (0.1667, 0.3333),
}


def _over(above: Floats, below: Floats) -> Floats:
    """Divide. Where a parameter of 0 leaves nothing below, Pythia takes infinity."""
    return np.where(below != 0, above / below, np.inf)


def _chance(odds: Floats, happened: object) -> Floats:
    """Return the probability of a choice with these odds. Undefined odds never come true."""
    against = np.where(np.isnan(odds), 1.0, 1 / (1 + odds))
    return np.where(odds < 1, odds * against, 1 - against) if happened else against


def _total(table: StateWeights, pop: int) -> Floats:
    """Return the summed weight of the diquarks with one pop quark."""
    return np.sum([table[state] for state in _STATES if state.pop == pop], axis=0)


class Selector:
    """The selector at the points of some models, which share their fixed settings."""

    def __init__(self, models: Sequence[Model]) -> None:
        self._fixed = models[0].fixed["flavour"]
        self._p = {key: np.array([model.parameters[key] for model in models]) for key in FLAVOUR}
        self._one = np.ones(len(models))

    def probability(self, call: Call) -> Floats:
        """Return the probability of a call's outcome, given its start: shape (points,)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if isinstance(call, Pick):
                found = self._pick(call)
            elif isinstance(call, LoopEnd):
                found = self._loop_end(call)
            else:
                found = self._combine(call)
        return np.where(found > 0, found, 0.0)

    def _light(self, quark: int) -> Floats:
        """Return the probability of a new quark: u : d : s = 1 : 1 : rho."""
        rho = self._p["rho"]
        return (rho if quark == STRANGE else 1) / (2 + rho)

    def _pick(self, call: Pick) -> Floats:
        """Return P(new flavour | old flavour): a quark or not, popcorn or not, then the quarks."""
        old, new = call.old, call.new
        if old.is_diquark:
            start = self._assignment(old) if call.assigned else self._one
            return start * (self._new_vertex(new) if old.popcorn else self._light(new.id))
        baryon = _chance(self._p["xi"], True)
        if call.at_end and self._fixed["suppressLeadingB"]:
            baryon = baryon * self._fixed["lightLeadingBSup" if old.id < 4 else "heavyLeadingBSup"]
        if not new.is_diquark:
            return (1 - baryon) * self._light(new.id)
        table = self._with_popcorn if new.popcorn else self._direct
        strange_odds = _total(table, STRANGE) / _total(table, UP)
        if new.popcorn:
            strange_odds = strange_odds * self._strange_pair
        pop = (strange_odds if new.pop == STRANGE else 1) / (2 + strange_odds)
        rest = table[new.pop, new.vertex, new.spin] / _total(table, new.pop)
        return baryon * _chance(self._popcorn_odds, new.popcorn) * pop * rest

    def _new_vertex(self, new: Flavour) -> Floats:
        """Return the probability of the diquark that follows a popcorn meson."""
        table = self._after_meson
        if new.pop < STRANGE:
            return table[new.pop, new.vertex, new.spin] / _total(table, new.pop)
        spin_zero, spin_one = table[STRANGE, UP, 0], table[STRANGE, UP, 1]
        # A heavy pop quark borrows from the strange one, but may have either spin with it.
        light = 2 * (spin_zero + spin_one) if new.pop == STRANGE else 4 * spin_one
        strange = _chance(_over(table[STRANGE, STRANGE, 1], light), True)
        vertex = strange if new.vertex == STRANGE else (1 - strange) / 2
        if new.vertex == new.pop:
            return vertex
        return vertex * _chance(_over(spin_one, spin_zero), new.spin)

    def _assignment(self, end: Flavour) -> Floats:
        """Return the probability of the pop quark and the popcorn of a diquark at an end."""
        heavier, lighter = end.quarks
        odds = self._vertex_preference(heavier) / self._vertex_preference(lighter)
        pop = self._one if heavier == lighter else _chance(odds, end.pop == lighter)
        return pop * _chance(self._end_popcorn_odds(end), end.popcorn)

    def _loop_end(self, call: LoopEnd) -> Floats:
        """Both ends are assigned popcorn, and then one of them, at random, loses it."""
        half = _chance(self._end_popcorn_odds(call.end), True) / 2
        given = 1 - half if call.second else self._one
        if call.end.popcorn:
            return self._assignment(call.end) / 2 / given
        return 1 - half / given

    def _su6(self, spin: int, alike: bool, shared: bool) -> tuple[Floats, Floats]:
        octet, decuplet = _SU6[spin, alike, shared]
        return octet * self._one, decuplet * self._p["decupletSup"]

    def _su6_most(self, spin: int, alike: bool) -> Floats:
        return np.maximum(*(np.add(*self._su6(spin, alike, shared)) for shared in (True, False)))

    def _half_tunnel(self, pop: int, vertex: int, spin: int) -> Floats:
        """Return the suppression of one diquark; that of a pair is its square."""
        strange = (pop == STRANGE) + (vertex == STRANGE)
        p = self._p
        return np.sqrt(p["rho"] ** (pop == STRANGE) * p["x"] ** strange * p["y"] ** spin)

    @cached_property
    def _single(self) -> StateWeights:
        """The weight of one diquark: spin states, its vertex quark, and half the tunnelling."""
        table = {}
        for pop, vertex, spin in _STATES:
            states = (2 * spin + 1) * (2 if pop == vertex else 1)
            weight = states * self._half_tunnel(pop, vertex, spin)
            table[pop, vertex, spin] = weight * self._p["rho"] ** (vertex == STRANGE)
        return table

    @cached_property
    def _beside_meson(self) -> StateWeights:
        """The same, where the vertex quark also goes into a popcorn meson."""
        factor = self._p["popcornSmeson"]
        return {s: self._single[s] * factor ** (s.vertex == STRANGE) for s in _STATES}

    def _before_su6(self, table: StateWeights) -> StateWeights:
        """Raise each weight by what the SU(6) rejection of its baryon is scaled with."""
        scale = self._su6_most(0, False)
        return {s: table[s] * self._su6_most(s.spin, s.pop == s.vertex) / scale for s in _STATES}

    @cached_property
    def _direct(self) -> StateWeights:
        return self._before_su6({s: w * self._half_tunnel(*s) for s, w in self._single.items()})

    @cached_property
    def _with_popcorn(self) -> StateWeights:
        return self._before_su6(self._beside_meson)

    @cached_property
    def _after_meson(self) -> StateWeights:
        """The weights with the chance that the next quark makes a baryon of the diquark."""
        table = {}
        for (pop, vertex, spin), weight in self._beside_meson.items():
            survival = sum(
                self._light(quark) * np.add(*self._su6(spin, pop == vertex, quark in (pop, vertex)))
                for quark in LIGHT
            )
            table[pop, vertex, spin] = weight * survival
        return table

    @cached_property
    def _strange_pair(self) -> Floats:
        """The suppression of a strange pop quark by the baryon on the meson's other side."""
        table = self._beside_meson
        return _total(table, STRANGE) / _total(table, UP) * self._p["popcornSpair"]

    @cached_property
    def _popcorn_scale(self) -> Floats:
        return _total(self._beside_meson, UP) * self._p["popcornRate"] / 3

    @cached_property
    def _popcorn_odds(self) -> Floats:
        popcorn, direct = self._with_popcorn, self._direct
        above = 2 * _total(popcorn, UP) + self._strange_pair * _total(popcorn, STRANGE)
        return self._popcorn_scale * above / (2 * _total(direct, UP) + _total(direct, STRANGE))

    def _vertex_preference(self, quark: int) -> Floats:
        table = self._beside_meson
        if quark < STRANGE:
            return self._one
        if quark == STRANGE:
            return _over(self._strange_pair * table[STRANGE, UP, 0], table[UP, STRANGE, 0])
        return (1 + table[UP, DOWN, 1]) * (2 + table[UP, STRANGE, 0]) / _total(table, UP)

    def _end_popcorn_odds(self, end: Flavour) -> Floats:
        popcorn, direct = self._with_popcorn, self._direct
        heavier, lighter = end.quarks
        if lighter == STRANGE:
            ss = STRANGE, STRANGE, 1
            odds = _over(self._popcorn_scale * self._strange_pair * popcorn[ss], direct[ss])
        elif heavier == STRANGE:
            # Both orders of the two quarks have the same direct weight.
            both = popcorn[UP, STRANGE, 1] + self._strange_pair * popcorn[STRANGE, UP, 1]
            odds = _over(self._popcorn_scale * both / 2, direct[UP, STRANGE, 1])
        else:
            odds = self._popcorn_scale * popcorn[UP, DOWN, 1] / direct[UP, DOWN, 1]
        return odds if end.spin else odds * np.sqrt(self._p["y"])

    def _combine(self, call: Combine) -> Floats:
        """Return P(hadron | two flavours). The hadron 0 stands for a rejection."""
        low, high = sorted((call.first, call.second))
        if low > 1000:
            low, high = sorted((call.first_vertex, call.second_vertex))
        if high > 1000:
            return self._baryon(low, Flavour(high), call.hadron)
        # Diquarks without vertex quarks always fail, and a stable top has no multiplets.
        return self._meson(low, high, call.hadron) if low > 0 and high <= 5 else self._one

    def _meson(self, low: int, high: int, hadron: int) -> Floats:
        kind = ("UD", "UD", "S", "C", "B")[high - 1]
        excited = [self._p[f"meson{kind}{name}"] for name in EXCITED_MULTIPLETS]
        rates = np.array([self._one, self._p[f"meson{kind}vector"], *excited])
        shares = rates / rates.sum(axis=0)
        mixed = low == high <= STRANGE
        kept = {221: self._p["etaSup"], 331: self._p["etaPrimeSup"]}
        if hadron == 0:
            lost = sum(self._mixing(0, high)[code // 110 - 1] * (1 - kept[code]) for code in kept)
            return shares[0] * lost * mixed
        multiplet = MULTIPLETS.index(hadron // 10000 * 10000 + hadron % 10)
        if not mixed:
            return shares[multiplet]
        state = self._mixing(multiplet, high)[hadron // 100 % 10 - 1]
        return shares[multiplet] * state * kept.get(hadron, 1.0)

    def _mixing(self, multiplet: int, quark: int) -> tuple[float, float, float]:
        """Return how often a quark and its antiquark make each neutral state of a nonet."""
        name = ("PS", "V", *EXCITED_MULTIPLETS)[multiplet]
        angle = math.radians(self._fixed[f"theta{name}"] + 54.7)
        # The share of the second state that is u and d.
        light = math.sin(angle) ** 2 if multiplet else math.cos(angle) ** 2
        return (0.0, 1 - light, light) if quark == STRANGE else (0.5, light / 2, (1 - light) / 2)

    def _baryon(self, quark: int, diquark: Flavour, hadron: int) -> Floats:
        pair, spin = diquark.quarks, diquark.spin
        alike = pair[0] == pair[1]
        # A remnant's diquark of one flavour and spin 0 goes by the other one of that spin.
        octet, decuplet = self._su6(spin, alike and spin == 1, quark in pair)
        most = self._su6_most(spin, alike and spin == 1)
        if hadron == 0:
            return 1 - (octet + decuplet) / most
        is_lambda = hadron // 100 % 10 < hadron // 10 % 10
        if hadron % 10 == 4:
            return decuplet / most * (not is_lambda)
        lambdas = 0.0
        if len({quark, *pair}) == 3:
            lambdas = 1.0 - spin if quark > pair[0] else 0.25 + 0.5 * spin
        return octet / most * (lambdas if is_lambda else 1 - lambdas)
