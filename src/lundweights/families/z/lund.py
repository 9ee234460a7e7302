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
# So many integrals share a grid. Their terms then fit into the processor's cache.
_AT_ONCE = 256
# An integrand is followed until its log is so far below the peak.
_NEGLIGIBLE = 30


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
    rows = np.ascontiguousarray(shapes[:, :, kind])
    # Taken as bytes, rows are compared ten times faster.
    distinct, index = np.unique(rows.view("V32")[:, 0], return_inverse=True)
    a, b, c, c_mT2 = distinct.view(float).reshape(-1, 4).T[:, :, None]
    values = integrals(np.repeat(a, len(mT2)), (b * mT2).ravel(), (c + c_mT2 * mT2).ravel())
    return values.reshape(4, len(distinct), len(mT2))[:, index]


def integrals(A: Floats, B: Floats, C: Floats) -> Floats:
    """Return rows of log N + B, and of the means of log(1 - z), 1/z - 1 and log z under f.

    N is the integral of f from 0 to 1. For exponents of shape (n,), the result has shape (4, n).
    In u = log(1/z - 1) the integrand is analytic, has one peak and falls at least
    exponentially, so the trapezoid rule converges geometrically in the step.
    """
    parts = [slice(first, first + _AT_ONCE) for first in range(0, len(A), _AT_ONCE)]
    return np.hstack([_on_one_grid(A[part] + 1, B[part], C[part] - 1) for part in parts])


def _on_one_grid(a: Floats, b: Floats, c: Floats) -> Floats:
    """Do what `integrals` does, for the integrands (1 - z)^a z^-c exp(-b y) with y = exp(u)."""
    tops, low, high, step = _extent(a, b, c)
    u = step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
    y, ones = np.exp(u), np.ones(len(u))
    log_z, log_rest = -np.log1p(y), -np.log1p(1 / y)
    logs = np.array([a, -b, -c, -tops]).T @ np.array([log_rest, y, log_z, ones])
    # Terms that underflow would be slow, and add nothing.
    terms = np.exp(np.maximum(logs, -200, out=logs), out=logs)
    total, *sums = np.array([ones, log_rest, y, log_z]) @ terms.T
    return np.vstack([tops + np.log(total * step), sums / total])


@kernel
def _extent(a: Floats, b: Floats, c: Floats) -> tuple[Floats, float, float, float]:
    """Return the log of each integrand at its peak, and a range and a step of u that suit all."""
    tops, low, high, step = np.empty(len(a)), np.inf, -np.inf, 0.25
    for i in range(len(a)):
        # The peak solves b y^2 + (b - c) y - a = 0.
        excess = b[i] - c[i]
        root = math.sqrt(excess**2 + 4 * a[i] * b[i])
        peak = 2 * a[i] / (root + excess) if excess > 0 else (root - excess) / (2 * b[i])
        sharpness = b[i] * peak + (a[i] - c[i]) * peak / (1 + peak) ** 2
        width = min(1 / math.sqrt(sharpness), 1.0)
        step = min(step, 0.35 * width)
        at_peak = math.log(peak)
        tops[i] = _log_integrand(a[i], b[i], c[i], at_peak)
        low, high = min(low, at_peak), max(high, at_peak)
        while _log_integrand(a[i], b[i], c[i], low) > tops[i] - _NEGLIGIBLE:
            low -= width
        while _log_integrand(a[i], b[i], c[i], high) > tops[i] - _NEGLIGIBLE:
            high += width
    return tops, low, high, step


@kernel
def _log_integrand(a: float, b: float, c: float, u: float) -> float:
    y = math.exp(u)
    return a * u + (c - a) * math.log1p(y) - b * y
