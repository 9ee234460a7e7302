"""Choosing baselines and shares so that their pool reaches every target.

A pool q gives a target p the efficiency n_eff/N = 1 / integral of p^2 / q. The pilot has
events at every target, so that integral is estimated where p lives, not from q's far tail.
"""

import gc
from collections.abc import Sequence
from itertools import combinations, count

import numpy as np

from lundweights.cards.card import Card
from lundweights.errors import InputError
from lundweights.families.parameters import Point, setting_lines, varied_keys
from lundweights.generator.run import Run
from lundweights.generator.setup.lhe_input import lhe_events
from lundweights.generator.setup.refusals import check_families
from lundweights.generator.setup.settings import Setup
from lundweights.support import limits
from lundweights.support.arrays import Floats
from lundweights.support.console import progress
from lundweights.support.seeds import SeedBook
from lundweights.weights.exact import LogRatios, Pool, log_mixture

# The cost is the 8-norm of the targets' N/n_eff: close to the worst of them, but smooth.
_NORM = 8
_SETUPS = count(1)


def setup_at(card: Card, point: Point) -> Setup:
    """Return a Pythia that has read the card, and is then set to a point."""
    # An earlier run holds tens of MB in a reference cycle, and callers make many in a row.
    # Collecting takes as long as starting Pythia, so a few of them may wait.
    if next(_SETUPS) % 4 == 0:
        gc.collect()
    return Setup(card.extended(setting_lines(point), "baseline"))


def split_events(events: int, shares: Sequence[float]) -> list[int]:
    """Return whole numbers in proportion to the shares that add up to `events`."""
    bounds = np.rint(np.cumsum([0, *shares]) / np.sum(shares) * events).astype(int)
    return list(np.diff(bounds).tolist())


def _distinct(points: Sequence[Point]) -> list[dict[str, float]]:
    return list({tuple(point.items()): dict(point) for point in points}.values())


def propose_pool(
    card: Card, targets: Sequence[Point], most: int, pilot_events: int, seeds: SeedBook
) -> tuple[Pool, list[float]]:
    """Return a pool of at most `most` baselines, and its forecast n_eff/N for each target."""
    wanted = _distinct(targets)
    if len(wanted) > limits.POOL_TARGETS:
        raise InputError(
            f"{len(wanted)} parameter points are past the limit of {limits.POOL_TARGETS} for a "
            "test run. Give only the outermost variations: the pool then covers those between "
            "them too."
        )
    halfway = [
        {key: a[key] if a[key] == b[key] else round((a[key] + b[key]) / 2, 5) for key in a}
        for a, b in combinations(wanted, 2)
    ]
    candidates = _distinct(wanted + halfway)
    parts, generator, counts = [], [], []
    # The pilot only forecasts, so its runs may all read the same LHE events.
    setup = Setup(card)
    available, keys = lhe_events(setup), varied_keys(wanted, wanted[0])
    check_families(setup, keys, card.where)
    part = available[:pilot_events] if available else None
    with progress("Test run", pilot_events * len(wanted)) as advance:
        for index, point in enumerate(wanted):
            seed = seeds.seed(f"pilot {index}")
            run = Run(setup_at(card, point), seed, record=keys or True, lhe_range=part)
            log_ratios = LogRatios(run.model, candidates)
            counts.append(0)
            for batch in run.batches(None if part else pilot_events):
                assert batch.draws is not None
                parts.append(log_ratios(batch.draws))
                generator.append(batch.weights[:, 0])
                counts[-1] += len(batch)
                advance(len(batch))
    logs, weights = np.concatenate(parts), np.concatenate(generator)
    pilot = log_mixture(logs[:, : len(wanted)], [events / len(logs) for events in counts])
    # Each candidate's density over that of the pilot, with a row per candidate.
    density = np.exp(np.maximum(logs - pilot[:, None], -100)).T.copy()
    chosen, shares = _search(density, len(wanted), most)
    moments = _second_moments(density[: len(wanted)] ** 2, shares @ density[chosen])
    pool = Pool([candidates[index] for index in chosen], shares.tolist())
    # The generator's own weights, the negative ones above all, cost every target alike.
    nominal = float(weights.mean() ** 2 / (weights**2).mean())
    return pool, [nominal * min(1 / float(moments[wanted.index(dict(t))]), 1.0) for t in targets]


def _second_moments(squares: Floats, mixture: Floats) -> Floats:
    return squares @ (1 / mixture) / len(mixture)


def _best_shares(squares: Floats, density: Floats, steps: int) -> tuple[float, Floats]:
    """Return the lowest cost for these baselines, and the shares that give it."""
    shares = np.full(len(density), 1 / len(density))
    best = np.inf, shares
    for _ in range(steps):
        mixture = shares @ density
        moments = _second_moments(squares, mixture)
        relative = moments / moments.max()
        cost = float(moments.max() * np.linalg.norm(relative, _NORM))
        best = (cost, shares) if cost < best[0] else best
        # At the optimum, more of any baseline would lower the cost equally fast.
        gain = density @ (relative ** (_NORM - 1) @ squares / mixture**2)
        shares = shares * (gain / (shares @ gain)) ** (1 / (_NORM + 1))
        shares /= shares.sum()
    return best


def _search(density: Floats, targets: int, most: int) -> tuple[list[int], Floats]:
    """Add the best baseline while that helps, and swap single ones while that helps."""
    squares = density[:targets] ** 2
    chosen: list[int] = []
    lowest = np.inf

    def improve(kept: list[int]) -> bool:
        nonlocal chosen, lowest
        trials = [[*kept, index] for index in range(len(density)) if index not in kept]
        costs = [_best_shares(squares, density[trial], 12)[0] for trial in trials]
        if not trials or min(costs) > 0.995 * lowest:
            return False
        chosen, lowest = trials[int(np.argmin(costs))], min(costs)
        return True

    while len(chosen) < most and improve(chosen):
        while any(improve([i for i in chosen if i != dropped]) for dropped in chosen):
            pass
    chosen.sort()
    return chosen, _best_shares(squares, density[chosen], 200)[1]
