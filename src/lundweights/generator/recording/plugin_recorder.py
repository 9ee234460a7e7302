"""The compiled recorder in a run of ours."""

import ctypes
import os
import tempfile
import weakref
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from lundweights.errors import RunError
from lundweights.events.batch import EventBatch, Identity
from lundweights.events.calls import LISTS, STEPS, Calls
from lundweights.formats.stored.record_frames import EVENT, scan, take_events
from lundweights.generator.plugin.build import RECORDER
from lundweights.generator.recording.handover import Handover
from lundweights.generator.setup.plugins import add_plugin
from lundweights.generator.setup.refusals import refuse_replaced
from lundweights.generator.setup.settings import Setup
from lundweights.support.files.inputs import RECORD_MAGIC
from lundweights.support.files.outputs import note_unfinished
from lundweights.support.files.writing import scratch_error


class PluginRecorder:
    """Does what `Recorder` does, by reading the plugin's record back as it is written."""

    end_event = None

    def __init__(
        self, setup: Setup, lists: Collection[str], folder: Path, directions: bool = False
    ) -> None:
        # The draws of z cost little, and tell the verdicts which heavy quarks a sample has.
        self._lists = [*LISTS, STEPS] if directions else [*lists, "z"]
        self._pythia, self._settings = setup.pythia, setup.settings
        self._library = ctypes.CDLL(str(folder / RECORDER))
        self._scratch = tempfile.TemporaryDirectory(prefix="lundweights-")
        weakref.finalize(self, self._scratch.cleanup)
        note_unfinished(Path(self._scratch.name))
        self._path = Path(self._scratch.name, "run.record")
        add_plugin(setup, folder / RECORDER, "LundRecorder")
        setup.settings.word("LundRecorder:file", str(self._path))
        setup.settings.flag("LundRecorder:directions", directions)

    def findings(self) -> dict[str, Any]:
        """After ``init()``: return the settings in which the plugin tells of the run."""
        maps = self._settings.getWordMap, self._settings.getParmMap, self._settings.getPVecMap
        return {each.name: each.valNow for get in maps for each in get("LundRecorder:").values()}

    def start(self) -> None:
        """After ``init()``: take the file out of sight, and pass over the run's description."""
        if not self._path.is_file():
            raise refuse_replaced()
        self._file = os.open(self._path, os.O_RDWR)
        weakref.finalize(self, os.close, self._file)
        self._scratch.cleanup()
        if not self._read().startswith(RECORD_MAGIC):
            raise RunError(
                "The plugin's record does not start with a valid header. Please report this."
            )

    def handover(self) -> Handover:
        """After `start`: return what generates events, and takes them from the plugin."""
        return Handover(self._pythia, self._library, self._path)

    def _read(self) -> bytes:
        if code := self._library.lundweights_flush():
            raise scratch_error(os.strerror(code))
        data = os.pread(self._file, os.fstat(self._file).st_size, 0)
        # The plugin appends, so it goes on from the start.
        os.ftruncate(self._file, 0)
        return data

    def take(self, events: int) -> Calls:
        """Return the calls of the events since the last call, which must be so many."""
        words = np.frombuffer(self._read(), np.uint64)
        found = scan(words)
        if found.used != len(words) or found.kinds.tolist() != [EVENT] * events:
            raise RunError(
                "The recorded random choices do not match Pythia's events. Please report this."
            )
        self._heads, calls = take_events(words, found.starts.copy(), self._lists)
        return calls

    def stand_in_for_particles(self, batch: EventBatch) -> None:
        """Give the batch that was taken last what the record knows of its particles."""
        batch.census = self._heads["census"].copy()
        batch.identity = Identity(self._heads["fingerprint"], self._heads["mark"])
