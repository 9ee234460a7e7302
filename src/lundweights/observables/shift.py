"""What `Sample.shift` returns: how one variation moves an observable."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from lundweights.errors import InputError, quoted
from lundweights.observables.binning import Edges, axes_of
from lundweights.observables.noise import Noise
from lundweights.support.arrays import Floats
from lundweights.verdicts.judging import NO_EFFECT, worst

if TYPE_CHECKING:
    from hist import Hist

# A float for a mean, and an array with an entry for each bin of a histogram.
Values = Any


class Summable:
    """Derives `sum`, and multiplying and dividing by a number, from `_plus` and `_times`."""

    # This makes a number of numpy leave the multiplication to us.
    __array_ufunc__: ClassVar[None] = None

    def _plus(self, other: Self) -> Self:
        raise NotImplementedError

    def _times(self, factor: float) -> Self:
        raise NotImplementedError

    def __add__(self, other: Any) -> Self:
        if isinstance(other, Real) and other == 0:
            return self
        return self._plus(other) if isinstance(other, type(self)) else NotImplemented

    __radd__ = __add__

    def __mul__(self, factor: Any) -> Self:
        if not isinstance(factor, Real):
            return NotImplemented
        if not math.isfinite(factor):
            raise InputError(f"Cannot scale by {factor}. Give a finite number.")
        return self._times(float(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Self:
        return self * (1 / float(divisor)) if isinstance(divisor, Real) else NotImplemented


@dataclass(frozen=True)
class Shift(Summable):
    """How a variation moves a mean, a histogram or a ratio.

    Shifts of histograms can be added, as in ``0.5 * a + b`` or ``sum(shifts)``. They may come from
    independent samples or from the same one. The sum has the worse verdict.

    Attributes
    ----------
    nominal
        The mean, the ratio, or the sum of the nominal weights in each bin.
    shift, error
        What the variation adds to that, and its statistical error.
    verdict, advice
        Whether the shift can be trusted, and what to do if not.
    edges
        Those of the bins: an array, a tuple of arrays for several dimensions, or None for a mean.
    method
        The method of the weights: the one that was asked for, or the one that "auto" took.
    nominal_error
        The statistical error of `nominal`. In a sum, those of the parts are added in quadrature.
    """

    nominal: Values
    shift: Values
    error: Values
    verdict: str
    advice: str
    edges: Edges
    method: str = ""
    nominal_error: Values = 0.0
    _noise: Noise | None = field(default=None, repr=False, compare=False)

    @property
    def covariance(self) -> Floats:
        """The statistical covariance of the shifts in all pairs of bins.

        Its diagonal is the square of `error`. Several dimensions are flattened, as by `ravel`.
        """
        rows = self._known_noise.rows
        return rows.T @ rows

    @property
    def noise_share(self) -> float:
        """How much of the shift is noise: near 0 if it is well measured, and 1 if it is all noise.

        It is the number of bins over the sum of (shift / error)² in them.
        """
        shift, error = np.ravel(self.shift), np.ravel(self.error)
        pulls = shift[error > 0] / error[error > 0]
        return float(len(pulls) / max(pulls @ pulls, len(pulls))) if len(pulls) else 0.0

    def to_hist(self, part: str = "shift") -> "Hist":
        """Return the bins as a histogram of the package `hist`, with values and variances.

        Parameters
        ----------
        part
            "shift" or "nominal", each with its own variance. Or "varied" for their sum, with the
            variance of the shift.

        Examples
        --------
        >>> sample.shift(multiplicity, bins=20, aLund=0.6).to_hist().plot()
        """
        from lundweights.observables.histogram import as_hist

        parts = {
            "shift": (self.shift, self.error),
            "nominal": (self.nominal, self.nominal_error),
            "varied": (self.nominal + self.shift, self.error),
        }
        if part not in parts:
            raise InputError(
                f"to_hist: there is no part {quoted(str(part))}. Use {', '.join(parts)}."
            )
        return as_hist(self.edges, *parts[part])

    @property
    def is_histogram(self) -> bool:
        """Whether it counts events, so that it can be added to another and enter a fit."""
        return self.edges is not None and not self._known_noise.is_ratio

    @property
    def _known_noise(self) -> Noise:
        """A shift that a user has built has independent bins."""
        return self._noise or Noise(np.diag(np.ravel(self.error)))

    def _plus(self, other: Self) -> Self:
        if not (self.is_histogram and other.is_histogram):
            raise InputError(
                "Only the shifts of histograms can be added, and not those of means or ratios. For "
                "several files of one process, open them as one sample."
            )
        ours, theirs = (axes_of(each.edges) for each in (self, other))
        if len(ours) != len(theirs) or not all(map(np.array_equal, ours, theirs)):
            raise InputError("These shifts have different bins. Give both the same edges.")
        noise = self._known_noise.plus(other._known_noise)
        verdict = worst_acting([self.verdict, other.verdict])
        return replace(
            self,
            nominal=self.nominal + other.nominal,
            shift=self.shift + other.shift,
            error=noise.error.reshape(np.shape(self.shift)),
            verdict=verdict,
            advice=(self if self.verdict == verdict else other).advice,
            method=",".join(dict.fromkeys(f"{self.method},{other.method}".split(","))),
            nominal_error=np.hypot(self.nominal_error, other.nominal_error),
            _noise=noise,
        )

    def _times(self, factor: float) -> Self:
        return replace(
            self,
            nominal=factor * self.nominal,
            shift=factor * self.shift,
            error=abs(factor) * self.error,
            nominal_error=abs(factor) * self.nominal_error,
            _noise=self._noise and self._noise._replace(rows=factor * self._noise.rows),
        )


def stretched(shift: Shift, scale: float) -> Shift:
    """Return a shift and its error multiplied by `scale`, with the nominal values unchanged."""
    return replace(scale * shift, nominal=shift.nominal, nominal_error=shift.nominal_error)


def worst_acting(verdicts: Iterable[str]) -> str:
    """Return the worst of some verdicts. A shift without effect takes nothing from the others."""
    return worst([verdict for verdict in verdicts if verdict != NO_EFFECT] or [NO_EFFECT])
