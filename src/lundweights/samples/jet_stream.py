"""The stream of single jets' weights, and the jets that a user asks for in a stored sample."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lundweights.errors import InputError
from lundweights.events.batch import StoredEvents
from lundweights.events.jets import Cone, Jets
from lundweights.families.registry import FAMILIES
from lundweights.samples.stream import Part, Stream
from lundweights.support.arrays import Floats, Integers
from lundweights.verdicts.tally import Tally
from lundweights.weights.methods import Column, Weigher

if TYPE_CHECKING:
    from lundweights.samples.stored import StoredSample

# So many jets are weighed at once, which bounds the memory.
_JETS_AT_ONCE = 4000


def checked_cone(radius: Any, reach: Any, where: str) -> Cone:
    """Return the cone of a user's radius and reach."""
    try:
        cone = Cone(float(radius), float(reach))
    except (TypeError, ValueError):
        raise InputError(f"{where}: the jets' radius and reach must be numbers.") from None
    if not (0 < cone.radius < np.inf and cone.reach >= 1):
        raise InputError(
            f"{where}: the jets' radius must be positive, and the reach at least 1: it is a "
            f"Lorentz factor. They are {cone.radius:g} and {cone.reach:g}."
        )
    return cone


def cone_for(sample: "StoredSample", cone: Cone) -> Cone:
    """Return a cone that suits the strings of a sample, whichever of its jets are asked for."""
    sample.check_directions()
    return suited_cone(cone, lambda: (read.stored for read in sample.read(with_directions=True)))


def suited_cone(cone: Cone, batches: Callable[[], Iterable[StoredEvents]]) -> Cone:
    """Return a cone without the shortcuts that do not suit some events, which have directions."""
    unsafe = {key for family in FAMILIES for key in family.unsafe_shortcuts(batches())}
    return replace(cone, in_full=cone.in_full | unsafe)


class JetStream:
    """Weighs and tallies the jets of some events.

    Parameters
    ----------
    weigher
        Its columns are our weights.
    others
        By name, the kind of each LHE, shower and merging weight.
    jets
        About how many there will be.
    wide
        Those of the weigher's helper columns that get a wider reach, to show what the others miss.
    """

    def __init__(
        self,
        weigher: Weigher,
        jets: int,
        wide: Sequence[Column] = (),
        others: Mapping[str, str] | None = None,
    ) -> None:
        self._weigher = weigher
        self._stream = Stream[None]((), weigher, jets, others, per_jet=True)
        self.names = self._stream.names
        self._wide = [self.names.index(column.name) for column in wide]
        self._wide_weigher = weigher.with_columns(wide) if wide else None

    def add(self, events: StoredEvents, jets: Jets, cone: Cone) -> Floats:
        """Return the weights of some jets, of shape (jets, names). Their events index `events`."""
        draws, generator = events.draws.of_jets(jets, cone), events.weight[jets.event]
        census, others = events.census[jets.event], events.others[jets.event]
        part = Part(None, self._weigher, generator, draws, census, others)
        weights = self._stream.add(part).weights
        if self._wide_weigher is not None:
            factors = self._wide_weigher(events.draws.of_jets(jets, cone.widened()))
            weights[:, self._wide] = factors[:, 1:] * generator[:, None]
        return weights

    def finish(self) -> Tally:
        """Return the tally of all jets."""
        return self._stream.finish(advise=False)


class JetsOf(NamedTuple):
    """Some stored events, their jets, and where those stand among all that were asked for."""

    events: StoredEvents
    jets: Jets
    places: Integers


def with_their_events(sample: "StoredSample", jets: Jets) -> Iterator[JetsOf]:
    """Yield some jets, whose events are rows of a sample, in the order of those rows."""
    sample.check_directions()
    order = np.argsort(jets.event, kind="stable")
    rows, first_row, done = jets.event[order], 0, 0
    for _, events in sample.read(with_directions=True) if len(rows) else ():
        end = int(rows.searchsorted(first_row + len(events.numbers)))
        for start in range(done, end, _JETS_AT_ONCE):
            own = order[start : min(start + _JETS_AT_ONCE, end)]
            these = Jets(jets.event[own] - first_row, jets.rapidity[own], jets.phi[own])
            yield JetsOf(events, these, own)
        first_row, done = first_row + len(events.numbers), end
        if done == len(rows):
            return
