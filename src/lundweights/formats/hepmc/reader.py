"""Reading HepMC2 and HepMC3 files from any generator into batches."""

import io
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import pyhepmc

from lundweights.cards.variations import NOMINAL_NAMES
from lundweights.errors import InputError, quoted, short_list, suggest, warn
from lundweights.events.batch import BATCH_EVENTS, NOMINAL, EventBatch, link_parents
from lundweights.formats.hepmc.text import (
    LISTING,
    EventText,
    for_pyhepmc,
    read_event_texts,
    with_parents,
)
from lundweights.support.console import captured
from lundweights.support.files.inputs import open_input

WEIGHT_LINE = re.compile(rb"^W\b(.*)\n", re.M)
_OUR_FILE = b"A lundweights_format "
_MADGRAPH = "Weight_MERGING="
_LISTED_NAMES = 200
_ROOT = re.compile(rb"\nP ++[0-9]++ ++0 ")
_CHILD_AND_PARENT = re.compile(rb"\nP ++([0-9]++) ++([1-9][0-9]*+) ")
_CROSS_SECTION = re.compile(rb"\n(?:A +0 +GenCrossSection|C) +(\S+ +\S.*)")


@lru_cache(maxsize=4)
def header_names(header: bytes) -> list[str]:
    """Return the weight names of a HepMC3 listing as they stand, or none."""
    line = WEIGHT_LINE.search(header)
    return line[1].decode(errors="replace").replace("\\|", " ").split() if line else []


def file_weights(event: EventText) -> tuple[list[str], list[float]]:
    """Return the names and values of an event's weights in the file's order.

    An event without weights has one, of value 1. Unnamed weights go by their positions.
    """
    if event.version == 3:
        names = header_names(event.header)
        line = WEIGHT_LINE.search(event.text)
        values = line[1].split() if line else []
    else:
        words = event.text[: event.text.index(b"\n")].split()
        count, *values = words[12 + max(int(words[11]), 0) :] or [b""]
        if count != b"%d" % len(values):
            raise InputError(f"{event.where}, is damaged: its weights are not as many as it says.")
        line = re.search(rb"\nN +[0-9]+ +(.*)", event.text)
        names = re.findall('"([^"]*)"', line[1].decode(errors="replace")) if line else []
    weights = [float(value) for value in values] or [1.0]
    if names and len(names) != len(weights):
        raise InputError(f"{event.where}, has {len(values)} weights for {len(names)} names.")
    return names or [str(index) for index in range(len(weights))], weights


def nominal_column(names: list[str], event: EventText, chosen: str | None) -> int:
    """Return which of a file's weights is the nominal one, or refuse if that is not certain.

    It is the one `chosen`, or the only one, or that which Rivet would take, or else MadGraph's.
    Pythia and we write "Weight" first, and then those of an LHE file, of which one may be "0".
    """
    if chosen is not None:
        candidates = [name for name in names if chosen in (name, _tidied(name))]
    elif len(names) == 1 or (_OUR_FILE in event.header and names[0] == NOMINAL):
        return 0
    else:
        madgraph = [name for name in names if name.startswith(_MADGRAPH)]
        rivet = [name for name in names if len(name) == 0] or [
            name for name in names if name.lower() in NOMINAL_NAMES
        ]
        if rivet[:1] == names[:1] == [NOMINAL]:
            rivet = [NOMINAL]
        if len(rivet) == 1 and madgraph:
            warn(
                f"{event.source}: the nominal weight is {quoted(rivet[0])}, as for Rivet. After "
                f"merging, MadGraph means {quoted(madgraph[0])}, which --nominal can choose."
            )
        candidates = rivet or madgraph
    if len(candidates) == 1:
        return names.index(candidates[0])
    if chosen is not None and not candidates:
        fault = f"has no weight {quoted(chosen)}.{suggest(chosen, names)}"
    elif candidates:
        fault = f"has several weights that may be the nominal one: {_listed(candidates)}."
    else:
        fault = "has no weight with the name of a nominal one."
    raise InputError(
        f"{event.source}: {fault} Name it with --nominal NAME. The weights are {_listed(names)}."
    )


def _listed(names: list[str]) -> str:
    return short_list(list(map(quoted, names)), most=_LISTED_NAMES)


def _tidied(name: str) -> str:
    """A YODA path can hold neither spaces nor nested brackets."""
    return re.sub(r"[\s\[\]]", "_", name) or "_"


def read_hepmc(
    path: Path, nominal: str | None = None
) -> Iterator[tuple[list[str], EventBatch, list[EventText]]]:
    """Yield the weight names, nominal first, with each batch and the text of its events.

    `nominal` is the name of the nominal weight, where the user has given it.
    """
    with open_input(path) as file:
        texts = read_event_texts(file, str(path))
        first_names: list[str] = []
        for _, listing in groupby(texts, lambda event: (event.version, event.header)):
            while events := list(islice(listing, BATCH_EVENTS)):
                rows = [file_weights(event) for event in events]
                if not first_names:
                    first_names = rows[0][0]
                    order, names = _column_order(first_names, events[0], nominal)
                for event, (its_names, values) in zip(events, rows, strict=True):
                    if its_names != first_names:
                        raise InputError(f"{event.where}, has other weights than the first event.")
                    if not np.isfinite(values).all():
                        raise InputError(f"{event.where}, has a weight that is not finite.")
                weights = np.take([values for _, values in rows], order, axis=1)
                batch = _to_batch(events, weights)
                batch.cross_sections = _cross_sections(events[-1], order)
                yield names, batch, events


def _column_order(
    names: list[str], event: EventText, chosen: str | None
) -> tuple[list[int], list[str]]:
    nominal = nominal_column(names, event, chosen)
    others = [column for column in range(len(names)) if column != nominal]
    # The chosen weight takes the name of the nominal one, which another may have had.
    tidied = [NOMINAL, *(_tidied(names[column]) for column in others)]
    tidied[1:] = [f"{name}.original" if name == NOMINAL else name for name in tidied[1:]]
    if len(set(tidied)) < len(tidied):
        raise InputError(f"{event.source}: two weights have the same name. Rename one in the file.")
    return [nominal, *others], tidied


def _parse(events: list[EventText]) -> list[pyhepmc.GenEventData]:
    listing = LISTING[events[0].version]
    text = b"%b-START_EVENT_LISTING\n%b%b%b-END_EVENT_LISTING\n" % (
        listing,
        events[0].header,
        b"".join(map(for_pyhepmc, events)),
        listing,
    )
    stream = pyhepmc.io.pyiostream(io.BytesIO(text), 2**16)
    kind = pyhepmc.io.ReaderAscii if events[0].version == 3 else pyhepmc.io.ReaderAsciiHepMC2
    reader = kind(stream)
    parsed = []
    with captured():
        for event in events:
            record, data = pyhepmc.GenEvent(), pyhepmc.GenEventData()
            try:
                reader.read_event(record)
                record.set_units(pyhepmc.Units.GEV, pyhepmc.Units.MM)
                record.write_data(data)
            except (RuntimeError, ValueError, IndexError) as error:
                raise InputError(f"{event.where}, is damaged: {error}.") from None
            is_whole = len(data.particles) == event.text.count(b"\nP ")
            if not is_whole and (mended := with_parents(event)):
                (data,) = _parse([mended])
            elif not is_whole or data.event_number != event.number:
                raise InputError(f"{event.where}, is damaged: its vertices do not fit together.")
            parsed.append(data)
    return parsed


def _to_batch(events: list[EventText], weights: np.ndarray) -> EventBatch:
    parsed = _parse(events)
    tables = [data.particles for data in parsed]
    offsets = np.cumsum([0, *map(len, tables)])
    first_vertex = np.cumsum([0, *(len(data.vertices) for data in parsed)])
    # A link runs from a particle (id > 0) into a vertex (id < 0), or out of one.
    source, target = (
        np.concatenate([np.asarray(getattr(data, side), np.int64) for data in parsed])
        for side in ("links1", "links2")
    )
    owner = np.repeat(np.arange(len(parsed)), [len(data.links1) for data in parsed])
    particle = offsets[owner] + np.maximum(source, target) - 1
    vertex = first_vertex[owner] - np.minimum(source, target) - 1
    # A link to something that the event lacks has id 0, and vertex 0 is the root.
    real = (source != 0) & (target != 0)
    # pyhepmc passes on any id that a vertex has in the file, and kernels check no index.
    is_inside = (first_vertex[owner] <= vertex) & (vertex < first_vertex[owner + 1])
    if (stray := real & ~is_inside).any():
        event = events[owner[np.argmax(stray)]]
        raise InputError(f"{event.where}, is damaged: a vertex has an id outside the event.")
    start, end = np.full((2, offsets[-1]), -1, np.int32)
    start[particle[real & (source < 0)]] = vertex[real & (source < 0)]
    end[particle[real & (source > 0)]] = vertex[real & (source > 0)]
    pid, status, px, py, pz, e, mass = (
        np.concatenate([table[name] for table in tables])
        for name in ("pid", "status", "px", "py", "pz", "e", "mass")
    )
    numbers = np.array([event.number for event in events])
    parent, coparent = link_parents(start, end, int(first_vertex[-1]))
    for event, first, last in zip(events, offsets, offsets[1:], strict=False):
        # pyhepmc drops a link to a parent that it has not read yet, in silence.
        roots = np.count_nonzero(start[first:last] < 0)
        lost = roots - len(_ROOT.findall(event.text)) if event.version == 3 else 0
        if lost and _link_later_parents(event, parent[first:last], first) != lost:
            raise InputError(f"{event.where}, is damaged: a particle's parent is missing.")
    batch = EventBatch(
        numbers, offsets, pid, status, px, py, pz, e, mass, parent, coparent, weights
    )
    finite = np.isfinite(px + py + pz + e)
    if not finite.all():
        event = events[batch.event_index()[np.argmin(finite)]]
        raise InputError(f"{event.where}, has a momentum that is not finite.")
    return batch


def _link_later_parents(event: EventText, parent: np.ndarray, first: int) -> int:
    """Fill in the parents that stand after their children, and return how many there were.

    Pythia's converter writes such partons now and then. `parent` is the event's part of the
    batch's, which starts at `first`.
    """
    linked = 0
    for ids in _CHILD_AND_PARENT.findall(event.text):
        child, mother = map(int, ids)
        if 0 < child < mother <= len(parent) and parent[child - 1] < 0:
            parent[child - 1] = first + mother - 1
            linked += 1
    return linked


def _cross_sections(event: EventText, order: list[int]) -> np.ndarray | None:
    """Return each weight's cross-section and error: its own, or else the only one given."""
    quote = _CROSS_SECTION.search(event.text)
    if quote is None:
        return None
    words = quote[1].split()
    # The numbers of accepted and of attempted events stand after the first pair.
    del words[2:4]
    try:
        pairs = np.array(words, float).reshape(-1, 2)
    except ValueError:
        raise InputError(f"{event.where}, has a damaged cross-section.") from None
    return pairs[order if len(pairs) == len(order) else [0] * len(order)]
