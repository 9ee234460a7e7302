"""Tables as CSV, Markdown and aligned columns, in which text stays text."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any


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
    """Return rows as columns of text."""
    rows = without_empty_columns(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )


def without_empty_columns(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """Leave out the columns that have nothing under their head."""
    columns = [column for column in zip(*rows, strict=True) if len(rows) < 2 or any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]
