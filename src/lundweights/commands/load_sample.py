"""A stored sample's weights, and the gradients of those, at any parameter point."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lundweights.cards.variations import Variation
from lundweights.errors import InputError, quoted, warn
from lundweights.files import PathLike
from lundweights.parameters import (
    canonical_key,
    check_value,
    describe,
)
from lundweights.reports.result import Result, weights_result
from lundweights.samples.stored import DOUBTFUL_PT, Read, StoredSample
from lundweights.samples.stream import Stream
from lundweights.weights.gradients import Gradients, just_inside, without_slope
from lundweights.weights.methods import Column, parse_methods

_VARIED = "weight"


class Sample:
    """The events of one or more breaks files, held in memory. See `load_sample`.

    Methods take the parameters as keywords: all 21, or from a version-1 file the kinematic seven.
    Those left out keep their value in `baseline`.
    """

    def __init__(self, paths: PathLike | Iterable[PathLike]) -> None:
        self._stored = StoredSample(paths)

    @cached_property
    def _parts(self) -> list[Read]:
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

    def _stream(self, method: str, parameters: dict[str, float]) -> Stream[Read]:
        """Return the stream whose first column is the weight at a point."""
        first, *more = parse_methods(method, after_the_fact=True)
        if more:
            raise InputError(f"Sample: give one method at a time, not {quoted(method)}.")
        point = self._point(parameters)
        columns = [Column(_VARIED, Variation(_VARIED, point, "Sample"), first)]
        return self._stored.stream(columns, self._parts, with_others=False)

    def _known_bias(self, parameters: dict[str, float]) -> dict[str, str]:
        return self._stored.known_bias({_VARIED: self._point(parameters)})

    def weights(self, *, method: str = "exact", **parameters: float) -> NDArray[np.float64]:
        """Return each event's weight at a parameter point, its nominal weight included.

        `method` is "exact", "linear" or "quadratic".
        """
        stream = self._stream(method, parameters)
        self._known_bias(parameters)
        return np.concatenate([weighed.weights[:, 1] for weighed in stream])

    def gradients(self, **parameters: float) -> dict[str, NDArray[np.float64]]:
        """Return the derivative of each event's weight in each parameter of the `baseline`.

        At the edge of a range it is the one from inside. Where the sample was generated with a
        probability of 0, it lacks the events that make the slope: that is then 0, with a warning.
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
        engines = {baseline: Gradients(model, point) for baseline, model in models.items()}
        slopes = []
        for weighed in self._stream("exact", point):
            file, events = weighed.events
            slopes.append(engines[stored.baseline_of(file)](events.breaks) * weighed.weights[:, 1:])
        return dict(zip(point, np.concatenate(slopes).T, strict=True))

    def diagnostics(self, *, method: str = "exact", **parameters: float) -> Result:
        """Return the diagnostics and the verdict of the weights at a parameter point."""
        tally = self._stream(method, parameters).finish()
        summary = weights_result(tally, {"known_bias": self._known_bias(parameters)})
        return Result("diagnostics", summary["weights"][_VARIED], repr(summary))


def load_sample(paths: PathLike | Iterable[PathLike]) -> Sample:
    """Open breaks files as one sample. Files from different baselines are pooled."""
    return Sample(paths)
