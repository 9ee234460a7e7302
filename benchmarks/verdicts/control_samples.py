"""Stored samples with an analyst's tables of events and jets. They are kept in results/verdicts."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.closure.jet_samples import jets_of
from benchmarks.verdicts.cases import CARDS
from benchmarks.verdicts.truth import kept_path
from lundweights import Sample
from lundweights.analyses import particles
from lundweights.analyses.builtin.clustering import pt_eta
from lundweights.analyses.builtin.jets import NEUTRINOS
from lundweights.events.batch import EventBatch
from lundweights.formats.stored.breaks import BreaksWriter
from lundweights.generator.run import Run
from lundweights.samples.options import open_card
from lundweights.samples.produce import produce
from lundweights.samples.stored import StoredSample

Columns = dict[str, np.ndarray]
# Jets are kept down to this pT in GeV.
_SOFTEST_JET = 30


def event_columns(batch: EventBatch) -> Columns:
    """Central means |eta| < 2.5, and for charged particles also pT > 0.5 GeV."""
    final = np.flatnonzero(batch.status == 1)
    event, code = batch.event_index()[final], np.abs(batch.pid[final])
    pt, eta = pt_eta(batch.momenta(final))
    is_charged = particles.having(particles.is_charged, batch.pid, batch.status == 1)[final]
    is_central = np.abs(eta) < 2.5
    is_track = is_charged & is_central & (pt > 0.5)
    is_lepton = is_central & np.isin(code, (11, 13)) & (pt > 25)
    sums = {
        "charged": is_charged,
        "tracks": is_track,
        "visible_pt": pt * (is_central & ~np.isin(code, NEUTRINOS)),
        "track_pt": pt * is_track,
        "kaons": is_track & (code == 321),
        "leptons": is_lepton,
    }
    return {name: np.bincount(event, each, len(batch)) for name, each in sums.items()}


def jet_columns(batch: EventBatch) -> Columns:
    """Return the central anti-kT jets of radius 0.4. `z` is NaN unless one has one b hadron."""
    jets = jets_of(batch, _SOFTEST_JET, [0.4])
    jets = jets[(jets["pt"] > _SOFTEST_JET) & (np.abs(jets["rapidity"]) < 2.5)]
    found = {name: jets[name] for name in ("pt", "rapidity", "phi")}
    found |= zip(("charged", "mass", "width", "kaons", "z"), jets["values"].T, strict=True)
    found["row"] = batch.numbers[jets["row"]]
    return {f"jet_{name}": each for name, each in found.items()}


def stored(card: str, events: int, seed: int) -> tuple[Path, Columns]:
    """Return the breaks file of a run of one of the project's cards, and its columns."""
    breaks, parts = kept_path(["controls", card, events, seed], ".parquet"), []
    has_jets, tables = card != "lep", breaks.with_suffix(".npz")
    if not tables.exists():
        setup, _ = open_card(CARDS / f"{card}.cmnd", (), ())
        run = Run(setup, seed, record=True, directions=has_jets)

        def note(_: Run, batch: EventBatch) -> None:
            parts.append(event_columns(batch) | (jet_columns(batch) if has_jets else {}))

        with breaks.open("wb") as file:
            produce([(run, events)], events, breaks=file, quiet=True, witness=note)
        np.savez(tables, **{name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
    return breaks, dict(np.load(tables))


def parts_of(breaks: Path, columns: Columns, size: int) -> Iterator[tuple[Sample, Columns]]:
    """Yield a sample cut into independent ones of so many events, each with its columns."""
    whole = StoredSample(breaks)
    (file,) = whole.files
    with tempfile.TemporaryDirectory() as scratch:
        for first in range(0, whole.events - size + 1, size):
            path, rows = Path(scratch, f"{first}.parquet"), np.arange(first, first + size)
            with path.open("wb") as stream:
                extras = file.has_directions, file.has_partons
                writer = BreaksWriter(stream, file.model, file.about, first, *extras)
                for read in whole.read(file.has_directions, rows):
                    writer.write(read.stored)
                writer.close()
            jets = np.isin(columns.get("jet_row", ()), rows)
            own = {n: c[jets if n.startswith("jet_") else rows] for n, c in columns.items()}
            own |= {"jet_row": own["jet_row"] - first} if "jet_row" in own else {}
            yield Sample(path), own
