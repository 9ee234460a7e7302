"""The weights of a user's jets, in the shape of the arrays that hold them."""

from typing import Any

import awkward as ak
import numpy as np

from lundweights.errors import InputError
from lundweights.events.batch import CENSUS
from lundweights.events.jets import Cone, Jets
from lundweights.observables.entries import as_array, flattened, row_numbers
from lundweights.samples.stored import StoredSample
from lundweights.samples.stored_jets import cone_for, with_their_events
from lundweights.verdicts.unseen import unseen_in
from lundweights.verdicts.wording import warn_of_unseen
from lundweights.weights.methods import Column


def jet_weights(
    sample: StoredSample, column: Column, cone: Cone, event: Any, rapidity: Any, phi: Any
) -> Any:
    """Do what `Sample.jet_weights` describes."""
    weigher = sample.jet_weigher([column])
    try:
        event, rapidity, phi = _alike(event, rapidity, phi)
    except (TypeError, ValueError):
        raise InputError(
            "Sample: `event`, `rapidity` and `phi` must be arrays of numbers, with the same jets."
        ) from None
    flat = [ak.to_numpy(ak.flatten(each, axis=None)) for each in (event, rapidity, phi)]
    jets = Jets(*flattened(row_numbers(flat[0], sample.events, "event"), *flat[1:]))
    weights, census = np.empty(len(jets.event)), np.zeros(len(CENSUS), np.int64)
    cone = cone_for(sample, cone)
    for events, these, places in with_their_events(sample, jets):
        factors = weigher(events.draws.of_jets(these, cone))[:, 1]
        weights[places] = factors * events.weight[these.event]
        census += events.census[these.event].sum(axis=0)
    warn_of_unseen([unseen_in(census, weigher.varied[column.name])])
    return _shaped_like(rapidity, weights)


def _alike(*arrays: Any) -> list[ak.Array]:
    """Return arrays in one shape. A single number stands for all."""
    is_single = [np.isscalar(each) or getattr(each, "ndim", None) == 0 for each in arrays]
    nested = [
        np.asarray(each).item() if single else ak.from_regular(as_array(each, "jets"), axis=None)
        for each, single in zip(arrays, is_single, strict=True)
    ]
    alike = [ak.to_packed(each) for each in ak.broadcast_arrays(*nested)]
    if any(each.fields for each in alike):
        raise TypeError
    return alike


def _shaped_like(pattern: ak.Array, values: Any) -> Any:
    """Return the values in a packed array's lists, with None where that has it."""
    if isinstance(pattern.layout, ak.contents.NumpyArray | ak.contents.EmptyArray):
        return values

    def with_values(layout: Any, **_: Any) -> Any:
        return ak.contents.NumpyArray(values) if layout.is_numpy or layout.is_unknown else None

    if any(ak.any(ak.is_none(pattern, axis), axis=None) for axis in range(pattern.ndim)):
        # A mask may leave numbers under the gaps, which an index does not.
        pattern = ak.Array(pattern.tolist())
    return ak.transform(with_values, pattern)
