"""The draws of the underlying event, which only the compiled plugin can see."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from lundweights.events.calls import CallList
from lundweights.events.draws import Drawn
from lundweights.support.arrays import Integers

HARD_COLLISION, SOFT_COLLISION, TURNED_DOWN, VETOED, ACCEPTED = range(5)
RECONNECTED, LEFT_APART = 8, 9


@dataclass
class Interactions(Drawn):
    """An event's draws in order. Each has a kind, a pT2 in GeV^2, and one further value.

    HARD_COLLISION, SOFT_COLLISION
        The impact parameter b of a hard process or of a minimum-bias event. The value is b^2, and
        no interaction is harder than the pT2. The trials that follow are at this b.
    TURNED_DOWN, ACCEPTED + n
        A trial interaction with the chance a, whose value is the odds a / (1 - a). An accepted one
        has n powers of alpha_s. The first interaction of a minimum-bias event has the value 0.
    RECONNECTED, LEFT_APART
        Whether a harder system took up this one. The value is the number that refused it.
    VETOED
        An earlier hard process was vetoed after it had interactions, and its draws are dropped.

    They act on the whole event, so a jet has them all.
    """

    offsets: Integers
    mpi_kind: NDArray[np.int8]
    mpi_pT2: NDArray[np.float32]
    mpi_value: NDArray[np.float32]

    columns: ClassVar = {"mpi_kind": np.int8, "mpi_pT2": np.float32, "mpi_value": np.float32}
    recorded = "interactions"
    title = (
        "random choices of multiparton interactions. The compiled plugin records those since 0.4.0"
    )

    @classmethod
    def from_calls(cls, calls: CallList, settings: Mapping[str, Any]) -> Self:
        """In a record, the kind takes the lowest byte of the pT2."""
        kind = calls.values["pT2"] & 0xFF
        pT2 = (calls.values["pT2"] - kind).view(np.float32)
        return cls(calls.offsets, kind.astype(np.int8), pT2, calls.values["value"].copy())
