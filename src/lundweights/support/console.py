"""Keeping the terminal, and pipes, free of what the C++ libraries print."""

import ctypes
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LIBC = ctypes.CDLL(None)
_LINE_SECONDS = 60
_KEPT_BYTES = 2**18


@contextmanager
def captured() -> Iterator[list[str]]:
    """Divert file descriptors 1 and 2. Afterwards the list holds the last lines printed."""
    lines: list[str] = []
    sys.stdout.flush()
    sys.stderr.flush()
    with tempfile.TemporaryFile() as file:
        saved = os.dup(1), os.dup(2)
        try:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
            yield lines
        finally:
            _LIBC.fflush(None)
            for number, copy in enumerate(saved, 1):
                os.dup2(copy, number)
                os.close(copy)
            lines += last_lines(file.fileno())


def last_lines(descriptor: int = 1) -> list[str]:
    """Return the last lines of an open file: by default, what `captured` has caught so far."""
    start = max(0, os.fstat(descriptor).st_size - _KEPT_BYTES)
    try:
        return os.pread(descriptor, _KEPT_BYTES, start).decode(errors="replace").splitlines()
    except OSError:
        return []


class _ProgressLines:
    """Prints a line about once a minute, as for a batch log."""

    def __init__(self, label: str, total: int | None) -> None:
        self._label, self._total, self._done = label, total, 0
        self._start = self._last = time.monotonic()

    def advance(self, count: int) -> None:
        self._done += count
        now = time.monotonic()
        if now - self._last < _LINE_SECONDS or not self._done:
            return
        self._last, minutes = now, (now - self._start) / 60
        line = f"{self._label}: {self._done} events in {minutes:.0f} min"
        if self._total:
            left = minutes * max(self._total / self._done - 1, 0)
            line += f", {self._done / self._total:.0%} of all, about {left:.0f} min to go"
        print(f"lundweights: {line}", file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a bar on standard error, or lines if that is no terminal."""
    if not sys.stderr.isatty():
        yield _ProgressLines(label, total).advance
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # No refresh thread: it would draw while the descriptors are diverted.
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda count: bar.update(task, advance=count, refresh=True)
