"""The versions of Pythia whose fragmentation the densities describe, and how they differ.

A version is a number such as 8317. docs/settings.md says what was read in the source of each.
"""

from collections.abc import Iterable, Sequence

from lundweights.cards.variation_lists import SETS
from lundweights.cards.variations import Variation
from lundweights.errors import InputError, short_list, warn
from lundweights.families.parameters import PARAMETERS
from lundweights.families.registry import family_of

KNOWN = range(8313, 8319)
# A version that lacks one of these settings acts as if it had this value.
ABSENT_AS: dict[str, float] = {
    "Fragmentation:model": 0,
    "LowEnergyQCD:inelastic": False,
    "StringPT:mT2suppression": False,
    "StringPT:thermalModel": False,
    "StringPT:widthPreQQ0": 1.0,
    "StringPT:widthPreQQ1": 1.0,
    "StringZ:deriveLundPars": 0,
    "StringZ:useOldAExtra": True,
    "VariationFrag:zHead": 10.0,
}


def version_text(version: int) -> str:
    """Return "8.317" for 8317."""
    return f"{version / 1000:.3f}"


def version_number(text: str) -> int:
    """Return 8317 for "8.317" or "8.317.2"."""
    return int("".join(text.split(".")[:2]))


def lacking(version: int) -> list[str]:
    """Return the parameters that cannot be varied in a version."""
    return [key for key in PARAMETERS if version < family_of(key).first_version]


def why_lacking(key: str) -> str:
    """Return why a parameter cannot be varied in some versions, and what to do."""
    first = version_text(family_of(key).first_version)
    return (
        f"{key} cannot be varied before Pythia {first}, which is the first version to let a "
        "plugin record the random choices that depend on it. Leave it out; the other parameters "
        "work."
    )


def check_keys(keys: Iterable[str], version: int, where: str) -> None:
    """Refuse a parameter that cannot be varied in a version."""
    for key in keys:
        if version < family_of(key).first_version:
            raise InputError(f"{where}: this is Pythia {version_text(version)}. {why_lacking(key)}")


def possible(variations: Sequence[Variation], version: int) -> list[Variation]:
    """Return the variations that a version can give.

    Users cannot edit a set of ours, so it loses the others with a warning. Their own are refused.
    """
    kept, left_out = [], []
    for variation in variations:
        keys = [*variation.values, *variation.relative]
        if variation.where.startswith(str(SETS)) and set(keys) & set(lacking(version)):
            left_out.append(variation.name)
            continue
        check_keys(keys, version, variation.where)
        kept.append(variation)
    if left_out:
        warn(
            f"Left out: {short_list(left_out)}. Pythia {version_text(version)} cannot vary "
            f"{', '.join(lacking(version))}, so a band lacks that part of the uncertainty."
        )
    return kept
