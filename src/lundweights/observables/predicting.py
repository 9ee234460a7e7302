"""Predicting what an event adds to each bin, from features that were fixed before its draws.

A *unit* is what has features: an event, or a jet of partons. The fit has two steps. The first finds
the linear combinations of the features that best predict how many entries a unit has, and what
their values are. The second fits every cell to functions of those, and to the features themselves.
It is the same linear fit for all cells, so the predictions add up as the bins do.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit, logit, ndtr

from lundweights.events.parton_features import tents
from lundweights.observables.fills import Fills
from lundweights.support.arrays import Floats, Integers, Mask

# Each factor is drawn towards 0 as if by so many units: in the first step, and in the second.
_FIRST_RIDGE, _SECOND_RIDGE, _RIDGE_OF_TENTS = 3.0, 100.0, 0.3
_NEWTON_STEPS, _SMALLEST_SLOPE, _LOGISTIC_RIDGE = 5, 0.05, 3.0
# A fit to more units with entries would take longer, and gain about 2%.
_ENOUGH_UNITS = 4000
# A prediction follows a feature so many widths beyond the range that was fitted.
_BEYOND = 2
# By the number of predicted values, the most nodes for each.
_MOST_NODES = {1: 14, 2: 6, 3: 4}
_NODES_OF_COUNT, _UNITS_PER_NODE = 8, 60


class Units(NamedTuple):
    """Some units, and the entries that they have.

    Attributes
    ----------
    rows, generator
        The event of each unit, and its generator's weight.
    features
        A row for each unit.
    entries, owners
        The places of their entries among the fills, and in rising order the unit of each.
    """

    rows: Integers
    generator: Floats
    features: NDArray[Any]
    entries: Integers
    owners: Integers

    def chosen(self, mask: Mask) -> "Units":
        """Return some of the units."""
        places, kept = np.flatnonzero(mask), mask[self.owners]
        owners = (np.cumsum(mask) - 1)[self.owners[kept]]
        features = self.features.take(places, axis=0)
        return Units(
            self.rows[places], self.generator[places], features, self.entries[kept], owners
        )

    def between(self, first: int, end: int) -> "Units":
        """Return some consecutive units."""
        own, its = slice(first, end), slice(*self.owners.searchsorted([first, end]))
        owners = self.owners[its] - first
        return Units(
            self.rows[own], self.generator[own], self.features[own], self.entries[its], owners
        )

    def summed(self, values: Floats) -> Floats:
        """Return each unit's sum of a value that each of the `entries` has."""
        return np.bincount(self.owners, values, len(self.rows)).astype(float)

    @property
    def importance(self) -> Floats:
        """How much each unit adds to the variance of a sum. The mean is 1."""
        return self.generator**2 / max(np.mean(self.generator**2), np.finfo(float).tiny)


class Linear:
    """A least-squares fit of some targets, which are columns, to some features.

    `ridge` is a number, or one for each feature. That of a feature with `is_scaled` is in units of
    its variance.
    """

    def __init__(
        self,
        features: Floats,
        targets: Floats | sparse.sparray,
        importance: Floats,
        ridge: Floats | float,
        is_scaled: Mask | bool = True,
    ) -> None:
        total, roots = importance.sum() or 1.0, np.sqrt(importance)[:, None]
        means = importance @ features / total
        centred = features - means
        centred *= roots
        products = centred.T @ centred
        variances = np.diag(products) / total
        # What does not vary, but for rounding, gets no factor.
        varies = variances > 1e-12 * means**2
        penalties = np.where(varies, ridge * np.where(is_scaled, variances, 1), 1)
        products = products * np.outer(varies, varies) + np.diag(penalties)
        centred *= roots
        self._factors = np.linalg.solve(products, (targets.T @ centred).T * varies[:, None])
        self._offsets = targets.T @ importance / total - means @ self._factors

    def __call__(self, features: Floats) -> Floats:
        """Return the predicted targets of some rows of features."""
        return features @ self._factors + self._offsets


class Index:
    """The combination of some features that best predicts one target.

    Where the target has only two values, as for a cut, it is the chance of the higher one in a
    logistic fit. Otherwise it is linear.
    """

    def __init__(self, features: Floats, target: Floats, importance: Floats) -> None:
        low, high = (target.min(), target.max()) if len(target) else (0, 0)
        self._is_chance = bool(low < high and np.all((target == low) | (target == high)))
        if not self._is_chance:
            self._linear = Linear(features, target[:, None], importance, _FIRST_RIDGE)
            return
        is_high = target == high
        log_odds = np.full(len(target), logit(is_high.mean()))
        for _ in range(_NEWTON_STEPS):
            chance = expit(log_odds)
            slope = np.maximum(chance * (1 - chance), _SMALLEST_SLOPE * np.var(is_high))
            aim = log_odds + (is_high - chance) / slope
            self._linear = Linear(features, aim[:, None], importance * slope, _LOGISTIC_RIDGE)
            log_odds = self._linear(features)[:, 0]

    def __call__(self, features: Floats) -> Floats:
        """Return its value for some rows of features."""
        linear = self._linear(features)[:, 0]
        return expit(linear) if self._is_chance else linear


class Count:
    """Predicts a number that is never negative, such as the chance that a unit has entries."""

    def __init__(self, units: Units, counts: Floats) -> None:
        # Where all units have the same count, no feature has anything to tell.
        self._used = slice(None if np.ptp(counts) else 0)
        features = units.features[:, self._used]
        self._index = Index(features, counts, units.importance)
        index = self._index(features)
        self._nodes = _nodes(index, _NODES_OF_COUNT)
        shapes = tents(index, self._nodes)
        self._curve = Linear(shapes, counts[:, None], units.importance, _RIDGE_OF_TENTS, False)

    def __call__(self, features: Floats) -> tuple[Floats, Floats]:
        """Return the predicted numbers, and the functions of the features that they are made of."""
        shapes = tents(self._index(features[:, self._used]), self._nodes)
        return self._curve(shapes)[:, 0].clip(0), shapes


class Predictor:
    """Predicts the cells of some fills for other units, having been fitted to these."""

    def __init__(self, fills: Fills, units: Units) -> None:
        units = _enough_of(units)
        # A feature that hardly varied in these units may have got any factor, so it is not followed
        # far beyond their range.
        low, high = units.features.min(axis=0), units.features.max(axis=0)
        self._lowest, self._highest = low - _BEYOND * (high - low), high + _BEYOND * (high - low)
        sizes = np.abs(fills.amounts[units.entries, -1])
        counts = units.summed(sizes)
        self._typical = counts[counts > 0].mean() if counts.any() else 1.0
        self._count = Count(units, counts / self._typical)
        filled = np.flatnonzero(counts)
        sums = [units.summed(sizes * _tamed(level[units.entries])) for level in fills.levels]
        means = np.column_stack(sums)[filled] / counts[filled, None]
        importance = units.importance[filled] * counts[filled] / self._typical
        features = units.features.take(filled, axis=0)
        self._levels = [Index(features, each, importance) for each in means.T]
        most = _MOST_NODES.get(len(fills.levels), 2)
        self._nodes = [_nodes(level(features), most) for level in self._levels]
        basis = self._basis(units.features)
        is_feature = np.arange(basis.shape[1]) < units.features.shape[1]
        ridge = np.where(is_feature, _SECOND_RIDGE, _RIDGE_OF_TENTS)
        self._cells = Linear(basis, cells_of(fills, units), units.importance, ridge, is_feature)

    def __call__(self, features: NDArray[Any]) -> Floats:
        """Return an array of shape (units, cells)."""
        return self._cells(self._basis(np.clip(features, self._lowest, self._highest)))

    def _basis(self, features: Floats) -> Floats:
        count, count_shapes = self._count(features)
        levels = np.column_stack([level(features) for level in self._levels])
        shapes = reduce(_products, map(tents, levels.T, self._nodes), count[:, None])
        # The ends of the tents are flat, and this goes on beyond them.
        ends = np.array([[nodes[0], nodes[-1]] for nodes in self._nodes]).T
        slopes = count[:, None] * (levels - ends.mean(axis=0)) / _or_1(ends[1] - ends[0]) * 10
        return np.hstack([features, count_shapes, shapes, slopes])


def _enough_of(units: Units) -> Units:
    """Return the first of some units, of which `_ENOUGH_UNITS` have entries."""
    filled = units.owners[np.diff(units.owners, prepend=-1) > 0]
    first = units.between(
        0, filled[_ENOUGH_UNITS] if len(filled) > _ENOUGH_UNITS else len(units.rows)
    )
    return first._replace(features=first.features.astype(float))


def cells_of(fills: Fills, units: Units) -> sparse.csr_array:
    """Return what some units add to the cells: a matrix of shape (units, cells)."""
    inside = fills.bins[units.entries] >= 0
    entries, columns = units.entries[inside], fills.amounts.shape[1]
    cells = fills.bins[entries, None] * columns + np.arange(columns)
    places = np.repeat(units.owners[inside], columns), cells.ravel()
    shape = len(units.rows), fills.binning.size * columns
    return sparse.csr_array((fills.amounts[entries].ravel(), places), shape)


def _products(one: Floats, other: Floats) -> Floats:
    """Return the product of each column of one array with each of another."""
    return (one[:, :, None] * other[:, None, :]).reshape(len(one), one.shape[1] * other.shape[1])


def _or_1(widths: Floats) -> Floats:
    return np.where(widths > 0, widths, 1)


def _tamed(values: Floats) -> Floats:
    """Return values without the far outliers, which would decide a fit alone."""
    return values.clip(*np.quantile(values, [0.002, 0.998])) if len(values) else values


def _nodes(values: Floats, most: int) -> Floats:
    """Return nodes among some values, as far apart in the tails as for a Gaussian."""
    count = min(most, 2 + len(values) // _UNITS_PER_NODE)
    shares = ndtr(np.linspace(-1, 1, count) * min(1.2 + count / 8, 3))
    nodes = np.quantile(values, shares) if len(values) else np.zeros(1)
    return nodes[np.append(True, np.diff(nodes) > 1e-9 * np.abs(nodes).max())]
