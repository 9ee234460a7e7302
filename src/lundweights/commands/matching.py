"""Finding the stored weights of HepMC events, which may be any of a sample's in any order."""

import os
from typing import IO

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import EventBatch, StoredEvents
from lundweights.commands.sample import StoredSample
from lundweights.errors import InputError
from lundweights.formats.hepmc_text import EventText

# Loose enough for files written with six digits.
_TOLERANCE = 2e-5


class FactorStore:
    """A row per stored event in a scratch file: its summed pT, then its weight factors."""

    def __init__(self, scratch: IO[bytes], sample: StoredSample, columns: int) -> None:
        self._scratch, self._row_bytes = scratch, 8 * (1 + columns)
        self._first = np.array([file.first_event for file in sample.files])
        self._count = np.array([file.events for file in sample.files])
        self._start = np.cumsum(self._count) - self._count

    def append(self, stored: StoredEvents, factors: NDArray[np.float64]) -> None:
        """Add the next rows of the sample."""
        self._scratch.write(np.column_stack([stored.fingerprint[:, 0], factors]).tobytes())

    def look_up(
        self, batch: EventBatch, texts: list[EventText], trust_numbers: bool
    ) -> NDArray[np.float64]:
        """Return the factors of a batch's events, each known by its number and its summed pT."""
        self._scratch.flush()
        found = []
        for event, scalar_pt in zip(texts, batch.fingerprint()[:, 0], strict=True):
            place = event.number - self._first
            rows = (self._start + place)[(place >= 0) & (place < self._count)]
            candidates = [self._read(row) for row in rows.tolist()]
            if not candidates:
                raise InputError(
                    f"{event.where}, is in none of the breaks files. Name those of its run."
                )
            if not trust_numbers:
                candidates = [c for c in candidates if abs(c[0] - scalar_pt) <= _TOLERANCE * c[0]]
            if len(candidates) > 1 and not trust_numbers:
                candidates = [c for c in candidates if abs(c[0] - scalar_pt) <= 2e-7 * c[0]] or (
                    candidates
                )
            if len(candidates) > 1:
                raise InputError(
                    f"{event.where}, has a number that several breaks files use. Name only the "
                    "one of its run, or generate chunks with --first-event."
                )
            if not candidates:
                raise InputError(
                    f"{event.where}, has other particles than the stored event of that number: "
                    "the files do not belong together. If it is the same event, boosted or with "
                    "particles removed, give --trust-event-numbers."
                )
            found.append(candidates[0][1:])
        return np.array(found)

    def _read(self, row: int) -> NDArray[np.float64]:
        size = self._row_bytes
        return np.frombuffer(os.pread(self._scratch.fileno(), size, row * size))
