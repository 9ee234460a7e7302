"""Passing arrays to and from Arrow. Its own converters spend a second importing pandas."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray


def to_arrow(values: NDArray[Any]) -> pa.Array:
    """Return an array of numbers as an Arrow array. Rows of bytes become values of one size."""
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    kind = pa.binary(values.shape[1]) if values.ndim == 2 else pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [None, buffer])


def from_arrow(values: pa.Array) -> NDArray[Any]:
    """Return a copy of an Arrow array, as `to_arrow` takes it."""
    if values.null_count:
        raise ValueError("values are missing")
    width = values.type.byte_width
    if pa.types.is_fixed_size_binary(values.type):
        kind = f"({width},)u1"
    else:
        kind = f"f{width}" if pa.types.is_floating(values.type) else f"i{width}"
    data = np.frombuffer(values.buffers()[1] or b"", kind, values.offset + len(values))
    return data[values.offset :].copy()
