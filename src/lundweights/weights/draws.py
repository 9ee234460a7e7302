"""From what a recorder noted, call by call, to the breaks that weights are made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lundweights.errors import InputError
from lundweights.events.batch import Breaks, FlavourCounts, Lost, Steps, Trials, offsets_of
from lundweights.support.arrays import Floats, Integers
from lundweights.weights.flavour_classes import class_places, count_classes

# The kinds of call, in the order of the columns of `Draws.counts`.
Z, PT, TRIALS, FLAVOUR_CALLS = range(4)
Z_DRAW = np.dtype([("id_old", "<i4"), ("id_new", "<i4"), ("mT2", "<f8"), ("z", "<f8")])
# pT2 is negative for the rare draw that Pythia widened.
PT_DRAW = np.dtype([("id", "<i8"), ("pT2", "<f8")])
STEP = np.dtype(
    [
        ("rapidity", "i1"),
        *(
            (name, "u1")
            for name in ("phi", "boost", "is_kept", "z_draws", "pt_draws", "calls", "_")
        ),
    ]
)


@dataclass
class Draws:
    """The calls of some events, each kind in order.

    Attributes
    ----------
    counts
        How many calls of each kind each event has: shape (events, 4).
    z, pt
        Records of the types `Z_DRAW` and `PT_DRAW`.
    trials
        The pT2 that ministrings tried, negative if rejected.
    flavour
        The selector's calls, as `count_classes` describes them. None if they were not recorded.
    steps, step_counts
        With directions: records of the type `STEP`, and how many of them each event has.
    """

    counts: Integers
    z: NDArray[Any]
    pt: NDArray[Any]
    trials: Floats
    flavour: Integers | None
    lost: Lost
    steps: NDArray[Any] | None = None
    step_counts: Integers | None = None

    def breaks(self, settings: Mapping[str, Any]) -> Breaks:
        """Return the breaks, given the run's settings."""
        offsets = np.zeros((4, len(self.counts) + 1), np.int64)
        np.cumsum(self.counts.T, axis=1, out=offsets[:, 1:])
        draws, kappa = np.zeros(len(self.counts), np.int32), np.zeros(len(self.counts))
        each_kappa = np.zeros(0)
        if len(self.pt) and settings["StringPT:sigma"] > 0:
            draws, each_kappa = self.counts[:, PT].astype(np.int32), kappas(self.pt, settings)
            kappa += _summed(each_kappa, draws)
        flavour = None
        if self.flavour is not None:
            flavour = FlavourCounts(*count_classes(offsets[FLAVOUR_CALLS], self.flavour))
        return Breaks(
            offsets[Z],
            self.z["id_old"].copy(),
            self.z["id_new"].copy(),
            self.z["mT2"].astype(np.float32),
            self.z["z"].copy(),
            draws,
            kappa,
            Trials(offsets[TRIALS], self.trials.astype(np.float32)),
            flavour,
            self.lost,
            self._steps(flavour, each_kappa) if flavour else None,
        )

    def _steps(self, flavour: FlavourCounts, kappa: Floats) -> Steps | None:
        steps = self.steps
        if steps is None or self.step_counts is None or self.flavour is None:
            return None
        offsets = offsets_of(self.step_counts)
        for name, column in (("z_draws", Z), ("pt_draws", PT), ("calls", FLAVOUR_CALLS)):
            if (np.diff(offsets_of(steps[name])[offsets]) != self.counts[:, column]).any():
                raise InputError("An event's steps do not match its draws: the record is damaged.")
        pt_draws = steps["pt_draws"] * (len(kappa) > 0)
        own_offsets, classes, counts = count_classes(offsets_of(steps["calls"]), self.flavour)
        class_offsets = offsets_of(counts)[own_offsets]
        places = class_places(
            flavour.offsets, flavour.classes, class_offsets[offsets], np.repeat(classes, counts)
        )
        return Steps(
            offsets,
            rapidity=steps["rapidity"].copy(),
            phi=steps["phi"].copy(),
            boost=steps["boost"].copy(),
            is_kept=steps["is_kept"].copy(),
            z_draws=steps["z_draws"].copy(),
            pt_draws=pt_draws,
            calls=np.diff(class_offsets).astype(np.uint8),
            kappa=_summed(kappa, pt_draws).astype(np.float32),
            places=places,
        )


def _summed(values: Floats, counts: NDArray[Any]) -> NDArray[Any]:
    """Return the sums of so many values at a time."""
    return np.bincount(np.repeat(np.arange(len(counts)), counts), values, len(counts))


def kappas(draws: NDArray[Any], settings: Mapping[str, Any]) -> Floats:
    """Return kappa = pT^2 / width^2 of each `PT_DRAW`: exponential, with a mean of 1.

    The width is StringPT:sigma, times Pythia's factors for strange quarks, diquarks and rare draws.
    """
    pT2 = draws["pT2"]
    width = np.where(pT2 < 0, settings["StringPT:enhancedWidth"], 1.0) * settings["StringPT:sigma"]
    strange, scalar, vector = (settings[f"StringPT:widthPre{n}"] for n in ("Strange", "QQ0", "QQ1"))
    if (strange, scalar, vector) != (1, 1, 1):
        code = np.abs(draws["id"])
        width *= np.where(code < 1000, 1.0, np.where(code % 10 == 3, vector, scalar))
        width *= strange ** np.sum([code == 3, code // 1000 == 3, code // 100 % 10 == 3], axis=0)
    return np.abs(pT2) / width**2
