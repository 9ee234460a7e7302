"""The data of a fit, laid out like the bins of the prediction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lundweights.analyses.rivet.reference import find_data
from lundweights.errors import InputError, quoted, short_list, suggest, warn
from lundweights.formats.tunes.bin_weights import WeightRule, bin_weights
from lundweights.formats.yoda.objects import Estimate, Yoda, matching_bins, present_name
from lundweights.support.arrays import Floats


@dataclass
class Data:
    """Values and errors, with NaN where the data have no such bin, and the bins' weights.

    `events` is the effective size of the run that a bin is from, and NaN for a measurement.
    """

    value: Floats
    error: Floats
    weight: Floats
    events: Floats
    # By ANALYSIS/histogram: where its bins stand here, and their edges.
    bins: dict[str, slice] = field(default_factory=dict)
    edges: dict[str, Estimate] = field(default_factory=dict)

    def label(self, name: str) -> str:
        """Return a histogram's name, without its analysis if there is only one."""
        analyses = {each.partition("/")[0] for each in self.bins}
        return name if len(analyses) > 1 else name.partition("/")[2]


def _full_name(typed: str, known: Sequence[str], where: str) -> str:
    wanted = present_name(typed.lstrip("/"))
    found = [name for name in known if wanted in (name, name.partition("/")[2])]
    if len(found) > 1:
        raise InputError(f"{where}: {quoted(typed)} is in several analyses. Write {found[0]}.")
    if not found:
        analyses = " or ".join(dict.fromkeys(name.partition("/")[0] for name in known))
        near = known if "/" in typed else [name.partition("/")[2] for name in known]
        raise InputError(
            f"{where}: {analyses} has no histogram {quoted(typed)}.{suggest(wanted, near)}"
        )
    return found[0]


def _aligned(files: Sequence[Yoda], name: str, bins: Estimate, weight: Floats) -> Data | None:
    """Return the data of one histogram, unless no file has any."""
    if (found := find_data(files, name, bins)) is None:
        return None
    yoda, data = found
    value, error, events = np.full((3, len(bins.low)), np.nan)
    ours, theirs = matching_bins(bins, data)
    value[ours], error[ours] = data.value[theirs], data.error[theirs]
    count = yoda.event_count()
    if count is not None and count.sum_w2 > 0:
        events[:] = count.sum_w**2 / count.sum_w2
    else:
        value[~(error > 0)] = np.nan
    if not np.isfinite(value).any():
        return None
    return Data(np.where(weight > 0, value, np.nan), error, weight, events)


def align_data(
    files: Sequence[Yoda],
    predicted: Mapping[str, Estimate],
    named: Sequence[str] = (),
    rules: Sequence[WeightRule] = (),
    where: str = "--histograms",
) -> Data:
    """Choose among the histograms that are `predicted`: those named, weighted, or with data."""
    for rule in rules:
        if not any(map(rule.matches, predicted)):
            hint = suggest(rule.pattern.pattern, [f"/{name}" for name in predicted])
            raise InputError(
                f"{rule.where}: {quoted(rule.pattern.pattern)} fits no histogram.{hint}"
            )
    names = [_full_name(typed, list(predicted), where) for typed in named]
    sources = ", ".join(yoda.source for yoda in files) or "Rivet's data path"
    by_name, lacking = {}, []
    for name in names or predicted:
        bins = predicted[name]
        weight = bin_weights(rules, name, bins) if rules else np.ones(len(bins.low))
        if not weight.any():
            continue
        if (own := _aligned(files, name, bins, weight)) is None:
            lacking.append(name)
        else:
            by_name[name] = own
    if not by_name or (names and lacking):
        raise InputError(
            f"{sources}: has no {short_list(lacking) or 'histogram'} with the analysis's edges, "
            "values and errors, and a weight above 0. Name a file of this analysis, or other "
            "histograms."
        )
    if rules and lacking:
        warn(f"{sources}: has no data for {short_list(lacking)}, which the fit leaves out.")
    columns = [[each.value, each.error, each.weight, each.events] for each in by_name.values()]
    value, error, weight, events = np.hstack(columns)
    data, start = Data(value, error, weight, events), 0
    for name, own in by_name.items():
        data.bins[name], data.edges[name] = slice(start, start + len(own.value)), predicted[name]
        start += len(own.value)
    return data
