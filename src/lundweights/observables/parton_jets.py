"""The jets of partons that stand in for an analyst's jets, where each has a weight of its own.

A control must not depend on the hadrons, and which jets are found does. So it is a sum over the
stored jets of partons, each with the weight at its own axis.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lundweights.events import partons as stored
from lundweights.events.jets import RADIUS, Jets
from lundweights.events.parton_features import jet_features
from lundweights.observables.controls import FEWEST_EVENTS, folds_of
from lundweights.observables.observable import Dealing
from lundweights.observables.predicting import Count, Units
from lundweights.observables.remembering import digest, remembered
from lundweights.samples.stored import StoredSample
from lundweights.support.arrays import Floats, Integers, Mask

# The jets of so many events serve for the fits.
_FITTED_EVENTS = 5000
# A jet of partons is worth weighing if it has this chance to become one of the analyst's.
_SMALLEST_CHANCE = 0.2


class PartonJets(NamedTuple):
    """Some jets of partons, as units whose entries are the analyst's jets, and their axes."""

    units: Units
    axes: Floats

    def chosen(self, mask: Mask) -> "PartonJets":
        """Return some of them."""
        return PartonJets(self.units.chosen(mask), self.axes[:, mask])


def parton_jets(
    sample: StoredSample, rows: range, found: Jets, further: Floats | None
) -> tuple[PartonJets, PartonJets]:
    """Return the jets of partons in some rows that serve for the fits, and those to weigh.

    `found` are the analyst's jets, in the order of their rows. `further` are the analyst's own
    controls for each event of the sample, which come last among the features.
    """

    def make() -> Iterator[PartonJets]:
        first, rest = rows[:_FITTED_EVENTS], rows[_FITTED_EVENTS:]
        fitted = _joined(list(_read(sample, first, found, further)))
        yield fitted
        dealing, size = Dealing(sample.events), len(fitted.units.rows)
        if size < FEWEST_EVENTS:
            yield fitted.chosen(np.zeros(size, bool))
            return
        counts = []
        for fold in folds_of(dealing(fitted.units.rows), size):
            others = fitted.units.chosen(~fold)
            is_found = others.summed(np.ones(len(others.owners))) > 0
            counts.append(Count(others, is_found.astype(float)))

        def likely(jets: PartonJets) -> PartonJets:
            chances = np.zeros(len(jets.units.rows))
            for fold, count in zip(folds_of(dealing(jets.units.rows), size), counts, strict=True):
                chances[fold] = count(jets.units.features[fold])[0]
            return jets.chosen(chances > _SMALLEST_CHANCE)

        yield _joined([likely(fitted), *map(likely, _read(sample, rest, found, further))])

    fitted, likely = remembered(sample, (rows, digest(*found, further)), make)
    return fitted, likely


def _read(
    sample: StoredSample, rows: range, found: Jets, further: Floats | None
) -> Iterator[PartonJets]:
    first = rows.start
    for _, events in sample.read(wanted=np.arange(rows.start, rows.stop)):
        partons = events.draws.partons
        assert partons is not None
        jet_rows, features = first + partons.jet_events, jet_features(partons)
        if further is not None:
            features = np.hstack([features, further[jet_rows]])
        axes = partons.jets[:, [stored.JET_RAPIDITY, stored.JET_PHI]].astype(float).T
        entries = np.arange(*found.event.searchsorted([first, first + len(events.weight)]))
        owners = _nearest(found.chosen(entries), first, partons.offsets, axes)
        order = np.argsort(owners, kind="stable")[np.sum(owners < 0) :]
        generator = events.weight[partons.jet_events]
        yield PartonJets(Units(jet_rows, generator, features, entries[order], owners[order]), axes)
        first += len(events.weight)


def _nearest(jets: Jets, first_row: int, offsets: Integers, axes: Floats) -> Integers:
    """Return the nearest jet of partons to each of some jets, or -1 if none is within its cone."""
    nearest, distances = np.full(len(jets.event), -1), np.full(len(jets.event), RADIUS)
    starts, ends = offsets[jets.event - first_row], offsets[jets.event - first_row + 1]
    for rank in range(np.max(ends - starts, initial=0)):
        own = np.minimum(starts + rank, ends - 1)
        turn = (jets.phi - axes[1, own] + np.pi) % (2 * np.pi) - np.pi
        distance = np.where(ends > starts, np.hypot(jets.rapidity - axes[0, own], turn), np.inf)
        nearest = np.where(distance < distances, own, nearest)
        distances = np.fmin(distance, distances)
    return nearest


def _joined(parts: list[PartonJets]) -> PartonJets:
    firsts = np.cumsum([0, *(len(part.units.rows) for part in parts[:-1])])
    moved = [
        p.units._replace(owners=p.units.owners + n) for p, n in zip(parts, firsts, strict=True)
    ]
    units = Units(*map(np.concatenate, zip(*moved, strict=True)))
    return PartonJets(units, np.hstack([part.axes for part in parts]))
