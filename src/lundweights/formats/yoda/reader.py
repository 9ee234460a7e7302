"""Reading YODA text, V2 and V3.

babyyoda reads neither scatters nor discrete axes, and names no line when it fails.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import compress
from pathlib import Path

import numpy as np

from lundweights.errors import InputError, quoted
from lundweights.formats.yoda.blocks_text import MARK, parse_blocks
from lundweights.formats.yoda.objects import (
    BEAMS,
    EVENT_COUNT,
    FORMAT_VERSION,
    Beams,
    Counter,
    Estimate,
    Histogram,
    Measurement,
    Profile,
    Unread,
    Yoda,
    YodaObject,
)
from lundweights.support import limits
from lundweights.support.arrays import Floats
from lundweights.support.files.inputs import open_input
from lundweights.support.files.text import decode, parse_number, tidy

_BEGIN = re.compile(r"#?\s*BEGIN\s+YODA_(\S+?)(?:_V([0-9]+))?(?:\s+(.*))?")
_BEAM = re.compile(r'"BEAM[12]\((-?[0-9]{1,10})\)"')
_ANNOTATION = re.compile(r"([A-Za-z][\w()]*) *[:=] *(.*)")


class _Stanza:
    """The annotations and numbered rows between a BEGIN and its END."""

    def __init__(self, source: str, line: int, lines: list[str]) -> None:
        self.source, self.where = source, f"{source}:{line}"
        self.lines = lines
        self.notes: dict[str, str] = {}
        self.rows: list[tuple[int, list[str]]] = []
        body = lines.index("---") if "---" in lines else -1
        for index, text in enumerate(lines):
            if text[:1].isalpha() and (note := _ANNOTATION.match(text)):
                self.notes[note[1]] = note[2]
            elif index > body and text and text[0] != "#":
                self.rows.append((line + 1 + index, text.split()))

    def numbers(
        self, columns: int, rows: list[tuple[int, list[str]]] | None = None, blanks: bool = False
    ) -> Floats:
        """Return rows as numbers, among which Rivet may write inf and nan.

        With `blanks`, --- stands for none.
        """
        rows = self.rows if rows is None else rows
        for line, words in rows:
            if len(words) != columns:
                raise InputError(
                    f"{self.source}:{line}: {len(words)} columns where {columns} belong. "
                    "The file is damaged."
                )
        words = [word for _, row in rows for word in row]
        with suppress(ValueError):
            words = ["nan" if word == "---" else word for word in words] if blanks else words
            return np.array(words, float).reshape(-1, columns)
        for line, row in rows:
            for word in row:
                if word.lower().lstrip("-") not in ("nan", "inf") and not (
                    blanks and word == "---"
                ):
                    parse_number(word, f"{self.source}:{line}")
        raise InputError(f"{self.where}: this object holds a number that cannot be read.")

    def one_row(self, columns: int, blanks: bool = False) -> Floats:
        if len(self.rows) != 1:
            raise InputError(f"{self.where}: this object has {len(self.rows)} rows, not one.")
        return self.numbers(columns, blanks=blanks)[0]

    def listed(self, name: str) -> list[str]:
        return re.findall(r'"[^"]*"|[^\s,\[\]]+', self.notes.get(name, ""))

    def has_bins(self) -> bool:
        return bool(self.listed("Edges(A1)")) or len(self.rows) > 1

    def masked(self) -> list[int]:
        """Return the rows that are gaps between bins."""
        listed = set(self.listed("MaskedBins"))
        return [row for row in range(len(self.rows)) if str(row) in listed]

    def axis(self, discrete: bool) -> tuple[Floats, Floats, list[int]]:
        """Return the low and high edges of the visible bins, and which rows they are."""
        words = [word.strip('"') for word in self.listed("Edges(A1)")]
        try:
            edges = np.array(words, float)
        except ValueError:
            if not discrete:
                raise InputError(f"{self.where}: the Edges(A1) are not all numbers.") from None
            edges = np.arange(1.0, len(words) + 1)
        low, high = (edges, edges) if discrete else (edges[:-1], edges[1:])
        if not len(low) or len(self.rows) != len(edges) + 1:
            raise InputError(
                f"{self.where}: {len(self.rows)} rows do not fit {len(edges)} edges. "
                "The file is damaged."
            )
        masked = self.masked()
        visible = [index for index in range(len(low)) if index + 1 not in masked]
        return low[visible], high[visible], [index + 1 for index in visible]


def _rows_v2(stanza: _Stanza, columns: int) -> tuple[Floats, Floats, Floats]:
    """Return the edges, and the sums in the rows of a `Histogram`. The last are the entries."""
    named = ("total", "underflow", "overflow")
    is_outer = [words[0].lower() in named for _, words in stanza.rows]
    outer = {words[0].lower(): (n, words[2:]) for n, words in compress(stanza.rows, is_outer)}
    if sum(is_outer) != 3 or len(outer) != 3:
        raise InputError(f"{stanza.where}: needs one row each of Total, Underflow and Overflow.")
    total, under, over = stanza.numbers(columns, [outer[name] for name in named])
    bins = stanza.numbers(2 + columns, list(compress(stanza.rows, np.logical_not(is_outer))))
    low, high = bins[:, 0], bins[:, 1]
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = total - under - over - bins[:, 2:].sum(axis=0)
    if not (low[1:] > high[:-1]).any():
        # Without gaps the rows must add up to the total, or one of them is lost.
        if not abs(gaps[-1]) <= 1e-5 * total[-1] + 1e-9:
            raise InputError(f"{stanza.where}: the entries of the rows do not add up to the Total.")
        gaps = np.zeros(columns)
    return low, high, np.vstack([bins[:, 2:], under, over, gaps])


def _rows_v3(stanza: _Stanza, discrete: bool) -> tuple[Floats, Floats, Floats]:
    low, high, rows = stanza.axis(discrete)
    values = stanza.numbers(len(stanza.rows[0][1]))
    outer = [0] if discrete else [0, len(values) - 1]
    over = np.zeros(values.shape[1]) if discrete else values[-1]
    gaps = np.delete(values, rows + outer, axis=0).sum(axis=0)
    return low, high, np.vstack([values[rows], values[0], over, gaps])


def _histogram_v3(stanza: _Stanza, discrete: bool) -> Histogram:
    low, high, values = _rows_v3(stanza, discrete)
    if values.shape[1] == 3:
        return Histogram(low, high, np.insert(values, [2, 2], 0, axis=1))
    histogram, rows = Histogram(low, high, values), stanza.numbers(5)
    masked = stanza.masked()
    if masked and not discrete and len(masked) == len(histogram.by_gap()):
        histogram.gaps = rows[masked]
    return histogram


def _profile(low: Floats, high: Floats, values: Floats) -> Profile:
    return Profile(Histogram(low, high, values[:, [0, 1, 2, 3, -1]]), values[:, 4:6])


def _in_quadrature(errors: Floats) -> tuple[Floats, Floats]:
    pairs = np.nan_to_num(errors).reshape(len(errors), errors.shape[1] // 2, 2)
    down, up = np.minimum(pairs.min(axis=2), 0), np.maximum(pairs.max(axis=2), 0)
    return np.sqrt((down**2).sum(axis=1)), np.sqrt((up**2).sum(axis=1))


def _estimate(stanza: _Stanza, discrete: bool) -> Estimate:
    low, high, rows = stanza.axis(discrete)
    # Without labels YODA may still print one blank pair.
    pairs = len(stanza.listed("ErrorLabels")) or (len(stanza.rows[0][1]) - 1) // 2
    values = stanza.numbers(1 + 2 * pairs, blanks=True)[rows]
    return Estimate(low, high, values[:, 0], *_in_quadrature(values[:, 1:]))


def _estimate_0d(stanza: _Stanza) -> Measurement:
    pairs = (len(stanza.rows[0][1]) - 1) // 2 if stanza.rows else 0
    row = stanza.one_row(1 + 2 * pairs, blanks=True)
    return Measurement(row[0], float(np.mean(_in_quadrature(row[None, 1:]))))


def _beams(stanza: _Stanza) -> Beams | None:
    labels = [_BEAM.fullmatch(label) for label in stanza.listed("Edges(A1)")]
    codes = tuple(int(label[1]) for label in labels if label)
    if not len(codes) == len(labels) == 2:
        return None
    return Beams(codes, tuple(_estimate(stanza, discrete=True).value))


def _scatter_1d(stanza: _Stanza) -> Measurement | None:
    if len(stanza.rows) != 1:
        return None
    rows = [(line, words[:3]) for line, words in stanza.rows]
    value, down, up = stanza.numbers(3, rows, blanks=True)[0]
    return Measurement(value, (abs(down) + abs(up)) / 2)


def _scatter_2d(stanza: _Stanza) -> Estimate:
    x, left, right, y, down, up = stanza.numbers(6, blanks=True).T
    return Estimate(x - np.abs(left), x + np.abs(right), y, np.abs(down), np.abs(up))


def _parse(stanza: _Stanza, kind: str, version: int) -> YodaObject | None:
    """Return an object, or None if it is of a kind that is not needed here."""
    discrete = False
    if binned := re.fullmatch(r"BINNED(HISTO|PROFILE|ESTIMATE)<([A-Z])>", kind):
        # Rivet 4 writes an axis without bins as no edges and one row.
        if not stanza.has_bins():
            return None
        kind, version, discrete = f"{binned[1]}1D", 3, binned[2] != "D"
    match kind:
        case "HISTO1D" if version >= 3:
            return _histogram_v3(stanza, discrete)
        case "HISTO1D":
            return Histogram(*_rows_v2(stanza, 5))
        case "PROFILE1D" if version >= 3:
            stanza.numbers(8)  # Refuses rows of another length.
            return _profile(*_rows_v3(stanza, discrete))
        case "PROFILE1D":
            return _profile(*_rows_v2(stanza, 7))
        case "COUNTER":
            return Counter(stanza.one_row(3))
        case "ESTIMATE0D":
            return _estimate_0d(stanza)
        case "ESTIMATE1D":
            return _estimate(stanza, discrete)
        case "SCATTER1D":
            return _scatter_1d(stanza)
        case "SCATTER2D":
            return _scatter_2d(stanza)
    return None


def read_yoda(path: Path, wanted: Callable[[str], bool] | None = None) -> Yoda:
    """Read a YODA file, or only its event counts and the finished objects of `wanted` names."""
    data = bytearray()
    with open_input(path) as file:
        try:
            while piece := file.read(2**22):
                data += piece
                if b"YODA_" not in data[: 2**22].replace(b"\0", b""):
                    break
                if len(data) > limits.YODA_BYTES:
                    raise InputError(f"{path}: past the limit of {limits.YODA_BYTES >> 30} GiB.")
        except OSError as error:
            raise InputError(f"{path}: truncated or damaged: {error}.") from None
    return parse_yoda(decode(bytes(data), str(path)), str(path), wanted)


def parse_yoda(text: str, source: str, wanted: Callable[[str], bool] | None = None) -> Yoda:
    """Parse the text of a YODA file."""
    yoda = Yoda(source, version=None)
    if wanted is not None:
        text = _only(text, wanted, yoda)
    begin, start, found = None, 0, False
    lines: list[str] = []
    paths: set[str] = set()
    of_blocks: dict[int, str] = {}
    for number, raw in enumerate(tidy(text).split("\n"), 1):
        line = raw.strip()
        if line.startswith(MARK):
            of_blocks[number] = line
            continue
        marker = line.lstrip("# ").split(None, 1)[0] if "YODA_" in line else ""
        if begin is None:
            begin, start, lines = _BEGIN.fullmatch(line), number, []
            if begin is None and line and line[0] != "#":
                raise InputError(
                    f"{source}:{number}: {quoted(line)} stands outside any object. "
                    "Is this a YODA file?"
                )
        elif marker == "END":
            _add(yoda, paths, begin, _Stanza(source, start, lines))
            begin, found = None, True
        elif marker == "BEGIN":
            break
        else:
            lines.append(line)
    if begin is not None:
        raise InputError(f"{source}:{start}: this object has no END. The file is truncated.")
    if not found:
        raise InputError(f"{source}: holds no YODA objects. Is it the right file?")
    if of_blocks:
        yoda.blocks = parse_blocks(of_blocks.values(), f"{source}:{min(of_blocks)}")
    return yoda


def _only(text: str, wanted: Callable[[str], bool], yoda: Yoda) -> str:
    """Cut Rivet's own output down, which is much faster than reading it."""
    kept = []
    for piece in f"\n{text}".split("\nBEGIN ")[1:]:
        is_raw, name, _ = yoda.key(piece.partition("\n")[0].partition(" ")[2].strip())
        if name == EVENT_COUNT or (wanted(name) and not is_raw):
            kept.append(f"BEGIN {piece}")
    return "\n".join(kept)


def _add(yoda: Yoda, paths: set[str], begin: re.Match[str], stanza: _Stanza) -> None:
    if (version := stanza.notes.get("LundweightsFormat")) is not None:
        if version not in map(str, range(1, FORMAT_VERSION + 1)):
            raise InputError(f"{stanza.where}: written by a later release. Upgrade lundweights.")
        yoda.version = int(version)
    path = begin[3] or stanza.notes.get("Path", "/")
    if path in paths and not path.startswith("/REF/"):
        raise InputError(
            f"{stanza.where}: {quoted(path)} appears twice. Combine files with "
            "`lundweights merge`, not by joining their text."
        )
    paths.add(path)
    # Our own files have the raw sums again, under the other name of a renamed analysis.
    if (key := yoda.key(path)) in yoda.objects:
        return
    layout = int((begin[2] or "1")[:4])
    if key[1] == EVENT_COUNT:
        yoda.for_rivet_4 = layout >= 3
    item = _beams(stanza) if key[1] == BEAMS else _parse(stanza, begin[1].upper(), layout)
    binned = item.fills if isinstance(item, Profile) else item
    if isinstance(binned, Histogram | Estimate) and not (binned.low <= binned.high).all():
        raise InputError(f"{stanza.where}: the bin edges are not in order. The file is damaged.")
    if item is None:
        tag = f"YODA_{begin[1]}_V{begin[2]}" if begin[2] else f"YODA_{begin[1]}"
        text = "\n".join([begin[0], *stanza.lines, f"END {tag}", ""])
        item = Unread(stanza.notes.get("Type", begin[1]), text)
    yoda.objects[key] = item
