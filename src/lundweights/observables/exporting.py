"""Handing a band to a fit: to pyhf, or to CMS's Combine."""

import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from lundweights.errors import InputError, quoted, warn
from lundweights.observables.histogram import as_hist
from lundweights.observables.shift import Shift
from lundweights.support.arrays import Floats
from lundweights.support.files.outputs import Outputs, PathLike, refuse_packing
from lundweights.verdicts.judging import TRUSTED

Sources = Mapping[str, Sequence[str]]
# A shift is mostly noise beyond this share, or if noise alone would give it with this chance.
_MOST_NOISE, _CHANCE_OF_NOISE = 0.5, 0.003
_DOWNWARDS = re.compile(r"(?:down|low)$", re.I)
# What a datacard and ROOT both take for the name of a process, which may be in directories.
_PROCESS = re.compile(r"[\w.+-]+(?:/[\w.+-]+)*", re.ASCII)


class Shapes(NamedTuple):
    """The flat bins of a histogram, with one source of uncertainty at +1 and at -1."""

    up: Floats
    down: Floats


def as_pyhf(shifts: Mapping[str, Shift], sources: Sources, name: str) -> dict[str, Any]:
    """Do what `Band.to_pyhf` describes."""
    modifiers = [
        {
            "name": source,
            "type": "histosys",
            "data": {"hi_data": shapes.up.tolist(), "lo_data": shapes.down.tolist()},
        }
        for source, shapes in _checked_shapes(shifts, sources, f"to_pyhf: {name}").items()
    ]
    nominal = next(iter(shifts.values())).nominal
    return {"name": str(name), "data": np.ravel(nominal).tolist(), "modifiers": modifiers}


def write_shapes(
    shifts: Mapping[str, Shift], sources: Sources, path: PathLike, process: str
) -> list[str]:
    """Do what `Band.to_root` describes."""
    import uproot

    if not _PROCESS.fullmatch(str(process)):
        raise InputError(
            f"to_root: a datacard cannot name the process {quoted(str(process))}. Use letters, "
            "digits and underscores."
        )
    for source in (source for source in sources if not _PROCESS.fullmatch(source)):
        raise InputError(f"to_root: a datacard cannot name {quoted(source)}. Rename the variation.")
    first, every = (
        next(iter(shifts.values())),
        _checked_shapes(shifts, sources, f"to_root: {process}"),
    )
    # Combine reads one dimension.
    edges = np.arange(np.size(first.nominal) + 1) if np.ndim(first.nominal) > 1 else first.edges
    bins = {process: np.ravel(first.nominal)}
    for source, shapes in every.items():
        bins |= {f"{process}_{source}Up": shapes.up, f"{process}_{source}Down": shapes.down}
    refuse_packing(path)
    with Outputs(path) as outputs:
        stream, exists = outputs.open_seekable(path), Path(path).is_file()
        if exists:
            with Path(path).open("rb") as earlier:
                shutil.copyfileobj(earlier, stream)
        try:
            file = uproot.update(stream) if exists else uproot.recreate(stream)
        except (OSError, ValueError, NotImplementedError):
            raise InputError(
                f"{path}: is no ROOT file that can be added to. Name another."
            ) from None
        with file:
            for name, values in bins.items():
                folder, _, last = name.rpartition("/")
                place = file.mkdir(folder) if folder else file
                if last in place.keys(cycle=False):
                    del place[last]
                place[last] = as_hist(edges, values, np.ravel(first.nominal_error))
    return list(every)


def _checked_shapes(shifts: Mapping[str, Shift], sources: Sources, where: str) -> dict[str, Shapes]:
    """Return the shapes of each source, and warn of all that would mislead a fit."""
    if not all(shift.is_histogram for shift in shifts.values()):
        raise InputError(f"{where}: a fit needs a histogram, and this is a mean or a ratio.")
    every = {}
    for source, names in sources.items():
        every[source] = shapes = _shapes({name: shifts[name] for name in names})
        for name in (name for name in names if shifts[name].verdict not in TRUSTED):
            warn(f"{where}: {name} is '{shifts[name].verdict}'. {shifts[name].advice}")
        if noisy := [name for name in names if _is_mostly_noise(shifts[name])]:
            warn(
                f"{where}: the shift of {' and '.join(noisy)} is mostly noise. A fit would take "
                f"that noise for a shape, and constrain {source} wrongly. Use wider bins or more "
                "events, or leave this source out if it is small."
            )
        if min(shapes.up.min(), shapes.down.min(), np.min(shifts[names[0]].nominal)) < 0:
            warn(f"{where}: some bins are negative at the nominal or under {source}. Widen them.")
    return every


def _is_mostly_noise(shift: Shift) -> bool:
    bins = np.count_nonzero(shift.error)
    if not bins or not shift.noise_share:
        return False
    chance = chdtrc(bins, bins / shift.noise_share)
    return bool(shift.noise_share > _MOST_NOISE or chance > _CHANCE_OF_NOISE)


def _shapes(shifts: Mapping[str, Shift]) -> Shapes:
    """Return the two sides of one source."""
    nominal = np.ravel(next(iter(shifts.values())).nominal)
    ups, downs = (
        [
            np.ravel(shift.shift)
            for name, shift in shifts.items()
            if bool(_DOWNWARDS.search(name)) == is_down
        ]
        for is_down in (False, True)
    )
    if len(shifts) == 1:
        up = ups[0] if ups else -downs[0]
        return Shapes(nominal + up, nominal - up)
    if len(ups) == len(downs) == 1:
        return Shapes(nominal + ups[0], nominal + downs[0])
    # An envelope. In each bin, "up" is the side to which the largest variation goes.
    upwards = np.array([*ups, *(-each for each in downs)])
    sizes = np.sum(upwards**2 / np.where(nominal > 0, nominal, np.inf), axis=1)
    rises = upwards[np.argmax(sizes)] >= 0
    lowest, highest = (
        np.min([*ups, *downs], axis=0).clip(max=0),
        np.max([*ups, *downs], axis=0).clip(0),
    )
    return Shapes(
        nominal + np.where(rises, highest, lowest), nominal + np.where(rises, lowest, highest)
    )
