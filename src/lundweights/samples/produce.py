"""Running Pythia into histograms, HepMC and a breaks file at once."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property, partial
from typing import IO, Any

from lundweights.analyses.definition import Analysis
from lundweights.events.batch import StoredEvents
from lundweights.events.jets import Cone, Jets
from lundweights.formats.yoda.objects import Yoda
from lundweights.generator.run import Run
from lundweights.generator.wheel import TESTED_VERSION
from lundweights.samples.emptiness import Emptiness
from lundweights.samples.generated import PythiaStream, Runs, Witness
from lundweights.samples.jet_stream import JetStream, suited_cone
from lundweights.samples.stream import Stream
from lundweights.support.arrays import Floats
from lundweights.support.console import progress
from lundweights.support.files.writing import closed_at_end
from lundweights.verdicts.tally import Tally

_JETS_PER_EVENT = 4


@dataclass
class Products:
    """What a sample leaves in memory: its `tally`, and with an analysis its `histograms`."""

    histograms: Yoda | None
    _stream: Stream[Any] | JetStream

    @cached_property
    def tally(self) -> Tally:
        """The sums of the weights. Judging a series takes time, so this waits to be asked."""
        return self._stream.finish()


def check_beams(run: Run, analyses: Iterable[Analysis]) -> None:
    """Refuse analyses that are for other beams than the run's."""
    for analysis in analyses:
        where = run.setup.card.where("Beams:idA", "Beams:eCM", "Beams:LHEF")
        analysis.check_beams(*run.beams, where)


def produce(
    runs: Runs,
    events: int,
    first_event: int = 0,
    analyses: Sequence[Analysis] = (),
    hepmc: IO[bytes] | None = None,
    breaks: IO[bytes] | None = None,
    hepmc2: IO[bytes] | None = None,
    *,
    or_fewer: bool = False,
    write_helpers: bool = False,
    quiet: bool = False,
    per_jet: bool = False,
    witness: Witness | None = None,
) -> Products:
    """Generate from one run, or from the runs of a pool: at most `events` in all.

    Parameters
    ----------
    first_event
        The number of the first event.
    analyses, hepmc, breaks, hepmc2
        The built-in analyses to fill, and open files to write.
    or_fewer
        Whether an LHE file may end before a run's number of events.
    write_helpers
        Whether HepMC gets the weights that only serve to judge others.
    quiet
        Whether progress is hidden.
    per_jet
        Whether the histograms and the tally are of single jets' weights.
    witness
        It is shown each batch as its run made it, with only the weights that Pythia gives.
    """
    first = runs[0][0]
    check_beams(first, analyses)
    written = [
        index
        for index, name in enumerate(first.names)
        if write_helpers or name not in first.helpers
    ]
    filler = store = None
    writers, jets, emptiness = [], None, Emptiness(first.names)
    if per_jet:
        wide = [column for column in first.columns if column.helper]
        jets = JetStream(first.weigher, _JETS_PER_EVENT * events, wide, first.others)
    with ExitStack() as stack:
        # Each is imported only if asked for, as imports are most of the start-up.
        if analyses:
            from lundweights.analyses.histograms import Filler

            # Each block needs its share of every baseline of a pool, and so takes single events.
            foreseen = events if len(runs) == 1 else 0
            filler = Filler(analyses, first.names, first.helpers, foreseen, first.our_names)
        for version, file in ((3, hepmc), (2, hepmc2)):
            if file is not None:
                from lundweights.formats.hepmc.writer import HepMCWriter

                names = [first.names[index] for index in written]
                writers.append(HepMCWriter(file, names, {"Pythia8": TESTED_VERSION}, version))
        if breaks is not None:
            from lundweights.formats.stored.breaks import BreaksWriter

            about = first.provenance()
            store = BreaksWriter(
                breaks, first.model, about, first_event, first.directions, first.has_partons
            )
            stack.enter_context(closed_at_end(store))
        advance = None if quiet else stack.enter_context(progress("Generating", events))
        particles = bool(analyses or writers or witness)
        generated = PythiaStream(
            runs, events, first_event, bool(writers), or_fewer, witness=witness, particles=particles
        )
        previous = first
        for run, batch in generated:
            if filler:
                if run is not previous:
                    filler.end_run()
                jet_weights = None
                if jets:
                    jet_weights = partial(_jet_weights, jets, batch.stored(len(run.others)))
                filler.add(batch, None, jet_weights)
                emptiness.add(batch)
            for writer in writers:
                writer.write(batch.with_weights(written))
            if store:
                store.write(batch.stored(len(run.others)))
            if advance:
                advance(len(batch))
            previous = run
    for writer in writers:
        writer.finish()
    if filler:
        emptiness.warn(str(first.setup.card.path))
    return Products(filler.result() if filler else None, jets or generated.stream)


def _jet_weights(stream: JetStream, events: StoredEvents, jets: Jets, radius: float) -> Floats:
    return stream.add(events, jets, suited_cone(Cone(radius), lambda: [events]))
