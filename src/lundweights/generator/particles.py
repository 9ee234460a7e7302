"""Turning Pythia's event records into a batch with HepMC's statuses and vertices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lundweights.events.batch import CENSUS, EventBatch, link_parents
from lundweights.support.arrays import Floats, Integers, Ints32
from lundweights.support.kernels import kernel

_HADRONS, _STRINGS, _MINISTRING_HADRONS, _JUNCTION_PARTONS, _HEAVY_DECAYS = range(len(CENSUS))
# What HepMC tells of the hard process, with the method of Pythia's Info that gives it.
_PROCESS = {
    "signal_process_id": "code",
    "mpi": "nMPI",
    "event_scale": "QRen",
    "alphaQCD": "alphaS",
    "alphaQED": "alphaEM",
    "id1": "id1pdf",
    "id2": "id2pdf",
    "x1": "x1pdf",
    "x2": "x2pdf",
    "pdf_scale": "QFac",
    "xf1": "pdf1",
    "xf2": "pdf2",
}


def process_row(info: Any) -> tuple[float, ...]:
    """Return what HepMC tells of the present event's hard process."""
    return tuple([getattr(info, method)() for method in _PROCESS.values()])


def nominal_weights(events: Any) -> list[list[float]]:
    """Return a row with the nominal weight of each event that ``nextBatch`` returns."""
    if not len(events):
        return []
    lists = events.layout.content("info").content("weights")
    return lists.content.data[lists.offsets.data[: len(events)], None].tolist()


def to_batch(
    events: Any,
    first_number: int,
    weights: Floats,
    processes: Sequence[tuple[float, ...]],
) -> EventBatch:
    """Convert what ``nextBatch`` returns. With `processes`, it gets all that HepMC holds."""
    count = len(events)
    lists = events.layout.content("prt")
    offsets = lists.offsets.data[: count + 1]

    def column(record: Any, name: str) -> Any:
        return record.content(name).data

    particles, momenta = lists.content, lists.content.content("p")
    pid, code = column(particles, "id"), column(particles, "status")
    start, end = _vertices(
        offsets, code, column(particles, "mother1"), column(particles, "mother2")
    )
    px, py, pz, e = (column(momenta, name) for name in ("px", "py", "pz", "e"))
    batch = EventBatch(
        np.arange(first_number, first_number + count),
        offsets,
        pid,
        _statuses(offsets, pid, code, column(particles, "daughter1")),
        px,
        py,
        pz,
        e,
        column(particles, "m"),
        *link_parents(start, end, len(pid)),
        weights=weights,
        census=_census(offsets, pid, code, column(particles, "mother1")),
    )
    if processes:
        vertex = particles.content("vProd")
        placed = vertex.index.data >= 0
        batch.position = np.zeros((4, len(pid)))
        for row, name in zip(batch.position, ("px", "py", "pz", "e"), strict=True):
            row[placed] = column(vertex.content, name)
        batch.colour = np.array([column(particles, "col"), column(particles, "acol")])
        batch.attributes = dict(zip(_PROCESS, np.array(processes).T, strict=True))
    return batch


@kernel
def _census(offsets: Integers, pid: Ints32, code: Ints32, mother: Ints32) -> Ints32:
    """Count what `CENSUS` names. The hadrons of one string stand together, and share a mother."""
    census = np.zeros((len(offsets) - 1, len(CENSUS)), np.int32)
    for event in range(len(census)):
        last_mother = -1
        for i in range(offsets[event], offsets[event + 1]):
            status, kind = abs(code[i]), abs(pid[i])
            if 80 < status < 90:
                census[event, _HADRONS] += 1
                census[event, _STRINGS] += mother[i] != last_mother
                census[event, _MINISTRING_HADRONS] += status == 82
                last_mother = mother[i]
            census[event, _JUNCTION_PARTONS] += status == 75 or status == 76
            if code[i] < -80:
                census[event, _HEAVY_DECAYS] += max(kind // 100 % 10, kind // 1000 % 10) in (4, 5)
    return census


@kernel
def _statuses(offsets: Integers, pid: Ints32, code: Ints32, daughter: Ints32) -> Ints32:
    status = np.zeros(len(pid), np.int32)
    for event in range(len(offsets) - 1):
        base = offsets[event]
        # Entry 0 stands for the whole event, and stays as padding.
        for i in range(base + 1, offsets[event + 1]):
            if code[i] > 0:
                status[i] = 1
            elif code[i] == -12:
                status[i] = 4
            else:
                child = base + daughter[i]
                decayed = pid[child] != pid[i] and 90 < abs(code[child]) < 95
                status[i] = 2 if decayed and _decays_physically(abs(pid[i])) else -code[i]
    return status


@kernel
def _decays_physically(code: int) -> bool:
    """Return whether this is a hadron, a muon or a tau."""
    if code in (13, 15, 130, 310):
        return True
    if code <= 100 or 1_000_000 <= code <= 9_000_000 or code >= 9_900_000:
        return False
    return code % 10 != 0 and code // 10 % 10 != 0 and code // 100 % 10 != 0


@kernel
def _vertices(
    offsets: Integers, code: Ints32, mother1: Ints32, mother2: Ints32
) -> tuple[Ints32, Ints32]:
    """Return each particle's start and end vertex.

    A particle starts where its first mother ends. If that mother has no end yet, a new
    vertex takes in all the mothers.
    """
    start = np.full(len(code), -1, np.int32)
    end = np.full(len(code), -1, np.int32)
    for event in range(len(offsets) - 1):
        base = offsets[event]
        for i in range(base + 1, offsets[event + 1]):
            size = abs(code[i])
            low, high = min(mother1[i], mother2[i]), max(mother1[i], mother2[i])
            if size == 11 or size == 12 or high == 0:
                continue
            if low == 0:
                low = high
            if end[base + low] < 0:
                end[base + low] = end[base + high] = i
                # Only hadrons from a string, and R-hadrons, have a range of mothers.
                if 80 < size < 90 or 100 < size < 107:
                    end[base + low : base + high] = i
            start[i] = end[base + low]
    return start, end
