"""Lists of variations in files of their own: the user's, and the sets that ship with us.

Such a file is a card. Its ``VariationFrag:list`` has the variations, and its other lines set the
baseline that they are meant for.
"""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from lundweights.cards.card import read_card
from lundweights.cards.variations import LIST_SETTING, Variation, card_variations
from lundweights.errors import InputError, quoted, suggest, warn
from lundweights.families.parameters import PARAMETERS, Point, setting_lines
from lundweights.support.files.inputs import matching_paths
from lundweights.support.files.outputs import PathLike
from lundweights.support.files.text import parse_number, read_lines

# Only a list that states a scale needs version 2.
FORMAT_VERSION, _PLAIN_VERSION = 2, 1
SETS = Path(__file__).with_name("sets")
Lists = PathLike | Iterable[PathLike]
_VERSION_LINE = "! lundweights variations, format"
_SCALE = re.compile(r"\s*[!#]\s*lundweights\s+scale\s*[:=]\s*(\S*)", re.I)
_KEY_OF_SETTING = {parameter.setting.lower(): key for key, parameter in PARAMETERS.items()}


def set_names() -> list[str]:
    """Return the names of the sets that ship with the package."""
    return sorted(path.stem for path in SETS.glob("*.cmnd"))


def list_paths(lists: Lists, where: str = "--variations") -> list[Path]:
    """Return the files of some lists, each given by a path, a pattern or the name of a set."""
    paths = []
    names = [lists] if isinstance(lists, str | os.PathLike) else lists
    for given in (path for each in names for path in matching_paths(each)):
        name = str(given).lower()
        if name == "-" or (given.exists() and not given.is_dir()):
            paths.append(given)
        elif name in set_names():
            paths.append(SETS / f"{name}.cmnd")
        else:
            raise InputError(
                f"{where}: {quoted(str(given))} is neither a file nor a set."
                f"{suggest(name, set_names())} The sets are {', '.join(set_names())}."
            )
    return paths


def read_lists(lists: Lists, where: str = "--variations", scales: bool = False) -> list[Variation]:
    """Return the variations of some lists, as `list_paths` takes them.

    Unless the caller `scales` the shifts as a list may ask, the user is told to.
    """
    variations = []
    for path in list_paths(lists, where):
        variations += _read_list(path)
        if (scale := variations[-1].scale) != 1 and not scales:
            warn(
                f"{_source(path)} takes small steps, so multiply each shift by {scale:g}. The "
                "shift is the varied histogram minus the nominal one, after scaling the weights "
                "of all events to the nominal sum. In Python, Sample.band does all of that."
            )
    return variations


def _source(path: Path) -> str:
    return f"the set {path.stem}" if path.parent == SETS else str(path)


def _scale_in(path: Path, lines: Sequence[str]) -> float:
    """Return the number in a line ``! lundweights scale: 10``, or 1 without one."""
    for number, line in enumerate(lines, 1):
        if statement := _SCALE.match(line):
            scale = parse_number(statement[1], f"{path}:{number}")
            if not 0 < scale < math.inf:
                raise InputError(f"{path}:{number}: the scale is {scale:g}. Give a positive one.")
            return scale
    return 1.0


def _read_list(path: Path) -> list[Variation]:
    lines = read_lines(path)
    version = re.match(rf"{_VERSION_LINE} (\d+)", lines[0])
    if version and int(version[1]) > FORMAT_VERSION:
        raise InputError(f"{path}:1: this list is from a later release. Upgrade lundweights.")
    card, meant_for = read_card(path, lines), {}
    variations = card_variations(card)
    if not variations:
        raise InputError(
            f"{path}: has no variations. Write them as in a card: "
            f"{LIST_SETTING} = {{aLow aLund=0.55, strange rho*=1.1}}"
        )
    for statement in card.statements:
        if key := _KEY_OF_SETTING.get(statement.name.lower()):
            meant_for[key] = parse_number(statement.value, statement.where())
        elif statement.name.lower() != LIST_SETTING.lower():
            warn(
                f"{statement.where()}: {quoted(statement.name)} has no effect in a list of "
                "variations. Besides the list, this file can only state the nominal parameters "
                "that the variations are meant for."
            )
    scale = _scale_in(path, lines)
    return [replace(each, meant_for=(_source(path), meant_for), scale=scale) for each in variations]


def list_text(
    about: str,
    baseline: Point,
    variations: Sequence[Variation],
    remarks: Mapping[str, str] | None = None,
    left_out: Sequence[Variation] = (),
) -> str:
    """Return a file that `read_lists` reads.

    Parameters
    ----------
    about
        Lines of comment.
    baseline
        The variations are meant for its values of the parameters that they vary.
    remarks
        By name, a comment on some variations.
    left_out
        Variations that stand only in comments.
    """
    varied = {key for variation in (*variations, *left_out) for key in variation.values}
    lines, scales = [f"{_VERSION_LINE} {_PLAIN_VERSION}"], {each.scale for each in variations}
    if len(scales) == 1 and scales != {1}:
        lines = [f"{_VERSION_LINE} {FORMAT_VERSION}", f"! lundweights scale: {scales.pop():g}"]
    lines += [f"! {line}" for line in about.splitlines()]
    lines += setting_lines({key: value for key, value in baseline.items() if key in varied})
    lines.append(f"{LIST_SETTING} = {{")
    for start, listed in (("    ", variations), ("    ! ", left_out)):
        for variation in listed:
            remark = (remarks or {}).get(variation.name)
            lines.append(f"{start}{variation}," + (f"   ! {remark}" if remark else ""))
    return "\n".join([*lines, "}", ""])
