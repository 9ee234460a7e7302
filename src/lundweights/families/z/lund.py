"""The Lund function f(z) = (1 - z)^A z^-C exp(-B / z) as Pythia shapes it, and its integral."""

import math
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from lundweights.families.model import Model
from lundweights.support.arrays import Floats, Ints32, Mask
from lundweights.support.kernels import kernel

# A break's class is (heaviest old quark: light, c, b, heavier) x (old kind) x (new kind),
# where a kind is plain, strange quark or diquark. One class has one A and one C.
QUARKS = "light", "C", "B", "H"
HEAVY_QUARKS = {"c": 4, "b": 5}
CLASSES = 4 * 3 * 3
_HEAVY, _OLD, _NEW = np.unravel_index(np.arange(CLASSES), (4, 3, 3))
IS_HEAVY = _HEAVY > 0
QUARK_OF_CLASS = np.array(QUARKS)[_HEAVY]
# Pythia drops the factor (1 - z)^A below this A, negative values included.
A_TAKEN_AS_ZERO = 0.02


class ZSettings(TypedDict):
    """The fixed settings that shape f(z). A heavy quark is "C", "B", or "H" for any heavier one.

    Attributes
    ----------
    use_old_a_extra, r_fact_h
        Pythia's useOldAExtra and rFactH.
    mc2, mb2
        The squared masses of c and b, in GeV^2.
    peterson
        The heavy quarks that use the Peterson function.
    nonstandard
        Those that have an a and b of their own. "H" has that pair here, as it is no parameter.
    """

    use_old_a_extra: bool
    mc2: float
    mb2: float
    r_fact_h: float
    peterson: list[str]
    nonstandard: dict[str, list[float]]


def z_settings(model: Model) -> ZSettings:
    """Return a model's fixed settings of f(z)."""
    return model.fixed["z"]


class Shape(NamedTuple):
    """The exponents per class: A = a, B = b mT2 and C = c + c_mT2 mT2."""

    a: Floats
    b: Floats
    c: Floats
    c_mT2: Floats


@kernel
def break_class(id_old: int, id_new: int) -> int:
    """Return the class of a break from the PDG codes on its two sides."""
    old, new = abs(id_old), abs(id_new)
    old_kind = 1 if old == 3 else 2 if 1000 < old < 10000 else 0
    new_kind = 1 if new == 3 else 2 if 1000 < new < 10000 else 0
    heaviest = max(old // 1000, old // 100 % 10) if old_kind == 2 else old
    return (min(max(heaviest - 3, 0), 3) * 3 + old_kind) * 3 + new_kind


def uses_lund(model: Model) -> Mask:
    """Return, per class, whether z is drawn from the Lund function at all."""
    return ~np.isin(QUARK_OF_CLASS, z_settings(model)["peterson"])


def heavy_quarks(id_old: Ints32) -> NDArray[np.str_]:
    """Return, for each break, which of `QUARKS` is the heaviest on its old side."""
    old = np.abs(id_old)
    is_diquark = (old > 1000) & (old < 10000)
    heaviest = np.where(is_diquark, np.maximum(old // 1000, old // 100 % 10), old)
    return np.array(QUARKS)[np.clip(heaviest - 3, 0, 3)]


def _a_and_b(model: Model, quark: str) -> list[float]:
    nonstandard = z_settings(model)["nonstandard"]
    if quark not in nonstandard:
        return [model.parameters["aLund"], model.parameters["bLund"]]
    if quark == "H":
        return nonstandard[quark]
    return [model.parameters[f"aNonstandard{quark}"], model.parameters[f"bNonstandard{quark}"]]


def exponents(model: Model) -> Shape:
    """Return the exponents of every class, before Pythia takes a small A for zero.

    With e the extra a of a strange quark or a diquark, and m_Q the mass of an old heavy quark,

        A = a + e_old,    B = b mT2,    C = 1 - e_old + e_new + r_Q b m_Q^2.

    A has e_new unless useOldAExtra is on, and beyond b quarks mT2 stands for m_Q^2.
    """
    p, fixed = model.parameters, z_settings(model)
    a, b = np.array([_a_and_b(model, quark) for quark in QUARKS])[_HEAVY].T
    extra = np.array([0.0, p["aExtraSQuark"], p["aExtraDiquark"]])
    bowler = np.array([0.0, p["rFactC"] * fixed["mc2"], p["rFactB"] * fixed["mb2"], 0.0])[_HEAVY]
    return Shape(
        a + extra[_OLD if fixed["use_old_a_extra"] else _NEW],
        b,
        1 - extra[_OLD] + extra[_NEW] + bowler * b,
        (_HEAVY == 3) * fixed["r_fact_h"] * b,
    )


def shape(model: Model) -> Shape:
    """Return the exponents of every class as Pythia uses them, each of shape (classes,)."""
    uncut = exponents(model)
    return uncut._replace(a=np.where(uncut.a < A_TAKEN_AS_ZERO, 0.0, uncut.a))


def shape_derivative(model: Model, key: str) -> Shape:
    """Return the derivative of `shape` in one parameter."""
    # Each exponent is linear in any one parameter, so a unit step gives the exact slope.
    here = exponents(model)
    there = exponents(model.at({key: model.parameters[key] + 1}))
    slope = Shape(*(after - before for before, after in zip(here, there, strict=True)))
    return slope._replace(a=np.where(here.a < A_TAKEN_AS_ZERO, 0.0, slope.a))


def class_integrals(shapes: Floats, kind: int, mT2: Floats) -> Floats:
    """Return log N + B and the means of log(1 - z), 1/z - 1 and log z, where N integrates f(z).

    `shapes` has the exponents of some points, with shape (points, 4, classes), and `kind` is one
    class of break. The result has the shape (4, points, len(mT2)). Equal exponents are done once.
    """
    distinct: dict[tuple[float, ...], int] = {}
    index = [distinct.setdefault(tuple(row), len(distinct)) for row in shapes[:, :, kind].tolist()]
    a, b, c, c_mT2 = np.array(list(distinct)).T[:, :, None]
    values = integrals(np.repeat(a, len(mT2)), (b * mT2).ravel(), (c + c_mT2 * mT2).ravel())
    return values.reshape(4, len(distinct), len(mT2))[:, index]


@kernel
def integrals(A: Floats, B: Floats, C: Floats) -> Floats:
    """Return rows of log N + B, and of the means of log(1 - z), 1/z - 1 and log z under f.

    N is the integral of f from 0 to 1. For exponents of shape (n,), the result has shape (4, n).
    In u = log(z / (1 - z)) the integrand is analytic, has one peak and falls at least
    exponentially, so the trapezoid rule converges geometrically in the step.
    """
    result = np.empty((4, len(A)))
    for i in range(len(A)):
        a, b, c = A[i] + 1, B[i], C[i] - 1
        # The peak solves b y^2 + (b - c) y - a = 0 for y = 1/z - 1.
        root = math.sqrt((b - c) ** 2 + 4 * a * b)
        peak = 2 * a / (root + b - c) if b > c else (root - b + c) / (2 * b)
        sharpness = b * peak + (a - c) * peak / (1 + peak) ** 2
        step = min(0.25, 0.35 / math.sqrt(sharpness))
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
