"""Making batches of an initialised Pythia's events, each with the weights that are wanted."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from lundweights.errors import InputError, RunError, warn
from lundweights.events.batch import BATCH_EVENTS, EventBatch
from lundweights.generator.crash import calling_pythia, complaints, reasons, what_to_check
from lundweights.generator.particles import EventRecords, from_wheel, process_row, to_batch
from lundweights.generator.recording.handover import Handover
from lundweights.generator.setup.lhe_input import LheInput
from lundweights.generator.setup.settings import PLUGINS, Setup
from lundweights.generator.weight_vector import WeightVector
from lundweights.generator.wheel import load_pythia

# A small first batch, so that a card whose events fail is refused quickly.
_FIRST_BATCH = 40
_MOST_VETOES = 100_000
# The share of an LHE file's events that may fail without a warning.
_USUAL_FAILURES = 0.05
_PICOBARN = 1e9


class EventSource:
    """Its batches have the nominal weight, Pythia's `wanted`, and with `lhe_weights` the file's.

    `on_end` is told Pythia's status at the end of each event, good or not. With a `handover`, the
    plugin copies the events, and otherwise the wheel does.
    """

    def __init__(
        self,
        setup: Setup,
        vector: WeightVector,
        wanted: Sequence[str],
        lhe: LheInput | None,
        lhe_weights: bool,
        on_end: Callable[[Any], None] | None = None,
        handover: Handover | None = None,
    ) -> None:
        self._setup, self._vector, self._wanted = setup, vector, wanted
        self._lhe, self._lhe_weights, self._handover = lhe, lhe_weights, handover
        self._on_end, self._lhe_path = on_end, lhe.events.path if lhe else None
        # Pythia prints each of its errors only once, and maybe some batches before it gives up.
        self._reasons: list[str] = []
        self.good_events = self.failed_events = self.vetoed_events = 0
        self._ended = self._notes_processes = False
        self._weights: list[list[float]] = []
        self._processes: list[tuple[float, ...]] = []
        p8, end_event = load_pythia(), self._end_event
        self._complete, self._veto = p8.PhysicsBase.COMPLETE, p8.PhysicsBase.HADRONLEVEL_USERVETO

        class Listener(p8.PhysicsBase):  # type: ignore[name-defined]
            @staticmethod
            def onEndEvent(status: Any) -> None:
                end_event(status)

        # A user hook would be told twice beside another hook, and asked at every string break.
        self._listener, self._listens = Listener(), False
        self._merges = setup.pythia.mergingPtr is not None

    def listen(self) -> None:
        """Follow the end of each event. Without that, a hook's veto is taken for a failure."""
        if not self._listens:
            self._setup.pythia.hadronWidths.registerSubObject(self._listener)
        self._listens = True

    def _end_event(self, status: Any) -> None:
        pythia, lhe = self._setup.pythia, self._lhe
        if self._on_end:
            self._on_end(status)
        if status != self._complete:
            if status == self._veto:
                self.vetoed_events += 1
            elif lhe and pythia.infoPython().atEndOfFile():
                self._end_file(lhe)
            else:
                self.failed_events += 1
            return
        if lhe and not self._merges:
            # The time that nextBatch takes to copy weights grows as the square of their number.
            # NLO merging looks them up, so there they stay.
            self._vector.forget_lhe()
        row = self._vector.read(self._wanted)
        if lhe and self._lhe_weights:
            row += lhe.weights(pythia.infoPython(), row[0])
        self._weights.append(row)
        if self._notes_processes:
            self._processes.append(process_row(pythia.infoPython()))

    def _end_file(self, lhe: LheInput) -> None:
        if not self._ended:
            lhe.check_end(self._setup.pythia.getLHAupPtr())
        self._ended = True

    def hooks_touch_fragmentation(self) -> bool:
        """Return whether a user hook changes the parameters from break to break, or vetoes any."""
        self.listen()
        hooks = self._listener.userHooksPtr
        return bool(hooks and (hooks.canChangeFragPar() or hooks.canVetoFragmentation()))

    def cross_section(self) -> tuple[float, float]:
        """Return the present estimate and its error, in pb."""
        info = self._setup.pythia.infoPython()
        return info.sigmaGen() * _PICOBARN, info.sigmaErr() * _PICOBARN

    def batches(
        self,
        events: int | None,
        first_number: int,
        for_hepmc: bool,
        or_fewer: bool,
        particles: bool,
    ) -> Iterator[EventBatch]:
        """Generate so many good events, or with None all that the LHE file gives.

        Without `particles`, a handover leaves the events empty.
        """
        done, card = 0, str(self._setup.card.path)
        self._notes_processes = for_hepmc and self._handover is None
        # A call into Python costs 5% of a LEP event, and the nominal weight needs none.
        if self._notes_processes or self._wanted or self._lhe or self._on_end:
            self.listen()
        while done != events and not self._ended:
            tries = BATCH_EVENTS if self.good_events or self.vetoed_events else _FIRST_BATCH
            if events is not None:
                tries = min(tries, events - done)
            self._weights, self._processes = [], []
            place = partial(self._place, first_number + done, tries)
            with calling_pythia(card, "generating events", place, self._lhe_path) as printed:
                records = self._generate(tries, for_hepmc, particles)
            if not self._listens:
                self.failed_events += tries - len(records)
            elif len(records) != len(self._weights):
                raise RunError("The weights do not match Pythia's events. Please report this.")
            self.good_events += len(records)
            if len(records) < tries:
                self._reasons = reasons(self._reasons + printed)
                self._check_failures(done + len(records), None if or_fewer else events)
            if len(records):
                weights = np.array(self._weights) if self._listens else None
                yield to_batch(records, first_number + done, weights)
                done += len(records)
        self._warn_of_failures()

    def _generate(self, tries: int, for_hepmc: bool, particles: bool) -> EventRecords:
        if self._handover:
            return self._handover.generate(tries, for_hepmc, particles)
        events = self._setup.pythia.nextBatch(tries, "skip")
        return from_wheel(events, self._processes)

    def _warn_of_failures(self) -> None:
        """Events of an LHE file that Pythia gives up on are lost, which may bias the sample."""
        tried = self.failed_events + self.good_events + self.vetoed_events
        if self._lhe_path and self.failed_events > _USUAL_FAILURES * tried:
            warn(
                f"{self._lhe_path}: Pythia failed {self.failed_events} of {tried} events, which "
                f"are missing from the sample.{complaints(self._reasons)}"
            )

    def _place(self, first: int, tries: int) -> str:
        """Return which event of a batch Pythia is at. Without the listener, that is not known."""
        if not self._listens:
            return f"generating one of the events {first} to {first + tries - 1}"
        return f"generating event {first + len(self._weights)}"

    def _check_failures(self, done: int, wanted: int | None) -> None:
        card, failed, good = self._setup.card, self.failed_events, self.good_events
        said = complaints(self._reasons) if failed else ""
        ended_well = good + self.vetoed_events
        if failed > ended_well + _FIRST_BATCH // 4 or (self._ended and failed and not ended_well):
            raise InputError(
                f"{card.path}: Pythia failed {failed} of its first {failed + ended_well} events. "
                f"{what_to_check(self._lhe_path)}{said}"
            )
        if not good and self.vetoed_events >= _MOST_VETOES:
            raise InputError(
                f"{card.where(PLUGINS)}: a hook vetoed all of the first {self.vetoed_events} "
                "events after hadronization. Check its settings."
            )
        if self._lhe is None or not self._ended:
            return
        events = self._lhe.events
        if not good:
            raise InputError(
                f"{card.path}: all {len(events)} events of {events.path} were vetoed. Check the "
                "matching or merging settings, such as JetMatching:nJetMax."
            )
        if wanted is not None:
            raise InputError(
                f"{card.where('Beams:LHEF')}: the LHE file {events.path} ended after {done} of "
                f"{wanted} events. Ask for {done} or fewer, or give --events all.{said}"
            )
