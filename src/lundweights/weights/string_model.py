"""A straight string in closed form: its hadrons' yields and spectra at any parameter point.

It has Pythia's densities of flavour, pT and z, and leaves out the string's ends and the decays.
That is too rough for a prediction, but shows how far from linear a prediction is.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from lundweights.parameters import FLAVOUR
from lundweights.support.arrays import Floats
from lundweights.weights.lund import Model, break_class, uses_lund
from lundweights.weights.peterson import log_density
from lundweights.weights.yields import Chain, Shares

HEAVY_QUARKS = {"c": 4, "b": 5}
# The edges of bins, as shares of a spectrum at the baseline. So each bin holds a tenth or more.
QUANTILES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
# z is integrated over nodes that are even in log(z / (1 - z)).
_STEP = 0.3
_LOGIT = np.arange(-5.4, 6.7, _STEP)
_Z = 1 / (1 + np.exp(-_LOGIT))
# The edges of the light hadrons' bins in their share x of the string's momentum, as at LEP.
_X_EDGES = np.array([0.03, 0.08, 0.18, 0.38])
# A hadron's pT^2 is exponential, with the mean 2 sigma^2.
_PT2_NODES, _PT2_SHARES = np.polynomial.laguerre.laggauss(2)
# A typical mass in GeV, of each family of hadrons.
_MASSES = {"pions": 0.14, "kaons": 0.5, "other mesons": 0.8, "baryons": 1.1, "c": 2.0, "b": 5.3}


class Probe(NamedTuple):
    """An observable. `values` has its bins at each point, as an array of shape (bins, points)."""

    name: str
    values: Floats


class StringObservables(NamedTuple):
    """The observables of a string.

    Attributes
    ----------
    density
        The light hadrons per unit of rapidity, at each point.
    light
        Their yields and spectra, per unit of rapidity.
    heavy
        For each heavy quark, the yields and the spectrum of its hadron.
    """

    density: Floats
    light: list[Probe]
    heavy: list[list[Probe]]


def string_observables(
    models: Sequence[Model], shapes: Floats, quarks: Collection[str]
) -> StringObservables:
    """Return the observables at the points of some models, of which the first is the baseline.

    Parameters
    ----------
    shapes
        The exponents of f(z) at each point, of shape (points, 4, classes).
    quarks
        Of "c" and "b", those whose hadrons' spectra are wanted.
    """
    flavours = _Flavours(models)
    sigma = np.array([model.parameters["ptSigma"] for model in models])
    light = flavours.light()
    draws = _z_by_family(light, shapes, sigma)
    # Each hadron moves the string's end by -log(1 - z) in rapidity.
    density = -1 / (sum(draws.values()) @ np.log1p(-_Z))
    probes = [Probe("the multiplicity", density[None]), *_yields(light, density)]
    for family, z in draws.items():
        probes.append(Probe(f"the spectrum of {family}", _x_bins(z, density)))
    if sigma.all():
        above = np.exp(np.log(1 - QUANTILES)[:, None] * (sigma[0] / sigma) ** 2)
        probes.append(
            Probe("the spectrum in pT", -np.diff(above, axis=0, prepend=1, append=0) * density)
        )
    heavy = []
    for quark, code in HEAVY_QUARKS.items():
        first = flavours.first(code)
        heavy.append(_yields(first, 1.0))
        if quark in quarks:
            if uses_lund(models[0])[break_class(code, 1)]:
                z = _z_by_family(first, shapes, sigma)[quark]
            else:
                epsilon = np.array([each.parameters[f"epsilon{quark.upper()}"] for each in models])
                z = np.exp(log_density(_Z, epsilon)).T * _Z * (1 - _Z) * _STEP
            heavy[-1].append(Probe(f"the spectrum of {quark} hadrons", _quantile_bins(z)))
    return StringObservables(density, probes, heavy)


class _Flavours:
    """The flavour chain at many points, of which most share their flavour parameters."""

    def __init__(self, models: Sequence[Model]) -> None:
        known = [model if model.flavour else _with_default_flavours(model) for model in models]
        values = [[model.parameters[key] for key in FLAVOUR] for model in known]
        _, first, index = np.unique(values, axis=0, return_index=True, return_inverse=True)
        self._chain, self._index = Chain([known[i] for i in first]), index.ravel()

    def light(self) -> Shares:
        return self._at_each_point(self._chain.light_hadrons())

    def first(self, quark: int) -> Shares:
        return self._at_each_point(self._chain.first_hadrons(quark))

    def _at_each_point(self, found: Shares) -> Shares:
        return Shares(found.breaks, found.shares[:, self._index])


def _with_default_flavours(model: Model) -> Model:
    """A version-1 file has no flavour settings. Its variations only need a typical mixture."""
    fixed = defaultdict(float, thetaPS=-15.0, thetaV=36.0)
    return replace(model, flavour=fixed)


@cache
def _family(hadron: int) -> str:
    heaviest = max(hadron // 1000 % 10, hadron // 100 % 10)
    if heaviest > 3:
        return "c" if heaviest == 4 else "b"
    if hadron // 1000 % 10:
        return "baryons"
    return {111: "pions", 211: "pions", 311: "kaons", 321: "kaons"}.get(hadron, "other mesons")


def _yields(found: Shares, density: Floats | float) -> list[Probe]:
    hadrons = np.array([each.hadron for each in found.breaks])
    return [
        Probe(
            f"the yield of PDG code {hadron}",
            found.shares[hadrons == hadron].sum(axis=0)[None] * density,
        )
        for hadron in np.unique(hadrons).tolist()
    ]


def _z_by_family(found: Shares, shapes: Floats, sigma: Floats) -> dict[str, Floats]:
    """Return, by family, the share of the breaks at each node of z: arrays (points, nodes)."""
    groups: dict[tuple[str, int], list[int]] = {}
    for row, each in enumerate(found.breaks):
        kind = break_class(each.old.id, each.new.id)
        groups.setdefault((_family(each.hadron), kind), []).append(row)
    by_family: dict[str, Floats] = {}
    for (family, kind), rows in groups.items():
        mT2 = _MASSES[family] ** 2 + 2 * np.outer(sigma**2, _PT2_NODES)
        a, b, c, _ = shapes[:, :, kind].T
        z = _lund_at_nodes(a, b[:, None] * mT2, c)
        share = found.shares[rows].sum(axis=0)
        by_family[family] = by_family.get(family, 0.0) + share[:, None] * z
    return by_family


def _lund_at_nodes(a: Floats, b: Floats, c: Floats) -> Floats:
    """Return the normalised f(z) dz of each point, where `b` has B at each node of pT."""
    common = np.outer(a + 1, np.log1p(-_Z)) - np.outer(c - 1, np.log(_Z))
    log_f = common[:, None] - b[:, :, None] / _Z
    f = np.exp(log_f - log_f.max(axis=2, keepdims=True))
    return np.einsum("pkz,pk->pz", f, _PT2_SHARES / f.sum(axis=2))


def _x_bins(z: Floats, density: Floats) -> Floats:
    """Return the hadrons in bins of x, from the share `z` of the breaks at each node.

    The first hadron has x = z. The later ones take z of what is left, whose logarithm is even.
    """
    edges = np.log(_X_EDGES / (1 - _X_EDGES))
    first = z @ np.clip((_LOGIT[:, None] - edges) / _STEP + 0.5, 0, 1)
    later = z @ np.maximum(np.log(_Z[:, None] / _X_EDGES), 0) * density[:, None]
    return -np.diff((first + later).T, axis=0, append=0)


def _quantile_bins(z: Floats) -> Floats:
    """Return the shares of each point's z in the bins that `QUANTILES` give at the first."""
    below = np.cumsum(z, axis=1)
    places = np.interp(QUANTILES, below[0], np.arange(len(_Z)))
    nearness = np.maximum(1 - np.abs(np.arange(len(_Z))[:, None] - places), 0)
    return np.diff((below @ nearness).T, axis=0, prepend=0, append=1)
