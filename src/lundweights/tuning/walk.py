"""Generating and fitting until the best point is one where the weights can be trusted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lundweights.cards.card import Card
from lundweights.errors import InputError, RunError, warn
from lundweights.generator.run import Run
from lundweights.generator.support import STRANGE_JUNCTIONS, check_flavour
from lundweights.parameters import Point, describe
from lundweights.tuning.data import Data
from lundweights.tuning.fit import Fit, fit, limits_of
from lundweights.tuning.pooling import setup_at
from lundweights.tuning.prediction import Predictor
from lundweights.weights.flavour import check_reachable
from lundweights.weights.unseen import USES, unseen_counts, unseen_shares

# From so many events, a tenth of them comes first. A series gains more from a near baseline.
_PILOT_ABOVE, _SERIES_PILOT_ABOVE = 500_000, 100_000
_PILOT_SHARE = 10
_CENSUS_EVENTS = 200


@dataclass
class Walk:
    """Where a fit stands between two samples.

    Attributes
    ----------
    history
        The baselines of each full sample, the coming one included.
    is_pilot
        Whether the coming sample is a small one, which shows if the minimum is far.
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
        cls, baselines: Sequence[Point], free: Sequence[str], rounds: int, events: int, series: bool
    ) -> "Walk":
        """Return the start of a fit whose smallest sample has so many events."""
        is_large = events >= (_SERIES_PILOT_ABOVE if series else _PILOT_ABOVE)
        is_pilot = is_large and rounds > 1 and len(baselines) == 1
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

    def advance(self, prediction: Predictor, data: Data) -> Fit | None:
        """Fit the coming sample. Return the result, or else get ready for another sample."""
        start = self.baselines[0]
        result = fit(prediction, data, start, self.free)
        was_pilot, self.is_pilot = self.is_pilot, False
        is_near = isinstance(result, Fit) and result.diagnostics["neff_fraction"] >= 0.5
        if was_pilot and is_near and not prediction.is_series:
            return None
        if self.before is None:
            self.before = prediction(start).value.tolist()
        further = [{key: round(value, 6) for key, value in result.point.items()}]
        if was_pilot:
            self.history = [further]
            return None
        if isinstance(result, Fit):
            return result
        where = describe({key: round(result.point[key], 3) for key in self.free})
        if len(self.history) == self.rounds:
            raise RunError(
                f"No result: after {self.rounds} sample(s) the fit stands near {where}, where "
                f"{result.fault}. Start from there with --set, or raise --rounds or --events."
            )
        warn(f"The fit walked to {where}, where {result.fault}. Generating again from there.")
        self.history.append(further)
        return None

    def finish(self, sample: Callable[["Walk"], Predictor], data: Data) -> Fit:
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
    check_flavour(setup, varied, card.where(STRANGE_JUNCTIONS))
    run = Run(setup, seed, record=varied)
    edges = [({key: limit}, where) for key in free for limit in limits_of(key)]
    check_reachable(run.model, baselines, edges)
    counted = [b.census for b in run.batches(_CENSUS_EVENTS) if b.census is not None]
    shares = unseen_shares(unseen_counts(np.concatenate(counted).sum(axis=0), free, True))
    for use in USES:
        if shares[use.counted] > use.marginal:
            warn(f"{card.path}: {use.reason}. Confirm the fit with a run of the tuned card.")
    return run
