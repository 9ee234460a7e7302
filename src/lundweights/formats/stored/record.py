"""The plugin's record, read as breaks files are: one for each ``init()`` of the program."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from lundweights.errors import InputError
from lundweights.events.batch import CrossSection, StoredEvents
from lundweights.events.calls import LISTS, PARTONS, STEPS
from lundweights.events.marks import unknown_marks
from lundweights.families.registry import draws_of, in_use, kinds_at, model_of
from lundweights.formats.stored.held_file import HeldFile
from lundweights.formats.stored.record_frames import (
    END,
    EVENT,
    FORMAT_VERSION,
    RUN,
    Scanned,
    Words,
    scan,
    take_events,
)
from lundweights.support import limits
from lundweights.support.arrays import Integers, within
from lundweights.support.files.inputs import RECORD_MAGIC, open_input
from lundweights.weights import versions

# What Pythia's example programs, its plugins and MadGraph's interface add to its settings.
MAIN_PROGRAM = re.compile(
    r"(?:main|rivet|hepmc|hepmcoutput|syscalc|lhefinputs|madgraph|amc@nlo|evtgen|histoutput|root):",
    re.I,
)
# Settings that leave the distribution of events as it is.
_BOOKKEEPING = re.compile(
    r"Random:|Print:|Init:show|Next:|Stat:|VariationFrag:|Parallelism:|LundRecorder:|xmlPath$"
)
_OUR_PLUGINS = re.compile(r"::(?:LundRecorder|PowhegHooks)\b")
_READ_BYTES = 2**22
# How much of an event's head stands for a seed.
_SEED_BYTES = 72
# A frame has so many words before its content.
_FRAME_WORDS = 2
_DEFAULT_SEED = 19780503


def physical_settings(changed: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of some changed settings that shape the events."""
    kept = {
        name: value
        for name, value in changed.items()
        if not (_BOOKKEEPING.match(name) or MAIN_PROGRAM.match(name))
    }
    plugins = [each for each in kept.pop("Init:plugins", ()) if not _OUR_PLUGINS.search(each)]
    return kept | {"Init:plugins": plugins} if plugins else kept


def is_record(path: Path) -> bool:
    """Return whether a file starts as a record does. An empty one goes by its name."""
    try:
        with open_input(path) as file:
            start = file.read(len(RECORD_MAGIC))
    except OSError:
        return False
    return RECORD_MAGIC.startswith(start) if start else ".record" in path.name


class _Stretch(NamedTuple):
    """Some events in a row: the byte at which their frames start, and how many bytes they fill."""

    place: int
    size: int
    first_row: int
    events: int


class RecordedRun:
    """The events after one ``init()``. It offers what a `BreaksFile` does.

    `layout` is the record's format version.
    """

    # The version of a breaks file that has the same draws.
    version = 2
    doubtful_pt = False
    is_recorded = True

    def __init__(
        self,
        path: Path,
        held: HeldFile,
        description: bytes,
        first_event: int,
        layout: int,
    ) -> None:
        self._layout, self.held = layout, held
        self.path, self.first_event = path, first_event
        self._stretches: list[_Stretch] = []
        self.events, self.seed = 0, 0
        self.has_partons = layout > 3
        self.cross_section: CrossSection | None = None
        self.others: dict[str, str] = {}
        about = json.loads(description.decode(errors="replace"))
        pythia = versions.version_text(about["pythia"])
        if about["pythia"] not in versions.KNOWN:
            raise InputError(
                f"{path}: is from Pythia {pythia}, whose fragmentation this release does not know."
            )
        # Every setting, for the refusals to look at.
        self.settings = versions.ABSENT_AS | about["settings"]
        self.settings["StringZ:deriveLundPars"] = about["derives"]
        # With it off, the program hadronizes by forceHadronLevel(), which version 1 cannot follow.
        self.settings["HadronLevel:all"] |= layout > 1
        self.hooks_touch_fragmentation: bool = about["hooks_touch_fragmentation"]
        self.has_directions: bool = self.settings.get("LundRecorder:directions", False)
        self.settings["4:m0"], self.settings["5:m0"] = about["masses"]
        self.model = model_of(self.settings)
        self.kinds = kinds_at(self.model)
        if layout == 1 and self.settings["Random:setSeed"]:
            self.seed = max(self.settings["Random:seed"], 0)
        self._about = {
            "versions": {
                "lundweights": about["lundweights"],
                "pythia8mc": pythia,
            },
            "baseline": in_use(self.model, self.settings),
            "settings": physical_settings(
                {name: about["settings"][name] for name in about["changed"]}
            ),
            "particle_data": about["particle_data"],
            "other_weights": self.others,
        }

    @property
    def about(self) -> dict[str, Any]:
        """The provenance of the run."""
        return self._about | {"seed": self.seed}

    def count(self, place: int, words: Words, starts: Integers, lengths: Integers) -> None:
        """Take note of further events, which are in some words from a byte of the file on."""
        first, end = int(starts[0]) - _FRAME_WORDS, int(starts[-1] + lengths[-1])
        self._stretches.append(
            _Stretch(place + 8 * first, 8 * (end - first), self.events, len(starts))
        )
        if not self.seed:
            self.seed = self._seed_of(take_events(words, starts[:1], LISTS, self._layout)[0])
        if self._layout > 3:
            last_head = take_events(words, starts[-1:], (), self._layout)[0]
            self.cross_section = CrossSection(*last_head["cross_section"][0].tolist())
        self.events += len(starts)

    def _seed_of(self, first_head: Any) -> int:
        """Return the seed at the first event, or else a number that stands for that event."""
        seed = int(first_head["seed"][0]) if self._layout > 1 else 0
        if seed and (seed != _DEFAULT_SEED or self.settings["Random:setSeed"]):
            return seed
        digest = hashlib.sha256(first_head.tobytes()[:_SEED_BYTES]).digest()
        return limits.SEED + 1 + int.from_bytes(digest[:6])

    def read(
        self, rows: int = 1000, with_directions: bool = False, wanted: Integers | None = None
    ) -> Iterator[StoredEvents]:
        """Do what `BreaksFile.read` does."""
        with self.held.opened() as file:
            for stretch in self._stretches:
                if not len(own := within(wanted, stretch.first_row, stretch.events)):
                    continue
                file.seek(stretch.place)
                data = file.read(stretch.size)
                words = np.frombuffer(data, np.uint64, len(data) // 8)
                found = scan(words, self._layout)
                if found.kinds.tolist() != [EVENT] * stretch.events:
                    raise InputError(f"{self.path}: changed while it was being read.")
                numbers = self.first_event + stretch.first_row + own
                for first in range(0, len(own), rows):
                    some = slice(first, first + rows)
                    yield self._stored(
                        words, found.starts[own[some]], numbers[some], with_directions
                    )

    def _stored(
        self, words: Words, starts: Integers, numbers: Integers, with_directions: bool
    ) -> StoredEvents:
        wanted = [kind.recorded for kind in self.kinds] + [STEPS] * with_directions
        wanted += [PARTONS] * self.has_partons
        heads, calls = take_events(words, starts, wanted, self._layout)
        if self._layout == 1 and heads["strayed"].any():
            raise InputError(
                f"{self.path}: before event {numbers[heads['strayed'].argmax()]}, the program "
                "fragmented strings outside Pythia::next(), as forceHadronLevel() does. The "
                "plugin of release 0.2.0 could not follow that. Build it again, and run again."
            )
        fingerprint, others = heads["fingerprint"].astype(np.float32), np.zeros((len(starts), 0))
        draws = draws_of(calls, self.settings)
        marks = heads["mark"] if self._layout > 1 else unknown_marks(len(starts))
        weight, census = heads["weight"], heads["census"]
        return StoredEvents(
            numbers, weight, fingerprint, marks, census, draws, others, self.cross_section
        )


def _pieces(file: IO[bytes], version: int) -> Iterator[tuple[int, Words, Scanned]]:
    """Yield stretches of whole frames, each with its place, until the end or any damage."""
    left, place = b"", file.tell()
    while more := file.read(max(_READ_BYTES, len(left))):
        data = left + more
        words = np.frombuffer(data, np.uint64, len(data) // 8)
        found = scan(words, version)
        yield place, words, found
        if found.damaged:
            return
        left, place = data[8 * found.used :], place + 8 * found.used


def read_record(path: Path) -> list[RecordedRun]:
    """Check a whole record, and return its runs that have events."""
    runs: list[RecordedRun] = []
    try:
        held = HeldFile(path)
        with held.opened() as file:
            fault = _read_runs(path, held, file, runs)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    events = sum(run.events for run in runs)
    if fault:
        raise InputError(f"{path}: the record {fault}. Its first {events} events are whole.")
    if not events:
        raise InputError(f"{path}: the record has no events.")
    return [run for run in runs if run.events]


def _read_runs(path: Path, held: HeldFile, file: IO[bytes], runs: list[RecordedRun]) -> str | None:
    """Fill the list, and return what is wrong with the file, if anything."""
    cut, damaged = "is cut short, or its program is still running or was killed", "is damaged"
    start = file.read(16)
    if len(start) < 16:
        return cut
    version = int.from_bytes(start[8:], "little")
    if not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade lundweights."
        )
    for place, words, found in _pieces(file, version):
        done = 0
        for index in [*np.flatnonzero(found.kinds != EVENT).tolist(), len(found.kinds)]:
            if index > done and not runs:
                return damaged
            if index > done:
                runs[-1].count(place, words, found.starts[done:index], found.lengths[done:index])
            if index == len(found.kinds):
                break
            first, end = found.starts[index], found.starts[index] + found.lengths[index]
            events, done = sum(run.events for run in runs), index + 1
            if found.kinds[index] == END:
                is_last = place + 8 * end == file.seek(0, 2)
                return None if is_last and words[first] == events else damaged
            assert found.kinds[index] == RUN
            try:
                description = words[first:end].tobytes()
                runs.append(RecordedRun(path, held, description, events, version))
            except InputError:
                raise
            except (KeyError, TypeError, ValueError):
                return damaged
        if found.damaged:
            return damaged
    return cut
