"""Breaks files and records that make one sample, and the stream of their events."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from lundweights.cards.variations import PYTHIA, Variation
from lundweights.errors import InputError, quoted, warn
from lundweights.events.batch import StoredEvents
from lundweights.families.parameters import PARAMETERS, Point, varied_keys
from lundweights.families.registry import FAMILIES, family_of, in_use
from lundweights.formats.stored.breaks import BreaksFile
from lundweights.formats.stored.record import RecordedRun, is_record, read_record
from lundweights.generator.setup import refusals
from lundweights.samples.stream import Part, Stream
from lundweights.samples.together import (
    differing,
    fixed_settings,
    refuse_shared_seeds,
    warn_of_shared_events,
)
from lundweights.support.arrays import Integers, within
from lundweights.support.files.inputs import as_paths, check_is_file
from lundweights.support.files.outputs import PathLike
from lundweights.weights import versions
from lundweights.weights.exact import Pool
from lundweights.weights.methods import Column, Weigher

Stored = BreaksFile | RecordedRun
# That release had a fault in this one family.
DOUBTFUL_PT = (
    "Release 0.1.0 may have stored wrong pT sums for LHE input, so ptSigma cannot be trusted. The "
    "other parameters can. Generate the breaks again, with the same card and seed."
)


class Read(NamedTuple):
    """Some events, and the file that they were read from."""

    file: Stored
    stored: StoredEvents


def _fixed_settings(file: Stored, keys: Iterable[str]) -> dict[str, Any]:
    """Return all that two files must share to belong to one sample, or to a pool in `keys`."""
    # Only f(z) depends on more than the settings: a program may have set the quarks' masses.
    return fixed_settings(file.about, keys) | {"the shape of f(z)": file.model.fixed["z"]}


def _open(path: Path) -> Sequence[Stored]:
    """Open a breaks file, or a record, to which all that `generate` refuses applies."""
    check_is_file(path)
    if not is_record(path):
        return [BreaksFile(path)]
    runs = read_record(path)
    for run in runs:
        refusals.check_weighted(run.settings, str(path))
        if run.settings["StringZ:deriveLundPars"]:
            raise refusals.refuse_derived(run.settings, str(path))
        if run.hooks_touch_fragmentation:
            raise refusals.refuse_hooks(str(path))
    return runs


def _why_lacking(key: str, file: Stored) -> str:
    """Return why a file cannot weight a parameter, as it lacks the draws of that family."""
    family = family_of(key)
    if family.name in file.model.fixed and (reason := family.why_not(file.model)):
        return f"{file.path}: {key} cannot be varied: {reason}."
    what = "a record" if isinstance(file, RecordedRun) else f"a version-{file.version} breaks file"
    return (
        f"{key} is one of the {family.name} parameters, and {file.path} is {what}, which has no "
        f"{family.draws[0].title}. Generate it again, with the same card and seed: the events "
        "will be the same."
    )


class StoredSample:
    """Breaks files and records that belong together, read as a stream.

    Attributes
    ----------
    files
        One for each breaks file, and for each init() of a record.
    keys
        The parameters that all of them can weight.
    baseline
        The first file's values, which the nominal weight goes to.
    baselines, shares, pool
        All distinct baselines, and each one's share of the `events`. With one, `pool` is None.
    others
        By name, the kind of each stored LHE, shower and merging weight.
    """

    def __init__(self, paths: PathLike | Iterable[PathLike]) -> None:
        self.files = [file for path in as_paths(paths) for file in _open(path)]
        first = self.files[0]
        # By family, a file without its draws. That leaves the whole sample with the other families.
        self._lacking = {
            family: file
            for family in FAMILIES
            for file in reversed(self.files)
            if family.draws[0] not in file.kinds
        }
        known = [key for key in PARAMETERS if family_of(key) not in self._lacking]
        self.pythia = versions.version_number(first.about["versions"]["pythia8mc"])
        self.keys = [key for key in known if key not in versions.lacking(self.pythia)]
        counts: Counter[tuple[float, ...]] = Counter()
        for file in self.files:
            counts[self.baseline_of(file)] += file.events
        pooled = len(counts) > 1
        self._check_together(known, pooled)
        self.events = sum(counts.values())
        if not all(counts.values()):
            raise InputError(f"{first.path}: one of the runs to be pooled has no events.")
        self.baseline = {key: first.model.parameters[key] for key in self.keys}
        self.baselines = [dict(zip(self.keys, values, strict=True)) for values in counts]
        self.shares = [count / self.events for count in counts.values()]
        self.pool = Pool(self.baselines, self.shares) if pooled else None
        self.others = first.others
        if any(list(file.others) != list(first.others) for file in self.files):
            warn(f"{first.path}: the files differ in their LHE or shower weights, so none is kept.")
            self.others = {}
        warn_of_shared_events(self.files)

    def _check_together(self, known: Sequence[str], pooled: bool) -> None:
        """Refuse files that differ in more than the `known` parameters, or share a seed."""
        first = self.files[0]
        # Each init() of a program may have settings of its own, as for merging.
        expected = [
            _fixed_settings(file, self.keys)
            for file in self.files
            if file.path == first.path and file.model == first.model
        ]
        for file in self.files:
            found = _fixed_settings(file, self.keys)
            subruns = expected[:1] if pooled else expected
            if apart := min((differing(each, found, pooled) for each in subruns), key=len):
                is_old = any(each.version == 1 for each in self.files)
                allowed = ", ".join(known) if is_old else "the parameters that can be varied"
                raise InputError(
                    f"{file.path}: does not belong with {first.path}: they differ in "
                    f"{', '.join(apart[:4])}. Only {allowed} may differ."
                )
        refuse_shared_seeds((file.seed, file.path) for file in self.files)

    @cached_property
    def keys_in_use(self) -> list[str]:
        """The parameters that users see: those that any baseline has `in_use`."""
        used = {key for baseline in self.baselines for key in self._in_use(baseline)}
        return [key for key in self.keys if key in used]

    @property
    def has_partons(self) -> bool:
        """Whether all files have the quantities of their partons."""
        return all(file.has_partons for file in self.files)

    @cached_property
    def runs(self) -> tuple[str, ...]:
        """A text for each file, which only a file with the same events has too."""
        keys = "seed", "settings", "particle_data", "lhe"
        texts = (
            json.dumps([file.about.get(key) for key in keys], sort_keys=True) for file in self.files
        )
        return tuple(hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts)

    def _in_use(self, baseline: Point) -> dict[str, float]:
        listed = in_use(self.files[0].model.at(baseline), self.files[0].about["settings"])
        return {key: value for key, value in listed.items() if key in baseline}

    def baseline_of(self, file: Stored) -> tuple[float, ...]:
        """Return what tells a file's baseline from the others."""
        return tuple(file.model.parameters[key] for key in self.keys)

    def check(self, values: Point, where: str) -> None:
        """Refuse the keys that these files cannot weight."""
        versions.check_keys(values, self.pythia, f"{where}: {self.files[0].path}")
        for key in values.keys() - self.keys:
            raise InputError(f"{where}: {_why_lacking(key, self._lacking[family_of(key)])}")
        varied = varied_keys([values, *self.baselines], self.baseline)
        for file in self.files:
            refusals.check_families(file.about["settings"], varied, f"{where}: {file.path}")

    def check_locatable(self) -> None:
        """Refuse a sample whose events cannot be found by their three sums."""
        for file in (file for file in self.files if file.version == 1):
            raise InputError(
                f"{file.path}: a version-1 breaks file has only one of the three sums that "
                "identify an event. Generate the breaks again, with the same card and seed: the "
                "events will be the same."
            )

    def check_directions(self) -> None:
        """Refuse a sample that cannot give weights of single jets."""
        for file in self.files:
            if not file.has_directions:
                option = "LundRecorder:directions = on" if file.is_recorded else "--directions"
                raise InputError(
                    f"{file.path}: has no directions, which weights of single jets need. Generate "
                    f"it again with {option}, and the same card and seed: the events will be the "
                    "same."
                )
        if self.pool is not None:
            raise InputError(
                f"{self.files[0].path}: weights of single jets cannot be pooled. Name the files of "
                "runs with the same parameters."
            )

    def resolve(self, variations: Sequence[Variation]) -> list[Variation]:
        """Return variations without relative values. Refuse one that these files cannot weight."""
        return [self._resolved(each) for each in versions.possible(variations, self.pythia)]

    def _resolved(self, variation: Variation) -> Variation:
        if variation.method == PYTHIA:
            raise InputError(
                f"{variation.where}: Pythia makes its own weights only while it generates. Use "
                "exact, linear or quadratic."
            )
        self.check(
            {**variation.values, **dict.fromkeys(variation.relative, math.nan)}, variation.where
        )
        return variation.at(self.baseline)

    def make_way_for(self, columns: Sequence[Column]) -> None:
        """Rename each stored LHE, shower or merging weight that has the name of a new one."""
        taken, renamed = {column.name.lower(): column for column in columns}, {}
        for name, kind in self.others.items():
            new_name = name
            while new_name.lower() in taken or (new_name != name and new_name in self.others):
                new_name += f".{kind}"
            if new_name != name:
                warn(
                    f"{taken[name.lower()].variation.where}: {self.files[0].path} has a {kind} "
                    f"weight {quoted(name)}, which is called {quoted(new_name)} here."
                )
            renamed[new_name] = kind
        self.others = renamed

    def known_bias(self, points: dict[str, Point]) -> dict[str, str]:
        """Return, for those of some named points whose weights may be wrong, why. Warn of it."""
        doubtful = [file for file in self.files if file.doubtful_pt]
        biased = [
            name
            for name, point in points.items()
            if doubtful and "ptSigma" in varied_keys([point, *self.baselines], self.baseline)
        ]
        if biased:
            warn(f"{doubtful[0].path}: {DOUBTFUL_PT}")
        return dict.fromkeys(biased, DOUBTFUL_PT)

    def read(self, with_directions: bool = False, wanted: Integers | None = None) -> Iterator[Read]:
        """Yield the events of all files, and their directions if asked to.

        With `wanted`, which are rising rows of the sample, only those events are read.
        """
        first = 0
        for file in self.files:
            own = None if wanted is None else within(wanted, first, file.events)
            if own is None or len(own):
                batches = file.read(with_directions=with_directions, wanted=own)
                yield from (Read(file, stored) for stored in batches)
            first += file.events

    def stream(
        self,
        columns: Sequence[Column],
        held: Iterable[Read] | None = None,
        with_others: bool = True,
        events: int | None = None,
    ) -> Stream[Read]:
        """Return the stream of some columns, and `with_others` of the other stored weights.

        `held` takes the place of what `read` gives, and has so many `events` if not all.
        """
        for column in columns:
            self.check(column.variation.values, column.variation.where)
        models = {self.baseline_of(file): file.model for file in self.files}
        weighers = {
            baseline: Weigher(model, columns, self.pool, self.baseline)
            for baseline, model in models.items()
        }

        def part(read: Read) -> Part[Read]:
            weigher, stored = weighers[self.baseline_of(read.file)], read.stored
            where = f"{read.file.path}: events {stored.numbers[0]} to {stored.numbers[-1]}"
            return Part(
                read,
                weigher,
                stored.weight,
                stored.draws,
                stored.census,
                stored.others,
                where=where,
            )

        parts = map(part, self.read() if held is None else held)
        return Stream(
            parts,
            next(iter(weighers.values())),
            events or self.events,
            self.others if with_others else {},
        )

    def jet_weigher(self, columns: Sequence[Column]) -> Weigher:
        """Return the weigher of some columns for this sample's jets."""
        self.check_directions()
        for column in columns:
            self.check(column.variation.values, column.variation.where)
        return Weigher(self.files[0].model, columns)

    def provenance(self) -> dict[str, Any]:
        """Return what identifies the sample."""
        about = self.files[0].about
        shared = {key: about[key] for key in ("versions", "baseline", "settings", "particle_data")}
        pool = [
            {"baseline": self._in_use(baseline), "share": share}
            for baseline, share in zip(self.baselines, self.shares, strict=True)
        ]
        shared |= {key: about[key] for key in about.keys() & {"pdf_substitutions"}}
        seeds = [file.seed for file in self.files]
        return shared | {
            "seed": seeds[0],
            "seeds": seeds,
            "pool": pool,
            "other_weights": self.others,
        }
