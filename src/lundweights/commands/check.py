"""``lundweights check``."""

import math

from lundweights import limits
from lundweights.batch import NOMINAL
from lundweights.commands import options
from lundweights.commands.options import Count, Texts
from lundweights.commands.produce import produce
from lundweights.commands.result import Result, aligned
from lundweights.files import Outputs, PathLike
from lundweights.generator.run import Run
from lundweights.text import parse_integer
from lundweights.weights.diagnostics import (
    DIAGNOSTIC_HEADS,
    MARGINAL,
    OK,
    advice_lines,
    diagnose,
    diagnostic_cells,
)


def check(
    card: PathLike,
    *,
    vary: Texts = (),
    settings: Texts = (),
    method: str = "exact",
    events: Count = 10_000,
    seed: Count = 1,
    effective_events: Count = 100_000,
    summary: PathLike | None = None,
) -> Result:
    """Check a card, run a short pilot, and forecast each weight's verdict and cost.

    Parameters
    ----------
    card, vary, settings, method
        As for `generate`.
    events, seed
        Those of the pilot.
    effective_events
        The n_eff wanted. ``events_needed`` in the result is the sample that gives it: at
        least that many for a marginal weight, and None where the pilot cannot tell.
    summary
        A JSON file to write.
    """
    count = parse_integer(events, "--events", 1, limits.EVENT_NUMBER)
    wanted = parse_integer(effective_events, "--effective-events", 1, 10**15)
    setup, variations = options.open_card(card, settings, vary)
    with Outputs(summary, inputs=setup.card.files) as outputs:
        run = Run(setup, parse_integer(seed, "--seed", 1, limits.SEED), variations, method)
        run.warn_of_doubtful_weights()
        # Without weights there is nothing to forecast, only to see that events can be made.
        count = count if run.names != [NOMINAL] else min(count, 200)
        tally, _ = produce([(run, count)], count)
        weights = diagnose(tally, run.known_bias)
        rows = []
        for name, weight in weights.items():
            usable = weight["verdict"] in (OK, MARGINAL)
            needed = math.ceil(wanted / weight["neff_fraction"]) if usable else None
            weight["events_needed"] = needed
            forecast = (
                "≥ " * (weight["verdict"] == MARGINAL) + f"{needed:.2g}" if usable else "unknown"
            )
            rows.append([name, *diagnostic_cells(weight), forecast])
        table = aligned([["weight", *DIAGNOSTIC_HEADS, f"events for n_eff = {wanted:.3g}"], *rows])
        lines = [f"{card} is valid. A pilot of {count} events forecasts:", table]
        content = {"events": count, "effective_events": wanted, "weights": weights}
        result = Result(
            "check", content | run.description(), "\n".join(lines + advice_lines(weights))
        )
        outputs.write_json(summary, result)
    return result
