"""Checking one event of a Les Houches file, and giving it the weights that the others have."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lundweights.errors import InputError, quoted
from lundweights.formats.lhe.sections import FORTRAN_EXPONENT, Section, with_exponents

_MANTISSA = rb"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)"
_NUMBER = _MANTISSA + rb"(?:[eE](?:-[0-9]{1,3}+|\+?[012]?[0-9]{1,2}(?![0-9])))?+"
# Fortran's fixed columns can leave no space before a minus sign.
_GAP = rb"(?:[ \t]++|(?=-))"
_INT, _REAL = _GAP + rb"[+-]?[0-9]{1,10}+", _GAP + _NUMBER
_REST = rb"(?:[ \t\r][^\n]*+)?\n"
_EVENT = re.compile(rb"<event\b[^\n]*+\n")
_FIRST_LINE = re.compile(rb"[ \t]*+([0-9]{1,6}+)%b(%b)(?:%b){3}%b" % (_INT, _REAL, _REAL, _REST))
_PARTICLE = re.compile(rb"[ \t]*+[+-]?[0-9]++(?:%b){5}(?:%b){7}%b" % (_INT, _REAL, _REST))
_PARTICLES = re.compile(rb"(?:%b)*+" % _PARTICLE.pattern)
_INCOMING = re.compile(rb"\n[ \t]*+[+-]?[0-9]++[ \t]*+-0*1(?![0-9])")
_STATUS_AND_MOTHER = re.compile(rb"\n[ \t]*+[+-]?[0-9]++(%b)(%b)(?:%b){10}" % (_INT, _INT, _REAL))
_ATTRIBUTES = rb"""(?:\s++[\w:.-]++\s*+=\s*+(?:"[^"'<>]*+"|'[^"'<>]*+'))*+\s*+"""
_WHOLE_WEIGHTS = re.compile(
    rb"<rwgt%b>(?:\s*+<wgt%b>\s*+%b\s*+</wgt>)*+\s*+</rwgt>" % (_ATTRIBUTES, _ATTRIBUTES, _NUMBER)
)
_WHOLE_LIST = re.compile(
    rb"<weights%b>(?:\s*+%b(?![^\s<]))*+\s*+</weights>" % (_ATTRIBUTES, _NUMBER)
)
_ANY_WEIGHT = re.compile(rb"<wgt\s[^>]*?\bid\s*+=\s*+[\"']([^\"'<>]*+)[^>]*+>([^<]*+)")
_ANY_LIST = re.compile(rb"<weights\b[^>]*+>([^<]*+)")
_WEIGHT_TAGS = re.compile(rb"<(?:wgt|weights)\b[^>]*+>[^<]*+|</?rwgt\b[^>]*+>|</(?:wgt|weights)>")
# Forms of weights that Pythia does not read.
_UNREAD = re.compile(rb"<weight[\s>]|#new weight")


@dataclass
class CheckedEvent:
    """An event whose particles are whole.

    Attributes
    ----------
    text, tail
        The event, with exponents that Pythia reads, and where the lines after its particles start.
    nominal
        Its own weight, as text.
    ids, listed
        Those of its <wgt> tags, and how many numbers its <weights> tag has.
    is_plain
        Whether Pythia reads all of those weights as they stand.
    oddities
        What was mended, and what Pythia passes over.
    """

    text: bytes
    tail: int
    nominal: bytes
    ids: list[bytes]
    listed: int
    is_plain: bool
    oddities: list[str] = field(default_factory=list)

    @property
    def has_two_incoming(self) -> bool:
        """Whether it has the two particles of status -1 that a collision starts with."""
        first = _INCOMING.search(self.text, 0, self.tail)
        return bool(first and _INCOMING.search(self.text, first.end(), self.tail))

    @property
    def outgoing(self) -> int:
        """How many particles leave the hard process, before any of them decays."""
        rows = _STATUS_AND_MOTHER.findall(self.text, self.text.find(b"<event"), self.tail)
        incoming = [0, *(row for row, (status, _) in enumerate(rows, 1) if int(status) == -1)]
        return sum(int(status) in (1, 2) and int(mother) in incoming for status, mother in rows)


def place_of(section: Section, path: Path, number: int, at: int | None = None) -> str:
    """Return the file, line and number of an event, or of a place `at` in its text."""
    at = max(section.text.find(b"<event"), 0) if at is None else at
    line = section.line + section.text.count(b"\n", 0, at)
    return f"{path}:{line}: event {number}"


def check_event(section: Section, path: Path, number: int) -> CheckedEvent:
    """Refuse an event that Pythia would misread, or take for the end of the file."""
    text, oddities = section.text, []

    def damaged(at: int, cause: str) -> InputError:
        shown = text[at : at + 200].split(b"\n")[0].strip().decode(errors="replace")
        place = place_of(section._replace(text=text), path, number, at)
        return InputError(f"{place} is damaged at {quoted(shown)}: {cause}.")

    opening = _EVENT.search(text)
    if opening is None or text.count(b"<event") > 1:
        at = max(text.rfind(b"<event"), 0)
        if b"<eventgroup" in text:
            raise damaged(text.index(b"<eventgroup"), "Pythia cannot read groups of events")
        raise damaged(at, "<event> and </event> do not pair up, each on a line of its own")
    if FORTRAN_EXPONENT.search(text, opening.end()):
        lines = text[opening.end() :].splitlines(keepends=True)
        text = text[: opening.end()] + b"".join(map(_mended_line, lines))
        oddities += ["it has Fortran's exponents"] * (text != section.text)
    first = _FIRST_LINE.match(text, opening.end())
    if first is None or int(first[1]) < 1:
        cause = (
            "an event starts with the number of its particles, its process and four finite numbers"
        )
        raise damaged(opening.end(), cause)
    whole = _PARTICLES.match(text, first.end())
    assert whole
    particles, tail = whole[0].count(b"\n"), whole.end()
    if particles != int(first[1]):
        cause = f"it has {particles} whole lines of 13 numbers for its {int(first[1])} particles"
        raise damaged(tail, cause)
    ids = [each for each, _ in _ANY_WEIGHT.findall(text, tail)]
    listed = _ANY_LIST.search(text, tail)
    is_plain = _is_plain(text[tail:], len(ids), listed is not None)
    if _UNREAD.search(text, tail):
        oddities.append(_UNREAD_WEIGHTS)
    count = len(listed[1].split()) if listed else 0
    return CheckedEvent(text, tail, first[2].strip(), ids, count, is_plain, oddities)


_UNREAD_WEIGHTS = (
    "it has weights in <weight> tags or #new weight lines, which Pythia does not read, so they are "
    "not passed on. Write them as <wgt id='...'> within <rwgt>"
)


def _is_plain(tail: bytes, named: int, has_list: bool) -> bool:
    """Return whether all weights are numbers in whole tags, which no unclosed tag hides."""
    if not (named or has_list):
        return True
    if has_list and (tail.count(b"<weights") > 1 or not _WHOLE_LIST.search(tail)):
        return False
    whole = _WHOLE_WEIGHTS.search(tail)
    if (whole[0].count(b"<wgt") if whole else 0) != named:
        return False
    closed = 2 * tail.count(b"</") + tail.count(b"/>") + tail.count(b"<!--")
    # The last tag closes the event.
    return tail.count(b"<") == closed - 1


def _mended_line(line: bytes) -> bytes:
    """Leave comments, and a particle whose "1.0-100" is two of its numbers in fixed columns."""
    mended = with_exponents(line)
    is_two_numbers = _PARTICLE.fullmatch(line) and not _PARTICLE.fullmatch(mended)
    return line if is_two_numbers or line.lstrip().startswith(b"#") else mended


def with_weights(event: CheckedEvent, ids: Sequence[bytes], listed: int) -> tuple[bytes, list[int]]:
    """Return an event with just these named weights and so many listed ones.

    Where one is missing or no finite number, the nominal weight stands in. The list says where,
    counting the listed ones after the named.
    """
    tail = event.text[event.tail :]
    named = dict(reversed(_ANY_WEIGHT.findall(tail)))
    found = _ANY_LIST.search(tail)
    # In a list of another length, no number can be told to be which.
    words = found[1].split() if found and event.listed == listed else [b""] * listed
    words = [*(named.get(each, b"").strip() for each in ids), *words]
    replaced = [index for index, word in enumerate(words) if not _is_finite(word)]
    for index in replaced:
        words[index] = event.nominal
    lines = [b"<wgt id='%b'> %b </wgt>" % pair for pair in zip(ids, words, strict=False)]
    lines = [b"<rwgt>", *lines, b"</rwgt>"] if ids else []
    if listed:
        lines.append(b"<weights> %b </weights>" % b" ".join(words[len(ids) :]))
    rest = _WEIGHT_TAGS.sub(b"", tail)
    return event.text[: event.tail] + b"".join(line + b"\n" for line in lines) + rest, replaced


def _is_finite(word: bytes) -> bool:
    is_number = re.fullmatch(_MANTISSA + rb"(?:[eE][+-]?[0-9]+)?", word)
    return is_number is not None and math.isfinite(float(word))
