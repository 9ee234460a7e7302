"""The weight of epsilon in the Peterson function, from which c and b quarks may draw z.

With x = (1 - z)^2 / z, the function is f(z) = x / (x + epsilon)^2.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, ClassVar

import numpy as np

from lundweights.events.draws import Draws
from lundweights.families.combinations import Combinations
from lundweights.families.interface import Family, Sums
from lundweights.families.lookup import END_CODES, NODES, Collector, Entry, LookupPart, WantedSums
from lundweights.families.model import Model
from lundweights.families.parameters import Listed, Parameter, Point
from lundweights.families.z.draws import ZDraws
from lundweights.families.z.lund import QUARK_OF_CLASS, break_class, heavy_quarks, z_settings
from lundweights.support.arrays import Floats

# The cells in log x of the plugin's table.
_LOW, _HIGH, _WIDTH = -50, 30, 0.5


def log_density(z: Floats, epsilon: Floats) -> Floats:
    """Return log(f / N), where N is the integral of f from 0 to 1, with shape (z, epsilon)."""
    root = np.sqrt(epsilon * (4 - epsilon))
    angle = np.arctan(epsilon / root) + np.arctan((2 - epsilon) / root)
    norm = ((epsilon**2 - 6 * epsilon + 4) * angle / root + 1) / (4 - epsilon) + np.log(epsilon) / 2
    x = ((1 - z) ** 2 / z)[:, None]
    return np.log(x / norm) - 2 * np.log(x + epsilon)


def _epsilon(quark: str, default: float, low: float, high: float) -> Parameter:
    setting, switch = f"StringZ:epsilon{quark}", f"StringZ:usePeterson{quark}"
    symbol = rf"\epsilon_{quark.lower()}"
    return Parameter(setting, default, low, high, symbol, 0, switch=switch, listed=Listed.IF_USED)


class PetersonFamily(Family):
    """It shares its draws and its fixed settings with Lund's function."""

    name, draws = "Peterson", (ZDraws,)
    parameters: ClassVar = {
        "epsilonC": _epsilon("C", 0.05, 0.01, 0.25),
        "epsilonB": _epsilon("B", 0.005, 0.001, 0.025),
    }

    def log_sums(self, model: Model, points: Sequence[Point], matrix: Combinations) -> Sums:
        # By quark: the baseline's epsilon, and then that of each point.
        epsilons = {
            quark: np.array([point[f"epsilon{quark}"] for point in (model.parameters, *points)])
            for quark in "CB"
            if quark in z_settings(model)["peterson"]
        }

        def sums(draws: Draws) -> Floats:
            found, own = np.zeros((len(draws), len(matrix))), draws[ZDraws]
            for tries, quark in product(filter(None, (own, own.discarded)), epsilons):
                places = np.flatnonzero(heavy_quarks(tries.id_old) == quark)
                logs = log_density(tries.z[places], epsilons[quark])
                events = np.searchsorted(tries.offsets, places, side="right") - 1
                np.add.at(found, events, (matrix @ (logs[:, 1:] - logs[:, :1]).T).T)
            return found

        return sums

    def disabling_setting(self, model: Model, key: str) -> str | None:
        is_on = key[-1] in z_settings(model)["peterson"]
        return None if is_on else f"{self.parameters[key].switch} = off"

    def lookup_parts(
        self, model: Model, settings: Mapping[str, Any], wanted: WantedSums
    ) -> dict[str, LookupPart]:
        """A draw's key is as for Lund's function. It has the one feature 1, and the x above."""
        sums, collector = self.lookup_sums(model, wanted), Collector(wanted.count)
        starts = np.arange(_LOW, _HIGH, _WIDTH)
        x = np.exp(starts[:, None] + (NODES + 1) / 2 * _WIDTH).ravel()
        z, mT2 = 2 / (2 + x + np.sqrt(x * (4 + x))), np.ones(len(x), np.float32)
        nothing, entries = np.zeros((1, wanted.count)), {}
        for quark, code in (("C", 4), ("B", 5)):
            if quark in z_settings(model)["peterson"]:
                codes = np.full(len(z), code, np.int32)
                values = sums(Draws.of(len(z), ZDraws(np.arange(len(z) + 1), codes, codes, mT2, z)))
                by_cell = values.reshape(len(starts), len(NODES), wanted.count)
                rows = np.linalg.solve(np.vander(NODES, increasing=True), by_cell)
                first_row = collector.add(np.concatenate([nothing, *rows]))
                entries[quark] = Entry(first_row, _LOW, _WIDTH, len(starts))
        no_effect = Entry(collector.add(nothing))
        for old, new in product(END_CODES, END_CODES):
            quark = QUARK_OF_CLASS[break_class(old, new)]
            collector.entries[10**4 * old + new] = entries.get(quark, no_effect)
        return {"shape": collector.part()}
