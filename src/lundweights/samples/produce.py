"""Running Pythia into histograms, HepMC and a breaks file at once."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import IO, NamedTuple

from lundweights.analyses.definition import Analysis
from lundweights.console import progress
from lundweights.formats.yoda import Yoda
from lundweights.generator.run import Run
from lundweights.generator.wheel import TESTED_VERSION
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
    runs: Iterable[tuple[Run, int | None]],
    events: int,
    first_event: int = 0,
    analyses: Sequence[Analysis] = (),
    hepmc: IO[bytes] | None = None,
    breaks: IO[bytes] | None = None,
    hepmc2: IO[bytes] | None = None,
    *,
    or_fewer: bool = False,
    write_helpers: bool = False,
    tally_helpers: bool = False,
    quiet: bool = False,
) -> Produced:
    """Generate from one run, or from the runs of a pool: at most `events` in all.

    Each run comes with its number of events, or with None for all that its LHE file gives.
    With `or_fewer`, a file that ends before that number is no error. A run's helper weights go
    only to the histograms' blocks, unless they are asked for. `quiet` shows no progress.
    """
    tally = filler = store = None
    writers = []
    with ExitStack() as stack:
        advance = None if quiet else stack.enter_context(progress("Generating", events))
        for run, count in runs:
            check_beams(run, analyses)
            every = list(range(len(run.names)))
            shown = [index for index in every if run.names[index] not in run.helpers]
            tallied, written = (every if flag else shown for flag in (tally_helpers, write_helpers))
            if tally is None:
                tally = Tally.empty([run.names[index] for index in tallied], events)
                # Each is imported only if asked for, as imports are most of the start-up.
                if analyses:
                    from lundweights.analyses.histograms import Filler

                    filler = Filler(analyses, run.names, run.helpers, events)
                for version, file in ((3, hepmc), (2, hepmc2)):
                    if file is not None:
                        from lundweights.formats.hepmc_writer import HepMCWriter

                        names, tools = [run.names[i] for i in written], {"Pythia8": TESTED_VERSION}
                        writers.append(HepMCWriter(file, names, tools, version))
                if breaks is not None:
                    from lundweights.formats.breaks import BreaksWriter

                    store = BreaksWriter(breaks, run.model, run.provenance(), first_event)
                    stack.callback(store.close)
            first = first_event + tally.events
            for batch, generator in run.batches(count, first, bool(writers), or_fewer):
                tally.add(batch.with_weights(tallied).weights, generator)
                if filler:
                    filler.add(batch, source=None)
                for writer in writers:
                    writer.write(batch.with_weights(written))
                if store:
                    store.write(batch.stored(len(run.others)))
                if advance:
                    advance(len(batch))
            run.judge(tally)
            if filler:
                filler.end_run()
    assert tally is not None
    for writer in writers:
        writer.finish()
    return Produced(tally, filler.result() if filler else None)
