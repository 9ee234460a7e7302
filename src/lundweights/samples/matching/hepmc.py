"""Finding the stored weights of HepMC events, which may be any of a sample's in any order."""

from pathlib import Path

import numpy as np

from lundweights.errors import InputError, warn
from lundweights.events import marks
from lundweights.events.batch import EventBatch
from lundweights.formats.hepmc.edit import WeightAdder
from lundweights.formats.hepmc.reader import read_hepmc
from lundweights.formats.hepmc.text import EventText
from lundweights.samples.matching.locating import closeness
from lundweights.samples.matching.row_store import RowStore
from lundweights.samples.stored import StoredSample
from lundweights.support.arrays import Floats, Records
from lundweights.support.console import progress

# A hard process can make hadrons from partons too, which no string has counted.
_DIRECT_HADRONS = 2


class Matcher:
    """Finds HepMC events in a store of a sample, whose values are its weight factors."""

    def __init__(self, store: RowStore, sample: StoredSample) -> None:
        self._store, self._files = store, sample.files
        self._first = np.array([file.first_event for file in sample.files])
        self._count = np.array([file.events for file in sample.files])
        self._start = np.cumsum(self._count) - self._count
        self._has_warned = False

    def look_up(self, batch: EventBatch, texts: list[EventText], trust_numbers: bool) -> Floats:
        """Return the factors of a batch's events.

        An event is found by its final particles' sums, among those of its number or else among
        all. With `trust_numbers` it is the one of its number, if the mark allows that.
        """
        found = []
        for event, fingerprint, mark in zip(texts, batch.fingerprint(), batch.marks(), strict=True):
            # Pythia's HepMC3Hooks writes an event without particles when its LHE file ends.
            if not mark.any():
                found.append(np.ones(self._store.columns))
                continue
            place = event.number - self._first
            numbered = self._store.read((self._start + place)[(place >= 0) & (place < self._count)])
            rows = numbered if trust_numbers else self._by_sums(numbered, fingerprint)
            if not len(rows):
                raise self._not_found(event, mark, numbered)
            if (rows["values"] != rows["values"][0]).any():
                raise _ambiguous(event, len(rows), by_number=trust_numbers or len(numbered) > 1)
            if trust_numbers:
                self._check_mark(event, mark, rows)
            found.append(rows["values"][0])
        return np.array(found)

    def _check_mark(self, event: EventText, mark: marks.Marks, rows: Records) -> None:
        if not any(_could_be(mark, row) for row in rows):
            raise InputError(
                f"{event.where}, has hadrons that the stored event of that number lacks, so "
                "--trust-event-numbers would give it another event's weights. Use the events as "
                "they were generated, which need no numbers."
            )
        if not (self._has_warned or marks.is_known(rows["mark"][0])):
            self._has_warned = True
            warn(
                f"{self._files[0].path}: this file is from before release 0.3.0, and lacks the "
                "data with which --trust-event-numbers checks that two events are the same. If "
                "the event numbers are wrong, all weights will be wrong."
            )

    def _not_found(self, event: EventText, mark: marks.Marks, numbered: Records) -> InputError:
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

    def _by_sums(self, numbered: Records, fingerprint: Floats) -> Records:
        """Return the rows that have an event's sums most closely, of its number if any has."""
        close = closeness(numbered["fingerprint"], fingerprint)
        if close.any():
            return numbered[close == close.max()]
        return self._store.read(self._store.locator.matches(fingerprint[None])[1])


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
        f"{event.where}, cannot be told apart from {matching - 1} other stored events. Write it "
        "with its own number, or with more digits."
    )


def add_weights(
    source: Path, adder: WeightAdder, matcher: Matcher, trust: bool, nominal: str | None
) -> None:
    """Copy a HepMC file with our weights added. `trust` and `nominal` are the user's options."""
    with progress("Adding weights", None) as advance:
        for _, batch, texts in read_hepmc(source, nominal):
            factors = matcher.look_up(batch, texts, trust)
            added = factors[:, 1:] * batch.weights[:, :1]
            for event, weights, factor in zip(texts, added.tolist(), factors[:, 0], strict=True):
                adder.write(event, weights, factor)
            advance(len(batch))
    adder.finish()
