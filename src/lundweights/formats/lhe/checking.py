"""Checking a Les Houches event file before Pythia reads it.

Pythia takes a truncated file or a damaged event for the end of the file, and a damaged weight
for zero. What can be mended is mended in a copy, with a warning.
"""

import hashlib
import re
import weakref
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import IO

from lundweights.errors import InputError, quoted, short_list, warn
from lundweights.formats.lhe.event import CheckedEvent, check_event, place_of, with_weights
from lundweights.formats.lhe.sections import END, OPENING, Init, Section, read_init, sections
from lundweights.support.files.inputs import open_input
from lundweights.support.files.writing import discard, scratch_file

_DECLARED = re.compile(rb"<weight(?:\s[^>]*?\bid|info\s[^>]*?\bname)\s*=\s*[\"']([^\"']*)")


@dataclass
class LheEvents:
    """The events ``start:stop`` of a file, counted from 0.

    Attributes
    ----------
    ids, listed
        Those of an event's ``<wgt>`` tags, and names for the numbers of its ``<weights>`` tag.
    replaced
        For each of those in turn, in how many events the nominal weight stands in for it.
    is_weighted
        Whether the events differ in their own weight.
    copy
        These events alone, if Pythia cannot take them from `path`.
    fault
        What is wrong with the file after these events, if anything.
    """

    path: Path
    init: Init
    start: int
    stop: int = 0
    fingerprint: str = ""
    ids: list[str] = field(default_factory=list)
    listed: list[str] = field(default_factory=list)
    replaced: list[int] = field(default_factory=list)
    is_weighted: bool = False
    copy: IO[bytes] | None = None
    fault: InputError | None = None

    def __len__(self) -> int:
        return self.stop - self.start


class _Survey:
    """Which weights the events have, and what is odd about the file."""

    def __init__(self, collisions: bool, born: int) -> None:
        self.collisions, self.born = collisions, born
        # By the ids of an event and the length of its list: how many have those.
        self._sets = Counter[tuple[tuple[bytes, ...], int]]()
        self.nominal_weights: set[float] = set()
        # By what is odd: the first line with it.
        self.oddities: dict[str, int] = {}
        self.is_mended = False

    def add_section(self, section: Section) -> None:
        if section.oddity:
            self.oddities.setdefault(section.oddity, section.line)
            self.is_mended = True

    def add_event(self, section: Section, event: CheckedEvent) -> None:
        self._sets[tuple(event.ids), event.listed] += 1
        if len(self.nominal_weights) < 2:
            self.nominal_weights.add(float(event.nominal))
        for oddity in event.oddities:
            self.oddities.setdefault(oddity, section.line + 1)
        self.is_mended |= not event.is_plain or event.text != section.text or len(self._sets) > 1

    def usual_weights(self, path: Path) -> tuple[list[bytes], int]:
        """Return the ids, and the length of the list, that over half of the events have."""
        with_id, with_length = Counter[bytes](), Counter[int]()
        for (ids, listed), events in self._sets.items():
            with_id.update(dict.fromkeys(ids, events))
            with_length[listed] += events
        half = self._sets.total() / 2
        listed = next((length for length, events in with_length.items() if events > half), 0)
        rare = [quoted(name.decode(errors="replace")) for name, n in with_id.items() if n <= half]
        if not listed and with_length.keys() - {0}:
            rare.append("those in <weights>")
        if rare:
            warn(
                f"{path}: at most half of the events have these weights, which are left out: "
                f"{short_list(rare)}."
            )
        if any(len(set(ids)) < len(ids) for ids, _ in self._sets):
            warn(f"{path}: several weights have the same id. Only the first of them is kept.")
        return [name for name, events in with_id.items() if events > half], listed


def count_lhe(path: Path) -> int:
    """Return the number of events of a whole file, without reading what they hold."""
    with open_input(path) as file:
        return sum(1 for section in sections(file, path) if section.text) - 1


def read_lhe(
    path: Path, start: int = 0, stop: int | None = None, collisions: bool = False, born: int = 0
) -> LheEvents:
    """Check the events from `start` to `stop`, or else to the file's end or its first fault.

    If they are to be `collisions`, an event without two incoming particles is a fault. If
    `born` is positive, so is one with neither that many outgoing particles nor one more.
    """
    survey = _Survey(collisions, born)
    with open_input(path) as file:
        pieces = sections(file, path)
        header = next(pieces)
        survey.add_section(header)
        opening = OPENING.search(header.text)
        assert opening
        found = LheEvents(path, read_init(header, path), start)
        has_preamble = b"\n" in header.text[: opening.start()]
        if stop is not None or has_preamble or not _plain_or_gzip(path):
            found.copy = _scratch(found)
            found.copy.write(header.text[opening.start() :])
        try:
            _survey_events(found, stop, header, pieces, survey)
        except InputError as fault:
            if stop is not None or found.stop <= start:
                raise
            found.fault = fault
    if found.stop <= start or found.stop < (stop or 0):
        wanted = f"events {start} to {stop}" if stop else f"those after the first {start}"
        raise InputError(f"{path}: has only {found.stop} events, but {wanted} are asked for.")
    _end(found.copy)
    for oddity, line in survey.oddities.items():
        warn(f"{path}:{line}: the file departs from the LHE standard, but can be read: {oddity}.")
    ids, listed = survey.usual_weights(path)
    found.is_weighted = len(survey.nominal_weights) > 1
    replaced = Counter[int]()
    if survey.is_mended or found.fault:
        replaced = _copy_mended(found, ids, listed)
    _name_weights(found, header.text, int(opening[1]), ids, listed)
    found.replaced = [replaced[index] for index in range(len(found.ids + found.listed))]
    return found


def _survey_events(
    found: LheEvents, stop: int | None, header: Section, pieces: Iterator[Section], survey: _Survey
) -> None:
    for index, section in enumerate(pieces):
        survey.add_section(section)
        if not section.text:
            continue
        if index == 0:
            found.fingerprint = hashlib.sha256(header.text + section.text).hexdigest()[:16]
        if index >= found.start:
            event = check_event(section, found.path, index + 1)
            if survey.collisions and not event.has_two_incoming:
                raise InputError(
                    f"{place_of(section, found.path, index + 1)} has no incoming particles, or "
                    "only one. Pythia needs two of status -1 to shower it. If the events are only "
                    "to be hadronized and decayed, set ProcessLevel:all = off."
                )
            if survey.born > 0 and event.outgoing - survey.born not in (0, 1):
                raise InputError(
                    f"{place_of(section, found.path, index + 1)} has {event.outgoing} outgoing "
                    "particles, if the products of decays are not counted. With POWHEG:nFinal = "
                    f"{survey.born}, Pythia would stop there. Correct that setting, or remove it."
                )
            survey.add_event(section, event)
            if found.copy:
                found.copy.write(section.text)
        found.stop = index + 1
        if found.stop == stop:
            return


def _copy_mended(found: LheEvents, ids: list[bytes], listed: int) -> Counter[int]:
    """Make a copy whose events all have these weights. Return how often each was replaced."""
    first_copy, found.copy, replaced = found.copy, _scratch(found), Counter[int]()
    # A copy holds only the wanted events, and may be all that is left of a pipe.
    source = Path(f"/dev/fd/{first_copy.fileno()}") if first_copy else found.path
    with open_input(source) as file:
        pieces = sections(file, found.path)
        header = next(pieces).text
        found.copy.write(header[header.index(b"<LesHouchesEvents") :])
        skipped = 0 if first_copy else found.start
        for section in islice(pieces, skipped, skipped + len(found)):
            event = check_event(section, found.path, 0)
            if event.is_plain and (event.ids, event.listed) == (ids, listed):
                found.copy.write(event.text)
                continue
            text, places = with_weights(event, ids, listed)
            found.copy.write(text)
            replaced.update(places)
    _end(found.copy)
    if first_copy:
        first_copy.close()
    return replaced


def _scratch(owner: LheEvents) -> IO[bytes]:
    file = scratch_file()
    weakref.finalize(owner, discard, file)
    return file


def _end(copy: IO[bytes] | None) -> None:
    if copy:
        copy.write(b"\n" + END + b"\n")
        copy.flush()


def _plain_or_gzip(path: Path) -> bool:
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        start = file.read(200)
    return start.startswith(b"\x1f\x8b") or b"<LesHouchesEvents" in start


def _name_weights(
    found: LheEvents, header: bytes, version: int, ids: list[bytes], listed: int
) -> None:
    path = found.path
    if version == 1:
        if ids or listed:
            warn(
                f"{path}: Pythia skips the weights of a file that declares version 1.0. "
                'Write version="3.0" in its first line to get them.'
            )
        return
    try:
        found.ids = [each.decode() for each in ids]
    except UnicodeDecodeError:
        raise InputError(f"{path}: the id of a weight is not UTF-8 text. Rename it.") from None
    declared = [each.decode(errors="replace") for each in _DECLARED.findall(header)]
    if listed and len(declared) != listed:
        warn(
            f"{path}: its header names {len(declared)} weights, but its events list {listed}. "
            f"They are called listed1 to listed{listed}."
        )
        declared = [f"listed{number}" for number in range(1, listed + 1)]
    # A file that gives its weights both ways has each only once.
    if listed and set(declared) != set(found.ids):
        found.listed = declared
