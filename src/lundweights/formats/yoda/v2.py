"""The text of each kind of object in YODA's version 2, which is the layout of Rivet 3."""

from functools import lru_cache

import numpy as np

from lundweights.formats.printing import ROUNDED, filled
from lundweights.formats.yoda.objects import (
    BINS,
    ENTRIES,
    SUM_W,
    SUM_WX,
    Counter,
    Histogram,
    Measurement,
)
from lundweights.formats.yoda.text import NUMBER, ObjectText, counter_body, row_layout, scaled_note

_FIVE = row_layout(5, ROUNDED)


def as_v2(item: Histogram | Counter | Measurement) -> ObjectText:
    """Return the text of an object."""
    if isinstance(item, Histogram):
        return ObjectText("Histo1D", 2, _histogram_body(item), scaled_note(item.scaled_by))
    if isinstance(item, Counter):
        return ObjectText("Counter", 2, counter_body(item))
    row = row_layout(3) % (item.value, item.error, item.error)
    return ObjectText("Scatter1D", 2, f"# xval\t xerr-\t xerr+\n{row}")


@lru_cache(maxsize=1024)
def _bin_rows(low: bytes, high: bytes, entries: bytes) -> str:
    """Return the rows of the bins, with the numbers that all weights share filled in."""
    layout = "\t".join([NUMBER] * 2 + [ROUNDED] * 4 + [NUMBER]) + "\n"
    columns = [np.frombuffer(column).tolist() for column in (low, high, entries)]
    return "".join(layout % row for row in zip(*columns, strict=True))


def _histogram_body(histogram: Histogram) -> str:
    sums, total = histogram.sums, histogram.total
    shared = (histogram.low, histogram.high, sums[BINS, ENTRIES])
    mean = total[SUM_WX] / total[SUM_W] if total[SUM_W] else 0
    layout = (
        f"# Mean: {mean:e}\n# Area: {total[SUM_W]:e}\n"
        "# ID\t ID\t sumw\t sumw2\t sumwx\t sumwx2\t numEntries\n"
        f"Total   \tTotal   \t{_FIVE}Underflow\tUnderflow\t{_FIVE}Overflow\tOverflow\t{_FIVE}"
        "# xlow\t xhigh\t sumw\t sumw2\t sumwx\t sumwx2\t numEntries\n"
    ) + _bin_rows(*(column.astype(float).tobytes() for column in shared))
    return filled(layout, np.concatenate([total, sums[-3:-1], sums[BINS, :ENTRIES]], axis=None))
