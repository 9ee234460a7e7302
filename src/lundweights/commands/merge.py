"""``lundweights merge``."""

from collections.abc import Iterable

from lundweights.analyses.merging import merged
from lundweights.files import Outputs, PathLike, as_paths
from lundweights.formats.yoda_reader import read_yoda
from lundweights.formats.yoda_writer import write_yoda
from lundweights.reports.result import Result


def merge(inputs: PathLike | Iterable[PathLike], *, yoda: PathLike) -> Result:
    """Merge the YODA files of equivalent runs into what one run over all would give."""
    paths = as_paths(inputs)
    with Outputs(yoda, inputs=paths) as outputs:
        total = merged(map(read_yoda, paths))
        write_yoda(outputs.open_text(yoda), total)
    count = total.event_count(total.weights()[0])
    assert count is not None
    events = round(count.events)
    text = f"{events} events merged from {len(paths)} files"
    return Result("merge", {"events": events, "weight_names": total.weights()}, text)
