"""Reading a Pythia card into statements, each of which knows its file and line."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from lundweights import limits
from lundweights.cards.statement import PYTHIA_FOLDER, Statement
from lundweights.cards.subruns import MARKER, in_force, subrun_number
from lundweights.errors import InputError, quoted, warn
from lundweights.text import read_lines, tidy

# Pythia takes a space for "=", and "::" for ":".
_STATEMENT = re.compile(r"([^\s=:+{]++(?:\s*+:++\s*+[^\s=:+{]++)*+)\s*+(\+=|=++)?\s*+(.*)", re.S)
_COMMENT = re.compile(r"(?:^|(?<=[\s,{}]))(?:[!#]|//|/\*).*")


@dataclass
class Card:
    """The statements of a card in order, with its includes spliced in."""

    path: Path
    every_statement: list[Statement] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    @cached_property
    def statements(self) -> list[Statement]:
        """Those that apply: of several subruns, only one does."""
        return in_force(self.every_statement)

    def named(self, name: str) -> list[Statement]:
        """Return the statements that set one setting."""
        return [each for each in self.statements if each.name.lower() == name.lower()]

    def where(self, *names: str) -> str:
        """Return the place of the line that last sets one of these, or else the file."""
        found = [each for name in names for each in self.named(name)]
        return found[-1].where() if found else str(self.path)

    def extended(self, settings: Iterable[str], source: str = "--set") -> "Card":
        """Return the card with further ``name = value`` texts applied after it."""
        card = Card(self.path, list(self.every_statement), list(self.files))
        for text in settings:
            place = f"{source} {quoted(text)}"
            if not text.strip()[:1].isalnum():
                raise InputError(f'{place}: not a setting. Write "StringZ:aLund = 0.6".')
            _read(card, tidy(text).split("\n"), place, numbered=False, trail=[self.path])
        return card


def read_card(path: Path) -> Card:
    """Read a card and the files that it includes."""
    card = Card(path, files=[path])
    _read(card, read_lines(path), str(path), numbered=True, trail=[path])
    return card


def _uncommented(lines: list[str], source: str) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that lie outside ``/* */`` blocks."""
    opened = 0
    for number, raw in enumerate(lines, 1):
        line = raw.strip()
        if not opened and not line.startswith("/*"):
            yield number, line
            continue
        closes = line.startswith("*/") or line.endswith("*/")
        # Pythia sees a marker only at the start of a line that has more on it.
        if (closes or not opened) and (
            len(raw.lstrip()) < 3 or (closes and not line.startswith("*/"))
        ):
            warn(
                f"{source}:{number}: read as a comment marker, which plain Pythia would miss "
                "here. Start each comment line with ! to be safe in both."
            )
        opened = 0 if closes else opened or number
    if opened:
        raise InputError(f"{source}:{opened}: this /* comment never ends. Close it with */.")


def _read(
    card: Card,
    lines: list[str],
    source: str,
    numbered: bool,
    trail: list[Path],
    subrun: int | None = None,
) -> None:
    remaining = _uncommented(lines, source)
    for number, line in remaining:
        where = f"{source}:{number}" if numbered else source
        if re.match(r"[\"'“”‘’({\[]\w+:\w", line):
            warn(f"{where}: skipped, as is every line that starts with no letter or digit.")
        if not line[:1].isalnum():
            continue
        match = _STATEMENT.fullmatch(line)
        assert match, "a line that starts with a letter or digit always has a name"
        name = re.sub(":+", ":", "".join(match[1].split()))
        value = _COMMENT.sub("", match[3]).strip()
        if value.startswith("{"):
            value = _whole_list(value, number, remaining, where)
        if name.lower() == "include":
            _include(card, value, where, trail, subrun)
            continue
        line_number = number if numbered else None
        statement = Statement(name, value, source, line_number, match[2] == "+=", subrun)
        card.every_statement.append(statement)
        if name.lower() == MARKER and numbered:
            subrun = subrun_number(statement)


def _whole_list(start: str, number: int, remaining: Iterator[tuple[int, str]], where: str) -> str:
    parts = [start]
    while "}" not in parts[-1]:
        following = next(remaining, None)
        if following is None or "{" in _COMMENT.sub("", following[1]):
            raise InputError(f"{where}: this list never ends. Close it with }}.")
        parts.append("\n" * (following[0] - number) + _COMMENT.sub("", following[1]))
        number = following[0]
    whole, _, rest = "".join(parts).partition("}")
    if "=" in rest or "}" in rest:
        raise InputError(
            f"{where}: {quoted(rest.strip())} stands after the end of the list, where Pythia "
            "would ignore it. Move it inside the braces."
        )
    return whole + "}"


def _include(card: Card, value: str, where: str, trail: list[Path], subrun: int | None) -> None:
    # Pythia looks in the working folder first; the card's own folder is our addition.
    folders = [
        Path(),
        trail[-1].parent,
        *(Path(entry) for entry in os.environ.get("PYTHIA8CMND", "").split(":") if entry),
        PYTHIA_FOLDER,
    ]
    names = [value.strip("\"'"), *value.split()[:1]]
    found = [f / name for name in names for f in folders if os.path.isfile(f / name)]
    if not found:
        raise InputError(
            f"{where}: the included file {quoted(value)} was not found. Give its path from "
            "the working folder or from the card's folder."
        )
    path = found[0]
    if path.resolve() in [each.resolve() for each in trail]:
        raise InputError(f"{where}: {path} includes itself. Remove this line.")
    if len(trail) > limits.INCLUDE_DEPTH or len(card.files) > limits.INCLUDED_FILES:
        raise InputError(
            f"{where}: past the limit of {limits.INCLUDED_FILES} includes, "
            f"{limits.INCLUDE_DEPTH} deep. Merge some of the files."
        )
    card.files.append(path)
    _read(card, read_lines(path), str(path), numbered=True, trail=[*trail, path], subrun=subrun)
