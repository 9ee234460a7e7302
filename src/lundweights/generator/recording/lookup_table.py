"""The table that makes the plugin carry some weights, with all that it must check at init()."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from lundweights.errors import InputError, quoted
from lundweights.families.coordinates import step_between
from lundweights.families.interface import Family
from lundweights.families.lookup import LookupPart, Requirement, WantedSums
from lundweights.families.parameters import varied_keys
from lundweights.families.registry import FAMILIES, families_of, model_of
from lundweights.formats.lookup_file import lookup_bytes
from lundweights.generator.setup.refusals import needed_by_plugin
from lundweights.weights.methods import ORDERS, Column
from lundweights.weights.versions import ABSENT_AS


class _Noting(Mapping[str, Any]):
    """Settings that note which of them are read. Those are the baseline of a table."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self.read: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        return self.read.setdefault(name, self._settings[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings)

    def __len__(self) -> int:
        return len(self._settings)


def check_names(columns: Sequence[Column]) -> None:
    """Refuse a name that Pythia would change."""
    for column in columns:
        if ":" in column.name:
            raise InputError(
                f"{column.variation.where}: Pythia would turn the colon in {quoted(column.name)} "
                "into a full stop. Choose another name."
            )


def make_lookup_table(settings: Mapping[str, Any], columns: Sequence[Column]) -> bytes:
    """Return the table of some columns, for a run with these settings and masses."""
    noting = _Noting(settings)
    model = model_of(settings)
    points = [model.at(column.variation.values).parameters for column in columns]
    orders = np.array([ORDERS.get(column.method, 0) for column in columns])
    exact = [model.parameters, *compress(points, orders == 0)]
    steps = [{}, *(step_between(model.parameters, each) for each in compress(points, orders))]
    varied = varied_keys(points, model.parameters)
    parts: dict[str, LookupPart] = {}
    # The run must have the table's whole baseline in each stage that the table varies.
    stages = {family.stage for family in families_of(varied)} or {Family.stage}
    for family in (family for family in FAMILIES if family.stage in stages):
        noting.read |= {row.setting: model.parameters[k] for k, row in family.parameters.items()}
        family.fixed_settings(noting)
    for family in families_of(varied):
        wanted = WantedSums(orders, exact, list(map(family.own, steps)))
        parts |= family.lookup_parts(model, noting, wanted)
    needed = needed_by_plugin(varied) + [r for part in parts.values() for r in part.requirements]
    pinned = {each.setting for each in needed if each.low == each.high}
    requirements = [
        Requirement.exactly(name, value, f"the table is for {_as_on_a_card(value)}.")
        for name, value in noting.read.items()
        if name not in pinned and not isinstance(value, str)
    ]
    return lookup_bytes(columns, [*requirements, *needed], ABSENT_AS, parts)


def _as_on_a_card(value: float) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return repr(value)
