"""The parameters that can be varied, with Pythia's names and ranges for them."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lundweights.errors import InputError, quoted, suggest


class Parameter(NamedTuple):
    """One variable parameter.

    Attributes
    ----------
    log_offset
        Weights are expanded in log(value + this), or without it in the value.
    no_rejections_at
        The value at which a kind of rejection that it governs has the probability 0.
    """

    setting: str
    low: float
    high: float
    symbol: str
    log_offset: float | None = None
    no_rejections_at: float | None = None


KINEMATIC = {
    "aLund": Parameter("StringZ:aLund", 0.0, 2.0, "a", 1.0),
    "bLund": Parameter("StringZ:bLund", 0.2, 2.0, "b", 0.0),
    "rFactC": Parameter("StringZ:rFactC", 0.0, 2.0, "r_c"),
    "rFactB": Parameter("StringZ:rFactB", 0.0, 2.0, "r_b"),
    "aExtraSQuark": Parameter("StringZ:aExtraSQuark", -1.0, 2.0, r"\delta a_s", 2.0),
    "aExtraDiquark": Parameter("StringZ:aExtraDiquark", 0.0, 2.0, r"\delta a_D", 2.0),
    "ptSigma": Parameter("StringPT:sigma", 0.0, 1.0, r"\sigma_{p_T}"),
}
FLAVOUR = {
    "xi": Parameter("StringFlav:probQQtoQ", 0.0, 1.0, r"\xi"),
    "rho": Parameter("StringFlav:probStoUD", 0.0, 1.0, r"\rho"),
    "x": Parameter("StringFlav:probSQtoQQ", 0.0, 1.0, "x"),
    "y": Parameter("StringFlav:probQQ1toQQ0", 0.0, 1.0, "y", 0.005),
    "popcornRate": Parameter("StringFlav:popcornRate", 0.0, 2.0, r"p_\mathrm{pop}", 0.1),
    "popcornSpair": Parameter("StringFlav:popcornSpair", 0.0, 1.0, r"p_{s\bar{s}}"),
    "popcornSmeson": Parameter("StringFlav:popcornSmeson", 0.0, 1.0, r"p_{sM}"),
    "mesonUDvector": Parameter("StringFlav:mesonUDvector", 0.0, 3.0, "V_{ud}", 0.1),
    "mesonSvector": Parameter("StringFlav:mesonSvector", 0.0, 3.0, "V_s", 0.1),
    "mesonCvector": Parameter("StringFlav:mesonCvector", 0.0, 3.0, "V_c", 0.1),
    "mesonBvector": Parameter("StringFlav:mesonBvector", 0.0, 3.0, "V_b", 0.1),
    "etaSup": Parameter("StringFlav:etaSup", 0.0, 1.0, r"s_\eta", no_rejections_at=1.0),
    "etaPrimeSup": Parameter(
        "StringFlav:etaPrimeSup", 0.0, 1.0, r"s_{\eta'}", no_rejections_at=1.0
    ),
    "decupletSup": Parameter(
        "StringFlav:decupletSup", 0.0, 1.0, "s_{10}", 0.1, no_rejections_at=0.2501
    ),
}
PARAMETERS = KINEMATIC | FLAVOUR
Z_KEYS = frozenset(KINEMATIC) - {"ptSigma"}
BOWLER_KEYS = frozenset({"rFactC", "rFactB"})

_LONG_NAMES = [each.setting.removeprefix("StringFlav:") for each in FLAVOUR.values()]

Point = Mapping[str, float]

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
