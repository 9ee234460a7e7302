"""The pilot of a production: its baseline and its weights' verdicts, from a card or a record."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lundweights.cards.variations import AUTO, EXACT, PYTHIA, Variation, warn_if_baseline
from lundweights.errors import InputError, InputWarning
from lundweights.formats.stored.record import RecordedRun
from lundweights.generator.run import Run
from lundweights.generator.setup.settings import Setup
from lundweights.samples.choosing import chosen, chosen_for_stored
from lundweights.samples.generated import tally_pilot
from lundweights.samples.stored import StoredSample
from lundweights.support.files.outputs import PathLike
from lundweights.verdicts.tally import Tally
from lundweights.weights.methods import Column, name_columns

_CHOOSING_EVENTS = 1000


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


def chosen_for_card(
    setup: Setup, variations: Sequence[Variation], events: int, seed: int
) -> list[Variation]:
    """Return some variations, each with the best method for so many events of a card.

    A short run of its own decides, so that `setup` is still unused afterwards.
    """

    def tally_of(trials: list[Variation]) -> Tally:
        # The run that follows gives the same warnings.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return card_pilot(
                Setup(setup.card), trials, [EXACT], min(events, _CHOOSING_EVENTS), seed
            ).tally

    return chosen(variations, setup.parameters(), tally_of, events)


def record_pilot(
    records: Iterable[PathLike],
    variations: Sequence[Variation],
    methods: Sequence[str],
    events: int,
) -> Pilot:
    """Weight a short run's records. The user's own program will then make so many events."""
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
    if methods == [AUTO]:
        variations = chosen_for_stored(sample, variations, events)
    warn_if_baseline(variations, sample.baseline)
    columns = name_columns(variations, methods)
    description = sample.provenance() | {
        "method": ",".join(methods),
        "variations": {variation.name: variation.values for variation in variations},
    }
    return Pilot(first.settings, columns, sample.stream(columns).finish(), description)
