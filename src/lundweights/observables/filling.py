"""Filling an observable and its controls, from one pass over a stored sample."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lundweights.events.jets import Cone, Jets
from lundweights.families.interface import HADRONS, Family
from lundweights.observables.arguments import Question
from lundweights.observables.controls import FEWEST_EVENTS, Control
from lundweights.observables.observable import Dealing, Observable
from lundweights.observables.parton_jets import parton_jets
from lundweights.observables.predicting import Units
from lundweights.observables.weighing import (
    PIECE_EVENTS,
    Piece,
    weighed_events,
    weighed_jets,
    weighed_rows,
)
from lundweights.samples.stored import StoredSample
from lundweights.support.arrays import Integers
from lundweights.verdicts.measuring import Measured
from lundweights.weights.methods import Column

# The verdicts were tried on samples from this size on.
_SHORTEST_STRETCH = 2000
# The verdict on a rare selection rests on so many times its events.
_JUDGED_PER_SELECTED = 10
# Names the controls that include the analyst's own. The others go by their families' stage.
ANALYSTS = "analyst's"


class Filled(NamedTuple):
    """An observable, its controls by their names, and the figures of each weight by its name."""

    observable: Observable
    controls: dict[str, Control]
    measured: dict[str, Measured]


def rows_to_read(sample: StoredSample, question: Question) -> range:
    """Return all rows of a sample, or a stretch if the entries lie within half of them.

    The weights of any stretch have a known sum, so the rest of the sample adds nothing to a shift.
    """
    first, last = question.fills.rows[[0, -1]].tolist()
    length = max(last + 1 - first, _SHORTEST_STRETCH)
    if not _may_skip_events(sample, question) or 2 * length > sample.events:
        return range(sample.events)
    first = min(first, sample.events - length)
    return range(first, first + length)


def _may_skip_events(sample: StoredSample, question: Question) -> bool:
    """A pool's weights have their known sum only over all its events."""
    return question.has_controls and sample.pool is None


def fill_with_events(
    sample: StoredSample, columns: Sequence[Column], question: Question, families: Sequence[Family]
) -> Filled:
    """Fill in whole events' weights, and the controls of some families, which differ in stage."""
    rows, fills, count = rows_to_read(sample, question), question.fills, 1 + len(columns)
    filled = Filled(Observable(fills, Dealing(sample.events), count), {}, {})
    selected = fills.rows[np.append(True, np.diff(fills.rows) > 0)]
    if (
        _may_skip_events(sample, question)
        and question.controls is None
        and _are_rare(selected, rows)
    ):
        return _fill_with_rare_events(sample, columns, filled, rows, selected)
    has_controls = question.has_controls and len(rows) >= FEWEST_EVENTS
    stored_ones = families if has_controls and sample.has_partons else ()
    takes_further = has_controls and any(family.stage == HADRONS for family in families)
    for piece in weighed_events(sample, columns, rows, stored_ones):
        if not isinstance(piece, Piece):
            filled.measured.update(piece)
            continue
        filled.observable.add(piece.places, piece.weights, piece.generator)
        entries = np.arange(*fills.rows.searchsorted([piece.places[0], piece.places[-1] + 1]))
        owners, every = fills.rows[entries] - piece.places[0], dict(piece.features)
        if takes_further and question.controls is not None:
            parts = [every[HADRONS]] if HADRONS in every else []
            every[ANALYSTS] = np.hstack([*parts, question.controls[piece.places]])
        for name, features in every.items():
            units = Units(piece.places, piece.generator, features, entries, owners)
            if name not in filled.controls:
                filled.controls[name] = Control(filled.observable, units, count)
            filled.controls[name].add(units, piece.weights)
    return filled


def _are_rare(selected: Integers, rows: range) -> bool:
    """Return whether some events are too rare for a fit, and so for reading all the others."""
    return len(rows) >= PIECE_EVENTS and len(selected) * PIECE_EVENTS < FEWEST_EVENTS * len(rows)


def _fill_with_rare_events(
    sample: StoredSample, columns: Sequence[Column], filled: Filled, rows: range, selected: Integers
) -> Filled:
    """Weigh only the selected events, and for the verdict a stretch of all events.

    The weights are not scaled to their known sum, whose noise is far below that of the selection.
    """
    filled.observable.count_events(np.arange(rows.start, rows.stop))
    for piece in weighed_rows(sample, columns, selected):
        filled.observable.add_selected(piece.places, piece.weights, piece.generator)
    judged = rows[: max(_SHORTEST_STRETCH, _JUDGED_PER_SELECTED * len(selected))]
    *_, measured = weighed_events(sample, columns, judged, ())
    assert not isinstance(measured, Piece)
    return filled._replace(measured=measured)


def fill_with_jets(
    sample: StoredSample,
    columns: Sequence[Column],
    question: Question,
    families: Sequence[Family],
    cone: Cone,
) -> Filled:
    """Fill in each jet's own weights, and the further ones that `weighed_jets` describes."""
    assert question.axes is not None
    rows, jets = rows_to_read(sample, question), Jets(question.fills.rows, *question.axes)
    judged, count = len(jets.event), 1 + len(columns) + 2 * sum(not c.helper for c in columns)
    filled = Filled(Observable(question.fills, Dealing(sample.events), count), {}, {})
    filled.observable.count_events(np.arange(rows.start, rows.stop))
    # The jets of partons come after the underlying event, so they serve the strings alone.
    can_serve = sample.has_partons and any(family.stage == HADRONS for family in families)
    # By the name of each control, how many features it has.
    widths, likely = {}, None
    if question.has_controls and can_serve and len(rows) >= FEWEST_EVENTS:
        fitted, likely = parton_jets(sample, rows, jets, question.controls)
        jets = jets.followed_by(Jets(likely.units.rows, *likely.axes))
        every = fitted.units.features.shape[1]
        widths = {HADRONS: every}
        if question.controls is not None:
            widths = {HADRONS: every - question.controls.shape[1], ANALYSTS: every}
        for name, width in widths.items() if len(likely.units.rows) else ():
            filled.controls[name] = Control(filled.observable, _with(fitted.units, width), count)
    for piece in weighed_jets(sample, columns, jets, judged, cone):
        if not isinstance(piece, Piece):
            filled.measured.update(piece)
            continue
        if likely is None or piece.places[0] < judged:
            filled.observable.add_jets(piece.places, piece.weights, piece.generator)
            continue
        units = likely.units.between(piece.places[0] - judged, piece.places[-1] + 1 - judged)
        for name, width in widths.items():
            filled.controls[name].add(_with(units, width), piece.weights)
    return filled


def _with(units: Units, features: int) -> Units:
    """Return some units with only their first so many features."""
    return units._replace(features=units.features[:, :features])
