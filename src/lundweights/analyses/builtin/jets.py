"""MC_STRING_JETS: what fragmentation decides inside anti-kT 0.4 jets, in pp at any energy."""

import numpy as np

from lundweights.analyses import particles
from lundweights.analyses.builtin.clustering import anti_kt, pt_eta, rapidity_phi
from lundweights.analyses.definition import Analysis, Fill, WeighJets
from lundweights.events.batch import EventBatch
from lundweights.events.jets import Jets
from lundweights.support.arrays import Floats, Integers, Mask

RADIUS, MIN_PT, MAX_ETA = 0.4, 50.0, 2.5
NEUTRINOS = (12, 14, 16)
# A b hadron joins the clustering as a ghost, too soft to move a jet.
GHOST = 1e-12


def clustering_inputs(batch: EventBatch, max_eta: float) -> tuple[Integers, Floats, Mask]:
    """Return the particles to cluster, their momenta for that, and which of them are ghosts.

    They are the visible ones, and the last b hadron of each decay chain above 5 GeV.
    """
    visible = (batch.status == 1) & ~np.isin(np.abs(batch.pid), NEUTRINOS)
    b_hadron = particles.having(particles.is_b_hadron, batch.pid, np.isin(batch.status, (1, 2)))
    mothers = batch.parent[b_hadron]
    b_hadron[mothers[mothers >= 0]] = False
    inputs = np.flatnonzero(visible | b_hadron)
    pt, eta = pt_eta(batch.momenta(inputs))
    inputs = inputs[(np.abs(eta) < max_eta) & (visible[inputs] | (pt > 5))]
    return inputs, batch.momenta(inputs) * np.where(visible[inputs], 1, GHOST), b_hadron[inputs]


def analyse(
    batch: EventBatch, analysis: Analysis, fill: Fill, weigh_jets: WeighJets | None = None
) -> None:
    """Fill the histograms from a batch: with each jet's own weights, if `weigh_jets` is given."""
    inputs, momentum, is_b_hadron = clustering_inputs(batch, MAX_ETA + 2 * RADIUS)
    jets = anti_kt(momentum, batch.event_index()[inputs], RADIUS, MIN_PT)
    central = np.abs(pt_eta(jets.momentum)[1]) < MAX_ETA
    # Whose weights each jet takes: its event's, or its own among the central jets.
    owner, count = jets.event, len(central)
    if weigh_jets is not None:
        weigh_jets(Jets(jets.event[central], *rapidity_phi(jets.momentum[:, central])), RADIUS)
        owner = np.cumsum(central) - 1

    # Each member's momentum along its jet, over the jet's.
    member = np.flatnonzero(np.append(central, False)[jets.of_input])
    jet, particle = jets.of_input[member], inputs[member]
    axis = jets.momentum[:3, jet]
    z = np.sum(batch.momenta(particle)[:3] * axis, axis=0) / np.sum(axis**2, axis=0)

    charged = particles.having(particles.is_charged, batch.pid, batch.status == 1)[particle]
    fill("n_charged", owner[central], np.bincount(jet[charged], minlength=count)[central])
    fill("z_charged", owner[jet[charged]], z[charged])
    leading = np.zeros(count)
    np.maximum.at(leading, jet[charged], z[charged])
    fill("z_leading", owner[central], leading[central])
    mass2 = jets.momentum[3] ** 2 - np.sum(jets.momentum[:3] ** 2, axis=0)
    fill("mass", owner[central], np.sqrt(np.maximum(mass2[central], 0)))

    # Jets with exactly one b hadron, which leaves out gluons that split into two.
    is_b = is_b_hadron[member]
    alone = is_b & (np.bincount(jet[is_b], minlength=count)[jet] == 1)
    fill("z_b_hadron", owner[jet[alone]], z[alone])
