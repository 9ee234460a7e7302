"""Stored samples: their weights, and the gradients of those, at any parameter point."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import CENSUS, StoredEvents
from lundweights.cards.variations import Variation
from lundweights.commands.result import Result, weights_result
from lundweights.errors import InputError, quoted, warn
from lundweights.files import PathLike, as_paths
from lundweights.formats.breaks import BreaksFile
from lundweights.formats.record import RecordedRun, is_record, read_record
from lundweights.generator import support
from lundweights.parameters import (
    KINEMATIC,
    PARAMETERS,
    Point,
    canonical_key,
    check_value,
    varied_keys,
)
from lundweights.weights.exact import Pool, Scores
from lundweights.weights.methods import Column, Weigher, count_unseen, parse_methods
from lundweights.weights.tally import Tally

Stored = BreaksFile | RecordedRun
_VARIED = "weight"
_DOUBTFUL_PT = (
    "Release 0.1.0 may have stored wrong pT sums for LHE input, so ptSigma cannot be trusted. The "
    "other parameters can. Generate the breaks again, with the same card and seed."
)


def _fixed_settings(file: Stored, keys: Iterable[str]) -> dict[str, Any]:
    """Return all that two files must share to belong to one sample, or to a pool in `keys`."""
    free = {"Beams:nSkipLHEFatInit", *(PARAMETERS[key].setting for key in keys)}
    settings = {name: value for name, value in file.about["settings"].items() if name not in free}
    return settings | {
        "the particle data": file.about["particle_data"],
        "the Pythia version": file.about["versions"]["pythia8mc"],
        "the shape of f(z)": replace(file.model, parameters={}, flavour=None),
    }


def _open(path: Path) -> Sequence[Stored]:
    """Open a breaks file, or a record, to which all that `generate` refuses applies."""
    if not is_record(path):
        return [BreaksFile(path)]
    runs = read_record(path)
    for run in runs:
        support.check_weighted(run.settings, lambda _: str(path))
        if run.settings["StringZ:deriveLundPars"]:
            raise support.refuse_derived(run.settings, str(path))
        if run.hooks_touch_fragmentation:
            raise support.refuse_hooks(str(path))
    return runs


class StoredSample:
    """Breaks files and records that belong together, read as a stream."""

    def __init__(self, paths: PathLike | Iterable[PathLike]) -> None:
        self.files = [file for path in as_paths(paths) for file in _open(path)]
        first, by_seed = self.files[0], dict[int, Stored]()
        self._old = [file for file in self.files if file.version == 1]
        # One file without flavour counts leaves the whole sample with the kinematic parameters.
        self.keys = list(KINEMATIC if self._old else PARAMETERS)
        expected = _fixed_settings(first, self.keys)
        pooled = len(set(map(self.baseline_of, self.files))) > 1
        counts: dict[tuple[float, ...], int] = {}
        for file in self.files:
            found = _fixed_settings(file, self.keys)
            differing = [k for k in expected | found if expected.get(k) != found.get(k)]
            # The chunks of one baseline may come from several LHE files. A pool needs one
            # process, which only one file's name vouches for.
            if differing == ["Beams:LHEF"] and not pooled:
                differing = []
            # What one program wrote into one record is one sample, whatever its subruns are.
            if file.path == first.path and file.model == first.model and not pooled:
                differing = []
            if differing:
                allowed = ", ".join(KINEMATIC) if self._old else "the parameters that can be varied"
                raise InputError(
                    f"{file.path}: does not belong with {first.path}: they differ in "
                    f"{', '.join(differing[:4])}. Only {allowed} may differ."
                )
            if by_seed.setdefault(file.seed, file).path != file.path:
                raise InputError(
                    f"{file.path}: has the same seed, {file.seed}, as {by_seed[file.seed].path}, "
                    "so their events are not independent. Give each run its own seed."
                )
            counts[self.baseline_of(file)] = counts.get(self.baseline_of(file), 0) + file.events
        self.events = sum(counts.values())
        if not all(counts.values()):
            raise InputError(f"{first.path}: a baseline of this sample has no events.")
        self.baseline = {key: first.model.parameters[key] for key in self.keys}
        self.baselines = [dict(zip(self.keys, values, strict=True)) for values in counts]
        self.shares = [count / self.events for count in counts.values()]
        self.pool = Pool(self.baselines, self.shares) if pooled else None
        self.others = first.others
        if any(list(file.others) != list(first.others) for file in self.files):
            warn(f"{first.path}: the files differ in their LHE or shower weights, so none is kept.")
            self.others = {}
        _warn_of_shared_events(self.files)

    def baseline_of(self, file: Stored) -> tuple[float, ...]:
        """Return what tells a file's baseline from the others."""
        return tuple(file.model.parameters[key] for key in self.keys)

    def check(self, values: Point, where: str) -> None:
        """Refuse the keys that these files cannot weight."""
        for key in values.keys() - self.keys:
            raise InputError(
                f"{where}: {key} is a flavour parameter, and {self._old[0].path} is a version-1 "
                "breaks file, which has no flavour counts. Generate the breaks again, with the "
                "same card and seed: the events will be the same."
            )
        varied = varied_keys([values, *self.baselines], self.baseline)
        for file in self.files:
            support.check_flavour(file.about["settings"], varied, f"{where}: {file.path}")

    def known_bias(self, points: dict[str, Point]) -> dict[str, str]:
        """Return, for those of some named points whose weights may be wrong, why. Warn of it."""
        doubtful = [file for file in self.files if file.doubtful_pt]
        widths = {baseline["ptSigma"] for baseline in self.baselines}
        biased = [
            name
            for name, point in points.items()
            if doubtful and widths != {point.get("ptSigma", self.baseline["ptSigma"])}
        ]
        if biased:
            warn(f"{doubtful[0].path}: {_DOUBTFUL_PT}")
        return dict.fromkeys(biased, _DOUBTFUL_PT)

    def read(self) -> Iterator[tuple[Stored, StoredEvents]]:
        """Yield the events of all files."""
        return ((file, stored) for file in self.files for stored in file.read())

    def provenance(self) -> dict[str, Any]:
        """Return what identifies the sample."""
        about = self.files[0].about
        shared = {key: about[key] for key in ("versions", "baseline", "settings", "particle_data")}
        pool = [
            {"baseline": baseline, "share": share}
            for baseline, share in zip(self.baselines, self.shares, strict=True)
        ]
        seeds = [file.seed for file in self.files]
        return shared | {
            "seed": seeds[0],
            "seeds": seeds,
            "pool": pool,
            "other_weights": self.others,
        }


class Weighers:
    """Takes the generator's weights of a sample to its nominal point, and to some columns."""

    def __init__(self, sample: StoredSample, columns: Sequence[Column]) -> None:
        for column in columns:
            sample.check(column.variation.values, column.variation.where)
        self._sample, self._columns = sample, columns
        models = {sample.baseline_of(file): file.model for file in sample.files}
        self._by_baseline = {
            baseline: Weigher(model, columns, sample.pool, sample.baseline)
            for baseline, model in models.items()
        }
        # Of the events without the trials of their ministrings, and of those with them.
        self._census = np.zeros((2, len(CENSUS)), np.int64)

    def __call__(self, file: Stored, stored: StoredEvents) -> NDArray[np.float64]:
        """Return the factors of some events of a file, the nominal one first."""
        self._census[int(stored.breaks.ministrings is not None)] += stored.census.sum(axis=0)
        return self._by_baseline[self._sample.baseline_of(file)](stored.breaks)

    def judge(self, tally: Tally) -> None:
        """Give a tally of the events so far what its verdicts need."""
        sample = self._sample
        for has_trials, census in zip((False, True), self._census, strict=True):
            count_unseen(
                tally, census, self._columns, sample.baselines, sample.baseline, has_trials
            )
        for weigher in self._by_baseline.values():
            weigher.judge(tally)


def _warn_of_shared_events(files: Sequence[Stored]) -> None:
    """A run has read at least as many LHE events as it holds, from where it started."""
    reading = [file for file in files if "lhe" in file.about]
    reading.sort(key=lambda file: (file.about["lhe"]["fingerprint"], file.about["lhe"]["start"]))
    for earlier, later in pairwise(reading):
        one, other = earlier.about["lhe"], later.about["lhe"]
        overlap = other["start"] < one["start"] + earlier.events
        if overlap and one["fingerprint"] == other["fingerprint"]:
            warn(
                f"{later.path}: shares LHE events with {earlier.path}, so errors will be too "
                "small. Give each run its own --lhe-range."
            )
            return


class Sample:
    """The events of one or more breaks files, held in memory. See `load_sample`.

    Methods take the parameters as keywords: all 21, or from a version-1 file the kinematic seven.
    Those left out keep their value in `baseline`.
    """

    def __init__(self, paths: PathLike | Iterable[PathLike]) -> None:
        self._stored = StoredSample(paths)

    @cached_property
    def _parts(self) -> list[tuple[Stored, StoredEvents]]:
        return list(self._stored.read())

    def __len__(self) -> int:
        return self._stored.events

    def __repr__(self) -> str:
        return f"<Sample of {len(self)} events from {len(self._stored.baselines)} baseline(s)>"

    @property
    def baseline(self) -> dict[str, float]:
        """The parameters of the first file."""
        return dict(self._stored.baseline)

    @property
    def event_numbers(self) -> NDArray[np.int64]:
        """The number of each event. With `seeds`, it is a unique key."""
        return np.concatenate([stored.numbers for _, stored in self._parts])

    @property
    def seeds(self) -> NDArray[np.int64]:
        """The seed of each event's run."""
        files = self._stored.files
        return np.repeat([file.seed for file in files], [file.events for file in files])

    def _point(self, parameters: dict[str, float]) -> dict[str, float]:
        point = {canonical_key(key, "Sample"): float(value) for key, value in parameters.items()}
        self._stored.check(point, "Sample")
        for key, value in point.items():
            check_value(key, value, "Sample")
        return self.baseline | point

    def _weigh(
        self, method: str, parameters: dict[str, float]
    ) -> tuple[NDArray[np.float64], Weighers, dict[str, str]]:
        """Return the weights, what made them, and any known bias."""
        first, *more = parse_methods(method, after_the_fact=True)
        if more:
            raise InputError(f"Sample: give one method at a time, not {quoted(method)}.")
        point = self._point(parameters)
        biased = self._stored.known_bias({_VARIED: point})
        weighers = Weighers(
            self._stored, [Column(_VARIED, Variation(_VARIED, point, "Sample"), first)]
        )
        parts = [stored.weight * weighers(file, stored)[:, 1] for file, stored in self._parts]
        return np.concatenate(parts), weighers, biased

    def weights(self, *, method: str = "exact", **parameters: float) -> NDArray[np.float64]:
        """Return each event's weight at a parameter point, its nominal weight included.

        `method` is "exact", "linear" or "quadratic".
        """
        return self._weigh(method, parameters)[0]

    def gradients(self, **parameters: float) -> dict[str, NDArray[np.float64]]:
        """Return the derivative of each event's weight in each parameter of the `baseline`."""
        point, keys = self._point(parameters), self._stored.keys
        for file in self._stored.files:
            if file.doubtful_pt:
                warn(f"{file.path}: {_DOUBTFUL_PT}")
        models = {self._stored.baseline_of(file): file.model for file in self._stored.files}
        engines = {baseline: Scores(model, point, keys) for baseline, model in models.items()}
        scores = [
            engines[self._stored.baseline_of(file)](stored.breaks) for file, stored in self._parts
        ]
        weights = self._weigh("exact", parameters)[0]
        return dict(zip(keys, np.concatenate(scores).T * weights, strict=True))

    def diagnostics(self, *, method: str = "exact", **parameters: float) -> Result:
        """Return the diagnostics and the verdict of the weights at a parameter point."""
        tally = Tally.empty([_VARIED], len(self))
        generator = np.concatenate([stored.weight for _, stored in self._parts])
        weights, weighers, biased = self._weigh(method, parameters)
        tally.add(weights[:, None], generator)
        weighers.judge(tally)
        summary = weights_result(tally, {"known_bias": biased})
        return Result("diagnostics", summary["weights"][_VARIED], repr(summary))


def load_sample(paths: PathLike | Iterable[PathLike]) -> Sample:
    """Open breaks files as one sample. Files from different baselines are pooled."""
    return Sample(paths)
