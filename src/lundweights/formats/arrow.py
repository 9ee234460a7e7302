"""Passing arrays to and from Arrow. Its own converters spend a second importing pandas."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def to_arrow(values: NDArray[Any]) -> pa.Array:
    """Return an array of numbers as an Arrow array."""
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def from_arrow(values: pa.Array) -> NDArray[Any]:
    """Return a copy of an Arrow array of numbers."""
    if values.null_count:
        raise ValueError("values are missing")
    kind = "f" if pa.types.is_floating(values.type) else "i"
    data = np.frombuffer(values.buffers()[1] or b"", f"{kind}{values.type.byte_width}")
    return data[values.offset : values.offset + len(values)].copy()
