"""The draws of pT: Gaussian ones in strings, and the trials of ministrings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from lundweights.events.calls import CallList, summed
from lundweights.events.draws import Drawn
from lundweights.events.jets import Directions, NearSteps
from lundweights.support.arrays import Floats, Integers, Ints32
from lundweights.support.kernels import kernel


@dataclass
class PtSums(Drawn):
    """For each event, the number of its Gaussian draws and the sum of their `kappas`."""

    pt_draws: Ints32
    pt_kappa: Floats

    columns: ClassVar = {"pt_draws": np.int32, "pt_kappa": np.float64}
    since, recorded, title = 1, "pT", "random choices of pT"

    @classmethod
    def from_calls(cls, calls: CallList, settings: Mapping[str, Any]) -> Self:
        each = kappas(calls.values, settings)
        counts = np.diff(calls.offsets).astype(np.int32) * (len(each) > 0)
        return cls(counts, summed(each, counts).astype(np.float64))

    def of_jets(self, near: NearSteps) -> "PtSums":
        return PtSums(*_pt_sums(near.directions, near.offsets, near.chosen))


@dataclass
class MinistringTrials(Drawn):
    """The pT2 that ministrings tried. Those that they rejected are negative.

    A ministring has no vertex, so each jet has all the trials of its event.
    """

    offsets: Integers
    ministring_pT2: NDArray[np.float32]

    columns: ClassVar = {"ministring_pT2": np.float32}
    since, recorded, title = 2, "trials", "trials of ministrings"

    @classmethod
    def from_calls(cls, calls: CallList, settings: Mapping[str, Any]) -> Self:
        return cls(calls.offsets, calls.values.astype(np.float32))


def kappas(draws: NDArray[Any], settings: Mapping[str, Any]) -> Floats:
    """Return kappa = pT^2 / width^2 of each recorded draw: exponential, with a mean of 1.

    The width is StringPT:sigma, times Pythia's factors for strange quarks, diquarks and rare draws.
    Without a width nothing is drawn.
    """
    if settings["StringPT:sigma"] == 0:
        return np.zeros(0)
    pT2 = draws["pT2"]
    width = np.where(pT2 < 0, settings["StringPT:enhancedWidth"], 1.0) * settings["StringPT:sigma"]
    strange, scalar, vector = (settings[f"StringPT:widthPre{n}"] for n in ("Strange", "QQ0", "QQ1"))
    if (strange, scalar, vector) != (1, 1, 1):
        code = np.abs(draws["id"])
        width *= np.where(code < 1000, 1.0, np.where(code % 10 == 3, vector, scalar))
        width *= strange ** np.sum([code == 3, code // 1000 == 3, code // 100 % 10 == 3], axis=0)
    return np.abs(pT2) / width**2


@kernel
def _pt_sums(steps: Directions, offsets: Integers, chosen: Integers) -> tuple[Ints32, Floats]:
    draws, kappa = np.zeros(len(offsets) - 1, np.int32), np.zeros(len(offsets) - 1)
    for jet in range(len(draws)):
        for i in chosen[offsets[jet] : offsets[jet + 1]]:
            draws[jet] += steps.pt_draws[i]
            kappa[jet] += steps.kappa[i]
    return draws, kappa
