"""Running Pythia into histograms, HepMC and a breaks file at once."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import IO

from lundweights.analyses.definition import Analysis
from lundweights.console import progress
from lundweights.formats.yoda import Yoda
from lundweights.generator.run import Run
from lundweights.generator.wheel import TESTED_VERSION
from lundweights.weights.tally import Tally


def check_beams(run: Run, analyses: Iterable[Analysis]) -> None:
    """Refuse analyses that are for other beams than the run's."""
    for analysis in analyses:
        analysis.check_beams(*run.beams, run.setup.card.where("Beams:idA", "Beams:eCM"))


def produce(
    runs: Iterable[tuple[Run, int]],
    events: int,
    first_event: int = 0,
    analyses: Sequence[Analysis] = (),
    hepmc: IO[bytes] | None = None,
    breaks: IO[bytes] | None = None,
) -> tuple[Tally, Yoda | None]:
    """Generate `events` from one run, or from the runs of a pool, each with its count."""
    tally = filler = writer = store = cross_section = None
    with ExitStack() as stack:
        advance = stack.enter_context(progress("Generating", events))
        for run, count in runs:
            check_beams(run, analyses)
            if tally is None:
                tally = Tally.empty(run.names, events)
                # Each is imported only if asked for, as imports are most of the start-up.
                if analyses:
                    from lundweights.analyses.histograms import Filler

                    filler = Filler(analyses, run.names)
                if hepmc is not None:
                    from lundweights.formats.hepmc_writer import HepMCWriter

                    writer = HepMCWriter(hepmc, run.names, {"Pythia8": TESTED_VERSION})
                if breaks is not None:
                    from lundweights.formats.breaks import BreaksWriter

                    assert run.model is not None
                    store = BreaksWriter(breaks, run.model, run.provenance(), first_event)
                    stack.callback(store.close)
            first = first_event + tally.events
            for batch, generator in run.batches(count, first, for_hepmc=writer is not None):
                tally.add(batch.weights, generator)
                if filler:
                    filler.add(batch, source=None)
                if writer:
                    writer.write(batch)
                if store:
                    store.write(batch)
                cross_section = batch.cross_section
                advance(len(batch))
    assert tally is not None
    if writer:
        writer.finish()
    return tally, filler.result(cross_section) if filler else None
