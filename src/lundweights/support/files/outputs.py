"""Writing the outputs of a command whole or not at all."""

import io
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import TracebackType
from typing import IO, Any, Self

from lundweights.errors import InputError, warn
from lundweights.support.files.compression import compression_named, packing
from lundweights.support.files.inputs import BREAKS, RECORD, PathLike, is_stream, kind_of
from lundweights.support.files.writing import closed_at_end, discard, output_file

# The hidden files of all outputs that are being written.
_UNFINISHED: set[Path] = set()
# The lists that `noting_outputs` is filling.
_NOTES: list[list[Path]] = []


def _same_file(one: Path, other: Path) -> bool:
    return one.resolve() == other.resolve() or (
        one.exists() and other.exists() and one.samefile(other)
    )


def _protect_stored(path: Path, is_breaks: bool) -> None:
    """A breaks file or a record may be all that links a simulated sample to its weights."""
    kind = kind_of(path)
    if kind == BREAKS and is_breaks:
        warn(f"{path}: this breaks file will be replaced when the run ends. Stop now to keep it.")
    elif kind in (BREAKS, RECORD):
        raise InputError(
            f"{path}: this is {kind}, which may be the only one of its events. Name another "
            "file to write, or delete it first."
        )


def refuse_packing(target: PathLike | None) -> None:
    """Refuse a name that asks to compress a format which is compressed within."""
    if target is not None and compression_named(Path(target)):
        raise InputError(
            f"{target}: this format is compressed within, and its readers cannot open it if it "
            f"is packed again. Leave {Path(target).suffix} out of the name."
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
        inputs = [path for path in inputs if not is_stream(path)]
        self._staged: dict[Path, Path] = {}
        self._open = ExitStack()
        for index, path in enumerate(paths):
            if str(path) != os.devnull and any(_same_file(path, p) for p in paths[:index]):
                raise InputError(f"{path}: named for two outputs. Give each a file of its own.")
            compression_named(path)
            if is_stream(path):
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
        where = os.dup(1) if str(path) == "-" else self._staged.get(path, path)
        file = self._open.enter_context(closed_at_end(output_file(where, path)))
        if compression := compression_named(path):
            return self._open.enter_context(closed_at_end(packing(file, compression)))
        return file

    def open_seekable(self, target: PathLike) -> IO[bytes]:
        """Open a target for a writer that goes back and forth in it, as that of ROOT files does."""
        path = Path(target)
        if path not in self._staged:
            raise InputError(f"{path}: this format cannot be written to a pipe. Name a file.")
        refuse_packing(path)
        return self._open.enter_context(output_file(self._staged[path], path, seekable=True))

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
                discard(self._open)
        finally:
            for staged in self._staged.values():
                staged.unlink(missing_ok=True)
                _UNFINISHED.discard(staged)
