"""The weight of epsilon in the Peterson function, from which c and b quarks may draw z.

With x = (1 - z)^2 / z, the function is f(z) = x / (x + epsilon)^2.
"""

from collections.abc import Sequence

import numpy as np

from lundweights.events.batch import Breaks
from lundweights.parameters import Point
from lundweights.support.arrays import Floats
from lundweights.weights.combinations import Combinations
from lundweights.weights.lund import Model, heavy_quarks


def log_density(z: Floats, epsilon: Floats) -> Floats:
    """Return log(f / N), where N is the integral of f from 0 to 1, with shape (z, epsilon)."""
    root = np.sqrt(epsilon * (4 - epsilon))
    angle = np.arctan(epsilon / root) + np.arctan((2 - epsilon) / root)
    norm = ((epsilon**2 - 6 * epsilon + 4) * angle / root + 1) / (4 - epsilon) + np.log(epsilon) / 2
    x = ((1 - z) ** 2 / z)[:, None]
    return np.log(x / norm) - 2 * np.log(x + epsilon)


class PetersonSums:
    """Linear combinations, the rows of `matrix`, of an event's log p at some complete points.

    The events were generated at `model`.
    """

    def __init__(self, model: Model, points: Sequence[Point], matrix: Combinations) -> None:
        self._matrix = matrix
        # By quark: the baseline's epsilon, and then that of each point.
        self._epsilons = {
            quark: np.array([point[f"epsilon{quark}"] for point in (model.parameters, *points)])
            for quark in "CB"
            if quark in model.peterson
        }

    def __call__(self, breaks: Breaks) -> Floats:
        """Return an array of shape (events, rows)."""
        sums, quarks = np.zeros((len(breaks), len(self._matrix))), heavy_quarks(breaks.id_old)
        for quark, epsilons in self._epsilons.items():
            draws = np.flatnonzero(quarks == quark)
            logs = log_density(breaks.z[draws], epsilons)
            events = np.searchsorted(breaks.offsets, draws, side="right") - 1
            np.add.at(sums, events, (self._matrix @ (logs[:, 1:] - logs[:, :1]).T).T)
        return sums
