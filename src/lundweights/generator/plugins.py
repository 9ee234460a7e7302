"""Compiled plugins in a run of ours: the recorder, Pythia's POWHEG hook, and the user's own."""

import ctypes
import os
import sys
import tempfile
import weakref
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import numpy as np

from lundweights.errors import InputError, RunError, quoted, warn
from lundweights.formats.stored.record_frames import EVENT, scan, take_events
from lundweights.generator.plugin_build import POWHEG, RECORDER, STAMP, wheel_stamp
from lundweights.generator.settings import PLUGINS, Setup
from lundweights.generator.support import refuse_replaced
from lundweights.parameters import FLAVOUR
from lundweights.support.files.inputs import RECORD_MAGIC
from lundweights.support.files.outputs import note_unfinished
from lundweights.support.files.writing import scratch_error
from lundweights.support.resources import cache_folder
from lundweights.weights.draws import Draws

VARIABLE = "LUNDWEIGHTS_PLUGIN"
DEFAULT_FOLDER = Path(sys.prefix, "share", "lundweights")


def built_folder() -> Path | None:
    """Return where the plugin has been built for this wheel, unless it is switched off."""
    named = os.environ.get(VARIABLE, "")
    if named == "off":
        return None
    folder = Path(named).absolute() if named else DEFAULT_FOLDER
    with suppress(OSError):
        if (folder / STAMP).read_text() == wheel_stamp() and (folder / RECORDER).is_file():
            return folder
    if named:
        raise InputError(
            f"{VARIABLE}: {named} has no plugin for this installation. Run `lundweights plugin "
            f"{named}`, or set {VARIABLE}=off."
        )
    return None


def suggest_building() -> None:
    """Say, only the first time, that the plugin would be faster."""
    if VARIABLE not in os.environ and built_folder() is None:
        with suppress(OSError):
            (cache_folder() / "suggested_the_plugin").touch(exist_ok=False)
            print(
                "lundweights: note: recording from Python. With a C++ compiler, `lundweights "
                "plugin` builds a faster recorder, which gives the same results.",
                file=sys.stderr,
            )


def _add(setup: Setup, library: Path, rest: str) -> None:
    setup.settings.wvec(PLUGINS, [*setup[PLUGINS], f"{library}::{rest}"])


def check_users_plugins(setup: Setup, weighted: bool) -> None:
    """Refuse a plugin that Pythia would pass over, or that replaces the fragmentation."""
    where, entries = setup.card.where(PLUGINS), []
    for entry in setup[PLUGINS]:
        words: list[str] = entry.split("::")
        library, name, mode, *rest = [*words, "", ""]
        try:
            tell_type = getattr(ctypes.CDLL(library), f"TYPE_{name}")
        except (OSError, AttributeError) as error:
            raise InputError(f"{where}: {PLUGINS} cannot load {quoted(entry)}: {error}") from None
        tell_type.restype = ctypes.c_char_p
        if weighted and b"FragmentationModel" in tell_type():
            raise InputError(
                f"{where}: weights would be wrong with this {PLUGINS}: {name} replaces the "
                "fragmentation. Remove it, or generate each point explicitly with --set."
            )
        # Without "add", a hook would take the place of the matching, and of ours.
        if b"UserHooks" in tell_type() and mode in ("", "default", "set"):
            entry = "::".join([library, name, "add", *filter(None, rest)])
        entries.append(entry)
    setup.settings.wvec(PLUGINS, entries)


def add_powheg_hook(setup: Setup) -> None:
    """Make ``POWHEG:veto`` act."""
    if setup["POWHEG:veto"] != 1 or any("::PowhegHooks" in entry for entry in setup[PLUGINS]):
        return
    where, folder = setup.card.where("POWHEG:veto"), built_folder()
    if folder is None:
        raise InputError(
            f"{where}: this POWHEG:veto cannot take effect without its compiled hook. Build that "
            "with `lundweights plugin`. Or start the showers at the event's scale: set it to 0, "
            "and SpaceShower:pTmaxMatch and TimeShower:pTmaxMatch to 1."
        )
    if setup["SpaceShower:pTmaxMatch"] != 2 or setup["TimeShower:pTmaxMatch"] != 2:
        warn(
            f"{where}: the veto is meant for showers that start at the kinematic limit. Set "
            "SpaceShower:pTmaxMatch and TimeShower:pTmaxMatch to 2."
        )
    _add(setup, folder / POWHEG, "PowhegHooks::add")


class PluginRecorder:
    """Does what `Recorder` does, by reading the plugin's record back as it is written."""

    end_event = None

    def __init__(
        self, setup: Setup, keys: Collection[str], folder: Path, directions: bool = False
    ) -> None:
        self._notes_flavour = directions or any(key in FLAVOUR for key in keys)
        self._directions = directions
        self._flush = ctypes.CDLL(str(folder / RECORDER)).lundweights_flush
        self._scratch = tempfile.TemporaryDirectory(prefix="lundweights-")
        weakref.finalize(self, self._scratch.cleanup)
        note_unfinished(Path(self._scratch.name))
        self._path = Path(self._scratch.name, "run.record")
        _add(setup, folder / RECORDER, "LundRecorder")
        setup.settings.word("LundRecorder:file", str(self._path))
        setup.settings.flag("LundRecorder:directions", directions)

    def start(self) -> None:
        """After ``init()``: take the file out of sight, and pass over the run's description."""
        if not self._path.is_file():
            raise refuse_replaced()
        self._file = os.open(self._path, os.O_RDWR)
        weakref.finalize(self, os.close, self._file)
        self._scratch.cleanup()
        if not self._read().startswith(RECORD_MAGIC):
            raise RunError("The plugin's record does not start as one does. Please report this.")

    def _read(self) -> bytes:
        if code := self._flush():
            raise scratch_error(os.strerror(code))
        data = os.pread(self._file, os.fstat(self._file).st_size, 0)
        # The plugin appends, so it goes on from the start.
        os.ftruncate(self._file, 0)
        return data

    def take(self, events: int) -> Draws:
        """Return the draws of the events since the last call, which must be so many."""
        words = np.frombuffer(self._read(), np.uint64)
        found = scan(words)
        if found.used != len(words) or found.kinds.tolist() != [EVENT] * events:
            raise RunError("The recorded draws do not match Pythia's events. Please report this.")
        starts = found.starts.copy()
        return take_events(words, starts, self._notes_flavour, steps=self._directions)[1]
