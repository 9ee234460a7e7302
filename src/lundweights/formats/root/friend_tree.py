"""The ROOT tree of weights that goes beside an analyst's own. docs/formats.md describes it."""

import json
import re
from collections.abc import Sequence
from typing import IO, Any

import awkward as ak
import numpy as np
import uproot

from lundweights.support.arrays import Floats, Integers
from lundweights.support.files.writing import closed_at_end

FORMAT_VERSION = 1
TREE, ABOUT = "LundWeights", "LundWeightsInfo"
# The branches that are no weights.
KEYS = "sample_row", "event", "seed"
JET_SUFFIX, JET_COUNT = "_jet", "jet_count"
# Each write is a basket of every branch, whose places ROOT keeps in memory.
_BASKET_NUMBERS = 2**19


def branch_names(names: Sequence[str], reserved: Sequence[str] = ()) -> dict[str, str]:
    """Return the branch of each weight: its name, made one that ROOT's expressions can hold."""
    branches: dict[str, str] = {}
    # Those that need no change keep their names, whatever the others become.
    taken = {*KEYS, *reserved, *names}
    for name in names:
        branch = re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)
        while branch in (*KEYS, *reserved) or (branch != name and branch in taken):
            branch += "_"
        taken.add(branch)
        branches[name] = branch
    return branches


class FriendTree:
    """Writes an entry for each of another tree's, with a branch for each named weight.

    The weights in `per_jet` also get a branch NAME_jet, with a list in each entry.
    """

    def __init__(
        self,
        file: IO[bytes],
        names: Sequence[str],
        about: dict[str, Any],
        per_jet: Sequence[str] = (),
    ) -> None:
        jet_names = [name + JET_SUFFIX for name in per_jet]
        self.branches = branch_names([*names, *jet_names], [JET_COUNT] if per_jet else [])
        self._file = uproot.recreate(file)
        about = {"format": "friend", "format_version": FORMAT_VERSION, **about}
        self._file[ABOUT] = json.dumps(about | {"branches": self.branches})
        kinds: dict[str, Any] = dict.fromkeys(KEYS, np.int64)
        kinds |= {self.branches[name]: np.float64 for name in names}
        kinds |= {self.branches[name]: "var * float64" for name in jet_names}
        self._tree = self._file.mktree(
            TREE, kinds, "Weights of lundweights", counter_name=lambda _: JET_COUNT
        )
        self._waiting: list[list[Any]] = []
        self._numbers = 0

    def write(
        self,
        keys: Sequence[Integers],
        weights: Floats,
        jet_counts: Integers | None = None,
        jet_weights: Floats | None = None,
    ) -> None:
        """Add entries: an array for each of `KEYS`, and one of shape (entries, weights).

        With jets, the entries have `jet_counts` rows of `jet_weights` each.
        """
        self._waiting.append([*keys, *weights.T])
        self._numbers += len(weights) * len(self._waiting[-1])
        if jet_weights is not None:
            self._waiting[-1] += [ak.unflatten(each.copy(), jet_counts) for each in jet_weights.T]
            self._numbers += jet_weights.size
        if self._numbers >= _BASKET_NUMBERS:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            columns = map(np.concatenate, zip(*self._waiting, strict=True))
            self._waiting, self._numbers = [], 0
            self._tree.extend(dict(zip([*KEYS, *self.branches.values()], columns, strict=True)))

    def close(self) -> None:
        """Write what is left."""
        with closed_at_end(self._file):
            self._flush()
