"""The pilot of a production: its baseline and its weights' verdicts, from a card or a record."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lundweights.cards.variations import PYTHIA, Variation, warn_if_baseline
from lundweights.errors import InputError
from lundweights.formats.stored.record import RecordedRun
from lundweights.generator.run import Run
from lundweights.generator.setup.settings import Setup
from lundweights.samples.generated import tally_pilot
from lundweights.samples.stored import StoredSample
from lundweights.support.files.outputs import PathLike
from lundweights.verdicts.tally import Tally
from lundweights.weights.methods import Column, name_columns


@dataclass
class Pilot:
    """A short sample, weighted.

    Attributes
    ----------
    settings
        Those of its initialised Pythia, with the masses of the c and b quarks.
    description
        Its provenance and its variations.
    """

    settings: Mapping[str, Any]
    columns: Sequence[Column]
    tally: Tally
    description: dict[str, Any]


def card_pilot(
    setup: Setup, variations: Sequence[Variation], methods: Sequence[str], events: int, seed: int
) -> Pilot:
    """Run a card in pythia8mc, for so many events or to the end of its LHE file."""
    for variation in variations:
        if variation.method == PYTHIA:
            raise InputError(
                f"{variation.where}: the plugin does not make Pythia's own weights. Use exact, "
                "linear or quadratic."
            )
    # A program that switches this off calls forceHadronLevel() itself.
    setup.settings.flag("HadronLevel:all", True)
    run = Run(setup, seed, variations, methods)
    run.warn_of_doubtful_weights()
    return Pilot(run.settings, run.columns, tally_pilot(run, events), run.description())


def record_pilot(
    records: Iterable[PathLike], variations: Sequence[Variation], methods: Sequence[str]
) -> Pilot:
    """Weight the records of a short run of the user's own program."""
    sample = StoredSample(records)
    first = sample.files[0]
    if not isinstance(first, RecordedRun):
        raise InputError(
            f"{first.path}: is a breaks file, which lacks some settings. Give --record what "
            "LundRecorder:file wrote, or give --card."
        )
    if sample.pool is not None:
        raise InputError(
            f"{first.path}: these records were generated with {len(sample.baselines)} different "
            "sets of parameters, but a table is for one set. Record a run that keeps its "
            "parameters fixed."
        )
    variations = sample.resolve(variations)
    warn_if_baseline(variations, sample.baseline)
    columns = name_columns(variations, methods)
    description = sample.provenance() | {
        "method": ",".join(methods),
        "variations": {variation.name: variation.values for variation in variations},
    }
    return Pilot(first.settings, columns, sample.stream(columns).finish(), description)
