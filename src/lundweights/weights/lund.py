"""The Lund function f(z) = (1 - z)^A z^-C exp(-B / z) as Pythia shapes it, and its integral."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lundweights.kernels import kernel
from lundweights.parameters import PARAMETERS, Point

# A break's class is (heaviest old quark: light, c, b, heavier) x (old kind) x (new kind),
# where a kind is plain, strange quark or diquark. One class has one A and one C.
CLASSES = 4 * 3 * 3
_HEAVY, _OLD, _NEW = np.unravel_index(np.arange(CLASSES), (4, 3, 3))
IS_HEAVY = _HEAVY > 0
# Pythia drops the factor (1 - z)^A below this A, negative values included.
A_TAKEN_AS_ZERO = 0.02


@dataclass(frozen=True)
class Model:
    """A baseline: the parameters, and the fixed settings that shape f(z) and the flavours.

    ``peterson`` lists which of the flavours "C", "B" and "H" use the Peterson function;
    ``nonstandard`` maps those that have an a and b of their own to that pair. Without
    ``flavour``, as from a version-1 file, there are only the kinematic parameters.
    """

    parameters: dict[str, float]
    use_old_a_extra: bool
    mc2: float
    mb2: float
    r_fact_h: float
    peterson: list[str] = field(default_factory=list)
    nonstandard: dict[str, list[float]] = field(default_factory=dict)
    flavour: dict[str, float] | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any], charm_mass: float, bottom_mass: float) -> Self:
        """Return the baseline of an initialised Pythia."""
        excited = [f"L1S{s}J{j}" for s, j in ((0, 1), (1, 0), (1, 1), (1, 2))]
        fixed = [f"meson{kind}{name}" for kind in ("UD", "S", "C", "B") for name in excited]
        fixed += [f"theta{name}" for name in ("PS", "V", *excited)]
        fixed += ["suppressLeadingB", "lightLeadingBSup", "heavyLeadingBSup"]
        return cls(
            {key: settings[parameter.setting] for key, parameter in PARAMETERS.items()},
            settings["StringZ:useOldAExtra"],
            charm_mass * charm_mass,
            bottom_mass * bottom_mass,
            settings["StringZ:rFactH"],
            [quark for quark in "CBH" if settings[f"StringZ:usePeterson{quark}"]],
            {
                quark: [settings[f"StringZ:{name}Nonstandard{quark}"] for name in "ab"]
                for quark in "CBH"
                if settings[f"StringZ:useNonstandard{quark}"]
            },
            {name: settings[f"StringFlav:{name}"] for name in fixed},
        )

    def at(self, point: Point) -> Self:
        """Return the model with some parameters changed."""
        return replace(self, parameters=self.parameters | dict(point))


class Shape(NamedTuple):
    """The exponents per class: A = a, B = b mT2 and C = c + c_mT2 mT2."""

    a: NDArray[np.float64]
    b: NDArray[np.float64]
    c: NDArray[np.float64]
    c_mT2: NDArray[np.float64]


@kernel
def break_class(id_old: int, id_new: int) -> int:
    """Return the class of a break from the PDG codes on its two sides."""
    old, new = abs(id_old), abs(id_new)
    old_kind = 1 if old == 3 else 2 if 1000 < old < 10000 else 0
    new_kind = 1 if new == 3 else 2 if 1000 < new < 10000 else 0
    heaviest = max(old // 1000, old // 100 % 10) if old_kind == 2 else old
    return (min(max(heaviest - 3, 0), 3) * 3 + old_kind) * 3 + new_kind


def uses_lund(model: Model) -> NDArray[np.bool_]:
    """Return, per class, whether z is drawn from the Lund function at all."""
    return ~np.array([flavour in model.peterson for flavour in "-CBH"])[_HEAVY]


def exponents(model: Model) -> Shape:
    """Return the exponents of every class, before Pythia takes a small A for zero."""
    p = model.parameters
    pairs = [model.nonstandard.get(flavour, (p["aLund"], p["bLund"])) for flavour in "-CBH"]
    a, b = np.array(pairs)[_HEAVY].T
    extra = np.array([0.0, p["aExtraSQuark"], p["aExtraDiquark"]])
    bowler = np.array([0.0, p["rFactC"] * model.mc2, p["rFactB"] * model.mb2, 0.0])[_HEAVY]
    return Shape(
        a + extra[_OLD if model.use_old_a_extra else _NEW],
        b,
        1 - extra[_OLD] + extra[_NEW] + bowler * b,
        (_HEAVY == 3) * model.r_fact_h * b,
    )


def shape(model: Model) -> Shape:
    """Return the exponents of every class."""
    uncut = exponents(model)
    return uncut._replace(a=np.where(uncut.a < A_TAKEN_AS_ZERO, 0.0, uncut.a))


def shape_derivative(model: Model, key: str) -> Shape:
    """Return the derivative of `shape` in one parameter."""
    # Each exponent is linear in any one parameter, so a unit step gives the exact slope.
    here = exponents(model)
    there = exponents(model.at({key: model.parameters[key] + 1}))
    slope = Shape(*(after - before for before, after in zip(here, there, strict=True)))
    return slope._replace(a=np.where(here.a < A_TAKEN_AS_ZERO, 0.0, slope.a))


@kernel
def integrals(
    A: NDArray[np.float64], B: NDArray[np.float64], C: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return rows of log N + B, and of the means of log(1 - z), 1/z - 1 and log z under f.

    In u = log(z / (1 - z)) the integrand is analytic, has one peak and falls at least
    exponentially, so the trapezoid rule converges geometrically in the step.
    """
    result = np.empty((4, len(A)))
    for i in range(len(A)):
        a, b, c = A[i] + 1, B[i], C[i] - 1
        # The peak solves b y^2 + (b - c) y - a = 0 for y = 1/z - 1.
        root = math.sqrt((b - c) ** 2 + 4 * a * b)
        peak = 2 * a / (root + b - c) if b > c else (root - b + c) / (2 * b)
        curvature = b * peak + (a - c) * peak / (1 + peak) ** 2
        step = min(0.25, 0.35 / math.sqrt(curvature))
        log_peak = math.log(peak)
        top = a * log_peak + (c - a) * math.log1p(peak) - b * peak
        total = sum_rest = sum_y = sum_z = 0.0
        for direction in (1, -1):
            log_y = log_peak if direction == 1 else log_peak - step
            ratio, y, term = math.exp(direction * step), math.exp(log_y), 1.0
            while term > 1e-12:
                log_z = -math.log1p(y)
                term = math.exp(a * (log_y + log_z) - c * log_z - b * y - top)
                total += term
                sum_rest += term * (log_y + log_z)
                sum_y += term * y
                sum_z += term * log_z
                log_y += direction * step
                y *= ratio
        result[0, i] = top + math.log(total * step)
        result[1, i] = sum_rest / total
        result[2, i] = sum_y / total
        result[3, i] = sum_z / total
    return result
