"""Writing batches as HepMC3 or HepMC2 text, with all that Pythia's own converter writes."""

from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np
import pyarrow as pa

from lundweights.events.batch import EventBatch
from lundweights.formats.hepmc.graph import Graph
from lundweights.formats.hepmc.lines import in_order, joined, listed
from lundweights.formats.hepmc.text import LISTING
from lundweights.support.arrays import Integers, Ints32
from lundweights.version import __version__

FORMAT_VERSION = 1
_INTEGERS = ("signal_process_id", "mpi", "id1", "id2")
_PDF = ("id1", "id2", "x1", "x2", "pdf_scale", "xf1", "xf2")
# So many particles are turned into text at once, which keeps it in the processor's cache.
_PARTICLES = 20_000

Lines = Iterator[tuple[Integers, pa.Array]]


class _Events:
    """Some events of a batch, as the columns that both versions print."""

    def __init__(self, batch: EventBatch, first: int, stop: int) -> None:
        assert batch.colour is not None and batch.cross_sections is not None
        self.graph = graph = Graph(batch, first, stop)
        self.numbers = batch.numbers[first:stop]
        self.index = np.arange(stop - first)
        weights = batch.weights[first:stop]
        self.weights = listed(weights.ravel(), np.arange(len(weights) + 1) * weights.shape[1])
        self.cross_sections = [f"{x:.9g} {error:.9g}" for x, error in batch.cross_sections.tolist()]
        self.process = {
            name: values[first:stop].astype(np.int64 if name in _INTEGERS else float)
            for name, values in batch.attributes.items()
        }
        self.pdf = joined(*(self.process[name] for name in _PDF), "0 0")
        columns = (batch.pid, batch.px, batch.py, batch.pz, batch.e, batch.mass, batch.status)
        self.particles = joined(*(column[graph.source] for column in columns))
        # The negative tags of a colour sextet have no place in HepMC.
        colour = batch.colour[:, graph.source]
        self.colour: Ints32 = colour * (colour >= 0).all(axis=0)

    def each(self, line: str) -> pa.Array:
        """Return one line for every event."""
        return joined(listed(self.index[:0], np.zeros(len(self.index) + 1, int)), line, between="")


def _version_3(events: _Events, names: Sequence[str]) -> Lines:
    graph, process = events.graph, events.process
    heads, particles = graph.offsets[:-1] + events.index, np.arange(len(graph.event))
    ranks = particles + graph.event + 1
    yield heads, joined("E", events.numbers, np.diff(graph.vertex_offsets), np.diff(graph.offsets))
    yield heads, joined("U GEV MM\nW", events.weights)
    nominal, *others = events.cross_sections
    yield heads, events.each(" ".join(["A 0 GenCrossSection", nominal, "-1 -1", *others]))
    yield heads, joined("A 0 GenPdfInfo", events.pdf)
    for name in ("alphaQCD", "alphaQED", "event_scale", "mpi", "signal_process_id"):
        yield heads, joined("A 0", name, process[name])
    coloured = events.colour.any(axis=0)
    for name, tags in zip(("flow1", "flow2"), events.colour, strict=True):
        lines = joined("A", graph.number[coloured], name, tags[coloured])
        yield heads[graph.event[coloured]], lines

    incoming = np.argsort(graph.end, kind="stable")[np.count_nonzero(graph.end < 0) :]
    counts = graph.count(graph.end)
    first_in = incoming[np.cumsum(counts) - counts]
    _, first_out = np.unique(graph.start, return_index=True)
    first_out = first_out[graph.start[first_out] >= 0]
    placed = graph.position.any(axis=0)
    # A vertex with one incoming particle and no place has no line: its products name their parent.
    implied = (counts == 1) & ~placed & (first_in < first_out)
    for chosen, has_place in ((~implied & ~placed, False), (placed, True)):
        parents = graph.number[incoming[np.repeat(chosen, counts)]]
        parents = listed(parents, np.cumsum(np.append(0, counts[chosen])), ",")
        place = ("@", *graph.position[:, chosen]) if has_place else ()
        brackets = joined("0 [", parents, "]", between="")
        yield ranks[first_out[chosen]], joined("V", -graph.vertex_number[chosen], brackets, *place)
    origin = np.append(np.where(implied, graph.number[first_in], -graph.vertex_number), 0)
    yield ranks, joined("P", graph.number, origin[graph.start], events.particles)


def _version_2(events: _Events, names: Sequence[str]) -> Lines:
    graph, process = events.graph, events.process
    # Every particle is listed under a vertex. One that touches none leaves the event's first.
    loose = (graph.start < 0) & (graph.end < 0)
    origin = np.where(loose, graph.vertex_offsets[graph.event], graph.start)
    vertices = np.diff(graph.vertex_offsets)
    heads = 2 * (graph.vertex_offsets[:-1] + events.index)
    numbers = ("mpi", "event_scale", "alphaQCD", "alphaQED", "signal_process_id")
    start = joined("E", events.numbers, *(process[name] for name in numbers), "0", vertices)
    yield heads, joined(start, f"1 2 0 {len(names)}", events.weights)
    quoted = " ".join(f'"{name}"' for name in names)
    yield heads, events.each(f"N {len(names)} {quoted}\nU GEV MM\nC {events.cross_sections[0]}")
    yield heads, joined("F", events.pdf)

    orphans = graph.count(graph.end[origin < 0])
    lines = joined(
        "V", -graph.vertex_number, "0", *graph.position, orphans, graph.count(origin), "0"
    )
    yield heads[graph.vertex_event] + 2 * graph.vertex_number, lines

    under = graph.vertex_numbers(np.where(origin < 0, graph.end, origin))
    has_tag = (events.colour > 0).T
    flows = joined(np.nonzero(has_tag)[1] + 1, events.colour.T[has_tag])
    counts = has_tag.sum(axis=1)
    flows = listed(joined("", flows), np.cumsum(np.append(0, counts)), "")
    end = joined("P", graph.number, events.particles, "0 0", -graph.vertex_numbers(graph.end))
    # Under a vertex, the incoming particles without a parent come before its products.
    ranks = heads[graph.event] + 2 * under + (origin >= 0)
    yield ranks, joined(end, " ", counts, flows, between="")


class HepMCWriter:
    """Writes events with named weights. Only `finish` ends the listing.

    So a reader at the far end of a pipe can tell a failed run from a complete one.
    """

    def __init__(
        self, file: IO[bytes], names: Sequence[str], tools: dict[str, str], version: int = 3
    ) -> None:
        self._file, self._names, self._version = file, names, version
        library = "3.02.05" if version == 3 else "2.06.09"
        lines = [f"HepMC::Version {library}", f"{LISTING[version].decode()}-START_EVENT_LISTING"]
        if version == 3:
            tools = tools | {"lundweights": __version__}
            lines.append("W " + "\\|".join(names))
            lines += [f"T {name}\\|{release}\\|" for name, release in tools.items()]
            lines.append(f"A lundweights_format {FORMAT_VERSION}")
        file.write("".join(f"{line}\n" for line in lines).encode())

    def write(self, batch: EventBatch) -> None:
        """Write the events of a batch."""
        lines = _version_3 if self._version == 3 else _version_2
        step = max(_PARTICLES * len(batch) // (len(batch.pid) + batch.weights.size), 1)
        for first in range(0, len(batch), step):
            events = _Events(batch, first, min(first + step, len(batch)))
            self._file.write(in_order(list(lines(events, self._names))))

    def finish(self) -> None:
        """End the listing."""
        self._file.write(LISTING[self._version] + b"-END_EVENT_LISTING\n\n")
        self._file.flush()
