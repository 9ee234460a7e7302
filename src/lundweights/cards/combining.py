"""How the variations of a list make an uncertainty, as the list's own file states it.

The statement is a line such as ``! lundweights combine: envelope``. To Pythia, and to all that
only wants the variations, it is a comment.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from lundweights.cards.variations import Variation
from lundweights.errors import InputError, quoted, suggest, warn
from lundweights.support.files.text import read_lines

QUADRATURE, ENVELOPE = COMBINATIONS = "quadrature", "envelope"
# For a list whose variations are no uncertainty at all.
NOT_COMBINED = "none"
_WAYS = *COMBINATIONS, NOT_COMBINED
_STATEMENT = re.compile(r"[!#]\s*lundweights\s+combine\s*[:=]\s*(\w*)", re.I)


class _Unstated(str):
    """A default, which can be told from the same word as a caller gives it."""


UNSTATED = _Unstated(QUADRATURE)


def envelopes(variations: Sequence[Variation], combine: str) -> list[list[str]]:
    """Return the names in each group of variations of which a band takes the envelope.

    `combine` is what the caller asked for. Unless it is `UNSTATED`, it wins over the files.
    """
    _checked(combine, COMBINATIONS, "Sample")
    for path in _files_that_state(NOT_COMBINED, variations):
        warn(f"{path}: states that its variations are no uncertainty, so this band is none.")
    if combine == ENVELOPE:
        return [[variation.name for variation in variations]]
    stated = _files_that_state(ENVELOPE, variations)
    if combine is UNSTATED:
        return list(stated.values())
    for path in stated:
        warn(
            f"{path}: states that its variations are one envelope. In quadrature the band may be "
            "too wide, so leave `combine` out."
        )
    return []


def _files_that_state(way: str, variations: Sequence[Variation]) -> dict[Path, list[str]]:
    """Return the files that state a way to combine, each with the names of its variations."""
    names: dict[Path, list[str]] = {}
    for variation in variations:
        file, _, line = variation.where.rpartition(":")
        if line.isdigit():
            names.setdefault(Path(file), []).append(variation.name)
    # A pipe cannot be read a second time.
    return {path: own for path, own in names.items() if path.is_file() and _stated(path) == way}


def _stated(path: Path) -> str | None:
    for number, line in enumerate(read_lines(path), 1):
        if statement := _STATEMENT.match(line.strip()):
            return _checked(statement[1].lower(), _WAYS, f"{path}:{number}")
    return None


def _checked(way: str, known: tuple[str, ...], where: str) -> str:
    """Return a way to combine, or refuse it if it is none of the `known`."""
    if not isinstance(way, str) or way not in known:
        raise InputError(
            f"{where}: there is no way to combine {quoted(str(way))}."
            f"{suggest(str(way), known)} Use {' or '.join(known)}."
        )
    return way
