"""Where Pythia's own weights (VariationFrag:list) are wrong or biased.

This is about Pythia's code and not about our families, so it names their parameters itself.
"""

from collections.abc import Sequence

import numpy as np

from lundweights.cards.variations import Variation
from lundweights.errors import InputError, quoted
from lundweights.events.batch import EventBatch
from lundweights.families.model import Model
from lundweights.families.parameters import PARAMETERS, Point, changes
from lundweights.families.registry import family_of
from lundweights.generator.setup.refusals import wrong_with
from lundweights.generator.setup.settings import Setup
from lundweights.support.arrays import Mask

# The paper's oversampling.
Z_HEAD = 10.0
_Z_KEYS, _FLAVOUR_KEYS = {"aLund", "bLund", "rFactC", "rFactB"}, {"xi", "rho", "x", "y"}
# A list with any of these makes plain Pythia oversample, though it cannot vary the last two.
OVERSAMPLED = _Z_KEYS | {"aExtraSQuark", "aExtraDiquark"}
_BOWLER_QUARKS = {"rFactC": 4, "rFactB": 5}


def check_pythia_weights(setup: Setup, variations: Sequence[Variation], baseline: Point) -> None:
    """Refuse groups that Pythia's own weights get wrong."""
    where, use_exact = setup.card.where, "Use --method exact."
    for variation in variations:
        varied = changes(variation.values, baseline)
        point = {**baseline, **varied}
        whose = f"Pythia's weight for {quoted(variation.name)}"
        for key in varied:
            if key not in {*_Z_KEYS, "ptSigma", *_FLAVOUR_KEYS}:
                raise InputError(f"{variation.where}: Pythia cannot vary {key}. {use_exact}")
            if key not in _Z_KEYS and baseline[key] == 0:
                reason = "a nominal value of 0 never produces what the variation would"
                remedy = "Use a positive nominal value."
                raise wrong_with(where, PARAMETERS[key].setting, whose, reason, remedy)
        if not varied.keys() & _Z_KEYS:
            continue
        for key in sorted(_Z_KEYS & {"aLund", *varied}):
            if point[key] == 0:
                raise InputError(
                    f'{variation.where}: Pythia takes {key} = 0 to mean "not varied". {use_exact}'
                )
        if not setup["StringZ:useOldAExtra"]:
            raise wrong_with(
                where,
                "StringZ:useOldAExtra",
                whose,
                "Pythia's weights assume that it is on",
                use_exact,
            )
        special = [f"StringZ:useNonstandard{flavour}" for flavour in "CBH"]
        for setting in [*special, "BeamRemnants:hardRemnantBaryon"]:
            if setup[setting]:
                reason = (
                    "Pythia's weights vary a and b even in string breaks that have values of "
                    "their own"
                )
                raise wrong_with(where, setting, whose, reason, use_exact)
        if not setup.pythia.particleData.mayDecay(6):
            raise wrong_with(
                where, "6:mayDecay", whose, "Pythia's weights leave out rFactH", use_exact
            )


def known_bias(setup: Setup, varied: Point) -> str | None:
    """Return why a weight that Pythia computes is biased, and the remedy, or else None.

    These are not refused, as they are what Pythia gives with its default settings.
    """
    if varied.keys() & _FLAVOUR_KEYS:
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
    if varied.keys() & _Z_KEYS and head < Z_HEAD:
        return (
            f"Pythia caps f'/f at VariationFrag:zHead = {head:g}, which biases its weights "
            f"though their mean stays near 1. Set it to {Z_HEAD:g}."
        )
    return None


def may_touch(model: Model, batch: EventBatch, key: str) -> Mask:
    """Return which events a parameter touches, as far as their particles show it without draws."""
    if key not in _BOWLER_QUARKS:
        return np.ones(len(batch), bool)
    found = np.zeros(len(batch), bool)
    if family_of(key).disabling_setting(model, key) is None:
        found[batch.event_index()[np.abs(batch.pid) == _BOWLER_QUARKS[key]]] = True
    return found
