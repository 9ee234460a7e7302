"""Importing Pythia, in a version that the recording plugin was tested with."""

import ctypes
import os
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from lundweights.errors import InputError

TESTED_VERSION = "8.317.2"
# Pythia prefers the folder that this names to its own. conda and CVMFS set it for their Pythia.
_DATA_VARIABLE = "PYTHIA8DATA"


@cache
def load_pythia() -> Any:
    """Return the Pythia module."""
    remedy = f"Install the tested one with: pip install pythia8mc=={TESTED_VERSION}"
    try:
        version = metadata.version("pythia8mc")
        if version != TESTED_VERSION:
            raise InputError(
                f"pythia8mc {version} is installed, but lundweights was tested only with "
                f"{TESTED_VERSION}, and weights depend on how a version chooses z. {remedy}"
            )
        import pythia8mc
    except ImportError:
        raise InputError(f"Pythia is not installed. {remedy}") from None
    return pythia8mc


def new_pythia() -> Any:
    """Return a Pythia with the default settings and particle data."""
    defaults = _defaults()
    return load_pythia().Pythia(defaults.settings, defaults.particleData, False)


@cache
def _defaults() -> Any:
    """Read the wheel's own XML files, once: copying them is a hundred times faster."""
    module = load_pythia()
    foreign = os.environ.pop(_DATA_VARIABLE, None)
    try:
        defaults = module.Pythia("", False)
    finally:
        # The user's other programs still need it.
        if foreign is not None:
            os.environ[_DATA_VARIABLE] = foreign
    _check_data(defaults.settings)
    return defaults


def _check_data(settings: Any) -> None:
    """Refuse the XML files of another Pythia, which conda installs into the very same folder."""
    name = "Pythia:versionNumber"
    found = f"{settings.parm(name):.3f}" if settings.isParm(name) else None
    if found is None or not TESTED_VERSION.startswith(found):
        folder = os.path.normpath(wheel_library().parent / "../../../share/Pythia8")
        what = f"those of Pythia {found}" if found else "missing"
        raise InputError(
            f"{folder}: the data files of pythia8mc {TESTED_VERSION} are {what}. Two versions of "
            "Pythia cannot share one environment. Install lundweights into an environment of its "
            "own, such as one from `python -m venv`."
        )


def wheel_library() -> Path:
    """Return the wheel's shared library."""
    return Path(sys.modules[load_pythia().Pythia.__module__].__file__ or "").resolve()


def load_globally() -> None:
    """Let plugins see Pythia's symbols, as they would in a C++ program."""
    ctypes.CDLL(str(wheel_library()), ctypes.RTLD_GLOBAL)
