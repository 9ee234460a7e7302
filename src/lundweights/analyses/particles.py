"""Selecting particles as Rivet's projections do: beams, charged, unstable, by ancestry."""

from collections.abc import Callable
from functools import cache

import numpy as np
from particle import pdgid

from lundweights.analyses.definition import Analysis
from lundweights.events.batch import EventBatch
from lundweights.formats.yoda.objects import Beams
from lundweights.support.arrays import Integers, Ints32, Mask
from lundweights.support.kernels import kernel

_SHORT_CODES = 10_000


@cache
def is_charged(code: int) -> bool:
    """Return whether a PDG code has electric charge."""
    return bool(pdgid.three_charge(code))


@cache
def is_b_hadron(code: int) -> bool:
    """Return whether a PDG code is a hadron with a b quark."""
    return bool(pdgid.is_hadron(code) and pdgid.has_bottom(code))


def having(test: Callable[[int], bool], pid: Ints32, among: Mask) -> Mask:
    """Return which particles, `among` some, have a PDG code that passes a test."""
    index = np.flatnonzero(among)
    codes = np.abs(pid[index])
    # Nearly all codes have at most four digits, and those are tested once each.
    short = np.minimum(codes, _SHORT_CODES)
    present = np.flatnonzero(np.bincount(short)[:_SHORT_CODES])
    passes = np.zeros(_SHORT_CODES + 1, bool)
    passes[present] = [test(code) for code in present.tolist()]
    mask = np.zeros(len(pid), bool)
    mask[index] = passes[short]
    long = index[short == _SHORT_CODES]
    mask[long] = [test(abs(code)) for code in pid[long].tolist()]
    return mask


def beams(batch: EventBatch) -> Integers:
    """Return the indices of each event's two beams, or -1."""
    return _beams(batch.offsets, batch.status, batch.parent)


def first_beams(batch: EventBatch) -> Beams | None:
    """Return the beams of the first event, in the order in which Rivet 4 records them."""
    pair = beams(batch)[:1, ::-1].ravel()
    if not len(pair) or pair.min() < 0:
        return None
    return Beams(tuple(batch.pid[pair].tolist()), tuple(batch.pz[pair].tolist()))


@kernel
def _beams(offsets: Integers, status: Ints32, parent: Ints32) -> Integers:
    found = np.full((len(offsets) - 1, 2), -1)
    for event in range(len(offsets) - 1):
        # Older generators do not give their beams status 4, but they have no parents.
        for marked in (True, False):
            count = 0
            for i in range(offsets[event], offsets[event + 1]):
                if status[i] == 4 if marked else status[i] > 2 and parent[i] < 0:
                    found[event, count] = i
                    count += 1
                    if count == 2:
                        break
            if count == 2:
                break
            found[event, 0] = -1
    return found


def check_beams(batch: EventBatch, analysis: Analysis, source: str) -> None:
    """Refuse a batch in which any event has the wrong beams."""
    pairs = beams(batch)
    if (pairs < 0).any():
        analysis.check_beams((), 0.0, source)
    e, px, py, pz = (p[pairs].sum(axis=1) for p in (batch.e, batch.px, batch.py, batch.pz))
    energy = np.sqrt(np.maximum(e**2 - px**2 - py**2 - pz**2, 0))
    ids = batch.pid[pairs]
    wrong_ids = (np.sort(ids) != sorted(analysis.beams)).any(axis=1)
    worst = np.argmax(wrong_ids + (np.abs(energy / analysis.energy - 1) if analysis.energy else 0))
    analysis.check_beams(tuple(ids[worst].tolist()), float(energy[worst]), source)


def unstable(batch: EventBatch) -> Mask:
    """Return Rivet's list of unstable particles, which has the stable ones too."""
    return _unstable(batch.pid, batch.status, batch.parent, batch.coparent)


@kernel
def _unstable(pid: Ints32, status: Ints32, parent: Ints32, coparent: Ints32) -> Mask:
    keep = np.zeros(len(pid), np.bool_)
    for i in range(len(pid)):
        code = abs(pid[i])
        unphysical = code <= 6 or code in (21, 110, 990, 9990) or (code == 22 and status[i] == 2)
        keep[i] = (status[i] == 1 or status[i] == 2) and not unphysical
    for i in range(len(pid)):
        j = parent[i] if status[i] == 2 else -1
        while j >= 0:
            if pid[j] == pid[i]:
                keep[j] = False
            j = coparent[j]
    return keep


@kernel
def has_ancestor(particles: Integers, marked: Mask, parent: Ints32, coparent: Ints32) -> Mask:
    """Return which of some particles descend from a marked one."""
    result = np.zeros(len(particles), np.bool_)
    visited = np.full(len(parent), -1, np.int32)
    stack = np.empty(len(parent) + 1, np.int64)
    for k in range(len(particles)):
        stack[0], size = particles[k], 1
        while size and not result[k]:
            size -= 1
            j = parent[stack[size]]
            while j >= 0 and visited[j] != k:
                result[k] |= marked[j]
                visited[j], stack[size] = k, j
                size += 1
                j = coparent[j]
    return result


@kernel
def nearest_ancestor(particles: Integers, code: int, pid: Ints32, parent: Ints32) -> Integers:
    """Follow first parents up to a particle with this PDG code; -1 if there is none."""
    unknown, under_way = -2, -3
    answer = np.full(len(pid), unknown)
    for start in particles:
        j = start
        while j >= 0 and answer[j] == unknown and (pid[j] != code or j == start):
            answer[j] = under_way
            j = parent[j]
        found = -1 if j < 0 else j if pid[j] == code else max(answer[j], -1)
        j = start
        while j >= 0 and answer[j] == under_way:
            answer[j] = found
            j = parent[j]
    return answer[particles]
