"""The shifts of one observable under several variations, from one pass over a stored sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lundweights.cards.variations import EXACT, LINEAR, Variation
from lundweights.errors import InputError
from lundweights.events.jets import Cone, Jets
from lundweights.families.coordinates import room
from lundweights.families.parameters import Point, changes
from lundweights.families.registry import FAMILIES
from lundweights.observables.bins import Judged, Witnesses, judged
from lundweights.observables.entries import Entries
from lundweights.observables.observable import Observable
from lundweights.observables.results import Shift
from lundweights.samples.jet_stream import JetStream
from lundweights.samples.stored import StoredSample
from lundweights.samples.stored_jets import cone_for, with_their_events
from lundweights.support.arrays import Floats
from lundweights.verdicts.measuring import measure
from lundweights.verdicts.tally import Tally
from lundweights.verdicts.wording import diagnose_one, warn_of_unseen
from lundweights.weights.methods import Column, higher_orders, name_columns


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
    found = _one_pass(sample, variations, method, entries, edges, cone)
    if cone is not None:
        # A shortcut that suits the sample as a whole may not suit these jets.
        for key in (key for family in FAMILIES for key in family.shortcuts):
            again = [
                each
                for each in variations
                if found[each.name].weight.beyond_reach
                and key in changes(each.values, sample.baseline)
            ]
            if again and key not in cone.in_full:
                cone = replace(cone, in_full=cone.in_full | {key})
                found |= _one_pass(sample, again, method, entries, edges, cone)
    warn_of_unseen(each.weight.unseen for each in found.values())
    return {name: _as_shift(each, edges) for name, each in found.items()}


def _one_pass(
    sample: StoredSample,
    variations: Sequence[Variation],
    method: str,
    entries: Entries,
    edges: Floats | None,
    cone: Cone | None,
) -> dict[str, Judged]:
    columns = name_columns(variations, [method], _better_methods)
    # Jets have two further columns for each variation, after all the others.
    count = 1 + len(columns) + (0 if cone is None else 2 * len(variations))
    observable = Observable(entries, edges, sample.events, count)
    if cone is None:
        tally = _fill_with_events(sample, columns, observable)
    else:
        tally = _fill_with_jets(sample, columns, observable, entries, cone)
    points: dict[str, Point] = {variation.name: variation.values for variation in variations}
    measured = measure(tally, sample.known_bias(points))
    found = {}
    for number, variation in enumerate(variations):
        own, *better = (i for i, column in enumerate(columns, 1) if column.variation is variation)
        further = range(1 + len(columns) + number, count, len(variations))
        witnesses = Witnesses(better[:-1], better[-1] if better else None, further)
        found[variation.name] = judged(observable, measured[variation.name], own, witnesses)
    return found


def _as_shift(found: Judged, edges: Floats | None) -> Shift:
    numbers, told = (
        (found.nominal, found.shift.value, found.shift.error),
        diagnose_one(found.weight),
    )
    values = numbers if edges is not None else [float(number[0]) for number in numbers]
    return Shift(values[0], values[1], values[2], told.verdict, told.advice, edges)


def _better_methods(methods: Sequence[str]) -> list[str]:
    """Return the methods that show what a series misses: its higher orders, and last the exact."""
    orders = higher_orders(methods)
    return [*orders, EXACT] if orders else []


def _fill_with_events(sample: StoredSample, columns: list[Column], observable: Observable) -> Tally:
    stream = sample.stream(columns, with_others=False)
    for weighed in stream:
        observable.add(weighed.weights, weighed.events.stored.weight)
    return stream.finish(advise=False)


def _fill_with_jets(
    sample: StoredSample,
    columns: list[Column],
    observable: Observable,
    entries: Entries,
    cone: Cone,
) -> Tally:
    """Fill in each jet's weights, and then the same with a wider reach and with all of its event.

    The further draws enter by their linear weight, which is tame however many they are.
    """
    assert entries.axes is not None
    stream = JetStream(sample.jet_weigher(columns), len(entries.rows))
    own = [column for column in columns if not column.helper]
    linear = sample.jet_weigher([_linear(column, sample.baseline) for column in own])
    is_exact = np.array([column.method == EXACT for column in own])
    for events, jets, places in with_their_events(sample, Jets(entries.rows, *entries.axes)):
        weights, generator = stream.add(events, jets, cone), events.weight[jets.event]
        near, wide = (linear(events.draws.of_jets(jets, c)) for c in (cone, cone.widened()))
        judged_ones = weights[:, 1 : 1 + len(own)]
        scale = np.where(is_exact, judged_ones, generator[:, None])
        further = [
            judged_ones + scale * (more - near)[:, 1:]
            for more in (wide, linear(events.draws)[jets.event])
        ]
        observable.add_jets(places, np.hstack([weights, *further]), generator)
    return stream.finish()


def _linear(column: Column, baseline: Point) -> Column:
    """No series starts from a probability of 0. A weight that does must be idle in it."""
    values = {k: v for k, v in column.variation.values.items() if room(k, baseline[k]) > 0}
    return Column(column.name, replace(column.variation, values=values), LINEAR)
