"""The classes by which calls of the flavour selector are counted. docs/formats.md has their codes.

A code is a number of 16 decimal digits, the first of which gives the kind of call.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lundweights.support.arrays import Integers, Ints32
from lundweights.support.kernels import kernel

PICK, COMBINE, LOOP_END = 1, 2, 3
LIGHT = 1, 2, 3
# What ends a meson's PDG code, for the six multiplets in Pythia's order.
MULTIPLETS = 1, 3, 10003, 10001, 20003, 5


class Flavour(NamedTuple):
    """A quark or diquark, without its sign. A diquark may make a popcorn meson, and share `pop`."""

    id: int
    popcorn: int = 0
    pop: int = 0

    @property
    def is_diquark(self) -> bool:
        """Whether it has two quarks."""
        return self.id > 1000

    @property
    def quarks(self) -> tuple[int, int]:
        """The two quarks of a diquark, the heavier first."""
        return self.id // 1000, self.id // 100 % 10

    @property
    def vertex(self) -> int:
        """The quark that is not shared."""
        return sum(self.quarks) - self.pop

    @property
    def spin(self) -> int:
        """The spin of a diquark."""
        return self.id % 10 // 2

    @property
    def digits(self) -> int:
        """Its six digits of a code."""
        return self.id * 100 + self.popcorn * 10 + self.pop

    @classmethod
    def of_digits(cls, digits: int) -> "Flavour":
        """Return the flavour in the last six digits of a number."""
        return cls(digits // 100 % 10**4, digits // 10 % 10, digits % 10)


class Pick(NamedTuple):
    """A new flavour beside an old one. At a string's end, the call may have `assigned` popcorn."""

    at_end: bool
    assigned: bool
    old: Flavour
    new: Flavour

    @property
    def code(self) -> int:
        """The number of the class."""
        head = PICK * 1000 + (not self.at_end) * 10 + self.assigned
        return head * 10**12 + self.old.digits * 10**6 + self.new.digits


class Combine(NamedTuple):
    """Two flavours and their hadron, or 0. Two diquarks make a meson of their vertex quarks."""

    first: int
    first_vertex: int
    second: int
    second_vertex: int
    hadron: int

    @property
    def code(self) -> int:
        """The number of the class."""
        first, second = self.first * 10 + self.first_vertex, self.second * 10 + self.second_vertex
        return ((COMBINE * 10**5 + first) * 10**5 + second) * 10**5 + self.hadron


class LoopEnd(NamedTuple):
    """A diquark end of an opened gluon loop. A `second` one follows one without popcorn."""

    second: bool
    end: Flavour

    @property
    def code(self) -> int:
        """The number of the class."""
        return (LOOP_END * 100 + self.second) * 10**13 + self.end.digits * 10**6


Call = Pick | Combine | LoopEnd


def decode(code: int) -> Call:
    """Return the class of a code."""
    kind, rank, old = code // 10**15, code // 10**13 % 10, Flavour.of_digits(code // 10**6)
    if kind == PICK:
        return Pick(rank == 0, code // 10**12 % 10 == 1, old, Flavour.of_digits(code))
    if kind == LOOP_END:
        return LoopEnd(rank == 1, old)
    if kind != COMBINE:
        raise ValueError(f"{code} is no class")
    first, second = code // 10**10 % 10**5, code // 10**5 % 10**5
    return Combine(*divmod(first, 10), *divmod(second, 10), code % 10**5)


def diquarks(quarks: tuple[int, ...] = LIGHT) -> list[int]:
    """Return the codes of the diquarks that some quarks make."""
    pairs = combinations_with_replacement(quarks, 2)
    return [1000 * b + 100 * a + s for a, b in pairs for s in (1, 3) if s == 3 or a != b]


def _states(diquark: int) -> list[Flavour]:
    pops = sorted(set(Flavour(diquark).quarks))
    return [Flavour(diquark, popcorn, pop) for popcorn in (0, 1) for pop in pops]


def hadrons_of(first: int, second: int) -> list[int]:
    """Return codes among which are all that a quark makes with a quark or a diquark."""
    if second > 1000:
        high, middle, low = sorted([first, *Flavour(second).quarks], reverse=True)
        stems = {1000 * high + 100 * middle + 10 * low, 1000 * high + 100 * low + 10 * middle}
        return [0, *(stem + ending for stem in sorted(stems) for ending in (2, 4))]
    stems = {110, 220, 330} if first == second <= 3 else {100 * second + 10 * first}
    return [0, *(stem + ending for stem in sorted(stems) for ending in MULTIPLETS)]


def successors(old: Flavour) -> list[Flavour]:
    """Return the flavours that the selector may pick beside one."""
    quarks = [Flavour(quark) for quark in LIGHT]
    if not old.is_diquark:
        return quarks + [state for diquark in diquarks() for state in _states(diquark)]
    if not old.popcorn:
        return quarks
    pairs = [sorted((quark, old.pop)) for quark in LIGHT]
    codes = [1000 * b + 100 * a + s for a, b in pairs for s in (1, 3) if s == 3 or a != b]
    return [Flavour(code, 0, old.pop) for code in codes]


def joined_quarks(old: Flavour, new: Flavour) -> tuple[int, int]:
    """Return, in order, the two codes that make the hadron between two flavours."""
    codes = (old.vertex, new.vertex) if old.is_diquark and new.is_diquark else (old.id, new.id)
    return min(codes), max(codes)


def every_call() -> Iterator[list[Call]]:
    """Yield, for each situation of the selector, classes that cover all its outcomes."""
    for at_end, quark in product((True, False), map(Flavour, range(1, 6))):
        yield [Pick(at_end, False, quark, new) for new in successors(quark)]
    for diquark in diquarks((1, 2, 3, 4, 5)):
        states = _states(diquark)
        yield [Pick(True, True, old, new) for old in states for new in successors(old)]
        for old in states:
            yield [Pick(False, False, old, new) for new in successors(old)]
    for diquark, second in product(diquarks(), (False, True)):
        ends = [Flavour(diquark), *(state for state in _states(diquark) if state.popcorn)]
        yield [LoopEnd(second, end) for end in ends]
    for first, other in product(range(1, 6), [*range(1, 6), *diquarks((1, 2, 3, 4, 5))]):
        if first <= other:
            yield [Combine(first, 0, other, 0, hadron) for hadron in hadrons_of(first, other)]


def every_class() -> list[Call]:
    """Return classes among which are all that can be recorded, a stable top's too.

    Of a `Combine`, it has only the form with the two codes that make the hadron, in order.
    """
    quarks = range(1, 9)
    # A beam remnant's diquark may have one flavour and spin 0.
    pairs = sorted({*diquarks((1, 2, 3, 4, 5)), *(1100 * quark + 1 for quark in range(1, 6))})
    olds = [*map(Flavour, [*quarks, *pairs]), *(state for pair in pairs for state in _states(pair))]
    calls: list[Call] = [call for row in every_call() for call in row if isinstance(call, LoopEnd)]
    for old in olds:
        for at_end, assigned in ((False, False), (True, False), (True, old.pop > 0)):
            calls += [Pick(at_end, assigned, old, new) for new in successors(old)]
    calls += [Combine(0, 0, quark, 0, 0) for quark in (0, *quarks)]
    for first, other in product(quarks, [*quarks, *pairs]):
        if first <= other:
            calls += [Combine(first, 0, other, 0, hadron) for hadron in hadrons_of(first, other)]
    return list({call.code: call for call in calls}.values())


@kernel
def count_classes(offsets: Integers, calls: Integers) -> tuple[Integers, Integers, Ints32]:
    """Return offsets, classes and counts from the calls as recorded, with a 0 after each string.

    A recorded pick has the old flavour's sign as its second digit, its rank up to 2 as its third,
    and whether popcorn is allowed as its fourth. Pythia assigns popcorn to the ends of a gluon
    loop past the selector's methods, so that is read from each end's first pick.
    """
    classes, counts = np.empty(2 * len(calls), np.int64), np.empty(2 * len(calls), np.int32)
    new_offsets, size = np.zeros_like(offsets), 0
    # A hash table of the present event's classes: where each stands in `classes`.
    table = np.full(4096, -1, np.int64)
    # Per sign, the popcorn of a loop's end, or -1 while it is unseen.
    is_open, positive, negative = False, -1, -1
    for event in range(len(offsets) - 1):
        first = size
        for i in range(offsets[event], offsets[event + 1]):
            code, loop_end = calls[i], 0
            if code == 0:
                is_open, positive, negative = False, -1, -1
            elif code // 10**15 == PICK:
                sign, rank, allowed = code // 10**14 % 10, code // 10**13 % 10, code // 10**12 % 10
                old = code // 10**6 % 10**6
                is_diquark, popcorn = old > 100_000, old // 10 % 10
                is_open = is_open or rank == 0
                if not is_open and rank == 1 and not is_diquark:
                    positive = negative = -1
                elif not is_open and rank == 1 and (negative if sign else positive) < 0:
                    other = positive if sign else negative
                    if other < 1:
                        end = old if popcorn else old // 100 * 100
                        loop_end = (LOOP_END * 100 + other + 1) * 10**13 + end * 10**6
                    positive, negative = (other, popcorn) if sign else (popcorn, other)
                assigned = rank == 0 and is_diquark and allowed == 1
                code = (PICK * 1000 + min(rank, 1) * 10 + assigned) * 10**12 + code % 10**12
            for each in (code, loop_end):
                if each == 0:
                    continue
                slot = each % 4093
                if table[slot] >= first and classes[table[slot]] == each:
                    counts[table[slot]] += 1
                else:
                    # After a collision a class may be listed twice, which changes no sum.
                    table[slot], classes[size], counts[size] = size, each, 1
                    size += 1
        new_offsets[event + 1] = size
    return new_offsets, classes[:size].copy(), counts[:size].copy()


@kernel
def class_places(
    offsets: Integers,
    classes: Integers,
    wanted_offsets: Integers,
    wanted: Integers,
) -> NDArray[np.uint16]:
    """Return where each of the `wanted` classes of an event stands among its `classes`."""
    places, recent = np.empty(len(wanted), np.uint16), np.full(4093, -1, np.int64)
    for event in range(len(offsets) - 1):
        for i in range(wanted_offsets[event], wanted_offsets[event + 1]):
            slot = wanted[i] % 4093
            if recent[slot] < offsets[event] or classes[recent[slot]] != wanted[i]:
                recent[slot] = offsets[event]
                while classes[recent[slot]] != wanted[i]:
                    recent[slot] += 1
            places[i] = recent[slot] - offsets[event]
    return places
