"""What is checked before the first job, so that no cluster time is spent on a doomed run."""

from pathlib import Path

from lundweights.analyses.definition import load_analysis
from lundweights.analyses.rivet.programs import require_program
from lundweights.formats.yoda.reader import read_yoda
from lundweights.generator.run import Run
from lundweights.generator.setup.settings import Setup
from lundweights.samples.produce import produce
from lundweights.workflow.layout import TRIAL_EVENTS, Layout


def preflight(layout: Layout, rivet_from_conda: bool) -> None:
    """Look for Rivet, read the data, and make a few events of each weighted sample.

    This also compiles the kernels once, rather than in every job that starts first.
    """
    if layout.rivet and not rivet_from_conda:
        require_program("rivet")
        require_program("rivet-merge")
    # Jobs that are scripts remove for themselves what a killed attempt left.
    for folder in ("chunks", "events", "merges", "samples"):
        for stale in Path(layout.outdir, folder).glob("*/.*.partial"):
            stale.unlink()
    for path in layout.config["data"]:
        read_yoda(Path(path))
    for sample in layout.plan.samples.values() if layout.has_studies else ():
        if sample.variations and not sample.pool:
            setup = Setup(sample.card.extended(sample.settings, "settings"))
            trial = sample.events[:TRIAL_EVENTS]
            variations = list(sample.variations.values())
            run = Run(setup, 1, variations, sample.method, lhe_range=trial if sample.lhe else None)
            run.warn_of_doubtful_weights()
            # Stored events are not made again, so neither are these.
            if not (layout.is_kept(sample) and Path(layout.outdir, "events", sample.name).is_dir()):
                names = [] if layout.rivet else sample.analyses
                analyses = [load_analysis(name, layout.definitions) for name in names]
                produce([(run, len(trial))], len(trial), analyses=analyses, or_fewer=True)
