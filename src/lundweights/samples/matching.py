"""Finding the stored weights of HepMC events, which may be any of a sample's in any order."""

import os
from functools import cached_property
from typing import IO

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import EventBatch, StoredEvents
from lundweights.errors import InputError
from lundweights.formats.hepmc_text import EventText
from lundweights.samples.stored import StoredSample

Floats = NDArray[np.float64]
# Loose enough for files written with six digits, and as tight as what is stored allows.
_TOLERANCE, _TIGHT = 2e-5, 2e-7
_MARKS = 3


class FactorStore:
    """A row per stored event in a scratch file: its fingerprint, then its weight factors."""

    def __init__(self, scratch: IO[bytes], sample: StoredSample, columns: int) -> None:
        self._scratch, self._row_bytes = scratch, 8 * (_MARKS + columns)
        self._first = np.array([file.first_event for file in sample.files])
        self._count = np.array([file.events for file in sample.files])
        self._start = np.cumsum(self._count) - self._count

    def append(self, stored: StoredEvents, factors: Floats) -> None:
        """Add the next rows of the sample."""
        self._scratch.write(np.column_stack([stored.fingerprint, factors]).tobytes())

    def look_up(self, batch: EventBatch, texts: list[EventText], trust_numbers: bool) -> Floats:
        """Return the factors of a batch's events: by number, or else by their particles alone."""
        self._scratch.flush()
        found = []
        for event, fingerprint in zip(texts, batch.fingerprint(), strict=True):
            place = event.number - self._first
            numbered = self._read((self._start + place)[(place >= 0) & (place < self._count)])
            rows = numbered
            if not trust_numbers:
                rows = _matching(numbered, fingerprint)
                if not len(rows):
                    rows = _matching(self._similar(fingerprint[0]), fingerprint)
            if not len(rows) or (rows[:, _MARKS:] != rows[0, _MARKS:]).any():
                raise _refusal(event, len(numbered), len(rows), trust_numbers)
            found.append(rows[0, _MARKS:])
        return np.array(found)

    def _read(self, rows: NDArray[np.int64]) -> Floats:
        size = self._row_bytes
        data = b"".join(os.pread(self._scratch.fileno(), size, row * size) for row in rows.tolist())
        return np.frombuffer(data).reshape(len(rows), size // 8)

    @cached_property
    def _by_pt(self) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
        """The summed pT in order, and its rows. One sum alone, as of version 1, is too weak."""
        self._scratch.seek(0)
        parts = []
        while data := self._scratch.read(self._row_bytes * 4096):
            table = np.frombuffer(data).reshape(-1, self._row_bytes // 8)
            parts.append(np.where(np.isnan(table[:, 1]), np.nan, table[:, 0]).astype(np.float32))
        sums = np.concatenate(parts)
        order = np.argsort(sums)
        return sums[order], order

    def _similar(self, scalar_pt: float) -> Floats:
        sums, order = self._by_pt
        bounds = np.float32(scalar_pt) * np.array([1 - 2 * _TOLERANCE, 1 + 2 * _TOLERANCE], "f4")
        return self._read(
            order[sums.searchsorted(bounds[0]) : sums.searchsorted(bounds[1], "right")]
        )


def _matching(rows: Floats, fingerprint: Floats) -> Floats:
    """Return the rows with this fingerprint, or of several those that have it most closely."""
    off = np.abs(rows[:, :_MARKS] - fingerprint)
    for tolerance in (_TIGHT, _TOLERANCE):
        same = ~(off > tolerance * rows[:, :_MARKS]).any(axis=1)
        if same.any():
            break
    return rows[same]


def _refusal(event: EventText, numbered: int, matching: int, trust_numbers: bool) -> InputError:
    if matching and (trust_numbers or numbered > 1):
        return InputError(
            f"{event.where}, has a number that several breaks files use. Name only the "
            "one of its run, or generate chunks with --first-event."
        )
    if matching:
        return InputError(
            f"{event.where}, cannot be told from {matching - 1} other stored events. Write it "
            "with its own number, or with more digits."
        )
    if not numbered:
        return InputError(f"{event.where}, is in none of the breaks files. Name those of its run.")
    return InputError(
        f"{event.where}, has other particles than the stored event of that number: "
        "the files do not belong together. If it is the same event, boosted or with "
        "particles removed, give --trust-event-numbers."
    )
