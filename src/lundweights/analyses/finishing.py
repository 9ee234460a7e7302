"""Normalising the raw sums of the built-in analyses, as Rivet does at the end of a run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lundweights.analyses.definition import Analysis, Booking
from lundweights.formats.yoda.objects import (
    BINS,
    CROSS_SECTION,
    ENTRIES,
    EVENT_COUNT,
    SUM_W,
    SUM_W2,
    Counter,
    Histogram,
    Yoda,
    same_bins,
)

# Rivet normalises ALEPH's spectra by a counter, which has the same fills as this histogram.
_COUNTED = "ALEPH_1996_I428072/d19-x01-y01"
_COUNTER = "ALEPH_1996_I428072//TMP/weightedTotalPartNum"
# Rivet 4 books this one too, and never fills it.
_IDLE_COUNTER = "ALEPH_1996_I428072//TMP/TotalPartNum"
# Rivet 3.1.11 spells the first with one slash, and normalises wrongly if that is missing.
COUNTER_FOR_RIVET_3 = _COUNTER.replace("//", "/")


def finished(raw: Yoda, analyses: Sequence[Analysis]) -> Yoda:
    """Return the normalised objects, followed by the raw ones that they come from."""
    bookings = {f"{a.name}/{name}": b for a in analyses for name, b in a.bookings.items()}
    for_rivet_4 = any(analysis.for_rivet_4 for analysis in analyses)
    result, sums = replace(raw, objects={}, for_rivet_4=for_rivet_4), dict(raw.objects)
    for (_, name, weight), item in raw.objects.items():
        if name in (EVENT_COUNT, CROSS_SECTION):
            result.objects[False, name, weight] = item
        elif isinstance(item, Histogram) and (booking := bookings.get(name)):
            item = replace(item, discrete=booking.discrete and same_bins(booking, item))
            sums[True, name, weight] = item
            result.objects[False, name, weight] = item.scaled(_factor(raw, name, weight, booking))
            if name == _COUNTED:
                counter = Counter(item.total[[SUM_W, SUM_W2, ENTRIES]])
                sums[True, _COUNTER, weight] = counter
                if for_rivet_4:
                    sums[True, _IDLE_COUNTER, weight] = Counter(np.zeros(3))
                else:
                    sums[True, COUNTER_FOR_RIVET_3, weight] = counter
    result.objects |= sums
    return result


def _factor(raw: Yoda, name: str, weight: str, booking: Booking) -> float:
    """Return what normalises one histogram. An empty one stays as it is."""
    count, histogram = raw.event_count(weight), raw.raw(name, weight)
    assert count is not None and histogram is not None
    above = booking.scale
    below = {
        "events": count.sum_w,
        "area": histogram.total[SUM_W],
        "bins": histogram.sums[BINS, SUM_W].sum(),
    }[booking.per]
    if booking.area_of:
        other = raw.raw(f"{name.partition('/')[0]}/{booking.area_of}", weight)
        assert other is not None
        above, below = above * other.total[SUM_W], below * count.sum_w
    return above / below if below else 1.0


def mean_cross_section(parts: Sequence[tuple[float, float, float]]) -> tuple[float, float] | None:
    """Combine (events, cross-section, error) of equivalent runs."""
    if not parts:
        return None
    events, value, error = np.array(parts).T
    shares = events / events.sum()
    return float(shares @ value), float(np.sqrt(np.sum((shares * error) ** 2)))
