"""The list of all families, and what is asked of them together."""

from collections.abc import Iterable, Mapping
from typing import Any

from lundweights.events.calls import PARTONS, STEPS, Calls
from lundweights.events.draws import Drawn, Draws
from lundweights.events.partons import partons_of
from lundweights.families.directions import directions_of
from lundweights.families.interface import STAGES, Family
from lundweights.families.model import Model
from lundweights.families.parameters import add_parameters, values_in

FAMILIES: list[Family] = []


def register(family: Family) -> None:
    """Make a family known to the methods, the verdicts, the fits and the file formats."""
    FAMILIES.append(family)
    add_parameters(family.parameters)


def families_of(keys: Iterable[str]) -> dict[Family, list[str]]:
    """Return the families of some parameters, each with those that are its own."""
    keys = list(keys)
    found = {family: [key for key in keys if key in family.parameters] for family in FAMILIES}
    return {family: own for family, own in found.items() if own}


def family_of(key: str) -> Family:
    """Return the family of one parameter."""
    return next(family for family in FAMILIES if key in family.parameters)


def earliest_family(keys: Iterable[str]) -> Family | None:
    """Return that family of some parameters which draws first, or None without any."""
    return min(families_of(keys), key=lambda family: STAGES.index(family.stage), default=None)


def kinds_of(families: Iterable[Family] = FAMILIES) -> list[type[Drawn]]:
    """Return the kinds of draw that some families need, or that any does."""
    return list(dict.fromkeys(kind for family in families for kind in family.draws))


def model_of(settings: Mapping[str, Any]) -> Model:
    """Return the baseline of an initialised Pythia. `Family.fixed_settings` has the argument."""
    parameters = values_in(settings)
    fixed = {family.name: family.fixed_settings(settings) for family in FAMILIES}
    measured = {family.name: family.measured(settings) for family in FAMILIES}
    known = ({n: own for n, own in each.items() if own is not None} for each in (fixed, measured))
    return Model(parameters, *known)


def kinds_at(model: Model) -> list[type[Drawn]]:
    """Return the kinds of draw that a run can give weights from."""
    return kinds_of(family for family in FAMILIES if family.why_not(model) is None)


def in_use(model: Model, settings: Mapping[str, Any]) -> dict[str, float]:
    """Return a baseline as users see it, given the `settings` that are not at their defaults."""
    values = model.parameters.items()
    return {key: value for key, value in values if family_of(key).is_listed(model, key, settings)}


def draws_of(calls: Calls, settings: Mapping[str, Any]) -> Draws:
    """Return every kind of draw whose calls a recorder has noted, in a run with these settings."""
    noted = [kind for kind in kinds_of() if kind.recorded in calls.lists]
    kinds = {kind: kind.from_calls(calls.lists[kind.recorded], settings) for kind in noted}
    draws = Draws(len(calls.lost.failed), kinds, calls.lost)
    if STEPS in calls.lists:
        draws.directions = directions_of(calls, draws, settings)
    if PARTONS in calls.lists:
        draws.partons = partons_of(calls.lists[PARTONS])
    return draws
