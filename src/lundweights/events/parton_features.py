"""The stored quantities of the partons, as columns to which an observable can be fitted."""

import numpy as np

from lundweights.events import partons as stored
from lundweights.events.partons import CENTRAL, Partons
from lundweights.support.arrays import Floats

# Jets are counted in overlapping ranges of pT, which peak at these values in GeV.
_PT_NODES = np.geomspace(3, 3000, 18)
_RAPIDITY_NODES = np.array([0, 1.8, 2.2, 2.4, 2.6, 3.0, 5.0])


def tents(values: Floats, nodes: Floats) -> Floats:
    """Return, for each of some rising nodes, a column that is 1 there and 0 at the next ones.

    Their sums with any factors are the functions that are linear between the nodes.
    """
    place = np.interp(values, nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(np.int64), max(len(nodes) - 2, 0))
    found, rows = np.zeros((len(values), len(nodes) + 1)), np.arange(len(values))
    found[rows, below], found[rows, below + 1] = 1 - (place - below), place - below
    return found[:, :-1]


def hard_process_features(partons: Partons) -> Floats:
    """Return a row for each event, of what was fixed before its showers and interactions."""
    values = partons.hard_process.astype(float)
    # An analysis has thresholds at a few tens of GeV, where this changes fastest.
    return np.hstack([values, values**2 / (values**2 + 30**2)])


def event_features(partons: Partons) -> Floats:
    """Return a row for each event, of what was fixed before its strings broke."""
    jets = partons.jets.astype(float)
    is_central = np.abs(jets[:, stored.JET_RAPIDITY]) < CENTRAL
    is_bottom = is_central & (jets[:, stored.JET_QUARK] == 5)
    counts = []
    for chosen, nodes in ((is_central, _PT_NODES), (is_bottom, _PT_NODES[::2])):
        # Where each event's chosen jets start. A row of zeros ends the last event.
        starts = np.append(0, np.cumsum(chosen))[partons.offsets]
        in_ranges = tents(np.log(jets[chosen, stored.JET_PT]), np.log(nodes))
        sums = np.add.reduceat(np.vstack([in_ranges, np.zeros(len(nodes))]), starts[:-1])
        counts.append(sums * (np.diff(starts) > 0)[:, None])
    return np.column_stack([partons.sums.astype(float), hard_process_features(partons), *counts])


def jet_features(partons: Partons) -> Floats:
    """Return a row for each jet of partons."""
    pt, rapidity, _, quark, share, count, length, width = partons.jets.astype(float).T
    in_ranges = tents(np.log(pt), np.log(_PT_NODES))
    at_rapidities = tents(np.abs(rapidity), _RAPIDITY_NODES)
    # An analysis takes jets that are both hard and central.
    is_central, is_bottom = at_rapidities[:, :4].sum(axis=1), quark == 5
    shape = [pt, np.log(pt), share, count, np.log(count), length, width, pt * np.sqrt(width)]
    kinds = [quark == each for each in (1, 4, 5)]
    by_kind = [is_bottom * each for each in (share, np.log(pt), is_central, width)]
    activity = partons.sums.astype(float)[partons.jet_events, stored.CENTRAL_LENGTH]
    columns = [*shape, *kinds, *by_kind, activity, at_rapidities, in_ranges * is_central[:, None]]
    return np.column_stack(columns)
