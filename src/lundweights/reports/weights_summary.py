"""The summary of some weighted events: each weight's diagnostics, and the report on them."""

from dataclasses import asdict
from typing import Any

from lundweights.errors import short_list
from lundweights.events.batch import NOMINAL
from lundweights.formats.tables import aligned
from lundweights.reports.printed_weights import (
    figures_table,
    printed_advice,
    printed_weights,
    verdict_table,
)
from lundweights.reports.result import Result
from lundweights.support.wrapping import hanging, paragraphs, wrapped
from lundweights.validation.shifts import HISTOGRAM_VERDICTS, NextOrder
from lundweights.verdicts.diagnostics import Diagnostics
from lundweights.verdicts.judging import UNRELIABLE
from lundweights.verdicts.tally import Tally
from lundweights.verdicts.wording import diagnose, warn_of_notes


def as_content(weights: dict[str, Diagnostics]) -> dict[str, dict[str, Any]]:
    """Return some weights' diagnostics as a `Result` holds them."""
    return {name: dict(vars(weight)) for name, weight in weights.items()}


def weights_result(
    tally: Tally, provenance: dict[str, Any], planned_neff: float = 0.0, verbose: bool = False
) -> Result:
    """Return the summary of some weighted events. `planned_neff` is as for `diagnose`."""
    known_bias, others = provenance.get("known_bias"), provenance.get("other_weights")
    weights = diagnose(tally, known_bias, others, planned_neff)
    warn_of_notes(weights)
    report = printed_weights(weights, tally, provenance, verbose)
    content = {
        "events": tally.events,
        "weights": as_content(weights),
        "vetoed_events": tally.vetoed,
    }
    return Result("summary", content | provenance, paragraphs(f"{tally.events} events", report))


def with_histogram_verdicts(result: Result, found: dict[str, dict[str, NextOrder]]) -> Result:
    """Add each histogram's curvature to a summary, for its linear and quadratic weights."""
    rows, advice = [["weight", *HISTOGRAM_VERDICTS]], []
    for weight, histograms in found.items():
        result["weights"][weight]["histograms"] = {n: asdict(c) for n, c in histograms.items()}
        named = {
            v: [n for n, c in histograms.items() if c.verdict == v] for v in HISTOGRAM_VERDICTS
        }
        rows.append([weight, *(str(len(names)) for names in named.values())])
        if named[UNRELIABLE]:
            advice.append(
                f"{weight}: Do not use this weight for {short_list(named[UNRELIABLE])}. "
                "The next order, which it leaves out, is large there."
            )
    head = "Linear and quadratic weights are also judged in each histogram. Histograms by verdict:"
    return result.with_paragraph("\n".join([head, aligned(rows), *map(hanging, advice)]))


def with_jet_verdicts(
    result: Result, tally: Tally, provenance: dict[str, Any], verbose: bool
) -> Result:
    """Add the tally of some jets' own weights to the summary of their events."""
    weights = diagnose(tally, provenance.get("known_bias"))
    del weights[NOMINAL]
    head = (
        f"{tally.events} jets each have a weight of their own, in the branch NAME_jet. Use it only "
        "for properties of that one jet. It leaves out the string breaks beyond --jet-reach, and "
        "Sample.shift tells you whether that matters for your observable."
    )
    text = paragraphs(
        wrapped(head),
        verdict_table(weights, counted="jets"),
        figures_table(weights) if verbose else "",
        printed_advice(weights, verbose),
    )
    return result.with_paragraph(text, jets=tally.events, jet_weights=as_content(weights))
