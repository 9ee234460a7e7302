"""A point in parameter space, with the fixed settings that shape the densities there."""

from dataclasses import dataclass, replace
from typing import Any, Self

from lundweights.families.parameters import Point


@dataclass(frozen=True)
class Model:
    """All that the probability of a draw depends on.

    Attributes
    ----------
    parameters
        The value of every parameter.
    fixed
        By the name of a family, its `fixed_settings`.
    """

    parameters: dict[str, float]
    fixed: dict[str, Any]

    def at(self, point: Point) -> Self:
        """Return the model with some parameters changed."""
        return replace(self, parameters=self.parameters | dict(point))
