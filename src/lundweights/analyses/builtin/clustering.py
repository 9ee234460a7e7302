"""Anti-kT jets of a batch's particles, through FastJet."""

from typing import NamedTuple

import awkward as ak
import fastjet
import numpy as np

from lundweights.support.arrays import Floats, Integers
from lundweights.support.console import captured


class Clustered(NamedTuple):
    """Each jet's event, its momentum as rows px, py, pz and E, and each input's jet or -1."""

    event: Integers
    momentum: Floats
    of_input: Integers


def pt_eta(momentum: Floats) -> tuple[Floats, Floats]:
    """Return pT and the pseudorapidity from rows px, py and pz."""
    pt = np.hypot(momentum[0], momentum[1])
    with np.errstate(divide="ignore", invalid="ignore"):
        return pt, np.arcsinh(momentum[2] / pt)


def rapidity_phi(momentum: Floats) -> tuple[Floats, Floats]:
    """Return the rapidity and the azimuth from rows px, py, pz and E."""
    return np.arctanh(momentum[2] / momentum[3]), np.arctan2(momentum[1], momentum[0])


def anti_kt(momentum: Floats, event: Integers, radius: float, min_pt: float = 0) -> Clustered:
    """Cluster inputs, given as rows px, py, pz and E and sorted by their event."""
    events, first, counts = np.unique(event, return_index=True, return_counts=True)
    of_input = np.full(len(event), -1)
    if not len(event):
        return Clustered(events, np.zeros((4, 0)), of_input)
    records = ak.zip(
        dict(zip(("px", "py", "pz", "E"), momentum, strict=True)), with_name="Momentum4D"
    )
    definition = fastjet.JetDefinition(fastjet.antikt_algorithm, radius)
    with captured():  # FastJet prints a banner.
        sequence = fastjet.ClusterSequence(ak.unflatten(records, counts), definition)
        members = sequence.constituent_index(min_pt)
    jets_per_event = ak.to_numpy(ak.num(members, axis=1))
    sizes = ak.to_numpy(ak.flatten(ak.num(members, axis=2))).astype(np.int64)
    jet = np.repeat(np.arange(len(sizes)), sizes)
    within_event = ak.to_numpy(ak.flatten(members, axis=None)).astype(np.int64)
    of_input[within_event + np.repeat(first, jets_per_event)[jet]] = jet
    inside = of_input >= 0
    sums = [np.bincount(of_input[inside], row[inside], len(sizes)) for row in momentum]
    return Clustered(np.repeat(events, jets_per_event), np.array(sums, float), of_input)
