"""What the figures and tables are told of a study."""

from dataclasses import dataclass

from lundweights.cards.variations import EXACT
from lundweights.weights.methods import JET_METHODS, ORDERS

# The methods that are drawn as shifts of their own baseline, and that the paper lacks.
AS_SHIFTS = {*ORDERS, *JET_METHODS}


@dataclass
class VariationView:
    """A variation, with the folder of its explicit sample, and by method a folder and weight."""

    name: str
    values: dict[str, float]
    explicit: str
    weighted: dict[str, tuple[str, str]]


@dataclass
class StudyView:
    """A study, with the folder that defines the built-in analyses."""

    name: str
    analysis: str
    histogram: str
    baseline: dict[str, float]
    defaults: dict[str, float]
    quark_masses: list[float]
    definitions: str
    variations: list[VariationView]

    @property
    def methods(self) -> list[str]:
        """Those of its weights."""
        return list(self.variations[0].weighted)

    @property
    def main_methods(self) -> list[str]:
        """Those of its figure: the paper's, if it has any of them."""
        return [each for each in self.methods if each not in AS_SHIFTS] or self.methods

    @property
    def series_methods(self) -> list[str]:
        """Those of its second figure, if it needs one: the others, beside exact weights."""
        if self.main_methods == self.methods:
            return []
        return [each for each in self.methods if each in (EXACT, *AS_SHIFTS)]
