"""The ROOT tree of weights that goes beside an analyst's own. docs/formats.md describes it."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import uproot
from numpy.typing import NDArray

FORMAT_VERSION = 1
TREE, ABOUT = "LundWeights", "LundWeightsInfo"
# The branches that are no weights.
KEYS = "sample_row", "event", "seed"
# Each write is a basket of every branch, whose places ROOT keeps in memory.
_BASKET_NUMBERS = 2**19


def branch_names(names: Sequence[str]) -> dict[str, str]:
    """Return the branch of each weight: its name, made one that ROOT's expressions can hold."""
    branches: dict[str, str] = {}
    # Those that need no change keep their names, whatever the others become.
    taken = {*KEYS, *names}
    for name in names:
        branch = re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)
        while branch in KEYS or (branch != name and branch in taken):
            branch += "_"
        taken.add(branch)
        branches[name] = branch
    return branches


class FriendTree:
    """Writes an entry for each of another tree's, with a branch for each named weight."""

    def __init__(self, path: Path, names: Sequence[str], about: dict[str, Any]) -> None:
        self.branches = branch_names(names)
        self._raw = open(path, "w+b")  # noqa: SIM115
        self._file = uproot.recreate(self._raw)
        about = {"format": "friend", "format_version": FORMAT_VERSION, **about}
        self._file[ABOUT] = json.dumps(about | {"branches": self.branches})
        kinds = dict.fromkeys(KEYS, np.int64) | dict.fromkeys(self.branches.values(), np.float64)
        self._tree = self._file.mktree(TREE, kinds, "Weights of lundweights")
        self._waiting: list[list[NDArray[Any]]] = []

    def write(self, keys: Sequence[NDArray[np.int64]], weights: NDArray[np.float64]) -> None:
        """Add entries: an array for each of `KEYS`, and one of shape (entries, weights)."""
        self._waiting.append([*keys, *weights.T])
        if sum(len(part[0]) * len(part) for part in self._waiting) >= _BASKET_NUMBERS:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            columns = map(np.concatenate, zip(*self._waiting, strict=True))
            self._waiting = []
            self._tree.extend(dict(zip([*KEYS, *self.branches.values()], columns, strict=True)))

    def close(self) -> None:
        """Write what is left."""
        with self._raw:
            self._flush()
            self._file.close()
