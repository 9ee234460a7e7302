"""Checking a Les Houches event file before Pythia reads it.

Pythia takes a truncated file or a damaged event for the end of the file, and a damaged weight
for zero.
"""

import hashlib
import re
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from lundweights import limits
from lundweights.errors import InputError, quoted, warn
from lundweights.files import DAMAGED, open_input

_NUMBER = rb"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,3}+)?+"
# Fortran's fixed columns can leave no space before a minus sign.
_GAP = rb"(?:[ \t]++|(?=-))"
_INT, _REAL = _GAP + rb"[+-]?[0-9]{1,10}+", _GAP + _NUMBER
_REST = rb"(?:[ \t\r][^\n]*+)?\n"
_OPENING = re.compile(rb"<LesHouchesEvents\b[^>\n]*?version=[\"']([123])")
_EVENT = re.compile(rb"<event\b[^\n]*+\n")
_FIRST_LINE = re.compile(rb"[ \t]*+([0-9]{1,6}+)%b(?:%b){4}%b" % (_INT, _REAL, _REST))
_PARTICLES = re.compile(rb"(?:[ \t]*+[+-]?[0-9]++(?:%b){5}(?:%b){7}%b)*+" % (_INT, _REAL, _REST))
_WEIGHT = re.compile(rb"<wgt\s[^>]*?\bid\s*+=\s*+[\"']([^\"']*+)[^>]*+>\s*+%b\s*+</wgt>" % _NUMBER)
_WEIGHT_LIST = re.compile(rb"<weights\b[^>]*+>((?:\s*+%b(?![^\s<]))*+)\s*+(</weights>)?" % _NUMBER)
_DECLARED = re.compile(rb"<weight(?:\s[^>]*?\bid|info\s[^>]*?\bname)\s*=\s*[\"']([^\"']*)")
_END = b"</LesHouchesEvents>"


@dataclass
class LheEvents:
    """The events ``start:stop`` of a file, counted from 0.

    ``ids`` are those of an event's ``<wgt>`` tags, and ``listed`` names the numbers of its
    ``<weights>`` tag. ``copy`` holds these events alone, if Pythia cannot take them from `path`.
    """

    path: Path
    start: int
    stop: int = 0
    fingerprint: str = ""
    ids: list[str] = field(default_factory=list)
    listed: list[str] = field(default_factory=list)
    copy: IO[bytes] | None = None

    def __len__(self) -> int:
        return self.stop - self.start


def count_lhe(path: Path) -> int:
    """Return the number of events of a whole file, without reading what they hold."""
    with open_input(path) as file:
        return sum(1 for _ in _blocks(file, path)) - 1


def read_lhe(path: Path, start: int = 0, stop: int | None = None) -> LheEvents:
    """Check the events from `start` to `stop`, or to the end of the file."""
    found = LheEvents(path, start)
    with open_input(path) as file:
        blocks = _blocks(file, path)
        _, header = next(blocks)
        opening = _OPENING.search(header)
        assert opening
        if stop is not None or b"\n" in header[: opening.start()] or not _plain_or_gzip(path):
            found.copy = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(found, found.copy.close)
            found.copy.write(header[opening.start() :])
        expected = None
        for index, (line, text) in enumerate(blocks):
            if index == 0:
                found.fingerprint = hashlib.sha256(header + text).hexdigest()[:16]
            if index >= start:
                weights = _checked(text, path, line, index + 1)
                if expected is None:
                    expected = weights
                elif weights != expected:
                    _require_same(weights, expected, _place(text, path, line, index + 1))
                if found.copy:
                    found.copy.write(text)
            found.stop = index + 1
            if found.stop == stop:
                break
    if expected is None or found.stop < (stop or 0):
        wanted = f"events {start} to {stop}" if stop else f"those after the first {start}"
        raise InputError(f"{path}: has only {found.stop} events, but {wanted} are asked for.")
    if found.copy:
        found.copy.write(b"\n" + _END + b"\n")
        found.copy.flush()
    _name_weights(found, header, int(opening[1]), *expected)
    return found


def _plain_or_gzip(path: Path) -> bool:
    if not path.is_file():
        return False
    with open(path, "rb") as file:
        start = file.read(200)
    return start.startswith(b"\x1f\x8b") or b"<LesHouchesEvents" in start


def _blocks(file: IO[bytes], path: Path) -> Iterator[tuple[int, bytes]]:
    """Yield the header and then each event, with the line on which each block starts."""
    rest, line, events, closing = b"", 1, -1, b"</init>"
    try:
        while more := file.read1(2**20):  # type: ignore[attr-defined]
            rest, start = rest + more, 0
            if events < 0 and len(rest) > 2**12 and not _OPENING.search(rest):
                break
            while (end := rest.find(closing, start)) >= 0:
                block, start = rest[start : end + len(closing)], end + len(closing)
                if events < 0 and not _OPENING.search(block):
                    raise _not_lhe(path)
                yield line, block
                line, events, closing = line + block.count(b"\n"), events + 1, b"</event>"
            rest = rest[start:]
            if len(rest) > limits.EVENT_BYTES:
                break
    except DAMAGED as error:
        raise InputError(
            f"{path}: truncated or damaged after {max(events, 0)} whole events: {error}. "
            "Copy the file again."
        ) from None
    if events < 0 and not _OPENING.search(rest):
        raise _not_lhe(path)
    if events < 0 or _END not in rest or b"<event" in rest:
        inside = events < 0 or b"<event" in rest
        line += rest.rstrip().count(b"\n")
        raise InputError(
            f"{path}:{line}: truncated after {max(events, 0)} whole events: "
            f"{(closing if inside else _END).decode()} is missing. Copy or generate the file again."
        )
    if events == 0:
        raise InputError(f"{path}: holds no events.")


def _not_lhe(path: Path) -> InputError:
    return InputError(
        f'{path}:1: not an LHE file in ASCII or UTF-8, as no <LesHouchesEvents version="..."> '
        "starts here."
    )


def _place(text: bytes, path: Path, line: int, number: int, at: int | None = None) -> str:
    at = max(text.find(b"<event"), 0) if at is None else at
    line += text.count(b"\n", 0, at)
    return f"{path}:{line}: event {number}"


def _checked(text: bytes, path: Path, line: int, number: int) -> tuple[list[bytes], int]:
    """Return the ids of an event's named weights, and the number of its listed ones."""

    def damaged(at: int, cause: str) -> InputError:
        shown = text[at : at + 200].split(b"\n")[0].strip().decode(errors="replace")
        place = _place(text, path, line, number, at)
        return InputError(f"{place} is damaged at {quoted(shown)}: {cause}.")

    opening = _EVENT.search(text)
    if opening is None or text.count(b"<event") > 1:
        at = max(text.rfind(b"<event"), 0)
        if b"<eventgroup" in text:
            raise damaged(text.index(b"<eventgroup"), "Pythia cannot read groups of events")
        raise damaged(at, "<event> and </event> do not pair up, each on a line of its own")
    first = _FIRST_LINE.match(text, opening.end())
    if first is None:
        raise damaged(opening.end(), "an event starts with two integers and four finite numbers")
    lines = _PARTICLES.match(text, first.end())
    assert lines
    particles = lines[0].count(b"\n")
    if particles != int(first[1]):
        cause = f"{particles} whole lines of 13 numbers stand for its {int(first[1])} particles"
        raise damaged(lines.end(), cause)
    ids = _WEIGHT.findall(text, lines.end())
    if len(ids) != text.count(b"<wgt", lines.end()):
        tags = (tag.start() for tag in re.finditer(b"<wgt", text))
        bad = next(at for at in tags if not _WEIGHT.match(text, at))
        raise damaged(bad, "a weight has an id and one finite number")
    listed = _WEIGHT_LIST.search(text, lines.end())
    if listed and not listed[2]:
        raise damaged(listed.end(), "<weights> holds only finite numbers")
    return ids, len(listed[1].split()) if listed else 0


def _require_same(
    found: tuple[list[bytes], int], first: tuple[list[bytes], int], place: str
) -> None:
    differing = sorted(set(found[0]) ^ set(first[0]))
    if differing:
        cause = f"only one has {quoted(differing[0].decode(errors='replace'))}"
    elif found[1] != first[1]:
        cause = f"it lists {found[1]}, not {first[1]}"
    else:
        return
    raise InputError(
        f"{place} has other weights than the first: {cause}. The set of weights may not change "
        "during a run."
    )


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
        found.ids = [each.decode() for each in dict.fromkeys(ids)]
    except UnicodeDecodeError:
        raise InputError(f"{path}: the id of a weight is not UTF-8 text. Rename it.") from None
    if len(found.ids) < len(ids):
        warn(f"{path}: several weights have the same id. Only the first of them is kept.")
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
