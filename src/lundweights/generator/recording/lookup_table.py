"""The table that makes the plugin carry some weights, with all that it must check at init()."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lundweights.errors import InputError, quoted
from lundweights.formats.lookup_file import Requirement, table_bytes
from lundweights.generator.setup.refusals import needed_by_plugin
from lundweights.parameters import varied_keys
from lundweights.weights.lookup import lookup_parts
from lundweights.weights.lund import Model
from lundweights.weights.methods import Column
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


def make_table(
    settings: Mapping[str, Any], masses: Sequence[float], columns: Sequence[Column]
) -> bytes:
    """Return the table of some columns, for a run with these settings and c and b `masses`."""
    noting = _Noting(settings)
    model = Model.of(noting, *masses)
    parts = lookup_parts(model, noting, columns)
    baseline = noting.read | {"4:m0": masses[0], "5:m0": masses[1]}
    requirements = [
        Requirement(name, value, value, f"the table is for {_as_on_a_card(value)}.")
        for name, value in baseline.items()
    ]
    varied = varied_keys([column.variation.values for column in columns], model.parameters)
    return table_bytes(columns, [*requirements, *needed_by_plugin(varied)], ABSENT_AS, parts)


def _as_on_a_card(value: float) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return repr(value)
