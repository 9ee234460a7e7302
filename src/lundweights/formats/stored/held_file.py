"""Keeping hold of a stored sample's files, which are read anew for every weight."""

import hashlib
import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, ClassVar
from weakref import WeakSet, finalize

from lundweights.errors import InputError
from lundweights.support.files.inputs import unpacked_copy

# Well under the 256 descriptors that a system may allow.
_HELD_FILES = 100
# So many bytes at each end of a file tell it from another run's.
_END_BYTES = 2**16


class HeldFile:
    """A file that is read many times, and must stay the same whatever becomes of its name.

    The first so many of a program stay open. Further ones are opened anew, and checked.
    A compressed file is unpacked once, into the temporary folder.
    """

    _open: ClassVar["WeakSet[HeldFile]"] = WeakSet()

    def __init__(self, path: Path) -> None:
        self._name, self._path, self._descriptor = path, path.absolute(), None
        if len(self._open) < _HELD_FILES:
            self._descriptor = os.open(path, os.O_RDONLY)
            finalize(self, os.close, self._descriptor)
            self._open.add(self)
        self._state: tuple[int, int, int] | None = _state(os.stat(path))
        self._unpacked = unpacked_copy(path)
        if self._unpacked:
            finalize(self, self._unpacked.close)
        with self.opened() as file:
            self._digest = _digest(file)

    def __getstate__(self) -> tuple[Path, bytes]:
        """Another process cannot use the descriptor, and opens the file by its name."""
        return self._path, self._digest

    def __setstate__(self, state: tuple[Path, bytes]) -> None:
        """The name may lead to a copy, as on another machine. Any other file is refused in use."""
        path, digest = state
        self._name, self._path, self._descriptor, self._digest = path, path, None, b""
        with suppress(OSError, InputError):
            HeldFile.__init__(self, path)
        if self._digest != digest:
            self._state, self._digest = None, digest

    def check_unchanged(self) -> None:
        """Refuse the file if it has changed since it was opened."""
        with self.opened():
            pass

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        """Yield the file, with a position of its own."""
        try:
            with ExitStack() as stack:
                descriptor = self._descriptor
                if descriptor is None:
                    descriptor = stack.enter_context(open(self._path, "rb")).fileno()
                if _state(os.fstat(descriptor)) != self._state:
                    raise InputError(
                        f"{self._name}: has changed since it was opened. Load it again."
                    )
                content = self._unpacked.fileno() if self._unpacked else descriptor
                yield io.BufferedReader(_Reader(content))
        except FileNotFoundError:
            raise InputError(f"{self._name}: was removed after it was opened.") from None


def _state(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _digest(file: IO[bytes]) -> bytes:
    head, size = file.read(_END_BYTES), file.seek(0, os.SEEK_END)
    file.seek(max(size - _END_BYTES, 0))
    return hashlib.sha256(b"%d %b %b" % (size, head, file.read())).digest()


class _Reader(io.RawIOBase):
    """Reads a descriptor without moving it, so that threads and forks can share that."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._position = descriptor, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, os.fstat(self._descriptor).st_size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = os.preadv(self._descriptor, [buffer], self._position)
        self._position += count
        return count
