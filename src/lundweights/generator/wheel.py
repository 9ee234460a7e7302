"""Importing Pythia, in a version that the recording plugin was tested with."""

import ctypes
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from lundweights.errors import InputError

TESTED_VERSION = "8.317.2"


@cache
def load_pythia() -> Any:
    """Return the Pythia module."""
    remedy = f"Install the tested one with: pip install pythia8mc=={TESTED_VERSION}"
    try:
        version = metadata.version("pythia8mc")
        if version != TESTED_VERSION:
            raise InputError(
                f"pythia8mc {version} is installed, but lundweights was tested only with "
                f"{TESTED_VERSION}, and weights depend on how a version draws z. {remedy}"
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
    """Reading them from XML takes a hundred times as long as copying them."""
    return load_pythia().Pythia("", False)


def wheel_library() -> Path:
    """Return the wheel's shared library."""
    return Path(sys.modules[load_pythia().Pythia.__module__].__file__ or "").resolve()


def load_globally() -> None:
    """Let plugins see Pythia's symbols, as they would in a C++ program."""
    ctypes.CDLL(str(wheel_library()), ctypes.RTLD_GLOBAL)
