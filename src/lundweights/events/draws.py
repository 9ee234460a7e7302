"""What Pythia drew in some events: all that their weights are made from."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from lundweights.events.calls import CallList, Lost, offsets_of
from lundweights.events.jets import Cone, Directions, Jets, NearSteps, near_steps
from lundweights.events.partons import Partons


class Drawn(ABC):
    """One kind of draw in some events. Each kind is a dataclass of arrays, in its family's package.

    If its first field is `offsets`, an event has a list of values in each further field: those of
    event ``i`` are ``offsets[i]:offsets[i + 1]``. Otherwise an event has one value in each.

    Attributes
    ----------
    columns
        The type of each field but the offsets, by its name, which it also has in a breaks file.
    since
        The format version from which every breaks file has these columns, if there is one.
    recorded
        The list of a recorder's `Calls` that it is made from.
    title
        What messages call it.
    """

    columns: ClassVar[Mapping[str, type[np.generic]]]
    since: ClassVar[int | None] = None
    recorded: ClassVar[str]
    title: ClassVar[str]

    @classmethod
    @abstractmethod
    def from_calls(cls, calls: CallList, settings: Mapping[str, Any]) -> Self:
        """Return the draws of some events from what a recorder noted, in a run with `settings`."""

    def of_jets(self, near: NearSteps) -> Self:
        """Return the draws that can reach some jets. By default a jet has all of its event's."""
        if not self.has_lists():
            return type(self)(*(values[near.event] for values in self.arrays()))
        offsets, *values = self.arrays()
        lengths = np.diff(offsets)[near.event]
        new_offsets = offsets_of(lengths)
        shifts = np.repeat(offsets[near.event] - new_offsets[:-1], lengths)
        places = shifts + np.arange(len(shifts))
        return type(self)(*[new_offsets, *(each[places] for each in values)])

    @classmethod
    def has_lists(cls) -> bool:
        """Return whether an event has a list of values in each column."""
        return "offsets" in cls.__annotations__

    def arrays(self) -> list[NDArray[Any]]:
        """Return the offsets, if there are any, and then the columns."""
        return [getattr(self, name) for name in ["offsets"] * self.has_lists() + [*self.columns]]

    @classmethod
    def joined(cls, parts: Sequence["Drawn"]) -> Self:
        """Return the draws of several batches as one."""
        fields = list(zip(*(part.arrays() for part in parts), strict=True))
        arrays = list(map(np.concatenate, fields))
        if cls.has_lists():
            arrays[0] = offsets_of(np.concatenate(list(map(np.diff, fields[0]))))
        return cls(*arrays)


Kind = TypeVar("Kind", bound=Drawn)


@dataclass
class Draws:
    """The draws of so many events, of each kind that was recorded: ``draws[ZDraws]``."""

    events: int
    kinds: dict[type[Drawn], Any]
    lost: Lost | None = None
    directions: Directions | None = None
    partons: Partons | None = None

    @classmethod
    def of(cls, events: int, *drawn: Drawn) -> Self:
        """Return so many events with only some kinds of draw."""
        return cls(events, {type(each): each for each in drawn})

    def __len__(self) -> int:
        return self.events

    def __getitem__(self, kind: type[Kind]) -> Kind:
        return self.kinds[kind]

    def __contains__(self, kind: type[Drawn]) -> bool:
        return kind in self.kinds

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the draws of several batches as one, without directions and partons."""
        kinds = (kind.joined([part[kind] for part in parts]) for kind in parts[0].kinds)
        whole = cls.of(sum(map(len, parts)), *kinds)
        if lost := [part.lost for part in parts if part.lost]:
            whole.lost = Lost(*map(np.concatenate, zip(*lost, strict=True)))
        return whole

    def of_jets(self, jets: Jets, cone: Cone) -> "Draws":
        """Return the draws of some jets, as if each were an event. This needs the directions."""
        assert self.directions is not None
        near = near_steps(self.directions, jets, cone)
        found = Draws.of(len(jets.event), *(each.of_jets(near) for each in self.kinds.values()))
        # Each jet has the lost events of its own, so that their share stays the same.
        found.lost = self.lost and Lost(*(counts[jets.event] for counts in self.lost))
        return found
