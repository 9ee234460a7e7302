"""What commands return: the content of their summary file, which prints as a report."""

from collections.abc import Sequence
from typing import Any

from lundweights.version import __version__
from lundweights.weights.diagnostics import (
    DIAGNOSTIC_HEADS,
    advice_lines,
    diagnose,
    diagnostic_cells,
)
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


def weights_result(tally: Tally, provenance: dict[str, Any]) -> Result:
    """Return the summary of some weighted events."""
    weights = diagnose(tally, provenance.get("known_bias"))
    rows = [[name, *diagnostic_cells(weight)] for name, weight in weights.items()]
    table = aligned([["weight", *DIAGNOSTIC_HEADS], *rows])
    text = "\n".join([f"{tally.events} events", table, *advice_lines(weights)])
    return Result("summary", {"events": tally.events, "weights": weights, **provenance}, text)
