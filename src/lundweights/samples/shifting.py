"""The shifts of one observable under several variations, from one pass over a stored sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lundweights.arrays import Floats
from lundweights.cards.variations import Variation
from lundweights.errors import InputError
from lundweights.parameters import BOWLER_KEYS, Point, changes
from lundweights.samples.jet_stream import JetStream, cone_for, with_their_events
from lundweights.samples.stored import StoredSample
from lundweights.validation.band import Shift
from lundweights.validation.observable import Entries, Observable
from lundweights.weights.jet_draws import Cone, Jets
from lundweights.weights.measuring import Measured, measure
from lundweights.weights.methods import Column, higher_orders, name_columns
from lundweights.weights.tally import Tally
from lundweights.weights.wording import diagnose_one


def shifts(
    sample: StoredSample,
    variations: Sequence[Variation],
    method: str,
    entries: Entries,
    edges: Floats | None,
    cone: Cone | None = None,
) -> dict[str, Shift]:
    """Return each variation's shift of the entries' mean, or with `edges` of their histogram.

    With a `cone`, the entries are jets, and each has a weight of its own.
    """
    if sample.events < 2:
        raise InputError(f"{sample.files[0].path}: one event gives no error. Generate more.")
    cone = cone and cone_for(sample, cone)
    columns = name_columns(variations, [method], higher_orders if cone is None else _jet_helpers)
    observable = Observable(entries, edges, sample.events, 1 + len(columns))
    if cone is None:
        tally = _fill_with_events(sample, columns, observable)
    else:
        tally = _fill_with_jets(sample, columns, observable, entries, cone)
    points: dict[str, Point] = {variation.name: variation.values for variation in variations}
    measured = measure(tally, sample.known_bias(points))
    nominal, found = observable.sampled(0), {}
    for variation in variations:
        own, *higher = (i for i, column in enumerate(columns, 1) if column.variation is variation)
        weight = measured[variation.name]
        if cone is None:
            keeps_sum = not weight.is_selected
            weight = observable.judged(weight, own, higher, keeps_sum)
        else:
            # Jets are selected, so their number may change. But the ratio of a kept try has a mean
            # that is a few per cent from 1, which must not pass for such a change.
            keeps_sum = bool(BOWLER_KEYS & changes(variation.values, sample.baseline).keys())
            weight = observable.judged(weight, own, higher[:-1], keeps_sum, wide=higher[-1])
            weight = _by_events(weight, len(np.unique(entries.rows)) / len(entries.rows))
        shift, told = observable.sampled(own, keeps_sum).minus(nominal), diagnose_one(weight)
        numbers = nominal.value, shift.value, shift.error
        values = numbers if edges is not None else [float(number[0]) for number in numbers]
        found[variation.name] = Shift(
            values[0], values[1], values[2], told.verdict, told.advice, edges
        )
    return found


def _fill_with_events(sample: StoredSample, columns: list[Column], observable: Observable) -> Tally:
    stream = sample.stream(columns, with_others=False)
    for weighed in stream:
        observable.add(weighed.weights, weighed.events.stored.weight)
    return stream.finish(advise=False)


def _jet_helpers(methods: Sequence[str]) -> list[str]:
    """The last is the weight's own method again, for a wider reach."""
    return [*higher_orders(methods), *methods]


def _fill_with_jets(
    sample: StoredSample,
    columns: list[Column],
    observable: Observable,
    entries: Entries,
    cone: Cone,
) -> Tally:
    assert entries.axes is not None
    wide = list({column.variation.name: column for column in columns}.values())
    stream = JetStream(sample.jet_weigher(columns), len(entries.rows), wide)
    for events, jets, places in with_their_events(sample, Jets(entries.rows, *entries.axes)):
        observable.add_jets(places, stream.add(events, jets, cone), events.weight[jets.event])
    return stream.finish()


def _by_events(weight: Measured, events_per_jet: float) -> Measured:
    """Count an event's jets as one, since they may share draws or be the same jet."""
    selected = weight.selected and replace(
        weight.selected, neff=weight.selected.neff * events_per_jet
    )
    return replace(weight, selected=selected)
