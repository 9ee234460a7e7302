"""``lundweights check``."""

import math
from dataclasses import replace
from typing import Any

from lundweights.cards.variation_lists import Lists, list_paths, list_text
from lundweights.cards.variations import EXACT, METHODS, PYTHIA
from lundweights.events.batch import NOMINAL
from lundweights.formats.tables import aligned, percent
from lundweights.generator.run import Run
from lundweights.generator.setup.lhe_input import lhe_path
from lundweights.reports.printed_weights import printed_weights
from lundweights.reports.result import Result
from lundweights.samples import options
from lundweights.samples.generated import tally_pilot
from lundweights.samples.options import Count, Texts
from lundweights.samples.piloting import chosen_for_card
from lundweights.support import limits
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.files.text import parse_integer
from lundweights.support.wrapping import paragraphs, wrapped
from lundweights.verdicts.diagnostics import Diagnostics
from lundweights.verdicts.judging import MARGINAL, OK, TOO_FEW, TRUSTED
from lundweights.verdicts.wording import diagnose, warn_of_notes
from lundweights.weights.methods import is_auto, our_other_methods

# By variation, and then by method.
Forecast = dict[str, dict[str, Diagnostics]]


def check(
    card: PathLike,
    *,
    vary: Texts = (),
    settings: Texts = (),
    method: Texts = "exact",
    events: Count = 10_000,
    seed: Count = 1,
    effective_events: Count = 100_000,
    summary: PathLike | None = None,
    variations: Lists = (),
    verbose: bool = False,
) -> Result:
    """Check a card, and forecast from a short test run how good each weight will be.

    Use this before a large run. It forecasts each weight's verdict and the events that you need,
    compares the methods, and recommends one for each variation.

    Parameters
    ----------
    card, vary, variations, settings, method
        The same as for `generate`. The exact, linear and quadratic methods are always compared.
        Pythia's method is included only if you ask for it, because it changes the events.
    events, seed
        The size and the seed of the test run. It stops earlier if an LHE file ends.
    effective_events
        How many effective events you need: the size of an unweighted sample with the precision that
        you want. Linear and quadratic weights are judged for a sample of that size, since smaller
        statistical errors show more of what they miss.
    summary
        A JSON file to which the result is written.
    verbose
        Also print the numbers on which the verdicts rest. The summary always has them.

    Returns
    -------
    Result
        ``weights`` has the numbers and the verdict of each weight in the test run. Each has
        ``events_needed``, the events to generate for `effective_events`. That is a lower bound for
        a marginal weight, and None if the test run cannot tell. ``forecast`` has the same by
        variation and method. ``recommended`` is the list with which the report ends: save it to a
        file, and give that as `variations`.

    Examples
    --------
    >>> pilot = check("lep.cmnd", vary="aLow aLund=0.6", events=2000)
    >>> pilot["forecast"]["aLow"]["exact"]["verdict"]
    'ok'
    """
    wanted = parse_integer(effective_events, "--effective-events", 1, 10**15)
    setup, varied = options.open_card(card, settings, vary, variations)
    whole = str(events).strip().lower() == "all" and lhe_path(setup) is not None
    count = parse_integer(
        limits.EVENT_NUMBER if whole else events, "--events", 1, limits.EVENT_NUMBER
    )
    with Outputs(summary, inputs=[*setup.card.files, *list_paths(variations)]) as outputs:
        its_seed = parse_integer(seed, "--seed", 1, limits.SEED)
        method = ",".join(options.listed(method))
        if is_auto(method):
            varied = chosen_for_card(setup, varied, wanted, its_seed)
        run = Run(setup, its_seed, varied, method, helpers=our_other_methods)
        run.warn_of_doubtful_weights()
        # Without weights there is nothing to forecast, only to see that events can be made.
        count = count if run.names != [NOMINAL] else min(count, 200)
        tally = tally_pilot(run, count, tally_helpers=True)
        every = diagnose(tally, run.known_bias, run.others, wanted)
        forecast: Forecast = {variation.name: {} for variation in varied}
        for column in sorted(run.columns, key=lambda column: METHODS.index(column.method)):
            forecast[column.variation.name][column.method] = every[column.name]
        weights = {name: weight for name, weight in every.items() if name not in run.helpers}
        warn_of_notes(weights)
        recommended = _recommended(run, forecast, tally.events) if forecast else None
        needed = {name: _needed_cell(weight, wanted) for name, weight in weights.items()}
        head = (
            f"A test run of {tally.events} events gives this forecast. The last column says how "
            f"many events you must generate to have {wanted:,} effective events."
        )
        text = paragraphs(
            f"{card} is valid.\n{wrapped(head)}",
            printed_weights(weights, tally, run.description(), verbose, {"events needed": needed}),
            _side_by_side(forecast) if forecast else "",
            (recommended or "").rstrip(),
        )
        content = {
            "events": tally.events,
            "effective_events": wanted,
            "weights": _content(weights, wanted),
            "forecast": {name: _content(each, wanted) for name, each in forecast.items()},
            "recommended": recommended,
        }
        result = Result("check", content | run.description(), text)
        outputs.write_json(summary, result)
    return result


def _events_needed(weight: Diagnostics, wanted: int) -> int | None:
    is_usable = weight.verdict in (*TRUSTED, MARGINAL)
    return math.ceil(wanted / weight.neff_fraction) if is_usable else None


def _content(weights: dict[str, Diagnostics], wanted: int) -> dict[str, dict[str, Any]]:
    return {
        name: vars(weight) | {"events_needed": _events_needed(weight, wanted)}
        for name, weight in weights.items()
    }


def _needed_cell(weight: Diagnostics, wanted: int) -> str:
    needed = _events_needed(weight, wanted)
    if needed is None:
        return "unknown"
    bound = "at least " if weight.verdict == MARGINAL else ""
    two_digits = float(f"{needed:.2g}")
    return f"{bound}{two_digits:,.0f}"


def _side_by_side(forecast: Forecast) -> str:
    rows = [["variation", *METHODS]]
    for name, weights in forecast.items():
        cells = {m: f"{percent(w.neff_fraction)}, {w.verdict}" for m, w in weights.items()}
        rows.append([name, *(cells.get(method, "") for method in METHODS)])
    return f"The share of effective events, and the verdict, with each method:\n{aligned(rows)}"


def _recommended(run: Run, forecast: Forecast, events: int) -> str:
    """Return the list of the variations that can be had, each with its best method."""
    kept, left_out, remarks = [], [], {}
    for variation in run.variations:
        weights = forecast[variation.name]
        method = _best_method(weights)
        if method is None:
            left_out.append(replace(variation, method=None))
            remarks[variation.name] = f"left out: exact weights are '{weights[EXACT].verdict}'"
            continue
        kept.append(replace(variation, method=method))
        if weights[method].verdict != OK:
            remarks[variation.name] = f"{weights[method].verdict} in this test run"
    about = (
        f"Recommended by a test run of {events} events. Save these lines to a file, for "
        "--variations."
    )
    return list_text(about, run.baseline, kept, remarks, left_out)


def _best_method(weights: dict[str, Diagnostics]) -> str | None:
    """Return `exact` if it is ok, or else that of our methods with the best verdict and n_eff."""
    if weights[EXACT].verdict == OK:
        return EXACT
    # A larger sample may mend too few events, but hardly a marginal weight.
    for verdict in (OK, TOO_FEW, MARGINAL):
        neffs = {m: w.neff for m, w in weights.items() if w.verdict == verdict and m != PYTHIA}
        if neffs:
            return max(neffs, key=neffs.__getitem__)
    return None
