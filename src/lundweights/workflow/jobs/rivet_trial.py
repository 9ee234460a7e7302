"""A few events of each study through Rivet and its merge, before any sample is made."""

import re
from pathlib import Path
from typing import IO, cast

from lundweights.analyses.rivet.losses import check_run
from lundweights.analyses.rivet.programs import rivet_merge, rivet_scratch
from lundweights.analyses.rivet.stream import streamed_to_rivet
from lundweights.errors import InputError, RunError, quoted, suggest, warn
from lundweights.formats.yoda.objects import present_name
from lundweights.generator.run import Run
from lundweights.samples.produce import produce
from lundweights.workflow.layout import TRIAL_EVENTS

_UNDECLARED = re.compile(r"Setting the option '(.*?)' to '(.*?)'")


def try_rivet(
    run: Run, events: int | None, analysis: str, histogram: str, plugins: Path, where: str
) -> None:
    """Refuse an analysis, a histogram or a weight that would not come out of Rivet."""
    with (
        rivet_scratch(plugins) as scratch,
        streamed_to_rivet(scratch, [analysis], TRIAL_EVENTS) as stream,
    ):
        try:
            pipe = cast(IO[bytes], stream)
            produce([(run, events)], TRIAL_EVENTS, hepmc=pipe, or_fewer=True, write_helpers=True)
            ((path, yoda),) = stream.finish()
            check_run(yoda, [analysis], run.our_names)
            rivet_merge(scratch, [path], [yoda])
        except RunError as error:
            raise InputError(f"{where}: with {run.setup.card.path}, {error}") from None
        for option, value in _UNDECLARED.findall(scratch.said(stream.runs[0].log)):
            warn(f"{where}: {analysis} does not declare {option}={value}, and may ignore it.")
    prefix = f"{present_name(analysis)}/"
    known = [name[len(prefix) :] for name in yoda.histogram_names() if yoda.estimate(name)]
    if histogram not in known:
        raise InputError(
            f"{where}: {analysis} has no histogram {quoted(histogram)}.{suggest(histogram, known)}"
        )
