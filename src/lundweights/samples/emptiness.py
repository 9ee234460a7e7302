"""Saying why histograms stay empty, where the events themselves are the cause."""

from collections.abc import Sequence

import numpy as np

from lundweights.cards.variations import is_bookkeeping
from lundweights.errors import short_list, warn
from lundweights.events.batch import EventBatch


class Emptiness:
    """Notes what some events lack to fill a histogram. They have the weights `names`."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._has_final_particles = False
        self._has_weight = np.zeros(len(names), bool)

    def add(self, batch: EventBatch) -> None:
        """Look at a batch."""
        self._has_final_particles = self._has_final_particles or bool((batch.status == 1).any())
        self._has_weight |= batch.weights.any(axis=0)

    def warn(self, source: str) -> None:
        """Warn of each cause that holds for all events, which came from `source`."""
        if not self._has_final_particles:
            warn(
                f"{source}: no event has a final particle, which is one "
                "of status 1, so no histogram of particles is filled."
            )
        pairs = zip(self._names, self._has_weight, strict=True)
        if zero := [name for name, has in pairs if not has and not is_bookkeeping(name)]:
            warn(
                f"{source}: these weights are 0 in every event, so they add nothing "
                f"to their histograms: {short_list(zero)}."
            )
