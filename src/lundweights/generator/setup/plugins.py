"""Compiled plugins in a run of ours: where ours is built, the POWHEG hook, and the user's own."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from lundweights.errors import InputError, quoted, warn
from lundweights.generator.plugin.build import POWHEG, RECORDER, STAMP, wheel_stamp
from lundweights.generator.setup.settings import PLUGINS, Setup
from lundweights.support.resources import cache_folder
from lundweights.support.wrapping import hanging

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
            note = (
                "lundweights: note: the string breaks are recorded from Python. With a C++ "
                "compiler, `lundweights plugin` builds a faster recorder with the same results."
            )
            print(hanging(note), file=sys.stderr)


def add_plugin(setup: Setup, library: Path, rest: str) -> None:
    """Make Pythia load a library. The `rest` of its entry in Init:plugins names the class."""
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
                "fragmentation. Remove it, or generate a dedicated sample for each variation with "
                "--set."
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
    add_plugin(setup, folder / POWHEG, "PowhegHooks::add")
