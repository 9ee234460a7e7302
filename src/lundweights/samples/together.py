"""Which runs may count as one sample, whether they come as breaks files or as tallies."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Protocol

from lundweights.errors import InputError, warn
from lundweights.families.parameters import PARAMETERS


class StoredRun(Protocol):
    """The file of a run, with its provenance."""

    @property
    def path(self) -> Path:
        """Where it is."""

    @property
    def about(self) -> dict[str, Any]:
        """Its provenance."""

    @property
    def events(self) -> int:
        """How many events it has."""


def fixed_settings(about: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Return what two runs must share to belong to one sample, or to a pool in `keys`."""
    free = {"Beams:nSkipLHEFatInit", *(PARAMETERS[key].setting for key in keys)}
    settings = {name: value for name, value in about["settings"].items() if name not in free}
    return settings | {
        "the particle data": about["particle_data"],
        "the Pythia version": about["versions"]["pythia8mc"],
    }


def differing(one: Mapping[str, Any], other: Mapping[str, Any], pooled: bool) -> list[str]:
    """Return those of two runs' fixed settings that keep them apart."""
    names = [name for name in {**one, **other} if one.get(name) != other.get(name)]
    # The chunks of one baseline may come from several LHE files. A pool needs one process, which
    # only one file's name vouches for.
    return [] if names == ["Beams:LHEF"] and not pooled else names


def refuse_shared_seeds(seeds: Iterable[tuple[int, Path]]) -> None:
    """Refuse two files that have a seed in common. One record may hold a seed several times."""
    first_with: dict[int, Path] = {}
    for seed, path in seeds:
        if first_with.setdefault(seed, path) != path:
            raise InputError(
                f"{path}: has the same seed, {seed}, as {first_with[seed]}, so their events are "
                "not independent. Give each run its own seed."
            )


def warn_of_shared_events(runs: Sequence[StoredRun]) -> None:
    """A run has read at least as many LHE events as it holds, from where it started."""
    reading = [run for run in runs if "lhe" in run.about]
    reading.sort(key=lambda run: (run.about["lhe"]["fingerprint"], run.about["lhe"]["start"]))
    for earlier, later in pairwise(reading):
        one, other = earlier.about["lhe"], later.about["lhe"]
        overlap = other["start"] < one["start"] + earlier.events
        if overlap and one["fingerprint"] == other["fingerprint"]:
            warn(
                f"{later.path}: shares LHE events with {earlier.path}, so errors will be too "
                "small. Give each run its own --lhe-range."
            )
            return
