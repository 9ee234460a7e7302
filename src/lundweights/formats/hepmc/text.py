"""Cutting HepMC text into events, and proving each whole before pyhepmc sees it.

pyhepmc takes a truncated file for a finished one, and a damaged number for zero.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from lundweights.errors import InputError, quoted
from lundweights.support import limits
from lundweights.support.files.inputs import HEPMC, real_kind

LISTING = {3: b"HepMC::Asciiv3", 2: b"HepMC::IO_GenEvent"}
_START = re.compile(rb"^HepMC::(Asciiv3|IO_GenEvent)-START_EVENT_LISTING *$", re.M)
_END = re.compile(rb"^HepMC::(?:Asciiv3|IO_GenEvent)-END_EVENT_LISTING *$", re.M)

_I = rb" ++[+-]?[0-9]{1,10}+"
_F = rb" ++[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,3}+)?+"
_AT = rb"(?: ++@(?:%b){4})?+" % _F
_UNITS = rb"U ++(?:GEV|MEV) ++(?:MM|CM)"
_FIRST_LINE = {
    3: re.compile(rb"E(%b)(%b)(%b)%b *+\n" % (_I, _I, _I, _AT)),
    2: re.compile(
        rb"E(%b)%b(?:%b){3}(?:%b){2}(%b)(?:%b){3}(?:%b)++ *+\n" % (_I, _I, _F, _I, _I, _I, _F)
    ),
}
_OTHER_LINES = {
    3: re.compile(
        rb"(?:(?:P%b%b%b%b%b%b%b%b%b" % (_I, _I, _I, _F, _F, _F, _F, _F, _I)
        + rb"|A%b ++\S[^\n]*+" % _I
        + rb"|V%b%b ++\[[0-9,]*+\]%b" % (_I, _I, _AT)
        + rb"|W(?:%b)*+|%b|T [^\n]*+|) *+\n)*+" % (_F, _UNITS)
    ),
    2: re.compile(
        rb"(?:(?:P%b%b(?:%b){5}%b(?:%b){2}(?:%b){2,}+" % (_I, _I, _F, _I, _F, _I)
        + rb"|V%b%b(?:%b){4}(?:%b){3}(?:%b)*+" % (_I, _I, _F, _I, _F)
        + rb"|C%b%b|[NHF] [^\n]*+|%b|) *+\n)*+" % (_F, _F, _UNITS)
    ),
}
_VERTEX_COUNTS = re.compile(rb"\nV(?: ++\S++){6} ++(\S++) ++(\S++)")

_INCOMING_3 = re.compile(rb"\nV [^\[\n]*+\[([0-9,]*+)")
_VERTEX_ZERO_2 = re.compile(rb"\nV ++[+-]?0++ ")
_SIGNAL_VERTEX_2 = re.compile(rb"\A(E(?: ++\S++){6}) ++\S++")
_VERTEX_2 = re.compile(rb"^(V +(\S+)(?: +\S+){5}) +([0-9]+)( .*\n)", re.M)
_PARTICLE_2 = re.compile(rb"^P +(\S+)(?: +\S+){9} +(\S+)", re.M)


@dataclass(frozen=True)
class EventText:
    """One event's lines. `header` is what stands between the start of its listing and it."""

    version: int
    header: bytes
    text: bytes
    number: int
    source: str
    where: str


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """Yield the text before the first event, and then from each E line to the next."""
    rest = b""
    while piece := file.read(2**20):
        rest += piece.replace(b"\r", b"")
        start = 0
        searched = max(0, len(rest) - len(piece) - 2)
        while (end := rest.find(b"\nE ", max(start, searched))) >= 0:
            yield rest[start : end + 1]
            start = end + 1
        rest = rest[start:]
        # No listing has a header of megabytes, so other files are refused at once.
        if len(rest) > (limits.EVENT_BYTES if rest.startswith(b"E ") else limits.TEXT_BYTES * 4):
            break
    yield rest


def read_event_texts(file: IO[bytes], source: str) -> Iterator[EventText]:
    """Yield the events of one listing, or of several that were concatenated."""
    version, header, line, count, last = 0, b"", 1, 0, "before the first event"
    try:
        for piece in _pieces(file):
            between = piece
            if version:
                end = _END.search(piece) if b"\nHepMC::" in piece else None
                text = piece[: end.start()] if end else piece
                count += 1
                event = _checked(version, header, text, source, line, count)
                last = f"after event {event.number}, number {count} in the file"
                yield event
                between = piece[end.end() :] if end else b""
                version = 0 if end else version
            line += piece.count(b"\n")
            if start := _START.search(between):
                version = 3 if start[1] == b"Asciiv3" else 2
                header = between[start.end() + 1 :]
                if _END.search(header):
                    version = 0
            elif not count and not version:
                raise InputError(
                    f"{source}:1: not HepMC2 or HepMC3 text, as no event listing starts here."
                    f"{real_kind(Path(source), HEPMC)}"
                )
            elif between.strip() or (not version and not piece.rstrip().endswith(b"LISTING")):
                raise InputError(f"{source}:{line}: stray text {last}. The file is damaged.")
    except OSError as error:
        raise InputError(f"{source}: truncated or damaged {last}: {error}.") from None
    if version:
        raise InputError(
            f"{source}:{line}: truncated {last}: the listing has no END_EVENT_LISTING line. "
            "Copy or generate the file again."
        )
    if not count:
        raise InputError(f"{source}: holds no events.")


def _checked(
    version: int, header: bytes, text: bytes, source: str, line: int, count: int
) -> EventText:
    first = _FIRST_LINE[version].match(text)
    name = f"event {int(first[1])}, number {count}" if first else f"event number {count}"
    where = f"{source}:{line}: {name} in the file"
    lines = _OTHER_LINES[version].match(text, first.end()) if first else None
    good = lines.end() if lines else 0
    if first is None or good < len(text):
        bad = text[good : good + 200].split(b"\n")[0].decode(errors="replace")
        line += text.count(b"\n", 0, good)
        fault = "damaged" if b"\n" in text[good:] else "truncated"
        raise InputError(f"{source}:{line}: {name} in the file, is {fault} at {quoted(bad)}.")
    if version == 3:
        expected = int(first[3])
    else:
        counts = _VERTEX_COUNTS.findall(text)
        if len(counts) != int(first[2]):
            raise InputError(
                f"{where}, is truncated or damaged: {len(counts)} of {int(first[2])} vertices."
            )
        expected = sum(int(orphans) + int(products) for orphans, products in counts)
    if (found := text.count(b"\nP ")) != expected:
        raise InputError(f"{where}, is truncated or damaged: {found} of {expected} particles.")
    # pyhepmc follows these numbers unchecked, and would crash.
    if version == 3:
        incoming = b" ".join(_INCOMING_3.findall(text)).replace(b",", b" ").split()
        is_wrong = max(map(float, incoming), default=0) > expected
    else:
        is_wrong = _VERTEX_ZERO_2.search(text) is not None
    if is_wrong:
        raise InputError(f"{where}, is damaged: its vertices do not fit together.")
    return EventText(version, header, text, int(first[1]), source, where)


def for_pyhepmc(event: EventText) -> bytes:
    """Return an event's text without its signal vertex: pyhepmc crashes if that has no parent."""
    return _SIGNAL_VERTEX_2.sub(rb"\1 0", event.text, 1) if event.version == 2 else event.text


def with_parents(event: EventText) -> EventText | None:
    """Return a HepMC2 event with a null particle going into each vertex that has no parent.

    pyhepmc drops all that comes out of such a vertex. None means that there is no such vertex,
    or that a particle ends in one that is missing, which is damage.
    """
    if event.version != 2:
        return None
    particles = [(int(code), int(end)) for code, end in _PARTICLE_2.findall(event.text)]
    ends = {end for _, end in particles} - {0}
    vertices = {int(found[2]) for found in _VERTEX_2.finditer(event.text)}
    if not ends < vertices:
        return None
    new_codes = itertools.count(1 + max((code for code, _ in particles), default=0))

    def with_parent(vertex: re.Match[bytes]) -> bytes:
        start, code, orphans, rest = vertex.groups()
        if int(code) in ends:
            return vertex[0]
        parent = b"P %d 0 0 0 0 0 0 0 0 0 %b 0\n" % (next(new_codes), code)
        return b"%b %d%b%b" % (start, int(orphans) + 1, rest, parent)

    return replace(event, text=_VERTEX_2.sub(with_parent, event.text))
