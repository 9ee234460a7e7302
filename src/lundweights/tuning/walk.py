"""Judging where a fit ended, and moving the baseline there until the result can be trusted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lundweights.cards.card import Card
from lundweights.errors import InputError, RunError, warn
from lundweights.families.parameters import Point, describe
from lundweights.generator.run import Run
from lundweights.generator.setup.refusals import check_families
from lundweights.support.arrays import Floats
from lundweights.tuning.data import Data
from lundweights.tuning.fit import MOST_NOISE, Minimum, TooFewBins, fit, is_misfit, limits_of
from lundweights.tuning.pooling import setup_at
from lundweights.tuning.prediction import Prediction
from lundweights.verdicts.diagnostics import Diagnostics
from lundweights.verdicts.judging import TRUSTED, VERDICTS, verdict_of
from lundweights.verdicts.measuring import Measured
from lundweights.verdicts.unseen import all_uses, unseen_in
from lundweights.verdicts.wording import diagnose_one
from lundweights.weights.exact import check_reachable

# From so many events, a tenth of them comes first, to find a baseline near the minimum.
_PILOT_FROM = 100_000
_PILOT_SHARE = 10
_CENSUS_EVENTS = 200


@dataclass
class Fit:
    """A `Minimum` that stands, with the `diagnostics` of the weights there."""

    point: dict[str, float]
    diagnostics: Diagnostics
    covariance: Floats
    prediction: Floats
    chi2: Floats
    noise_share: float


def reason_to_move(found: Minimum, prediction: Prediction, weights: list[Measured]) -> str | None:
    """Return why a minimum cannot stand, if so. `weights` has each card's at that point."""
    for weight in weights:
        # No baseline mends what no weight sees, so that only enters the reported verdict.
        mendable = replace(weight, unseen=dict.fromkeys(weight.unseen, 0.0), failed_share=0.0)
        if verdict_of(mendable) not in TRUSTED:
            figures = f"effective events: {weight.whole.neff / weight.whole.events:.2g} of all"
            figures += f", curvature {weight.miss.share:.2g}" if weight.miss else ""
            return f"the sample's weights are not to be trusted ({figures})"
    # Near the baseline, much noise means a weak direction. Far from it, the distance is the cause.
    is_far = min(weight.whole.neff for weight in weights) < prediction.effective_events.min() / 2
    if is_far and found.noise_share > MOST_NOISE:
        return (
            "the statistical noise of the weights is too large for the histograms to fix the "
            "parameters"
        )
    if not found.has_converged:
        return "the minimiser did not converge"
    walked = np.array([found.point[key] - prediction.baseline[key] for key in prediction.free])
    distance = np.sqrt(abs(walked @ np.linalg.solve(found.covariance, walked)))
    missed = distance * max(weight.miss.share if weight.miss else 0.0 for weight in weights)
    return (
        f"the terms that quadratic weights leave out may move the result by {missed:.1f} standard "
        "deviations"
        if missed > 1
        else None
    )


@dataclass
class BaselineWalk:
    """Where a fit stands between two samples.

    Attributes
    ----------
    history
        The baselines of each full sample, the coming one included.
    is_pilot
        Whether the coming sample is a small one, which only moves the baseline.
    before
        The prediction at the first baseline.
    """

    free: list[str]
    rounds: int
    history: list[list[dict[str, float]]]
    is_pilot: bool
    before: list[float] | None = None

    @classmethod
    def starting(
        cls, baselines: Sequence[Point], free: Sequence[str], rounds: int, events: int
    ) -> "BaselineWalk":
        """Return the start of a fit whose smallest sample has so many events."""
        is_pilot = events >= _PILOT_FROM and rounds > 1 and len(baselines) == 1
        return cls(list(free), rounds, [list(map(dict, baselines))], is_pilot)

    @property
    def baselines(self) -> list[dict[str, float]]:
        """Those of the coming sample."""
        return self.history[-1]

    @property
    def label(self) -> str:
        """What the coming sample's seeds derive from."""
        return "pilot" if self.is_pilot else f"round {len(self.history)}"

    def events(self, full: int) -> int:
        """Return the size of the coming sample."""
        return full // _PILOT_SHARE if self.is_pilot else full

    def advance(self, prediction: Prediction, data: Data) -> Fit | None:
        """Fit the coming sample. Return the result, or else get ready for another sample."""
        if self.before is None:
            self.before = prediction(prediction.baseline).value.tolist()
        try:
            found = fit(prediction, data)
        except TooFewBins:
            if not self.is_pilot:
                raise
            self.is_pilot = False
            return None
        weights = prediction.measure_weights(found.point)
        reason = reason_to_move(found, prediction, weights)
        if not reason and found.noise_share > MOST_NOISE and is_misfit(found.chi2, len(self.free)):
            # Noise has put the point back near the baseline, so the distance shows only here.
            at_plain_point = prediction.measure_weights(found.plain_point)
            reason = reason_to_move(found, prediction, at_plain_point)
        # Where the weights fail, so may the estimate of their noise. The plain χ² cannot run away.
        point = found.plain_point if reason else found.point
        further = [{key: round(value, 6) for key, value in point.items()}]
        if self.is_pilot:
            self.history, self.is_pilot = [further], False
            return None
        if reason is None:
            worst = max(weights, key=lambda w: (VERDICTS.index(verdict_of(w)), -w.whole.neff))
            return Fit(
                point,
                diagnose_one(worst, prediction.method),
                found.covariance,
                found.prediction,
                found.chi2,
                found.noise_share,
            )
        where = describe({key: round(point[key], 3) for key in self.free})
        if len(self.history) == self.rounds:
            raise RunError(
                f"No result: after {self.rounds} sample(s) the fit has ended near {where}, where "
                f"{reason}. Start from there with --set, or raise --rounds or --events."
            )
        warn(
            f"The fit moved to {where}, where {reason}. A new sample is now generated at that "
            "point."
        )
        self.history.append(further)
        return None

    def finish(self, sample: Callable[["BaselineWalk"], Prediction], data: Data) -> Fit:
        """Go on until there is a result. Only one sample is held at a time."""
        while (result := self.advance(sample(self), data)) is None:
            pass
        return result


def check_card(
    card: Card, baselines: Sequence[Point], free: Sequence[str], where: str, seed: int = 1
) -> Run:
    """Refuse a card that cannot be fitted, and warn of what weights do not see. Return a run."""
    setup = setup_at(card, {})
    if setup["Beams:frameType"] >= 4:
        raise InputError(
            f"{card.where('Beams:frameType')}: every chunk of the fit would read the same "
            "LHE events. Use a process of Pythia's own."
        )
    varied = {*free, *(key for point in baselines for key in point)}
    check_families(setup, varied, card.where)
    run = Run(setup, seed, record=varied)
    edges = [({key: limit}, where) for key in free for limit in limits_of(key)]
    check_reachable(run.model, baselines, edges)
    counted = [b.census for b in run.batches(_CENSUS_EVENTS) if b.census is not None]
    shares = unseen_in(np.concatenate(counted).sum(axis=0), free)
    for use in all_uses():
        if shares[use.counted] > use.marginal:
            warn(f"{card.path}: {use.reason}. Confirm the fit with a run of the tuned card.")
    return run
