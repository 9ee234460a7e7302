"""The stream of Pythia's own events, each batch with all its weights and cross-sections."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lundweights.events.batch import EventBatch
from lundweights.generator.run import Run
from lundweights.generator.setup.pythia_weights import may_touch
from lundweights.samples.stream import Part, Stream
from lundweights.support.console import progress
from lundweights.verdicts.tally import Tally

# Each run with its number of events, or with None for all that its LHE file gives.
Runs = Sequence[tuple[Run, int | None]]
Witness = Callable[[Run, EventBatch], None]


class RunBatch(NamedTuple):
    """A batch, and the run that made it."""

    run: Run
    batch: EventBatch


class PythiaStream:
    """The weighted events of one run, or of the runs of a pool.

    Parameters
    ----------
    events
        The most that the runs may give together.
    for_hepmc
        Whether the batches get all that HepMC holds.
    or_fewer
        Whether an LHE file may end before a run's number of events.
    tally_helpers
        Whether the weights that only serve to judge others get verdicts too.
    witness
        It is shown each batch as its run made it, with only the weights that Pythia gives.
    particles
        Whether the batches' particles are needed. If not, they may be left out.
    """

    def __init__(
        self,
        runs: Runs,
        events: int,
        first_event: int = 0,
        for_hepmc: bool = False,
        or_fewer: bool = False,
        tally_helpers: bool = False,
        witness: Witness | None = None,
        particles: bool = True,
    ) -> None:
        first = runs[0][0]
        parts = _parts(runs, first_event, for_hepmc, or_fewer, witness, particles)
        self.stream = Stream(parts, first.weigher, events, first.others, tally_helpers)

    def __iter__(self) -> Iterator[RunBatch]:
        for weighed in self.stream:
            run, batch = weighed.events
            batch.weights = weighed.weights
            ratios, (value, error) = self.stream.cross_section_ratios(), run.cross_section()
            batch.cross_sections = np.column_stack([value * ratios, np.abs(error * ratios)])
            yield weighed.events


def tally_pilot(run: Run, events: int, tally_helpers: bool = False) -> Tally:
    """Return the tally of so many events, or of fewer if the LHE file ends first."""
    generated = PythiaStream(
        [(run, events)], events, or_fewer=True, tally_helpers=tally_helpers, particles=False
    )
    with progress("Generating", events) as advance:
        for _, batch in generated:
            advance(len(batch))
    return generated.stream.finish()


def _parts(
    runs: Runs,
    number: int,
    for_hepmc: bool,
    or_fewer: bool,
    witness: Witness | None,
    particles: bool,
) -> Iterator[Part[RunBatch]]:
    for run, count in runs:
        for batch in run.batches(count, number, for_hepmc, or_fewer, particles):
            number += len(batch)
            if witness:
                witness(run, batch)
            generator, given = batch.weights[:, 0], batch.weights[:, 1:]
            events = RunBatch(run, batch)
            part = Part(events, run.weigher, generator, batch.draws, batch.census, given)
            if batch.draws is None:
                part.touches = {key: may_touch(run.model, batch, key) for key in run.weigher.keys}
            yield part
