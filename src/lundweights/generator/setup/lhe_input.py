"""Giving Pythia some events of an LHE file, and reading their weights back by name."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from lundweights.errors import InputError, quoted, short_list, warn
from lundweights.formats.lhe.checking import count_lhe, read_lhe
from lundweights.generator.setup.settings import Setup
from lundweights.generator.wheel import load_pythia

FILE, SKIP = "Beams:LHEF", "Beams:nSkipLHEFatInit"
_LHE_PROCESS = 9999
# The share of the events in which the nominal weight may stand in for another that is `ok`.
_MOST_REPLACED = 0.01


def lhe_path(setup: Setup) -> Path | None:
    """Return a card's LHE file, from the working folder or else the card's, if it reads one."""
    if setup["Beams:frameType"] != 4:
        return None
    lines = setup.card.named(FILE)
    if not lines:
        where = setup.card.where("Beams:frameType")
        raise InputError(f"{where}: this asks for an LHE file. Name it with {FILE}.")
    folders = [Path(), Path(lines[-1].source).parent if lines[-1].line else setup.card.path.parent]
    for name in (lines[-1].value, setup[FILE]):
        for folder in folders:
            if os.path.exists(folder / name):
                return folder / name
    raise InputError(
        f"{lines[-1].where()}: the LHE file {quoted(setup[FILE])} was not found. Give its path "
        "from the working folder or from the card's folder."
    )


def lhe_events(setup: Setup) -> range | None:
    """Return the events that a card's LHE file has to read, if it reads one."""
    path = lhe_path(setup)
    if path is None:
        return None
    if not path.is_file():
        raise InputError(f"{path}: a pipe cannot be split between runs. Save it as a file.")
    return range(max(setup[SKIP], 0), _count(path.resolve(), path, path.stat().st_mtime_ns))


@cache
def _count(_resolved: Path, path: Path, _changed: int) -> int:
    return count_lhe(path)


class LheInput:
    """The checked events of a card's LHE file: those in `part`, or all that it does not skip."""

    def __init__(self, setup: Setup, path: Path, part: range | None) -> None:
        self._setup = setup
        start, stop = (part.start, part.stop) if part else (max(setup[SKIP], 0), None)
        # Pythia crashes if it showers an event that is no collision.
        showers = setup["ProcessLevel:all"] and setup["PartonLevel:all"]
        # The POWHEG hook ends the whole program, with no word, if its count does not fit.
        born = setup["POWHEG:nFinal"] if showers and setup["POWHEG:veto"] == 1 else 0
        self.events = read_lhe(path, start, stop, collisions=showers, born=born)
        if self.events.copy and setup["Merging:doMGMerging"]:
            raise InputError(
                f"{setup.card.where('Merging:doMGMerging')}: for this setting Pythia must read "
                "the whole LHE file itself, so the file must be plain or gzipped, and follow the "
                "standard. Set Merging:doKTMerging, Merging:TMS and Merging:Process instead."
            )
        ids = load_pythia().WeightsLHEF().convertNames(self.events.ids)
        self.weight_names: list[str] = [*ids, *self.events.listed]
        self._has_warned = False
        self.only_hadronizes: bool = not setup["ProcessLevel:all"]
        if self.only_hadronizes:
            self._check_unweighted()
        if replaced := self._replaced():
            counts = short_list([f"{name} in {events}" for name, events in replaced.items()])
            warn(
                f"{path}: some weights are missing or not finite, and the nominal weight is used "
                f"in their place: {counts} of its {len(self.events)} events."
            )

    def _check_unweighted(self) -> None:
        """Without a process level, Pythia reads no weight of the file."""
        where = self._setup.card.where("ProcessLevel:all")
        start = f"{where}: with ProcessLevel:all = off, Pythia"
        if self.events.is_weighted:
            raise InputError(
                f"{start} would give every event the weight 1, but those of {self.events.path} "
                "differ. Remove the line, and switch off PartonLevel:MPI, ISR and FSR instead."
            )
        if self.weight_names:
            warn(
                f"{start} leaves out the weights of {self.events.path}: "
                f"{short_list(self.weight_names)}."
            )
        self.weight_names = []

    def _replaced(self) -> dict[str, int]:
        pairs = zip(self.weight_names, self.events.replaced, strict=False)
        return {name: events for name, events in pairs if events}

    def known_bias(self) -> list[str | None]:
        """Return for each weight why it is wrong: that the nominal one stands in too often."""
        shares = [events / len(self.events) for events in self.events.replaced]
        return [
            "This weight is missing or not finite, and was replaced by the nominal weight, in "
            f"{share:.0%} of the file's events."
            if share > _MOST_REPLACED
            else None
            for share in shares[: len(self.weight_names)]
        ]

    def check_wanted(self, events: int | None) -> None:
        """Refuse to read so many events, or with None all, if the file's fault lies among them."""
        fault = self.events.fault
        if fault and (events is None or events > len(self.events)):
            raise fault
        if fault and not self._has_warned:
            self._has_warned = True
            warn(f"{fault} The {len(self.events)} events before that can be read.")

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Initialise Pythia within this. Afterwards its settings are the card's again."""
        settings, events = self._setup.settings, self.events
        named, skipped = self._setup[FILE], self._setup[SKIP]
        settings.word(FILE, f"/dev/fd/{events.copy.fileno()}" if events.copy else str(events.path))
        if events.copy:
            settings.mode(SKIP, 0)
        yield
        settings.word(FILE, named)
        settings.mode(SKIP, skipped)

    def weights(self, info: Any, nominal: float) -> list[float]:
        """Return the present event's weights, each times all that Pythia adds to the nominal.

        Pythia's own vector lacks listed weights, and those with only one of MUR and MUF in
        their id.
        """
        events = self.events
        if not self.weight_names:
            return []
        named, listed = info.getWeightsDetailedSize(), info.getWeightsCompressedSize()
        whole = named == len(events.ids) and listed >= len(events.listed)
        values = list(map(info.getWeightsDetailedValue, events.ids)) if whole else [math.nan]
        values += map(info.getWeightsCompressedValue, range(len(events.listed) * whole))
        if not math.isfinite(sum(values)):
            raise InputError(
                f"{events.path}: near event {self._read(info)}, Pythia finds other weights than "
                "in the first. The set of weights may not change during a run."
            )
        if info.eventWeightLHEF:
            scale = nominal / info.eventWeightLHEF
        else:
            # Only strategy 4 passes weights on in the file's units, so that no ratio is needed.
            scale = 1.0 if abs(info.lhaStrategy()) == 4 else 0.0
        return [value * scale for value in values]

    def _read(self, info: Any) -> int:
        return self.events.start + int(info.nTried(_LHE_PROCESS))

    def check_end(self, reader: Any) -> None:
        """Make sure that what Pythia takes for the end of the file is that."""
        self.check_wanted(None)
        if reader.setEvent():
            raise InputError(
                f"{self.events.path}: Pythia cannot read event "
                f"{self._read(self._setup.pythia.infoPython()) + 1}. Check the lines after its "
                "particles, such as those that start with #."
            )

    def description(self) -> dict[str, Any]:
        """Return what tells whether two runs share events, and which weights were replaced."""
        about = {"fingerprint": self.events.fingerprint, "start": self.events.start}
        return about | {"replaced_weights": self._replaced()} if self._replaced() else about
