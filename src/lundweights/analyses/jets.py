"""MC_STRING_JETS: what fragmentation decides inside anti-kT 0.4 jets, in pp at any energy."""

import numpy as np

from lundweights.analyses import particles
from lundweights.analyses.clustering import anti_kt, pt_eta
from lundweights.analyses.definition import Analysis, Fill
from lundweights.batch import EventBatch

RADIUS, MIN_PT, MAX_ETA = 0.4, 50.0, 2.5
NEUTRINOS = (12, 14, 16)
# A b hadron joins the clustering as a ghost, too soft to move a jet.
GHOST = 1e-12


def analyse(batch: EventBatch, analysis: Analysis, fill: Fill) -> None:
    """Fill the histograms from a batch."""
    # Visible particles up to |eta| = 3.3, and the last b hadron of each decay chain above 5 GeV.
    visible = (batch.status == 1) & ~np.isin(np.abs(batch.pid), NEUTRINOS)
    b_hadron = particles.having(particles.is_b_hadron, batch.pid, np.isin(batch.status, (1, 2)))
    mothers = batch.parent[b_hadron]
    b_hadron[mothers[mothers >= 0]] = False
    inputs = np.flatnonzero(visible | b_hadron)
    pt, eta = pt_eta(batch.momenta(inputs))
    inputs = inputs[(np.abs(eta) < MAX_ETA + 2 * RADIUS) & (visible[inputs] | (pt > 5))]
    momentum = batch.momenta(inputs)
    scale = np.where(visible[inputs], 1, GHOST)
    jets = anti_kt(momentum * scale, batch.event_index()[inputs], RADIUS, MIN_PT)
    central = np.abs(pt_eta(jets.momentum)[1]) < MAX_ETA
    event, count = jets.event[central], len(central)

    # Each member's momentum along its jet, over the jet's.
    member = np.flatnonzero(np.append(central, False)[jets.of_input])
    jet, particle = jets.of_input[member], inputs[member]
    axis = jets.momentum[:3, jet]
    z = np.sum(momentum[:3, member] * axis, axis=0) / np.sum(axis**2, axis=0)

    charged = particles.having(particles.is_charged, batch.pid, batch.status == 1)[particle]
    fill("n_charged", event, np.bincount(jet[charged], minlength=count)[central])
    fill("z_charged", jets.event[jet[charged]], z[charged])
    leading = np.zeros(count)
    np.maximum.at(leading, jet[charged], z[charged])
    fill("z_leading", event, leading[central])
    mass2 = jets.momentum[3] ** 2 - np.sum(jets.momentum[:3] ** 2, axis=0)
    fill("mass", event, np.sqrt(np.maximum(mass2[central], 0)))

    # Jets with exactly one b hadron, which leaves out gluons that split into two.
    is_b = b_hadron[particle]
    alone = is_b & (np.bincount(jet[is_b], minlength=count)[jet] == 1)
    fill("z_b_hadron", jets.event[jet[alone]], z[alone])
