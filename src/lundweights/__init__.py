"""Event weights for the hadronization and the underlying event of Pythia 8.

The names in ``__all__`` are the public API. The submodules are internal.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from lundweights.earlier_folders import FormerModules
from lundweights.errors import InputError, InputWarning, RunError
from lundweights.version import __version__ as __version__

if TYPE_CHECKING:
    from lundweights.commands.analyse import analyse
    from lundweights.commands.check import check
    from lundweights.commands.compare import compare
    from lundweights.commands.from_scores import from_scores
    from lundweights.commands.generate import generate
    from lundweights.commands.init import init
    from lundweights.commands.merge import merge
    from lundweights.commands.plugin import plugin
    from lundweights.commands.propose import propose
    from lundweights.commands.reweight import reweight
    from lundweights.commands.scan import scan
    from lundweights.commands.tune import tune
    from lundweights.observables.band import Band
    from lundweights.observables.sample import Sample, load_sample
    from lundweights.observables.shift import Shift
    from lundweights.reports.result import Result

__all__ = [
    "Band",
    "InputError",
    "InputWarning",
    "Result",
    "RunError",
    "Sample",
    "Shift",
    "analyse",
    "check",
    "compare",
    "from_scores",
    "generate",
    "init",
    "load_sample",
    "merge",
    "plugin",
    "propose",
    "reweight",
    "scan",
    "tune",
]

sys.meta_path.append(FormerModules())
# The modules of the names that are no command.
_HOMES = {
    "Band": "observables.band",
    "Result": "reports.result",
    "Sample": "observables.sample",
    "Shift": "observables.shift",
    "load_sample": "observables.sample",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` loads neither numba nor Pythia.
    if name not in __all__:
        raise AttributeError(f"module 'lundweights' has no attribute {name!r}")
    return getattr(import_module(f"lundweights.{_HOMES.get(name, f'commands.{name}')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
