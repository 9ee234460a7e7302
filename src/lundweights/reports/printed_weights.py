"""The printed report on some weights: a table of their verdicts, and what to do about them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from lundweights.events.batch import NOMINAL
from lundweights.families.parameters import DEFAULTS, PARAMETERS
from lundweights.formats.tables import aligned, percent, without_empty_columns
from lundweights.support.wrapping import hanging, paragraphs, wrapped
from lundweights.verdicts.diagnostics import FIGURE_HEADS, LEGEND, Diagnostics
from lundweights.verdicts.judging import OK, VERDICTS
from lundweights.verdicts.tally import Tally
from lundweights.verdicts.wording import advice_lines

Weights = dict[str, Diagnostics]
# Without --verbose, a report has at most so many LHE weights, and so many paragraphs of advice.
_MOST_LHE_ROWS, _MOST_ADVICE = 12, 8
# A longer table is followed by a count of its verdicts.
_ROWS_AT_A_GLANCE = 10
_ABOUT_THE_TABLE = (
    "Effective events are the size of an unweighted sample with the same statistical precision.\n"
    "The verdict ok means that changes in multiplicities, yields and spectra have a bias under 20%."
)


def printed_weights(
    weights: Weights,
    tally: Tally,
    provenance: dict[str, Any],
    verbose: bool,
    more_columns: Mapping[str, Mapping[str, str]] | None = None,
) -> str:
    """Return the report on a sample's weights.

    `more_columns` has further columns of the table by their heads, with a cell for each weight.
    """
    kinds = {NOMINAL: "nominal"} | (provenance.get("other_weights") or {})
    from_lhe = [name for name in weights if kinds.get(name) == "LHE"]
    hidden = set() if verbose else set(from_lhe[_MOST_LHE_ROWS:])
    shown = {name: weight for name, weight in weights.items() if name not in hidden}
    table = [verdict_table(shown, kinds, more_columns)]
    if hidden:
        table.append(f"and {len(hidden)} more LHE weights, which --verbose and --summary list")
    if len(weights) > _ROWS_AT_A_GLANCE:
        table.append(_verdict_counts(weights))
    parts = ["\n".join(table)]
    if len(weights) > 1:
        parts.append(_ABOUT_THE_TABLE)
    if verbose:
        parts += [figures_table(weights), _varied_values(weights, tally, provenance)]
    parts.append(printed_advice(weights, verbose))
    return paragraphs(*parts)


def verdict_table(
    weights: Weights,
    kinds: Mapping[str, str] | None = None,
    more_columns: Mapping[str, Mapping[str, str]] | None = None,
    counted: str = "events",
) -> str:
    """Return a row for each weight, with its effective events (or jets) and its verdict.

    `kinds` says what the weights are that no method of ours has made.
    """
    kinds, more_columns = kinds or {}, more_columns or {}
    rows = [["weight", "method", f"effective {counted}", "verdict", *more_columns]]
    digits = max((len(f"{weight.neff:.0f}") for weight in weights.values()), default=0)
    for name, weight in weights.items():
        method = weight.method or kinds.get(name, "")
        effective = f"{weight.neff:{digits}.0f} ({percent(weight.neff_fraction)})"
        more_cells = [column[name] for column in more_columns.values()]
        rows.append([name, method, effective, weight.verdict, *more_cells])
    return aligned(rows)


def figures_table(weights: Weights) -> str:
    """Return the figures on which the verdicts rest, and a line that explains each column."""
    rows = [[name, *weight.figures()] for name, weight in weights.items()]
    shown = without_empty_columns([["weight", *FIGURE_HEADS], *rows])
    return paragraphs(aligned(shown), "\n".join(f"{head}: {LEGEND[head]}" for head in shown[0][1:]))


def printed_advice(weights: Weights, verbose: bool) -> str:
    """Return what to do about the weights that are not ok, starting with the worst."""
    worst_first = sorted(weights.items(), key=lambda item: -_rank(item[1].verdict))
    lines = advice_lines(dict(worst_first))
    if not verbose and len(lines) > _MOST_ADVICE:
        lines[_MOST_ADVICE:] = ["--verbose and --summary give the advice for the other weights."]
    return "\n".join(["What to do:", *map(hanging, lines)]) if lines else ""


def _rank(verdict: str) -> int:
    """A generator's bookkeeping weight has none of the verdicts, and is as harmless as `ok`."""
    return VERDICTS.index(verdict if verdict in VERDICTS else OK)


def _verdict_counts(weights: Weights) -> str:
    counts = Counter(weight.verdict for weight in weights.values())
    told = [f"{counts[verdict]} {verdict}" for verdict in sorted(counts, key=_rank)]
    return wrapped(f"Verdicts of all {len(weights)} weights: {', '.join(told)}.")


def _varied_values(names: Iterable[str], tally: Tally, provenance: dict[str, Any]) -> str:
    """Return a line for each variation, with the values in which it differs from the sample."""
    nominal = DEFAULTS | provenance["baseline"] if "baseline" in provenance else {}
    subjects = dict(zip(tally.names, tally.subjects, strict=True))
    lines = []
    for variation in dict.fromkeys(subjects[name].variation for name in names):
        point = provenance.get("variations", {}).get(variation, {})
        moved = [
            f"{key} = {point[key]:g} ({nominal[key]:g})"
            for key in PARAMETERS
            if key in point and point[key] != nominal.get(key, point[key])
        ]
        if moved:
            lines.append(hanging(f"{variation}: {', '.join(moved)}"))
    head = "The varied parameters, with their nominal values in brackets:"
    return "\n".join([head, *lines]) if lines else ""
