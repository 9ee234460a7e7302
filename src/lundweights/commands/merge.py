"""``lundweights merge``."""

from collections.abc import Iterable

from lundweights.analyses.merging import merged
from lundweights.errors import InputError
from lundweights.formats.stored.tally_file import write_tally
from lundweights.formats.yoda.reader import read_yoda
from lundweights.formats.yoda.writer import write_yoda
from lundweights.reports.result import Result
from lundweights.reports.weights_summary import weights_result
from lundweights.samples.options import definitions_folder
from lundweights.samples.tallies import find_tally, read_merged, warn_if_out_of_reach
from lundweights.support.files.inputs import as_paths
from lundweights.support.files.outputs import Outputs, PathLike, refuse_packing


def merge(
    inputs: PathLike | Iterable[PathLike],
    *,
    yoda: PathLike,
    tally: PathLike | None = None,
    summary: PathLike | None = None,
    definitions: PathLike | None = None,
    verbose: bool = False,
) -> Result:
    """Merge the YODA files of several runs into what one run over all their events would give.

    Parameters
    ----------
    inputs
        YODA files of built-in analyses, from runs that differ only in their seeds or LHE events.
    yoda
        The file to which the merged histograms are written.
    tally, summary
        Further files to write: the merged tally file, and the verdicts on all events together as
        JSON. For either, each input NAME.yoda needs its tally file NAME.npz, from the `tally` of
        `generate`. Runs that differ in their cards or share a seed are then refused.
    definitions
        The same as for `generate`.
    verbose
        Also print the numbers on which the verdicts rest. The summary always has them.

    Returns
    -------
    Result
        It has the number of ``events`` and the ``weight_names``. With `tally` or `summary`, it is a
        full summary like that of `generate`.

    Examples
    --------
    >>> merge(["1.yoda", "2.yoda"], yoda="all.yoda")["weight_names"]
    ['Weight', 'aLow']
    """
    refuse_packing(tally)
    paths, folder = as_paths(inputs), definitions_folder(definitions)
    is_judged = tally is not None or summary is not None
    tallies = [find_tally(path) for path in paths if is_judged]
    warn_if_out_of_reach(tally, yoda)
    with Outputs(yoda, tally, summary, inputs=[*paths, *tallies]) as outputs:
        total = merged(map(read_yoda, paths), folder)
        write_yoda(outputs.open_text(yoda), total)
        count = total.event_count(total.weights()[0])
        assert count is not None
        events = round(count.events)
        if not is_judged:
            content = {"events": events, "weight_names": total.weights()}
            return Result("merge", content, f"{events} events merged from {len(paths)} files")
        sums, about = read_merged(tallies)
        if sums.events != events and not sums.subjects[0].is_per_jet:
            raise InputError(
                f"{paths[0]}: these histograms have {events} events, and their tally files "
                f"{sums.events}. Write each YODA file and its tally file in the same run."
            )
        if tally is not None:
            write_tally(outputs.open(tally), sums, about)
        result = weights_result(sums, about | {"weight_names": total.weights()}, verbose=verbose)
        outputs.write_json(summary, result)
    return result
