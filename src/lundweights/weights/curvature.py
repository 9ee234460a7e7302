"""How far from linear a variation is: its next order, on the single draws of a sample.

The terms of one draw's weight have a size, their root mean square. The size of the next order
over that of the orders kept bounds the share of the shift that is missed in the distribution of
such draws. Whole events would not do: there, the ratio grows with the number of draws even where
every observable is linear.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import Breaks, FlavourCounts, Trials
from lundweights.parameters import Point
from lundweights.weights.expansion import Expansion
from lundweights.weights.flavour_classes import Call, Combine, Pick, decode
from lundweights.weights.lund import KIND_OF_CLASS, Z_KINDS, Model, break_classes, shape

Floats = NDArray[np.float64]
# After the kinds of z draw: pT, a ministring's trial, and the kinds of flavour choice.
_PT, _TRIAL, _FLAVOUR = range(Z_KINDS, Z_KINDS + 3)
KINDS = _FLAVOUR + 5
# Of each kind, so many draws are kept, and so many of them, spread over mT2, are used.
_KEPT, _USED = 1024, 24
_Z = 1 / (1 + np.exp(-np.arange(-8.0, 10.0, 0.3)))
_FLAVOUR_CALLS = 200_000
_POINTS_AT_ONCE = 500


class SingleDraws:
    """Counts a sample's draws by kind, and keeps the first of each."""

    def __init__(self) -> None:
        self._counts = np.zeros(KINDS)
        # Rows of the old flavour, the new one, and mT2.
        self._kept = [np.zeros((0, 3)) for _ in range(Z_KINDS)]
        self._trials = np.zeros(0, np.float32)
        self._classes: Counter[int] = Counter()

    def add(self, breaks: Breaks) -> None:
        """Take note of some events."""
        kinds = KIND_OF_CLASS[break_classes(breaks.id_old, breaks.id_new)]
        found = np.bincount(kinds, minlength=Z_KINDS)
        self._counts[:_TRIAL] += [*found, breaks.pt_draws.sum()]
        if breaks.ministrings is not None:
            self._counts[_TRIAL] += len(breaks.ministrings.pT2)
            self._trials = np.append(self._trials, breaks.ministrings.pT2)[:_KEPT]
        if breaks.flavour is not None and self._classes.total() < _FLAVOUR_CALLS:
            classes, index = np.unique(breaks.flavour.classes, return_inverse=True)
            counts = np.bincount(index, breaks.flavour.counts).astype(int)
            self._classes.update(dict(zip(classes.tolist(), counts.tolist(), strict=True)))
        for kind, kept in enumerate(self._kept):
            if found[kind] and len(kept) < _KEPT:
                new = np.flatnonzero(kinds == kind)[: _KEPT - len(kept)]
                rows = np.column_stack([breaks.id_old[new], breaks.id_new[new], breaks.mT2[new]])
                self._kept[kind] = np.vstack([kept, rows])

    def term_sums(self, model: Model, points: Sequence[Point]) -> Floats:
        """Return, per point and kind, the draws and their sums of t1^2, (t1 + t2)^2, t2^2, t3^2."""
        sums = np.zeros((len(points), KINDS, 5))
        for start in range(0, len(points), _POINTS_AT_ONCE):
            some = slice(start, start + _POINTS_AT_ONCE)
            expansion = Expansion(model, points[some], 3)
            for kind, draws, counts in self._typical(model):
                t1, t2, t3 = expansion(draws)
                sums[some, kind, 0] = counts.sum()
                for index, term in enumerate((t1, t1 + t2, t2, t3), 1):
                    sums[some, kind, index] = counts @ term**2
        return sums

    def _typical(self, model: Model) -> Iterator[tuple[int, Breaks, Floats]]:
        """Yield events of one draw, with how often each counts. z and kappa are integrated over."""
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
            yield kind, Breaks.of_z_draws(old, new, mT2, z), self._counts[kind] * shares.ravel()
        kappa, shares = np.polynomial.laguerre.laggauss(4)
        draws = Breaks.none(len(kappa))
        draws.pt_draws, draws.pt_kappa = draws.pt_draws + 1, kappa
        yield _PT, draws, self._counts[_PT] * shares
        if count := len(self._trials):
            draws = Breaks.none(count)
            draws.ministrings = Trials(np.arange(count + 1), self._trials)
            yield _TRIAL, draws, np.full(count, self._counts[_TRIAL] / count)
        by_kind: dict[int, dict[int, int]] = {}
        for code, count in self._classes.items():
            by_kind.setdefault(_flavour_kind(decode(code)), {})[code] = count
        for kind, counts in by_kind.items():
            draws, once = Breaks.none(len(counts)), np.ones(len(counts), np.int32)
            draws.flavour = FlavourCounts(np.arange(len(counts) + 1), np.array(list(counts)), once)
            yield _FLAVOUR + kind, draws, np.array(list(counts.values()), float)


def _flavour_kind(call: Call) -> int:
    """Return which it is of a new flavour beside a quark or a diquark, or three kinds of hadron."""
    if isinstance(call, Combine):
        heaviest = max(call.first, call.second)
        return 4 if heaviest > 1000 else 3 if heaviest > 3 else 2
    return 0 if isinstance(call, Pick) and not call.old.is_diquark else 1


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
