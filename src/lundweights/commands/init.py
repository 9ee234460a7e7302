"""``lundweights init``."""

import os
import shlex
from pathlib import Path

from lundweights.errors import InputError
from lundweights.reports.result import Result
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.resources import PROJECT_ENTRIES, project_folder


def init(folder: PathLike) -> Result:
    """Create a folder with the workflow's Snakefile, cards, config and cluster profiles.

    No file is overwritten. The Snakefile includes the rules of the installed lundweights, so the
    folder follows your upgrades.

    Parameters
    ----------
    folder
        The folder to fill. It is created if it does not exist.

    Returns
    -------
    Result
        ``files`` lists the files that were written, relative to the folder.

    Examples
    --------
    >>> "Snakefile" in init("study")["files"]
    True
    """
    source, target = project_folder(), Path(folder)
    files = [
        path.relative_to(source)
        for entry in PROJECT_ENTRIES
        for path in sorted([source / entry, *(source / entry).rglob("*")])
        if path.is_file() and "__pycache__" not in path.parts
    ]
    for file in files:
        blockers = [parent for parent in (target / file).parents if parent.is_file()]
        if os.path.lexists(target / file):
            blockers.append(target / file)
        if blockers:
            raise InputError(f"{blockers[0]}: already exists. Name a new or empty folder.")
    try:
        for file in files:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{target}: cannot be created: {error.strerror}.") from None
    with Outputs(*(target / file for file in files)) as outputs:
        for file in files:
            outputs.open(target / file).write((source / file).read_bytes())
    text = f"Now run the workflow:\n  cd {shlex.quote(str(target))} && snakemake --cores 8"
    return Result("init", {"files": [str(file) for file in files]}, text)
