"""``lundweights check``."""

import math

from lundweights import limits
from lundweights.batch import NOMINAL
from lundweights.commands import options
from lundweights.commands.options import Count, Texts
from lundweights.commands.produce import produce
from lundweights.commands.result import Result, weights_table
from lundweights.files import Outputs, PathLike
from lundweights.generator.lhe_input import lhe_path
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
        Those of the pilot, which ends with the LHE file if that is shorter.
    effective_events
        The n_eff wanted. ``events_needed`` in the result is the sample that gives it: at
        least that many for a marginal weight, and None where the pilot cannot tell.
    summary
        A JSON file to write.
    """
    wanted = parse_integer(effective_events, "--effective-events", 1, 10**15)
    setup, variations = options.open_card(card, settings, vary)
    whole = str(events).strip().lower() == "all" and lhe_path(setup) is not None
    count = parse_integer(
        limits.EVENT_NUMBER if whole else events, "--events", 1, limits.EVENT_NUMBER
    )
    with Outputs(summary, inputs=setup.card.files) as outputs:
        its_seed = parse_integer(seed, "--seed", 1, limits.SEED)
        run = Run(setup, its_seed, variations, method)
        run.warn_of_doubtful_weights()
        # Without weights there is nothing to forecast, only to see that events can be made.
        count = count if run.names != [NOMINAL] else min(count, 200)
        tally, _ = produce([(run, count)], count, or_fewer=True)
        count = tally.events
        weights = diagnose(tally, run.known_bias, run.others)
        rows = []
        for name, weight in weights.items():
            usable = weight["verdict"] in (OK, MARGINAL)
            needed = math.ceil(wanted / weight["neff_fraction"]) if usable else None
            weight["events_needed"] = needed
            forecast = (
                "≥ " * (weight["verdict"] == MARGINAL) + f"{needed:.2g}" if usable else "unknown"
            )
            rows.append([name, *diagnostic_cells(weight), forecast])
        head = ["weight", *DIAGNOSTIC_HEADS, f"events for n_eff = {wanted:.3g}"]
        table = weights_table([head, *rows], run.others)
        lines = [f"{card} is valid. A pilot of {count} events forecasts:", table]
        content = {"events": count, "effective_events": wanted, "weights": weights}
        result = Result(
            "check", content | run.description(), "\n".join(lines + advice_lines(weights))
        )
        outputs.write_json(summary, result)
    return result
