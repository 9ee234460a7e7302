"""The probability of an event's interactions, from curves in pT2 and in the impact parameter.

Pythia makes interactions by a veto algorithm: it draws a trial pT from an overestimate of their
rate, and accepts it with a chance a. If a point multiplies the rate by r, then

    an accepted trial has the factor r,    and a rejected one (1 - r a) / (1 - a).

Parton densities and kinematics cancel in r. With primes for the point, what remains is

    r = (E' / E) (K' / K) [alpha_s'(pT2 + pT0'^2) / alpha_s(pT2 + pT0^2)]^n
        [(pT2 + pT0^2) / (pT2 + pT0'^2)]^2.

n is 2 but for rare subprocesses, and impact.py has E. A collision also has the chance exp(-E S) of
no interaction above its scale, where S is their mean number there. For a hard process Pythia draws
b again until that holds, so the chance is divided by its mean. For minimum bias it is divided by E,
as the first interaction is that which makes b follow the overlap.

Last, a harder system takes up a softer one's colours with the chance R^2 / (R^2 + pT2), where
R = rangeCR pT0.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from lundweights.families.lookup import Entry
from lundweights.families.model import Model
from lundweights.families.parameters import Point
from lundweights.families.underlying.coupling import alpha_s
from lundweights.families.underlying.draws import (
    ACCEPTED,
    HARD_COLLISION,
    RECONNECTED,
    SOFT_COLLISION,
    TURNED_DOWN,
    Interactions,
)
from lundweights.families.underlying.impact import Impacts, impacts
from lundweights.support.arrays import Floats, Integers
from lundweights.support.kernels import kernel

NAME = "underlying-event"
# The curves in pT2 are straight between nodes that are even in log(pT2 / GeV^2).
_LOW, _WIDTH, _CELLS = -5.0, 1 / 12, 336
PT2 = np.exp(_LOW + _WIDTH * np.arange(_CELLS + 1))
# Pythia lowers pT0 until a non-diffractive collision has more interactions than this on average.
FEWEST_INTERACTIONS = 1.1
_TINY = 1e-300
# A variation may ask for a chance above 1. From this chance on, it gets a little less than it asks.
_KNEE = 0.95


class MpiSettings(TypedDict):
    """The fixed settings of the interactions, under Pythia's names.

    Attributes
    ----------
    eCM
        The energy that Pythia initialised them with.
    refused
        Why this run has no such weights, if it has none.
    """

    eCM: float
    ecmRef: float
    pTmin: float
    bProfile: int
    alphaSorder: int
    alphaSnfmax: int
    reconnect: bool
    reconnection_mode: int
    refused: str | None


def mpi_settings(model: Model) -> MpiSettings:
    """Return a model's fixed settings of the interactions."""
    return model.fixed[NAME]


def screening(model: Model, points: Sequence[Point]) -> Floats:
    """Return pT0^2 at some points."""
    energy = mpi_settings(model)["eCM"] / mpi_settings(model)["ecmRef"]
    return np.array([(point["pT0Ref"] * energy ** point["ecmPow"]) ** 2 for point in points])


class Rates(NamedTuple):
    """Curves in `PT2` with a column for each of some points, of which the first is the baseline.

    Attributes
    ----------
    rate, coupling
        r for n = 2 and without E, and the ratio of the couplings.
    harder
        S. Its first row is the mean number of interactions in a non-diffractive collision.
    """

    rate: Floats
    coupling: Floats
    harder: Floats


def rates(model: Model, points: Sequence[Point]) -> Rates:
    """Return how some points change the rate of interactions. The first is the `model`'s."""
    fixed, pT02 = mpi_settings(model), screening(model, points)
    at_z, factor = (np.array([p[key] for p in points]) for key in ("alphaSMPI", "Kfactor"))
    scale2 = PT2[:, None] + pT02
    alpha = alpha_s(scale2, at_z, fixed["alphaSorder"], fixed["alphaSnfmax"])
    rate = factor * (alpha / scale2) ** 2
    rate /= rate[:, :1]
    # Pythia has integrated the baseline's rate, in bins that are even in 1 / (pT2 + pT0^2 / 4).
    integrated = model.measured[NAME]
    low, high = 1 / (np.array([fixed["pTmin"], fixed["eCM"] / 2]) ** 2 + pT02[0] / 4)
    edges = np.linspace(-low, -high, len(integrated))
    harder = np.interp(-1 / (PT2 + pT02[0] / 4), edges, integrated)
    in_cells = -np.diff(harder)[:, None] * (rate[1:] + rate[:-1]) / 2
    summed = np.cumsum(np.vstack([0 * factor, in_cells[::-1]]), axis=0)[::-1]
    return Rates(rate, alpha / alpha[:, :1], summed)


def reconnection_chances(model: Model, points: Sequence[Point]) -> Floats:
    """Return the chance that a harder system takes up one, of shape (`PT2`, points)."""
    reach2 = np.array([point["rangeCR"] for point in points]) ** 2 * screening(model, points)
    return reach2 / (reach2 + PT2[:, None])


def impacts_at(model: Model, points: Sequence[Point], found: Rates) -> Impacts:
    """Return the enhancements at some points, given their rates."""
    means = np.maximum(found.harder[0], FEWEST_INTERACTIONS)
    return impacts(mpi_settings(model)["bProfile"], points, means)


class Curves:
    """All that log p needs at some points, for events generated at `model`.

    Attributes
    ----------
    rows, entries
        The curves one below the other, with a column for each distinct point, and where each is.
    columns
        The column of each point. That of the model is the first.
    """

    def __init__(self, model: Model, points: Sequence[Point], keys: Sequence[str]) -> None:
        values = [tuple(point[key] for key in keys) for point in (model.parameters, *points)]
        columns = {each: column for column, each in enumerate(dict.fromkeys(values))}
        distinct = [dict(zip(keys, each, strict=True)) for each in columns]
        self.columns = np.array([columns[each] for each in values[1:]])
        found = rates(model, distinct)
        log_b2, shares, log_enhancement = impacts_at(model, distinct, found)
        enhancement = np.exp(log_enhancement)
        norm = np.array([shares @ np.exp(-enhancement * harder) for harder in found.harder])
        taken = reconnection_chances(model, distinct)
        by_pT2 = *found, np.log(norm), np.log(np.maximum(taken, _TINY)), np.log1p(-taken)
        self.rows = np.vstack([*by_pT2, log_enhancement])
        self.entries = [Entry(len(PT2) * i, _LOW, _WIDTH, _CELLS) for i in range(len(by_pT2))]
        low, width = float(log_b2[0]), float(log_b2[1] - log_b2[0])
        self.entries.append(Entry(len(PT2) * len(by_pT2), low, width, len(log_b2) - 1))

    def __call__(self, draws: Interactions, averaged: bool = False) -> Floats:
        """Return log p(point) - log p(model), of shape (events, points).

        If `averaged`, a trial or a reconnection has the root mean square of its outcomes' factors.
        """
        first_row, low, width, _ = self.entries[-1]
        by_pT2 = self.rows[:first_row].reshape(-1, len(PT2), self.rows.shape[1])
        offsets, kinds, pT2, values = draws.arrays()
        by_impact = self.rows[first_row:]
        logs = _log_p(offsets, kinds, pT2, values, by_pT2, by_impact, low, width, averaged)
        return logs[:, self.columns] - logs[:, :1]


@kernel
def _place(x: float, low: float, width: float, cells: int) -> tuple[int, float]:
    """Return the cell of a curve that holds x, and how far into it that is."""
    place = (math.log(x) - low) / width if x > 0 else 0.0
    place = min(max(place, 0.0), cells - 1e-9)
    return int(place), place - int(place)


@kernel
def _at(curve: Floats, place: tuple[int, float], column: int) -> float:
    before = curve[place[0], column]
    return before + place[1] * (curve[place[0] + 1, column] - before)


@kernel
def _refusal(chance: float) -> float:
    """Return 1 - chance. Beyond the `_KNEE` that falls smoothly towards 0, and stays positive."""
    if chance < _KNEE:
        return 1 - chance
    return (1 - _KNEE) * math.exp((_KNEE - chance) / (1 - _KNEE))


@kernel
def _log_p(
    offsets: Integers,
    kinds: NDArray[np.int8],
    pT2: NDArray[np.float32],
    values: NDArray[np.float32],
    by_pT2: Floats,
    log_enhancement: Floats,
    low: float,
    width: float,
    averaged: bool,
) -> Floats:
    rate, coupling, harder = by_pT2[0], by_pT2[1], by_pT2[2]
    log_norm, log_taken, log_refused = by_pT2[3], by_pT2[4], by_pT2[5]
    columns = rate.shape[1]
    logs = np.zeros((len(offsets) - 1, columns))
    for event in range(len(logs)):
        # `enhanced` is E' / E at the present impact parameter.
        product, enhanced, own = np.ones(columns), np.ones(columns), logs[event]
        for i in range(offsets[event], offsets[event + 1]):
            kind, value = int(kinds[i]), np.float64(values[i])
            at, chance = _place(np.float64(pT2[i]), _LOW, _WIDTH, _CELLS), value / (1 + value)
            if averaged and TURNED_DOWN <= kind < RECONNECTED and value > 0:
                for k in range(columns):
                    product[k] *= math.sqrt(1 + value * (enhanced[k] * _at(rate, at, k) - 1) ** 2)
            elif kind == TURNED_DOWN:
                for k in range(columns):
                    product[k] *= _refusal(enhanced[k] * _at(rate, at, k) * chance) * (1 + value)
            elif kind in (HARD_COLLISION, SOFT_COLLISION):
                b = _place(value, low, width, len(log_enhancement) - 1)
                for k in range(columns):
                    log_e = _at(log_enhancement, b, k)
                    own[k] -= math.exp(log_e) * _at(harder, at, k)
                    own[k] -= _at(log_norm, at, k) if kind == HARD_COLLISION else log_e
                    enhanced[k] = math.exp(log_e - _at(log_enhancement, b, 0))
            elif averaged and kind >= RECONNECTED:
                # The harder systems come next, and last is the hard process.
                offers = 1
                while i + offers < offsets[event + 1] and kinds[i + offers] >= RECONNECTED:
                    offers += 1
                for k in range(columns):
                    taken = math.exp(2 * _at(log_taken, at, k) - _at(log_taken, at, 0))
                    refused = math.exp(2 * _at(log_refused, at, k) - _at(log_refused, at, 0))
                    squares = 1.0
                    for _ in range(offers):
                        squares = min(taken + refused * squares, 1 / _TINY)
                    own[k] += math.log(squares) / 2
            elif kind >= RECONNECTED:
                for k in range(columns):
                    own[k] += value * _at(log_refused, at, k)
                    own[k] += _at(log_taken, at, k) if kind == RECONNECTED else 0.0
            elif kind >= ACCEPTED:
                for k in range(columns):
                    r = (
                        enhanced[k]
                        * _at(rate, at, k)
                        * _at(coupling, at, k) ** (kind - ACCEPTED - 2)
                    )
                    product[k] *= r if r * chance < _KNEE else (1 - _refusal(r * chance)) / chance
        own += np.log(np.maximum(product, _TINY))
    return logs
