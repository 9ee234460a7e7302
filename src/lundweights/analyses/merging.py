"""Adding the raw sums of equivalent runs, and normalising them again."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from lundweights.analyses.definition import Analysis, find_analysis
from lundweights.analyses.histograms import finished, mean_cross_section
from lundweights.errors import InputError
from lundweights.formats.yoda import (
    CROSS_SECTION,
    ENTRIES,
    EVENT_COUNT,
    Counter,
    Histogram,
    Measurement,
    Yoda,
    YodaObject,
    is_temporary,
)

_REMEDY = "Merge these files with `rivet-merge -e`."


def merged(parts: Iterable[Yoda], definitions: Path | None = None) -> Yoda:
    """Return what one run over the events of all the parts would give."""
    total = Yoda()
    cross_sections: dict[str, list[tuple[float, float, float]]] = {}
    rivets_own: dict[tuple[bool, str, str], YodaObject] = {}
    seen: dict[int, str] = {}
    for part in parts:
        sums = {
            key: item
            for key, item in part.objects.items()
            if key[0] and isinstance(item, Histogram | Counter) and not _is_own(key[1])
        }
        counts = {weight: part.event_count(weight) for _, _, weight in sums}
        for weight, count in counts.items():
            if count is None:
                raise InputError(f"{part.source}: has no event count for the weight {weight}.")
            item = part.objects.get((True, CROSS_SECTION, weight))
            if isinstance(item, Measurement) and item.value:
                cross_sections.setdefault(weight, []).append((count.events, item.value, item.error))
        histograms = [item.sums for item in sums.values() if isinstance(item, Histogram)]
        if not histograms:
            raise InputError(f"{part.source}: has no /RAW histograms, which merging needs.")
        # A few fills can coincide by chance, but not a hundred.
        digest = hash(b"".join(table.tobytes() for table in histograms))
        if digest in seen and max(table[:, ENTRIES].sum() for table in histograms) >= 100:
            raise InputError(
                f"{part.source}: holds the same events as {seen[digest]}. Give each run its own "
                "seed."
            )
        seen[digest] = part.source
        _refuse_others(part, definitions)
        if total.objects:
            _add(total, Yoda(part.source, dict(sums)))
            total.blocks = total.blocks.plus(part.blocks) if total.blocks and part.blocks else None
        else:
            total = Yoda(part.source, dict(sums), part.spelled, part.blocks)
        for key, item in part.objects.items():
            if _is_own(key[1]):
                rivets_own[key] = _sum(rivets_own.get(key), item)
    for weight in total.weights():
        combined = mean_cross_section(cross_sections.get(weight, [])) or (0.0, 0.0)
        total.objects[True, CROSS_SECTION, weight] = Measurement(*combined)
    result = finished(total, _analyses(total, definitions))
    result.objects |= {key: item for key, item in rivets_own.items() if key not in result.objects}
    return result


def _is_own(name: str) -> bool:
    """Return whether Rivet keeps an object for its own merging, as it does the beams."""
    return is_temporary(name) and name not in (EVENT_COUNT, CROSS_SECTION)


def _sum(kept: YodaObject | None, item: YodaObject) -> YodaObject:
    if isinstance(kept, Counter) and isinstance(item, Counter):
        return Counter(kept.sums + item.sums)
    return kept or item


def _refuse_others(part: Yoda, definitions: Path | None) -> None:
    """Refuse what would be lost: any object that no built-in analysis books."""
    analyses = {owner: find_analysis(owner, definitions) for owner in part.analyses()}
    for _, name, _ in part.objects:
        owner, _, short = name.partition("/")
        analysis = analyses.get(owner)
        is_known = analysis is not None and (short in analysis.bookings or is_temporary(name))
        if owner in analyses and not is_known:
            raise InputError(f"{part.source}: how to normalise {name} is not built in. {_REMEDY}")


def _add(total: Yoda, part: Yoda) -> None:
    for what, mine, theirs in (
        ("weights", set(total.weights()), set(part.weights())),
        (
            "histograms",
            {total.path(*k) for k in total.objects},
            {total.path(*k) for k in part.objects},
        ),
    ):
        if mine != theirs:
            raise InputError(
                f"{part.source}: its {what} differ from those of {total.source}: only one has "
                f"{', '.join(sorted(mine ^ theirs)[:3])}. Merge runs of one configuration."
            )
    for key, item in part.objects.items():
        kept = total.objects[key]
        assert isinstance(kept, Histogram | Counter) and isinstance(item, Histogram | Counter)
        if kept.sums.shape != item.sums.shape or (
            isinstance(kept, Histogram)
            and isinstance(item, Histogram)
            and not np.allclose([kept.low, kept.high], [item.low, item.high], rtol=1e-6, atol=0)
        ):
            raise InputError(
                f"{part.source}: the bins of {total.path(*key)} differ from those in "
                f"{total.source}. Merge runs of one configuration."
            )
        kept.sums = kept.sums + item.sums


def _analyses(total: Yoda, definitions: Path | None) -> list[Analysis]:
    analyses = {}
    for name in total.histogram_names():
        owner, _, short = name.partition("/")
        if owner not in analyses:
            analyses[owner] = find_analysis(owner, definitions)
        analysis, histogram = analyses[owner], total.raw(name)
        assert analysis is not None
        needed = analysis.bookings[short].area_of
        if needed and any(total.raw(f"{owner}/{needed}", w) is None for w in total.weights()):
            raise InputError(f"{total.source}: {name} cannot be normalised without {needed}.")
        if histogram is not None and (histogram.low == histogram.high).any():
            raise InputError(f"{total.source}: YODA V2 cannot hold the discrete {name}. {_REMEDY}")
    return [analysis for analysis in analyses.values() if analysis]
