"""Finding, for each weight that is doubted, the other methods that would be `ok`."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from lundweights.cards.variations import EXACT, LINEAR, QUADRATIC
from lundweights.verdicts.judging import MARGINAL, UNRELIABLE, can_hide, verdict_of, would_be_ok
from lundweights.verdicts.measuring import measure_one
from lundweights.verdicts.tallying import Tallier
from lundweights.weights.methods import Column


def note_alternatives(tallier: Tallier, try_out: Callable[[Sequence[Column]], Tallier]) -> None:
    """Add the alternatives to a closed tally.

    `try_out` weighs and tallies the first events again, for other columns.
    """
    tally = tallier.tally
    doubted = [
        column
        for column in tallier.columns
        if verdict_of(measure_one(tally, tallier.index[column.name])) in (MARGINAL, UNRELIABLE)
    ]
    variations = {column.variation.name: column.variation for column in doubted}
    tallied = {(column.variation.name, column.method) for column in tallier.columns}
    trials = [
        Column(f"{name} {method}", variation, method)
        for name, variation in variations.items()
        for method in (EXACT, LINEAR, QUADRATIC)
        if (name, method) not in tallied
    ]
    misses = {name: miss for name, miss in tallier.misses(trials).items() if can_hide(miss)}
    hopeful = [trial for trial in trials if trial.method == EXACT or trial.name in misses]
    if not hopeful:
        return
    pilot, passed = try_out(hopeful), defaultdict(list)
    pilot.close(misses)
    for trial in hopeful:
        if would_be_ok(measure_one(pilot.tally, pilot.index[trial.name]), tally.events):
            passed[trial.variation.name].append(trial.method)
    for column in doubted:
        tallier.describe(column.name, alternatives=tuple(passed[column.variation.name]))
