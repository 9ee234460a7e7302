"""Writing YODA text in the V2 layout, which YODA 1 and 2 both read."""

from functools import lru_cache
from typing import IO

import numpy as np

from lundweights.formats.blocks_text import block_lines
from lundweights.formats.yoda import (
    BINS,
    ENTRIES,
    EVENT_COUNT,
    FORMAT_VERSION,
    RENAMED,
    SUM_W,
    SUM_WX,
    Counter,
    Histogram,
    Measurement,
    Unread,
    Yoda,
)

# More digits than YODA's seven, so that merging in stages loses nothing that shows in those.
_NUMBER = "%.11e"
_THREE, _FIVE = ("\t".join([_NUMBER] * columns) + "\n" for columns in (3, 5))
_FORMER = {present: former for former, present in RENAMED.items()}


@lru_cache(maxsize=1024)
def _bin_rows(low: bytes, high: bytes, entries: bytes) -> str:
    """Return the rows of the bins, with the numbers that all weights share filled in."""
    layout = "\t".join([_NUMBER] * 2 + [f"%{_NUMBER}"] * 4 + [_NUMBER]) + "\n"
    columns = [np.frombuffer(column).tolist() for column in (low, high, entries)]
    return "".join(layout % row for row in zip(*columns, strict=True))


def _histogram_body(histogram: Histogram) -> str:
    sums, total = histogram.sums, histogram.total.tolist()
    shared = (histogram.low, histogram.high, sums[BINS, ENTRIES])
    mean = total[SUM_WX] / total[SUM_W] if total[SUM_W] else 0
    layout = (
        f"# Mean: {mean:e}\n# Area: {total[SUM_W]:e}\n"
        "# ID\t ID\t sumw\t sumw2\t sumwx\t sumwx2\t numEntries\n"
        f"Total   \tTotal   \t{_FIVE}Underflow\tUnderflow\t{_FIVE}Overflow\tOverflow\t{_FIVE}"
        "# xlow\t xhigh\t sumw\t sumw2\t sumwx\t sumwx2\t numEntries\n"
    ) + _bin_rows(*(column.astype(float).tobytes() for column in shared))
    return layout % (*total, *sums[-3:-1].ravel().tolist(), *sums[BINS, :ENTRIES].ravel().tolist())


def _spellings(yoda: Yoda, raw: bool, name: str, weight: str) -> list[str]:
    """Return an object's paths: `rivet-merge` finds raw sums only under its own Rivet's name."""
    path, analysis = yoda.path(raw, name, weight), name.partition("/")[0]
    if not raw or analysis not in _FORMER:
        return [path]
    other = _FORMER[analysis] if path.startswith(f"/RAW/{analysis}/") else analysis
    return [path, f"/RAW/{other}/{path.split('/', 3)[3]}"]


def write_yoda(file: IO[str], yoda: Yoda) -> None:
    """Write histograms, counters and single numbers, and then the blocks."""
    for key, item in yoda.objects.items():
        notes = ""
        if isinstance(item, Unread):
            file.write(item.text + "\n")
            continue
        if isinstance(item, Histogram):
            kind, body = "Histo1D", _histogram_body(item)
            if item.scaled_by is not None:
                notes = f"ScaledBy: {item.scaled_by:.17e}\n"
        elif isinstance(item, Counter):
            kind, body = "Counter", "# sumW\t sumW2\t numEntries\n" + _THREE % tuple(item.sums)
            if key[1] == EVENT_COUNT:
                notes = f"LundweightsFormat: {FORMAT_VERSION}\n"
        else:
            assert isinstance(item, Measurement)
            kind = "Scatter1D"
            body = "# xval\t xerr-\t xerr+\n" + _THREE % (item.value, item.error, item.error)
        tag = f"YODA_{kind.upper()}_V2"
        for path in _spellings(yoda, *key):
            file.write(
                f"BEGIN {tag} {path}\nPath: {path}\n{notes}Title: \nType: {kind}\n---\n"
                f"{body}END {tag}\n\n"
            )
    if yoda.blocks is not None:
        file.writelines(block_lines(yoda.blocks))
