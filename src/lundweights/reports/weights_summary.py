"""The summary of some weighted events: each weight's diagnostics, and their printed table."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from lundweights.errors import short_list
from lundweights.events.batch import NOMINAL
from lundweights.families.parameters import DEFAULTS, PARAMETERS
from lundweights.formats.tables import aligned
from lundweights.reports.result import Result
from lundweights.validation.shifts import HISTOGRAM_VERDICTS, NextOrder
from lundweights.verdicts.diagnostics import DIAGNOSTIC_HEADS, LEGEND, Diagnostics
from lundweights.verdicts.judging import UNRELIABLE
from lundweights.verdicts.tally import Tally
from lundweights.verdicts.wording import advice_lines, diagnose, warn_of_notes

_LHE_ROWS = 12


def as_content(weights: dict[str, Diagnostics]) -> dict[str, dict[str, Any]]:
    """Return some weights' diagnostics as a `Result` holds them."""
    return {name: dict(vars(weight)) for name, weight in weights.items()}


def printed_weights(rows: Sequence[Sequence[str]], tally: Tally, provenance: dict[str, Any]) -> str:
    """Return a head and rows that start with a weight's name, with what each is, and a legend.

    Most of a long list of LHE weights is left out.
    """
    others = provenance.get("other_weights") or {}
    baseline = DEFAULTS | provenance["baseline"] if "baseline" in provenance else {}
    hidden = set([name for name, kind in others.items() if kind == "LHE"][_LHE_ROWS:])
    subjects = dict(zip(tally.names, tally.subjects, strict=True))
    shown = [[rows[0][0], "method", *rows[0][1:], "values (baseline)"]]
    for name, *cells in rows[1:]:
        subject = subjects[name]
        point = provenance.get("variations", {}).get(subject.variation, {})
        values = {key: point[key] for key in PARAMETERS if key in point}
        moved = [
            f"{k} = {v:g} ({baseline[k]:g})" for k, v in values.items() if v != baseline.get(k, v)
        ]
        if name not in hidden:
            shown.append([name, subject.method or others.get(name, ""), *cells, ", ".join(moved)])
    lines = [aligned(shown)]
    if hidden:
        lines.append(f"and {len(hidden)} more LHE weights, which --summary lists")
    return "\n".join([*lines, LEGEND] if len(rows) > 2 else lines)


def weights_result(tally: Tally, provenance: dict[str, Any], planned_neff: float = 0.0) -> Result:
    """Return the summary of some weighted events. `planned_neff` is as for `diagnose`."""
    known_bias, others = provenance.get("known_bias"), provenance.get("other_weights")
    weights = diagnose(tally, known_bias, others, planned_neff)
    warn_of_notes(weights)
    rows = [[name, *weight.cells()] for name, weight in weights.items()]
    table = printed_weights([["weight", *DIAGNOSTIC_HEADS], *rows], tally, provenance)
    text = "\n".join([f"{tally.events} events", table, *advice_lines(weights)])
    content = {
        "events": tally.events,
        "weights": as_content(weights),
        "vetoed_events": tally.vetoed,
    }
    return Result("summary", content | provenance, text)


def with_histogram_verdicts(result: Result, found: dict[str, dict[str, NextOrder]]) -> Result:
    """Add each histogram's curvature to a summary, for its linear and quadratic weights."""
    rows, lines = [["histograms that are", *HISTOGRAM_VERDICTS]], []
    for weight, histograms in found.items():
        result["weights"][weight]["histograms"] = {n: asdict(c) for n, c in histograms.items()}
        named = {
            v: [n for n, c in histograms.items() if c.verdict == v] for v in HISTOGRAM_VERDICTS
        }
        rows.append([weight, *(str(len(names)) for names in named.values())])
        if named[UNRELIABLE]:
            lines.append(f"{weight}: the next order is large in {short_list(named[UNRELIABLE])}.")
    return Result("summary", result, "\n".join([repr(result), "", aligned(rows), *lines]))


def with_jet_verdicts(result: Result, tally: Tally, provenance: dict[str, Any]) -> Result:
    """Add the tally of some jets' own weights to the summary of their events."""
    weights = diagnose(tally, provenance.get("known_bias"))
    del weights[NOMINAL]
    rows = [[name, f"{each.neff_fraction:.3g}", each.verdict] for name, each in weights.items()]
    lines = [
        f"\n{tally.events} jets, each with a weight of its own in NAME_jet",
        aligned([["weight", "n_eff/N", "verdict"], *rows]),
        *advice_lines(weights),
        "They are for one jet's properties. Sample.shift judges what their reach leaves out.\n",
    ]
    return result.with_line("\n".join(lines), jets=tally.events, jet_weights=as_content(weights))
