"""Writing files so that a full disk is reported once, and with the place that is full."""

import io
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Protocol, TypeVar

from lundweights.errors import RunError


class _Closable(Protocol):
    def close(self) -> None: ...


Writer = TypeVar("Writer", bound=_Closable)


class _Blaming(io.FileIO):
    """A file whose failed writes raise the error that `blame` makes of the system's."""

    def __init__(self, where: Path | int, mode: str, blame: Callable[[OSError], Exception]) -> None:
        super().__init__(where, mode)
        self._blame = blame

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            raise self._blame(error) from None


def output_file(where: Path | int, name: Path, seekable: bool = False) -> IO[bytes]:
    """Open a path or a descriptor for writing. Its errors carry the `name` that the user knows."""

    def blame(error: OSError) -> OSError:
        return OSError(error.errno, error.strerror, str(name))

    if seekable:
        return io.BufferedRandom(_Blaming(where, "w+", blame))
    return io.BufferedWriter(_Blaming(where, "w", blame))


def scratch_file(folder: Path | None = None) -> IO[bytes]:
    """Return a file without a name, in a folder or else in the temporary folder."""
    with tempfile.TemporaryFile(dir=folder) as file:
        descriptor = os.dup(file.fileno())
    return io.BufferedRandom(
        _Blaming(descriptor, "r+", lambda error: scratch_error(str(error.strerror), folder))
    )


def scratch_error(cause: str, folder: Path | None = None) -> RunError:
    """Return the error for a scratch file that cannot be written, by default in `TMPDIR`."""
    if folder is not None:
        return RunError(f"{folder}: a scratch file cannot be written in this folder: {cause}.")
    return RunError(
        f"{tempfile.gettempdir()}: a scratch file cannot be written in this temporary folder: "
        f"{cause}. Make room there, or set TMPDIR to another folder."
    )


def discard(writer: _Closable) -> None:
    """Close a writer or a file whose content is no longer wanted, and so ignore its errors."""
    with suppress(Exception):
        writer.close()


@contextmanager
def closed_at_end(writer: Writer) -> Iterator[Writer]:
    """Close a writer afterwards. If the work failed, an error of closing does not hide why."""
    try:
        yield writer
    except BaseException:
        discard(writer)
        raise
    writer.close()
