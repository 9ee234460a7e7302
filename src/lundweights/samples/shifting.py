"""The shifts of one observable under several variations, from one pass over a stored sample."""

from collections.abc import Sequence

from lundweights.cards.variations import Variation
from lundweights.errors import InputError
from lundweights.parameters import Point
from lundweights.samples.stored import StoredSample
from lundweights.validation.band import Shift
from lundweights.validation.observable import Entries, Floats, Observable
from lundweights.weights.measuring import measure
from lundweights.weights.methods import higher_orders, name_columns
from lundweights.weights.wording import entry


def shifts(
    sample: StoredSample,
    variations: Sequence[Variation],
    method: str,
    entries: Entries,
    edges: Floats | None,
) -> dict[str, Shift]:
    """Return each variation's shift of the entries' mean, or with `edges` of their histogram."""
    if sample.events < 2:
        raise InputError(f"{sample.files[0].path}: one event gives no error. Generate more.")
    columns = name_columns(variations, [method], higher_orders)
    stream = sample.stream(columns, with_others=False)
    observable = Observable(entries, edges, sample.events, len(stream.names))
    for weighed in stream:
        observable.add(weighed.weights, weighed.events.stored.weight)
    points: dict[str, Point] = {variation.name: variation.values for variation in variations}
    measured = measure(stream.finish(advise=False), sample.known_bias(points))
    nominal, found = observable.sampled(0), {}
    for variation in variations:
        own, *higher = (i for i, column in enumerate(columns, 1) if column.variation is variation)
        weight = observable.judged(measured[variation.name], own, higher)
        shift, told = observable.sampled(own, not weight.is_selected).minus(nominal), entry(weight)
        numbers = nominal.value, shift.value, shift.error
        values = numbers if edges is not None else [float(number[0]) for number in numbers]
        found[variation.name] = Shift(
            values[0], values[1], values[2], told["verdict"], told["advice"], edges
        )
    return found
