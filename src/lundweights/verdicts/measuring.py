"""From a tally's sums to the figures that describe each weight. Nothing is judged here."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lundweights.support.arrays import Floats
from lundweights.verdicts.curvature import Miss
from lundweights.verdicts.tally import CROSS, NEGATIVE, SQUARES, TOTAL, UNSIGNED, Tally, tail_length
from lundweights.verdicts.unseen import unseen_shares


@dataclass(frozen=True)
class Scope:
    """A weight on all events, or on those that one of its parameters touches.

    Attributes
    ----------
    neff
        The effective number of events, (sum w)^2 / sum w^2.
    efficiency
        n_eff over that of the generator's weight. Both are without the generator's signs, whose
        cancellations are no fault of a variation.
    key, disabled_by
        The parameter, and the card line that takes its draws away, if there is one.
    """

    events: int
    neff: float
    efficiency: float
    key: str | None = None
    disabled_by: str | None = None


@dataclass(frozen=True)
class Shortage:
    """The part of an observable that has fewer effective events than are `needed`."""

    place: str
    needed: int


@dataclass(frozen=True)
class Measured:
    """What is known of one weight.

    Attributes
    ----------
    mu, mu_error
        Its sum over that of the generator's weight: equation 13 of the paper.
    whole, touched
        The weight on all events, and on those that each of its parameters touches.
    largest_share, negative_share
        The largest weight over the sum, and the share of the events with a negative one.
    tail
        Its largest values over the generator's. A series has none.
    miss
        What it misses of a shift, if it is linear or quadratic.
    noise
        sqrt(variance of the weight / events), which sets the statistical error of a shift.
    unseen
        By what is counted, the share of the primary hadrons in uses that the weight misses.
    is_selected
        Whether events were vetoed after its draws, so that mu is the change of the cross-section.
    failed_share
        The share of the hadronized events that Pythia gave up on, if it varies anything.
    kind
        That of a weight which is not ours, such as "LHE".
    known_bias
        Why it is biased, however good it looks.
    selected
        The weight on the events that enter one observable, if it is judged for that.
    sparse
        The bins of that observable which have too few events, if any have.
    is_per_jet
        Whether it is a weight of single jets.
    beyond_reach
        The share of that observable's shift which those miss, where the draws beyond their reach
        break the promise in some bin. Otherwise it is 0.
    lacks_choices
        Whether it needs choices of flavour that are too rare at the baseline for this sample.
    expected_efficiency
        The n_eff/N of its variation's exact weight in an endless sample. Without a forecast, 1.
    """

    mean: float
    mean_error: float
    mu: float
    mu_error: float
    whole: Scope
    touched: tuple[Scope, ...]
    largest_share: float
    negative_share: float | None
    tail: Floats | None
    miss: Miss | None
    noise: float
    unseen: dict[str, float]
    is_selected: bool
    failed_share: float
    kind: str | None = None
    known_bias: str | None = None
    selected: Scope | None = None
    sparse: Shortage | None = None
    is_per_jet: bool = False
    beyond_reach: float = 0.0
    lacks_choices: bool = False
    expected_efficiency: float = 1.0

    @cached_property
    def pareto_k(self) -> float | None:
        """The shape of its tail. The fit takes time, so this waits to be asked."""
        return None if self.tail is None else pareto_shape(self.tail)

    @property
    def scopes(self) -> list[Scope]:
        """All events, and then each part of them that a parameter or the observable touches."""
        parts = [scope for scope in self.touched if 0 < scope.events < self.whole.events]
        return [self.whole, *parts, *filter(None, [self.selected])]

    @property
    def is_idle(self) -> bool:
        """Whether it varies parameters, and no draw depends on any of them."""
        return bool(self.touched) and not any(scope.events for scope in self.touched)

    def scaled(self, factor: float) -> "Measured":
        """Return what a sample with so many times the events would show, its tail apart."""
        whole, *touched = (
            replace(scope, events=round(scope.events * factor), neff=scope.neff * factor)
            for scope in (self.whole, *self.touched)
        )
        return replace(self, whole=whole, touched=tuple(touched), noise=self.noise / factor**0.5)


def measure(
    tally: Tally,
    known_bias: Mapping[str, str] | None = None,
    others: Mapping[str, str] | None = None,
) -> dict[str, Measured]:
    """Return the figures of each weight of a tally.

    Parameters
    ----------
    known_bias
        By name, why some weights are biased.
    others
        By name, the kind of those that are not ours.
    """
    return {
        name: measure_one(tally, index, (others or {}).get(name), (known_bias or {}).get(name))
        for index, name in enumerate(tally.names)
    }


def measure_one(
    tally: Tally, index: int, kind: str | None = None, known_bias: str | None = None
) -> Measured:
    """Return the figures of the weight at an index. `Measured` describes the other arguments."""
    events, subject = tally.events, tally.subjects[index]
    own, generator = tally.sums[:, index].tolist(), tally.sums[:, -1].tolist()
    mean = own[TOTAL] / events
    # A ratio of sums, so that it holds for weighted generators too.
    mu = own[TOTAL] / generator[TOTAL] if generator[TOTAL] else 1.0
    spread = max(own[SQUARES] - 2 * mu * own[CROSS] + mu**2 * generator[SQUARES], 0.0)
    touched = [
        replace(scope_of(each.events, each.sums, index), key=key, disabled_by=each.disabled_by)
        for key, each in tally.touched.items()
        if key in subject.keys
    ]
    is_idle = bool(touched) and not any(scope.events for scope in touched)
    whole = scope_of(events, tally.sums, index)
    largest = np.sort(tally.tail[index])[-tail_length(events) :]
    return Measured(
        mean=mean,
        mean_error=math.sqrt(max(own[SQUARES] / events - mean**2, 0.0) / max(events - 1, 1)),
        mu=mu,
        mu_error=math.sqrt(spread) / abs(generator[TOTAL]) if generator[TOTAL] else 0.0,
        whole=whole,
        noise=math.sqrt(max(1 - whole.efficiency, 0) / whole.neff) if whole.neff else 0.0,
        touched=tuple(touched),
        largest_share=float(tally.largest[index]) / abs(own[TOTAL]) if own[TOTAL] else 1.0,
        negative_share=None if math.isnan(own[NEGATIVE]) else own[NEGATIVE] / events,
        tail=None if subject.miss else largest,
        miss=replace(subject.miss, share=0.0) if subject.miss and is_idle else subject.miss,
        unseen=unseen_shares(tally.unseen[index]),
        is_selected=subject.is_selected or (tally.vetoed > 0 and bool(subject.keys)),
        failed_share=tally.failed / (events + tally.vetoed + tally.failed) if subject.keys else 0.0,
        kind=kind,
        known_bias=known_bias,
        is_per_jet=subject.is_per_jet,
        lacks_choices=subject.lacks_choices,
        expected_efficiency=subject.expected_efficiency,
    )


def scope_of(events: int, sums: Floats, index: int) -> Scope:
    """Return the weight at an index on some events, from their `sums` as a tally has them."""

    def effective(row: int, column: int) -> float:
        squares = float(sums[SQUARES, column])
        return float(sums[row, column]) ** 2 / squares if squares else 0.0

    of_generator = effective(UNSIGNED, -1)
    efficiency = effective(UNSIGNED, index) / of_generator if of_generator else 0.0
    return Scope(events, effective(TOTAL, index), efficiency)


def pareto_shape(largest: Floats) -> float | None:
    """Fit a generalised Pareto shape k to what the largest values exceed their smallest by.

    Above k = 0.5 the weights have no variance, and above 1 no mean. The estimator is the
    posterior mean of Zhang and Stephens (2009). It is None for a tail of too few values.
    """
    values = np.sort(largest[np.isfinite(largest)])
    excess = values[1:] - values[:1]
    excess = excess[excess > 1e-12 * values.max(initial=0)]
    count = len(excess)
    if len(np.unique(excess)) < 10:
        return None
    points = 30 + math.isqrt(count)
    grid = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    theta = 1 / excess[-1] + grid / (3 * excess[count // 4])
    k = np.log1p(-np.outer(theta, excess)).mean(axis=1)
    log_likelihood = count * (np.log(-theta / k) - k - 1)
    posterior = np.exp(log_likelihood - log_likelihood.max())
    shape = float(np.log1p(-excess * (theta @ posterior / posterior.sum())).mean())
    return shape if math.isfinite(shape) else None
