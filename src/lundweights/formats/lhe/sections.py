"""Cutting a Les Houches event file into its header and its events."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from lundweights.errors import InputError, quoted
from lundweights.support import limits
from lundweights.support.files.inputs import LHE, real_kind

OPENING = re.compile(rb"<LesHouchesEvents\b[^>\n\r]*?version=[\"']([123])")
END = b"</LesHouchesEvents>"
# What Fortran writes for 1.0E-100, which lacks the E, and for 1.0E+02 in double precision.
FORTRAN_EXPONENT = re.compile(rb"(\.[0-9]*+)(?:([+-][0-9]{3})(?![0-9.eE])|[dD]([+-]?[0-9]))")
_LONE_RETURN = re.compile(rb"\r(?!\n)")
_LAST_TAG = re.compile(rb"</\w+>\s*+(?:(?:#|<!--)[^\n]*+\s*+)*+\Z")
_MISSPELT_EVENT_END = re.compile(rb"^\s*</?e\w*>\s*\Z", re.I | re.M)
_INIT = re.compile(rb"^[^#\n]*<init\b[^\n]*\n", re.M)
# Two cross-sections agree within so many of their errors.
_AGREEING_ERRORS = 4


class Section(NamedTuple):
    """The header or an event, and the line on which it starts.

    If its text is not as in the file, `oddity` says what was mended.
    """

    line: int
    text: bytes
    oddity: str | None = None


class Init(NamedTuple):
    """What <init> says. The cross-section, in pb, is that of all its processes."""

    beams: tuple[float, ...]
    strategy: float
    processes: frozenset[float]
    cross_section: float
    error: float


def with_exponents(text: bytes) -> bytes:
    """Return numbers with their exponents as C++ reads them."""
    return FORTRAN_EXPONENT.sub(rb"\1E\2\3", text)


def read_init(section: Section, path: Path) -> Init:
    """Return what the last <init> of a section says."""
    *_, tag = None, *_INIT.finditer(section.text)
    if tag is None:
        raise InputError(f"{path}:{section.line}: no line <init> follows this header.")
    lines = with_exponents(section.text[tag.end() :]).split(b"\n")
    first_line = section.line + section.text.count(b"\n", 0, tag.end())

    def numbers(index: int, count: int) -> list[float]:
        text = lines[index] if index < len(lines) else b""
        try:
            found = [float(word) for word in re.sub(rb"(?<=[0-9.])-", b" -", text).split()[:count]]
        except ValueError:
            found = []
        if len(found) < count or not math.isfinite(sum(found)):
            raise InputError(
                f"{path}:{first_line + index}: <init> is damaged at "
                f"{quoted(text.strip().decode(errors='replace'))}: it needs {count} finite numbers."
            )
        return found

    *beams, _, _, _, _, strategy, count = numbers(0, 10)
    rows = [numbers(index, 4) for index in range(1, 1 + int(count))]
    sigmas, errors = [row[0] for row in rows], [row[1] for row in rows]
    processes = frozenset(row[3] for row in rows)
    return Init(tuple(beams), strategy, processes, sum(sigmas), math.hypot(*errors))


def sections(file: IO[bytes], path: Path) -> Iterator[Section]:
    """Yield the header and then each event. Refuse a file that is cut short, when that shows."""
    pieces = _pieces(file, path)
    header = next(pieces)
    first = read_init(header, path)
    start = header.text.rfind(b"<init")
    numbers = with_exponents(header.text[start:])
    if numbers != header.text[start:]:
        header = Section(header.line, header.text[:start] + numbers, "it has Fortran's exponents")
    yield header
    for section in pieces:
        before, end, after = section.text.rpartition(b"</init>")
        if end:
            _check_joined(first, read_init(section._replace(text=before), path), section, path)
            line = section.line + before.count(b"\n")
            section = Section(line, after, "it is several files joined, whose cross-sections agree")
        yield section


def _check_joined(first: Init, later: Init, section: Section, path: Path) -> None:
    """Pythia passes over every header but the first."""
    allowed = _AGREEING_ERRORS * math.hypot(first.error, later.error)
    if not math.isclose(first.cross_section, later.cross_section, rel_tol=1e-4, abs_tol=allowed):
        fault = f"a cross-section of {later.cross_section:g} pb, not {first.cross_section:g} pb"
    elif (first.beams, first.strategy) != (later.beams, later.strategy):
        fault = "other beams, or another weighting strategy"
    elif not later.processes <= first.processes:
        fault = "other processes"
    else:
        return
    line = section.line + section.text.count(b"\n", 0, section.text.rfind(b"<init"))
    raise InputError(
        f"{path}:{line}: a second file is joined on here, with {fault}. Pythia would give all "
        "events the first one's. Run each file by itself."
    )


def _pieces(file: IO[bytes], path: Path) -> Iterator[Section]:
    rest, line, events, closing = b"", 1, -1, b"</init>"
    try:
        while more := file.read1(2**20):  # type: ignore[attr-defined]
            rest, start = rest + more, 0
            if events < 0 and len(rest) > 2**12 and not OPENING.search(rest):
                break
            while (end := rest.find(closing, start)) >= 0:
                text, start = rest[start : end + len(closing)], end + len(closing)
                if events < 0 and not OPENING.search(text):
                    raise _not_lhe(path)
                section = _with_line_feeds(line, text)
                yield section
                line, events, closing = line + section.text.count(b"\n"), events + 1, b"</event>"
            rest = rest[start:]
            if len(rest) > limits.EVENT_BYTES:
                break
    except OSError as error:
        raise InputError(
            f"{path}: truncated or damaged after {max(events, 0)} whole events: {error}. "
            "Copy the file again."
        ) from None
    if events < 0 and not OPENING.search(rest):
        raise _not_lhe(path)
    last = _ending(_with_line_feeds(line, rest), events, path)
    if events == 0 and not (last and last.text):
        raise InputError(f"{path}: holds no events.")
    if last:
        yield last


def _with_line_feeds(line: int, text: bytes) -> Section:
    if b"\r" in text and _LONE_RETURN.search(text):
        return Section(line, _LONE_RETURN.sub(b"\n", text), "its lines end in carriage returns")
    return Section(line, text)


def _ending(rest: Section, events: int, path: Path) -> Section | None:
    """Check what follows the last </event>. If that is odd, return any event that it holds."""
    text, is_inside = rest.text, events < 0 or b"<event" in rest.text
    # A further file that is joined on must end as well.
    is_ended = END in text and b"<LesHouchesEvents" not in text.rpartition(END)[2]
    if is_ended and not is_inside:
        return None
    if events >= 0 and is_inside and is_ended:
        event = _MISSPELT_EVENT_END.sub(b"", text[: text.rindex(END)])
        return Section(rest.line, event + b"</event>", "its last </event> is misspelt or missing")
    if not is_inside and END not in text and _LAST_TAG.search(text):
        return Section(rest.line, b"", f"its last tag is not {END.decode()}")
    missing = END if not is_inside else b"</init>" if events < 0 else b"</event>"
    line = rest.line + text.rstrip().count(b"\n")
    raise InputError(
        f"{path}:{line}: truncated after {max(events, 0)} whole events: {missing.decode()} is "
        "missing. Copy or generate the file again."
    )


def _not_lhe(path: Path) -> InputError:
    return InputError(
        f'{path}:1: not an LHE file in ASCII or UTF-8, as no <LesHouchesEvents version="..."> '
        f"starts here.{real_kind(path, LHE)}"
    )
