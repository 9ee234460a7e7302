"""`Blocks` as comment lines at the end of a YODA file, which other programs pass over."""

import base64
import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from lundweights.errors import InputError
from lundweights.formats.yoda.blocks import Blocks

FORMAT_VERSION = 2
MARK = "# lundweights-blocks "
_KINDS = ("raw", "profiled", "finished", "per_event", "per_area", "per_bins")
_LINE = 4096
# Compressing more numbers than this takes long, and weighted sums hardly shrink.
_COMPRESSED_NUMBERS = 300_000


def block_lines(blocks: Blocks) -> Iterator[str]:
    """Yield the lines of a NumPy archive in base64."""
    groups = {kind: getattr(blocks, kind) for kind in _KINDS}
    shapes = {
        kind: {name: array.shape for name, array in group.items()} for kind, group in groups.items()
    }
    about = {"format_version": FORMAT_VERSION, "weights": blocks.weights, "tables": shapes}
    arrays = [array.ravel() for group in groups.values() for array in group.values()]
    with np.errstate(over="ignore"):
        numbers = np.concatenate([np.zeros(0), *arrays], dtype=np.float32)
    file = io.BytesIO()
    save = np.savez_compressed if len(numbers) <= _COMPRESSED_NUMBERS else np.savez
    save(file, about=json.dumps(about), events=blocks.events, totals=blocks.totals, numbers=numbers)
    archive = file.getbuffer()
    # Line by line, the text stays in the processor's cache. Three bytes give four characters.
    for start in range(0, len(archive), _LINE // 4 * 3):
        text = base64.b64encode(archive[start : start + _LINE // 4 * 3])
        # YODA takes any line with BEGIN or END in it for the edge of an object.
        yield f"{MARK}{text.replace(b'E', b'-').decode()}\n"


def parse_blocks(lines: Iterable[str], where: str) -> Blocks:
    """Return the blocks of some lines that start with `MARK`."""
    text = "".join(line[len(MARK) :] for line in lines).replace("-", "E")
    try:
        with np.load(io.BytesIO(base64.b64decode(text, validate=True))) as archive:
            about = json.loads(str(archive["about"]))
            if about["format_version"] > FORMAT_VERSION:
                raise ValueError("they are from a later release")
            blocks = Blocks(about["weights"], archive["events"], archive["totals"])
            numbers, start = archive["numbers"].astype(float), 0
        for kind in _KINDS:
            # Version 1 has no per_bins.
            for name, shape in about["tables"].get(kind, {}).items():
                stop = start + int(np.prod(shape))
                getattr(blocks, kind)[name], start = numbers[start:stop].reshape(shape), stop
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{where}: the lines `{MARK.strip()}` are truncated or damaged ({error}). Without "
            "them, the histograms can still be read."
        ) from None
    return blocks
