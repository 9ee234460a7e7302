"""What commands return: the content of their summary file, which prints as a report."""

from collections.abc import Sequence
from typing import Any

from lundweights import __version__
from lundweights.weights.diagnostics import OK, diagnose
from lundweights.weights.tally import Tally

FORMAT_VERSION = 1


class Result(dict[str, Any]):
    """A dictionary that is written as JSON, and printed as text."""

    def __init__(self, kind: str, content: dict[str, Any], text: str) -> None:
        super().__init__({"format": kind, "format_version": FORMAT_VERSION, **content})
        self.setdefault("versions", {"lundweights": __version__})
        self._text = text

    def __repr__(self) -> str:
        return self._text


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return rows as columns of text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )


def diagnostic_cells(weight: dict[str, Any]) -> list[str]:
    """Return one weight's diagnostics under `DIAGNOSTIC_HEADS`."""
    return [
        f"{weight['one_minus_mu']:+.4f} ± {weight['one_minus_mu_error']:.4f}",
        f"{weight['neff_fraction']:.3g}",
        f"{weight['largest_share']:.2g}",
        "n/a" if weight["pareto_k"] is None else f"{weight['pareto_k']:.2f}",
        weight["verdict"],
    ]


DIAGNOSTIC_HEADS = ["1 − μ", "n_eff/N", "largest share", "Pareto k", "verdict"]


def advice_lines(weights: dict[str, dict[str, Any]]) -> list[str]:
    """Return what to do about the weights that are not in order, each advice once."""
    names: dict[str, list[str]] = {}
    for name, weight in weights.items():
        if weight["verdict"] != OK:
            names.setdefault(weight["advice"], []).append(name)
    return [f"{', '.join(listed)}: {advice}" for advice, listed in names.items()]


def weights_result(tally: Tally, provenance: dict[str, Any]) -> Result:
    """Return the summary of some weighted events."""
    weights = diagnose(tally)
    rows = [[name, *diagnostic_cells(weight)] for name, weight in weights.items()]
    table = aligned([["weight", *DIAGNOSTIC_HEADS], *rows])
    text = "\n".join([f"{tally.events} events", table, *advice_lines(weights)])
    return Result("summary", {"events": tally.events, "weights": weights, **provenance}, text)
