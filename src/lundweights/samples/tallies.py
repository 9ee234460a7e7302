"""The tallies of runs that were made apart: finding them, and adding them up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lundweights.cards.variations import EXACT, LINEAR, PYTHIA, QUADRATIC
from lundweights.errors import InputError, warn
from lundweights.families.parameters import PARAMETERS
from lundweights.formats.stored.tally_file import read_tally
from lundweights.samples.together import (
    differing,
    fixed_settings,
    refuse_shared_seeds,
    warn_of_shared_events,
)
from lundweights.support.files.outputs import PathLike
from lundweights.verdicts.tally import Tally

# From the method that is doubted least to the one that is doubted most.
_BY_DOUBT = EXACT, QUADRATIC, LINEAR, PYTHIA


@dataclass(frozen=True)
class _TallyFile:
    path: Path
    tally: Tally
    about: dict[str, Any]

    @property
    def events(self) -> int:
        return self.tally.events

    @property
    def seeds(self) -> list[int]:
        return list(self.about.get("seeds", [self.about["seed"]]))


def _tally_names(yoda: Path) -> list[Path]:
    """Return where the tally of a YODA file may be. That of NAME.yoda.gz can also be NAME.npz."""
    is_compressed = yoda.suffixes[-2:-1] == [".yoda"]
    names = [yoda.with_suffix(".npz")]
    if yoda.name == "histograms.yoda":
        # These are the names of a sample's files in the workflow.
        names.append(yoda.with_name("tally.npz"))
    return [*names, yoda.with_suffix("").with_suffix(".npz")] if is_compressed else names


def find_tally(yoda: Path) -> Path:
    """Return the tally that goes with a YODA file."""
    names = _tally_names(yoda)
    for path in filter(Path.is_file, names):
        return path
    raise InputError(
        f"{names[-1]}: no such tally file. Write it with `generate --tally`, or give the tally "
        f"file of {yoda} this name."
    )


def warn_if_out_of_reach(tally: PathLike | None, yoda: PathLike | None) -> None:
    """Warn of a tally that `merge` would not find beside its YODA file."""
    if tally is not None and yoda is not None and Path(yoda).name:
        names = _tally_names(Path(yoda))
        if Path(tally).resolve() not in [name.resolve() for name in names]:
            warn(
                f"{tally}: `merge` looks for the tally file of {yoda} in {names[-1]}. Give it "
                "that name."
            )


def read_merged(paths: Sequence[Path]) -> tuple[Tally, dict[str, Any]]:
    """Return the tally of the events of several files together, and its provenance.

    A doubt about any of the runs is one about all, whatever their order.
    """
    files = [_TallyFile(path, *read_tally(path)) for path in paths]
    _check_together(files)
    total = Tally.merged([file.tally for file in files])
    for index, name in enumerate(total.names):
        used = {file.tally.subjects[index].method for file in files}
        if len(methods := [method for method in _BY_DOUBT if method in used]) > 1:
            warn(f"{name}: the runs made this weight by different methods: {', '.join(methods)}.")
            total.subjects[index] = replace(total.subjects[index], method=methods[-1])
    biases = [pair for file in files for pair in file.about.get("known_bias", {}).items()]
    together = {
        "seeds": [seed for file in files for seed in file.seeds],
        "failed_events": sum(file.about.get("failed_events", 0) for file in files),
        "known_bias": dict(biases),
    }
    return total, files[0].about | together


def _check_together(files: Sequence[_TallyFile]) -> None:
    first = files[0]
    pooled = "pool" in first.about
    # The chunks of a pool may name different ones of its baselines.
    shared = ["variations", "pool"] if pooled else ["variations"]
    for file in files:
        apart = [f"its {key}" for key in shared if file.about.get(key) != first.about.get(key)]
        # A release lists only the parameters that it knows. The settings show the others.
        ours, theirs = (each.about.get("baseline", {}) for each in (first, file))
        keys = PARAMETERS.keys() if pooled else ours.keys() & theirs.keys()
        if not pooled and any(ours[key] != theirs[key] for key in keys):
            apart.append("its nominal parameters")
        apart += differing(
            fixed_settings(first.about, keys), fixed_settings(file.about, keys), pooled
        )
        if file.tally.names != first.tally.names:
            apart.append("its weights")
        if apart:
            raise InputError(
                f"{file.path}: differs from {first.path} in {', '.join(apart[:4])}. Merge only "
                "runs of one card, with the same variations in the same order."
            )
    refuse_shared_seeds((seed, file.path) for file in files for seed in file.seeds)
    # A merged tally does not say which LHE events it has, and one of jets not how many.
    warn_of_shared_events(
        [f for f in files if len(f.seeds) == 1 and not f.tally.subjects[0].is_per_jet]
    )
