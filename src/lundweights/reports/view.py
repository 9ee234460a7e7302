"""What the figures and tables are told of a study."""

from dataclasses import dataclass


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
