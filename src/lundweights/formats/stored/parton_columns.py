"""The columns of a breaks file that describe the partons. docs/formats.md lists their values.

Each holds an event's half-precision floats as plain bytes.
"""

import numpy as np
import pyarrow as pa

from lundweights.events.partons import HARD_VALUES, JET_VALUES, SUMS, Partons
from lundweights.formats.arrow import bytes_from_arrow, bytes_to_arrow, from_arrow, to_arrow

_HALF = np.dtype("<f2")
PARTON_COLUMNS = [
    ("parton_sums", pa.binary(SUMS * _HALF.itemsize)),
    ("hard_process", pa.binary(HARD_VALUES * _HALF.itemsize)),
    ("parton_jets", pa.binary()),
]
_JET_BYTES = JET_VALUES * _HALF.itemsize


def parton_columns(partons: Partons) -> dict[str, pa.Array]:
    """Return the columns of some events."""
    return {
        "parton_sums": to_arrow(partons.sums.view(np.uint8)),
        "hard_process": to_arrow(partons.hard_process.view(np.uint8)),
        "parton_jets": bytes_to_arrow(partons.offsets * _JET_BYTES, partons.jets),
    }


def read_partons(part: pa.RecordBatch) -> Partons:
    """Return the partons of some events. Raise ValueError if they are damaged."""
    ends, jets = bytes_from_arrow(part["parton_jets"])
    sums, hard_process = (from_arrow(part[name]).view(_HALF) for name, _ in PARTON_COLUMNS[:2])
    if (ends % _JET_BYTES).any():
        raise ValueError("its jets of partons are cut short")
    return Partons(sums, hard_process, jets.view(_HALF).reshape(-1, JET_VALUES), ends // _JET_BYTES)
