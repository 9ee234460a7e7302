"""Finding what Rivet left out. It drops an analysis, a histogram or a weight and exits with 0."""

from collections.abc import Iterable, Sequence

import numpy as np

from lundweights.errors import RunError, quoted, suggest
from lundweights.formats.yoda.objects import (
    ENTRIES,
    Counter,
    Histogram,
    Profile,
    Yoda,
    YodaObject,
    is_temporary,
    present_name,
)

# YODA writes seven digits.
_TOLERANCE = 1e-4
_NOT_REENTRANT = (
    "To be merged, an analysis must keep all that finalize() needs in booked objects, not in "
    "plain variables."
)


def check_run(yoda: Yoda, analyses: Iterable[str], weights: Iterable[str]) -> None:
    """Refuse Rivet's output if it lacks an analysis or a weight."""
    found = yoda.analyses()
    for analysis in analyses:
        if present_name(analysis) not in found:
            raise RunError(
                f"Rivet wrote nothing under the name {quoted(analysis)}."
                f"{suggest(analysis, found)} It wrote {', '.join(found) or 'no analysis'}."
            )
    for weight in weights:
        if yoda.event_count(weight) is None:
            raise RunError(f"Rivet dropped the weight {quoted(weight)}. Give it another name.")


def _entries(item: YodaObject | None) -> float | None:
    if isinstance(item, Profile):
        item = item.fills
    if isinstance(item, Histogram):
        return float(item.total[ENTRIES])
    return float(item.sums[2]) if isinstance(item, Counter) else None


def _has_values(yoda: Yoda, name: str, weight: str) -> bool:
    estimate = yoda.estimate(name, weight)
    return estimate is not None and bool(
        np.any(np.isfinite(estimate.value) & (estimate.value != 0))
    )


def check_merge(parts: Sequence[Yoda], total: Yoda) -> None:
    """Refuse a merge that lost an object or some of its entries, or that emptied a histogram."""
    for key in dict.fromkeys(key for part in parts for key in part.objects):
        raw, name, weight = key
        if is_temporary(name) and not raw:
            continue
        path = parts[0].path(*key)
        entries = [n for part in parts if (n := _entries(part.objects.get(key))) is not None]
        if key not in total.objects and (entries or not is_temporary(name)):
            raise RunError(f"rivet-merge lost {path}.")
        if raw and entries:
            found = _entries(total.objects[key]) or 0
            if not abs(found - sum(entries)) <= _TOLERANCE * sum(entries):
                raise RunError(f"rivet-merge kept {found:g} of {sum(entries):g} entries of {path}.")
        had_values = not raw and any(_has_values(part, name, weight) for part in parts)
        if had_values and not _has_values(total, name, weight):
            raise RunError(f"rivet-merge emptied {path}. {_NOT_REENTRANT}")
    if len(parts) == 1:
        _check_unchanged(parts[0], total)


def _check_unchanged(alone: Yoda, merged: Yoda) -> None:
    """A run that is merged by itself must be finalised to what it was."""
    for name in alone.histogram_names():
        before, after = alone.estimate(name), merged.estimate(name)
        if before is None or after is None:
            continue
        slack = _TOLERANCE * np.abs(before.value[np.isfinite(before.value)]).max(initial=0)
        if len(before.low) != len(after.low) or not np.allclose(
            after.value, before.value, rtol=10 * _TOLERANCE, atol=slack, equal_nan=True
        ):
            raise RunError(f"rivet-merge changes /{name}, even of a single run. {_NOT_REENTRANT}")
