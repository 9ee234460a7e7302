"""The weights behind a shift: of all events in a stretch of a sample, or of some jets."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lundweights.cards.variations import EXACT, LINEAR
from lundweights.events.batch import StoredEvents
from lundweights.events.jets import Cone, Jets
from lundweights.families.coordinates import room
from lundweights.families.interface import Family
from lundweights.families.parameters import Point
from lundweights.observables.remembering import digest, remembered
from lundweights.samples.jet_stream import JetStream
from lundweights.samples.stored import StoredSample
from lundweights.samples.stored_jets import with_their_events
from lundweights.support.arrays import Floats, Integers
from lundweights.verdicts.measuring import Measured, measure
from lundweights.weights.methods import Column

# Events are joined into pieces of so many. The first piece is what the controls are fitted to.
PIECE_EVENTS = 20_000


class Piece(NamedTuple):
    """Some events or jets, with a row for each.

    Attributes
    ----------
    places
        The rows of events, or where jets stand among those that were asked for.
    weights, generator
        The nominal weight and then the columns, and the generator's weight.
    features
        Of events: by the stage of some families, what was fixed before their draws.
    """

    places: Integers
    weights: Floats
    generator: Floats
    features: dict[str, NDArray[np.float32]]


# The pieces, and last the figures of each weight by its name.
Weighing = Iterator[Piece | dict[str, Measured]]


def weighed_events(
    sample: StoredSample, columns: Sequence[Column], rows: range, families: Sequence[Family]
) -> Weighing:
    """Weigh the events of some rows, and give them the controls of some families."""

    def make() -> Weighing:
        wanted = None if len(rows) == sample.events else np.arange(rows.start, rows.stop)
        stream = sample.stream(columns, sample.read(wanted=wanted), False, len(rows))
        controls = {family.stage: family.controls(sample.files[0].model) for family in families}

        def batches() -> Iterator[Piece]:
            first = rows.start
            for weighed in stream:
                stored = weighed.events.stored
                found = {
                    stage: of(stored.draws).astype(np.float32) for stage, of in controls.items()
                }
                yield Piece(
                    first + np.arange(len(stored.weight)), weighed.weights, stored.weight, found
                )
                first += len(stored.weight)

        yield from _without_idle_features(_in_pieces(batches()))
        yield measure(stream.finish(advise=False))

    return remembered(sample, (_key_of(columns), rows, tuple(families)), make)


def weighed_rows(
    sample: StoredSample, columns: Sequence[Column], rows: Integers
) -> Iterator[Piece]:
    """Weigh the events of some rising rows alone, and do not judge them."""

    def make() -> Iterator[Piece]:
        done = 0
        for weighed in sample.stream(columns, sample.read(wanted=rows), False, len(rows)):
            generator = weighed.events.stored.weight
            yield Piece(rows[done : done + len(generator)], weighed.weights, generator, {})
            done += len(generator)

    return remembered(sample, (_key_of(columns), digest(rows)), make)


def weighed_jets(
    sample: StoredSample, columns: Sequence[Column], jets: Jets, judged: int, cone: Cone
) -> Weighing:
    """Weigh some jets, of which the first so many are judged. A piece has only one kind.

    After the columns come those that are no helpers twice more: with a wider reach, and with all
    of the event. The further draws enter by their linear weight, which is tame however many they
    are.
    """

    def make() -> Weighing:
        weigher = sample.jet_weigher(columns)
        stream = JetStream(weigher, judged)
        own = [column for column in columns if not column.helper]
        linear = sample.jet_weigher([_linear(column, sample.baseline) for column in own])
        is_exact = np.array([column.method == EXACT for column in own])

        def weighed(events: StoredEvents, these: Jets, is_judged: bool) -> Floats:
            generator = events.weight[these.event]
            if is_judged:
                weights = stream.add(events, these, cone)
            else:
                weights = weigher(events.draws.of_jets(these, cone)) * generator[:, None]
            near, wide = (linear(events.draws.of_jets(these, c)) for c in (cone, cone.widened()))
            judged_ones = weights[:, 1 : 1 + len(own)]
            scale = np.where(is_exact, judged_ones, generator[:, None])
            further = [
                judged_ones + scale * (more - near)[:, 1:]
                for more in (wide, linear(events.draws)[these.event])
            ]
            return np.hstack([weights, *further])

        for events, these, places in with_their_events(sample, jets):
            for is_judged in np.unique(places < judged).tolist():
                chosen = (places < judged) == is_judged
                some = these.chosen(chosen)
                weights = weighed(events, some, is_judged)
                yield Piece(places[chosen], weights, events.weight[some.event], {})
        yield measure(stream.finish())

    return remembered(sample, (_key_of(columns), digest(*jets), judged, cone), make)


def _key_of(columns: Sequence[Column]) -> tuple[str, ...]:
    return tuple(repr((c.name, c.variation.values, c.method, c.helper)) for c in columns)


def _in_pieces(batches: Iterable[Piece]) -> Iterator[Piece]:
    """Yield the same events in pieces of `PIECE_EVENTS`, whatever the batches of their files."""
    waiting: list[Piece] = []
    for batch in batches:
        room_left = PIECE_EVENTS - sum(len(each.places) for each in waiting)
        if len(batch.places) < room_left:
            waiting.append(batch)
            continue
        yield _joined([*waiting, batch], slice(PIECE_EVENTS))
        waiting = [_joined([batch], slice(room_left, None))]
    if any(len(each.places) for each in waiting):
        yield _joined(waiting, slice(None))


def _without_idle_features(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Leave out the features that do not vary in the first piece, as no fit can use them."""
    varying = None
    for piece in pieces:
        if varying is None:
            varying = {stage: np.ptp(each, axis=0) > 0 for stage, each in piece.features.items()}
        kept = {
            stage: each.compress(varying[stage], axis=1) for stage, each in piece.features.items()
        }
        yield piece._replace(features=kept)


def _joined(parts: Sequence[Piece], kept: slice) -> Piece:
    places, weights, generator = (np.concatenate([p[i] for p in parts])[kept] for i in range(3))
    features = {s: np.concatenate([p.features[s] for p in parts])[kept] for s in parts[0].features}
    return Piece(places, weights, generator, features)


def _linear(column: Column, baseline: Point) -> Column:
    """No series starts from a probability of 0. A weight that does must be idle in it."""
    values = {k: v for k, v in column.variation.values.items() if room(k, baseline[k]) > 0}
    return Column(column.name, replace(column.variation, values=values), LINEAR)
