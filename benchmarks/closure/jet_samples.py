"""Jets from parton-level events that are each hadronized many times, at several points.

Differences between hadronizations of the same partons are free of the shower's noise. The samples
are kept in results/jets, for jets.py.
"""

import gc
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lundweights
from benchmarks import ROOT
from lundweights.analyses import particles
from lundweights.analyses.builtin.clustering import anti_kt, pt_eta, rapidity_phi
from lundweights.analyses.builtin.jets import clustering_inputs
from lundweights.events.batch import EventBatch
from lundweights.families.parameters import setting_lines
from lundweights.generator.particles import from_wheel, to_batch
from lundweights.generator.setup.plugins import RECORDER, built_folder
from lundweights.generator.wheel import load_globally, load_pythia

FOLDER = ROOT / "results" / "jets"
RADII = 0.4, 1.0
OBSERVABLES = "charged", "mass", "width", "kaons", "z of the b hadron"
# A chunk's parton-level events, and how often each is hadronized at the baseline.
PARTON_EVENTS, REPEATS = 500, 10
_EVENTS_AT_ONCE = 250
# Equal steps down and up in each parameter's coordinate, so that half their difference is linear.
ENDS = {
    "aLund": (0.3, 1.68**2 / 1.3 - 1),
    "bLund": (0.65, 0.98**2 / 0.65),
    "ptSigma": (0.283, 0.387),
    "rho": (0.15, 0.284),
}
BOWLER = 0.657, 1.056, 1.252
JET = np.dtype(
    [
        ("partons", "i8"),
        ("row", "i8"),
        *((name, "f8") for name in ("radius", "pt", "rapidity", "phi")),
        ("values", "f8", len(OBSERVABLES)),
    ]
)


@dataclass(frozen=True)
class JetCase:
    """A card, and the jets above some pT and within |y| < 2.5."""

    name: str
    card: str
    settings: tuple[str, ...]
    min_pt: float
    seed: int

    @property
    def points(self) -> list[dict[str, float]]:
        """Those of its explicit samples."""
        points = [{key: value} for key, ends in ENDS.items() for value in ends]
        return points + [{"rFactB": value} for value in BOWLER if self.card == "top_pairs"]

    def path(self, chunk: int, suffix: str) -> Path:
        return FOLDER / f"{self.seed}_{chunk}.{suffix}"


_JUNCTIONS = "ColourReconnection:mode = 1", "BeamRemnants:remnantMode = 1"
CASES = (
    JetCase("dijets, above 30 GeV", "dijets", ("PhaseSpace:pTHatMin = 30",), 30, 1),
    JetCase("dijets, above 200 GeV", "dijets", ("PhaseSpace:pTHatMin = 210",), 200, 2),
    JetCase("top pairs, above 30 GeV", "top_pairs", (), 30, 3),
    JetCase("dijets with junctions, above 50 GeV", "dijets", _JUNCTIONS, 50, 4),
)


def started(card: Path | None, lines: list[str], seed: int):
    pythia = load_pythia().Pythia("", False)
    pythia.readString("Print:quiet = on")
    if card:
        pythia.readFile(str(card))
    for line in (*lines, "Random:setSeed = on", f"Random:seed = {seed}"):
        assert pythia.readString(line), line
    assert pythia.init()
    return pythia


_ONLY_HADRONS = [
    "ProcessLevel:all = off",
    "ProcessLevel:resonanceDecays = off",
    "Check:event = off",
]


class Hadronizer:
    """Hadronizes given events. A second Pythia, which does nothing, turns them into arrays."""

    def __init__(self, lines: list[str], seed: int) -> None:
        self._worker = started(None, _ONLY_HADRONS + lines, seed)
        idle = ["HadronLevel:all = off", "PartonLevel:FSRinResonances = off"]
        self._copier = started(None, _ONLY_HADRONS + idle, 1)
        self._waiting = iter(())
        hadronize_next = self._hadronize_next

        class Feeder(load_pythia().PhysicsBase):
            def onBeginEvent(self) -> None:
                hadronize_next()

        self._feeder = Feeder()
        self._copier.hadronWidths.registerSubObject(self._feeder)

    def succeeds(self, partons) -> bool:
        """Hadronize an event, and return whether that worked in any of many attempts."""
        for _ in range(100):
            self._worker.event = partons
            if self._worker.forceHadronLevel(False):
                return True
        return False

    def _hadronize_next(self) -> None:
        self.succeeds(next(self._waiting))
        self._copier.event = self._worker.event

    def batch(self, events: list) -> EventBatch:
        self._waiting = iter(events)
        made = self._copier.nextBatch(len(events))
        return to_batch(from_wheel(made), 0, np.ones((len(events), 1)))

    def batches(self, events: list) -> Iterator[EventBatch]:
        for first in range(0, len(events), _EVENTS_AT_ONCE):
            yield self.batch(events[first : first + _EVENTS_AT_ONCE])


class Partons(NamedTuple):
    """Parton-level events. They point into the Pythia that made them, which must live as long."""

    events: list
    source: object


def parton_events(card: Path, settings: Sequence[str], seed: int) -> Partons:
    """Return `PARTON_EVENTS` events that are ready to be hadronized."""
    load_globally()
    source, partons = started(card, [*settings, "HadronLevel:all = off"], seed), []
    # A few systems of junctions can never be hadronized. Plain Pythia drops those too.
    trial = Hadronizer(list(settings), seed + 99)
    while len(partons) < PARTON_EVENTS:
        if source.next() and trial.succeeds(source.event):
            partons.append(load_pythia().Event(source.event))
    return Partons(partons, source)


@contextmanager
def recorded(breaks: Path, events: int) -> Iterator[list[str]]:
    """Yield the lines with which a `Hadronizer` records its events, and then write their breaks."""
    record = breaks.with_suffix(".record")
    for path in (record, breaks):
        path.unlink(missing_ok=True)
    yield [
        f"Init:plugins += {{{built_folder() / RECORDER}::LundRecorder}}",
        f"LundRecorder:file = {record}",
        "LundRecorder:directions = on",
    ]
    # The record is closed when its Pythia goes.
    gc.collect()
    assert lundweights.reweight(record, to_breaks=breaks)["events"] == events
    record.unlink()


def jets_of(batch: EventBatch, min_pt: float, radii: Sequence[float] = RADII) -> np.ndarray:
    """Return the jets of some radii, down to well below `min_pt`, with their rows in the batch."""
    found = []
    for radius in radii:
        inputs, momentum, is_b = clustering_inputs(batch, 2.5 + 1.2 * radius)
        jets = anti_kt(momentum, batch.event_index()[inputs], radius, 0.6 * min_pt)
        rows = np.zeros(len(jets.event), JET)
        rows["row"], rows["radius"], rows["pt"] = jets.event, radius, pt_eta(jets.momentum)[0]
        rows["rapidity"], rows["phi"] = rapidity_phi(jets.momentum)
        member = jets.of_input >= 0
        jet, particle, is_b = jets.of_input[member], inputs[member], is_b[member]

        def total(values, jet=jet, rows=rows):
            return np.bincount(jet, values, len(rows))

        pt, (y, phi) = pt_eta(momentum[:, member])[0], rapidity_phi(momentum[:, member])
        angle = np.hypot(y - rows["rapidity"][jet], turned(phi - rows["phi"][jet]))
        axis = jets.momentum[:3, jet]
        z = np.sum(batch.momenta(particle)[:3] * axis, axis=0) / np.sum(axis**2, axis=0)
        is_charged = particles.having(particles.is_charged, batch.pid, batch.status == 1)
        mass2 = jets.momentum[3] ** 2 - np.sum(jets.momentum[:3] ** 2, axis=0)
        rows["values"] = np.column_stack(
            [
                total(is_charged[particle]),
                np.sqrt(np.maximum(mass2, 0)),
                total(pt * angle) / total(pt),
                total(np.abs(batch.pid[particle]) == 321),
                np.where(total(is_b) == 1, total(z * is_b), np.nan),
            ]
        )
        found.append(rows)
    return np.concatenate(found)


def turned(angle: np.ndarray) -> np.ndarray:
    """Return angles between -pi and pi."""
    return (angle + math.pi) % (2 * math.pi) - math.pi


def hadronized_jets(case: JetCase, lines: list[str], seed: int, partons: Partons, repeats: int):
    hadronizer, found = Hadronizer([*case.settings, *lines], seed), []
    events = [event for event in partons.events for _ in range(repeats)]
    for index, batch in enumerate(hadronizer.batches(events)):
        found.append(jets_of(batch, case.min_pt))
        found[-1]["row"] += index * _EVENTS_AT_ONCE
    jets = np.concatenate(found)
    jets["partons"] = jets["row"] // repeats
    return jets


def make_chunk(case: JetCase, chunk: int) -> None:
    """Write a chunk's breaks file and its jets, unless they are there."""
    if case.path(chunk, "npz").is_file():
        return
    FOLDER.mkdir(parents=True, exist_ok=True)
    seed = 10**6 * case.seed + 100 * chunk
    partons = parton_events(ROOT / "pythia_cards" / f"{case.card}.cmnd", case.settings, seed)
    with recorded(case.path(chunk, "parquet"), PARTON_EVENTS * REPEATS) as recording:
        jets = {"baseline": hadronized_jets(case, recording, seed + 1, partons, REPEATS)}
    # One more hadronization at the baseline picks the jets that jets.py follows.
    for index, point in enumerate([{}, *case.points]):
        jets[str(point)] = hadronized_jets(case, setting_lines(point), seed + 2 + index, partons, 1)
        gc.collect()
    np.savez(case.path(chunk, "partial.npz"), **jets)
    case.path(chunk, "partial.npz").rename(case.path(chunk, "npz"))


def passing(case: JetCase, jets: np.ndarray, radius: float) -> np.ndarray:
    """Return the jets of one radius that pass the cuts."""
    is_central = np.abs(jets["rapidity"]) < 2.5
    return jets[(jets["radius"] == radius) & (jets["pt"] > case.min_pt) & is_central]
