"""The config's tunes: their samples, and the description of each of their jobs.

A tune goes in steps. Each has chunks at one baseline and then a fit, which leaves the result or
the next step's baseline.
"""

import math
import os
from dataclasses import asdict, dataclass
from typing import Any

from lundweights import limits
from lundweights.analyses.definition import load_analysis
from lundweights.analyses.rivet import with_sorted_options
from lundweights.cards.card import Card
from lundweights.errors import InputError, quoted
from lundweights.generator.settings import Setup
from lundweights.parameters import canonical_key
from lundweights.seeds import SeedBook
from lundweights.studies.plan import Plan
from lundweights.tuning.response import FEWEST_EVENTS, chunk_shares
from lundweights.tuning.walk import Walk


@dataclass
class TuneSample:
    """One card of a tune."""

    card: Card
    settings: list[str]
    analyses: list[str]
    events: int
    where: str


class Tune:
    """One entry of `tunes`. `analysis` says how its events are analysed."""

    def __init__(self, name: str, plan: Plan, seeds: SeedBook, analysis: dict[str, Any]) -> None:
        config = self._config = plan.config
        entry, self.name, self._seeds = config["tunes"][name], name, seeds
        self._analysis, self._where = analysis, config.where("tunes", name)
        where = config.where("tunes", name, "free")
        free = list(dict.fromkeys(canonical_key(word, where) for word in entry["free"]))
        self.samples = [self._sample(plan, index) for index in range(len(entry["samples"]))]
        self.data: list[str] = entry.get("data", config["data"])
        self.weights: list[str] = [entry["weights"]] if "weights" in entry else []
        for key, paths in (("data", self.data), ("weights", self.weights)):
            for path in paths:
                if not os.path.isfile(path):
                    where = config.where("tunes", name, key)
                    raise InputError(f"{where}: there is no file {quoted(path)}.")
        self._histograms: list[str] = entry.get("histograms", [])
        first = self.samples[0]
        values = Setup(first.card.extended(first.settings, first.where)).parameters()
        start, fewest = {key: values[key] for key in free}, min(s.events for s in self.samples)
        self._walk = Walk.starting([start], free, entry.get("rounds", 4), fewest, series=True)
        self.steps = self._walk.rounds + self._walk.is_pilot
        if sum(self.chunks(self.steps, i) for i in range(len(self.samples))) > limits.CHUNKS:
            raise InputError(
                f"{self._where}: past the limit of {limits.CHUNKS} chunks. Raise chunk_events."
            )
        # All are drawn now, in one order, so that every job that reads the config agrees.
        for step in range(self.steps):
            for index in range(len(self.samples)):
                for part in ("verdict", *range(self.chunks(step, index))):
                    self._seed(step, index, part)

    def _sample(self, plan: Plan, index: int) -> TuneSample:
        key = "tunes", self.name, "samples", index
        entry, where = self._config["tunes"][self.name]["samples"][index], self._config.where(*key)
        events = entry.get("events", self._config["events"])
        if events == "all" or events < FEWEST_EVENTS:
            raise InputError(f"{where}: a tune needs a number of events, at least {FEWEST_EVENTS}.")
        if self._analysis["rivet"]:
            names = list(map(with_sorted_options, entry["analyses"]))
        else:
            names = [
                load_analysis(each, plan.definitions, where).name for each in entry["analyses"]
            ]
        card = plan.card(entry["card"], where)
        return TuneSample(card, entry.get("settings", []), sorted(set(names)), events, where)

    def _seed(self, step: int, index: int, part: object) -> int:
        return self._seeds.seed(f"tune {self.name} {step} {index} {part}")

    def _events(self, step: int, index: int) -> int:
        full = self.samples[index].events
        return full if step else self._walk.events(full)

    def chunks(self, step: int, index: int) -> int:
        """Return how many chunks one of the samples has in a step."""
        return math.ceil(self._events(step, index) / self._config["chunk_events"])

    def _source(self, index: int) -> dict[str, Any]:
        sample = self.samples[index]
        own = {"card": str(sample.card.path), "settings": sample.settings}
        return own | self._analysis | {"analyses": sample.analyses}

    def chunk(self, step: int, index: int, chunk: int) -> dict[str, Any]:
        """Describe a chunk. It does not depend on the data, or on their weights."""
        events, groups = chunk_shares(self._events(step, index), self.chunks(step, index))[chunk]
        return {
            "source": self._source(index),
            "index": index,
            "start": self._walk.baselines[0],
            "seed": self._seed(step, index, chunk),
            "events": events,
            "groups": [groups.start, groups.stop],
        }

    def fit(self, step: int = 0) -> dict[str, Any]:
        """Describe the fit of a step, the trial before the first, and the report after the last."""
        indices = range(len(self.samples))
        return {
            "sources": [self._source(i) | {"events": self.samples[i].events} for i in indices],
            "seeds": [self._seed(step, index, "verdict") for index in indices],
            "walk": asdict(self._walk),
            "data": self.data,
            "weights": self.weights,
            "histograms": self._histograms,
            "where": f"tunes.{self.name}",
        }
