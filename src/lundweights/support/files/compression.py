"""Compressed files: which compression a file has, and reading and writing it with xopen.

An input goes by its first bytes, whatever its name says. An output goes by its name.
"""

import io
import os
import re
from pathlib import Path
from typing import IO, Any

from lundweights.errors import InputError

# xopen trusts a file's name, and does not know the skippable frame with which pzstd starts.
_STARTS = {
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh",
    "xz": rb"\xfd7zXZ",
    "zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_UNREAD_STARTS = {
    "zip": rb"PK\x03\x04",
    "lz4": rb"\x04\x22\x4d\x18",
    "7z": rb"7z\xbc\xaf",
    "compress": rb"\x1f\x9d",
}
_SUFFIXES = {".gz": "gz", ".bz2": "bz2", ".xz": "xz", ".zst": "zst", ".zstd": "zst"}
_SUFFIXES |= {".gzip": "gz", ".bzip2": "bz2"}
_UNWRITTEN_SUFFIXES = ".zip", ".lz4", ".7z", ".lzma", ".tgz", ".tar", ".rar"
# The quickest levels of gzip and xz save most of the time, for few more bytes.
_LEVELS = {"gz": 1, "bz2": 9, "xz": 1, "zst": 3}
# The read that meets the end of a truncated file gives nothing, so small reads save more of it.
_READ_BYTES = 2**13


def compression_of(start: bytes) -> str | None:
    """Return the compression that a file's first bytes show, such as "gz", if we read it."""
    return next((name for name, magic in _STARTS.items() if re.match(magic, start)), None)


def compression_named(path: Path) -> str | None:
    """Return the compression that an output's name asks for. Refuse one that we do not write."""
    suffix = path.suffix.lower()
    if suffix in _UNWRITTEN_SUFFIXES:
        raise InputError(
            f"{path}: lundweights does not write {suffix} files. To compress it, end the name in "
            ".gz, .bz2, .xz or .zst."
        )
    return _SUFFIXES.get(suffix)


def unpacking(file: io.BufferedReader, path: Path) -> IO[bytes]:
    """Return a stream of an open file's content. Damaged data raise `OSError` as they are read."""
    start = file.peek(6)
    for name, magic in _UNREAD_STARTS.items():
        if re.match(magic, start):
            raise InputError(
                f"{path}: is packed with {name}. Unpack it first: only gzip, bzip2, xz and zstd "
                "are read."
            )
    compression = compression_of(start)
    if compression is None:
        return file
    # Imported only if needed, as imports are most of the start-up.
    from xopen import xopen

    return io.BufferedReader(_Unpacked(xopen(file, "rb", threads=0, format=compression)))


def packing(file: IO[bytes], compression: str) -> IO[bytes]:
    """Return a stream that writes compressed data to an open file. Close it before the file."""
    from xopen import xopen

    return xopen(file, "wb", _LEVELS[compression], threads=0, format=compression)


class _Unpacked(io.RawIOBase):
    """Gives one kind of error for damaged data, where each library has its own."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._checked(self._stream.seek, offset, whence)

    def tell(self) -> int:
        return self._checked(self._stream.tell)

    def readinto(self, buffer: Any) -> int:
        return self._checked(self._stream.readinto1, memoryview(buffer)[:_READ_BYTES])

    def close(self) -> None:
        self._stream.close()
        super().close()

    @staticmethod
    def _checked(method: Any, *arguments: Any) -> int:
        try:
            return method(*arguments)
        except Exception as error:
            raise OSError(str(error).rstrip(".")) from error
