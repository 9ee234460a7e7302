"""Opening inputs of any compression, and writing outputs whole or not at all."""

import bz2
import gzip
import io
import json
import lzma
import os
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import IO, Any, Self

from lundweights.errors import InputError, warn

PathLike = str | os.PathLike[str]
# What a read raises when compressed data are cut short or damaged.
DAMAGED = (EOFError, OSError, zlib.error, lzma.LZMAError)
RECORD_MAGIC = b"LUNDRECD"
_BREAKS, _RECORD = "breaks file", "record"
# The hidden files of all outputs that are being written.
_UNFINISHED: set[Path] = set()
# The lists that `noting_outputs` is filling.
_NOTES: list[list[Path]] = []


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """Accept one path or several, and refuse none at all or one given twice."""
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    if not listed:
        raise InputError("No input file was named. Give at least one.")
    seen = set()
    for path in listed:
        if path.resolve() in seen:
            raise InputError(f"{path}: named twice, so its events would count twice. Name it once.")
        seen.add(path.resolve())
    return listed


@contextmanager
def open_input(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, a pipe or ``-``, and undo the compression that its first bytes show."""
    with ExitStack() as stack:
        try:
            source: Any = os.dup(0) if str(path) == "-" else path
            file = stack.enter_context(open(source, "rb"))
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        magic = file.peek(6)
        stream: Any = file
        if magic.startswith(b"\x1f\x8b"):
            stream = stack.enter_context(gzip.open(file))
        elif magic.startswith(b"BZh"):
            stream = stack.enter_context(bz2.open(file))
        elif magic.startswith(b"\xfd7zXZ"):
            stream = stack.enter_context(lzma.open(file))
        elif magic.startswith(b"\x28\xb5\x2f\xfd"):
            stream = stack.enter_context(_zstd().open(file))
        try:
            yield stream
        except Exception as error:
            if type(error).__name__ == "ZstdError":
                raise InputError(f"{path}: the compressed data are damaged: {error}.") from None
            raise


def _zstd() -> Any:
    # pyhepmc brings the backport on the Pythons that lack the module.
    from importlib import import_module

    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def _is_stream(path: Path) -> bool:
    if str(path) == "-" or str(path).startswith(("/dev/std", "/dev/fd/")):
        return True
    return path.is_fifo() or path.is_char_device()


def _same_file(one: Path, other: Path) -> bool:
    return one.resolve() == other.resolve() or (
        one.exists() and other.exists() and one.samefile(other)
    )


def _stored_kind(path: Path) -> str | None:
    """Return "breaks file" or "record" if a file is one, compressed or not."""
    with suppress(InputError, *DAMAGED), open_input(path) as file:
        start = file.read(len(RECORD_MAGIC))
        if start == RECORD_MAGIC:
            return _RECORD
        if start.startswith(b"PAR1"):
            # The description is in the footer, whose length stands before the last four bytes.
            file.seek(-8, os.SEEK_END)
            file.seek(-8 - int.from_bytes(file.read(4), "little"), os.SEEK_END)
            return _BREAKS if b'"format": "breaks"' in file.read() else None
    return None


def _protect_stored(path: Path, is_breaks: bool) -> None:
    """A breaks file or a record may be all that links a simulated sample to its weights."""
    kind = _stored_kind(path) if path.is_file() else None
    if kind == _BREAKS and is_breaks:
        warn(f"{path}: this breaks file will be replaced when the run ends. Stop now to keep it.")
    elif kind is not None:
        raise InputError(
            f"{path}: this is a {kind}, which may be the only one of its events. Name another "
            "file to write, or delete it first."
        )


def note_unfinished(folder: Path) -> None:
    """Have `discard_unfinished` remove a scratch folder too, if it is still there by then."""
    _UNFINISHED.add(folder)


def discard_unfinished() -> None:
    """Remove what has been written so far, in a process that cannot unwind."""
    for path in _UNFINISHED:
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


@contextmanager
def noting_outputs() -> Iterator[list[Path]]:
    """Yield a list that gets each file that appears meanwhile."""
    _NOTES.append([])
    try:
        yield _NOTES[-1]
    finally:
        _NOTES.pop()


class Outputs:
    """The outputs of one command. They all appear when it succeeds, and none otherwise.

    Each is written under a hidden name beside its target and renamed at the end. Pipes and
    ``-`` are written directly. Targets are checked at once, before any work is done. Only the
    target `breaks` may replace a breaks file, and none may replace a record.
    """

    def __init__(
        self, *targets: PathLike | None, breaks: PathLike | None = None, inputs: Iterable[Path] = ()
    ) -> None:
        paths = [Path(target) for target in (*targets, breaks) if target is not None]
        inputs = [path for path in inputs if not _is_stream(path)]
        self._staged: dict[Path, Path] = {}
        self._open = ExitStack()
        for index, path in enumerate(paths):
            if str(path) != os.devnull and any(_same_file(path, p) for p in paths[:index]):
                raise InputError(f"{path}: named for two outputs. Give each a file of its own.")
            if _is_stream(path):
                continue
            if any(_same_file(path, source) for source in inputs):
                raise InputError(f"{path}: this is also an input. Name another file to write.")
            folder = path.resolve().parent
            if path.is_dir():
                raise InputError(f"{path}: this is a folder. Name a file to write.")
            if not folder.is_dir():
                raise InputError(f"{path}: the folder {path.parent} does not exist. Create it.")
            if not os.access(folder, os.W_OK):
                raise InputError(f"{path}: its folder is not writable. Write elsewhere.")
            _protect_stored(path, is_breaks=breaks is not None and path == Path(breaks))
            self._staged[path] = folder / f".{path.name[:200]}.{os.getpid()}.partial"

    def open(self, target: PathLike) -> IO[bytes]:
        """Open a target, compressed as its suffix says. It closes with the others."""
        path = Path(target)
        where: Any = os.dup(1) if str(path) == "-" else self._staged.get(path, path)
        file = self._open.enter_context(open(where, "wb"))  # noqa: SIM115
        stream: Any
        if path.suffix == ".gz":
            # Level 1 is three times faster than the default, for a tenth more bytes.
            stream = gzip.GzipFile("", "wb", 1, file, mtime=0)
        elif path.suffix == ".bz2":
            stream = bz2.BZ2File(file, "wb")
        elif path.suffix == ".xz":
            stream = lzma.LZMAFile(file, "wb", preset=1)  # noqa: SIM115
        elif path.suffix in (".zst", ".zstd"):
            stream = _zstd().ZstdFile(file, "wb")
        else:
            return file
        return self._open.enter_context(stream)

    def staged(self, target: PathLike) -> Path:
        """Return the hidden file of a target, for a writer that must be able to seek."""
        if Path(target) not in self._staged:
            raise InputError(f"{target}: this format cannot be written to a pipe. Name a file.")
        return self._staged[Path(target)]

    def folder(self, target: PathLike) -> Path | None:
        """Return the folder of a target, or None for a pipe."""
        staged = self._staged.get(Path(target))
        return staged.parent if staged else None

    def open_text(self, target: PathLike) -> IO[str]:
        """Open a target for UTF-8 text."""
        return self._open.enter_context(io.TextIOWrapper(self.open(target), "utf-8", newline=""))

    def write_json(self, target: PathLike | None, content: Any) -> None:
        """Write JSON to a target, if there is one."""
        if target is not None:
            self.open_text(target).write(json.dumps(content, indent=2, allow_nan=False) + "\n")

    def __enter__(self) -> Self:
        _UNFINISHED.update(self._staged.values())
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            if error is None:
                self._open.close()
                for path, staged in self._staged.items():
                    if staged.exists():
                        staged.replace(path.resolve())
                        for note in _NOTES:
                            note.append(path)
            else:
                with suppress(OSError, ValueError):
                    self._open.close()
        finally:
            for staged in self._staged.values():
                staged.unlink(missing_ok=True)
                _UNFINISHED.discard(staged)
