"""Turning Pythia's event records into a batch with HepMC's statuses and vertices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lundweights.events.batch import CENSUS, EventBatch, link_parents
from lundweights.support.arrays import Floats, Integers, Ints32
from lundweights.support.kernels import kernel

_HADRONS, _STRINGS, _MINISTRING_HADRONS, _JUNCTION_PARTONS, _HEAVY_DECAYS = range(len(CENSUS))
# What HepMC tells of the hard process, with the method of Pythia's Info that gives it.
PROCESS = {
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


@dataclass
class EventRecords:
    """Some events as Pythia has them, in columns.

    Attributes
    ----------
    offsets
        The particles of event ``i`` are ``offsets[i]:offsets[i + 1]``.
    weight
        The nominal weight of each event.
    code
        Pythia's status of each particle.
    mother1, mother2, daughter1
        Places within the particle's event.
    momentum
        The rows px, py, pz and E.
    colour, position, process
        What only HepMC needs: the rows colour and anticolour, the rows x, y, z and t of the
        production points, and a row for each of `PROCESS`, with a column for each event.
    """

    offsets: Integers
    weight: Floats
    pid: Ints32
    code: Ints32
    mother1: Ints32
    mother2: Ints32
    daughter1: Ints32
    momentum: Sequence[Floats]
    mass: Floats
    colour: Ints32 | None = None
    position: Floats | None = None
    process: Floats | None = None

    def __len__(self) -> int:
        return len(self.weight)


def process_row(info: Any) -> tuple[float, ...]:
    """Return what HepMC tells of the present event's hard process."""
    return tuple([getattr(info, method)() for method in PROCESS.values()])


def from_wheel(events: Any, processes: Sequence[tuple[float, ...]] = ()) -> EventRecords:
    """Convert what ``nextBatch`` returns. With `processes`, it gets all that HepMC holds."""
    count = len(events)
    if not count:
        # Without an event, the wheel leaves the columns unnamed.
        none, empty = np.zeros(0, np.int32), np.zeros(0)
        offsets = np.zeros(1, np.int64)
        return EventRecords(offsets, empty, none, none, none, none, none, [empty] * 4, empty)
    lists, weights = events.layout.content("prt"), events.layout.content("info").content("weights")

    def column(record: Any, name: str) -> Any:
        return record.content(name).data

    particles = lists.content
    records = EventRecords(
        offsets=lists.offsets.data[: count + 1],
        weight=weights.content.data[weights.offsets.data[:count]],
        pid=column(particles, "id"),
        code=column(particles, "status"),
        mother1=column(particles, "mother1"),
        mother2=column(particles, "mother2"),
        daughter1=column(particles, "daughter1"),
        momentum=[column(particles.content("p"), name) for name in ("px", "py", "pz", "e")],
        mass=column(particles, "m"),
    )
    if processes:
        vertex = particles.content("vProd")
        placed = vertex.index.data >= 0
        records.position = np.zeros((4, len(records.pid)))
        for row, name in zip(records.position, ("px", "py", "pz", "e"), strict=True):
            row[placed] = column(vertex.content, name)
        records.colour = np.array([column(particles, "col"), column(particles, "acol")])
        records.process = np.array(processes).T
    return records


def to_batch(records: EventRecords, first_number: int, weights: Floats | None = None) -> EventBatch:
    """Return the events as a batch, with the given `weights` or else with their nominal one."""
    offsets, pid, code = records.offsets, records.pid, records.code
    start, end = _vertices(offsets, code, records.mother1, records.mother2)
    px, py, pz, e = records.momentum
    return EventBatch(
        np.arange(first_number, first_number + len(records)),
        offsets,
        pid,
        _statuses(offsets, pid, code, records.daughter1),
        px,
        py,
        pz,
        e,
        records.mass,
        *link_parents(start, end, len(pid)),
        weights=records.weight[:, None] if weights is None else weights,
        census=_census(offsets, pid, code, records.mother1),
        position=records.position,
        colour=records.colour,
        attributes={}
        if records.process is None
        else dict(zip(PROCESS, records.process, strict=True)),
    )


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
