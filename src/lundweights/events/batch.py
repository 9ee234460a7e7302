"""The columnar batch in which events move, whether from Pythia or from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from lundweights.events.marks import Marks, event_marks
from lundweights.support.arrays import Floats, Integers, Ints32
from lundweights.support.kernels import kernel

NOMINAL = "Weight"
# The kind of a weight that is a generator's note to itself, and no variation.
BOOKKEEPING = "bookkeeping"
BATCH_EVENTS = 500


# What is counted in each event's record, for the uses of the parameters that no weight sees.
CENSUS = "hadrons", "strings", "ministring_hadrons", "junction_partons", "heavy_decays"


class Trials(NamedTuple):
    """The pT2 that ministrings tried, event by event. Those that they rejected are negative."""

    offsets: Integers
    pT2: NDArray[np.float32]


class FlavourCounts(NamedTuple):
    """How often each class of call of the flavour selector occurred, event by event."""

    offsets: Integers
    classes: Integers
    counts: Ints32


class Steps(NamedTuple):
    """The steps of the strings, event by event. Each has the next so many of its event's draws.

    Attributes
    ----------
    offsets
        Into all other arrays but the last.
    rapidity, phi, boost
        The vertex, on the scales of weights/jet_draws.py. A boost of 0 stands for no vertex.
    is_kept
        Whether the step is of a try that Pythia kept.
    z_draws, pt_draws, calls
        How many draws it has. Its pT draws have the summed `kappa`.
    places
        For each flavour call, where its class stands among those of its event.
    """

    offsets: Integers
    rapidity: NDArray[np.int8]
    phi: NDArray[np.uint8]
    boost: NDArray[np.uint8]
    is_kept: NDArray[np.uint8]
    z_draws: NDArray[np.uint8]
    pt_draws: NDArray[np.uint8]
    calls: NDArray[np.uint8]
    kappa: NDArray[np.float32]
    places: NDArray[np.uint16]


class Lost(NamedTuple):
    """For each good event, how many were lost since the one before, once they had hadrons.

    The draws of those that a hook vetoed are dropped. Those of the failed count towards the event.
    """

    vetoed: Ints32
    failed: Ints32


def offsets_of(counts: NDArray[Any]) -> Integers:
    """Return where each of some stretches of these lengths starts, and where the last ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def _joined(parts: Sequence[Sequence[NDArray[Any]]]) -> list[Any]:
    """Join some sets of arrays, of which the first is the offsets into the others."""
    offsets, *values = zip(*parts, strict=True)
    return [np.cumsum(np.concatenate([[0], *map(np.diff, offsets)])), *map(np.concatenate, values)]


@dataclass
class Breaks:
    """The random draws of string fragmentation in some events: all that exact weights need.

    The z draws of event ``i`` are ``offsets[i]:offsets[i + 1]`` of the next four arrays.
    """

    offsets: Integers
    id_old: Ints32
    id_new: Ints32
    mT2: NDArray[np.float32]
    z: Floats
    pt_draws: Ints32
    pt_kappa: Floats
    # None where they were not recorded.
    ministrings: Trials | None = None
    flavour: FlavourCounts | None = None
    lost: Lost | None = None
    steps: Steps | None = None
    # Of a jet's draws: further z draws, from discarded tries, for which r_c and r_b do not count.
    discarded: "Breaks | None" = None

    def __len__(self) -> int:
        return len(self.pt_draws)

    @classmethod
    def empty(cls, events: int) -> Self:
        """Return so many events without draws."""
        codes = np.zeros(0, np.int32)
        return cls(
            offsets=np.zeros(events + 1, np.int64),
            id_old=codes,
            id_new=codes,
            mT2=np.zeros(0, np.float32),
            z=np.zeros(0),
            pt_draws=np.zeros(events, np.int32),
            pt_kappa=np.zeros(events),
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the breaks of several batches as one."""
        own = [(p.offsets, p.id_old, p.id_new, p.mT2, p.z, p.pt_draws, p.pt_kappa) for p in parts]
        whole = cls(*_joined(own))
        if trials := [part.ministrings for part in parts if part.ministrings]:
            whole.ministrings = Trials(*_joined(trials))
        if counts := [part.flavour for part in parts if part.flavour]:
            whole.flavour = FlavourCounts(*_joined(counts))
        if lost := [part.lost for part in parts if part.lost]:
            whole.lost = Lost(*map(np.concatenate, zip(*lost, strict=True)))
        return whole


@dataclass
class StoredEvents:
    """What is kept of some events, to weight them later. All but the breaks has a row per event."""

    numbers: Integers
    weight: Floats
    # See `EventBatch.fingerprint`. What an old file lacks is NaN.
    fingerprint: NDArray[np.float32]
    marks: Marks
    census: Ints32
    breaks: Breaks
    # The LHE, shower and merging weights.
    others: Floats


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
    breaks: Breaks | None = None
    # From Pythia: a row per event with the counts of `CENSUS`.
    census: Ints32 | None = None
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
        assert self.breaks is not None and self.census is not None
        fingerprint = self.fingerprint().astype(np.float32)
        nominal, rest = self.weights[:, 0], self.weights[:, self.weights.shape[1] - others :]
        return StoredEvents(
            self.numbers, nominal, fingerprint, self.marks(), self.census, self.breaks, rest
        )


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
