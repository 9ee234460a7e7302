"""A scan for Professor or Apprentice: per point, a folder with params.dat and a YODA file."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from lundweights.errors import InputError
from lundweights.families.parameters import Point
from lundweights.support.files.outputs import note_unfinished

_OBJECT = re.compile(r"^BEGIN YODA_\S+ (/[^\n]*?)\[([^\n]*)\]\n.*?^END YODA_\S+\n", re.M | re.S)


@contextmanager
def new_folder(target: Path) -> Iterator[Path]:
    """Yield a hidden folder that takes the place of `target` only if all goes well."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target}: exists already. Name a new or an empty folder.")
    if not target.resolve().parent.is_dir():
        raise InputError(f"{target}: the folder {target.parent} does not exist. Create it.")
    staged = target.resolve().with_name(f".{target.resolve().name[:200]}.{os.getpid()}.partial")
    staged.mkdir()
    note_unfinished(staged)
    try:
        yield staged
        staged.replace(target.resolve())
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def write_scan(folder: Path, text: str, points: Mapping[str, Point]) -> None:
    """Write each named weight of a YODA text as the nominal one of its point."""
    objects: dict[str, list[str]] = {name: [] for name in points}
    for found in _OBJECT.finditer(text):
        path, weight = found.groups()
        if weight in objects:
            objects[weight].append(found[0].replace(f"{path}[{weight}]", path))
    for name, point in points.items():
        (folder / name).mkdir()
        lines = [f"{key} {value!r}\n" for key, value in point.items()]
        (folder / name / "params.dat").write_text("".join(lines), encoding="utf-8")
        (folder / name / "histograms.yoda").write_text("\n".join(objects[name]), encoding="utf-8")
