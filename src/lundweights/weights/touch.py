"""Which events a parameter touches, and the settings that leave it without effect.

An event is touched if the probability of one of its draws depends on the parameter. All others
have the weight 1, and would hide how the weights fare where they matter.
"""

from collections.abc import Sequence

import numpy as np

from lundweights.events.batch import Breaks
from lundweights.parameters import FLAVOUR, LUND_KEYS, PARAMETERS, PETERSON_KEYS
from lundweights.support.arrays import Integers, Ints32, Mask
from lundweights.support.kernels import kernel
from lundweights.weights.combinations import Combinations
from lundweights.weights.flavour import FlavourSums
from lundweights.weights.lund import (
    CLASSES,
    QUARK_OF_CLASS,
    Model,
    break_class,
    exponents,
    uses_lund,
)

_POPCORN = "popcornSpair", "popcornSmeson"
# A parameter, and those that have nothing to act on where it is 0.
_NEEDED_BY = {
    "xi": ("aExtraDiquark", "x", "y", "popcornRate", *_POPCORN, "decupletSup"),
    "rho": ("aExtraSQuark", "x", "mesonSvector", *_POPCORN),
    "x": _POPCORN,
    "popcornRate": _POPCORN,
}
# Far above the rounding of a probability that does not depend on a parameter.
_NO_CHANGE = 1e-10


class Touches:
    """Tells which events, generated at `model`, each of some parameters touches."""

    def __init__(self, model: Model, keys: Sequence[str]) -> None:
        self.keys = list(keys)
        self._z_keys = [key for key in keys if key in LUND_KEYS | PETERSON_KEYS]
        self._flavour_keys = [key for key in keys if key in FLAVOUR]
        # Per class of break, a bit for each parameter that changes its density.
        self._bits = np.zeros(CLASSES, np.int64)
        for bit, key in enumerate(self._z_keys):
            self._bits[_classes_of(model, key)] |= 1 << bit
        if self._flavour_keys:
            moved = [{key: 0.9 * model.parameters[key] or 0.1} for key in self._flavour_keys]
            self._flavour = FlavourSums(model, moved, Combinations.identity(len(moved)))

    def __call__(self, breaks: Breaks) -> dict[str, Mask]:
        """Return, for each parameter, whether it touches each event."""
        found: dict[str, Mask] = {}
        if self._z_keys:
            bits = _event_bits(breaks.offsets, breaks.id_old, breaks.id_new, self._bits)
            found |= {key: bits & (1 << bit) > 0 for bit, key in enumerate(self._z_keys)}
        if "ptSigma" in self.keys:
            found["ptSigma"] = breaks.pt_draws > 0
            if breaks.ministrings is not None:
                found["ptSigma"] |= np.diff(breaks.ministrings.offsets) > 0
        if self._flavour_keys:
            changed = np.abs(self._flavour(breaks)) > _NO_CHANGE
            found |= zip(self._flavour_keys, changed.T, strict=True)
        return found


def _classes_of(model: Model, key: str) -> Mask:
    """Return, for each class of break, whether a parameter of z acts on it."""
    if key in PETERSON_KEYS:
        return (PARAMETERS[key].quark == QUARK_OF_CLASS) & ~uses_lund(model)
    here, there = exponents(model), exponents(model.at({key: model.parameters[key] + 1}))
    return (np.array(there) != np.array(here)).any(axis=0) & uses_lund(model)


@kernel
def _event_bits(
    offsets: Integers,
    id_old: Ints32,
    id_new: Ints32,
    bits: Integers,
) -> Integers:
    """Return, for each event, the bits that any of its breaks' classes has."""
    found, every = np.zeros(len(offsets) - 1, np.int64), 0
    for its_bits in bits:
        every |= its_bits
    for event in range(len(found)):
        for i in range(offsets[event], offsets[event + 1]):
            found[event] |= bits[break_class(id_old[i], id_new[i])]
            if found[event] == every:
                break
    return found


def disabling_setting(model: Model, key: str) -> str | None:
    """Return the card line that takes a parameter's draws away, if a baseline has one."""
    parameter = PARAMETERS[key]
    if parameter.switch is not None and not model.is_on(parameter.switch):
        return f"{parameter.switch} = off"
    if key in LUND_KEYS and parameter.quark in model.peterson:
        return f"StringZ:usePeterson{parameter.quark} = on"
    for needed, dependants in _NEEDED_BY.items():
        if key in dependants and model.parameters.get(needed) == 0:
            return f"{PARAMETERS[needed].setting} = 0"
    return None
