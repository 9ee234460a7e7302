"""Refusing, by name, every setting for which a weight would be wrong.

docs/method.md holds the same facts as a table, with the cases that are right.
"""

import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from lundweights.cards.variations import Variation
from lundweights.errors import InputError, quoted
from lundweights.formats.lookup_file import Requirement
from lundweights.generator.setup.settings import Setup
from lundweights.parameters import FLAVOUR, LUND_KEYS, PARAMETERS, Point, changes
from lundweights.weights.versions import ABSENT_AS, FIRST_WITH, why_lacking

# The paper's oversampling.
Z_HEAD = 10.0
_PYTHIAS_KEYS = "aLund", "bLund", "rFactC", "rFactB", "ptSigma", "xi", "rho", "x", "y"
STRANGE_JUNCTIONS = "StringFragmentation:doStrangeJunctions"
_LOW_ENERGY = (
    "all inelastic nonDiffractive elastic singleDiffractiveXB singleDiffractiveAX "
    "doubleDiffractive excitation annihilation resonant"
)
_IONS = "heavy ion collisions are built from several Pythia instances"
_FIRST_NUCLEUS = 10**9


def _exactly(setting: str, value: float, reason: str) -> Requirement:
    return Requirement(setting, value, value, reason)


_HADRON_LEVEL = _exactly("HadronLevel:all", True, "no strings are fragmented")
# What all weights need, each with what happens otherwise.
_NEEDED_BY_ALL = (
    _exactly("PartonLevel:all", True, "no strings are fragmented"),
    _exactly("HadronLevel:Hadronize", True, "no strings are fragmented"),
    _exactly("Fragmentation:model", 0, "thermal fragmentation draws pT and flavour another way"),
    _exactly("StringPT:thermalModel", False, "it draws pT and flavour another way"),
    _exactly("StringPT:mT2suppression", False, "it draws flavours by their transverse mass"),
    _exactly(
        "ClosePacking:doClosePacking", False, "close packing uses a and b to set the pT width"
    ),
    _exactly(
        "Ropewalk:RopeHadronization", False, "ropes change the parameters from break to break"
    ),
    _exactly("HiddenValley:fragment", False, "hidden-valley strings have selectors of their own"),
    _exactly("RHadrons:allow", False, "R-hadrons draw z outside the string model"),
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
_JUNCTION_SELECTOR = "it draws the flavours near junctions with a selector of its own"
_DERIVES_AGAIN = "an explicit run would derive b again from the varied a or sigma"
_EXPLICIT = "Remove the setting, or generate each point explicitly."


def _wrong(where: str, setting: str, whose: str, reason: str, remedy: str) -> InputError:
    return InputError(f"{where}: {whose} would be wrong with this {setting}: {reason}. {remedy}")


def _refuse(setup: Setup, setting: str, whose: str, reason: str, remedy: str) -> InputError:
    return _wrong(setup.card.where(setting), setting, whose, reason, remedy)


def check_weighted(settings: Mapping[str, Any], where: Callable[[str], str]) -> None:
    """Refuse settings with which no method is right. `where` gives the place of one."""
    for name, low, high, reason in (_HADRON_LEVEL, *_NEEDED_BY_ALL):
        if not low <= settings.get(name, ABSENT_AS.get(name)) <= high:
            raise _wrong(where(name), name, "weights", reason, _EXPLICIT)


def needed_by_plugin(varied: Collection[str]) -> list[Requirement]:
    """Return all that is refused here, for the plugin to check in another program's run.

    That program may hadronize by ``forceHadronLevel()``, so HadronLevel:all is free.
    """
    needed = [*_NEEDED_BY_ALL, _exactly("StringZ:deriveLundPars", 0, _DERIVES_AGAIN)]
    if FLAVOUR.keys() & varied:
        needed.append(_exactly(STRANGE_JUNCTIONS, False, _JUNCTION_SELECTOR))
    needed = [each._replace(reason=f"weights would be wrong: {each.reason}.") for each in needed]
    for key in FIRST_WITH.keys() & varied:
        first = FIRST_WITH[key] / 1000
        needed.append(Requirement("Pythia:versionNumber", first, 9, why_lacking(key)))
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
        "(canChangeFragPar, canVetoFragmentation). Generate each point explicitly."
    )


def check_flavour(settings: Mapping[str, Any], varied: Collection[str], where: str) -> None:
    """Refuse flavour keys for a run with these settings, where those left out are off."""
    if FLAVOUR.keys() & varied and settings.get(STRANGE_JUNCTIONS):
        raise InputError(
            f"{where}: flavour weights would be wrong with this {STRANGE_JUNCTIONS}: "
            f"{_JUNCTION_SELECTOR}. Generate that point explicitly."
        )


def refuse_derived(setup: Mapping[str, Any], where: str) -> InputError:
    """Return the refusal of ``deriveLundPars``, once Pythia has derived the values."""
    keys = ("aLund", "bLund", "aExtraSQuark", "aExtraDiquark")
    lines = "; ".join(f"{PARAMETERS[k].setting} = {setup[PARAMETERS[k].setting]:.6g}" for k in keys)
    remedy = f"Replace it with the derived values: {lines}"
    return _wrong(where, "StringZ:deriveLundPars", "weights", _DERIVES_AGAIN, remedy)


def check_pythia_weights(setup: Setup, variations: Sequence[Variation], baseline: Point) -> None:
    """Refuse groups that Pythia's own weights get wrong."""
    use_exact = "Use --method exact."
    for variation in variations:
        varied = changes(variation.values, baseline)
        point = {**baseline, **varied}
        whose = f"Pythia's weight for {quoted(variation.name)}"
        for key in varied:
            if key not in _PYTHIAS_KEYS:
                raise InputError(f"{variation.where}: Pythia cannot vary {key}. {use_exact}")
            if (key in FLAVOUR or key == "ptSigma") and baseline[key] == 0:
                reason = "a baseline of 0 never produces what the variation would"
                raise _refuse(setup, PARAMETERS[key].setting, whose, reason, "Raise the baseline.")
        if not varied.keys() & LUND_KEYS:
            continue
        for key in sorted(LUND_KEYS & {"aLund", *varied}):
            if point[key] == 0:
                raise InputError(
                    f'{variation.where}: Pythia takes {key} = 0 to mean "not varied". {use_exact}'
                )
        if not setup["StringZ:useOldAExtra"]:
            raise _refuse(setup, "StringZ:useOldAExtra", whose, "it assumes on", use_exact)
        special = [f"StringZ:useNonstandard{flavour}" for flavour in "CBH"]
        for setting in [*special, "BeamRemnants:hardRemnantBaryon"]:
            if setup[setting]:
                reason = "it varies a and b in draws that have values of their own"
                raise _refuse(setup, setting, whose, reason, use_exact)
        if not setup.pythia.particleData.mayDecay(6):
            raise _refuse(setup, "6:mayDecay", whose, "it leaves out rFactH", use_exact)


def known_bias(setup: Setup, varied: Point) -> str | None:
    """Return why a weight that Pythia computes is biased, and the remedy, or else None.

    These are not refused, as they are what Pythia gives with its default settings.
    """
    if varied.keys() & FLAVOUR:
        for setting, off in (
            ("StringFlav:popcornRate", "0"),
            ("StringFlav:suppressLeadingB", "off"),
        ):
            if setup[setting]:
                return (
                    f"Pythia's flavour weights ignore {setting}, which biases them. They are "
                    f"right only where it is {off}."
                )
    head = setup["VariationFrag:zHead"]
    if varied.keys() & LUND_KEYS and head < Z_HEAD:
        return (
            f"Pythia caps f'/f at VariationFrag:zHead = {head:g}, which biases its weights "
            f"though their mean stays near 1. Set it to {Z_HEAD:g}."
        )
    return None
