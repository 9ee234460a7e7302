"""The columnar batch in which events move, whether from Pythia or from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lundweights.kernels import kernel

NOMINAL = "Weight"
BATCH_EVENTS = 500


@dataclass
class Breaks:
    """The random draws of string fragmentation in some events: all that exact weights need.

    The z draws of event ``i`` are ``offsets[i]:offsets[i + 1]`` of the next four arrays.
    """

    offsets: NDArray[np.int64]
    id_old: NDArray[np.int32]
    id_new: NDArray[np.int32]
    mT2: NDArray[np.float32]
    z: NDArray[np.float64]
    pt_draws: NDArray[np.int32]
    pt_kappa: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.pt_draws)

    @classmethod
    def of_z_draws(
        cls, id_old: NDArray[np.int32], id_new: NDArray[np.int32], mT2: ArrayLike, z: ArrayLike
    ) -> Self:
        """Return events of one z draw each."""
        count = len(id_old)
        draws = id_old, id_new, np.asarray(mT2, np.float32), np.asarray(z, np.float64)
        return cls(np.arange(count + 1), *draws, np.zeros(count, np.int32), np.zeros(count))

    @classmethod
    def of_pt_draws(cls, kappa: NDArray[np.float64]) -> Self:
        """Return events of one pT draw each."""
        count, ids = len(kappa), np.zeros(0, np.int32)
        draws = ids, ids, np.zeros(0, np.float32), np.zeros(0)
        return cls(np.zeros(count + 1, np.int64), *draws, np.ones(count, np.int32), kappa)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the breaks of several batches as one."""
        draws = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
        columns = zip(*(list(vars(part).values())[1:] for part in parts), strict=True)
        return cls(np.cumsum(draws), *map(np.concatenate, columns))


@dataclass
class EventBatch:
    """Some events, in GeV, mm and pb, with HepMC's status codes.

    The particles of event ``i`` are ``offsets[i]:offsets[i + 1]``. Status 0 is padding.
    ``parent`` is the first particle that enters a particle's production vertex, and
    ``coparent`` leads from each particle to the next that ends in the same vertex; -1 is none.
    ``weights`` has a row per event, with the nominal weight first.
    """

    numbers: NDArray[np.int64]
    offsets: NDArray[np.int64]
    pid: NDArray[np.int32]
    status: NDArray[np.int32]
    px: NDArray[np.float64]
    py: NDArray[np.float64]
    pz: NDArray[np.float64]
    e: NDArray[np.float64]
    mass: NDArray[np.float64]
    parent: NDArray[np.int32]
    coparent: NDArray[np.int32]
    weights: NDArray[np.float64]
    # A row per weight: its cross-section, and the error of that.
    cross_sections: NDArray[np.float64] | None = None
    breaks: Breaks | None = None
    # For HepMC output: production points as rows x, y, z, t, colour and anticolour as two rows,
    # and the hard process's numbers per event by name.
    position: NDArray[np.float64] | None = None
    colour: NDArray[np.int32] | None = None
    attributes: dict[str, NDArray[np.float64]] = field(default_factory=dict)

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

    def event_index(self) -> NDArray[np.int64]:
        """Return the index in this batch of each particle's event."""
        return np.repeat(np.arange(len(self)), np.diff(self.offsets))

    def momenta(self, particles: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return rows px, py, pz and E of some particles."""
        return np.array([row[particles] for row in (self.px, self.py, self.pz, self.e)])

    def scalar_pt(self) -> NDArray[np.float64]:
        """Return the summed pT of the final particles, which tells events apart."""
        final = np.flatnonzero(self.status == 1)
        pt = np.sqrt(self.px[final] ** 2 + self.py[final] ** 2)
        return np.bincount(self.event_index()[final], pt, len(self)).astype(np.float64)


@kernel
def link_parents(
    start: NDArray[np.int32], end: NDArray[np.int32], vertices: int
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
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
