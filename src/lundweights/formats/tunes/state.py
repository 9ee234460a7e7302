"""The JSON files in which the steps of the workflow's tunes pass on their bins and their fits."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from lundweights.errors import InputError
from lundweights.support.files.outputs import Outputs

FORMAT_VERSION = 1


def write_state(path: str, content: dict[str, Any]) -> None:
    """Write what a trial or a fit passes on."""
    with Outputs(path) as outputs:
        # Unlike a summary, this may hold NaN.
        text = json.dumps({"format_version": FORMAT_VERSION, **content}, default=np.ndarray.tolist)
        outputs.open_text(path).write(text)


def read_state(path: str) -> dict[str, Any]:
    """Return what `write_state` wrote."""
    try:
        content: dict[str, Any] = json.loads(Path(path).read_text(encoding="utf-8"))
        if content["format_version"] > FORMAT_VERSION:
            raise ValueError("it is from a later release")
    except (KeyError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Delete it and rerun.") from None
    return content


def is_last(state: str) -> bool:
    """Return whether the fit of a step has given the result."""
    return read_state(state)["fit"] is not None
