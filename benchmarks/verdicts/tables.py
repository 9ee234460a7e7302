"""An analyst's tables of events, hadrons and jets, from stored samples and from explicit runs.

They are kept in results/verdicts, so that judging them again needs no Pythia.
"""

import gc
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.closure.jet_samples import (
    PARTON_EVENTS,
    Hadronizer,
    Partons,
    parton_events,
    recorded,
)
from benchmarks.explicit_runs import explicit_batches
from benchmarks.verdicts.shift_cases import ShiftCase
from benchmarks.verdicts.truth import kept_path
from lundweights.analyses.builtin.clustering import anti_kt, pt_eta, rapidity_phi
from lundweights.events.batch import EventBatch
from lundweights.events.jets import RADIUS
from lundweights.families.parameters import Point, describe, setting_lines
from lundweights.formats.stored.breaks import FORMAT_VERSION
from lundweights.generator.run import Run
from lundweights.samples.options import open_card
from lundweights.samples.produce import produce
from lundweights.support.seeds import SeedBook

# By "events", "hadrons" and "jets". Each has its events' rows in the field "row".
# A generator with weights of its own also has "weights".
Tables = dict[str, np.ndarray]
_MAX_RAPIDITY = 2.5
# At the LHC, only the hadrons above this pT in GeV are listed.
_LHC_HADRON_PT = 2.0


def _table(**columns: np.ndarray) -> np.ndarray:
    types = [(name, "i4" if each.dtype.kind in "ib" else "f4") for name, each in columns.items()]
    return np.rec.fromarrays(list(columns.values()), dtype=types).view(np.ndarray)


def tables_of(case: ShiftCase, batch: EventBatch) -> Tables:
    """Return the tables of one batch. A hadron's `size` is its pT at the LHC, and else |p|."""
    final = np.flatnonzero((batch.status == 1) & (np.abs(batch.pid) > 100))
    momentum = batch.momenta(final)
    pt, eta = pt_eta(momentum)
    seen = np.abs(eta) < _MAX_RAPIDITY + RADIUS if case.is_lhc else slice(None)
    final, momentum, pt = final[seen], momentum[:, seen], pt[seen]
    row, code = batch.event_index()[final], np.abs(batch.pid[final])
    size = pt if case.is_lhc else np.linalg.norm(momentum[:3], axis=0)
    leading = np.zeros(len(batch))
    np.maximum.at(leading, row, size)
    count = np.bincount(row, minlength=len(batch))
    listed = size > (_LHC_HADRON_PT if case.is_lhc else 0)
    tables = {
        "events": _table(row=np.arange(len(batch)), hadrons=count, leading=leading),
        "hadrons": _table(row=row[listed], code=code[listed], size=size[listed]),
        "jets": _jets(case, row, code, momentum, size),
    }
    if case.is_weighted:
        tables["weights"] = _table(row=np.arange(len(batch)), weight=batch.weights[:, 0])
    return tables


def generator_weights(tables: Tables) -> np.ndarray:
    """Return the generator's weight of each event."""
    if "weights" in tables:
        return tables["weights"]["weight"].astype(float)
    return np.ones(len(tables["events"]))


def heaviest_quark(code: np.ndarray) -> np.ndarray:
    """Return the PDG code of the heaviest quark in some hadrons."""
    return np.maximum(code // 100 % 10, code // 1000 % 10)


def _jets(
    case: ShiftCase, row: np.ndarray, code: np.ndarray, momentum: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """A jet's `quark` and `size` are its heaviest hadron's. At the LHC, that is over its pT."""
    found = anti_kt(momentum, row, RADIUS, case.min_pt)
    pt, (rapidity, phi) = pt_eta(found.momentum)[0], rapidity_phi(found.momentum)
    members = np.flatnonzero(found.of_input >= 0)
    quark, jet = heaviest_quark(code), found.of_input[members]
    in_order = members[np.lexsort([size[members], quark[members], jet])]
    counts = np.bincount(jet, minlength=len(pt))
    heaviest = in_order[np.cumsum(counts) - 1]
    jets = _table(
        row=found.event,
        rapidity=rapidity,
        phi=phi,
        pt=pt,
        hadrons=counts,
        has_kaon=np.bincount(jet, np.isin(code[members], (311, 321)), len(pt)) > 0,
        quark=quark[heaviest],
        size=size[heaviest] / (pt if case.is_lhc else 1),
    )
    return jets[np.abs(rapidity) < _MAX_RAPIDITY]


@cache
def _partons(case: ShiftCase, seed: int) -> Partons:
    return parton_events(case.card, case.settings, SeedBook(seed).seed(f"{case.name}: partons"))


def _hadronized(
    case: ShiftCase, lines: list[str], partons: Partons, seed: int, events: int
) -> list[Tables]:
    """Row r has the parton-level event r % `PARTON_EVENTS`."""
    hadronizer = Hadronizer([*case.settings, *lines], seed)
    batches = hadronizer.batches(partons.events * (events // PARTON_EVENTS))
    return [tables_of(case, batch) for batch in batches]


def _keep(path: Path, parts: Iterable[Tables]) -> None:
    done, parts = 0, list(parts)
    for part in parts:
        for table in part.values():
            table["row"] += done
        done += len(part["events"])
    unfinished = path.with_suffix(".partial.npz")
    np.savez(unfinished, **{name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
    unfinished.rename(path)
    # Each Pythia holds tens of MB in a reference cycle.
    gc.collect()


def _path_and_seed(case: ShiftCase, label: str, seed: int, events: int) -> tuple[Path, int]:
    label = f"{case.name}: {label}"
    path = kept_path([label, seed, events, case.settings, case.min_pt], ".npz")
    return path, SeedBook(seed).seed(label)


def explicit_tables(case: ShiftCase, point: Point, seed: int, attempt: int) -> Tables:
    """Return the tables of a run at a point. Each attempt has other random numbers."""
    # Every variation is compared with the one run at the baseline, so that is larger.
    events = case.explicit_events * (1 if point else 2)
    path, its_seed = _path_and_seed(case, f"{describe(point)}, attempt {attempt}", seed, events)
    if not path.exists() and case.is_lhc:
        _keep(path, _hadronized(case, setting_lines(point), _partons(case, seed), its_seed, events))
    elif not path.exists():
        batches = explicit_batches(case.card, case.settings, point, its_seed, events)
        _keep(path, (tables_of(case, batch) for batch in batches))
    return dict(np.load(path))


def stored_tables(case: ShiftCase, events: int, seed: int, attempt: int) -> tuple[Path, Tables]:
    """Return the breaks file of a sample at the baseline, and its tables."""
    path, its_seed = _path_and_seed(case, f"{events} stored, attempt {attempt}", seed, events)
    # A file of an earlier format lacks what the shifts now use.
    path = path.with_stem(f"{path.stem}_{FORMAT_VERSION}")
    breaks, parts = path.with_suffix(".parquet"), []
    if not path.exists() and case.is_lhc:
        partons = _partons(case, seed)
        with recorded(breaks, events) as recording:
            parts = _hadronized(case, recording, partons, its_seed, events)
    elif not path.exists():
        setup, _ = open_card(case.card, case.settings, ())
        run = Run(setup, its_seed, [], "exact", record=True, directions=True)

        def note(_: Run, batch: EventBatch) -> None:
            parts.append(tables_of(case, batch))

        with breaks.open("wb") as file:
            produce([(run, events)], events, breaks=file, quiet=True, witness=note)
    if parts:
        _keep(path, parts)
    return breaks, dict(np.load(path))
