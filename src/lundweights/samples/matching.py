"""Finding the stored weights of HepMC events, which may be any of a sample's in any order."""

import os
from functools import cached_property
from typing import IO

import numpy as np
from numpy.typing import NDArray

from lundweights import marks
from lundweights.batch import CENSUS, EventBatch, StoredEvents
from lundweights.errors import InputError, warn
from lundweights.formats.hepmc_text import EventText
from lundweights.samples.stored import StoredSample

Floats = NDArray[np.float64]
Rows = NDArray[np.void]
# Loose enough for files written with six digits, and as tight as what is stored allows.
_TOLERANCE, _TIGHT = 2e-5, 2e-7
# A hard process can make hadrons from partons too, which no string has counted.
_DIRECT_HADRONS = 2


class FactorStore:
    """A row per stored event in a scratch file: what identifies it, and its weight factors."""

    def __init__(self, scratch: IO[bytes], sample: StoredSample, columns: int) -> None:
        self._scratch, self._files = scratch, sample.files
        self._row = np.dtype(
            [
                ("fingerprint", "f8", 3),
                ("mark", "u1", marks.MARK_BYTES),
                ("hadrons", "i8"),
                ("factors", "f8", (columns,)),
            ]
        )
        self._first = np.array([file.first_event for file in sample.files])
        self._count = np.array([file.events for file in sample.files])
        self._start = np.cumsum(self._count) - self._count
        self._has_warned = False

    def append(self, stored: StoredEvents, factors: Floats) -> None:
        """Add the next rows of the sample."""
        rows = np.zeros(len(factors), self._row)
        rows["fingerprint"], rows["mark"] = stored.fingerprint, stored.marks
        rows["hadrons"], rows["factors"] = stored.census[:, CENSUS.index("hadrons")], factors
        self._scratch.write(rows.tobytes())

    def look_up(self, batch: EventBatch, texts: list[EventText], trust_numbers: bool) -> Floats:
        """Return the factors of a batch's events.

        An event is found by its final particles' sums, among those of its number or else among
        all. With `trust_numbers` it is the one of its number, if the mark allows that.
        """
        self._scratch.flush()
        found = []
        for event, fingerprint, mark in zip(texts, batch.fingerprint(), batch.marks(), strict=True):
            place = event.number - self._first
            numbered = self._read((self._start + place)[(place >= 0) & (place < self._count)])
            if trust_numbers:
                rows = numbered
            else:
                rows = _matching(numbered, fingerprint)
                if not len(rows):
                    rows = _matching(self._similar(fingerprint[0]), fingerprint)
            if not len(rows):
                raise self._not_found(event, mark, numbered)
            if (rows["factors"] != rows["factors"][0]).any():
                raise _ambiguous(event, len(rows), by_number=trust_numbers or len(numbered) > 1)
            if trust_numbers:
                self._check_mark(event, mark, rows)
            found.append(rows["factors"][0])
        return np.array(found)

    def _check_mark(self, event: EventText, mark: marks.Marks, rows: Rows) -> None:
        if not any(_could_be(mark, row) for row in rows):
            raise InputError(
                f"{event.where}, has hadrons that the stored event of that number lacks, so "
                "--trust-event-numbers would give it another event's weights. Use the events as "
                "they were generated, which need no numbers."
            )
        if not (self._has_warned or marks.is_known(rows["mark"][0])):
            self._has_warned = True
            warn(
                f"{self._files[0].path}: events from before release 0.3.0 have no marks, so "
                "--trust-event-numbers can check little. With wrong numbers, all weights are wrong."
            )

    def _not_found(self, event: EventText, mark: marks.Marks, numbered: Rows) -> InputError:
        if not len(numbered):
            return InputError(
                f"{event.where}, is in none of the breaks files. Name those of its run."
            )
        message = (
            f"{event.where}, has other particles than the stored event of that number: the files "
            "do not belong together."
        )
        # A record's numbers are only its rows, which the program's HepMC need not follow.
        are_ours = not any(file.is_recorded for file in self._files)
        for row in numbered:
            if _could_be(mark, row) and (are_ours or marks.is_known(row["mark"])):
                return InputError(
                    f"{message} If it is the same event, boosted or with particles removed, give "
                    "--trust-event-numbers."
                )
        return InputError(f"{message} Use the events of this run, as they were generated.")

    def _read(self, rows: NDArray[np.int64]) -> Rows:
        size = self._row.itemsize
        data = b"".join(os.pread(self._scratch.fileno(), size, row * size) for row in rows.tolist())
        return np.frombuffer(data, self._row)

    @cached_property
    def _by_pt(self) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
        """The summed pT in order, and its rows. One sum alone, as of version 1, is too weak."""
        self._scratch.seek(0)
        parts = []
        while data := self._scratch.read(self._row.itemsize * 4096):
            pt, px, _ = np.frombuffer(data, self._row)["fingerprint"].T
            parts.append(np.where(np.isnan(px), np.nan, pt).astype(np.float32))
        sums = np.concatenate(parts)
        order = np.argsort(sums)
        return sums[order], order

    def _similar(self, scalar_pt: float) -> Rows:
        sums, order = self._by_pt
        bounds = np.float32(scalar_pt) * np.array([1 - 2 * _TOLERANCE, 1 + 2 * _TOLERANCE], "f4")
        return self._read(
            order[sums.searchsorted(bounds[0]) : sums.searchsorted(bounds[1], "right")]
        )


def _matching(rows: Rows, fingerprint: Floats) -> Rows:
    """Return the rows with this fingerprint, or of several those that have it most closely."""
    off = np.abs(rows["fingerprint"] - fingerprint)
    for tolerance in (_TIGHT, _TOLERANCE):
        same = ~(off > tolerance * rows["fingerprint"]).any(axis=1)
        if same.any():
            break
    return rows[same]


def _could_be(mark: marks.Marks, row: np.void) -> bool:
    """Return whether an event may be what is left of a stored one, by all that is known of that."""
    if marks.is_known(row["mark"]):
        return marks.could_be(mark, row["mark"])
    # Version 1 has one sum, and only an estimate of the hadrons.
    is_version_1 = np.isnan(row["fingerprint"][1])
    return bool(is_version_1 or marks.primary_hadrons(mark) <= row["hadrons"] + _DIRECT_HADRONS)


def _ambiguous(event: EventText, matching: int, by_number: bool) -> InputError:
    if by_number:
        return InputError(
            f"{event.where}, has a number that several breaks files use. Name only the "
            "one of its run, or generate chunks with --first-event."
        )
    return InputError(
        f"{event.where}, cannot be told from {matching - 1} other stored events. Write it "
        "with its own number, or with more digits."
    )
