"""The calls of the flavour selector, counted by their classes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from lundweights.events.calls import CallList
from lundweights.events.draws import Drawn
from lundweights.events.jets import Directions, NearSteps
from lundweights.families.flavour.classes import count_classes
from lundweights.support.arrays import Integers, Ints32
from lundweights.support.kernels import kernel


@dataclass
class FlavourCounts(Drawn):
    """How often each class of call of the flavour selector occurred, event by event."""

    offsets: Integers
    flavour_class: Integers
    flavour_count: Ints32

    columns: ClassVar = {"flavour_class": np.int64, "flavour_count": np.int32}
    since, recorded, title = 2, "flavour", "flavour counts"

    @classmethod
    def from_calls(cls, calls: CallList, settings: Mapping[str, Any]) -> Self:
        return cls(*count_classes(*calls))

    def of_jets(self, near: NearSteps) -> "FlavourCounts":
        steps, event, offsets, chosen, _ = near
        found = _class_counts(steps, self.offsets, self.flavour_class, event, offsets, chosen)
        return FlavourCounts(*found)


@kernel
def _class_counts(
    steps: Directions,
    class_offsets: Integers,
    classes: Integers,
    event: Integers,
    offsets: Integers,
    chosen: Integers,
) -> tuple[Integers, Integers, Ints32]:
    """Return the fields of the jets' `FlavourCounts`."""
    ends = np.cumsum(steps.calls.astype(np.int64))
    most = np.sum(class_offsets[event + 1] - class_offsets[event])
    found, counts = np.empty(most, np.int64), np.empty(most, np.int32)
    new_offsets, size = np.zeros_like(offsets), 0
    for jet in range(len(event)):
        own = classes[class_offsets[event[jet]] : class_offsets[event[jet] + 1]]
        tally = np.zeros(len(own), np.int32)
        for i in chosen[offsets[jet] : offsets[jet + 1]]:
            for call in range(ends[i] - steps.calls[i], ends[i]):
                tally[steps.places[call]] += 1
        for place in range(len(own)):
            if tally[place]:
                found[size], counts[size] = own[place], tally[place]
                size += 1
        new_offsets[jet + 1] = size
    return new_offsets, found[:size], counts[:size]
