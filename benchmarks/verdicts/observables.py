"""What `ok` makes its promise about, as a number for each event: yields, spectra, multiplicity."""

from collections.abc import Sequence

import numpy as np

from lundweights.analyses.particles import having, is_charged, unstable
from lundweights.events.batch import EventBatch
from lundweights.families.flavour.classes import MULTIPLETS
from lundweights.families.flavour.parameters import EXCITED_MULTIPLETS

SPECIES = {
    "π±": (211,),
    "π0": (111,),
    "K": (321, 311),
    "η": (221,),
    "η′": (331,),
    "ρ": (113, 213),
    "ω": (223,),
    "K*": (313, 323),
    "φ": (333,),
    "N": (2212, 2112),
    "Λ": (3122,),
    "Σ": (3112, 3212, 3222),
    "Ξ": (3312, 3322),
    "Δ": (1114, 2114, 2214, 2224),
    "Σ*": (3114, 3214, 3224),
    "Ξ*": (3314, 3324),
    "Ω": (3334,),
    "D": (411, 421),
    "D*": (413, 423),
    "Ds": (431, 433),
    "Λc": (4122,),
    "B": (511, 521),
    "B*": (513, 523),
    "Bs": (531, 533),
    "Λb": (5122,),
} | {
    # The excited mesons of open flavour, for each parameter that gives their rate.
    f"{kind} {multiplet}": tuple(stem + ending for stem in stems)
    for kind, stems in {"UD": [210], "S": [310, 320], "C": [410, 420], "B": [510, 520]}.items()
    for multiplet, ending in zip(EXCITED_MULTIPLETS, MULTIPLETS[2:], strict=True)
}
# The spectra, by the species that fill them.
_GROUPS = {
    "pions": ("π±", "π0"),
    "kaons": ("K", "K*"),
    "baryons": ("N", "Λ", "Σ", "Δ"),
    "c hadrons": ("D", "D*", "Ds", "Λc"),
    "b hadrons": ("B", "B*", "Bs", "Λb"),
}
# Bin edges are these quantiles of a pilot, so that each bin holds a tenth or more.
_QUANTILES = 0.1, 0.3, 0.5, 0.7, 0.9
_BINS = len(_QUANTILES) + 1
_SPECIES_OF_CODE = np.full(30_000, -1)
for _index, _codes in enumerate(SPECIES.values()):
    _SPECIES_OF_CODE[list(_codes)] = _index
_TRANSVERSE, _MULTIPLICITY = "pT", "multiplicity"
SPECTRA = (*_GROUPS, _TRANSVERSE, _MULTIPLICITY)
NAMES = ["final particles", "charged particles", *SPECIES]
NAMES += [f"{spectrum}, bin {index + 1}" for spectrum in SPECTRA for index in range(_BINS)]


class Observables:
    """Gives a column for each of `NAMES`. A pilot at the baseline sets the bins.

    Most of the scatter after a shower comes from the partons, which the strings leave alone. So
    a linear fit to some sums over them is subtracted. That lessens the errors, and moves no shift
    unless the case `varies_partons`.
    """

    def __init__(self, pilot: Sequence[EventBatch], varies_partons: bool) -> None:
        entries = [_entries(batch) for batch in pilot]
        self._edges = {}
        for name in SPECTRA:
            values = np.concatenate([each[name][1] for each in entries])
            self._edges[name] = np.quantile(values if len(values) else [0.0], _QUANTILES)
        counts = np.concatenate([self._counts(batch) for batch in pilot])
        partons = np.concatenate([_parton_sums(batch) for batch in pilot])
        # Other observables or other events would give other counts.
        self.identity = counts.sum(axis=0).tolist()
        self._centre = partons.mean(axis=0)
        self._slopes = np.linalg.lstsq(partons - self._centre, counts, rcond=1e-3)[0]
        # A rare species would only gain noise.
        self._slopes[:, (counts.mean(axis=0) < 0.05) | varies_partons] = 0

    def __call__(self, batch: EventBatch) -> np.ndarray:
        """Return an array of shape (events, observables)."""
        return self._counts(batch) - (_parton_sums(batch) - self._centre) @ self._slopes

    def _counts(self, batch: EventBatch) -> np.ndarray:
        event, entries = batch.event_index(), _entries(batch)

        def table(events: np.ndarray, columns: np.ndarray | int, width: int) -> np.ndarray:
            cells = np.bincount(events * width + columns, minlength=len(batch) * width)
            return cells.reshape(len(batch), width)

        parts = [table(event[batch.status == 1], 0, 1), entries[_MULTIPLICITY][1][:, None]]
        parts.append(table(*entries["species"], len(SPECIES)))
        for name in SPECTRA:
            events, values = entries[name]
            parts.append(table(events, np.digitize(values, self._edges[name], right=True), _BINS))
        return np.hstack(parts).astype(float)


def _entries(batch: EventBatch) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return the event and the value of each entry of each spectrum, and of the species."""
    event = batch.event_index()
    species = _SPECIES_OF_CODE[np.minimum(np.abs(batch.pid), len(_SPECIES_OF_CODE) - 1)]
    hadrons = np.flatnonzero(unstable(batch) & (species >= 0))
    momentum = batch.momenta(hadrons)[:3]
    if batch.pid[1] == 2212:
        size = transverse = np.hypot(momentum[0], momentum[1])
    else:
        # Entry 6 is the quark from the Z.
        axis = batch.momenta(batch.offsets[:-1] + 6)[:3]
        axis = (axis / np.linalg.norm(axis, axis=0))[:, event[hadrons]]
        size = np.linalg.norm(momentum, axis=0)
        transverse = np.sqrt(np.maximum(size**2 - np.sum(momentum * axis, axis=0) ** 2, 0))
    found = {"species": (event[hadrons], species[hadrons])}
    for name, members in _GROUPS.items():
        own = np.isin(species[hadrons], [list(SPECIES).index(each) for each in members])
        found[name] = event[hadrons[own]], size[own]
    found[_TRANSVERSE] = event[hadrons], transverse
    charged = having(is_charged, batch.pid, batch.status == 1)
    found[_MULTIPLICITY] = np.arange(len(batch)), np.bincount(event[charged], minlength=len(batch))
    return found


def _parton_sums(batch: EventBatch) -> np.ndarray:
    """Return each event's gluons, string ends, and sum of log(1 + m^2) over colour neighbours."""
    event, code = batch.event_index(), np.abs(batch.pid)
    on_strings = (batch.status > 70) & (batch.status < 75)
    first = np.flatnonzero(on_strings & (batch.coparent >= 0))
    pair = batch.momenta(first) + batch.momenta(batch.coparent[first])
    lengths = np.log1p(np.maximum(pair[3] ** 2 - np.sum(pair[:3] ** 2, axis=0), 0))
    return np.column_stack(
        [
            np.bincount(event[on_strings & (code == 21)], minlength=len(batch)),
            np.bincount(event[on_strings & (code != 21)], minlength=len(batch)),
            np.bincount(event[first], lengths, minlength=len(batch)),
        ]
    )
