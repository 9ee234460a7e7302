"""Naming and opening input files: patterns, pipes and compression, and what a file really is."""

import glob
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from lundweights.errors import InputError
from lundweights.support.files.compression import compression_of, unpacking
from lundweights.support.files.writing import closed_at_end, scratch_file

PathLike = str | os.PathLike[str]
RECORD_MAGIC = b"LUNDRECD"
BREAKS, RECORD, ROOT = "a breaks file", "a record", "a ROOT file"
HEPMC, LHE, YODA = "a HepMC file", "an LHE file", "a YODA file"
# By what a file is: what its first bytes hold.
_KINDS = {
    RECORD: rb"\A" + RECORD_MAGIC,
    ROOT: rb"\Aroot\0",
    "a Parquet file": rb"\APAR1",
    HEPMC: rb"\A\s*HepMC::",
    LHE: rb"<LesHouchesEvents",
    YODA: rb"BEGIN YODA_",
    "a tar archive": rb"(?s)\A.{257}ustar",
}
_CHOICES = re.compile(r"\{([^{}]*,[^{}]*)\}")


def matching_paths(name: PathLike) -> list[Path]:
    """Return the files that a name stands for, in the order in which a shell would list them.

    A name may hold ``*``, ``?``, ``[1-3]``, ``{a,b}`` and a leading ``~``. The name of a file that
    exists is never taken for a pattern.
    """
    text = os.fspath(name)
    if os.path.exists(text):
        return [Path(text)]
    if re.match(r"\w+://", text):
        raise InputError(f"{text}: only local files are read. Copy this one here first.")
    if choices := _CHOICES.search(text):
        before, after = text[: choices.start()], text[choices.end() :]
        return [p for each in choices[1].split(",") for p in matching_paths(before + each + after)]
    text = os.path.expanduser(text)
    if glob.escape(text) == text:
        return [Path(text)]
    if found := sorted(glob.glob(text, recursive=True)):
        return list(map(Path, found))
    raise InputError(f"{text}: cannot be read: no such file, and none that matches this pattern.")


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """Accept one path or pattern or several, and refuse no file at all or one given twice."""
    names = [paths] if isinstance(paths, str | os.PathLike) else paths
    listed = [path for name in names for path in matching_paths(name)]
    check_distinct((path, path.resolve()) for path in listed)
    return listed


def check_distinct(inputs: Iterable[tuple[Path, object]]) -> None:
    """Refuse no input at all, and one that is given twice. Each comes with what identifies it."""
    seen = set()
    for path, identity in inputs:
        if identity in seen:
            raise InputError(f"{path}: named twice, so its events would count twice. Name it once.")
        seen.add(identity)
    if not seen:
        raise InputError("No input file was named. Give at least one.")


def is_stream(path: Path) -> bool:
    """Return whether a name is that of a pipe or a device, which can be read only once."""
    if str(path) == "-" or str(path).startswith(("/dev/std", "/dev/fd/")):
        return True
    return path.is_fifo() or path.is_char_device()


def check_is_file(path: Path) -> None:
    """Refuse anything but a plain file, for a format that is not read from start to end."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the files in it, as in {path}/*.")
    if not path.is_file():
        cause = "it is a pipe, so save it as a file first" if is_stream(path) else "no such file"
        raise InputError(f"{path}: cannot be read: {cause}.")


@contextmanager
def open_input(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, a pipe or ``-``, and undo the compression that its first bytes show.

    Reading raises `OSError` where compressed data are cut short or damaged.
    """
    with ExitStack() as stack:
        try:
            file = stack.enter_context(open(os.dup(0) if str(path) == "-" else path, "rb"))
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        yield stack.enter_context(unpacking(file, path))


def unpacked_copy(path: Path) -> IO[bytes] | None:
    """Return a scratch file with the content of a compressed file, or None if it is plain."""
    with open(path, "rb") as file:
        if compression_of(file.read(6)) is None:
            return None
    with open_input(path) as packed, closed_at_end(scratch_file()) as copy:
        try:
            shutil.copyfileobj(packed, copy)
        except OSError as error:
            raise InputError(f"{path}: truncated or damaged: {error}.") from None
        return open(os.dup(copy.fileno()), "rb")


def kind_of(path: Path) -> str | None:
    """Return what a file holds, compressed or not, such as `BREAKS` or `HEPMC`."""
    if not os.path.isfile(path) or is_stream(path):
        return None
    with suppress(InputError, OSError), open_input(path) as file:
        start = file.read(512)
        kind = next((name for name, magic in _KINDS.items() if re.search(magic, start)), None)
        if start.startswith(b"PAR1"):
            # The description is in the footer, whose length stands before the last four bytes.
            file.seek(-8, os.SEEK_END)
            file.seek(-8 - int.from_bytes(file.read(4), "little"), os.SEEK_END)
            return BREAKS if b'"format": "breaks"' in file.read() else kind
        return kind
    return None


def real_kind(path: Path, *expected: str) -> str:
    """Return a sentence such as " It is a ROOT file." for a file of another kind, or nothing."""
    kind = kind_of(path)
    return "" if kind is None or kind in expected else f" It is {kind}."
