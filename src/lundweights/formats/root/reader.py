"""Reading, from each entry of a TTree or an RNTuple, the sums that identify its event."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
import uproot

from lundweights.errors import InputError, RunError, quoted, short_list
from lundweights.formats.root import friend_tree
from lundweights.formats.root.branches import SUMS, Branches, find_branches, spelling
from lundweights.support.arrays import Floats, Integers
from lundweights.support.files.inputs import ROOT, check_is_file, real_kind, unpacked_copy

_TREE_CLASSES = "TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple"
_ENTRIES_AT_ONCE = 1000


class JetAxes(NamedTuple):
    """How many jets some entries have, and the axes of them all."""

    counts: Integers
    rapidity: Floats
    phi: Floats


class RootInput:
    """A TTree or an RNTuple with an event in each entry. Opening it checks its branches.

    Without a `tree` it is Delphes', EDM4hep's or the only one, and likewise the `branches`.
    """

    def __init__(self, path: Path, tree: str | None, branches: Branches | None) -> None:
        self.path = path
        with self._opened() as file:
            self.tree = self._find_tree(file, tree)
            found = file[self.tree]
            self.entries: int = found.num_entries
            # A TTree's branches go by their own names, and an RNTuple's fields by their paths.
            own_names = found.keys(full_paths=False) if isinstance(found, uproot.TTree) else []
            self._present: list[str] = own_names + found.keys()
        self._where = f"{path}: the tree {self.tree}"
        self._branches = find_branches(branches, self._present, self._where)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        check_is_file(self.path)
        try:
            # Its default handler maps the file into memory, and its caches grow to 100 MB.
            with (
                unpacked_copy(self.path) or open(self.path, "rb") as raw,
                uproot.open(raw, array_cache=None) as file,
            ):
                yield file
        except (InputError, RunError):
            raise
        except Exception as error:
            # uproot raises many kinds on a damaged file, those of the decompressors among them.
            cause = str(error).strip().partition("\n")[0]
            kind = real_kind(self.path, ROOT)
            ending = f".{kind}" if kind else f": {cause}"
            raise InputError(f"{self.path}: damaged, or not a ROOT file{ending}") from None

    def _find_tree(self, file: Any, wanted: str | None) -> str:
        trees = [n for n, kind in file.classnames(cycle=False).items() if kind in _TREE_CLASSES]
        if not trees:
            raise InputError(f"{self.path}: has no TTree and no RNTuple.")
        if wanted is not None:
            # A name may have ROOT's cycle number, as in "Delphes;1".
            name = wanted.strip("/")
            if name.partition(";")[0] in trees and name in file:
                return name
            fault = f"has no tree {quoted(wanted)}"
        elif trees == [friend_tree.TREE]:
            raise InputError(
                f"{self.path}: this is a friend tree that lundweights wrote. Leave it out of "
                "--root-in, or move it out of the pattern's reach."
            )
        else:
            candidates = [name for name in trees if name in ("Delphes", "events")] or trees
            if len(candidates) == 1:
                return candidates[0]
            fault = "has several trees"
        raise InputError(
            f"{self.path}: {fault}. Give --root-tree, or FILE:TREE, with one of "
            f"{short_list(trees)}."
        )

    def _jet_branches(self, collection: str) -> dict[str, str]:
        """Return, by the names of Delphes' fields, those branches of some jets that are there."""
        fields = "Eta", "Phi", "PT", "Mass"
        return {f: name for f in fields if (name := spelling(f"{collection}.{f}", self._present))}

    def check_jets(self, collection: str) -> None:
        """Refuse a tree without the branches of a collection of Delphes' jets."""
        for field in ("Eta", "Phi"):
            if field not in self._jet_branches(collection):
                known = re.findall(r"^(\w*Jet\w*)[._]Eta$", "\n".join(self._present), re.M)
                raise InputError(
                    f"{self._where} has no branch {collection}.{field}, as Delphes' jets have. "
                    f"--jets can be: {short_list(list(dict.fromkeys(known))) or 'none here'}. "
                    "For other trees, use Sample.jet_weights."
                )

    def _read(self, branches: dict[str, str]) -> Iterator[dict[str, Any]]:
        """Yield the arrays of some branches under the same keys, some entries at a time."""
        with self._opened() as file:
            tree = file[self.tree]
            pieces = [_in_pieces(tree[name], self.entries) for name in branches.values()]
            for arrays in zip(*pieces, strict=True):
                yield dict(zip(branches, arrays, strict=True))

    def jets(self, collection: str) -> Iterator[JetAxes]:
        """Yield the jets of the entries, as many at a time as `sums` does."""
        for lists in self._read(self._jet_branches(collection)):
            if any(each.ndim != 2 for each in lists.values()):
                raise InputError(f"{self._where} must have a list of {collection} in each entry.")
            flat = {field: _flat(each) for field, each in lists.items()}
            rapidity = flat["Eta"]
            if "PT" in flat and "Mass" in flat:
                along = np.sinh(rapidity) * flat["PT"] / np.hypot(flat["PT"], flat["Mass"])
                rapidity = np.arcsinh(along)
            yield JetAxes(ak.to_numpy(ak.num(lists["Eta"])), rapidity, flat["Phi"])

    def sums(self) -> Iterator[Floats]:
        """Yield the final particles' summed pT, |px| and |py| in GeV, as arrays (entries, 3).

        Particles of pile-up are left out.
        """
        for arrays in self._read(self._branches.names):
            yield self._summed(arrays) * self._branches.unit

    def _summed(self, arrays: dict[str, Any]) -> Floats:
        depth, counts = 1 if SUMS[0] in arrays else 2, None
        for role, array in arrays.items():
            is_right = array.ndim == depth and _holds_numbers(array)
            if is_right and depth == 2:
                counts = ak.to_numpy(ak.num(array)) if counts is None else counts
                is_right = np.array_equal(ak.num(array), counts)
            if not is_right:
                holds = "one number an entry" if depth == 1 else "a number for each particle"
                name = quoted(self._branches.names[role])
                raise InputError(f"{self.path}: as {role}, the branch {name} must hold {holds}.")
        flat = {role: _flat(array) for role, array in arrays.items()}
        if counts is None:
            return np.column_stack([flat[role] for role in SUMS])
        if "px" in flat:
            px, py = flat["px"], flat["py"]
        else:
            px, py = flat["pt"] * np.cos(flat["phi"]), flat["pt"] * np.sin(flat["phi"])
        final = np.ones(len(px), bool)
        final &= (flat.get("status", 1) == 1) & (flat.get("pileup", 0) == 0)
        entry, px, py = np.repeat(np.arange(len(counts)), counts)[final], px[final], py[final]
        terms = np.hypot(px, py), np.abs(px), np.abs(py)
        return np.column_stack([np.bincount(entry, term, len(counts)) for term in terms])


def _in_pieces(branch: Any, entries: int) -> Iterator[Any]:
    """Yield a branch's arrays of `_ENTRIES_AT_ONCE` entries.

    A basket, or an RNTuple's cluster, can only be unpacked as a whole, and may hold millions of
    entries. So each read goes on to the end of one, and serves all pieces that lie within.
    """
    if isinstance(branch, uproot.TBranch):
        ends = [*branch.entry_offsets, entries]
    else:
        ends = [*(each.num_first_entry for each in branch.ntuple.cluster_summaries), entries]
    first = end = 0
    for start in range(0, entries, _ENTRIES_AT_ONCE):
        stop = min(start + _ENTRIES_AT_ONCE, entries)
        if stop > end:
            first, end = start, ends[bisect_left(ends, stop)]
            array = branch.array(entry_start=first, entry_stop=end)
        yield array[start - first : stop - first]


def _holds_numbers(array: Any) -> bool:
    return not array.fields and "string" not in str(array.type)


def _flat(array: Any) -> Floats:
    return ak.to_numpy(ak.ravel(array)).astype(float)
