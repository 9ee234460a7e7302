"""The parameters that can be varied: a row for each, with Pythia's name, default and range."""

import math
from collections.abc import Iterable, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from lundweights.errors import InputError, quoted, suggest

Point = Mapping[str, float]


class Density(Enum):
    """What a parameter shapes. Each has a module of `weights`: lund, peterson, width, selector."""

    LUND = auto()
    PETERSON = auto()
    WIDTH = auto()
    FLAVOUR = auto()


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
    no_rejections_at
        The value at which a kind of rejection that it governs has the probability 0.
    quark
        "C" or "B", if it acts only on that quark's draws of z.
    switch
        The flag without which Pythia does not use it.
    """

    setting: str
    default: float
    low: float
    high: float
    symbol: str
    density: Density
    log_offset: float | None = None
    no_rejections_at: float | None = None
    quark: str | None = None
    switch: str | None = None


LUND, PETERSON, WIDTH, _FLAVOUR = Density
# With their numbers of spin states, which are the highest rates.
EXCITED_MULTIPLETS = {"L1S0J1": 3, "L1S1J0": 1, "L1S1J1": 3, "L1S1J2": 5}
# fmt: off
PARAMETERS = {
    "aLund": Parameter("StringZ:aLund", 0.68, 0, 2, "a", LUND, 1),
    "bLund": Parameter("StringZ:bLund", 0.98, 0.2, 2, "b", LUND, 0),
    "rFactC": Parameter("StringZ:rFactC", 1.32, 0, 2, "r_c", LUND, quark="C"),
    "rFactB": Parameter("StringZ:rFactB", 0.855, 0, 2, "r_b", LUND, quark="B"),
    "aExtraSQuark": Parameter("StringZ:aExtraSQuark", 0.0, -1, 2, r"\delta a_s", LUND, 2),
    "aExtraDiquark": Parameter("StringZ:aExtraDiquark", 0.97, 0, 2, r"\delta a_D", LUND, 2),
    "ptSigma": Parameter("StringPT:sigma", 0.335, 0, 1, r"\sigma_{p_T}", WIDTH),
    "xi": Parameter("StringFlav:probQQtoQ", 0.081, 0, 1, r"\xi", _FLAVOUR),
    "rho": Parameter("StringFlav:probStoUD", 0.217, 0, 1, r"\rho", _FLAVOUR),
    "x": Parameter("StringFlav:probSQtoQQ", 0.915, 0, 1, "x", _FLAVOUR),
    "y": Parameter("StringFlav:probQQ1toQQ0", 0.0275, 0, 1, "y", _FLAVOUR, 0.005),
    "popcornRate": Parameter(
        "StringFlav:popcornRate", 0.5, 0, 2, r"p_\mathrm{pop}", _FLAVOUR, 0.1),
    "popcornSpair": Parameter("StringFlav:popcornSpair", 0.9, 0, 1, r"p_{s\bar{s}}", _FLAVOUR),
    "popcornSmeson": Parameter("StringFlav:popcornSmeson", 0.5, 0, 1, "p_{sM}", _FLAVOUR),
    "mesonUDvector": Parameter("StringFlav:mesonUDvector", 0.5, 0, 3, "V_{ud}", _FLAVOUR, 0.1),
    "mesonSvector": Parameter("StringFlav:mesonSvector", 0.55, 0, 3, "V_s", _FLAVOUR, 0.1),
    "mesonCvector": Parameter("StringFlav:mesonCvector", 0.88, 0, 3, "V_c", _FLAVOUR, 0.1),
    "mesonBvector": Parameter("StringFlav:mesonBvector", 2.2, 0, 3, "V_b", _FLAVOUR, 0.1),
    "etaSup": Parameter("StringFlav:etaSup", 0.6, 0, 1, r"s_\eta", _FLAVOUR, no_rejections_at=1),
    "etaPrimeSup": Parameter(
        "StringFlav:etaPrimeSup", 0.12, 0, 1, r"s_{\eta'}", _FLAVOUR, no_rejections_at=1),
    "decupletSup": Parameter(
        "StringFlav:decupletSup", 1.0, 0, 1, "s_{10}", _FLAVOUR, 0.1, no_rejections_at=0.2501),
    "epsilonC": Parameter(
        "StringZ:epsilonC", 0.05, 0.01, 0.25, r"\epsilon_c", PETERSON, 0,
        quark="C", switch="StringZ:usePetersonC"),
    "epsilonB": Parameter(
        "StringZ:epsilonB", 0.005, 0.001, 0.025, r"\epsilon_b", PETERSON, 0,
        quark="B", switch="StringZ:usePetersonB"),
    "aNonstandardC": Parameter(
        "StringZ:aNonstandardC", 0.3, 0, 2, "a_c", LUND, 1,
        quark="C", switch="StringZ:useNonstandardC"),
    "bNonstandardC": Parameter(
        "StringZ:bNonstandardC", 0.8, 0.2, 2, "b_c", LUND, 0,
        quark="C", switch="StringZ:useNonstandardC"),
    "aNonstandardB": Parameter(
        "StringZ:aNonstandardB", 0.3, 0, 2, "a_b", LUND, 1,
        quark="B", switch="StringZ:useNonstandardB"),
    "bNonstandardB": Parameter(
        "StringZ:bNonstandardB", 0.8, 0.2, 2, "b_b", LUND, 0,
        quark="B", switch="StringZ:useNonstandardB"),
} | {
    f"meson{kind}{multiplet}": Parameter(
        f"StringFlav:meson{kind}{multiplet}", 0.0, 0, states,
        rf"\mathrm{{{multiplet}}}_{{{kind.lower()}}}", _FLAVOUR, 1)
    for kind in ("UD", "S", "C", "B")
    for multiplet, states in EXCITED_MULTIPLETS.items()
}
# fmt: on


def _keys_of(density: Density) -> frozenset[str]:
    return frozenset(key for key, parameter in PARAMETERS.items() if parameter.density is density)


LUND_KEYS, PETERSON_KEYS = _keys_of(LUND), _keys_of(PETERSON)
BOWLER_KEYS = frozenset({"rFactC", "rFactB"})
FLAVOUR = {key: row for key, row in PARAMETERS.items() if row.density is _FLAVOUR}
# The parameters of z and pT that every card uses.
KINEMATIC = {key: row for key, row in PARAMETERS.items() if not (key in FLAVOUR or row.switch)}
DEFAULTS = {key: parameter.default for key, parameter in PARAMETERS.items()}
_LONG_NAMES = [each.setting.removeprefix("StringFlav:") for each in FLAVOUR.values()]

SPELLINGS = {
    spelling.lower(): key
    for key, parameter in PARAMETERS.items()
    for name in (key, parameter.setting.removeprefix("StringFlav:"))
    for spelling in (name, f"frag:{name}", parameter.setting)
}


def canonical_key(spelling: str, where: str) -> str:
    """Return ``aLund`` for any of ``aLund``, ``frag:alund`` and ``StringZ:aLund``."""
    key = SPELLINGS.get(spelling.lower())
    if key is None:
        prefix = "frag:" if ":" in spelling else ""
        hint = suggest(spelling, [prefix + name for name in (*PARAMETERS, *_LONG_NAMES)])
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
    if key == "ptSigma" and value == 0:
        raise InputError(
            f"{where}: no weight reaches ptSigma = 0, where the Gaussian has no width. "
            "Use a positive value."
        )


def values_in(settings: Mapping[str, Any]) -> dict[str, float]:
    """Return every parameter's value in some settings, which may leave out those at the default."""
    return {key: settings.get(row.setting, row.default) for key, row in PARAMETERS.items()}


def in_use(values: Point, settings: Mapping[str, Any]) -> dict[str, float]:
    """Return a baseline as users see it, given the `settings` that are not at their defaults.

    It leaves out the parameters whose switch is off and the flavours that are never made, unless
    the card has changed them.
    """

    def is_idle(row: Parameter) -> bool:
        if row.switch is not None:
            return not settings.get(row.switch)
        return row.density is _FLAVOUR and row.default == 0

    changed = changes(values, DEFAULTS)
    return {k: v for k, v in values.items() if k in changed or not is_idle(PARAMETERS[k])}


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
