"""The columns that ``--directions`` adds to a breaks file. docs/formats.md describes them.

Each holds an event's array as plain bytes, which is read several times faster than a list.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from lundweights.events.calls import offsets_of
from lundweights.events.draws import Draws
from lundweights.events.jets import Directions
from lundweights.families.flavour.draws import FlavourCounts
from lundweights.families.z.draws import ZDraws
from lundweights.formats.arrow import bytes_from_arrow, bytes_to_arrow
from lundweights.support.arrays import Integers
from lundweights.support.kernels import kernel

_TYPES: dict[str, np.dtype[Any]] = {
    "rapidity": np.dtype("i1"),
    **dict.fromkeys(("phi", "boost", "is_kept", "z_draws", "pt_draws", "calls"), np.dtype("u1")),
    "kappa": np.dtype("<f4"),
    "places": np.dtype("<u2"),
}
STEP_COLUMNS = [(f"step_{name}", pa.binary()) for name in _TYPES]


def step_columns(steps: Directions) -> dict[str, pa.Array]:
    """Return the columns of some events' steps."""
    columns = {}
    for name, kind in _TYPES.items():
        offsets = offsets_of(steps.calls)[steps.offsets] if name == "places" else steps.offsets
        columns[f"step_{name}"] = bytes_to_arrow(offsets * kind.itemsize, getattr(steps, name))
    return columns


def read_steps(part: pa.RecordBatch, draws: Draws) -> Directions:
    """Return the steps of some events with these draws. Raise ValueError if they differ."""
    offsets = bytes_from_arrow(part["step_phi"])[0]
    arrays = {
        name: bytes_from_arrow(part[f"step_{name}"])[1].view(kind) for name, kind in _TYPES.items()
    }
    steps = Directions(offsets, **arrays)
    # Steps point into the lists of these two families, and kernels check no index.
    lists = draws[ZDraws].offsets, draws[FlavourCounts].offsets
    lengths = {len(array) for name, array in arrays.items() if name != "places"}
    if lengths != {offsets[-1]} or not _add_up(steps, *lists):
        raise ValueError("its directions do not match its string breaks")
    return steps


@kernel
def _add_up(steps: Directions, z_offsets: Integers, class_offsets: Integers) -> bool:
    """Return whether each event's steps point to its own draws alone."""
    call = 0
    for event in range(len(z_offsets) - 1):
        z_draws, end = 0, call
        for i in range(steps.offsets[event], steps.offsets[event + 1]):
            z_draws += steps.z_draws[i]
            end += steps.calls[i]
        if z_draws != z_offsets[event + 1] - z_offsets[event] or end > len(steps.places):
            return False
        for i in range(call, end):
            if steps.places[i] >= class_offsets[event + 1] - class_offsets[event]:
                return False
        call = end
    return True
