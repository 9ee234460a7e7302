"""What identifies a run, as breaks files and summaries hold it."""

from typing import Any

from lundweights.families.model import Model
from lundweights.families.registry import in_use
from lundweights.formats.stored.record import physical_settings
from lundweights.generator.setup.settings import Setup
from lundweights.generator.wheel import TESTED_VERSION
from lundweights.version import __version__


def provenance(setup: Setup, model: Model, seed: int) -> dict[str, Any]:
    """Describe an initialised Pythia."""
    settings = physical_settings(setup.changed())
    return {
        "versions": {"lundweights": __version__, "pythia8mc": TESTED_VERSION},
        "seed": seed,
        "baseline": in_use(model, settings),
        "settings": settings,
        "particle_data": setup.particle_lines,
        # Pythia oversamples z by this, which changes its events. The files have a field for it.
        "zHead": setup["VariationFrag:zHead"],
    }
