"""The checks of a weight. Its verdict is the worst that any of them gives.

docs/verdicts.md says what `ok` promises, and docs/validation.md how the thresholds were tried.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from lundweights.verdicts.curvature import PROMISE, Miss
from lundweights.verdicts.measuring import Measured, Scope
from lundweights.verdicts.unseen import all_uses

OK, MARGINAL, UNRELIABLE, TOO_FEW = "ok", "marginal", "unreliable", "too few events"
NO_EFFECT = "no effect"
# From best to worst.
VERDICTS = OK, NO_EFFECT, MARGINAL, TOO_FEW, UNRELIABLE
# With these, a weight does what the variation would.
TRUSTED = OK, NO_EFFECT

FEWEST_EFFECTIVE_EVENTS = 100
LOWEST_EFFICIENCY = {OK: 0.1, MARGINAL: 0.01}
HEAVIEST_TAIL = 0.7
# With so many effective events, the errors stay honest down to a lower efficiency.
MANY_EFFECTIVE_EVENTS, LOWEST_EFFICIENCY_OF_MANY = 3000, 0.02
# So they do in an observable whose weights are scaled to their known sum, with so many.
SCALED_EFFECTIVE_EVENTS, LOWEST_SCALED_EFFICIENCY = 300, 0.05
# A series that misses a whole shift can make a yield negative, which no noise excuses.
MOST_CURVATURE = {OK: PROMISE, MARGINAL: 1.0}
LARGEST_PULL = 5
# A small miss counts all the same, where it is so many standard errors beyond the promise.
VISIBLE_MISS = 3
MOST_FAILURES = {OK: 0.01, MARGINAL: 0.1}
# What a pilot needs, and the share of its forecast n_eff that is counted on.
_FEWEST_PILOT_EVENTS, _SAFE_EFFICIENCY, _SAFE_SHARE = 50, 0.5, 0.5


class Cause(Enum):
    """Why a weight is doubted."""

    FEW_EVENTS = auto()
    FEW_ENTRIES = auto()
    STARVED = auto()
    INEFFICIENT = auto()
    UNSAMPLED_TAIL = auto()
    HIDDEN_TAIL = auto()
    WRONG_MEAN = auto()
    LACKS_CHOICES = auto()
    CURVED = auto()
    SIGN_CHANGE = auto()
    SHORT_REACH = auto()
    UNJUDGED = auto()
    NO_MODEL = auto()
    UNSEEN = auto()
    FAILURES = auto()
    BIASED = auto()
    IDLE = auto()


@dataclass(frozen=True)
class Doubt:
    """The verdict of one check, with the facts that its sentence needs.

    Its `scope` is the events that it is about, for a check that looks at parts of them.
    """

    verdict: str
    cause: Cause
    facts: dict[str, Any] = field(default_factory=dict)
    scope: Scope | None = None


def check_effective_events(weight: Measured) -> Iterator[Doubt]:
    """With few effective events, neither the errors nor the other checks mean much."""
    for scope in weight.scopes:
        if scope.neff < FEWEST_EFFECTIVE_EVENTS:
            yield Doubt(TOO_FEW, Cause.FEW_EVENTS, scope=scope)


def check_entries(weight: Measured) -> Iterator[Doubt]:
    """A mean, or a bin of a histogram, that rests on few events has no honest error."""
    if weight.sparse is not None and not weight.is_idle:
        yield Doubt(TOO_FEW, Cause.FEW_ENTRIES, vars(weight.sparse))


def check_efficiency(weight: Measured) -> Iterator[Doubt]:
    """Where a small share of the events carries the weights, the sample lacks the largest ones.

    That cannot happen to a series, which is a polynomial in a sum over draws.
    """
    for scope in weight.scopes:
        if weight.miss or scope.efficiency >= _lowest_efficiency(weight, scope):
            continue
        if scope.efficiency < LOWEST_EFFICIENCY[MARGINAL] or scope.neff < FEWEST_EFFECTIVE_EVENTS:
            yield Doubt(UNRELIABLE, Cause.STARVED, scope=scope)
        else:
            yield Doubt(MARGINAL, Cause.INEFFICIENT, scope=scope)


def _lowest_efficiency(weight: Measured, scope: Scope) -> float:
    """Return the lowest efficiency that is `ok` in one of a weight's scopes.

    An observable has a check of each bin, and errors that widen as the efficiency falls. Scaling
    its weights to their known sum also takes out most of what the lacking ones would have added.
    """
    if scope.neff >= MANY_EFFECTIVE_EVENTS:
        return LOWEST_EFFICIENCY_OF_MANY
    is_scaled = weight.selected is not None and has_known_sum(weight)
    if is_scaled and scope.neff >= SCALED_EFFECTIVE_EVENTS:
        return LOWEST_SCALED_EFFICIENCY
    return LOWEST_EFFICIENCY[OK]


def has_known_sum(weight: Measured) -> bool:
    """Return whether a weight must have the mean 1, as a ratio of densities does.

    LHE, shower and merging weights need not. Nor need ours, on the events that a hook has selected
    by their hadrons, or on jets.
    """
    return weight.kind is None and not weight.is_selected and not weight.is_per_jet


def check_tail(weight: Measured) -> Iterator[Doubt]:
    """With a steep enough tail, no sample of a practical size has the largest weights."""
    # Weights that hardly vary can have a steep but harmless tail.
    if all(scope.efficiency >= 0.5 for scope in weight.scopes) or weight.pareto_k is None:
        return
    if weight.pareto_k > HEAVIEST_TAIL:
        yield Doubt(UNRELIABLE, Cause.UNSAMPLED_TAIL)


def check_expected_tail(weight: Measured) -> Iterator[Doubt]:
    """A sample that lacks its largest weights looks more efficient than it is."""
    if weight.miss:
        return
    expected = weight.expected_efficiency
    has_many = expected * weight.whole.events >= MANY_EFFECTIVE_EVENTS
    if expected < (LOWEST_EFFICIENCY_OF_MANY if has_many else LOWEST_EFFICIENCY[OK]):
        yield Doubt(MARGINAL, Cause.HIDDEN_TAIL)


def check_mean(weight: Measured) -> Iterator[Doubt]:
    """A mean that should be 1, and is far from it, shows that the sample lacks some weights."""
    if not has_known_sum(weight):
        return
    if any(scope.neff < FEWEST_EFFECTIVE_EVENTS for scope in weight.scopes):
        return
    pull = abs(1 - weight.mu) / max(weight.mu_error, 1e-6)
    if pull > LARGEST_PULL:
        yield Doubt(UNRELIABLE, Cause.WRONG_MEAN, {"pull": pull})


def check_rare_choices(weight: Measured) -> Iterator[Doubt]:
    """No weight makes up for a choice of flavour that the sample does not have."""
    if weight.lacks_choices:
        yield Doubt(UNRELIABLE, Cause.LACKS_CHOICES)


def is_small(miss: Miss) -> bool:
    """Return whether a series may miss this much and be `ok`, in a sample of any size."""
    return miss.share <= MOST_CURVATURE[OK]


def can_hide(miss: Miss) -> bool:
    """Return whether a series may miss this much and be `ok`, in a sample with enough noise."""
    return miss.share <= MOST_CURVATURE[MARGINAL]


def hides_its_miss(weight: Measured) -> bool:
    """Return whether a series misses more than is promised, but only within its errors."""
    miss = weight.miss
    if miss is None or is_small(miss):
        return False
    return can_hide(miss) and weight.noise >= miss.hiding_noise


def check_curvature(weight: Measured) -> Iterator[Doubt]:
    """A series misses the orders that it leaves out, which matters beyond its statistical error."""
    if weight.miss is not None and weight.miss.observable is None and weight.touched:
        yield Doubt(MARGINAL, Cause.NO_MODEL)
    if weight.miss is not None and not hides_its_miss(weight):
        yield from _curvature_doubts(weight.miss)


def _curvature_doubts(miss: Miss) -> Iterator[Doubt]:
    if not is_small(miss):
        verdict = UNRELIABLE if miss.share > MOST_CURVATURE[MARGINAL] else MARGINAL
        facts = {"share": miss.share, "observable": miss.observable or "single random choices"}
        yield Doubt(verdict, Cause.CURVED, facts)
    elif miss.observable is None:
        yield Doubt(MARGINAL, Cause.UNJUDGED)


def check_vanishing_shifts(weight: Measured) -> Iterator[Doubt]:
    """Where a shift vanishes, a large sample shows even a miss that is small beside the others."""
    miss = weight.miss
    if miss is not None and is_small(miss) and miss.exceeds(VISIBLE_MISS * weight.noise):
        yield Doubt(MARGINAL, Cause.SIGN_CHANGE)


def check_reach(weight: Measured) -> Iterator[Doubt]:
    """A jet's weight misses the draws beyond its reach, on top of what a series misses."""
    if weight.beyond_reach:
        verdict = UNRELIABLE if weight.beyond_reach > MOST_CURVATURE[MARGINAL] else MARGINAL
        yield Doubt(verdict, Cause.SHORT_REACH, {"share": weight.beyond_reach})


def check_selection(weight: Measured) -> Iterator[Doubt]:
    """The model of a string knows nothing of a hook's selection, whose efficiency is not linear.

    At worst it is exponential in the step, and a series that shows a change s then misses about
    s / 2 of it, or s^2 / 6 if it is quadratic.
    """
    if weight.is_selected and weight.miss:
        order = weight.miss.order
        share = abs(weight.mu - 1) ** order / math.factorial(order + 1)
        yield from _curvature_doubts(Miss(share, "the cross-section", order))


def check_failed_events(weight: Measured) -> Iterator[Doubt]:
    """The weights keep the number of good events, so they miss a change in how many fail."""
    if weight.failed_share > MOST_FAILURES[OK]:
        verdict = UNRELIABLE if weight.failed_share > MOST_FAILURES[MARGINAL] else MARGINAL
        yield Doubt(verdict, Cause.FAILURES, {"share": weight.failed_share})


def check_unseen(weight: Measured) -> Iterator[Doubt]:
    """Pythia has uses of the parameters that no weight sees."""
    for use in all_uses():
        share = weight.unseen[use.counted]
        if share > use.marginal:
            verdict = UNRELIABLE if share > use.unreliable else MARGINAL
            yield Doubt(verdict, Cause.UNSEEN, {"reason": use.reason})


def check_known_bias(weight: Measured) -> Iterator[Doubt]:
    """Some weights are known to be wrong, from the settings alone."""
    if weight.known_bias is not None:
        yield Doubt(UNRELIABLE, Cause.BIASED, {"reason": weight.known_bias})


def check_effect(weight: Measured) -> Iterator[Doubt]:
    """A variation on which no draw depends gives a shift of 0, which is no uncertainty."""
    if weight.is_idle:
        yield Doubt(NO_EFFECT, Cause.IDLE)


CHECKS: tuple[Callable[[Measured], Iterator[Doubt]], ...] = (
    check_known_bias,
    check_efficiency,
    check_tail,
    check_expected_tail,
    check_curvature,
    check_vanishing_shifts,
    check_reach,
    check_selection,
    check_failed_events,
    check_effective_events,
    check_entries,
    check_mean,
    check_rare_choices,
    check_unseen,
    check_effect,
)


def doubts(weight: Measured) -> list[Doubt]:
    """Return what all the checks find, the worst first."""
    found = [doubt for check in CHECKS for doubt in check(weight)]
    return sorted(found, key=lambda doubt: -VERDICTS.index(doubt.verdict))


def worst(verdicts: Iterable[str]) -> str:
    """Return the worst of some verdicts, or `ok` of none."""
    return max(verdicts, key=VERDICTS.index, default=OK)


def verdict_of(weight: Measured) -> str:
    """Return a weight's verdict."""
    return worst(doubt.verdict for doubt in doubts(weight))


def would_be_ok(pilot: Measured, events: int) -> bool:
    """Return whether a weight will be `ok` on so many events, from its figures on the first ones.

    A pilot sees less of the tail than the whole sample, so it has to pass with room to spare.
    """
    if pilot.whole.events >= events:
        return verdict_of(pilot) == OK
    if any(scope.events < _FEWEST_PILOT_EVENTS for scope in pilot.touched):
        return False
    if not pilot.miss and any(scope.efficiency < _SAFE_EFFICIENCY for scope in pilot.scopes):
        return False
    # Fewer events leave a smaller n_eff, and more of them less noise to hide a series' miss.
    factor = events / pilot.whole.events
    sizes = factor * _SAFE_SHARE, factor / _SAFE_SHARE
    return all(verdict_of(pilot.scaled(size)) == OK for size in sizes)
