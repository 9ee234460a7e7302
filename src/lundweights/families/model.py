"""A point in parameter space, with the fixed settings that shape the densities there."""

from dataclasses import dataclass, field, replace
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
    measured
        Likewise, what Pythia has `measured`. That has noise, and so does not tell models apart.
    """

    parameters: dict[str, float]
    fixed: dict[str, Any]
    measured: dict[str, Any] = field(default_factory=dict, compare=False)

    def at(self, point: Point) -> Self:
        """Return the model with some parameters changed."""
        return replace(self, parameters=self.parameters | dict(point))
