"""Finished histograms at nearby points, by group of events, as a tune's jobs pass them on."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

import numpy as np

from lundweights.errors import InputError
from lundweights.support.arrays import Floats

FORMAT_VERSION = 1
# A sample has at least so many groups, and fewer than twice as many.
GROUPS = 40


@dataclass
class Response:
    """By group: its events, and per histogram their number times an array of (bins, points)."""

    events: dict[int, int]
    sums: dict[int, dict[str, Floats]]

    @classmethod
    def of_group(cls, group: int, events: int, values: dict[str, Floats]) -> Self:
        """Return the response of one group. Very many groups share their places."""
        place = group % (2 * GROUPS - 1)
        return cls(
            {place: events}, {place: {name: events * array for name, array in values.items()}}
        )

    def plus(self, other: Self) -> Self:
        """Add the events of an equivalent chunk, and return the sum."""
        for place, arrays in other.sums.items():
            self.events[place] = self.events.get(place, 0) + other.events[place]
            kept = self.sums.setdefault(place, {})
            for name, array in arrays.items():
                kept[name] = kept.get(name, 0) + array
        return self


def write_response(file: IO[bytes], response: Response) -> None:
    """Write a NumPy archive, with an array of (groups, bins, points) for each histogram."""
    places, names = list(response.sums), list(next(iter(response.sums.values())))
    about = {"format_version": FORMAT_VERSION, "histograms": names, "groups": places}
    about["events"] = [response.events[place] for place in places]
    arrays = [np.array([response.sums[place][name] for place in places]) for name in names]
    np.savez(file, *arrays, about=json.dumps(about))


def read_response(path: Path) -> Response:
    """Read what `write_response` wrote."""
    try:
        with np.load(path) as archive:
            about = json.loads(str(archive["about"]))
            if about["format_version"] > FORMAT_VERSION:
                raise ValueError("it is from a later release")
            arrays = {name: archive[f"arr_{i}"] for i, name in enumerate(about["histograms"])}
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot be read ({error}). Delete it and rerun.") from None
    sums = {
        place: {name: array[index] for name, array in arrays.items()}
        for index, place in enumerate(about["groups"])
    }
    return Response(dict(zip(about["groups"], about["events"], strict=True)), sums)
