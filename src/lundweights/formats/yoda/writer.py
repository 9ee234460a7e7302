"""Writing a YODA file, in the layout of Rivet 4 or in that of Rivet 3."""

from typing import IO

from lundweights.formats.yoda.blocks_text import block_lines
from lundweights.formats.yoda.objects import (
    EVENT_COUNT,
    RENAMED,
    Beams,
    Estimate,
    Profile,
    Unread,
    Yoda,
)
from lundweights.formats.yoda.v2 import as_v2
from lundweights.formats.yoda.v3 import as_v3

_FORMER = {present: former for former, present in RENAMED.items()}


def _spellings(yoda: Yoda, raw: bool, name: str, weight: str) -> list[str]:
    """Return an object's paths: Rivet 3's `rivet-merge` finds raw sums only under its own name."""
    path, analysis = yoda.path(raw, name, weight), name.partition("/")[0]
    if yoda.for_rivet_4 or not raw or analysis not in _FORMER:
        return [path]
    other = _FORMER[analysis] if path.startswith(f"/RAW/{analysis}/") else analysis
    return [path, f"/RAW/{other}/{path.split('/', 3)[3]}"]


def write_yoda(file: IO[str], yoda: Yoda) -> None:
    """Write histograms, counters and single numbers, and then the blocks."""
    for (raw, name, weight), item in yoda.objects.items():
        if isinstance(item, Unread):
            file.write(item.text + "\n")
            continue
        assert not isinstance(item, Estimate | Profile)
        text = as_v3(item, raw) if yoda.for_rivet_4 or isinstance(item, Beams) else as_v2(item)
        if name == EVENT_COUNT and yoda.version is not None:
            text = text._replace(notes=f"LundweightsFormat: {yoda.version}\n{text.notes}")
        for path in _spellings(yoda, raw, name, weight):
            file.write(text.at(path))
    if yoda.blocks is not None:
        file.writelines(block_lines(yoda.blocks))
