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
    """What a command returns. It holds the command's summary, and prints as its report.

    It is a dictionary with the same content as the summary file. Each entry is also an attribute:
    ``result.weights["aLow"].verdict`` is ``result["weights"]["aLow"]["verdict"]``. Each command's
    description lists its further entries, and the manual's page on file formats lists them all.

    Attributes
    ----------
    format, format_version
        The kind of summary, such as "summary", "check" or "tune", and the version of its layout.
    versions
        The version of "lundweights" and, if Pythia ran, that of "pythia8mc".
    events
        How many events were generated or read.
    weights
        The numbers of each weight, by its name. ``verdict`` says whether you can use the weight,
        and ``advice`` says what to do. ``neff`` is its number of effective events, which is the
        size of an unweighted sample with the same statistical precision. ``mean`` is its mean.
    baseline
        The nominal parameters, with which the events were generated.
    variations
        The parameters of each variation, by its name.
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
