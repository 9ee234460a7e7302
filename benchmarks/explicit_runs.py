"""Events of plain Pythia at a point, for the scripts that compare weights with them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from lundweights.events.batch import BATCH_EVENTS, EventBatch
from lundweights.families.flavour.parameters import FLAVOUR
from lundweights.families.parameters import PARAMETERS, Point, setting_lines
from lundweights.generator.crash import calling_pythia
from lundweights.generator.particles import from_wheel, to_batch
from lundweights.generator.recording.python_recorder import Recorder
from lundweights.generator.setup.startup import initialise
from lundweights.samples.options import open_card


def explicit_batches(
    card: Path, settings: Sequence[str], point: Point, seed: int, events: int
) -> Iterator[EventBatch]:
    """Yield the events of a run whose strings have a point.

    Decays through quarks keep the card's flavour parameters, as they do under weights.
    """
    setup, _ = open_card(card, settings, ())
    if setup["HadronLevel:Decay"] and point.keys() & FLAVOUR.keys():
        # The strings get selectors of their own, which read the settings once the others have.
        selectors = Recorder(setup.pythia, ())
        initialise(setup, seed)
        for key, value in point.items():
            setup.settings.parm(PARAMETERS[key].setting, value)
        selectors.start()
    else:
        setup, _ = open_card(card, [*settings, *setting_lines(point)], ())
        initialise(setup, seed)
    for done in range(0, events, BATCH_EVENTS):
        with calling_pythia(str(card), "generating events"):
            records = setup.pythia.nextBatch(min(BATCH_EVENTS, events - done), "skip")
        yield to_batch(from_wheel(records), done)
