"""Refusing, by name, every setting for which a weight would be wrong.

docs/settings.md holds the same facts as a table, with the cases that are right.
"""

import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any

from lundweights.errors import InputError
from lundweights.families.lookup import Requirement
from lundweights.families.parameters import PARAMETERS
from lundweights.families.registry import families_of, family_of
from lundweights.weights.versions import ABSENT_AS, why_lacking

_LOW_ENERGY = (
    "all inelastic nonDiffractive elastic singleDiffractiveXB singleDiffractiveAX "
    "doubleDiffractive excitation annihilation resonant"
)
_IONS = "heavy ion collisions are built from several Pythia instances"
_FIRST_NUCLEUS = 10**9
_exactly = Requirement.exactly
# The place of some settings, or what gives that of each.
Where = str | Callable[[str], str]


_HADRON_LEVEL = _exactly("HadronLevel:all", True, "no strings are fragmented")
# What all weights need, each with what happens otherwise.
_NEEDED_BY_ALL = (
    _exactly("PartonLevel:all", True, "no strings are fragmented"),
    _exactly("HadronLevel:Hadronize", True, "no strings are fragmented"),
    _exactly("Fragmentation:model", 0, "thermal fragmentation chooses pT and flavour another way"),
    _exactly("StringPT:thermalModel", False, "it chooses pT and flavour another way"),
    _exactly("StringPT:mT2suppression", False, "it chooses flavours by their transverse mass"),
    _exactly(
        "ClosePacking:doClosePacking", False, "close packing uses a and b to set the pT width"
    ),
    _exactly(
        "Ropewalk:RopeHadronization",
        False,
        "ropes change the parameters from one string break to the next",
    ),
    _exactly(
        "HiddenValley:fragment",
        False,
        "hidden-valley strings choose z, pT and flavour in their own way",
    ),
    _exactly("RHadrons:allow", False, "R-hadrons get their z outside the string model"),
    _exactly("HadronLevel:Rescatter", False, "rescattering uses sigma outside the string model"),
    *(
        _exactly(f"LowEnergyQCD:{process}", False, "low-energy collisions use sigma directly")
        for process in _LOW_ENERGY.split()
    ),
    Requirement("Beams:idA", 1 - _FIRST_NUCLEUS, _FIRST_NUCLEUS - 1, _IONS),
    Requirement("Beams:idB", 1 - _FIRST_NUCLEUS, _FIRST_NUCLEUS - 1, _IONS),
    Requirement("HeavyIon:mode", 0, 1, _IONS),
    Requirement("VariationFrag:zHead", 1, sys.float_info.max, "below 1 it distorts f(z)"),
)
_DERIVES_AGAIN = "a dedicated sample would derive b again from the varied a or sigma"
_EXPLICIT = "Remove the setting, or generate a dedicated sample for each variation."


def wrong_with(where: Where, setting: str, whose: str, reason: str, remedy: str) -> InputError:
    """Return the refusal of a setting with which some weights would be wrong."""
    place = where if isinstance(where, str) else where(setting)
    return InputError(f"{place}: {whose} would be wrong with this {setting}: {reason}. {remedy}")


def check_weighted(settings: Mapping[str, Any], where: Where) -> None:
    """Refuse settings with which no method is right."""
    for name, low, high, reason in (_HADRON_LEVEL, *_NEEDED_BY_ALL):
        if not low <= settings.get(name, ABSENT_AS.get(name)) <= high:
            raise wrong_with(where, name, "weights", reason, _EXPLICIT)


def needed_by_plugin(varied: Collection[str]) -> list[Requirement]:
    """Return all that is refused here, for the plugin to check in another program's run.

    That program may hadronize by ``forceHadronLevel()``, so HadronLevel:all is free.
    """
    needed = [*_NEEDED_BY_ALL, _exactly("StringZ:deriveLundPars", 0, _DERIVES_AGAIN)]
    needed += [each for family in families_of(varied) for each in family.requirements(varied)]
    needed = [each._replace(reason=f"weights would be wrong: {each.reason}.") for each in needed]
    for key in sorted(varied):
        if first := family_of(key).first_version:
            needed.append(Requirement("Pythia:versionNumber", first / 1000, 9, why_lacking(key)))
    return needed


def refuse_replaced() -> InputError:
    """Return the refusal of a run whose strings would go past the recorder."""
    return InputError(
        "Weights would be wrong with this Init:plugins: a hook has replaced the fragmentation."
    )


def refuse_hooks(where: str) -> InputError:
    """Return the refusal of a user hook that changes or vetoes the fragmentation."""
    return InputError(
        f"{where}: weights would be wrong, as a user hook changes or vetoes the fragmentation "
        "(canChangeFragPar, canVetoFragmentation). Generate a dedicated sample for each variation."
    )


def check_families(settings: Mapping[str, Any], varied: Collection[str], where: Where) -> None:
    """Refuse settings with which some parameters' weights are wrong. Defaults may be absent."""
    for family in families_of(varied):
        for each in family.requirements(varied):
            if not each.is_met(settings):
                remedy = "Generate a dedicated sample for that variation."
                raise wrong_with(where, each.setting, f"{family.name} weights", each.reason, remedy)


def refuse_derived(setup: Mapping[str, Any], where: str) -> InputError:
    """Return the refusal of ``deriveLundPars``, once Pythia has derived the values."""
    keys = ("aLund", "bLund", "aExtraSQuark", "aExtraDiquark")
    lines = "; ".join(f"{PARAMETERS[k].setting} = {setup[PARAMETERS[k].setting]:.6g}" for k in keys)
    remedy = f"Replace it with the derived values: {lines}"
    return wrong_with(where, "StringZ:deriveLundPars", "weights", _DERIVES_AGAIN, remedy)
