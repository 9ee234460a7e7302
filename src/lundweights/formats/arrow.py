"""Passing arrays to and from Arrow. Its own converters spend a second importing pandas."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lundweights.support.arrays import Integers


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


def bytes_to_arrow(ends: Integers, content: NDArray[Any]) -> pa.Array:
    """Return a column of bytes. Row ``i`` has the bytes ``ends[i]:ends[i + 1]`` of the content."""
    buffers = [None, pa.py_buffer(ends.astype(np.int32)), pa.py_buffer(content.ravel())]
    return pa.Array.from_buffers(pa.binary(), len(ends) - 1, buffers)


def bytes_from_arrow(column: pa.Array) -> tuple[Integers, NDArray[np.uint8]]:
    """Return the ends and a copy of the content of a column of bytes."""
    if column.null_count:
        raise ValueError("values are missing")
    _, offsets, data = column.buffers()
    ends = np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset).astype(np.int64)
    return ends - ends[0], np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]].copy()
