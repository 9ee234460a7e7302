"""Reading a Pythia card into statements, each of which knows its file and line."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from lundweights.cards.comments import uncommented, without_comments
from lundweights.cards.pasted import NumberedLines, check_one_setting, unquoted
from lundweights.cards.statement import PYTHIA_FOLDER, Statement
from lundweights.cards.subruns import MARKER, in_force, subrun_number
from lundweights.errors import InputError, quoted
from lundweights.support import limits
from lundweights.support.files.text import read_lines, tidy

# Pythia takes a space for "=", and "::" for ":".
_STATEMENT = re.compile(r"([^\s=:+{]++(?:\s*+:++\s*+[^\s=:+{]++)*+)\s*+(\+=|=++)?\s*+(.*)", re.S)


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


def read_card(path: Path, lines: list[str] | None = None) -> Card:
    """Read a card and the files that it includes.

    Give its `lines` if they have been read already, as a pipe can be read only once.
    """
    card = Card(path, files=[path])
    lines = read_lines(path) if lines is None else lines
    _read(card, lines, str(path), numbered=True, trail=[path])
    return card


def _read(
    card: Card,
    lines: list[str],
    source: str,
    numbered: bool,
    trail: list[Path],
    subrun: int | None = None,
) -> None:
    remaining = unquoted(uncommented(lines, source), source)
    for number, line in remaining:
        where = f"{source}:{number}" if numbered else source
        if not line[:1].isalnum():
            continue
        match = _STATEMENT.fullmatch(line)
        assert match, "a line that starts with a letter or digit always has a name"
        name = re.sub(":+", ":", "".join(match[1].split()))
        value = without_comments(match[3])
        if value.startswith("{"):
            value = _whole_list(value, number, remaining, where)
        elif _has_one_value(name):
            check_one_setting(value, where)
        if name.lower() == "include":
            _include(card, value, where, trail, subrun)
            continue
        line_number = number if numbered else None
        statement = Statement(name, value, source, line_number, match[2] == "+=", subrun)
        card.every_statement.append(statement)
        if name.lower() == MARKER and numbered:
            subrun = subrun_number(statement)


def _has_one_value(name: str) -> bool:
    """A list without braces holds key=value itself, and a name without a colon is no setting."""
    return name.lower() == "include" or (":" in name and not name.lower().endswith(":list"))


def _whole_list(start: str, number: int, remaining: NumberedLines, where: str) -> str:
    parts = [start]
    while "}" not in parts[-1]:
        following = next(remaining, None)
        if following is None or "{" in following[1]:
            raise InputError(f"{where}: this list never ends. Close it with }}.")
        parts.append("\n" * (following[0] - number) + following[1])
        number = following[0]
    whole, _, rest = "".join(parts).partition("}")
    if "=" in rest or "}" in rest:
        raise InputError(
            f"{where}: {quoted(rest.strip())} stands after the end of the list, where Pythia "
            "would ignore it. Move it inside the braces."
        )
    check_one_setting(f" {rest}", where)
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
