"""The share of a shift that a linear or quadratic weight misses.

Averaged over events, such a weight gives each observable its Taylor polynomial along the step.
So the model of a string is taken to the end of the step, and compared with its polynomials. A
sample could not tell as much: there, the next order drowns in noise wherever a series is needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import erf, sqrt
from statistics import NormalDist

import numpy as np

from lundweights.events.batch import CENSUS, Breaks
from lundweights.parameters import Point
from lundweights.support.arrays import Floats, Ints32
from lundweights.weights.coordinates import along, spacing, step_between
from lundweights.weights.expansion import shapes_along
from lundweights.weights.lund import Model, shape
from lundweights.weights.string_model import HEAVY_QUARKS, QUANTILES, Probe, string_observables

# What `ok` allows a series to miss of a shift.
PROMISE = 0.2
# Nothing is right to a share of zero. So a shift counts as at least this much of the typical one
# in its spectrum, and in the light hadrons as a whole.
SMALLEST_SHIFT = 0.25
# Relative changes below this are rounding.
ROUNDING = 1e-9
_POINTS_AT_ONCE = 500
# More noise than any sample has. JSON has no infinity.
_NEVER = 1e9
# How much of a relative change in the density the multiplicity follows, as a string's ends do not.
# On one bare string that is 0.7 for a, b and sigma and 0.9 for vector mesons; after a shower, less.
_FOLLOWS = 0.8
_NORMAL_EDGES = np.array([NormalDist().inv_cdf(share) for share in QUANTILES])


@dataclass(frozen=True)
class Miss:
    """What a series misses.

    Attributes
    ----------
    share, observable
        The largest share of a shift, and where that is. Release 0.2.0 looked at single draws, and
        so at no observable.
    order
        1 for a linear weight, and 2 for a quadratic one.
    hiding_noise
        A bin with n entries an event has a shift whose relative error is about noise / sqrt(n),
        where noise^2 is the variance of the weight over the number of events. From this noise on,
        all that is missed beyond the `PROMISE` is within one such error, also where a shift
        vanishes.
    """

    share: float
    observable: str | None
    order: int
    hiding_noise: float = _NEVER

    def exceeds(self, error: float) -> bool:
        """Return whether it is known to go beyond the `PROMISE` by more than some noise."""
        return error < self.hiding_noise < _NEVER

    def unhidden(self) -> "Miss":
        """Return it for events whose noise is not known."""
        return replace(self, hiding_noise=_NEVER)

    def plus(self, other: "Miss") -> "Miss":
        """Return what is missed in two samples together."""
        # One that was not judged by any observable leaves both unjudged.
        worse = max(self, other, key=lambda miss: (miss.observable is None, miss.share))
        return replace(worse, hiding_noise=max(self.hiding_noise, other.hiding_noise))


class SampleProfile:
    """What the model of a string needs to know of a sample.

    Attributes
    ----------
    heavy_draws
        For "c" and "b", how often z was drawn for that quark.
    """

    def __init__(self) -> None:
        self.heavy_draws = dict.fromkeys(HEAVY_QUARKS, 0)
        # The events, and the sums over them of their primary hadrons and of the square of those.
        self._events = self._hadrons = self._squares = 0.0

    def add(self, breaks: Breaks | None, census: Ints32 | None) -> None:
        """Take note of some events."""
        if breaks is not None:
            codes = np.abs(breaks.id_old)
            for quark, code in HEAVY_QUARKS.items():
                self.heavy_draws[quark] += int(np.count_nonzero(codes == code))
        if census is not None:
            hadrons = census[:, CENSUS.index("hadrons")].astype(float)
            self._events += len(hadrons)
            self._hadrons += float(hadrons.sum())
            self._squares += float(hadrons @ hadrons)

    def per_event(self, quark: str | None = None) -> float:
        """Return the mean number of primary hadrons, or at most that of a heavy quark's.

        Where that is unknown it is taken for huge, so that no miss hides in the noise.
        """
        events, hadrons = self._events, self._hadrons
        if not hadrons:
            return _NEVER**2
        # Flavour weights need no draws of z, so those may not have been recorded.
        return hadrons / events if quark is None else self.heavy_draws[quark] / events or 2.0

    @property
    def sharpness(self) -> float:
        """The mean number of primary hadrons over their standard deviation, or 0 if unknown."""
        events, total, squares = self._events, self._hadrons, self._squares
        # A count is not sharper than its own steps, though a few events may make it seem so.
        spread = sqrt(max(events * squares - total**2, events**2))
        return total / spread if events else 0.0


def curvatures(model: Model, points: Sequence[Point], profile: SampleProfile) -> list[list[Miss]]:
    """Return, for each point, the curvature of its linear and of its quadratic weight."""
    return [
        found
        for start in range(0, len(points), _POINTS_AT_ONCE)
        for found in _curvatures(model, points[start : start + _POINTS_AT_ONCE], profile)
    ]


def _curvatures(model: Model, points: Sequence[Point], profile: SampleProfile) -> list[list[Miss]]:
    start = model.parameters
    steps = [step_between(start, model.at(point).parameters) for point in points]
    spacings = np.array([spacing(start, step) for step in steps])
    models, shapes = [model], [np.array([shape(model)])]
    for step, h in zip(steps, spacings.tolist(), strict=True):
        on_the_way = [along(start, step, t) for t in (-h, h, 1.0)]
        models += map(model.at, on_the_way)
        shapes.append(shapes_along(model, step, on_the_way))
    quarks = [quark for quark, draws in profile.heavy_draws.items() if draws]
    predicted = string_observables(models, np.concatenate(shapes), quarks)

    light = _Shifts(predicted.light, spacings, profile.per_event() / predicted.density[0])
    typical = light.typical_shift()
    groups = [(light, typical)]
    for quark, probes in zip(HEAVY_QUARKS, predicted.heavy, strict=True):
        groups.append((_Shifts(probes, spacings, profile.per_event(quark)), typical))
    if profile.sharpness:
        response = _FOLLOWS * profile.sharpness
        counts = _Shifts([_multiplicities(predicted.density, response)], spacings, 1.0)
        groups.append((counts, typical * response))
    names = [name for shifts, _ in groups for name in shifts.names]
    # Both are of shape (points, orders, bins).
    shares, noises = np.concatenate(
        [shifts.missed(scale) for shifts, scale in groups], 1
    ).transpose(0, 3, 2, 1)
    return [
        [
            Miss(float(share.max()), names[share.argmax()], order, float(noise.max()))
            for order, share, noise in zip((1, 2), its_shares, its_noises, strict=True)
        ]
        for its_shares, its_noises in zip(shares, noises, strict=True)
    ]


class _Shifts:
    """The relative shifts of some probes' bins along each step, and what the series miss of them.

    A probe has its values at the baseline, and then at -h, h and 1 of each step. A value times
    `entries` is the bin's entries an event.
    """

    def __init__(self, probes: Sequence[Probe], spacings: Floats, entries: float) -> None:
        values = np.concatenate([probe.values for probe in probes])
        filled = values[:, 0] > ROUNDING
        # For each bin, the probe that it belongs to.
        owners = np.repeat(range(len(probes)), [len(probe.values) for probe in probes])[filled]
        self.names = [probes[owner].name for owner in owners]
        self._same_probe = owners[:, None] == owners
        self._contents = values[filled, 0] * entries
        relative = values[filled, 1:] / values[filled, :1] - 1
        before, after, self._shift = (relative[:, index::3] for index in range(3))
        linear = (after - before) / (2 * spacings)
        quadratic = linear + (after + before) / (2 * spacings**2)
        self._missed = np.abs(np.stack([linear, quadratic], axis=1) - self._shift[:, None])

    def typical_shift(self) -> Floats:
        """Return each step's root mean square shift, where a bin counts by its content."""
        return np.sqrt(np.average(self._shift**2, axis=0, weights=self._contents))

    def missed(self, typical: Floats) -> tuple[Floats, Floats]:
        """Return the shares that are missed and their `hiding_noise`: arrays (bins, orders, steps).

        `typical` is each step's typical shift in the light hadrons.
        """
        contents = self._same_probe * self._contents
        in_probe = np.sqrt(contents @ self._shift**2 / contents.sum(axis=1, keepdims=True))
        least = np.maximum(SMALLEST_SHIFT * np.maximum(in_probe, typical), ROUNDING)
        shift = np.maximum(np.abs(self._shift), least)[:, None]
        missed = np.where(self._missed > ROUNDING, self._missed, 0.0)
        excess = np.maximum(missed - PROMISE * np.abs(self._shift)[:, None], 0)
        return missed / shift, excess * np.sqrt(self._contents)[:, None, None]


def _multiplicities(density: Floats, response: float) -> Probe:
    """Return the bins of a Gaussian that moves `response` widths as the density doubles."""
    edges = _NORMAL_EDGES[:, None] - response * (density / density[0] - 1)
    below = (1 + np.vectorize(erf)(edges / sqrt(2))) / 2
    return Probe(
        "the distribution of the multiplicity", np.diff(below, axis=0, prepend=0, append=1)
    )
