"""The running strong coupling, with the conventions of Pythia's multiparton interactions."""

import numpy as np

from lundweights.support.arrays import Floats

_Z_MASS = 91.188
# In GeV, the scale from which so many flavours are active.
_THRESHOLDS = {4: 1.5, 5: 4.8, 6: 171.0}
# By the order, the multiple of the three-flavour Lambda below which the coupling is frozen.
_FROZEN = {1: 1.07, 2: 1.33, 3: 1.33}
# By the number of flavours, the three-loop coefficient as Pythia normalises it.
_THIRD = {3: 938709 / 663552, 4: 548575 / 426888, 5: 224687 / 242208, 6: -36855 / 109512}
# The kink at a threshold is rounded over this much of log Q^2, so that weights have derivatives.
_ROUNDED = 0.02
# Pythia stops its search for Lambda after so many rounds.
_ROUNDS = 10


def alpha_s(scale2: Floats, at_z: Floats, order: int, most_flavours: int) -> Floats:
    """Return the coupling at some squared scales, for its values at the Z mass. Both broadcast."""
    if order == 0:
        return at_z + 0 * scale2
    lambdas = {5: _lambda2(_Z_MASS**2, at_z, 5, order, 12 * np.pi / (23 * at_z))}
    for known, wanted in ((5, 6), (5, 4), (4, 3)):
        mass2 = _THRESHOLDS[max(known, wanted)] ** 2
        log_scale = np.log(mass2 / lambdas[known])
        there = _running(log_scale, known, order)
        lambdas[wanted] = _lambda2(mass2, there, wanted, order, log_scale)
    scale2 = np.maximum(scale2, _FROZEN[order] ** 2 * lambdas[3])
    found = _running(np.log(scale2 / lambdas[3]), 3, order)
    for flavours in range(4, max(most_flavours, 5) + 1):
        above = _running(np.log(scale2 / lambdas[flavours]), flavours, order)
        share = (1 + np.tanh(np.log(scale2 / _THRESHOLDS[flavours] ** 2) / _ROUNDED)) / 2
        found = found + share * (above - found)
    return found


def _running(log_scale: Floats, flavours: int, order: int) -> Floats:
    """Return the coupling where log(Q^2 / Lambda^2) has some values."""
    first = 33 - 2 * flavours
    second = 6 * (153 - 19 * flavours) / first**2 / log_scale
    loops = 1 - second * np.log(log_scale) * (order > 1)
    loops += second**2 * ((np.log(log_scale) - 0.5) ** 2 + _THIRD[flavours] - 1.25) * (order > 2)
    return 12 * np.pi / (first * log_scale) * loops


def _lambda2(scale2: float, alpha: Floats, flavours: int, order: int, log_scale: Floats) -> Floats:
    """Return the Lambda^2 that gives some couplings at one scale, from a guess of the logarithm."""
    for _ in range(_ROUNDS):
        log_scale = log_scale * _running(log_scale, flavours, order) / alpha
    return scale2 * np.exp(-log_scale)
