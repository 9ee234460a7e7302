"""ALEPH_1996_I428072: event shapes, multiplicities and hadron spectra at the Z pole."""

import numpy as np

from lundweights.analyses import particles
from lundweights.analyses.builtin import shapes
from lundweights.analyses.definition import Analysis, Fill
from lundweights.events.batch import EventBatch

# PDG codes, the spectrum and what it is binned in, and the one-bin count in d44.
SPECIES = (
    ((211,), "d25", "x_p", None),
    ((321,), "d26", "x_p", None),
    ((2212,), "d27", "x_p", None),
    ((22,), "d28", "xi_p", None),
    ((111,), "d29", "x_p", "y02"),
    ((221,), "d30", "x_E", "y03"),
    ((331,), "d31", "x_E", "y04"),
    ((130, 310), "d32", "x_p", "y05"),
    ((3122,), "d33", "x_p", "y11"),
    ((3312,), "d34", "x_E", "y13"),
    ((3114, 3224), "d35", "x_E", "y14"),
    ((3324,), "d36", "x_E", "y15"),
    ((113,), "d37", "x_p", "y06"),
    ((223,), "d38", "x_p", "y07"),
    ((313,), "d39", "x_p", "y10"),
    ((333,), "d40", "x_p", "y08"),
    ((323,), "d43", "x_E", "y09"),
    ((3212,), None, "x_p", "y12"),
    ((3334,), None, "x_p", "y16"),
)
ONLY_WHEN_FAST = (221, 331)


def analyse(batch: EventBatch, analysis: Analysis, fill: Fill) -> None:
    """Fill the histograms from a batch."""
    owner, energy = batch.event_index(), analysis.energy
    assert energy is not None
    size = np.sqrt(batch.px**2 + batch.py**2 + batch.pz**2)
    beams = particles.beams(batch)
    beam_momentum = np.full(len(batch), energy / 2)
    has_beams = beams[:, 0] >= 0
    beam_momentum[has_beams] = size[beams[has_beams]].mean(axis=1)

    # Events need two charged particles.
    charged = np.flatnonzero(particles.having(particles.is_charged, batch.pid, batch.status == 1))
    multiplicity = np.bincount(owner[charged], minlength=len(batch))
    accepted = multiplicity >= 2
    charged = charged[accepted[owner[charged]]]
    event, track_event = np.flatnonzero(accepted), owner[charged]
    n = multiplicity[event]
    offsets = np.concatenate([[0], np.cumsum(n)])
    p = np.column_stack([column[charged] for column in (batch.px, batch.py, batch.pz, batch.e)])

    with np.errstate(divide="ignore", invalid="ignore"):
        # Event shapes.
        (thrust, major, minor), thrust_axis = shapes.thrust(p, offsets)
        quadratic, linear = shapes.momentum_tensors(p, offsets)
        eigenvalues, axes = np.linalg.eigh(quadratic)
        third, second, _ = np.maximum(eigenvalues, 0).T
        p_thrust = shapes.components(p, offsets, thrust_axis)
        y3 = shapes.durham_y3(p, offsets)
        fill("d01-x01-y01", event, 1.5 * (second + third))
        fill("d02-x01-y01", event, 1.5 * third)
        fill("d03-x01-y01", event, 1 - thrust)
        fill("d04-x01-y01", event, minor)
        fill("d05-x01-y01", event[y3 > 0], -np.log(y3[y3 > 0]))
        fill("d06-x01-y01", event, shapes.heavy_jet_mass(p, offsets, p_thrust))
        # With unit trace, the eigenvalues' pair products add to (1 - trace of the square) / 2.
        fill("d07-x01-y01", event, 1.5 * (1 - (linear**2).sum(axis=(1, 2))))
        fill("d08-x01-y01", event, major - minor)

        # Charged-particle spectra.
        x_p = size[charged] / beam_momentum[track_event]
        rapidity = np.abs(0.5 * np.log((p[:, 3] + p_thrust) / (p[:, 3] - p_thrust)))
        fill("d09-x01-y01", track_event, x_p)
        fill("d10-x01-y01", track_event, rapidity)
        fill(
            "d11-x01-y01", track_event, np.abs(shapes.components(p, offsets, axes[:, :, 1].copy()))
        )
        fill(
            "d12-x01-y01", track_event, np.abs(shapes.components(p, offsets, axes[:, :, 0].copy()))
        )
        fill("d17-x01-y01", track_event, -np.log(x_p))

        # Multiplicities. A one-bin histogram is centred on the collision energy.
        fill("d18-x01-y01", event, n)
        fill("d19-x01-y01", event, energy, n)
        for name, limit in (("d20", 0.5), ("d21", 1.0), ("d22", 1.5), ("d23", 2.0)):
            central = np.bincount(track_event[rapidity <= limit], minlength=len(batch))
            fill(f"{name}-x01-y01", event, energy, central[event])

        # Identified particles.
        listed = np.flatnonzero(particles.unstable(batch) & accepted[owner])
        code, listed_event = np.abs(batch.pid[listed]), owner[listed]
        x = {"x_p": size[listed], "x_E": batch.e[listed]}
        x = {name: value / beam_momentum[listed_event] for name, value in x.items()}
        x["xi_p"] = -np.log(x["x_p"])
    for codes, spectrum, variable, count in SPECIES:
        chosen = np.flatnonzero((code == codes[0]) | (code == codes[-1]))
        if codes[0] in ONLY_WHEN_FAST:
            chosen = chosen[x["x_p"][chosen] >= 0.1]
        if spectrum:
            fill(f"{spectrum}-x01-y01", listed_event[chosen], x[variable][chosen])
        if count:
            fill(f"d44-x01-{count}", listed_event[chosen], energy)
