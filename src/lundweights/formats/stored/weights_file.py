"""The table of weights that `reweight` writes, as CSV or Parquet."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from lundweights.errors import InputError
from lundweights.formats.arrow import to_arrow
from lundweights.formats.tables import csv_text
from lundweights.support.arrays import Floats, Integers
from lundweights.support.files.writing import closed_at_end

FORMAT_VERSION = 1


def is_parquet(path: Path) -> bool:
    """Return which of the two formats a weight table's name asks for."""
    if path.suffix.lower() == ".parquet":
        return True
    if str(path) == "-" or ".csv" in [suffix.lower() for suffix in path.suffixes[-2:]]:
        return False
    raise InputError(f"{path}: end the name in .csv or .parquet, so that its format is clear.")


class WeightsFile:
    """Writes a row per event: its number, its run's seed, and its weights."""

    def __init__(
        self, file: IO[bytes], parquet: bool, names: Sequence[str], about: dict[str, Any]
    ) -> None:
        about = {"format": "weights", "format_version": FORMAT_VERSION, **about}
        self._schema = pa.schema(
            [("event", pa.int64()), ("seed", pa.int64()), *((n, pa.float64()) for n in names)],
            {"lundweights": json.dumps(about)},
        )
        self._waiting: list[list[Any]] = []
        # Parquet keeps a description of every row group in memory, so they must be large.
        self._group_rows = max(2**22 // len(self._schema), 4096) if parquet else 0
        if parquet:
            self._writer = pyarrow.parquet.ParquetWriter(
                file, self._schema, use_dictionary=["seed"], write_statistics=["event", "seed"]
            )
        else:
            file.write(csv_text([self._schema.names]).encode())
            options = pyarrow.csv.WriteOptions(include_header=False)
            self._writer = pyarrow.csv.CSVWriter(file, self._schema, write_options=options)

    def write(self, numbers: Integers, seed: int, weights: Floats) -> None:
        """Add rows."""
        self._waiting.append([numbers, np.full(len(numbers), seed), weights.T.copy()])
        if sum(len(part[0]) for part in self._waiting) >= self._group_rows:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            numbers, seeds, weights = (
                np.concatenate(parts, axis=-1) for parts in zip(*self._waiting, strict=True)
            )
            self._waiting = []
            columns = [to_arrow(column) for column in (numbers, seeds, *weights)]
            self._writer.write_table(pa.table(columns, schema=self._schema))

    def close(self) -> None:
        """Write what is left."""
        with closed_at_end(self._writer):
            self._flush()
