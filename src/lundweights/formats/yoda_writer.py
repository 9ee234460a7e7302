"""Writing YODA text in the V2 layout, which YODA 1 and 2 both read."""

from typing import IO

import numpy as np

from lundweights.formats.yoda import (
    EVENT_COUNT,
    FORMAT_VERSION,
    Counter,
    Histogram,
    Measurement,
    Yoda,
)

# More digits than YODA's seven, so that merging in stages loses nothing that shows in those.
_NUMBER = "%.11e"


def _row(columns: int) -> str:
    return "\t".join([_NUMBER] * columns) + "\n"


def _histogram_body(histogram: Histogram) -> str:
    total = histogram.total
    head = f"# Mean: {total[2] / total[0] if total[0] else 0:e}\n# Area: {total[0]:e}\n"
    layout = (
        "# ID\t ID\t sumw\t sumw2\t sumwx\t sumwx2\t numEntries\n"
        f"Total   \tTotal   \t{_row(5)}Underflow\tUnderflow\t{_row(5)}Overflow\tOverflow\t{_row(5)}"
        "# xlow\t xhigh\t sumw\t sumw2\t sumwx\t sumwx2\t numEntries\n"
    ) + _row(7) * len(histogram.low)
    bins = np.column_stack([histogram.low, histogram.high, histogram.sums[:-3]])
    numbers = np.concatenate([total, histogram.sums[-3:-1].ravel(), bins.ravel()])
    return head + layout % tuple(numbers.tolist())


def write_yoda(file: IO[str], yoda: Yoda) -> None:
    """Write histograms, counters and single numbers."""
    for key, item in yoda.objects.items():
        path = yoda.path(*key)
        notes = ""
        if isinstance(item, Histogram):
            kind, body = "Histo1D", _histogram_body(item)
            notes = "" if item.scaled_by is None else f"ScaledBy: {item.scaled_by:.17e}\n"
        elif isinstance(item, Counter):
            kind, body = "Counter", "# sumW\t sumW2\t numEntries\n" + _row(3) % tuple(item.sums)
            notes = f"LundweightsFormat: {FORMAT_VERSION}\n" * (key[1] == EVENT_COUNT)
        else:
            assert isinstance(item, Measurement)
            kind = "Scatter1D"
            body = "# xval\t xerr-\t xerr+\n" + _row(3) % (item.value, item.error, item.error)
        tag = f"YODA_{kind.upper()}_V2"
        file.write(
            f"BEGIN {tag} {path}\nPath: {path}\n{notes}Title: \nType: {kind}\n---\n"
            f"{body}END {tag}\n\n"
        )
