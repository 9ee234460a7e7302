"""LHCB_2017_I1509507: the share of a jet's pT that its J/psi carries, at 13 TeV."""

import awkward as ak
import fastjet
import numpy as np
from numpy.typing import NDArray

from lundweights.analyses import particles
from lundweights.analyses.definition import Analysis, Fill
from lundweights.batch import EventBatch
from lundweights.console import captured

JPSI = 443
MUON_AND_NEUTRINOS = (12, 13, 14, 16)
Floats = NDArray[np.float64]


def _pt_eta(px: Floats, py: Floats, pz: Floats) -> tuple[Floats, Floats]:
    pt = np.hypot(px, py)
    with np.errstate(divide="ignore", invalid="ignore"):
        return pt, np.arcsinh(pz / pt)


def analyse(batch: EventBatch, analysis: Analysis, fill: Fill) -> None:
    """Fill the histograms from a batch."""
    owner = batch.event_index()

    # J/psi mesons in the acceptance.
    jpsi = np.flatnonzero(particles.unstable(batch) & (batch.pid == JPSI))
    pt, eta = _pt_eta(batch.px[jpsi], batch.py[jpsi], batch.pz[jpsi])
    jpsi = jpsi[(eta >= 2) & (eta < 4.5) & (pt > 0.5)]
    if not len(jpsi):
        return

    # They are clustered whole, with the visible particles that are not their own products.
    has_jpsi = np.bincount(owner[jpsi], minlength=len(batch)) > 0
    final = np.flatnonzero((batch.status == 1) & has_jpsi[owner])
    final = final[~np.isin(np.abs(batch.pid[final]), MUON_AND_NEUTRINOS)]
    final = final[~np.isin(particles.nearest_ancestor(final, JPSI, batch.pid, batch.parent), jpsi)]
    inputs = np.union1d(final, jpsi)
    jet_pt, jet_eta = _jet_around(batch, inputs, owner[inputs], np.searchsorted(inputs, jpsi))

    inside = (jet_pt >= 20) & (jet_eta >= 2) & (jet_eta <= 4)
    jpsi = jpsi[inside]
    z = np.hypot(batch.px[jpsi], batch.py[jpsi]) / jet_pt[inside]
    decayed = (batch.status == 2) & has_jpsi[owner]
    b_hadrons = particles.having(particles.is_b_hadron, batch.pid, decayed)
    from_b = particles.has_ancestor(jpsi, b_hadrons, batch.parent, batch.coparent)
    fill("d01-x01-y01", owner[jpsi[~from_b]], z[~from_b])
    fill("d01-x01-y02", owner[jpsi[from_b]], z[from_b])


def _jet_around(
    batch: EventBatch,
    inputs: NDArray[np.int64],
    event: NDArray[np.int64],
    wanted: NDArray[np.int64],
) -> tuple[Floats, Floats]:
    """Cluster `inputs` with anti-kT, R = 0.5; return pT and eta of the jets of the `wanted`."""
    _, first, counts = np.unique(event, return_index=True, return_counts=True)
    momenta = {"px": batch.px, "py": batch.py, "pz": batch.pz, "E": batch.e}
    records = ak.zip({name: p[inputs] for name, p in momenta.items()}, with_name="Momentum4D")
    definition = fastjet.JetDefinition(fastjet.antikt_algorithm, 0.5)
    with captured():  # FastJet prints a banner.
        members = fastjet.ClusterSequence(
            ak.unflatten(records, counts), definition
        ).constituent_index()
    jets_per_event = ak.to_numpy(ak.num(members, axis=1))
    sizes = ak.to_numpy(ak.flatten(ak.num(members, axis=2)))
    jet = np.repeat(np.arange(len(sizes)), sizes)
    member = ak.to_numpy(ak.flatten(members, axis=None)) + np.repeat(first, jets_per_event)[jet]
    jet_of = np.empty(len(inputs), np.int64)
    jet_of[member] = jet
    px, py, pz = (
        np.bincount(jet_of, momenta[name][inputs])[jet_of[wanted]] for name in ("px", "py", "pz")
    )
    return _pt_eta(px.astype(float), py.astype(float), pz.astype(float))
