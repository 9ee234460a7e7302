"""Some numbers for each stored event, kept on disk so that they can be had in any order."""

import os
from functools import cached_property
from typing import IO

import numpy as np

from lundweights.events.batch import CENSUS, StoredEvents
from lundweights.events.marks import MARK_BYTES
from lundweights.samples.matching.locating import Locator
from lundweights.support.arrays import Floats, Integers, Records


class RowStore:
    """A row per event in a scratch file: what identifies it, and so many `columns` of values.

    Append all events before reading any.
    """

    def __init__(self, scratch: IO[bytes], columns: int) -> None:
        self._scratch, self.columns = scratch, columns
        self._row = np.dtype(
            [
                ("number", "i8"),
                ("seed", "i8"),
                ("fingerprint", "f4", 3),
                ("hadrons", "i4"),
                ("mark", "u1", MARK_BYTES),
                ("values", "f8", (columns,)),
            ]
        )

    def append(self, stored: StoredEvents, seed: int, values: Floats) -> None:
        """Add the next rows of the sample."""
        rows = np.zeros(len(values), self._row)
        rows["number"], rows["seed"] = stored.numbers, seed
        rows["fingerprint"], rows["mark"] = stored.fingerprint, stored.marks
        rows["hadrons"], rows["values"] = stored.census[:, CENSUS.index("hadrons")], values
        self._scratch.write(rows.tobytes())
        self._scratch.flush()

    def read(self, rows: Integers) -> Records:
        """Return some rows, with the fields that `append` fills."""
        size = self._row.itemsize
        data = b"".join(os.pread(self._scratch.fileno(), size, row * size) for row in rows.tolist())
        return np.frombuffer(data, self._row)

    @cached_property
    def locator(self) -> Locator:
        """What finds the rows by their sums."""
        self._scratch.seek(0)
        parts = []
        while data := self._scratch.read(self._row.itemsize * 1024):
            parts.append(np.frombuffer(data, self._row)["fingerprint"].copy())
        return Locator(np.concatenate(parts))
