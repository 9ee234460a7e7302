"""Flavour weights: log w = sum over classes of n log(P(class | point) / P(class | baseline)).

A class is one outcome of one kind of call of the flavour selector, and n counts it in an event.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from lundweights.errors import InputError
from lundweights.events.draws import Draws
from lundweights.families.combinations import Combinations
from lundweights.families.flavour.classes import Call, every_call, every_class
from lundweights.families.flavour.draws import FlavourCounts
from lundweights.families.flavour.edges import SUPPRESSED, slope_without_rejections
from lundweights.families.flavour.parameters import EXCITED_MULTIPLETS, FLAVOUR
from lundweights.families.flavour.rare_choices import RareFlavours
from lundweights.families.flavour.selector import Selector
from lundweights.families.flavour.sums import DAMAGED, ClassSums
from lundweights.families.interface import Family, Sums
from lundweights.families.lookup import Collector, Entry, LookupPart, Requirement, WantedSums
from lundweights.families.model import Model
from lundweights.families.parameters import Point, changes, describe
from lundweights.support.arrays import Floats

# It stands for 0, so that sums of logarithms stay numbers.
_IMPOSSIBLE = 1e-300
_OWN_SELECTOR = "Pythia then chooses the flavours near junctions with other probabilities"


class FlavourFamily(Family):
    """selector.py has the probability of each class."""

    name, parameters, draws = "flavour", FLAVOUR, (FlavourCounts,)

    def requirements(self, keys: Collection[str]) -> Sequence[Requirement]:
        return [Requirement.exactly("StringFragmentation:doStrangeJunctions", False, _OWN_SELECTOR)]

    def fixed_settings(self, settings: Mapping[str, Any]) -> dict[str, float]:
        names = [f"theta{name}" for name in ("PS", "V", *EXCITED_MULTIPLETS)]
        names += ["suppressLeadingB", "lightLeadingBSup", "heavyLeadingBSup"]
        return {name: settings[f"StringFlav:{name}"] for name in names}

    def log_sums(self, model: Model, points: Sequence[Point], matrix: Combinations) -> Sums:
        selector = Selector([model, *map(model.at, points)])

        def rows_of(calls: list[Call]) -> Floats:
            found = np.array([selector.probability(call) for call in calls])
            if not (found[:, 0] > 0).all():
                raise InputError(DAMAGED)
            logs = np.log(np.maximum(found[:, 1:] / found[:, :1], _IMPOSSIBLE))
            return (matrix @ logs.T).T

        return ClassSums(rows_of, len(matrix))

    def scores(self, model: Model, point: Point, keys: Sequence[str]) -> Sums:
        inside = super().scores(model, point, keys)
        at_the_top = {
            index: slope_without_rejections(model.at(point), SUPPRESSED[key])
            for index, key in enumerate(keys)
            if key in SUPPRESSED and point[key] == 1
        }

        def scores(draws: Draws) -> Floats:
            found = inside(draws)
            for index, sums in at_the_top.items():
                found[:, index] = sums(draws)[:, 0]
            return found

        return scores

    def has_slope(self, key: str, value: float) -> bool:
        return super().has_slope(key, value) or (key in SUPPRESSED and value == 1)

    def unreachable(self, starts: Sequence[Model], ends: Sequence[Model]) -> dict[int, str]:
        """One event may hold any of a point's choices together, so one start must have them all."""
        doubted = {
            index: end
            for index, end in enumerate(ends)
            if not any(_surely_reaches(start.parameters, end.parameters) for start in starts)
        }
        if not doubted:
            return {}
        selector, found = Selector([*starts, *doubted.values()]), {}
        possible = np.array([selector.probability(call) for call in _all_calls()]) > 1e-14
        at_starts, at_ends = possible[:, : len(starts)], possible[:, len(starts) :]
        for (index, end), needed in zip(doubted.items(), at_ends.T, strict=True):
            if not at_starts[needed].all(axis=0).any():
                lacks = dict.fromkeys(_lacks(start.parameters, end.parameters) for start in starts)
                found[index] = "; nor ".join(lacks)
        return found

    def rare_choices(self, model: Model, points: Mapping[str, Point]) -> RareFlavours:
        return RareFlavours(model, points)

    def lookup_parts(
        self, model: Model, settings: Mapping[str, Any], wanted: WantedSums
    ) -> dict[str, LookupPart]:
        """A call's key is its class, and it has the one feature 1."""
        selector, collector = Selector([model]), Collector(wanted.count)

        def is_possible(call: Call) -> bool:
            try:
                return bool(selector.probability(call)[0] > 0)
            except (KeyError, IndexError, ValueError):
                return False

        codes = np.array([call.code for call in every_class() if is_possible(call)])
        counts = FlavourCounts(np.arange(len(codes) + 1), codes, np.ones(len(codes), np.int32))
        rows = self.lookup_sums(model, wanted)(Draws.of(len(codes), counts))
        for code, row in zip(codes.tolist(), rows, strict=True):
            collector.entries[code] = Entry(collector.add(row[None]))
        return {"flavour": collector.part()}


@cache
def _all_calls() -> list[Call]:
    return [call for outcomes in every_call() for call in outcomes]


def _surely_reaches(start: Point, point: Point) -> bool:
    """Return whether the flavour parameters that move all start where no choice is ruled out."""
    moved = FLAVOUR.keys() & changes(point, start)
    # The decuplet's rejections change their kind in the middle of its range.
    return all(key != "decupletSup" and 1e-3 < start[key] < FLAVOUR[key].high for key in moved)


def _lacks(start: Point, end: Point) -> str:
    """Return which values of a point a baseline most likely cannot reach, and why."""
    keys = [key for key in changes(end, start) if key in FLAVOUR]
    suspects = [key for key in keys if start[key] in (0, 1)] or keys
    settings = ", ".join(f"{FLAVOUR[key].setting} = {start[key]:g}" for key in suspects)
    wanted = describe({key: end[key] for key in suspects})
    return f"{wanted}, where Pythia makes choices that it never does at {settings}"
