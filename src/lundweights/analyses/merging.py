"""Adding the raw sums of equivalent runs, and normalising them again."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from lundweights.analyses.definition import Analysis, find_analysis
from lundweights.analyses.finishing import COUNTER_FOR_RIVET_3, finished, mean_cross_section
from lundweights.analyses.outdated import LAST_WITHOUT_CUTS, as_it_was, check_same_cuts, is_outdated
from lundweights.errors import InputError
from lundweights.formats.yoda.objects import (
    CROSS_SECTION,
    ENTRIES,
    EVENT_COUNT,
    FIRST_FOR_RIVET_4,
    RENAMED,
    Counter,
    Histogram,
    Measurement,
    Yoda,
    YodaObject,
    is_temporary,
    same_bins,
)

_REMEDY = "Merge these files with `rivet-merge -e`."


def merged(parts: Iterable[Yoda], definitions: Path | None = None) -> Yoda:
    """Add the raw sums of equivalent runs, and normalise them as one run over all events would.

    `definitions` is a folder of analysis definitions, which win over the shipped ones.
    """
    total = Yoda()
    cross_sections: dict[str, list[tuple[float, float, float]]] = {}
    rivets_own: dict[tuple[bool, str, str], YodaObject] = {}
    seen: dict[int, str] = {}
    kinds: list[Yoda] = []
    for part in parts:
        sums = _raw_sums(part, definitions)
        for weight in sums.weights():
            if (count := part.event_count(weight)) is None:
                raise InputError(f"{part.source}: has no event count for the weight {weight}.")
            item = part.objects.get((True, CROSS_SECTION, weight))
            if isinstance(item, Measurement) and item.value:
                cross_sections.setdefault(weight, []).append((count.events, item.value, item.error))
        _refuse_repeated(sums, seen)
        _note_kind(part, kinds)
        if total.objects:
            _add(total, sums)
        else:
            total = sums
        for key, item in part.objects.items():
            if _is_own(key[1]) and key[1] != COUNTER_FOR_RIVET_3:
                rivets_own[key] = _sum(rivets_own.get(key), item)
    for weight in total.weights():
        combined = mean_cross_section(cross_sections.get(weight, [])) or (0.0, 0.0)
        total.objects[True, CROSS_SECTION, weight] = Measurement(*combined)
    result = _finished_in_layout(total, _analyses(total, definitions), kinds)
    result.objects |= {key: item for key, item in rivets_own.items() if key not in result.objects}
    return result


def _note_kind(part: Yoda, kinds: list[Yoda]) -> None:
    """Keep the first file of each version, layout and spelling, without its contents.

    A new kind is refused if its cuts are not those of the others.
    """
    kind = replace(part, objects={}, blocks=None)
    if all(replace(known, source=kind.source) != kind for known in kinds):
        for known in kinds:
            check_same_cuts(known, kind)
        kinds.append(kind)


def _finished_in_layout(total: Yoda, analyses: list[Analysis], kinds: list[Yoda]) -> Yoda:
    """Normalise the sums, in the layout and the version that the `kinds` of inputs call for.

    The layout is that of Rivet 3 if an input asked for it, and none has that of Rivet 4.
    """
    if any(map(_is_for_rivet_3, kinds)) and not any(each.for_rivet_4 for each in kinds):
        renamed = RENAMED.values()
        analyses = [each.for_rivet_3() if each.name in renamed else each for each in analyses]
    else:
        total.spelled = {}
    if any(map(is_outdated, kinds)):
        # The result is outdated too, and its version must go on saying so.
        # That version has only the layout of Rivet 3.
        total.version = LAST_WITHOUT_CUTS
        analyses = [as_it_was(each).for_rivet_3() for each in analyses]
    return finished(total, analyses)


def _is_for_rivet_3(part: Yoda) -> bool:
    """Return whether a file's maker asked for the layout of Rivet 3.

    Our earlier releases wrote no other layout. In their files, as in Rivet's, the sign of that
    wish is an analysis under the name that Rivet 3 gave it.
    """
    if part.version is not None and part.version >= FIRST_FOR_RIVET_4:
        return not part.for_rivet_4
    return any(name in RENAMED for name in part.spelled.values())


def _is_own(name: str) -> bool:
    """Return whether Rivet keeps an object for its own merging, as it does the beams."""
    return is_temporary(name) and name not in (EVENT_COUNT, CROSS_SECTION)


def _sum(kept: YodaObject | None, item: YodaObject) -> YodaObject:
    if isinstance(kept, Counter) and isinstance(item, Counter):
        return Counter(kept.sums + item.sums)
    return kept or item


def _raw_sums(part: Yoda, definitions: Path | None) -> Yoda:
    """Return what is to be added. Refuse what no built-in analysis books, as it would be lost."""
    analyses = {owner: find_analysis(owner, definitions) for owner in part.analyses()}
    sums = Yoda(part.source, spelled=part.spelled, blocks=part.blocks)
    unknown = None
    for (raw, name, weight), item in part.objects.items():
        owner, _, short = name.partition("/")
        analysis = analyses.get(owner)
        booking = analysis.bookings.get(short) if analysis else None
        if owner in analyses and booking is None and not (analysis and is_temporary(name)):
            unknown = unknown or name
        if booking and isinstance(item, Histogram) and (item.low == item.high).any():
            # The points of a discrete axis get back the bins around them.
            if not same_bins(item, replace(booking, low=booking.centres, high=booking.centres)):
                raise InputError(
                    f"{part.source}: {name} does not have the points of the built-in analysis. "
                    f"{_REMEDY}"
                )
            item = replace(item, low=booking.low, high=booking.high)
        if raw and isinstance(item, Histogram | Counter) and not _is_own(name):
            sums.objects[raw, name, weight] = item
    if not sums.histogram_names():
        raise InputError(f"{part.source}: has no /RAW histograms, which merging needs.")
    if unknown:
        raise InputError(f"{part.source}: how to normalise {unknown} is not built in. {_REMEDY}")
    return sums


def _refuse_repeated(part: Yoda, seen: dict[int, str]) -> None:
    """Refuse the events of a file that was `seen`, and note these."""
    tables = [item.sums for item in part.objects.values() if isinstance(item, Histogram)]
    digest = hash(b"".join(table.tobytes() for table in tables))
    # A few fills can coincide by chance, but not a hundred.
    if digest in seen and max(table[:, ENTRIES].sum() for table in tables) >= 100:
        raise InputError(
            f"{part.source}: holds the same events as {seen[digest]}. Give each run its own seed."
        )
    seen[digest] = part.source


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
        if isinstance(kept, Histogram) and isinstance(item, Histogram) and same_bins(kept, item):
            total.objects[key] = kept.plus(item)
        elif isinstance(kept, Counter) and isinstance(item, Counter):
            total.objects[key] = _sum(kept, item)
        else:
            raise InputError(
                f"{part.source}: the bins of {total.path(*key)} differ from those in "
                f"{total.source}. Merge runs of one configuration."
            )
    total.blocks = total.blocks.plus(part.blocks) if total.blocks and part.blocks else None


def _analyses(total: Yoda, definitions: Path | None) -> list[Analysis]:
    analyses = {}
    for name in total.histogram_names():
        owner, _, short = name.partition("/")
        if owner not in analyses:
            analyses[owner] = find_analysis(owner, definitions)
        analysis = analyses[owner]
        assert analysis is not None
        needed = analysis.bookings[short].area_of
        if needed and any(total.raw(f"{owner}/{needed}", w) is None for w in total.weights()):
            raise InputError(f"{total.source}: {name} cannot be normalised without {needed}.")
    return [analysis for analysis in analyses.values() if analysis]
