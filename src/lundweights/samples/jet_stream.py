"""The stream of single jets' weights."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from lundweights.events.batch import StoredEvents
from lundweights.events.jets import Cone, Jets
from lundweights.families.registry import FAMILIES
from lundweights.samples.stream import Part, Stream
from lundweights.support.arrays import Floats
from lundweights.verdicts.tally import Tally
from lundweights.weights.methods import Column, Weigher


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
