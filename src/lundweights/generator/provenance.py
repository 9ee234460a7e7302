"""What identifies a run, as breaks files and summaries hold it."""

from typing import Any

from lundweights.generator.settings import Setup
from lundweights.generator.wheel import TESTED_VERSION
from lundweights.version import __version__

# Settings that leave the distribution of events as it is.
_BOOKKEEPING = ("Random:", "Main:", "Print:", "Init:show", "Next:", "Stat:", "VariationFrag:")


def provenance(setup: Setup, seed: int) -> dict[str, Any]:
    """Describe an initialised Pythia."""
    changed = setup.changed()
    return {
        "versions": {"lundweights": __version__, "pythia8mc": TESTED_VERSION},
        "seed": seed,
        "baseline": setup.parameters(),
        "settings": {k: v for k, v in changed.items() if not k.startswith(_BOOKKEEPING)},
        "particle_data": setup.particle_lines,
        "zHead": setup["VariationFrag:zHead"],
    }
