"""The columnar batch in which events move, whether from Pythia or from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lundweights.events.draws import Draws
from lundweights.events.marks import Marks, event_marks
from lundweights.support.arrays import Floats, Integers, Ints32
from lundweights.support.kernels import kernel

NOMINAL = "Weight"
# The kind of a weight that is a generator's note to itself, and no variation.
BOOKKEEPING = "bookkeeping"
BATCH_EVENTS = 500


# What is counted in each event's record, for the uses of the parameters that no weight sees.
CENSUS = "hadrons", "strings", "ministring_hadrons", "junction_partons", "heavy_decays"


class CrossSection(NamedTuple):
    """Pythia's estimate of a cross-section and its statistical error, in pb."""

    value: float
    error: float

    def in_summary(self) -> dict[str, float | None]:
        """Return it as a summary holds it. Pythia gives 0 where it does not know."""
        is_known = bool(self.value) and np.isfinite(self).all()
        value, error = self if is_known else (None, None)
        return {"cross_section": value, "cross_section_error": error}


class Identity(NamedTuple):
    """What tells some events apart: `EventBatch.fingerprint` and `EventBatch.marks`."""

    fingerprint: Floats
    marks: Marks


@dataclass
class StoredEvents:
    """What is kept of some events, to weight them later. All but the draws has a row per event."""

    numbers: Integers
    weight: Floats
    # See `EventBatch.fingerprint`. What an old file lacks is NaN.
    fingerprint: NDArray[np.float32]
    marks: Marks
    census: Ints32
    draws: Draws
    # The LHE, shower and merging weights.
    others: Floats
    # The run's estimate after these events, if it is known.
    cross_section: CrossSection | None = None


@dataclass
class EventBatch:
    """Some events, in GeV, mm and pb, with HepMC's status codes.

    The particles of event ``i`` are ``offsets[i]:offsets[i + 1]``. Status 0 is padding.
    ``parent`` is the first particle that enters a particle's production vertex, and
    ``coparent`` leads from each particle to the next that ends in the same vertex; -1 is none.
    ``weights`` has a row per event, with the nominal weight first.
    """

    numbers: Integers
    offsets: Integers
    pid: Ints32
    status: Ints32
    px: Floats
    py: Floats
    pz: Floats
    e: Floats
    mass: Floats
    parent: Ints32
    coparent: Ints32
    weights: Floats
    # A row per weight: its cross-section, and the error of that.
    cross_sections: Floats | None = None
    draws: Draws | None = None
    # From Pythia: a row per event with the counts of `CENSUS`.
    census: Ints32 | None = None
    # Only a batch whose particles were left out has this.
    identity: Identity | None = None
    # For HepMC output: production points as rows x, y, z, t, colour and anticolour as two rows,
    # and the hard process's numbers per event by name.
    position: Floats | None = None
    colour: Ints32 | None = None
    attributes: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    def with_weights(self, columns: Sequence[int]) -> Self:
        """Return the batch with only some of its weights, in that order."""
        if list(columns) == list(range(self.weights.shape[1])):
            return self
        index = np.array(columns, np.int64)
        cross_sections = None if self.cross_sections is None else self.cross_sections[index]
        weights = np.take(self.weights, index, axis=1)
        return replace(self, weights=weights, cross_sections=cross_sections)

    def event_index(self) -> Integers:
        """Return the index in this batch of each particle's event."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    def momenta(self, particles: Integers) -> Floats:
        """Return rows px, py, pz and E of some particles."""
        return np.array([row[particles] for row in (self.px, self.py, self.pz, self.e)])

    def fingerprint(self) -> Floats:
        """Return rows of the final particles' summed pT, |px| and |py|, which tell events apart."""
        return _fingerprint(self.offsets, self.status, self.px, self.py)

    def marks(self) -> Marks:
        """Return a row per event, which tells it from most others even after a boost."""
        return event_marks(self.offsets, self.pid, self.status, self.parent)

    def stored(self, others: int) -> StoredEvents:
        """Return what a breaks file keeps, where the last so many weights are not ours."""
        assert self.draws is not None and self.census is not None
        sums, marks = self.identity or (self.fingerprint(), self.marks())
        fingerprint = sums.astype(np.float32)
        nominal, rest = self.weights[:, 0], self.weights[:, self.weights.shape[1] - others :]
        stored = StoredEvents(
            self.numbers, nominal, fingerprint, marks, self.census, self.draws, rest
        )
        if self.cross_sections is not None:
            stored.cross_section = CrossSection(*self.cross_sections[0].tolist())
        return stored


@kernel
def _fingerprint(
    offsets: Integers,
    status: Ints32,
    px: Floats,
    py: Floats,
) -> Floats:
    sums = np.zeros((len(offsets) - 1, 3))
    for event in range(len(sums)):
        for i in range(offsets[event], offsets[event + 1]):
            if status[i] == 1:
                sums[event, 0] += np.sqrt(px[i] ** 2 + py[i] ** 2)
                sums[event, 1] += abs(px[i])
                sums[event, 2] += abs(py[i])
    return sums


@kernel
def link_parents(start: Ints32, end: Ints32, vertices: int) -> tuple[Ints32, Ints32]:
    """Return ``parent`` and ``coparent`` from each particle's start and end vertex."""
    first = np.full(vertices, -1, np.int32)
    parent = np.full(len(start), -1, np.int32)
    coparent = np.full(len(start), -1, np.int32)
    for i in range(len(end) - 1, -1, -1):
        if end[i] >= 0:
            coparent[i] = first[end[i]]
            first[end[i]] = i
    for i in range(len(start)):
        if start[i] >= 0:
            parent[i] = first[start[i]]
    return parent, coparent
