"""Reading, from each entry of a ROOT tree, the sums that identify its event."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
import uproot

from lundweights.arrays import Floats, Integers
from lundweights.errors import InputError, quoted, short_list, suggest

SUMS = "scalar_pt", "scalar_px", "scalar_py"
# The branches that are enough. Those of particles may come with a `status`, which is 1 if final.
_ENOUGH = {"px", "py"}, {"pt", "phi"}, set(SUMS)
_GEV = {"gev": 1.0, "mev": 1e-3}
# Trees of Delphes and of EDM4hep, whose collection FCC calls Particle.
_KNOWN = [
    {"px": "Particle.Px", "py": "Particle.Py", "status": "Particle.Status"},
    *(
        {
            "px": f"{name}.momentum.x",
            "py": f"{name}.momentum.y",
            "status": f"{name}.generatorStatus",
        }
        for name in ("MCParticles", "MCParticle", "Particle")
    ),
]
_EXAMPLE = (
    '--root-branches "px=NAME py=NAME status=NAME", with pt and phi in place of px and py if you '
    'like, or "scalar_pt=NAME scalar_px=NAME scalar_py=NAME"'
)
_ENTRIES_AT_ONCE = 1000


class JetAxes(NamedTuple):
    """How many jets some entries have, and the axes of them all."""

    counts: Integers
    rapidity: Floats
    phi: Floats


@dataclass(frozen=True)
class Branches:
    """By what they hold, the names of some branches, and their unit in GeV."""

    names: dict[str, str]
    unit: float = 1.0

    @classmethod
    def parse(cls, text: str) -> "Branches":
        """Parse ``--root-branches``."""
        words = re.sub(r"\s*=\s*", "=", text).replace(",", " ").split()
        names = {word.partition("=")[0].lower(): word.partition("=")[2] for word in words}
        is_plain = len(names) == len(words) and all(names.values())
        unit = _GEV.get(names.pop("unit", "GeV").lower())
        roles = set(names) if set(SUMS) & set(names) else set(names) - {"status"}
        if not is_plain or unit is None or roles not in _ENOUGH:
            raise InputError(
                f"--root-branches: {quoted(text)} does not say where the final particles are. "
                f"Write {_EXAMPLE}. Add unit=MeV if they are not in GeV."
            )
        return cls(names, unit)


class RootInput:
    """A tree with an event in each entry. Opening it checks that it has the branches.

    Without a `tree` it is Delphes', EDM4hep's or the only one, and likewise the `branches`.
    """

    def __init__(self, path: Path, tree: str | None, branches: Branches | None) -> None:
        self.path = path
        with self._opened() as file:
            self._tree = self._find_tree(file, tree)
            found = file[self._tree]
            self.entries: int = found.num_entries
            self._branches = self._find_branches(found.keys(full_paths=False), branches)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if not self.path.is_file():
            raise InputError(f"{self.path}: cannot be read: no such file.")
        try:
            # Its default handler maps the file into memory, and its caches grow to 100 MB.
            with open(self.path, "rb") as raw, uproot.open(raw, array_cache=None) as file:
                yield file
        except InputError:
            raise
        except Exception as error:
            # uproot raises many kinds on a damaged file, those of the decompressors among them.
            cause = str(error).strip().partition("\n")[0]
            raise InputError(f"{self.path}: damaged, or not a ROOT file: {cause}") from None

    def _find_tree(self, file: Any, wanted: str | None) -> str:
        kinds = file.classnames(cycle=False)
        trees = [name for name, kind in kinds.items() if kind in ("TTree", "TNtuple", "TNtupleD")]
        if wanted is None:
            candidates = [name for name in trees if name in ("Delphes", "events")] or trees
        else:
            candidates = [name for name in trees if name == wanted]
        if len(candidates) == 1:
            return candidates[0]
        if not trees:
            raise InputError(f"{self.path}: has no TTree.")
        fault = "has several trees" if wanted is None else f"has no tree {quoted(wanted)}"
        raise InputError(f"{self.path}: {fault}. Give --root-tree with one of {short_list(trees)}.")

    def _find_branches(self, present: list[str], wanted: Branches | None) -> Branches:
        where = f"{self.path}: the tree {self._tree}"
        if wanted is None:
            for names in _KNOWN:
                if set(names.values()) <= set(present):
                    return Branches(names)
            raise InputError(
                f"{where} has neither Delphes' nor EDM4hep's generated particles. Name the "
                f"branches that hold all the final ones, or their sums: {_EXAMPLE}."
            )
        for name in wanted.names.values():
            if name not in present:
                raise InputError(f"{where} has no branch {quoted(name)}.{suggest(name, present)}")
        return wanted

    def check_jets(self, collection: str) -> None:
        """Refuse a tree without the branches of a collection of Delphes' jets."""
        with self._opened() as file:
            present = file[self._tree].keys(full_paths=False)
        for field in ("Eta", "Phi"):
            if f"{collection}.{field}" not in present:
                known = [name.removesuffix(".Eta") for name in present if name.endswith("Jet.Eta")]
                raise InputError(
                    f"{self.path}: the tree {self._tree} has no branch {collection}.{field}, as "
                    f"Delphes' jets have. --jets can be: {short_list(known) or 'none here'}. "
                    "For other trees, use Sample.jet_weights."
                )

    def jets(self, collection: str) -> Iterator[JetAxes]:
        """Yield the jets of the entries, as many at a time as `sums` does."""
        with self._opened() as file:
            tree = file[self._tree]
            present = tree.keys(full_paths=False)
            fields = [f for f in ("Eta", "Phi", "PT", "Mass") if f"{collection}.{f}" in present]
            for start in range(0, self.entries, _ENTRIES_AT_ONCE):
                entries = {"entry_start": start, "entry_stop": start + _ENTRIES_AT_ONCE}
                lists = {f: tree[f"{collection}.{f}"].array(**entries) for f in fields}
                flat = {f: ak.to_numpy(ak.ravel(each)).astype(float) for f, each in lists.items()}
                rapidity = flat["Eta"]
                if "PT" in flat and "Mass" in flat:
                    along = np.sinh(rapidity) * flat["PT"] / np.hypot(flat["PT"], flat["Mass"])
                    rapidity = np.arcsinh(along)
                yield JetAxes(ak.to_numpy(ak.num(lists["Eta"])), rapidity, flat["Phi"])

    def sums(self) -> Iterator[Floats]:
        """Yield the final particles' summed pT, |px| and |py| in GeV, as arrays (entries, 3)."""
        with self._opened() as file:
            tree = file[self._tree]
            for start in range(0, self.entries, _ENTRIES_AT_ONCE):
                entries = {"entry_start": start, "entry_stop": start + _ENTRIES_AT_ONCE}
                names = self._branches.names.items()
                arrays = {role: tree[name].array(**entries) for role, name in names}
                yield self._summed(arrays) * self._branches.unit

    def _summed(self, arrays: dict[str, Any]) -> Floats:
        depth = 1 if SUMS[0] in arrays else 2
        counts = ak.to_numpy(ak.num(next(iter(arrays.values())), axis=-1)) if depth == 2 else None
        for role, array in arrays.items():
            if array.ndim != depth or (
                counts is not None and not np.array_equal(ak.num(array), counts)
            ):
                holds = "one number an entry" if depth == 1 else "a number for each particle"
                name = quoted(self._branches.names[role])
                raise InputError(f"{self.path}: as {role}, the branch {name} must hold {holds}.")
        flat = {role: ak.to_numpy(ak.ravel(array)).astype(float) for role, array in arrays.items()}
        if counts is None:
            return np.column_stack([flat[role] for role in SUMS])
        if "px" in flat:
            px, py = flat["px"], flat["py"]
        else:
            px, py = flat["pt"] * np.cos(flat["phi"]), flat["pt"] * np.sin(flat["phi"])
        final = flat["status"] == 1 if "status" in flat else slice(None)
        entry, px, py = np.repeat(np.arange(len(counts)), counts)[final], px[final], py[final]
        terms = np.hypot(px, py), np.abs(px), np.abs(py)
        return np.column_stack([np.bincount(entry, term, len(counts)) for term in terms])
