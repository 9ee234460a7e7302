"""Running Pythia into histograms, HepMC and a breaks file at once."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import IO, NamedTuple

from lundweights.analyses.definition import Analysis
from lundweights.console import progress
from lundweights.formats.yoda import Yoda
from lundweights.generator.run import Run
from lundweights.generator.wheel import TESTED_VERSION
from lundweights.samples.generated import Generated, Runs
from lundweights.weights.tally import Tally


class Produced(NamedTuple):
    """The sums of the weights, and with an analysis its histograms."""

    tally: Tally
    histograms: Yoda | None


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
) -> Produced:
    """Generate from one run, or from the runs of a pool: at most `events` in all.

    With `or_fewer`, an LHE file that ends before a run's number is no error. The helper weights
    go only to the histograms' blocks, unless `write_helpers` is set. `quiet` shows no progress.
    """
    first = runs[0][0]
    check_beams(first, analyses)
    written = [
        index
        for index, name in enumerate(first.names)
        if write_helpers or name not in first.helpers
    ]
    filler = store = None
    writers = []
    with ExitStack() as stack:
        # Each is imported only if asked for, as imports are most of the start-up.
        if analyses:
            from lundweights.analyses.histograms import Filler

            # Each block needs its share of every baseline of a pool, and so takes single events.
            foreseen = events if len(runs) == 1 else 0
            filler = Filler(analyses, first.names, first.helpers, foreseen)
        for version, file in ((3, hepmc), (2, hepmc2)):
            if file is not None:
                from lundweights.formats.hepmc_writer import HepMCWriter

                names = [first.names[index] for index in written]
                writers.append(HepMCWriter(file, names, {"Pythia8": TESTED_VERSION}, version))
        if breaks is not None:
            from lundweights.formats.breaks import BreaksWriter

            store = BreaksWriter(breaks, first.model, first.provenance(), first_event)
            stack.callback(store.close)
        advance = None if quiet else stack.enter_context(progress("Generating", events))
        generated, previous = Generated(runs, events, first_event, bool(writers), or_fewer), first
        for run, batch in generated:
            if filler:
                if run is not previous:
                    filler.end_run()
                filler.add(batch, source=None)
            for writer in writers:
                writer.write(batch.with_weights(written))
            if store:
                store.write(batch.stored(len(run.others)))
            if advance:
                advance(len(batch))
            previous = run
    for writer in writers:
        writer.finish()
    return Produced(generated.stream.finish(), filler.result() if filler else None)
