"""LHCB_2017_I1509507: the share of a jet's pT that its J/psi carries, at 13 TeV."""

import numpy as np

from lundweights.analyses import particles
from lundweights.analyses.builtin.clustering import anti_kt, pt_eta
from lundweights.analyses.definition import Analysis, Fill
from lundweights.events.batch import EventBatch
from lundweights.support.arrays import Integers, Mask

JPSI, MUON = 443, 13
MUON_AND_NEUTRINOS = (12, 13, 14, 16)


def _has_two_good_muons(batch: EventBatch, jpsi: Integers) -> Mask:
    """Return which J/psi mesons decay to nothing but two muons that LHCb would see."""
    children = np.flatnonzero(np.isin(batch.parent, jpsi) & (batch.status != 0))
    momenta = batch.momenta(children)
    pt, eta = pt_eta(momenta)
    is_seen = (eta >= 2) & (eta <= 4.5) & (pt >= 0.5) & (np.hypot(pt, momenta[2]) >= 5)
    is_good = is_seen & (np.abs(batch.pid[children]) == MUON)
    parent = np.searchsorted(jpsi, batch.parent[children])
    every, good = (np.bincount(each, minlength=len(jpsi)) for each in (parent, parent[is_good]))
    return (every == 2) & (good == 2)


def analyse(batch: EventBatch, analysis: Analysis, fill: Fill) -> None:
    """Fill the histograms from a batch."""
    owner = batch.event_index()

    # J/psi mesons that are in the acceptance, as are their muons.
    jpsi = np.flatnonzero(particles.unstable(batch) & (batch.pid == JPSI))
    _, eta = pt_eta(batch.momenta(jpsi))
    jpsi = jpsi[(eta >= 2) & (eta < 4.5)]
    jpsi = jpsi[_has_two_good_muons(batch, jpsi)]
    if not len(jpsi):
        return

    # They are clustered whole, with the visible particles that are not their own products.
    has_jpsi = np.bincount(owner[jpsi], minlength=len(batch)) > 0
    final = np.flatnonzero((batch.status == 1) & has_jpsi[owner])
    final = final[~np.isin(np.abs(batch.pid[final]), MUON_AND_NEUTRINOS)]
    final = final[~np.isin(particles.nearest_ancestor(final, JPSI, batch.pid, batch.parent), jpsi)]
    inputs = np.union1d(final, jpsi)
    jets = anti_kt(batch.momenta(inputs), owner[inputs], 0.5)
    jet_pt, jet_eta = pt_eta(jets.momentum[:, jets.of_input[np.searchsorted(inputs, jpsi)]])

    inside = (jet_pt >= 20) & (jet_eta >= 2) & (jet_eta <= 4)
    jpsi = jpsi[inside]
    z = np.hypot(batch.px[jpsi], batch.py[jpsi]) / jet_pt[inside]
    decayed = (batch.status == 2) & has_jpsi[owner]
    b_hadrons = particles.having(particles.is_b_hadron, batch.pid, decayed)
    from_b = particles.has_ancestor(jpsi, b_hadrons, batch.parent, batch.coparent)
    fill("d01-x01-y01", owner[jpsi[~from_b]], z[~from_b])
    fill("d01-x01-y02", owner[jpsi[from_b]], z[from_b])
