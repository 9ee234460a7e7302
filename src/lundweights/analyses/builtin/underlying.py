"""MC_UNDERLYING_EVENT: the soft charged particles of a pp event, and the mass of its soft jets."""

import numpy as np

from lundweights.analyses import particles
from lundweights.analyses.builtin.clustering import anti_kt, pt_eta
from lundweights.analyses.definition import Analysis, Fill
from lundweights.events.batch import EventBatch

MAX_ETA, TRACK_PT = 2.5, (0.5, 5.0)
# The mean pT is shown in the classes of multiplicity that start at these numbers.
CLASSES = {"mean_pt_few": 1, "mean_pt_some": 25, "mean_pt_many": 60}
RADIUS, MIN_JET_PT = 0.8, 20.0
LEPTONS = (11, 12, 13, 14, 16)


def analyse(batch: EventBatch, analysis: Analysis, fill: Fill) -> None:
    """Fill the histograms from a batch."""
    final = np.flatnonzero((batch.status == 1) & ~np.isin(np.abs(batch.pid), LEPTONS))
    event, every = batch.event_index()[final], np.arange(len(batch))
    pt, eta = pt_eta(batch.momenta(final))
    is_track = particles.having(particles.is_charged, batch.pid, batch.status == 1)[final]
    is_track &= (np.abs(eta) < MAX_ETA) & (pt > TRACK_PT[0]) & (pt < TRACK_PT[1])
    count = np.bincount(event[is_track], minlength=len(batch))
    summed = np.bincount(event[is_track], pt[is_track], len(batch))
    fill("n_charged", every, count)
    fill("sum_pt", every, summed)
    of_class = np.digitize(count, list(CLASSES.values())) - 1
    for index, name in enumerate(CLASSES):
        own = every[of_class == index]
        fill(name, own, summed[own] / count[own])

    near = np.abs(eta) < MAX_ETA + 2 * RADIUS
    jets = anti_kt(batch.momenta(final[near]), event[near], RADIUS, MIN_JET_PT)
    central = np.abs(pt_eta(jets.momentum)[1]) < MAX_ETA
    mass2 = jets.momentum[3] ** 2 - np.sum(jets.momentum[:3] ** 2, axis=0)
    fill("jet_mass", jets.event[central], np.sqrt(np.maximum(mass2[central], 0)))
