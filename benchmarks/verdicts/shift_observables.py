"""What analysts ask of `Sample.shift` and `Sample.band`: selections, prescales, efficiencies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.verdicts.shift_cases import ShiftCase
from benchmarks.verdicts.tables import Tables, heaviest_quark
from lundweights.events.jets import RADIUS

# The edges of bins, as shares of a spectrum at the baseline. The outer bins are its tails.
_BULK = 0, 0.1, 0.3, 0.5, 0.7, 0.9, 1
_WITH_TAILS = 0, 0.01, 0.05, 0.3, 0.7, 0.95, 0.99, 1
# A kind of hadron has a bin of its own if there are so many of it in an event.
_RAREST_YIELD = 0.02


@dataclass(frozen=True)
class Question:
    """One mean or histogram.

    Attributes
    ----------
    table, select, value
        Its entries are those of a table that are selected, and these are their values.
    edges
        Those of its bins, or None for a mean.
    per_jet
        Whether each jet gets a weight of its own.
    """

    name: str
    table: str
    select: Callable[[np.ndarray], np.ndarray]
    value: Callable[[np.ndarray], np.ndarray]
    edges: np.ndarray | None = None
    per_jet: bool = False

    def entries(self, tables: Tables) -> tuple[np.ndarray, np.ndarray]:
        """Return the selected entries, and their values."""
        chosen = tables[self.table][self.select(tables[self.table])]
        return chosen, self.value(chosen).astype(float)

    def arguments(self, tables: Tables) -> dict:
        """Return what `Sample.shift` and `Sample.band` take."""
        chosen, values = self.entries(tables)
        found = {"values": values, "index": chosen["row"], "bins": self.edges}
        axes = ("rapidity", "phi") if self.per_jet else ()
        return found | {"radius": RADIUS} | {name: chosen[name] for name in axes}


def _field(name: str) -> Callable[[np.ndarray], np.ndarray]:
    return lambda table: table[name]


def _every(stride: int) -> Callable[[np.ndarray], np.ndarray]:
    return lambda table: table["row"] % stride == 0


def _edges(values: np.ndarray, shares: tuple[float, ...]) -> np.ndarray:
    """Return the edges at some quantiles. Those of whole numbers lie between two of them."""
    inner = np.quantile(values, shares[1:-1], method="lower").astype(float)
    inner += 0.5 * (values.dtype.kind == "i")
    return np.unique([0, *inner, 10.0 * values.max()])


def questions(case: ShiftCase, baseline: Tables) -> list[Question]:
    """Return the questions of a case. An explicit run at the baseline sets the cuts and bins."""
    found = [*_of_events(baseline), *_of_hadrons(baseline), *_of_jets(baseline["jets"])]
    return found if not case.is_lhc else [each for each in found if each.table != "hadrons"]


def _of_events(baseline: Tables) -> list[Question]:
    events, count, leading = baseline["events"], _field("hadrons"), _field("leading")
    middle, bins = np.median(count(events)), _edges(count(events), _BULK)
    hard, rare = np.quantile(leading(events), [0.8, 0.997])
    return [
        Question("multiplicity", "events", _every(1), count, bins),
        Question("multiplicity above its median", "events", lambda t: count(t) > middle, count),
        Question("leading hadron, every 40th event", "events", _every(40), leading),
        Question("efficiency of a hard hadron", "events", _every(1), lambda t: leading(t) > hard),
        Question("efficiency of a rare cut", "events", _every(1), lambda t: leading(t) > rare),
    ]


def _of_hadrons(baseline: Tables) -> list[Question]:
    hadrons, size = baseline["hadrons"], _field("size")
    codes, counts = np.unique(hadrons["code"], return_counts=True)
    codes = codes[counts > _RAREST_YIELD * len(baseline["events"])]

    def is_heavy(table: np.ndarray) -> np.ndarray:
        return heaviest_quark(table["code"]) > 3

    return [
        Question(
            "yields",
            "hadrons",
            lambda table: np.isin(table["code"], codes),
            lambda table: codes.searchsorted(table["code"]),
            np.arange(len(codes) + 1) - 0.5,
        ),
        Question("all momenta", "hadrons", _every(1), size, _edges(size(hadrons), _WITH_TAILS)),
        Question(
            "heavy hadrons' momenta",
            "hadrons",
            is_heavy,
            size,
            _edges(size(hadrons[is_heavy(hadrons)]), _WITH_TAILS),
        ),
    ]


def _of_jets(jets: np.ndarray) -> list[Question]:
    """The first two have the weights of whole events."""
    size, count, pt = _field("size"), _field("hadrons"), _field("pt")
    # The jets of the heaviest quark that is common.
    quark = 5 if np.mean(jets["quark"] == 5) > 0.1 else 4
    tagged = jets[jets["quark"] == quark]
    hard, high = np.median(size(tagged)), np.median(pt(jets))
    spectrum, hard_part = _edges(size(tagged), _BULK), _edges(size(tagged), (0, 0.75, 1))

    def is_tagged(table: np.ndarray) -> np.ndarray:
        return table["quark"] == quark

    def is_hard(table: np.ndarray) -> np.ndarray:
        return is_tagged(table) & (size(table) > hard)

    def is_prescaled(table: np.ndarray) -> np.ndarray:
        return is_tagged(table) & _every(8)(table)

    by_jet = [
        ("hard heavy hadrons", is_hard, size, hard_part),
        ("heavy hadrons", is_tagged, size, spectrum),
        ("heavy hadrons, every 8th event", is_prescaled, size, None),
        ("multiplicity", _every(1), count, _edges(count(jets), (0, 0.3, 0.7, 0.95, 1))),
        ("pT above its median", lambda t: pt(t) > high, pt, _edges(pt(jets), (0, 0.7, 0.9, 1))),
        ("efficiency of a kaon", _every(1), _field("has_kaon"), None),
    ]
    return [
        Question("jets' hard heavy hadrons", "jets", is_hard, size, hard_part),
        Question("jets' multiplicity", "jets", _every(1), count),
        *(Question(f"single jets' {name}", "jets", *rest, per_jet=True) for name, *rest in by_jet),
    ]
