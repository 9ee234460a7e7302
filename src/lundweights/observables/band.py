"""What `Sample.band` returns: the uncertainty that the shifts of several variations make."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from lundweights.errors import InputError, short_list
from lundweights.observables.binning import Edges
from lundweights.observables.shift import Shift, Summable, Values, worst_acting
from lundweights.support.arrays import Floats
from lundweights.support.files.outputs import PathLike

if TYPE_CHECKING:
    from hist import Hist

_DIRECTION = re.compile(r"[_.-]?(?:up|down|high|low)$", re.I)
_STEP_IN_ERRORS = 2


@dataclass(frozen=True)
class Band(Summable):
    """The uncertainty that several variations give together.

    Bands of histograms can be added and scaled as shifts can, if they have the same variations.
    Each variation's shifts are then added, so it moves all samples at once.

    Attributes
    ----------
    nominal, edges
        As in a `Shift`.
    down, up
        How far it reaches below and above the nominal; neither is negative.
    error
        The statistical errors of `down` and of `up`, as the two rows of one array.
    verdict
        The worst of its shifts' verdicts.
    shifts
        Each variation's own, by name.
    sources
        By the name of each independent source of uncertainty, the names of its variations.
    """

    nominal: Values
    down: Values
    up: Values
    error: Floats
    verdict: str
    edges: Edges
    shifts: dict[str, Shift]
    sources: dict[str, list[str]] = field(default_factory=dict)

    @property
    def yerr(self) -> Floats:
        """`down` and `up`, as mplhep and matplotlib take them."""
        return np.array([self.down, self.up])

    @classmethod
    def of(cls, shifts: Mapping[str, Shift], envelopes: Iterable[Collection[str]] = ()) -> Self:
        """Return the band of some shifts, whose sources are added in quadrature.

        Of one source, the largest shift on each side counts. Each of the `envelopes` names the
        shifts of a source. Of the other shifts, those whose names differ only by an ending Up,
        Down, High or Low are one.
        """
        in_envelope = {name: number for number, names in enumerate(envelopes) for name in names}
        groups: dict[int | str, list[str]] = {}
        for name in shifts:
            groups.setdefault(in_envelope.get(name, _DIRECTION.sub("", name)), []).append(name)
        sources: dict[str, list[str]] = {}
        for names in groups.values():
            shared = _shared_start([_DIRECTION.sub("", name) for name in names])
            name = shared.rstrip("_.-") or "envelope"
            while name in sources:
                name += "_"
            sources[name] = names
        return cls._of_sources(dict(shifts), sources)

    def to_hist(self) -> "Hist":
        """Return a histogram of the package `hist`, whose first axis is "variation".

        On that axis, "nominal" has the nominal bins with their variances. Each variation has its
        varied bins, with the variances of its shift.

        Examples
        --------
        >>> sample.band(multiplicity, bins=20, variations="aleph").to_hist()["aLundUp", :].plot()
        """
        from lundweights.observables.histogram import as_hist

        nominal_error = next(iter(self.shifts.values())).nominal_error + 0 * self.nominal
        values = [self.nominal, *(self.nominal + each.shift for each in self.shifts.values())]
        errors = [nominal_error, *(each.error for each in self.shifts.values())]
        return as_hist(self.edges, np.array(values), np.array(errors), ["nominal", *self.shifts])

    def to_pyhf(self, name: str = "sample") -> dict[str, Any]:
        """Return a sample of a pyhf model, with a "histosys" modifier for each of the `sources`.

        A source with one variation is mirrored to give its other side. It warns of each source
        that is mostly noise, has a verdict other than `ok`, or makes a bin negative.

        Parameters
        ----------
        name
            The name of the sample in the model.

        Returns
        -------
        dict
            With "name", "data" and "modifiers". Several dimensions are flattened, as by `ravel`.

        Examples
        --------
        >>> model = pyhf.Model({"channels": [{"name": "all", "samples": [band.to_pyhf("top")]}]})
        """
        from lundweights.observables.exporting import as_pyhf

        return as_pyhf(self.shifts, self.sources, name)

    def to_root(self, path: PathLike, process: str) -> list[str]:
        """Write the histograms that CMS's Combine reads for shape uncertainties.

        They are PROCESS, and for each of the `sources` PROCESS_SOURCEUp and PROCESS_SOURCEDown.
        The warnings and the shapes are those of `to_pyhf`.

        Parameters
        ----------
        path
            A ROOT file. If it exists, it keeps its other objects, so it can hold every process.
        process
            The name of the process in the datacard. "channel/process" writes into a directory.

        Returns
        -------
        list of str
            The names of the sources, which are those of the datacard's lines of the type "shape".

        Examples
        --------
        >>> band.to_root("shapes.root", "top")
        """
        from lundweights.observables.exporting import write_shapes

        return write_shapes(self.shifts, self.sources, path, process)

    @classmethod
    def _of_sources(cls, shifts: dict[str, Shift], sources: dict[str, list[str]]) -> Self:
        groups = [[shifts[name] for name in names] for names in sources.values()]
        (down, up), errors = zip(*(_side(groups, sign) for sign in (-1, 1)), strict=True)
        first = next(iter(shifts.values()))
        verdict = worst_acting(each.verdict for each in shifts.values())
        return cls(first.nominal, down, up, np.array(errors), verdict, first.edges, shifts, sources)

    def _plus(self, other: Self) -> Self:
        if apart := sorted(self.shifts.keys() ^ other.shifts.keys()):
            raise InputError(
                f"Only one of these bands has {short_list(apart)}. Give both the same variations."
            )
        ours, theirs = (set(map(frozenset, band.sources.values())) for band in (self, other))
        if ours != theirs:
            raise InputError(
                "These bands combine their variations differently. Give both the same `combine`."
            )
        summed = {name: shift + other.shifts[name] for name, shift in self.shifts.items()}
        return self._of_sources(summed, self.sources)

    def _times(self, factor: float) -> Self:
        return self._of_sources({name: factor * s for name, s in self.shifts.items()}, self.sources)


def _shared_start(names: list[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)


def _side(sources: Collection[list[Shift]], sign: int) -> tuple[Values, Floats]:
    """Return how far some sources reach together on one side, and the error of that.

    Noise may have put a shift on the other side, where it adds nothing. So the error is from how
    much further the band would reach if each source in turn moved outwards.
    """

    def reaches(errors: float) -> Floats:
        ends = ([sign * each.shift + errors * each.error for each in own] for own in sources)
        return np.array([np.max(own, axis=0) for own in ends]).clip(0)

    here, further = reaches(0), reaches(_STEP_IN_ERRORS)
    total = np.linalg.norm(here, axis=0)
    growth = np.sqrt(total**2 + (further**2 - here**2)) - total
    return total if total.ndim else float(total), np.linalg.norm(growth, axis=0) / _STEP_IN_ERRORS
