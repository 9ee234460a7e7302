"""Keeping alive the folders that `lundweights init` laid out before release 0.4.0.

Those hold their own copy of the workflow's rules and scripts, which import some internal modules by
the names that these had then. Later folders include the installed rules, so this list is complete.
"""

from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# By a former module, those that hold its names today.
_MOVED = {
    "formats.tune_state": ["formats.tunes.state"],
    "guard": ["support.guard"],
    "jobs": [],
    "jobs.reports": ["workflow.jobs.reports"],
    "jobs.samples": ["workflow.jobs.samples"],
    "jobs.tunes": ["workflow.jobs.tunes"],
    "studies": [],
    "studies.descriptions": ["workflow.descriptions"],
    "studies.entry": ["workflow.entry"],
    "studies.jobs": ["workflow.jobs.samples"],
    "studies.layout": ["workflow.layout", "workflow.entry"],
    "studies.preflight": ["workflow.preflight"],
    "studies.reports": ["workflow.jobs.reports"],
    "studies.tune_jobs": ["formats.tunes.state", "workflow.jobs.tunes"],
}


class FormerModules:
    """Lets Python import the former modules, once it stands in `sys.meta_path`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Return how to load a former module, or None for any other."""
        package, _, inner = name.partition(".")
        if package != "lundweights" or inner not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Make a former module look up each name where that lives today."""

        def look_up(name: str) -> Any:
            for home in _MOVED[module.__name__.partition(".")[2]]:
                if found := getattr(import_module(f"lundweights.{home}"), name, None):
                    return found
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = look_up
