"""From a tally's sums to the figures that describe each weight. Nothing is judged here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lundweights.weights.curvature import curvatures
from lundweights.weights.tally import Tally, tail_length
from lundweights.weights.unseen import unseen_shares


@dataclass(frozen=True)
class Measured:
    """What is known of one weight.

    Attributes
    ----------
    mu, mu_error
        Its sum over that of the generator's weight: equation 13 of the paper.
    neff
        The effective number of events, (sum w)^2 / sum w^2.
    efficiency
        n_eff over that of the generator's weight, both without the generator's signs.
    largest_share, negative_share
        The largest weight over the sum, and the share of the events with a negative one.
    pareto_k
        The shape of its tail. A series has none.
    order
        1 for a linear weight, 2 for a quadratic one, and else 0.
    curvature
        The share of a shift that a series misses.
    unseen
        By what is counted, the share of the primary hadrons in uses that the weight misses.
    kind
        That of a weight which is not ours, such as "LHE".
    known_bias
        Why it is biased, however good it looks.
    """

    events: int
    mean: float
    mean_error: float
    mu: float
    mu_error: float
    neff: float
    efficiency: float
    largest_share: float
    negative_share: float | None
    pareto_k: float | None
    order: int
    curvature: float | None
    unseen: dict[str, float]
    kind: str | None = None
    known_bias: str | None = None


def measure(
    tally: Tally,
    known_bias: Mapping[str, str] | None = None,
    others: Mapping[str, str] | None = None,
) -> dict[str, Measured]:
    """Return the figures of each weight of a tally.

    Parameters
    ----------
    known_bias
        By name, why some weights are biased.
    others
        By name, the kind of those that are not ours.
    """
    events, found = tally.events, {}
    generator, generator_squares = tally.sums[:2, -1].tolist()
    efficiency = tally.efficiency().tolist()
    for index, name in enumerate(tally.names):
        total, squares, cross, _, negative = tally.sums[:, index].tolist()
        mean, order = total / events, int(tally.orders[index])
        # A ratio of sums, so that it holds for weighted generators too.
        mu = total / generator if generator else 1.0
        spread = max(squares - 2 * mu * cross + mu**2 * generator_squares, 0.0)
        largest = np.sort(tally.tail[index])[-tail_length(events) :]
        found[name] = Measured(
            events=events,
            mean=mean,
            mean_error=math.sqrt(max(squares / events - mean**2, 0.0) / max(events - 1, 1)),
            mu=mu,
            mu_error=math.sqrt(spread) / abs(generator) if generator else 0.0,
            neff=total**2 / squares if squares else 0.0,
            efficiency=efficiency[index],
            largest_share=float(tally.largest[index]) / abs(total) if total else 1.0,
            negative_share=None if math.isnan(negative) else negative / events,
            pareto_k=None if order else pareto_shape(largest),
            order=order,
            curvature=(curvatures(tally.term_sums[index]) or (0.0, 0.0))[order - 1]
            if order
            else None,
            unseen=unseen_shares(tally.unseen[index]),
            kind=(others or {}).get(name),
            known_bias=(known_bias or {}).get(name),
        )
    return found


def pareto_shape(largest: NDArray[np.float64]) -> float | None:
    """Fit a generalised Pareto shape k to what the largest values exceed their smallest by.

    Above k = 0.5 the weights have no variance, and above 1 no mean. The estimator is the
    posterior mean of Zhang and Stephens (2009). It is None for a tail of too few values.
    """
    values = np.sort(largest[np.isfinite(largest)])
    excess = values[1:] - values[:1]
    excess = excess[excess > 1e-12 * values.max(initial=0)]
    count = len(excess)
    if len(np.unique(excess)) < 10:
        return None
    points = 30 + math.isqrt(count)
    grid = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    theta = 1 / excess[-1] + grid / (3 * excess[count // 4])
    k = np.log1p(-np.outer(theta, excess)).mean(axis=1)
    log_likelihood = count * (np.log(-theta / k) - k - 1)
    posterior = np.exp(log_likelihood - log_likelihood.max())
    shape = float(np.log1p(-excess * (theta @ posterior / posterior.sum())).mean())
    return shape if math.isfinite(shape) else None
