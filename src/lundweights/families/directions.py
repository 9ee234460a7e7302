"""Sharing out the draws of z, pT and flavour among the steps of their strings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lundweights.errors import InputError
from lundweights.events.calls import STEPS, Calls, offsets_of, summed
from lundweights.events.draws import Draws
from lundweights.events.jets import Directions
from lundweights.families.flavour.classes import class_places, count_classes
from lundweights.families.flavour.draws import FlavourCounts
from lundweights.families.pt.draws import kappas


def directions_of(calls: Calls, draws: Draws, settings: Mapping[str, Any]) -> Directions:
    """Return the directions of some events, from their calls and the draws made of those."""
    offsets, steps = calls.lists[STEPS]
    for name, listed in (("z_draws", "z"), ("pt_draws", "pT"), ("calls", "flavour")):
        if (offsets_of(steps[name])[offsets] != calls.lists[listed].offsets).any():
            raise InputError(
                "An event's directions do not match its string breaks: the record is damaged."
            )
    kappa = kappas(calls.lists["pT"].values, settings)
    pt_draws = steps["pt_draws"] * (len(kappa) > 0)
    by_step, classes, counts = count_classes(
        offsets_of(steps["calls"]), calls.lists["flavour"].values
    )
    class_offsets, flavour = offsets_of(counts)[by_step], draws[FlavourCounts]
    places = class_places(
        flavour.offsets, flavour.flavour_class, class_offsets[offsets], np.repeat(classes, counts)
    )
    return Directions(
        offsets,
        **{name: steps[name].copy() for name in ("rapidity", "phi", "boost", "is_kept", "z_draws")},
        pt_draws=pt_draws,
        calls=np.diff(class_offsets).astype(np.uint8),
        kappa=summed(kappa, pt_draws).astype(np.float32),
        places=places,
    )
