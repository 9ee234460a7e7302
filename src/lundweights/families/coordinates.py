"""Straight paths between parameter points, and derivatives along them.

A series is a polynomial in each parameter's coordinate. That is log(value + offset) for a
parameter with a `log_offset`, and otherwise the value itself. A step has the change u of each.
"""

import math
from typing import NamedTuple

import numpy as np

from lundweights.errors import InputError
from lundweights.families.parameters import PARAMETERS, Point, changes
from lundweights.support.arrays import Floats

HIGHEST_ORDER = 3
# Seven points give the first two derivatives to about 1e-9, and the third to 1e-6.
_NODES = np.arange(-3.0, 4.0)
_ORDERS = np.arange(1, HIGHEST_ORDER + 1)
_STENCIL = np.linalg.inv(np.vander(_NODES, increasing=True))[_ORDERS] * np.cumprod(_ORDERS)[:, None]
_SPACING = 0.01


def step_between(start: Point, end: Point) -> dict[str, float]:
    """Return the step u in the coordinate of each parameter that differs."""
    step = {}
    for key, value in changes(end, start).items():
        offset = PARAMETERS[key].log_offset
        if offset is None:
            step[key] = value - start[key]
        else:
            step[key] = math.log((value + offset) / (start[key] + offset))
    return step


def velocity(key: str, value: float) -> float:
    """Return d value / d coordinate of a parameter."""
    offset = PARAMETERS[key].log_offset
    return 1.0 if offset is None else value + offset


def unit(key: str, value: float) -> float:
    """Return a step that changes a density by order 1, as `Parameter.unit` describes it."""
    return PARAMETERS[key].unit or value / velocity(key, value)


def room(key: str, value: float) -> float:
    """Return the `unit`, or the step to where a rejection has the probability 0 if that is less."""
    edge = PARAMETERS[key].no_rejections_at
    to_edge = math.inf if edge is None else abs(edge - value) / velocity(key, value)
    return min(unit(key, value), to_edge)


def along(start: Point, step: Point, t: float) -> dict[str, float]:
    """Return the point that lies the share `t` of a step from the start."""
    point = dict(start)
    for key, u in step.items():
        offset = PARAMETERS[key].log_offset
        if offset is None:
            point[key] += t * u
        else:
            point[key] += (start[key] + offset) * math.expm1(t * u)
    return point


class Stencil(NamedTuple):
    """Row m - 1 of `matrix`, times a function's values at `points`, is its m-th derivative in t."""

    points: list[dict[str, float]]
    matrix: Floats


def spacing(start: Point, step: Point) -> float:
    """Return a share of a step that is small enough for finite differences at its start."""
    lengths = []
    for key, u in step.items():
        if room(key, start[key]) == 0:
            raise InputError(
                f"Linear and quadratic weights cannot start from {PARAMETERS[key].setting} = "
                f"{start[key]:g}, where a probability is 0. Generate the nominal sample with a "
                "value inside the parameter's range."
            )
        lengths.append(abs(u) / room(key, start[key]))
    return _SPACING / max(lengths, default=1.0)


def stencil(start: Point, step: Point) -> Stencil:
    """Return the points that give derivatives along a step, at its start."""
    if not step:
        return Stencil([dict(start)] * len(_NODES), np.zeros_like(_STENCIL))
    h = spacing(start, step)
    points = [along(start, step, node * h) for node in _NODES]
    return Stencil(points, _STENCIL / h ** _ORDERS[:, None])
