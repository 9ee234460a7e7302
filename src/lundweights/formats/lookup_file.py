"""Writing the table from which the plugin makes weights. docs/formats.md describes it."""

import zlib
from collections.abc import Iterator, Mapping, Sequence

from lundweights.families.lookup import Collector, LookupPart, Requirement
from lundweights.support.arrays import Floats
from lundweights.weights.methods import ORDERS, Column

FORMAT_VERSION = 2
# A table with no other parts than these keeps version 1, which earlier plugins read.
_PARTS_OF_VERSION_1 = {"z", "pT", "flavour", "shape"}
# The plugin expects these parts first and in this order, even if they are empty.
_FIRST_PARTS = "z", "pT", "flavour"


def lookup_bytes(
    columns: Sequence[Column],
    requirements: Sequence[Requirement],
    absent_as: Mapping[str, float],
    parts: Mapping[str, LookupPart],
) -> bytes:
    """Return the file. `absent_as` has the values of settings that some versions lack."""
    body = "".join(f"{line}\n" for line in _lines(columns, requirements, absent_as, parts)).encode()
    version = 1 if parts.keys() <= _PARTS_OF_VERSION_1 else FORMAT_VERSION
    return b"lundweights table %d\nchecksum %d\n%b" % (version, zlib.crc32(body), body)


def _lines(
    columns: Sequence[Column],
    requirements: Sequence[Requirement],
    absent_as: Mapping[str, float],
    parts: Mapping[str, LookupPart],
) -> Iterator[str]:
    yield f"weights {len(columns)}"
    for column in columns:
        values = (f"{key}={value!r}" for key, value in column.variation.values.items())
        yield f"{column.name} {ORDERS.get(column.method, 0)} {column.method} {' '.join(values)}"
    yield f"requirements {len(requirements)}"
    for setting, low, high, reason in requirements:
        yield f"{setting} {float(low)} {float(high)} {float(absent_as.get(setting, 0))} {reason}"
    for name, part in {**dict.fromkeys(_FIRST_PARTS, Collector(0).part()), **parts}.items():
        yield f"{name} {len(part.mixing)} {len(part.rows)} {len(part.entries)}"
        yield from _number_lines(part.mixing)
        yield from _number_lines(part.rows)
        for key, entry in part.entries.items():
            yield f"{key} {entry.first_row} {entry.low} {entry.width} {entry.cells}"


def _number_lines(matrix: Floats) -> Iterator[str]:
    return (" ".join(map(repr, row)) for row in matrix.tolist())
