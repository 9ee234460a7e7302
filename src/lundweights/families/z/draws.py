"""The draws of z, and those of them that count for a jet."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from lundweights.events.calls import CallList
from lundweights.events.draws import Drawn
from lundweights.events.jets import Directions, NearSteps
from lundweights.families.z.lund import IS_HEAVY, QUARK_OF_CLASS, break_class
from lundweights.support.arrays import Floats, Integers, Ints32, Mask
from lundweights.support.kernels import kernel

# The parameters that take the shortcut of short_strings.py, with the quark of each.
BOWLER = {"rFactB": "B", "rFactC": "C"}


@dataclass
class ZDraws(Drawn):
    """Each draw of z, with the PDG codes on the two sides of its break, and its hadron's mT2.

    A jet has further draws from `discarded` tries, for which r_c and r_b do not count.
    """

    offsets: Integers
    id_old: Ints32
    id_new: Ints32
    mT2: NDArray[np.float32]
    z: Floats
    discarded: "ZDraws | None" = None

    columns: ClassVar = {"id_old": np.int32, "id_new": np.int32, "mT2": np.float32, "z": np.float64}
    since, recorded, title = 1, "z", "random choices of z"

    @classmethod
    def from_calls(cls, calls: CallList, settings: Mapping[str, Any]) -> Self:
        columns: dict[str, Any] = {n: calls.values[n].astype(t) for n, t in cls.columns.items()}
        return cls(calls.offsets, **columns)

    def of_jets(self, near: NearSteps) -> "ZDraws":
        steps, event, offsets, chosen, cone = near
        is_short = np.isin(QUARK_OF_CLASS, [q for key, q in BOWLER.items() if key in cone.in_full])
        takes_shortcut = IS_HEAVY & (not cone.all_tries and cone.reach < math.inf)
        found = _z_places(
            steps, self.offsets, self.id_old, event, offsets, chosen, is_short, takes_shortcut
        )
        counted, discarded = (
            ZDraws(starts, self.id_old[at], self.id_new[at], self.mT2[at], self.z[at])
            for starts, at in found
        )
        counted.discarded = discarded if len(discarded.z) else None
        return counted


@kernel
def _z_places(
    steps: Directions,
    z_offsets: Integers,
    id_old: Ints32,
    event: Integers,
    offsets: Integers,
    chosen: Integers,
    is_short: Mask,
    takes_shortcut: Mask,
) -> tuple[tuple[Integers, Integers], tuple[Integers, Integers]]:
    """Return the offsets and places of the jets' z draws, and of those that the shortcut drops.

    The two masks have an entry for each class of break.
    """
    ends = np.cumsum(steps.z_draws.astype(np.int64))
    most = np.sum(z_offsets[event + 1] - z_offsets[event])
    places, sizes = np.empty((2, most), np.int64), np.zeros(2, np.int64)
    new_offsets, has_short = np.zeros((2, len(offsets)), np.int64), is_short.any()
    for jet in range(len(event)):
        for i in chosen[offsets[jet] : offsets[jet + 1]]:
            for draw in range(ends[i] - steps.z_draws[i], ends[i]):
                kind = break_class(id_old[draw], 0)
                if not is_short[kind]:
                    row = 1 if takes_shortcut[kind] and not steps.is_kept[i] else 0
                    places[row, sizes[row]] = draw
                    sizes[row] += 1
        if has_short:
            for draw in range(z_offsets[event[jet]], z_offsets[event[jet] + 1]):
                if is_short[break_class(id_old[draw], 0)]:
                    places[0, sizes[0]] = draw
                    sizes[0] += 1
        new_offsets[:, jet + 1] = sizes
    return (new_offsets[0], places[0, : sizes[0]]), (new_offsets[1], places[1, : sizes[1]])
