"""Taking Pythia's events from the plugin, which copies them faster than the wheel does."""

import ctypes
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lundweights.events.calls import offsets_of
from lundweights.generator.particles import PROCESS, EventRecords

# The arrays of Handover.h, with the number of their rows. Only HepMC needs the last two.
_ARRAYS = {"codes": (5, np.int32), "reals": (5, float)}
_HEPMC_ARRAYS = {"colours": (2, np.int32), "places": (4, float)}


class _Columns(ctypes.Structure):
    """Room for the particles of some events, as `Columns` of Handover.h."""

    _fields_ = (
        ("wants_particles", ctypes.c_bool),
        ("room", ctypes.c_int64),
        ("particles", ctypes.c_int64),
        *((name, ctypes.c_void_p) for name in _ARRAYS | _HEPMC_ARRAYS),
    )

    def __init__(self, room: int, for_hepmc: bool, particles: bool) -> None:
        self.wants_particles = particles
        kinds = _ARRAYS | _HEPMC_ARRAYS if for_hepmc else _ARRAYS
        self._arrays = {name: np.empty((rows, 0), kind) for name, (rows, kind) in kinds.items()}
        self.make_room(room)

    def make_room(self, room: int) -> None:
        """Move to arrays for so many particles. Memory that stays unused costs nothing."""
        for name, old in self._arrays.items():
            new = np.empty((len(old), room), old.dtype)
            new[:, : self.particles] = self.filled(name)
            self._arrays[name] = new
            setattr(self, name, new.ctypes.data)
        self.room = room

    def filled(self, name: str) -> NDArray[Any]:
        """Return the part of an array that has particles."""
        return self._arrays[name][:, : self.particles]


class Handover:
    """Generates with an initialised Pythia, whose plugin `library` writes the file `record`."""

    def __init__(self, pythia: Any, library: ctypes.CDLL, record: Path) -> None:
        self._pythia, self._append = pythia, library.lundweights_append
        self._append.argtypes = [ctypes.c_void_p] * 3
        library.lundweights_handover.restype = ctypes.c_void_p
        self._address = library.lundweights_handover(os.fsencode(record))
        assert self._address
        self._particles_an_event = 0

    def generate(self, tries: int, for_hepmc: bool, particles: bool) -> EventRecords:
        """Let Pythia try so many events, and return the good ones, with `particles` or empty."""
        columns = _Columns(tries * self._particles_an_event * 5 // 4, for_hepmc, particles)
        # A row for each event: its size, its weight, and its `PROCESS`.
        summaries, events = np.empty((tries, 2 + len(PROCESS))), 0
        to = ctypes.addressof(columns)
        first_row, row_bytes = summaries.ctypes.data, summaries.strides[0]
        for _ in range(tries):
            if self._pythia.next():
                while not self._append(self._address, to, first_row + events * row_bytes):
                    columns.make_room(2 * (columns.particles + int(summaries[events, 0])))
                events += 1
        self._particles_an_event = columns.particles // max(events, 1)
        sizes, weight, *process = summaries[:events].T.copy()
        pid, code, mother1, mother2, daughter1 = columns.filled("codes")
        *momentum, mass = columns.filled("reals")
        records = EventRecords(
            offsets=offsets_of(sizes.astype(np.int64)),
            weight=weight,
            pid=pid,
            code=code,
            mother1=mother1,
            mother2=mother2,
            daughter1=daughter1,
            momentum=momentum,
            mass=mass,
        )
        if for_hepmc:
            records.colour = columns.filled("colours").copy()
            records.position = columns.filled("places").copy()
            records.process = np.array(process)
        return records
