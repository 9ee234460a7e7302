"""How far from linear a variation is: its next order, on the single draws of a sample.

The terms of one draw's weight have a size, their root mean square. The size of the next order
over that of the orders kept bounds the share of the shift that is missed in the distribution of
such draws. Whole events would not do: there, the ratio grows with the number of draws even where
every observable is linear.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import Breaks
from lundweights.parameters import Point
from lundweights.weights.expansion import Expansion
from lundweights.weights.lund import KIND_OF_CLASS, Z_KINDS, Model, break_classes, shape

Floats = NDArray[np.float64]
# The kinds of z draw, then pT.
KINDS = Z_KINDS + 1
# Of each kind, so many draws are kept, and so many of them, spread over mT2, are used.
_KEPT, _USED = 1024, 24
_Z = 1 / (1 + np.exp(-np.arange(-8.0, 10.0, 0.3)))
_POINTS_AT_ONCE = 500


class SingleDraws:
    """Counts a sample's draws by kind, and keeps the first of each."""

    def __init__(self) -> None:
        self._counts = np.zeros(KINDS)
        # Rows of the old flavour, the new one, and mT2.
        self._kept = [np.zeros((0, 3)) for _ in range(Z_KINDS)]

    def add(self, breaks: Breaks) -> None:
        """Take note of some events."""
        kinds = KIND_OF_CLASS[break_classes(breaks.id_old, breaks.id_new)]
        found = np.bincount(kinds, minlength=Z_KINDS)
        self._counts += [*found, breaks.pt_draws.sum()]
        for kind, kept in enumerate(self._kept):
            if found[kind] and len(kept) < _KEPT:
                new = np.flatnonzero(kinds == kind)[: _KEPT - len(kept)]
                rows = np.column_stack([breaks.id_old[new], breaks.id_new[new], breaks.mT2[new]])
                self._kept[kind] = np.vstack([kept, rows])

    def term_sums(self, model: Model, points: Sequence[Point]) -> Floats:
        """Return, per point and kind, the draws and their sums of t1^2, (t1 + t2)^2, t2^2, t3^2."""
        sums = np.zeros((len(points), KINDS, 5))
        sums[:, :, 0] = self._counts
        for start in range(0, len(points), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            expansion = Expansion(model, points[some], 3)
            for kind, draws, shares in self._typical(model):
                t1, t2, t3 = expansion(draws)
                for index, term in enumerate((t1, t1 + t2, t2, t3), 1):
                    sums[some, kind, index] = self._counts[kind] * (shares @ term**2)
        return sums

    def _typical(self, model: Model) -> Iterator[tuple[int, Breaks, Floats]]:
        """Yield events of one draw, with their shares. z and kappa are integrated over."""
        for kind, kept in enumerate(self._kept):
            if not len(kept):
                continue
            ranks = ((np.arange(_USED) + 0.5) * len(kept) / _USED).astype(int)
            old, new, mT2 = np.repeat(kept[np.argsort(kept[:, 2])[ranks]], len(_Z), axis=0).T
            old, new, z = old.astype(np.int32), new.astype(np.int32), np.tile(_Z, _USED)
            a, b, c, c_mT2 = np.array(shape(model))[:, break_classes(old, new)]
            # The nodes are even in log(z / (1 - z)).
            log_f = (a + 1) * np.log1p(-z) - (c + c_mT2 * mT2 - 1) * np.log(z) - b * mT2 / z
            log_f = log_f.reshape(_USED, -1)
            f = np.exp(log_f - log_f.max(axis=1, keepdims=True))
            shares = f / f.sum(axis=1, keepdims=True) / _USED
            yield kind, Breaks.of_z_draws(old, new, mT2, z), shares.ravel()
        kappa, shares = np.polynomial.laguerre.laggauss(4)
        yield Z_KINDS, Breaks.of_pt_draws(kappa), shares


def curvatures(term_sums: Floats) -> tuple[float, float] | None:
    """Return the curvature of a linear and of a quadratic weight: that of the worst kind."""
    seen = term_sums[term_sums[:, 0] > 0]
    if not len(seen):
        return None
    count, kept, missed = seen[:, :1], seen[:, 1:3], seen[:, 3:5]
    # A kind on which the parameters' effects cancel is measured against the shift of them all.
    shift = np.maximum(kept / count, kept.sum(axis=0) / count.sum())
    linear, quadratic = np.sqrt(missed / count / np.maximum(shift, 1e-300)).max(axis=0).tolist()
    return linear, quadratic
