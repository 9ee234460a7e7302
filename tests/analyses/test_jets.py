"""The jet analysis against a plain loop over HepMC events, with FastJet's classic interface."""

from pathlib import Path

import fastjet
import numpy as np
import pyhepmc
from helpers import ROOT
from particle import pdgid

import lundweights
from lundweights.formats.yoda.reader import read_yoda

JETS = "MC_STRING_JETS"


def is_b(particle):
    return pdgid.is_hadron(particle.pid) and pdgid.has_bottom(particle.pid)


def observables(event):
    inputs, particles = [], event.particles
    for index, p in enumerate(particles):
        visible = p.status == 1 and abs(p.pid) not in (12, 14, 16)
        last_b = p.status == 2 and is_b(p) and not any(map(is_b, p.children))
        if (visible or (last_b and p.momentum.pt() > 5)) and abs(p.momentum.eta()) < 3.3:
            inputs.append(fastjet.PseudoJet(*(np.array(p.momentum) * (1 if visible else 1e-12))))
            inputs[-1].set_user_index(index)
    sequence = fastjet.ClusterSequence(inputs, fastjet.JetDefinition(fastjet.antikt_algorithm, 0.4))
    for jet in sequence.inclusive_jets(50):
        if abs(jet.eta()) < 2.5:
            axis = np.array([jet.px(), jet.py(), jet.pz()])
            members = [particles[each.user_index()] for each in jet.constituents()]
            z = [(p, np.array(p.momentum)[:3] @ axis / (axis @ axis)) for p in members]
            charged = [value for p, value in z if p.status == 1 and pdgid.three_charge(p.pid)]
            of_b = [value for p, value in z if p.status == 2]
            yield {
                "n_charged": [len(charged)],
                "z_charged": charged,
                "z_leading": [max(charged, default=0)],
                "mass": [jet.m()],
                "z_b_hadron": of_b if len(of_b) == 1 else [],
            }


def test_histograms_equal_those_of_a_plain_loop():
    card, files = ROOT / "pythia_cards" / "top_pairs.cmnd", {"hepmc": "a.hepmc", "yoda": "a.yoda"}
    lundweights.generate(
        card, events=40, seed=1, settings="Beams:eCM = 13600", analysis=JETS, **files
    )
    lundweights.analyse("a.hepmc", analysis=JETS, yoda="b.yoda")
    with pyhepmc.open("a.hepmc") as file:
        jets = [jet for event in file for jet in observables(event)]
    for yoda in map(read_yoda, (Path("a.yoda"), Path("b.yoda"))):
        for name in jets[0]:
            values, found = np.concatenate([jet[name] for jet in jets]), yoda.raw(f"{JETS}/{name}")
            expected = ((found.low <= values[:, None]) & (values[:, None] < found.high)).sum(axis=0)
            assert len(values) > 25 and found.sums[:-3, 0].tolist() == expected.tolist(), name
            np.testing.assert_allclose(found.total[2], values.sum(), rtol=1e-6)


def test_events_without_jets_give_empty_histograms():
    card = ROOT / "pythia_cards" / "dijets.cmnd"
    soft = ["PhaseSpace:pTHatMin = 5", "PhaseSpace:pTHatMax = 6", "Beams:eCM = 80"]
    lundweights.generate(card, events=3, seed=1, settings=soft, analysis=JETS, yoda="a.yoda")
    assert read_yoda(Path("a.yoda")).raw(f"{JETS}/mass").total[4] == 0
