"""Writing batches as HepMC3 or HepMC2 text, with all that Pythia's own converter writes."""

from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from lundweights.events.batch import EventBatch
from lundweights.formats.hepmc.graph import Graph
from lundweights.formats.hepmc.text import LISTING
from lundweights.formats.printing import EXACT, Rows, in_order
from lundweights.support.arrays import Ints32
from lundweights.version import __version__

FORMAT_VERSION = 1
_PDF = ("id1", "id2", "x1", "x2", "pdf_scale", "xf1", "xf2")
# So many particles are turned into text at once, which keeps it in the processor's cache.
_PARTICLES = 20_000

# The place of a number in a line.
N = EXACT


def _numbers(count: int) -> str:
    """Return the places of so many numbers, with spaces between them."""
    return " ".join([N] * count)


class _Events:
    """Some events of a batch, as the columns that both versions print."""

    def __init__(self, batch: EventBatch, first: int, stop: int) -> None:
        assert batch.colour is not None and batch.cross_sections is not None
        self.graph = graph = Graph(batch, first, stop)
        self.numbers = batch.numbers[first:stop]
        self.index = np.arange(stop - first)
        self.weights = batch.weights[first:stop].T
        self.cross_sections = [f"{x:.9g} {error:.9g}" for x, error in batch.cross_sections.tolist()]
        self.process = {name: values[first:stop] for name, values in batch.attributes.items()}
        self.pdf = [self.process[name] for name in _PDF]
        columns = (batch.pid, batch.px, batch.py, batch.pz, batch.e, batch.mass, batch.status)
        self.particles = [column[graph.source] for column in columns]
        # The negative tags of a colour sextet have no place in HepMC.
        colour = batch.colour.take(graph.source, axis=1)
        self.colour: Ints32 = colour * (colour >= 0).all(axis=0)


def _version_3(events: _Events, names: Sequence[str]) -> Iterator[Rows]:
    graph, process = events.graph, events.process
    heads, particles = graph.offsets[:-1] + events.index, np.arange(len(graph.event))
    ranks = particles + graph.event + 1
    sizes = np.diff(graph.vertex_offsets), np.diff(graph.offsets)
    yield Rows(heads, f"E {N} {N} {N}\n", [events.numbers, *sizes])
    yield Rows(heads, f"U GEV MM\nW {_numbers(len(names))}\n", [events.weights])
    nominal, *others = events.cross_sections
    yield Rows(heads, " ".join(["A 0 GenCrossSection", nominal, "-1 -1", *others]) + "\n")
    yield Rows(heads, f"A 0 GenPdfInfo {_numbers(7)} 0 0\n", events.pdf)
    for name in ("alphaQCD", "alphaQED", "event_scale", "mpi", "signal_process_id"):
        yield Rows(heads, f"A 0 {name} {N}\n", [process[name]])
    coloured = np.flatnonzero(events.colour.any(axis=0))
    for name, tags in zip(("flow1", "flow2"), events.colour, strict=True):
        columns = [graph.number[coloured], tags[coloured]]
        yield Rows(heads[graph.event[coloured]], f"A {N} {name} {N}\n", columns)

    first_in, first_out = graph.first(graph.end), graph.first(graph.start)
    placed = graph.position.any(axis=0)
    # A vertex with one incoming particle and no place has no line: its products name their parent.
    implied = (graph.count(graph.end) == 1) & ~placed & (first_in < first_out)
    # The line of any other vertex is put together from its start, further parents, and its end.
    listed, line = np.flatnonzero(~implied), ranks[first_out]
    columns = [-graph.vertex_number[listed], graph.number[first_in[listed]]]
    yield Rows(line[listed], f"V {N} 0 [{N}", columns)
    is_further = graph.end >= 0
    is_further[first_in] = False
    yield Rows(line[graph.end[is_further]], f",{N}", [graph.number[is_further]])
    yield Rows(line[~implied & ~placed], "]\n")
    yield Rows(line[placed], f"] @ {_numbers(4)}\n", [graph.position.compress(placed, axis=1)])
    origin = np.append(np.where(implied, graph.number[first_in], -graph.vertex_number), 0)
    yield Rows(ranks, f"P {_numbers(9)}\n", [graph.number, origin[graph.start], *events.particles])


def _version_2(events: _Events, names: Sequence[str]) -> Iterator[Rows]:
    graph, process = events.graph, events.process
    # Every particle is listed under a vertex. One that touches none leaves the event's first.
    loose = (graph.start < 0) & (graph.end < 0)
    origin = np.where(loose, graph.vertex_offsets[graph.event], graph.start)
    # Each event and each vertex has two blocks of ranks, with a rank for every particle in each.
    block = len(graph.event)
    heads = 2 * block * (graph.vertex_offsets[:-1] + events.index)
    numbers = ("mpi", "event_scale", "alphaQCD", "alphaQED", "signal_process_id")
    columns = [events.numbers, *(process[name] for name in numbers), np.diff(graph.vertex_offsets)]
    yield Rows(heads, f"E {_numbers(6)} 0 {N} 1 2 0 {len(names)} ", columns)
    yield Rows(heads, f"{_numbers(len(names))}\n", [events.weights])
    quoted = " ".join(f'"{name}"' for name in names)
    yield Rows(heads, f"N {len(names)} {quoted}\nU GEV MM\nC {events.cross_sections[0]}\n")
    yield Rows(heads, f"F {_numbers(7)} 0 0\n", events.pdf)

    orphans = graph.count(graph.end[origin < 0])
    columns = [-graph.vertex_number, graph.position, orphans, graph.count(origin)]
    ranks = heads[graph.vertex_event] + 2 * block * graph.vertex_number
    yield Rows(ranks, f"V {N} 0 {_numbers(6)} 0\n", columns)

    under = graph.vertex_numbers(np.where(origin < 0, graph.end, origin))
    # Under a vertex, the incoming particles without a parent come before its products.
    ranks = heads[graph.event] + block * (2 * under + (origin >= 0)) + np.arange(block)
    has_tag, ends = events.colour > 0, -graph.vertex_numbers(graph.end)
    columns = [graph.number, *events.particles, ends, has_tag.sum(axis=0)]
    yield Rows(ranks, f"P {_numbers(8)} 0 0 {N} {N}", columns)
    for flow, (tags, has) in enumerate(zip(events.colour, has_tag, strict=True), 1):
        yield Rows(ranks[has], f" {flow} {N}", [tags[has]])
    yield Rows(ranks, "\n")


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
