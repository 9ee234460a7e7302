"""What the two layouts of YODA text have in common."""

from typing import NamedTuple

from lundweights.formats.yoda.objects import Counter

# More digits than YODA's seven, so that merging in stages loses nothing that shows in those.
NUMBER = "%.11e"


class ObjectText(NamedTuple):
    """One object, but for its path: its type, YODA's version, its rows and its annotations."""

    kind: str
    version: int
    body: str
    notes: str = ""

    def at(self, path: str) -> str:
        """Return the whole text, from BEGIN to END."""
        tag = f"YODA_{self.kind.upper()}_V{self.version}"
        return (
            f"BEGIN {tag} {path}\nPath: {path}\n{self.notes}Title: \nType: {self.kind}\n---\n"
            f"{self.body}END {tag}\n\n"
        )


def row_layout(columns: int, number: str = NUMBER) -> str:
    """Return the format of a line of numbers: for %, or with `ROUNDED` for `filled`."""
    return "\t".join([number] * columns) + "\n"


def scaled_note(factor: float | None) -> str:
    """Return the annotation that tells by what a histogram was normalised."""
    return "" if factor is None else f"ScaledBy: {factor:.17e}\n"


def counter_body(counter: Counter) -> str:
    """Return the rows of a counter."""
    return "# sumW\t sumW2\t numEntries\n" + row_layout(3) % tuple(counter.sums)
