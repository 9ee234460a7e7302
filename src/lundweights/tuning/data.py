"""The data of a fit, laid out like the bins of the prediction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lundweights.analyses.definition import Analysis
from lundweights.errors import InputError, quoted, suggest
from lundweights.formats.yoda import Estimate, Yoda, matching_bins


@dataclass
class Data:
    """Values and errors, with NaN where the data have no such bin.

    `events` is the effective size of the run, if the data are a run's histograms.
    """

    value: NDArray[np.float64]
    error: NDArray[np.float64]
    bins: dict[str, slice]
    events: float | None


def align_data(yoda: Yoda, analysis: Analysis, names: Sequence[str]) -> Data:
    """Find the named histograms in a file."""
    values, errors, bins, start = [], [], {}, 0
    count = yoda.event_count()
    is_run = count is not None and count[1] > 0
    for name in names:
        if name not in analysis.bookings:
            raise InputError(
                f"--histograms: {analysis.name} has no histogram {quoted(name)}."
                f"{suggest(name, analysis.bookings)}"
            )
        booking, found = analysis.bookings[name], yoda.estimate(f"{analysis.name}/{name}")
        if found is None:
            raise InputError(
                f"{yoda.source}: has no {analysis.name}/{name}. Name a file of this analysis."
            )
        value, error = np.full((2, len(booking.low)), np.nan)
        ours, theirs = matching_bins(
            Estimate(booking.low, booking.high, value, error, error), found
        )
        value[ours], error[ours] = found.value[theirs], found.error[theirs]
        if not is_run:
            value[~(error > 0)] = np.nan
        if not np.isfinite(value).any():
            raise InputError(
                f"{yoda.source}: {name} has no bin with the analysis's edges, a value and an "
                "error. Leave it out of --histograms."
            )
        values.append(value)
        errors.append(error)
        bins[name] = slice(start, start + len(value))
        start += len(value)
    events = float(count[0] ** 2 / count[1]) if count is not None and is_run else None
    return Data(np.concatenate(values), np.concatenate(errors), bins, events)
