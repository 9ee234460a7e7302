"""A stored sample in Python: weights at any point, and what they do to the user's observables."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lundweights.cards.combining import UNSTATED, envelopes
from lundweights.cards.variation_lists import Lists, read_lists
from lundweights.cards.variations import AUTO, EXACT, Variation, option_variations, warn_if_baseline
from lundweights.errors import InputError, quoted, warn
from lundweights.events.batch import CENSUS
from lundweights.events.jets import RADIUS, REACH
from lundweights.families.parameters import canonical_point, check_value, describe, varied_keys
from lundweights.observables.arguments import Asked, located
from lundweights.observables.band import Band
from lundweights.observables.entries import row_numbers
from lundweights.observables.remembering import remembered
from lundweights.observables.shift import Shift, stretched
from lundweights.reports.result import Result
from lundweights.reports.weights_summary import weights_result
from lundweights.samples.choosing import chosen_for_stored
from lundweights.samples.cross_section import cross_section_of
from lundweights.samples.matching.locating import Locator
from lundweights.samples.stored import DOUBTFUL_PT, Read, StoredSample
from lundweights.samples.stored_jets import checked_cone
from lundweights.samples.stream import Stream, Weighed
from lundweights.support.arrays import Floats, Integers
from lundweights.support.files.outputs import PathLike
from lundweights.verdicts.judging import TRUSTED
from lundweights.verdicts.unseen import unseen_in
from lundweights.verdicts.wording import warn_of_unseen
from lundweights.weights.gradients import Scores, just_inside, without_slope
from lundweights.weights.methods import Column, is_auto, parse_methods

_VARIED = "weight"


class Sample:
    """The events of one or more breaks files or records. See `load_sample`.

    Its rows are their events, file by file. The files are read as they are needed, and must not
    change. `shift`, `band` and `ratio` keep the weights that they have computed for the next
    observable, in at most 512 MB for all samples together.

    Methods take as keywords any parameters that the files can give. Those left out keep their
    value in `baseline`.
    """

    def __init__(self, paths: PathLike | Iterable[PathLike]) -> None:
        self._stored = StoredSample(paths)

    def __len__(self) -> int:
        return self._stored.events

    def __repr__(self) -> str:
        return f"<Sample of {len(self)} events from {len(self._stored.baselines)} baseline(s)>"

    @property
    def baseline(self) -> dict[str, float]:
        """The parameters of the first file, without those that its card leaves unused."""
        return {key: self._stored.baseline[key] for key in self._stored.keys_in_use}

    @property
    def event_numbers(self) -> Integers:
        """The number of each event. With `seeds`, it is a unique key."""
        files = self._stored.files
        return np.concatenate([file.first_event + np.arange(file.events) for file in files])

    @property
    def seeds(self) -> Integers:
        """The seed of each event's run."""
        files = self._stored.files
        return np.repeat([file.seed for file in files], [file.events for file in files])

    @property
    def cross_section(self) -> float:
        """Pythia's estimate of the cross-section of the generated events, in pb.

        To scale a histogram to a luminosity, multiply it by that luminosity and by
        ``cross_section / sum_of_weights``. Files from releases before 0.4.0 do not have it.
        """
        return cross_section_of(self._stored).value

    @property
    def cross_section_error(self) -> float:
        """The statistical error of `cross_section`, in pb."""
        return cross_section_of(self._stored).error

    @cached_property
    def sum_of_weights(self) -> float:
        """The sum of the nominal weights of all events. If those are 1, it is their number."""
        return float(sum(each.weights[:, 0].sum() for each in self._stream(EXACT, {})))

    def weights(
        self, *, method: str = "exact", index: ArrayLike | None = None, **parameters: float
    ) -> Floats:
        """Return each event's weight at a parameter point, its nominal weight included.

        Parameters
        ----------
        method
            "exact", "linear" or "quadratic". "auto" takes the method that `diagnostics` names.
        index
            The rows of the events that are wanted, in any order. Only the parts of the files that
            hold them are read. By default all are.
        **parameters
            The point, such as ``aLund=0.6``.

        Returns
        -------
        numpy.ndarray
            A weight for each event, or for each entry of `index`, which is masked where that is.
            They are not judged here: see `diagnostics`.

        Examples
        --------
        >>> np.average(multiplicity, weights=sample.weights(aLund=0.6))
        """
        self._stored.known_bias({_VARIED: self._point(parameters)})
        rows = None if index is None else row_numbers(index, len(self))
        wanted = None if rows is None else np.unique(np.ma.compressed(rows))
        parts = self._weighed(method, parameters, wanted)
        weights = np.concatenate([np.zeros(0), *(each.weights[:, 1].copy() for each in parts)])
        if rows is None or wanted is None:
            return weights
        found = np.append(weights, np.nan)[wanted.searchsorted(np.ma.filled(rows, len(self)))]
        return np.ma.array(found, mask=np.ma.getmask(rows)) if np.ma.is_masked(rows) else found

    def jet_weights(
        self,
        event: Any,
        rapidity: Any,
        phi: Any,
        radius: float = RADIUS,
        reach: float = REACH,
        method: str = "exact",
        **parameters: float,
    ) -> Any:
        """Return a weight for each jet, from only those draws of its event that can reach it.

        They are for the properties of one jet. They are wrong for quantities of the whole event,
        and a product over jets counts shared draws twice. The sample needs ``--directions``.

        Parameters
        ----------
        event
            The row of each jet's event, or of each list of jets. Rows may repeat.
        rapidity, phi
            The jets' axes: flat arrays, or awkward arrays with a list for each entry of `event`.
        radius
            That of the jets.
        reach
            The largest Lorentz factor between a string break and the jet at which the break
            counts. With ``math.inf`` the weight is that of the whole event.

        Returns
        -------
        numpy.ndarray or awkward.Array
            In the shape of `rapidity`, with the event's nominal weight included. They are not
            judged here: see `shift`.

        Examples
        --------
        >>> weights = sample.jet_weights(rows, jets.rapidity, jets.phi, rFactB=1.252)
        >>> np.average(ak.flatten(jets.mass), weights=ak.flatten(weights))
        """
        # SciPy, which this needs, would add to the start of every other use.
        from lundweights.observables.user_jets import jet_weights

        variation = Variation(_VARIED, self._point(parameters), "Sample")
        column, cone = (
            Column(_VARIED, variation, _one(method)),
            checked_cone(radius, reach, "Sample"),
        )
        return jet_weights(self._stored, column, cone, event, rapidity, phi)

    def gradients(self, **parameters: float) -> dict[str, Floats]:
        """Return the derivative of each event's weight in each parameter of the `baseline`.

        At the edge of a range it is the one from inside. Where the sample was generated with a
        probability of 0, it lacks the events that make the slope: that is then 0, with a warning.

        Parameters
        ----------
        **parameters
            The point at which it is taken.

        Returns
        -------
        dict of numpy.ndarray
            By parameter, dw / d parameter of the exact weights w, of shape (events,).

        Examples
        --------
        >>> slope = sample.gradients()["aLund"] @ (multiplicity - multiplicity.mean()) / len(sample)
        """
        stored = self._stored
        point = just_inside(self._point(parameters), stored.baselines)
        for file in stored.files:
            if file.doubtful_pt:
                warn(f"{file.path}: {DOUBTFUL_PT}")
        if unknown := without_slope(point):
            warn(
                f"Sample: at {describe({key: point[key] for key in unknown})} no event shows the "
                "slope, so 0 is given for it. Generate at a point inside the range."
            )
        models = {stored.baseline_of(file): file.model for file in stored.files}
        engines = {baseline: Scores(model, point, [*point]) for baseline, model in models.items()}
        slopes, done = np.empty((len(point), len(self))), 0
        for weighed in self._weighed("exact", point):
            file, events = weighed.events
            scores = engines[stored.baseline_of(file)](events.draws)
            slopes[:, done : done + len(scores)] = scores.T * weighed.weights[:, 1]
            done += len(scores)
        return dict(zip(point, slopes, strict=True))

    def diagnostics(self, *, method: str = "exact", **parameters: float) -> Result:
        """Return the diagnostics and the verdict of the weights at a parameter point.

        Parameters
        ----------
        method
            "exact", "linear" or "quadratic". "auto" takes, of those that are `ok`, the one with
            the most effective events.
        **parameters
            The point, such as ``aLund=0.6``.

        Returns
        -------
        Result
            One weight's entry of a summary, with ``neff``, ``verdict``, ``advice`` and ``method``.

        Examples
        --------
        >>> sample.diagnostics(aLund=0.6)["verdict"]
        'ok'
        """
        tally, point = self._stream(method, parameters).finish(), self._point(parameters)
        about = {"known_bias": self._stored.known_bias({_VARIED: point})}
        summary = weights_result(
            tally, about | {"variations": {_VARIED: point}, "baseline": self.baseline}, verbose=True
        )
        return Result("diagnostics", summary["weights"][_VARIED], repr(summary))

    def locate(self, scalar_pt: ArrayLike, scalar_px: ArrayLike, scalar_py: ArrayLike) -> Integers:
        """Return the row of each of some events, which may be any of the sample's in any order.

        Parameters
        ----------
        scalar_pt, scalar_px, scalar_py
            For each event, the sums of pT, ``|px|`` and ``|py|`` over all final particles, in GeV.

        Returns
        -------
        numpy.ndarray
            The rows, as `shift`, `band` and `jet_weights` take them. Where a sum is masked or None,
            the row is masked.

        Raises
        ------
        InputError
            If an event matches no row, or two.

        Examples
        --------
        >>> rows = sample.locate(*(ak.sum(abs(p), axis=1) for p in (final.pt, final.px, final.py)))
        >>> weights = sample.weights(aLund=0.6)[rows]
        """
        return located(self._locator, scalar_pt, scalar_px, scalar_py)

    def shift(
        self,
        values: Any,
        index: ArrayLike | None = None,
        bins: Any = None,
        method: str = "exact",
        *,
        weights: Any = None,
        controls: Any = True,
        rapidity: Any = None,
        phi: Any = None,
        radius: float = RADIUS,
        reach: float = REACH,
        **parameters: float,
    ) -> Shift:
        """Return how a parameter point moves the mean of some values, or their histogram.

        Parameters
        ----------
        values
            A number or a list of numbers, such as its jets' pT, for each event or each entry of
            `index`: a numpy or awkward array. For two dimensions, give a tuple ``(x, y)``.
        index
            The row of each, from `locate` or a friend tree's ``sample_row``. Rows may repeat, and
            need not all occur. What is masked or None, here or in `values`, is left out.
        bins
            Edges, a number of bins, or an axis of `hist`; for two dimensions, a pair of those.
            Without them, the mean is taken.
        method
            "exact", "linear" or "quadratic". "auto" takes the most precise one that is `ok`.
        weights
            Your own factor, such as a scale factor, for each value or for each event. The
            generator's weight is applied anyway, so leave it out.
        controls
            By default, the noise that the stored partons predict is removed. An array with a row
            for every event of the sample adds your own quantities to that prediction. They must
            have been fixed before hadronization. False removes nothing.
        rapidity, phi, radius, reach
            Give the axis of the jet that each value belongs to, and each jet gets a weight of its
            own, from the string breaks near it. `jet_weights` explains these four arguments.
            The verdict then includes what the event's other random choices would add.

        Returns
        -------
        Shift
            With `nominal`, `shift`, `error` and `verdict`, which is that of the worst bin. A
            histogram holds sums of weights, and the variation keeps their sum over all generated
            events, selected or not.

        Examples
        --------
        >>> found = sample.shift(jets.pt, index=rows, bins=[30, 50, 100], aLund=0.6)
        >>> mplhep.histplot(found.nominal + found.shift, found.edges, yerr=found.error)
        """
        for name in parameters.keys() & {"vary", "variations"}:
            raise InputError(
                f"Sample: `shift` takes one point, as in aLund=0.6. For `{name}`, use `band`."
            )
        asked = Asked(values, index, bins, weights, controls, rapidity, phi, radius, reach)
        return self._shift(asked, method, parameters)

    def band(
        self,
        values: Any,
        index: ArrayLike | None = None,
        bins: Any = None,
        method: str = "exact",
        *,
        variations: Lists = (),
        vary: str | Iterable[str] = (),
        combine: str = UNSTATED,
        weights: Any = None,
        controls: Any = True,
        rapidity: Any = None,
        phi: Any = None,
        radius: float = RADIUS,
        reach: float = REACH,
    ) -> Band:
        """Return the uncertainty of a mean or a histogram from a set of variations.

        Parameters
        ----------
        values, index, bins, method, weights, controls, rapidity, phi, radius, reach
            As for `shift`. A variation's own method overrides `method`.
        variations, vary
            As for `generate`: files or names of sets, and single variations. If a set takes small
            steps and states a scale, as ``aleph-lhc`` does, its shifts are multiplied by that.
        combine
            A source is a group of variations that are one uncertainty, such as NAMEUp and NAMEDown.
            "quadrature" takes each source's furthest shifts, and adds them in quadrature.
            "envelope" takes the furthest shift on each side. If this is not given, the sources
            are added in quadrature, and a set that states that it is an envelope is one source.

        Returns
        -------
        Band
            With `nominal`, `down`, `up`, `yerr`, `error`, `verdict`, `edges`, and the `shifts` by
            name. Each shift that cannot be trusted is warned of.

        Examples
        --------
        >>> band = sample.band(jets.pt, index=rows, bins=20, variations="cms-rb-top")
        >>> mplhep.histplot(band.nominal, band.edges, yerr=band.yerr, histtype="band")
        """
        asked = Asked(values, index, bins, weights, controls, rapidity, phi, radius, reach)
        return self._band(asked, method, variations, vary, combine)

    def ratio(
        self,
        numerator: Any,
        denominator: Any,
        index: ArrayLike | None = None,
        bins: Any = None,
        method: str = "exact",
        *,
        by: Any = None,
        variations: Lists = (),
        vary: str | Iterable[str] = (),
        combine: str = UNSTATED,
        weights: Any = None,
        controls: Any = True,
        rapidity: Any = None,
        phi: Any = None,
        radius: float = RADIUS,
        reach: float = REACH,
        **parameters: float,
    ) -> Shift | Band:
        """Return how a variation moves a ratio of two sums, such as an efficiency or a profile.

        Parameters
        ----------
        numerator, denominator
            What each event or jet adds to the two sums, in the form of `values` in `shift`. One
            may be a single number. For an efficiency they are ``passes`` and 1, and for a profile
            of y they are ``y`` and 1.
        by, bins
            A third quantity, and its bins, each of which gets a ratio. Without them, there is one.
        index, method, weights, controls, rapidity, phi, radius, reach
            As for `shift`.
        variations, vary, combine
            As for `band`. Give either these or parameters.

        Returns
        -------
        Shift or Band
            The shift at the parameters, or the band of the variations. Its error includes the
            correlation of the two sums. A bin without a denominator has the nominal value NaN.

        Examples
        --------
        >>> tagged = sample.ratio(jets.is_tagged, 1, rows, bins=[30, 60, 200], by=jets.pt, rFactB=1)
        """
        fraction = numerator, denominator
        asked = Asked(by, index, bins, weights, controls, rapidity, phi, radius, reach, fraction)
        if not (variations or vary):
            return self._shift(asked, method, parameters)
        if parameters:
            raise InputError(
                f"Sample: give `ratio` either variations or {min(parameters)}, not both."
            )
        return self._band(asked, method, variations, vary, combine)

    def _shift(self, asked: Asked, method: str, parameters: dict[str, float]) -> Shift:
        variation = Variation(_VARIED, self._point(parameters), "Sample")
        return self._shifts([variation], method, asked)[_VARIED]

    def _band(
        self, asked: Asked, method: str, variations: Lists, vary: str | Iterable[str], combine: str
    ) -> Band:
        listed = self._stored.resolve(read_lists(variations, scales=True) + option_variations(vary))
        if not listed:
            raise InputError('Sample: nothing to vary. Give a set, as in variations="cms-rb".')
        sources = envelopes(listed, combine)
        warn_if_baseline(listed, self._stored.baseline)
        found = self._shifts(listed, method, asked)
        found = {each.name: stretched(found[each.name], each.scale) for each in listed}
        for name, shift in found.items():
            if shift.verdict not in TRUSTED:
                warn(f"{name} is '{shift.verdict}'. {shift.advice}")
        return Band.of(found, sources)

    @cached_property
    def _locator(self) -> Locator:
        self._stored.check_locatable()
        return Locator(np.concatenate([read.stored.fingerprint for read in self._stored.read()]))

    def _point(self, parameters: dict[str, float]) -> dict[str, float]:
        point = canonical_point(parameters, "Sample")
        self._stored.check(point, "Sample")
        for key, value in point.items():
            check_value(key, value, "Sample")
        return self.baseline | point

    def _stream(
        self, method: str, parameters: dict[str, float], rows: Integers | None = None
    ) -> Stream[Read]:
        """Return the stream, of all rows or some, whose first column is the weight at a point."""
        stored, variation = self._stored, Variation(_VARIED, self._point(parameters), "Sample")
        if is_auto(method):
            key = AUTO, repr(variation.values)
            (variation,) = remembered(stored, key, lambda: chosen_for_stored(stored, [variation]))
        column = Column(_VARIED, variation, variation.method or _one(method))
        return stored.stream([column], stored.read(wanted=rows), with_others=False)

    def _weighed(
        self, method: str, parameters: dict[str, float], rows: Integers | None = None
    ) -> Iterator[Weighed[Read]]:
        """Yield the events of `_stream`, and then warn of what it leaves as it is."""
        census = np.zeros(len(CENSUS), np.int64)
        for weighed in self._stream(method, parameters, rows):
            census += weighed.events.stored.census.sum(axis=0)
            yield weighed
        point = self._stored.baseline | self._point(parameters)
        warn_of_unseen([unseen_in(census, varied_keys(self._stored.baselines, point))])

    def _shifts(self, variations: list[Variation], method: str, asked: Asked) -> dict[str, Shift]:
        # SciPy, which this needs, would add to the start of every other use.
        from lundweights.observables.shifting import shifts

        method = AUTO if is_auto(method) else _one(method)
        return shifts(self._stored, variations, method, asked.checked(len(self)))


def _one(method: str) -> str:
    is_text = isinstance(method, Iterable) and all(isinstance(each, str) for each in method)
    first, *more = parse_methods(method if is_text else str(method), after_the_fact=True)
    if more:
        raise InputError(f"Sample: give one method at a time, not {quoted(str(method))}.")
    return first


def load_sample(paths: PathLike | Iterable[PathLike]) -> Sample:
    """Open breaks files or records as one sample. Files from different baselines are pooled.

    Parameters
    ----------
    paths
        One file or several, from ``generate --breaks`` or the plugin. No two may share a seed.

    Returns
    -------
    Sample
        Its rows are the events of the files, in their order.

    Examples
    --------
    >>> sample = load_sample("lep.parquet")
    >>> sample.baseline["aLund"]
    0.68
    """
    return Sample(paths)
