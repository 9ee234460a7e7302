"""The share of a shift that a linear or quadratic weight misses, by the families' series models.

A model is taken to the end of the step, and compared with its own Taylor polynomials.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lundweights.events.draws import Draws
from lundweights.families.coordinates import along, spacing, step_between
from lundweights.families.model import Model
from lundweights.families.parameters import Point
from lundweights.families.registry import families_of, family_of
from lundweights.families.series_model import Path, ProbeGroup, SeriesModel
from lundweights.support.arrays import Floats, Ints32

# What `ok` allows a series to miss of a shift.
PROMISE = 0.2
# Nothing is right to a share of zero. So a shift counts as at least this much of the typical one
# in its spectrum, and in the model's first group of observables.
SMALLEST_SHIFT = 0.25
# Relative changes below this are rounding.
ROUNDING = 1e-9
_POINTS_AT_ONCE = 500
# More noise than any sample has. JSON has no infinity.
_NEVER = 1e9


@dataclass(frozen=True)
class Miss:
    """What a series misses.

    Attributes
    ----------
    share, observable
        The largest share of a shift, and where that is. There is no observable if a family has no
        series model, or in a tally of release 0.2.0, which looked at single draws.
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

    def beside(self, other: "Miss") -> "Miss":
        """Return what is missed of two models' shifts at once, whose product is missed too."""
        noise = min(self.hiding_noise + other.hiding_noise, _NEVER)
        return replace(self.plus(other), share=self.share + other.share, hiding_noise=noise)


class Curvatures:
    """Tells what series in some parameters miss, for a sample whose series start at `model`."""

    def __init__(self, model: Model, keys: Iterable[str]) -> None:
        self._model = model
        kinds = dict.fromkeys(family.series_model for family in families_of(keys))
        self._series_models = {kind: kind() if kind else None for kind in kinds}

    def add(self, draws: Draws | None, census: Ints32 | None) -> None:
        """Take note of some events."""
        for series_model in filter(None, self._series_models.values()):
            series_model.add(draws, census)

    def __call__(self, points: Sequence[Point]) -> list[list[Miss]]:
        """Return, for each point, what its linear and its quadratic weight miss at worst."""
        steps = [step_between(self._model.parameters, point) for point in points]
        worst = [[Miss(0.0, "any observable", order, 0.0) for order in (1, 2)] for _ in steps]
        for kind, series_model in self._series_models.items():
            own = [{k: u for k, u in s.items() if family_of(k).series_model is kind} for s in steps]
            moved = [index for index, step in enumerate(own) if step]
            for start in range(0, len(moved), _POINTS_AT_ONCE):
                some = moved[start : start + _POINTS_AT_ONCE]
                found = _misses(series_model, self._model, [own[index] for index in some])
                for index, misses in zip(some, found, strict=True):
                    worst[index] = list(map(Miss.beside, misses, worst[index]))
        return worst


def _misses(series_model: SeriesModel | None, model: Model, steps: list[Point]) -> list[list[Miss]]:
    if series_model is None:
        return [[Miss(0.0, None, order) for order in (1, 2)] for _ in steps]
    spacings = np.array([spacing(model.parameters, step) for step in steps])
    paths = [
        Path(step, [along(model.parameters, step, t) for t in (-h, h, 1.0)])
        for step, h in zip(steps, spacings.tolist(), strict=True)
    ]
    groups = [_Shifts(group, spacings) for group in series_model.predict(model, paths)]
    typical, names = groups[0].typical_shift(), [name for each in groups for name in each.names]
    # Both are of shape (points, orders, bins).
    shares, noises = np.concatenate([each.missed(typical) for each in groups], 1).transpose(
        0, 3, 2, 1
    )
    return [
        [
            Miss(float(share.max()), names[share.argmax()], order, float(noise.max()))
            for order, share, noise in zip((1, 2), its_shares, its_noises, strict=True)
        ]
        for its_shares, its_noises in zip(shares, noises, strict=True)
    ]


class _Shifts:
    """The relative shifts of some probes' bins along each step, and what the series miss of them.

    A probe has its values at the baseline, and then at -h, h and 1 of each step.
    """

    def __init__(self, group: ProbeGroup, spacings: Floats) -> None:
        probes, entries, self._response = group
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

        `typical` is each step's typical shift in the first group.
        """
        contents = self._same_probe * self._contents
        in_probe = np.sqrt(contents @ self._shift**2 / contents.sum(axis=1, keepdims=True))
        least = np.maximum(
            SMALLEST_SHIFT * np.maximum(in_probe, typical * self._response), ROUNDING
        )
        shift = np.maximum(np.abs(self._shift), least)[:, None]
        missed = np.where(self._missed > ROUNDING, self._missed, 0.0)
        excess = np.maximum(missed - PROMISE * np.abs(self._shift)[:, None], 0)
        return missed / shift, excess * np.sqrt(self._contents)[:, None, None]
