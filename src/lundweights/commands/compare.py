"""``lundweights compare``."""

from dataclasses import asdict
from pathlib import Path

from lundweights.errors import InputError
from lundweights.events.batch import NOMINAL
from lundweights.formats.tables import aligned
from lundweights.formats.yoda.objects import Yoda
from lundweights.formats.yoda.reader import read_yoda
from lundweights.reports.result import Result
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.wrapping import paragraphs, wrapped
from lundweights.validation.closure import ASSUMED, CORRELATED, histogram_closure


def compare(
    weighted: PathLike,
    explicit: PathLike,
    *,
    weight: str = NOMINAL,
    summary: PathLike | None = None,
) -> Result:
    """Test whether the histograms of one weight agree with those of a dedicated sample.

    A dedicated sample is one that you generate with the varied parameters, and another seed.

    Parameters
    ----------
    weighted
        The YODA file with the weighted histograms, from lundweights or from Rivet.
    explicit
        The YODA file of the dedicated sample. Its nominal weight is used.
    weight
        The name of the weight to test, in `weighted`.
    summary
        A JSON file to which the result is written.

    Returns
    -------
    Result
        ``histograms`` has, for each histogram, the ``status`` of its test and the ``p_value``.

    Examples
    --------
    >>> tests = compare("lep.yoda", "explicit.yoda", weight="aLow")["histograms"]
    >>> tests["ALEPH_1996_I428072/d18-x01-y01"]["p_value"]
    """
    paths = [Path(weighted), Path(explicit)]
    with Outputs(summary, inputs=paths) as outputs:
        first, second = map(read_yoda, paths)
        first.require_weight(weight)
        second.require_weight(NOMINAL)
        shared = set(second.histogram_names())
        names = [
            name for name in first.histogram_names() if name in shared and _has_bins(first, name)
        ]
        if not names:
            raise InputError(
                f"{explicit}: has no histogram in common with {weighted}. Compare runs of the "
                "same analysis."
            )
        tests = {name: histogram_closure(first, second, name, weight) for name in names}
        rows = [[name, *test.cells()] for name, test in tests.items() if test.status != CORRELATED]
        table = aligned([["histogram", "χ²", "ndf", "p", "effective events", "closure"], *rows])
        notes = []
        if len(rows) < len(tests):
            notes.append(
                f"{len(tests) - len(rows)} histograms are not tested: one event fills them "
                "several times, and YODA's errors leave out that correlation."
            )
        if assumed := sum(test.errors == ASSUMED for test in tests.values()):
            notes.append(
                f"For {assumed} histograms these files cannot show whether an event fills more "
                "than once. If so, their p-values are too small, and a failure is not certain."
            )
        if assumed or len(rows) < len(tests):
            notes.append(
                "Files from the workflow or the built-in analyses have the errors that the test "
                "needs."
            )
        content = {"weight": weight, "histograms": {n: asdict(t) for n, t in tests.items()}}
        result = Result("compare", content, paragraphs(table, wrapped(" ".join(notes))))
        outputs.write_json(summary, result)
    return result


def _has_bins(yoda: Yoda, name: str) -> bool:
    binned = yoda.raw(name) or yoda.estimate(name)
    return binned is None or len(binned.low) > 0
