"""The text of each kind of object in YODA's version 3, as Rivet 4 writes it.

Raw objects keep their sums. Finished ones become estimates, which are values with errors.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lundweights.formats.printing import ROUNDED, filled
from lundweights.formats.yoda.objects import (
    BINS,
    ENTRIES,
    SUM_W,
    SUM_W2,
    SUM_WX,
    SUM_WX2,
    Beams,
    Counter,
    Histogram,
    Measurement,
    gaps_after,
)
from lundweights.formats.yoda.text import NUMBER, ObjectText, counter_body, row_layout, scaled_note
from lundweights.support.arrays import Floats, Integers

_ESTIMATE_HEAD = 'ErrorLabels: ["stats"]\n# value\terrDn(1)\terrUp(1)\n'
_RAW_ESTIMATE_HEAD = 'ErrorLabels: [""]\n# value\ttotalDn\ttotalUp\n'
_NO_ERRORS = "\t---\t---"
_NO_VALUE, _NO_ENTRIES = f"nan{_NO_ERRORS}\n", f"{NUMBER % 0}{_NO_ERRORS}\n"
_THREE, _FIVE = row_layout(3, ROUNDED), row_layout(5, ROUNDED)


class _Axis(NamedTuple):
    """The bins of a histogram, as Rivet 4 describes them.

    Attributes
    ----------
    points
        The type of a discrete axis: "i" for whole numbers, or "s" for text. Otherwise "".
    lines
        The edges or the points, and the bins that are masked because they are gaps.
    order
        Where each bin stands among the visible bins followed by the gaps. None without gaps.
    width
        The width of each bin.
    """

    points: str
    lines: str
    order: Integers | None
    width: Floats


@lru_cache(maxsize=1024)
def _axis(low_bytes: bytes, high_bytes: bytes, discrete: bool) -> _Axis:
    """The edges come as bytes, so that all weights share one result."""
    low, high = np.frombuffer(low_bytes), np.frombuffer(high_bytes)
    if discrete:
        centres = (low + high) / 2
        is_whole = bool((centres == centres.round()).all())
        labels = [f"{x:.0f}" if is_whole else f'"{x:g}"' for x in centres]
        lines = f"Edges(A1): [{', '.join(labels)}]\n"
        return _Axis("i" if is_whole else "s", lines, None, high - low)
    before_gaps = gaps_after(low, high)
    starts = np.concatenate([low, high[before_gaps]])
    order = np.argsort(starts, kind="stable")
    edges = np.append(starts[order], high[-1])
    lines = f"Edges(A1): [{', '.join(NUMBER % edge for edge in edges)}]\n"
    if not len(before_gaps):
        return _Axis("", lines, None, np.diff(edges))
    # Rivet counts the underflow as bin 0.
    lines += f"MaskedBins: {(np.flatnonzero(order >= len(low)) + 1).tolist()}\n"
    return _Axis("", lines, order, np.diff(edges))


def as_v3(item: Histogram | Counter | Measurement | Beams, raw: bool) -> ObjectText:
    """Return the text of an object."""
    if isinstance(item, Histogram):
        edges = (np.asarray(each, float).tobytes() for each in (item.low, item.high))
        axis = _axis(*edges, item.discrete)
        bins = item.sums[BINS]
        if axis.order is not None:
            bins = np.concatenate([bins, item.by_gap()])[axis.order]
        return _sums(item, axis, bins) if raw else _estimates(item, axis, bins)
    if isinstance(item, Beams):
        labels = ", ".join(f'"BEAM{n}({code})"' for n, code in enumerate(item.codes, 1))
        rows = "".join(row_layout(1) % pz for pz in item.pz)
        return ObjectText("BinnedEstimate<s>", 3, f"Edges(A1): [{labels}]\n# value\nnan\n{rows}")
    if isinstance(item, Counter):
        if raw:
            return ObjectText("Counter", 3, counter_body(item))
        count = Measurement(item.sums[SUM_W], math.sqrt(item.sums[SUM_W2]))
        return as_v3(count, raw)._replace(notes=scaled_note(1.0))
    head = _RAW_ESTIMATE_HEAD if raw else _ESTIMATE_HEAD
    return ObjectText("Estimate0D", 3, head + row_layout(3) % (item.value, -item.error, item.error))


def _sums(histogram: Histogram, axis: _Axis, bins: Floats) -> ObjectText:
    outer = histogram.sums[-3:]
    if axis.points:
        # One leading row takes all that is at none of the points.
        kind = f"BinnedHisto<{axis.points}>"
        rows = np.concatenate([outer.sum(axis=0, keepdims=True), bins])
    else:
        underflow, overflow = outer[:1], outer[1:2]
        kind, rows = "Histo1D", np.concatenate([underflow, bins, overflow])
    if axis.points == "s":
        # Text has no moments, so Rivet takes the number of the row for x.
        x = np.arange(len(rows))
        rows[:, SUM_WX], rows[:, SUM_WX2] = rows[:, SUM_W] * x, rows[:, SUM_W] * x**2
    # The gaps count for neither the mean nor the integral.
    total = (rows if axis.points else histogram.sums[:-1]).sum(axis=0).tolist()
    body = f"{axis.lines}# sumW\tsumW2\tsumW(A1)\tsumW2(A1)\tnumEntries\n"
    if total[SUM_W]:
        body = f"# Mean: {total[SUM_WX] / total[SUM_W]:e}\n# Integral: {total[SUM_W]:e}\n{body}"
    return ObjectText(kind, 3, body + filled(_FIVE * len(rows), rows))


def _estimates(histogram: Histogram, axis: _Axis, bins: Floats) -> ObjectText:
    is_filled = (bins[:, ENTRIES] > 0).tolist()
    value, error = bins[:, SUM_W] / axis.width, np.sqrt(bins[:, SUM_W2]) / axis.width
    layout = "".join([_THREE if has_entries else _NO_ENTRIES for has_entries in is_filled])
    table = np.array([value, -error, error]).T
    rows = filled(layout, table if all(is_filled) else table[is_filled])
    # The underflow and the overflow have no value, as they have no width.
    rows = _NO_VALUE + rows + ("" if axis.points else _NO_VALUE)
    if any(is_filled):
        body = axis.lines + _ESTIMATE_HEAD + rows
    else:
        body = f"{axis.lines}# value\n" + rows.replace(_NO_ERRORS, "")
    factor = histogram.scaled_by
    if not axis.points:
        return ObjectText("Estimate1D", 3, body, scaled_note(factor))
    # A point has no width to divide by, so that is part of the factor.
    note = scaled_note(None if factor is None else factor / axis.width[0])
    return ObjectText(f"BinnedEstimate<{axis.points}>", 3, body, note)
