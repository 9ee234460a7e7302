"""Writing batches as HepMC3 text, through pyhepmc."""

import io
from collections.abc import Sequence
from typing import IO

import numpy as np
import pyhepmc
from numpy.typing import NDArray

from lundweights.batch import EventBatch
from lundweights.kernels import kernel
from lundweights.version import __version__

FORMAT_VERSION = 1


class HepMCWriter:
    """Writes events with named weights. Only `finish` ends the listing.

    So a reader at the far end of a pipe can tell a failed run from a complete one.
    """

    def __init__(self, file: IO[bytes], names: Sequence[str], tools: dict[str, str]) -> None:
        self._file = file
        self._run = pyhepmc.GenRunInfo()
        self._run.weight_names = list(names)
        tools = tools | {"lundweights": __version__}
        self._run.tools = [(name, version, "") for name, version in tools.items()]
        self._run.attributes["lundweights_format"] = FORMAT_VERSION
        # pyhepmc loses the reason of a failed write, so it writes to memory and we to the file.
        self._buffer = io.BytesIO()
        self._stream = pyhepmc.io.pyiostream(self._buffer, 2**16)
        self._writer = pyhepmc.io.WriterAscii(self._stream, self._run)

    def write(self, batch: EventBatch, limit: int | None = None) -> None:
        """Write the events of a batch, or only the first `limit` of them."""
        order, offsets, parents = _hepevt_order(
            batch.offsets, batch.status, batch.parent, batch.coparent
        )
        columns = [
            array[order]
            for array in (
                batch.px,
                batch.py,
                batch.pz,
                batch.e,
                batch.mass,
                batch.pid,
                batch.status,
            )
        ]
        position = () if batch.position is None else np.take(batch.position, order, axis=1)
        attributes = {name: values.tolist() for name, values in batch.attributes.items()}
        bounds = offsets.tolist()
        for index, number in enumerate(batch.numbers[:limit].tolist()):
            own = slice(bounds[index], bounds[index + 1])
            event = pyhepmc.GenEvent()
            event.from_hepevt(
                number,
                *[column[own] for column in columns],
                parents[own],
                None,
                *[row[own] for row in position],
            )
            if batch.cross_section is not None:
                cross_section = pyhepmc.GenCrossSection()
                cross_section.set_cross_section(*batch.cross_section)
                event.cross_section = cross_section
            event.run_info = self._run
            event.weights = batch.weights[index].tolist()
            for name, values in attributes.items():
                event.attributes[name] = values[index]
            self._writer.write_event(event)
            if self._buffer.tell() > 2**19:
                self._pass_on()

    def finish(self) -> None:
        """End the listing."""
        self._writer.close()
        self._stream.flush()
        self._pass_on()
        self._file.flush()

    def _pass_on(self) -> None:
        self._file.write(self._buffer.getvalue())
        self._buffer.seek(0)
        self._buffer.truncate()


@kernel
def _hepevt_order(
    offsets: NDArray[np.int64],
    status: NDArray[np.int32],
    parent: NDArray[np.int32],
    coparent: NDArray[np.int32],
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int32]]:
    """Order the particles so that those which enter a vertex adjoin, ahead of its products.

    That is the only graph that ``from_hepevt`` can express. Returns the order without the
    padding, its offsets per event, and each particle's parents as a range counted from 1.
    """
    count = len(status)
    # A vertex goes by the index of its first incoming particle.
    ends_in = np.full(count, -1)
    first_child = np.full(count, -1)
    sibling = np.full(count, -1)
    waiting = np.zeros(count, np.int64)
    for i in range(count - 1, -1, -1):
        vertex = parent[i]
        if vertex >= 0:
            sibling[i], first_child[vertex] = first_child[vertex], i
            j = vertex
            while j >= 0 and ends_in[j] < 0:
                ends_in[j] = vertex
                waiting[vertex] += parent[j] >= 0
                j = coparent[j]
    order = np.empty(count, np.int64)
    new_offsets = np.zeros(len(offsets), np.int64)
    span = np.zeros((count, 2), np.int32)
    queue = np.empty(count, np.int64)
    placed = np.zeros(count, np.bool_)
    size = 0
    for event in range(len(offsets) - 1):
        begin, stop, head, tail = offsets[event], offsets[event + 1], 0, 0
        # The second pass finds only vertices on a cycle, which wait for each other.
        for on_cycle in (False, True):
            for i in range(begin, stop):
                if ends_in[i] == i and (waiting[i] > 0 if on_cycle else waiting[i] == 0):
                    queue[tail], waiting[i] = i, -1
                    tail += 1
            while head < tail:
                vertex = j = queue[head]
                head += 1
                span[vertex, 0] = size - new_offsets[event] + 1
                while j >= 0:
                    order[size], placed[j] = j, True
                    size += 1
                    j = coparent[j]
                span[vertex, 1] = size - new_offsets[event]
                child = first_child[vertex]
                while child >= 0:
                    following = ends_in[child]
                    if following >= 0:
                        waiting[following] -= 1
                        if waiting[following] == 0:
                            queue[tail], waiting[following] = following, -1
                            tail += 1
                    child = sibling[child]
        for i in range(begin, stop):
            if status[i] != 0 and not placed[i]:
                order[size] = i
                size += 1
        new_offsets[event + 1] = size
    parents = np.zeros((size, 2), np.int32)
    for k in range(size):
        if parent[order[k]] >= 0:
            parents[k, 0], parents[k, 1] = span[parent[order[k]], 0], span[parent[order[k]], 1]
    return order[:size], new_offsets, parents
