"""The frame in which every job of the workflow runs."""

import glob
import json
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from lundweights.guard import guarded

Job = dict[str, Any]


def run_job(module: str) -> None:
    """Run ``NAME JSON OUTPUT...`` from the command line: the function NAME of a module."""
    name, description, *outputs = sys.argv[1:]
    with guarded():
        # A job that was killed outright could not remove its unfinished files.
        for output in map(Path, outputs):
            for stale in output.parent.glob(f".{glob.escape(output.name)}.*.partial"):
                stale.unlink()
        function: Callable[..., None] = getattr(import_module(module), name)
        function(json.loads(description), *outputs)
