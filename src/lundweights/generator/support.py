"""Refusing, by name, every setting for which a weight would be wrong.

docs/method.md holds the same facts as a table, with the cases that are right.
"""

from collections.abc import Sequence

from lundweights.cards.variations import Variation
from lundweights.errors import InputError, quoted
from lundweights.generator.settings import Setup
from lundweights.parameters import FLAVOUR, PARAMETERS, Z_KEYS, Point

# The paper's oversampling.
Z_HEAD = 10.0
_LOW_ENERGY = (
    "all inelastic nonDiffractive elastic singleDiffractiveXB singleDiffractiveAX "
    "doubleDiffractive excitation annihilation resonant"
)
# A setting, the value that weights need, and what happens otherwise.
_NEEDED_BY_ALL: tuple[tuple[str, object, str], ...] = (
    ("PartonLevel:all", True, "no strings are fragmented"),
    ("HadronLevel:all", True, "no strings are fragmented"),
    ("HadronLevel:Hadronize", True, "no strings are fragmented"),
    ("Fragmentation:model", 0, "thermal fragmentation draws pT and flavour another way"),
    ("ClosePacking:doClosePacking", False, "close packing uses a and b to set the pT width"),
    ("Ropewalk:RopeHadronization", False, "ropes change the parameters from break to break"),
    ("HiddenValley:fragment", False, "hidden-valley strings have selectors of their own"),
    ("RHadrons:allow", False, "R-hadrons draw z outside the string model"),
    ("HadronLevel:Rescatter", False, "rescattering uses sigma outside the string model"),
    ("Init:plugins", [], "a plugin may change or veto the fragmentation"),
    *(
        (f"LowEnergyQCD:{process}", False, "low-energy collisions use sigma directly")
        for process in _LOW_ENERGY.split()
    ),
)


def _refuse(setup: Setup, setting: str, whose: str, reason: str, remedy: str) -> InputError:
    return InputError(
        f"{setup.card.where(setting)}: {whose} would be wrong with this {setting}: "
        f"{reason}. {remedy}"
    )


def check_weighted(setup: Setup) -> None:
    """Refuse a card on which neither method is right."""
    remedy = "Remove the setting, or generate each point explicitly with --set."
    for setting, needed, reason in _NEEDED_BY_ALL:
        if setup[setting] != needed:
            raise _refuse(setup, setting, "weights", reason, remedy)
    nuclear = [name for name in ("Beams:idA", "Beams:idB") if abs(setup[name]) // 10**8 == 10]
    for setting in nuclear + ["HeavyIon:mode"] * (setup["HeavyIon:mode"] == 2):
        reason = "heavy ion collisions are built from several Pythia instances"
        raise _refuse(setup, setting, "weights", reason, remedy)
    if setup["VariationFrag:zHead"] < 1:
        raise _refuse(setup, "VariationFrag:zHead", "weights", "below 1 it distorts f(z)", remedy)


def refuse_derived(setup: Setup) -> InputError:
    """Return the refusal of ``deriveLundPars``, once Pythia has derived the values."""
    keys = ("aLund", "bLund", "aExtraSQuark", "aExtraDiquark")
    lines = "; ".join(f"{PARAMETERS[k].setting} = {setup[PARAMETERS[k].setting]:.6g}" for k in keys)
    reason = "an explicit run would derive b again from the varied a or sigma"
    remedy = f"Replace it with the derived values: {lines}"
    return _refuse(setup, "StringZ:deriveLundPars", "weights", reason, remedy)


def check_pythia_weights(setup: Setup, variations: Sequence[Variation], baseline: Point) -> None:
    """Refuse groups that Pythia's own weights get wrong."""
    use_exact = "Use --method exact."
    for variation in variations:
        changes = variation.changes(baseline)
        point = {**baseline, **changes}
        whose = f"Pythia's weight for {quoted(variation.name)}"
        for key in changes:
            if key.startswith("aExtra"):
                raise InputError(f"{variation.where}: Pythia cannot vary {key}. {use_exact}")
            if (key in FLAVOUR or key == "ptSigma") and baseline[key] == 0:
                reason = "a baseline of 0 never produces what the variation would"
                raise _refuse(setup, PARAMETERS[key].setting, whose, reason, "Raise the baseline.")
        if changes.keys() & FLAVOUR and setup["StringFragmentation:doStrangeJunctions"]:
            reason = "it changes the flavour probabilities near junctions"
            setting = "StringFragmentation:doStrangeJunctions"
            raise _refuse(setup, setting, whose, reason, "Generate that point explicitly.")
        if not changes.keys() & Z_KEYS:
            continue
        for key in sorted(Z_KEYS & {"aLund", *changes}):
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


def known_bias(setup: Setup, changes: Point, by_pythia: bool) -> str | None:
    """Return why a weight that Pythia computes is biased, and the remedy, or else None.

    These are not refused, as they are what Pythia gives with its default settings.
    """
    if changes.keys() & FLAVOUR:
        for setting, off in (
            ("StringFlav:popcornRate", "0"),
            ("StringFlav:suppressLeadingB", "off"),
        ):
            if setup[setting]:
                return (
                    f"Pythia's flavour weights ignore {setting}, which biases them. Set it to "
                    f"{off}, or generate the point explicitly."
                )
    head = setup["VariationFrag:zHead"]
    if by_pythia and changes.keys() & Z_KEYS and head < Z_HEAD:
        return (
            f"Pythia caps f'/f at VariationFrag:zHead = {head:g}, which biases its weights "
            f"though their mean stays near 1. Set it to {Z_HEAD:g}, or use --method exact."
        )
    return None
