"""A fit's samples, cut into chunks that do not depend on how many cores generate them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from lundweights.cards.card import Card
from lundweights.cards.variations import QUADRATIC, Variation
from lundweights.errors import InputError, RunError
from lundweights.families.parameters import Point
from lundweights.formats.tunes.response_file import GROUPS
from lundweights.formats.yoda.objects import Estimate
from lundweights.generator.run import Run
from lundweights.samples.analyser import Analyser
from lundweights.tuning.pooling import setup_at, split_events
from lundweights.weights.exact import Pool

# Of a sample that goes through its analyses in groups.
FEWEST_EVENTS = 50 * GROUPS
_TRIAL_EVENTS = 40


def equal_pool(baselines: Sequence[Point]) -> Pool | None:
    """Return the pool in which these baselines have equal shares, or None for a single one."""
    return Pool(baselines, [1 / len(baselines)] * len(baselines)) if baselines[1:] else None


@dataclass(frozen=True)
class FitCard:
    """A card, its analyses, and how many of its events a sample has."""

    card: Card
    analyser: Analyser
    events: int

    def trial(self, start: Point, where: str) -> dict[str, Estimate]:
        """Return the bins of every histogram, from a few events."""
        run = Run(setup_at(self.card, start), seed=1)
        try:
            yoda = self.analyser.histograms([(run, _TRIAL_EVENTS)], _TRIAL_EVENTS)
        except RunError as error:
            raise InputError(f"{where}: with {self.card.path}, {error}") from None
        found = {name: yoda.estimate(name) for name in yoda.histogram_names()}
        return {name: bins for name, bins in found.items() if bins and len(bins.low)}


@dataclass(frozen=True)
class Chunk:
    """Some `groups` of a sample's events, which its baselines share equally.

    `seeds` has one for each baseline, and `histograms` gives each one's number of bins.
    """

    fit_card: FitCard
    baselines: Sequence[Point]
    free: Sequence[str]
    histograms: Mapping[str, int]
    seeds: Sequence[int]
    events: int
    groups: range

    @property
    def events_per_baseline(self) -> int:
        """A whole number, so that the shares are equal."""
        return max(self.events // len(self.baselines), 1)

    def runs(self, variations: Sequence[Variation], record: bool | Collection[str]) -> list[Run]:
        """Start Pythia at each baseline, with quadratic weights. `Run` describes `record`."""
        card, pool = self.fit_card.card, equal_pool(self.baselines)
        nominal = dict(self.baselines[0]) if pool else None
        return [
            Run(setup_at(card, point), seed, variations, QUADRATIC, record, pool, nominal)
            for point, seed in zip(self.baselines, self.seeds, strict=True)
        ]


def chunk_shares(events: int, chunks: int) -> list[tuple[int, range]]:
    """Return the events and the groups of each chunk of a sample."""
    each = -(-GROUPS // chunks)
    counts = split_events(events, [1.0] * chunks)
    return [(count, range(i * each, (i + 1) * each)) for i, count in enumerate(counts)]
