"""One setting of a card, with the place where it stands."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

# Pythia's own cards, such as its tunes.
PYTHIA_FOLDER = Path(sys.prefix, "share", "Pythia8")


@dataclass(frozen=True)
class Statement:
    """``name = value``. A list keeps its line breaks, so its items can name their lines."""

    name: str
    value: str
    source: str
    line: int | None = None
    append: bool = False
    subrun: int | None = None

    def where(self, lines_later: int = 0) -> str:
        """Return ``file:line`` for an error message."""
        return self.source if self.line is None else f"{self.source}:{self.line + lines_later}"

    @property
    def shipped(self) -> bool:
        """Whether it stands in one of Pythia's own files, such as a tune."""
        return self.line is not None and Path(self.source).is_relative_to(PYTHIA_FOLDER)

    def items(self) -> Iterator[tuple[str, str]]:
        """Yield the comma-separated items of a list, each with its place."""
        later = 0
        for item in self.value.removeprefix("{").removesuffix("}").split(","):
            if item.strip():
                blank = item[: len(item) - len(item.lstrip())]
                yield " ".join(item.split()), self.where(later + blank.count("\n"))
            later += item.count("\n")
