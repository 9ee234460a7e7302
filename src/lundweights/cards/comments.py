"""Taking the comments out of a card's lines."""

import re
from collections.abc import Iterator, Sequence

from lundweights.errors import InputError, warn

# A marker counts at the start of a word, so that a path or a name may hold its characters.
_WORD_START = r"(?:^|(?<=[\s,{}]))"
_COMMENT = re.compile(
    rf"{_WORD_START}(?:[!#]|//).*|/\*(?:(?!/\*).)*?\*/|(?P<unclosed>{_WORD_START}/\*.*)"
)
# What follows a */ is read if it is a setting or a part of a list, and is otherwise a remark.
_NO_REMARK = re.compile(r"[={}]|^\s*(?:,|\w+:\w)")
_PARTICLE_LINE = re.compile(r"[0-9]+:")


def without_comments(text: str) -> str:
    """Return one line without its comments. One between /* and */ leaves the rest of the line."""
    return _COMMENT.sub(" ", text).strip()


def uncommented(lines: Sequence[str], source: str) -> Iterator[tuple[int, str]]:
    """Yield the lines of a card without their comments, each with its number."""
    index = 0
    while index < len(lines):
        line = lines[index].strip()
        if line.startswith("/*"):
            index, line = _after_block(lines, index, source)
        while (end := _end_of_unclosed(line, lines, index)) is not None:
            _warn_of_marker(source, index)
            yield index + 1, without_comments(line)
            index, line = end, _after_marker(lines[end])
        kept = without_comments(line)
        # Pythia reads a particle's list of numbers only up to the first comment.
        if _PARTICLE_LINE.match(kept) and kept != without_comments(line.partition("/*")[0]):
            _warn_of_marker(source, index)
        yield index + 1, kept
        index += 1


def _after_block(lines: Sequence[str], first: int, source: str) -> tuple[int, str]:
    """Return the line on which a comment that starts a line ends, and what is left of that."""
    opening = lines[first].lstrip()
    if "*/" in opening[2:]:
        _warn_of_marker(source, first)
        return first, _after_marker(opening[2:])
    last = _block_end(lines, first)
    if last is None:
        raise InputError(f"{source}:{first + 1}: this /* comment never ends. Close it with */.")
    closing, rest = lines[last].lstrip(), _after_marker(lines[last])
    # Pythia sees a marker only at the start of a line that has more on it, and skips that line.
    if len(opening) < 3:
        _warn_of_marker(source, first)
    if len(closing) < 3 or not closing.startswith("*/") or without_comments(rest):
        _warn_of_marker(source, last)
    return last, rest


def _block_end(lines: Sequence[str], first: int) -> int | None:
    """Return the line that starts with */, where Pythia ends a block, or else the first with one.

    So a block may hold lines that have comments of their own.
    """
    later = range(first + 1, len(lines))
    for index in later:
        if lines[index].lstrip().startswith("*/"):
            return index
        if lines[index].lstrip().startswith("/*"):
            break
    return next((index for index in later if "*/" in lines[index]), None)


def _end_of_unclosed(line: str, lines: Sequence[str], index: int) -> int | None:
    """Return the later line that closes a /* within this one. If none does, it ends here."""
    if "/*" not in line or not any(found["unclosed"] for found in _COMMENT.finditer(line)):
        return None
    for later in range(index + 1, len(lines)):
        if marker := re.search(r"/\*|\*/", lines[later]):
            return later if marker[0] == "*/" else None
    return None


def _after_marker(line: str) -> str:
    rest = line.partition("*/")[2].strip()
    return rest if _NO_REMARK.search(rest) else ""


def _warn_of_marker(source: str, index: int) -> None:
    warn(
        f"{source}:{index + 1}: read as a comment marker, which plain Pythia would miss or read "
        "differently here. Start each comment with ! to be safe in both."
    )
