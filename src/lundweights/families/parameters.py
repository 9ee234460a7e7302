"""The parameters that can be varied, and points: values for some of them, by their keys."""

import math
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

from lundweights.errors import InputError, quoted, suggest
from lundweights.families.unseen import Unseen

Point = Mapping[str, float]


class Listed(IntEnum):
    """Where a parameter is listed though nobody has named it. Lists have them in this order."""

    EVERYWHERE = 0
    # But not in the baselines that a pool or a fit proposes.
    WITH_SAMPLES = 1
    # Only where the card switches it on, or changes it.
    IF_USED = 2


class Parameter(NamedTuple):
    """One parameter that can be varied.

    Attributes
    ----------
    setting, default, low, high
        As in Pythia's manual.
    symbol
        For figures, in TeX.
    log_offset
        Weights are expanded in log(value + this), or without it in the value.
    unit
        A step that changes its density by order 1. Without it, that is the step to the value 0,
        where a width or a probability vanishes.
    no_rejections_at
        The value at which a kind of rejection that it governs has the probability 0.
    not_zero
        Why no weight reaches the value 0, if none does.
    fitted_from
        The lowest value of a fit, if that is above `low`.
    alias
        A further name for users.
    switch, needs
        The flag without which Pythia does not use it, and the parameters that must not be 0.
    unseen
        Pythia's uses of it that no weight sees.
    """

    setting: str
    default: float
    low: float
    high: float
    symbol: str
    log_offset: float | None = None
    unit: float | None = None
    no_rejections_at: float | None = None
    not_zero: str | None = None
    fitted_from: float | None = None
    alias: str | None = None
    switch: str | None = None
    needs: tuple[str, ...] = ()
    unseen: tuple[Unseen, ...] = ()
    listed: Listed = Listed.WITH_SAMPLES


# Each family adds its own to these, as it is registered. The last has the key of each spelling.
PARAMETERS: dict[str, Parameter] = {}
DEFAULTS: dict[str, float] = {}
SPELLINGS: dict[str, str] = {}


def add_parameters(rows: Mapping[str, Parameter]) -> None:
    """Make some parameters known by their keys."""
    every = sorted((PARAMETERS | dict(rows)).items(), key=lambda item: item[1].listed)
    PARAMETERS.clear()
    DEFAULTS.clear()
    for key, row in every:
        PARAMETERS[key], DEFAULTS[key] = row, row.default
        for name in (key, row.alias or row.setting):
            SPELLINGS.update({each.lower(): key for each in (name, f"frag:{name}", row.setting)})


def canonical_key(spelling: str, where: str) -> str:
    """Return ``aLund`` for any of ``aLund``, ``frag:alund`` and ``StringZ:aLund``."""
    key = SPELLINGS.get(spelling.lower())
    if key is None:
        prefix = "frag:" if ":" in spelling else ""
        aliases = (row.alias for row in PARAMETERS.values() if row.alias)
        hint = suggest(spelling, [prefix + name for name in (*PARAMETERS, *aliases)])
        raise InputError(
            f"{where}: {quoted(spelling)} is not a parameter that can be varied.{hint} "
            f"The keys are {', '.join(PARAMETERS)}."
        )
    return key


def canonical_point(given: Mapping[str, Any], where: str) -> dict[str, float]:
    """Return the numbers that a user gave by any spellings of the parameters, by their keys."""
    point: dict[str, float] = {}
    for spelling, value in given.items():
        key = canonical_key(spelling, where)
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{where}: {spelling} must be one number, not {quoted(str(value))}."
            ) from None
        if key in point and point[key] != number:
            raise InputError(
                f"{where}: {spelling} is another name of {key}, which is given twice: as "
                f"{point[key]:g} and as {number:g}. Keep one value."
            )
        point[key] = number
    return point


def check_value(key: str, value: float, where: str) -> None:
    """Refuse a value that Pythia does not allow, or that no weight can reach."""
    low, high = PARAMETERS[key].low, PARAMETERS[key].high
    if not (math.isfinite(value) and low <= value <= high):
        raise InputError(
            f"{where}: {key} = {value:g} is out of range. Use a value from {low:g} to {high:g}."
        )
    if value == 0 and (reason := PARAMETERS[key].not_zero):
        raise InputError(
            f"{where}: no weight reaches {key} = 0, where {reason}. Use a positive value."
        )


def values_in(settings: Mapping[str, Any]) -> dict[str, float]:
    """Return every parameter's value in some settings, which may leave out those at the default."""
    return {key: settings.get(row.setting, row.default) for key, row in PARAMETERS.items()}


def main_values(values: Point, named: Iterable[str]) -> dict[str, float]:
    """Return those of some values that are `named`, or that are listed everywhere."""
    named = set(named)
    return {
        k: v for k, v in values.items() if k in named or PARAMETERS[k].listed is Listed.EVERYWHERE
    }


def changes(point: Point, baseline: Point) -> dict[str, float]:
    """Return the values that differ from a baseline."""
    return {key: value for key, value in point.items() if value != baseline[key]}


def varied_keys(points: Iterable[Point], baseline: Point) -> set[str]:
    """Return the parameters in which any of some points differs from a baseline."""
    return {key for point in points for key in changes(point, baseline)}


def describe(point: Point) -> str:
    """Return ``aLund = 0.3, bLund = 0.8``."""
    return ", ".join(f"{key} = {value:g}" for key, value in point.items())


def setting_lines(point: Point) -> list[str]:
    """Return the card lines that set a point."""
    return [f"{PARAMETERS[key].setting} = {value!r}" for key, value in point.items()]


def point_name(point: Point) -> str:
    """Return ``aLund0.3_bLund0.8``, which can name a weight or a file."""
    return "_".join(f"{key}{point[key]:.12g}" for key in PARAMETERS if key in point)
