"""What commands return: the content of their summary file, which prints as a report."""

from typing import Any

from lundweights.version import __version__

FORMAT_VERSION = 1


class Fields(dict[str, Any]):
    """A dictionary whose entries can also be read as attributes, at any depth."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(
                f"There is no field {name!r} here. The fields are {', '.join(self)}."
            )
        return _with_fields(self[name])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


def _with_fields(value: Any) -> Any:
    if isinstance(value, dict):
        return Fields({key: _with_fields(each) for key, each in value.items()})
    return value


class Result(Fields):
    """What a command returns: the content of its summary file, which prints as its report.

    It is a dictionary, and each entry is an attribute too: ``result.weights["aLow"].verdict`` is
    ``result["weights"]["aLow"]["verdict"]``. Each command's docstring lists its further entries,
    and docs/formats.md all of them.

    Attributes
    ----------
    format, format_version
        The kind of summary, such as "summary", "check" or "tune", and the version of its layout.
    versions
        Those of "lundweights" and, if it ran, of "pythia8mc".
    events
        How many events were made or read.
    weights
        By name, the diagnostics of each weight. The `verdict` says whether to use it and the
        `advice` what to do, `neff` is its effective number of events, and `mean` its mean.
    baseline, variations
        The parameters at which the events were generated, and by name those of each variation.
    """

    format: str
    format_version: int
    versions: Fields
    events: int
    weights: dict[str, Fields]
    baseline: dict[str, float]
    variations: dict[str, dict[str, float]]

    def __init__(self, kind: str, content: dict[str, Any], text: str) -> None:
        super().__init__({"format": kind, "format_version": FORMAT_VERSION, **content})
        self.setdefault("versions", {"lundweights": __version__})
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def with_paragraph(self, text: str, **content: Any) -> "Result":
        """Return the result with a further paragraph in its report, and further keys."""
        return Result(self["format"], self | content, f"{self._text}\n\n{text}")
