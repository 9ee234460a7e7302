"""Many short linear combinations of a function's values at some points.

They let one density serve all methods. Exact weights take log p at each point as it is, and series
and gradients take finite differences of it at nearby points.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lundweights.support.arrays import Floats, Integers


@dataclass(frozen=True)
class Combinations:
    """A sparse matrix: row i has the `coefficients[i]` at the columns `index[i]`.

    SciPy's would add a quarter of a second to every start.
    """

    index: Integers
    coefficients: Floats

    @classmethod
    def identity(cls, count: int) -> Self:
        """Return the combinations that leave so many values as they are."""
        return cls(np.arange(count)[:, None], np.ones((count, 1)))

    @classmethod
    def in_turn(cls, matrices: Sequence[Floats]) -> Self:
        """Return the rows of some matrices of one shape, each on values of its own."""
        rows, width = matrices[0].shape
        index = np.arange(len(matrices) * width).reshape(-1, width)
        return cls(np.repeat(index, rows, axis=0), np.concatenate(matrices))

    def __len__(self) -> int:
        return len(self.index)

    def __matmul__(self, values: Floats) -> Floats:
        return np.einsum("ij,ij...->i...", self.coefficients, values[self.index])
