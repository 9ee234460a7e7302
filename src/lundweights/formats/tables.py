"""Tables as CSV, Markdown and aligned columns, in which text stays text."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from lundweights.support.wrapping import WIDTH

_GAP = "  "
_WIDEST_NAME = 48


def csv_text(rows: Sequence[Sequence[Any]]) -> str:
    """Return CSV in which no text can be taken for a formula by a spreadsheet."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [
            f"'{cell}" if isinstance(cell, str) and cell[:1] in tuple("=+-@") else cell
            for cell in row
        ]
        for row in rows
    )
    return text.getvalue()


def markdown_text(rows: Sequence[Sequence[str]]) -> str:
    """Return a Markdown table; the first row is its head."""
    lines = [[re.sub(r"([\\`*|\[\]<>&$]|\b_|_\b)", r"\\\1", cell) for cell in row] for row in rows]
    lines.insert(1, ["---"] * len(rows[0]))
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return rows as columns of text.

    A very long first cell, or one that would make the table wider than a report, gets its own line.
    """
    rows = without_empty_columns(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    left_over = WIDTH - sum(len(_GAP) + width for width in widths[1:])
    room = max(min(left_over, _WIDEST_NAME), len(rows[0][0]))
    widths[0] = max(len(row[0]) for row in rows if len(row[0]) <= room)
    lines = []
    for first, *others in rows:
        if len(first) > room:
            lines.append(first)
        cells = [first if len(first) <= room else "", *others]
        lines.append(_GAP.join(map(str.ljust, cells, widths)).rstrip())
    return "\n".join(lines)


def percent(share: float) -> str:
    """Return a share in whole per cent, or with two digits if it is small."""
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def without_empty_columns(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Leave out the columns that have nothing under their head."""
    columns = [column for column in zip(*rows, strict=True) if len(rows) < 2 or any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]
