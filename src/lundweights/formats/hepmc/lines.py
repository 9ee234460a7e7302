"""Making lines of text from columns, with Arrow, which prints a number exactly and briefly."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from lundweights.formats.arrow import to_arrow
from lundweights.support.arrays import Integers

Field: TypeAlias = str | NDArray[Any] | pa.Array


def _text(field: Field) -> pa.Array | pa.Scalar:
    if isinstance(field, str):
        data = field.encode()
        buffers = [None, pa.py_buffer(np.array([0, len(data)], np.int32)), pa.py_buffer(data)]
        return pa.Array.from_buffers(pa.string(), 1, buffers)[0]
    return to_arrow(field).cast(pa.string()) if isinstance(field, np.ndarray) else field


def joined(*fields: Field, between: str = " ") -> pa.Array:
    """Return a text per row, from columns and from texts that all rows share."""
    return pc.binary_join_element_wise(*map(_text, fields), _text(between))


def listed(values: Field, offsets: Integers, between: str = " ") -> pa.Array:
    """Return a text per row, from its values ``offsets[i]:offsets[i + 1]``."""
    lists = pa.ListArray.from_arrays(to_arrow(offsets.astype(np.int32)), _text(values))
    return pc.binary_join(lists, _text(between))


def in_order(parts: Sequence[tuple[Integers, pa.Array]]) -> pa.Buffer:
    """Return lines as one text, by their ranks. Those of one rank keep their order."""
    ranks, lines = zip(*parts, strict=True)
    order = np.argsort(np.concatenate(ranks), kind="stable")
    ordered = pa.concat_arrays(lines).take(to_arrow(order))
    text = listed(ordered, np.array([0, len(order)]), "\n")
    return joined(text, "", between="\n")[0].as_buffer()
