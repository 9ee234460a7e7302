"""A rough model of the underlying event, which shows how far from linear a variation is.

At each impact parameter the interactions are independent, and each adds some particles: fewer if it
is reconnected. It leaves out the showers, and that the beams' energy runs out.
"""

from collections.abc import Sequence
from math import erf

import numpy as np

from lundweights.events.draws import Draws
from lundweights.families.model import Model
from lundweights.families.series_model import QUANTILES, Path, Probe, ProbeGroup, SeriesModel
from lundweights.families.underlying import curves
from lundweights.families.underlying.draws import SOFT_COLLISION, Interactions
from lundweights.support.arrays import Floats, Ints32

# In units of the particles of one interaction that is left apart: those of one that is
# reconnected, and those that a hard process and a minimum-bias event have anyway.
_RECONNECTED, _OF_HARD_PROCESS, _OF_MINIMUM_BIAS = 0.35, 2.0, 0.7
# A mean is as precise as a count with about so many entries an event.
_ENTRIES_OF_MEAN = 4.0
# So many nodes of the curves are taken together.
_STRIDE = 8


class InteractionModel(SeriesModel):
    """The multiplicity and its distribution, and the interactions' number and spectrum."""

    def __init__(self) -> None:
        self._is_minimum_bias = False

    def add(self, draws: Draws | None, census: Ints32 | None) -> None:
        if draws is not None and Interactions in draws:
            self._is_minimum_bias |= SOFT_COLLISION in draws[Interactions].mpi_kind

    def predict(self, model: Model, paths: Sequence[Path]) -> list[ProbeGroup]:
        points = [model.parameters, *(point for path in paths for point in path.points)]
        rates = curves.rates(model, points)
        _, shares, log_enhancement = curves.impacts_at(model, points, rates)
        # From here on, the axes are the impact parameter and the point.
        number = np.exp(log_enhancement[_STRIDE // 2 :: _STRIDE]) * rates.harder[0] + 1e-300
        shares = shares[:-1].reshape(-1, _STRIDE).sum(axis=1)[:, None] * np.ones(len(points))
        harder = rates.harder / rates.harder[0]
        apart = _left_apart(model, number, harder, curves.reconnection_chances(model, points))
        anyway = _OF_MINIMUM_BIAS if self._is_minimum_bias else _OF_HARD_PROCESS
        if self._is_minimum_bias:
            # Only collisions with at least one interaction count.
            shares *= -np.expm1(-number) / number
            number = number / -np.expm1(-number)
        shares /= shares.sum(axis=0)
        each = apart + _RECONNECTED * (1 - apart)
        particles = anyway + number * each
        mean_number, mean_particles = ((shares * x).sum(axis=0) for x in (number, particles))
        edges = [np.argmin(np.abs(harder[:, 0] - share)) for share in 1 - QUANTILES]
        spectrum = -np.diff(harder[edges], axis=0, prepend=1, append=0) * mean_number
        multiplicities = _distribution(shares, particles, anyway / 2 + 1.5 * number * each**2)
        means = [
            Probe("the multiplicity", mean_particles[None] / mean_particles[0]),
            Probe("the pT of the interactions", spectrum / mean_number[0]),
        ]
        return [
            ProbeGroup([Probe("the distribution of the multiplicity", multiplicities)], 1.0),
            ProbeGroup(means, _ENTRIES_OF_MEAN),
        ]


def _left_apart(model: Model, number: Floats, harder: Floats, taken: Floats) -> Floats:
    """Return the share of some numbers of interactions that no harder system takes up."""
    fixed = curves.mpi_settings(model)
    if not fixed["reconnect"] or fixed["reconnection_mode"] != 0:
        return np.ones_like(number)
    middle = slice(_STRIDE // 2, None, _STRIDE)
    in_cells = -np.diff(harder[::_STRIDE], axis=0) * (1 - taken[middle])
    return (in_cells * np.exp(-number[:, None] * harder[middle] * taken[middle])).sum(axis=1)


def _distribution(shares: Floats, means: Floats, variances: Floats) -> Floats:
    """Return a mixture of Gaussians at each point, in the bins of `QUANTILES` at the first."""

    def below(edges: Floats, points: slice) -> Floats:
        pulls = (edges[:, None, None] - means[:, points]) / np.sqrt(2 * variances[:, points])
        return (shares[:, points] * (1 + np.vectorize(erf)(pulls)) / 2).sum(axis=1)

    grid = np.linspace(0, 2 * means[:, 0].max() + 3, 200)
    edges = np.interp(QUANTILES, below(grid, slice(1))[:, 0], grid)
    return np.diff(below(edges, slice(None)), axis=0, prepend=0, append=1)
