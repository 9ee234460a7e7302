"""Numbering the particles and vertices of some events as HepMC lists them."""

import numpy as np

from lundweights.events.batch import EventBatch
from lundweights.support.arrays import Floats, Integers, Ints32
from lundweights.support.kernels import kernel


class Graph:
    """The events ``first:stop`` of a batch, with every vertex after those that feed it.

    The particles without a parent come first, and then the products of each vertex together.
    Particles and vertices are counted from 1 in their event, and a vertex of 0 is none.
    """

    def __init__(self, batch: EventBatch, first: int, stop: int) -> None:
        low, high = batch.offsets[first], batch.offsets[stop]
        parent, coparent = (
            np.where(links[low:high] < 0, -1, links[low:high] - low)
            for links in (batch.parent, batch.coparent)
        )
        order, self.offsets, vertices, self.vertex_offsets, ends_in = _ordered(
            batch.offsets[first : stop + 1] - low, batch.status[low:high], parent, coparent
        )
        # Per particle: its index in the batch, its event, and its number there.
        self.source = order + low
        self.event, self.number = _owners(self.offsets)
        self.vertex_event, self.vertex_number = _owners(self.vertex_offsets)
        # Per particle, as indices of the vertices: where it starts and ends, or -1. The last
        # entry of `index` serves the index -1.
        index = np.full(high - low + 1, -1)
        index[vertices] = np.arange(len(vertices))
        self.start, self.end = index[parent[order]], index[ends_in[order]]
        self.position = np.zeros((4, len(vertices)))
        if batch.position is not None:
            _place_vertices(self.position, self.start, self.source, batch.position)

    def vertex_numbers(self, vertices: Integers) -> Integers:
        """Return the numbers of vertices that are given as indices."""
        return np.append(self.vertex_number, 0)[vertices]

    def count(self, vertices: Integers) -> Integers:
        """Return how often each vertex is among these."""
        return np.bincount(vertices[vertices >= 0], minlength=len(self.vertex_event))

    def first(self, vertices: Integers) -> Integers:
        """Return where each vertex first occurs among these, which have all."""
        # The last entry serves the index -1.
        places = np.full(len(self.vertex_event) + 1, len(vertices))
        np.minimum.at(places, vertices, np.arange(len(vertices)))
        return places[:-1]


def _owners(offsets: Integers) -> tuple[Integers, Integers]:
    event = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    return event, np.arange(len(event)) - offsets[event] + 1


@kernel
def _place_vertices(position: Floats, start: Integers, source: Integers, made_at: Floats) -> None:
    """Put each vertex where the first of its products that has a place was made."""
    for particle in range(len(start) - 1, -1, -1):
        i = source[particle]
        x, y, z, t = made_at[0, i], made_at[1, i], made_at[2, i], made_at[3, i]
        if start[particle] >= 0 and (x != 0 or y != 0 or z != 0 or t != 0):
            for axis in range(4):
                position[axis, start[particle]] = made_at[axis, i]


@kernel
def _ordered(
    offsets: Integers, status: Ints32, parent: Integers, coparent: Integers
) -> tuple[Integers, Integers, Integers, Integers, Integers]:
    """Return the particles in order and their offsets, the same of the vertices, and the ends.

    A vertex goes by the index of its first incoming particle.
    """
    count = len(status)
    ends_in, first_child, sibling = np.full(count, -1), np.full(count, -1), np.full(count, -1)
    waiting = np.zeros(count, np.int64)
    for i in range(count - 1, -1, -1):
        vertex = j = parent[i]
        if vertex >= 0:
            sibling[i], first_child[vertex] = first_child[vertex], i
            while j >= 0 and ends_in[j] < 0:
                ends_in[j] = vertex
                waiting[vertex] += 1
                j = coparent[j]
    order, vertices = np.empty(count, np.int64), np.empty(count, np.int64)
    new_offsets, vertex_offsets = np.zeros_like(offsets), np.zeros_like(offsets)
    size = seen = listed = 0
    for event in range(len(offsets) - 1):
        unlisted, stop = offsets[event], offsets[event + 1]
        for i in range(unlisted, stop):
            if status[i] != 0 and parent[i] < 0:
                order[size] = i
                size += 1
        while seen < size or unlisted < stop:
            if seen < size:
                vertex = ends_in[order[seen]]
                seen += 1
                if vertex < 0:
                    continue
                waiting[vertex] -= 1
                if waiting[vertex] != 0:
                    continue
            else:
                # Only vertices on a cycle, which wait for each other, can be left.
                vertex = unlisted
                unlisted += 1
                if waiting[vertex] <= 0:
                    continue
                waiting[vertex] = 0
            vertices[listed] = vertex
            listed += 1
            child = first_child[vertex]
            while child >= 0:
                order[size] = child
                size += 1
                child = sibling[child]
        new_offsets[event + 1], vertex_offsets[event + 1] = size, listed
    return order[:size], new_offsets, vertices[:listed], vertex_offsets, ends_in
