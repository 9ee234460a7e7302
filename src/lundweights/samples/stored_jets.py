"""The jets that a user asks for in a stored sample: their cone, and their events."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lundweights.errors import InputError
from lundweights.events.batch import StoredEvents
from lundweights.events.jets import Cone, Jets
from lundweights.samples.jet_stream import suited_cone
from lundweights.samples.stored import StoredSample
from lundweights.support.arrays import Integers

# About so many jets are weighed at once, which bounds the memory.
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


def cone_for(sample: StoredSample, cone: Cone) -> Cone:
    """Return a cone that suits the strings of a sample, whichever of its jets are asked for."""
    sample.check_directions()
    return suited_cone(cone, lambda: (read.stored for read in sample.read(with_directions=True)))


class JetsOf(NamedTuple):
    """Some stored events, their jets, and where those stand among all that were asked for."""

    events: StoredEvents
    jets: Jets
    places: Integers


def with_their_events(sample: StoredSample, jets: Jets) -> Iterator[JetsOf]:
    """Yield some jets, whose events are rows of a sample, in the order of those rows."""
    sample.check_directions()
    order = np.argsort(jets.event, kind="stable")
    # Only the events that have jets are read, and here they are numbered without gaps.
    rows, owners = np.unique(jets.event[order], return_inverse=True)
    first, done = 0, 0
    for _, events in sample.read(with_directions=True, wanted=rows):
        end = int(owners.searchsorted(first + len(events.numbers)))
        while done < end:
            # The jets of one event stay together.
            last_owner = owners[min(done + _JETS_AT_ONCE, end) - 1]
            some = slice(done, int(owners.searchsorted(last_owner, "right")))
            own, done = order[some], some.stop
            yield JetsOf(events, Jets(owners[some] - first, jets.rapidity[own], jets.phi[own]), own)
        first += len(events.numbers)
