"""A straight string in closed form: its hadrons' yields and spectra at any parameter point.

It has Pythia's densities of flavour, pT and z, and leaves out the string's ends and the decays.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from math import erf, sqrt
from statistics import NormalDist

import numpy as np

from lundweights.events.batch import CENSUS
from lundweights.events.draws import Draws
from lundweights.families.flavour.parameters import FLAVOUR
from lundweights.families.flavour.yields import Chain, Shares
from lundweights.families.model import Model
from lundweights.families.series_model import QUANTILES, Path, Probe, ProbeGroup, SeriesModel
from lundweights.families.z.derivatives import shapes_along
from lundweights.families.z.draws import ZDraws
from lundweights.families.z.lund import HEAVY_QUARKS, break_class, shape, uses_lund
from lundweights.families.z.peterson import log_density
from lundweights.support.arrays import Floats, Ints32

# z is integrated over nodes that are even in log(z / (1 - z)).
_STEP = 0.3
_LOGIT = np.arange(-5.4, 6.7, _STEP)
_Z = 1 / (1 + np.exp(-_LOGIT))
# The edges of the light hadrons' bins in their share x of the string's momentum, as at LEP.
_X_EDGES = np.array([0.03, 0.08, 0.18, 0.38])
# A hadron's pT^2 is exponential, with the mean 2 sigma^2.
_PT2_NODES, _PT2_SHARES = np.polynomial.laguerre.laggauss(2)
# A typical mass in GeV, of each group of hadrons.
_MASSES = {"pions": 0.14, "kaons": 0.5, "other mesons": 0.8, "baryons": 1.1, "c": 2.0, "b": 5.3}
# How much of a relative change in the density the multiplicity follows, as a string's ends do not.
# On one bare string that is 0.7 for a, b and sigma and 0.9 for vector mesons; after a shower, less.
_FOLLOWS = 0.8
_NORMAL_EDGES = np.array([NormalDist().inv_cdf(share) for share in QUANTILES])
_HUGE = 1e18
# A version-1 file has no flavour settings. Its variations only need a typical mixture.
_TYPICAL_FLAVOURS = {"flavour": defaultdict(float, thetaPS=-15.0, thetaV=36.0)}


class StringModel(SeriesModel):
    """The observables of light hadrons, of c and b hadrons, and the multiplicity's distribution."""

    def __init__(self) -> None:
        # For "c" and "b", how often z was drawn for that quark.
        self.heavy_draws = dict.fromkeys(HEAVY_QUARKS, 0)
        # The events, and the sums over them of their primary hadrons and of the square of those.
        self._events = self._hadrons = self._squares = 0.0

    def add(self, draws: Draws | None, census: Ints32 | None) -> None:
        if draws is not None and ZDraws in draws:
            codes = np.abs(draws[ZDraws].id_old)
            for quark, code in HEAVY_QUARKS.items():
                self.heavy_draws[quark] += int(np.count_nonzero(codes == code))
        if census is not None:
            hadrons = census[:, CENSUS.index("hadrons")].astype(float)
            self._events += len(hadrons)
            self._hadrons += float(hadrons.sum())
            self._squares += float(hadrons @ hadrons)

    def _per_event(self, quark: str | None = None) -> float:
        """Return the mean number of primary hadrons, or at most that of a heavy quark's.

        Where that is unknown it is taken for huge, so that no miss hides in the noise.
        """
        events, hadrons = self._events, self._hadrons
        if not hadrons:
            return _HUGE
        # Flavour weights need no draws of z, so those may not have been recorded.
        return hadrons / events if quark is None else self.heavy_draws[quark] / events or 2.0

    @property
    def _sharpness(self) -> float:
        """The mean number of primary hadrons over their standard deviation, or 0 if unknown."""
        events, total, squares = self._events, self._hadrons, self._squares
        # A count is not sharper than its own steps, though a few events may make it seem so.
        spread = sqrt(max(events * squares - total**2, events**2))
        return total / spread if events else 0.0

    def predict(self, model: Model, paths: Sequence[Path]) -> list[ProbeGroup]:
        models = [model, *(model.at(point) for path in paths for point in path.points)]
        shapes = np.concatenate([[shape(model)], *(shapes_along(model, *path) for path in paths)])
        flavours = _Flavours(models)
        sigma = np.array([each.parameters["ptSigma"] for each in models])
        density, light = _light_probes(flavours.light(), shapes, sigma)
        groups = [ProbeGroup(light, self._per_event() / density[0])]
        for quark, code in HEAVY_QUARKS.items():
            first = flavours.first(code)
            probes = _yields(first, 1.0)
            if self.heavy_draws[quark]:
                if uses_lund(model)[break_class(code, 1)]:
                    z = _z_by_group(first, shapes, sigma)[quark]
                else:
                    epsilon = np.array([m.parameters[f"epsilon{quark.upper()}"] for m in models])
                    z = np.exp(log_density(_Z, epsilon)).T * _Z * (1 - _Z) * _STEP
                probes.append(Probe(f"the spectrum of {quark} hadrons", _quantile_bins(z)))
            groups.append(ProbeGroup(probes, self._per_event(quark)))
        if response := _FOLLOWS * self._sharpness:
            groups.append(ProbeGroup([_multiplicities(density, response)], 1.0, response))
        return groups


def _light_probes(light: Shares, shapes: Floats, sigma: Floats) -> tuple[Floats, list[Probe]]:
    """Return the light hadrons per unit of rapidity at each point, and their yields and spectra.

    `shapes` has the exponents of f(z) at each point, with the shape (points, 4, classes).
    """
    draws = _z_by_group(light, shapes, sigma)
    # Each hadron moves the string's end by -log(1 - z) in rapidity.
    density = -1 / (sum(draws.values()) @ np.log1p(-_Z))
    probes = [Probe("the multiplicity", density[None]), *_yields(light, density)]
    for group, z in draws.items():
        probes.append(Probe(f"the spectrum of {group}", _x_bins(z, density)))
    if sigma.all():
        above = np.exp(np.log(1 - QUANTILES)[:, None] * (sigma[0] / sigma) ** 2)
        probes.append(
            Probe("the spectrum in pT", -np.diff(above, axis=0, prepend=1, append=0) * density)
        )
    return density, probes


def _multiplicities(density: Floats, response: float) -> Probe:
    """Return the bins of a Gaussian that moves `response` widths as the density doubles."""
    edges = _NORMAL_EDGES[:, None] - response * (density / density[0] - 1)
    below = (1 + np.vectorize(erf)(edges / sqrt(2))) / 2
    return Probe(
        "the distribution of the multiplicity", np.diff(below, axis=0, prepend=0, append=1)
    )


class _Flavours:
    """The flavour chain at many points, of which most share their flavour parameters."""

    def __init__(self, models: Sequence[Model]) -> None:
        known = [replace(model, fixed=_TYPICAL_FLAVOURS | model.fixed) for model in models]
        values = [[model.parameters[key] for key in FLAVOUR] for model in known]
        _, first, index = np.unique(values, axis=0, return_index=True, return_inverse=True)
        self._chain, self._index = Chain([known[i] for i in first]), index.ravel()

    def light(self) -> Shares:
        return self._at_each_point(self._chain.light_hadrons())

    def first(self, quark: int) -> Shares:
        return self._at_each_point(self._chain.first_hadrons(quark))

    def _at_each_point(self, found: Shares) -> Shares:
        return Shares(found.breaks, found.shares[:, self._index])


@cache
def _group(hadron: int) -> str:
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


def _z_by_group(found: Shares, shapes: Floats, sigma: Floats) -> dict[str, Floats]:
    """Return, by group, the share of the breaks at each node of z: arrays (points, nodes)."""
    groups: dict[tuple[str, int], list[int]] = {}
    for row, each in enumerate(found.breaks):
        kind = break_class(each.old.id, each.new.id)
        groups.setdefault((_group(each.hadron), kind), []).append(row)
    by_group: dict[str, Floats] = {}
    for (group, kind), rows in groups.items():
        mT2 = _MASSES[group] ** 2 + 2 * np.outer(sigma**2, _PT2_NODES)
        a, b, c, _ = shapes[:, :, kind].T
        z = _lund_at_nodes(a, b[:, None] * mT2, c)
        share = found.shares[rows].sum(axis=0)
        by_group[group] = by_group.get(group, 0.0) + share[:, None] * z
    return by_group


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
