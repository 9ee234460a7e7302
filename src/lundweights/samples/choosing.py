"""The method "auto": taking for each variation the most precise method that can be trusted."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from lundweights.cards.variations import EXACT, LINEAR, QUADRATIC, Variation
from lundweights.families.coordinates import room
from lundweights.families.parameters import Point, changes
from lundweights.samples.stored import StoredSample
from lundweights.verdicts.judging import MARGINAL, OK, VERDICTS, verdict_of, would_be_ok
from lundweights.verdicts.measuring import Measured, measure
from lundweights.verdicts.tally import Tally
from lundweights.weights.methods import name_columns

# A series is approximate, so its variance must be smaller by this factor for it to be taken.
_COST_OF_SERIES = 1.05


def methods_to_try(variation: Variation, baseline: Point) -> list[str]:
    """Return our methods that can give a variation. No series starts from a probability of 0."""
    has_series = all(room(key, baseline[key]) > 0 for key in changes(variation.values, baseline))
    return [EXACT, LINEAR, QUADRATIC] if has_series else [EXACT]


def best_method(found: Mapping[str, tuple[str, float]]) -> str:
    """Return the method with the best verdict, and of those the one with the smallest variance."""

    def rank(method: str) -> tuple[int, float]:
        verdict, variance = found[method]
        return VERDICTS.index(verdict), variance * (1 if method == EXACT else _COST_OF_SERIES)

    return min(found, key=rank)


def chosen(
    variations: Sequence[Variation],
    baseline: Point,
    tally_of: Callable[[list[Variation]], Tally],
    events: int,
) -> list[Variation]:
    """Return some variations, each with its own method or else the best one for so many events.

    `tally_of` weighs some or all of those events, for variations that each have a method.
    """
    trials = {
        (index, method): replace(variation, name=f"trial{index}{method}", method=method)
        for index, variation in enumerate(variations)
        if variation.method is None
        for method in methods_to_try(variation, baseline)
    }
    measured = measure(tally_of(list(trials.values()))) if trials else {}
    merits: dict[int, dict[str, tuple[str, float]]] = {}
    for (index, method), trial in trials.items():
        weight = measured[trial.name]
        variance = 1 / weight.whole.efficiency - 1 if weight.whole.efficiency else math.inf
        merits.setdefault(index, {})[method] = _forecast(weight, events), variance
    return [
        replace(variation, method=variation.method or best_method(merits[index]))
        for index, variation in enumerate(variations)
    ]


def chosen_for_stored(
    sample: StoredSample, variations: Sequence[Variation], events: int = 0
) -> list[Variation]:
    """Do what `chosen` does, by weighing a stored sample: for its own events, or for so many."""

    def tally_of(trials: list[Variation]) -> Tally:
        return sample.stream(name_columns(trials, [EXACT]), with_others=False).finish(advise=False)

    return chosen(variations, sample.baseline, tally_of, max(events, sample.events))


def _forecast(weight: Measured, events: int) -> str:
    """Return the verdict that a weight is likely to get on so many events."""
    verdict = verdict_of(weight.scaled(max(events / weight.whole.events, 1)))
    return MARGINAL if verdict == OK and not would_be_ok(weight, events) else verdict
