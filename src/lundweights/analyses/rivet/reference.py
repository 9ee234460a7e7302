"""Finding measured data: in the user's files, and where Rivet keeps its own."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from lundweights.analyses.rivet.programs import data_folders
from lundweights.formats.yoda.objects import RENAMED, Estimate, Yoda, matching_bins, present_name
from lundweights.formats.yoda.reader import read_yoda
from lundweights.support.files.outputs import PathLike


def measured_data(analyses: Iterable[str], named: Iterable[PathLike]) -> list[Yoda]:
    """Return the files that the user named, then each analysis's file on Rivet's data path."""
    variables = ("RIVET_DATA_PATH", "RIVET_REF_PATH", "RIVET_ANALYSIS_PATH")
    folders = [entry for name in variables for entry in os.environ.get(name, "").split(":")]
    folders += data_folders()
    paths = list(map(Path, named))
    for analysis in analyses:
        present = present_name(analysis).partition(":")[0]
        names = [present, *(old for old, new in RENAMED.items() if new == present)]
        found = [
            path
            for folder in filter(None, [*folders, "rivet_analyses"])
            for name in names
            for suffix in (".yoda", ".yoda.gz")
            if (path := Path(folder, name + suffix)).is_file()
        ]
        paths += found[:1]
    return [read_yoda(path) for path in dict.fromkeys(paths)]


def find_data(files: Sequence[Yoda], name: str, bins: Estimate) -> tuple[Yoda, Estimate] | None:
    """Return the first file with a histogram of this name that shares bins, and that histogram."""
    analysis, _, short = name.partition("/")
    for yoda in files:
        # A measurement is filed without the analysis's options.
        data = yoda.estimate(name) or yoda.estimate(f"{analysis.partition(':')[0]}/{short}")
        if data is not None and len(matching_bins(data, bins)[0]):
            return yoda, data
    return None
