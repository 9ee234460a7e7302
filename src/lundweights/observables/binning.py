"""The bins of an analyst's histogram, in one dimension or several."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from lundweights.errors import InputError, short_list, warn
from lundweights.support.arrays import Floats, Integers

# None for a mean, an array for one dimension, and a tuple of arrays for several.
Edges = Any
_TWO_DIMENSIONS = "For two dimensions, give the values as a tuple (x, y)."
_MOST_BINS = 10**6


class Binning(NamedTuple):
    """The edges along each axis. Bins are numbered as in a flattened array, and a mean is one."""

    axes: tuple[Floats, ...] = ()

    @classmethod
    def of(cls, bins: Any, values: Floats, columns: int = 1) -> Self:
        """Check the argument `bins`, for values with a row for each axis.

        `columns` is how many values each event has, if all have as many.
        """
        if len(values) == 1:
            return cls((_one_axis(bins, values[0], columns),))
        is_list = isinstance(bins, tuple | list | np.ndarray) and np.iterable(bins)
        # As in numpy.histogram2d, a number or one list of edges serves all axes.
        each_axis = bins if is_list and len(bins) == len(values) else [bins] * len(values)
        found = cls(tuple(map(_edges, each_axis, values)))
        if found.size > _MOST_BINS:
            raise InputError(f"Sample: `bins` makes {found.size} bins. Use at most {_MOST_BINS}.")
        return found

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of bins along each axis."""
        return tuple(len(edges) - 1 for edges in self.axes)

    @property
    def size(self) -> int:
        """The number of all bins."""
        return math.prod(self.shape)

    @property
    def edges(self) -> Edges:
        """The edges as users get them: None, one array, or a tuple of arrays."""
        return self.axes[0] if len(self.axes) == 1 else self.axes or None

    def shaped(self, values: Floats) -> Any:
        """Return a number for each bin as users get them: a float, or an array in our `shape`."""
        return values.reshape(self.shape) if self.axes else float(values[0])

    def bins_of(self, values: Floats) -> Integers:
        """Return the bin of each column of some values, or -1 if it is in none."""
        bins, is_inside = np.zeros(values.shape[1], np.int64), np.ones(values.shape[1], bool)
        for edges, row in zip(self.axes, values, strict=True):
            # As in numpy, the last bin has its upper edge too.
            bins = bins * (len(edges) - 1) + edges[:-1].searchsorted(row, "right") - 1
            is_inside &= (row >= edges[0]) & (row <= edges[-1])
        return np.where(is_inside, bins, -1)

    def name(self, bins: Iterable[int]) -> str:
        """Return what to call some bins in a sentence."""
        names = []
        for each in bins:
            places = zip(self.axes, np.unravel_index(each, self.shape), strict=True)
            name = ", ".join(f"{edges[i]:.4g} to {edges[i + 1]:.4g}" for edges, i in places)
            names.append(f"({name})" if len(self.axes) > 1 else name)
        return f"the bin{'s' * (len(names) > 1)} {short_list(names, 6)}"


def axes_of(edges: Edges) -> tuple[Floats, ...]:
    """Return the edges along each axis."""
    return () if edges is None else edges if isinstance(edges, tuple) else (edges,)


def has_several_axes(bins: Any) -> bool:
    """Return whether `bins` is a list with edges or axes in it."""
    return any(np.iterable(part) for part in _parts(bins))


def _parts(bins: Any) -> list[Any]:
    return list(bins) if isinstance(bins, tuple | list | np.ndarray) and np.iterable(bins) else []


def _one_axis(bins: Any, values: Floats, columns: int) -> Floats:
    if has_several_axes(bins):
        raise InputError(f"Sample: `bins` has the edges of several axes. {_TWO_DIMENSIONS}")
    # To numpy.histogramdd, these would be the numbers of bins along each axis.
    is_ambiguous = 1 < columns == len(_parts(bins)) and all(map(_is_count, _parts(bins)))
    edges = _edges(bins, values, f" {_TWO_DIMENSIONS}" * is_ambiguous)
    if is_ambiguous:
        warn(
            f"Sample: `bins` is taken for edges from {edges[0]:g} to {edges[-1]:g}, and all "
            f"{columns} columns of the values fill the same histogram. {_TWO_DIMENSIONS}"
        )
    return edges


def _edges(bins: Any, values: Floats, hint: str = "") -> Floats:
    """Return the edges that a number of bins, some edges or an axis of `hist` stands for."""
    try:
        edges = np.histogram_bin_edges(values, getattr(bins, "edges", bins)).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Sample: `bins` must be a number, or rising edges: {error}.{hint}"
        ) from None
    if len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError(f"Sample: `bins` needs at least two edges, each above the last.{hint}")
    return edges


def _is_count(number: Any) -> bool:
    return isinstance(number, int | np.integer) and bool(number > 0)
