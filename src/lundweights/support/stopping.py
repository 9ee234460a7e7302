"""Ending a program on SIGTERM or Ctrl-C, even while C++ never returns.

Python runs a signal's handler only between its own instructions. So a small process watches for
the signal, and if the program is still there some seconds later, it sends a second one. The C
handler of that runs an instruction of Python, and with it the handler that was waiting.
"""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

GRACE_SECONDS = 3
# The second signal. It does nothing where no handler is set.
NUDGE = signal.SIGURG
STOPS = signal.SIGINT, signal.SIGTERM
_WATCH = f"""
import os, signal, sys, time
for stop in {tuple(map(int, STOPS))}:
    signal.signal(stop, signal.SIG_IGN)
program = int(sys.argv[1])
if os.read(0, 1):
    time.sleep({GRACE_SECONDS})
    while os.getppid() == program:
        os.kill(program, {int(NUDGE)})
        time.sleep(1)
"""
# The watching process, once there is one, and what ends the program from within C++.
_watcher: list[int] = []
_last_resort: list[Callable[[int], NoReturn]] = []


def _stop(number: int, _frame: Any) -> NoReturn:
    # A second signal must not cut the clean-up short.
    for stop in STOPS:
        signal.signal(stop, signal.SIG_IGN)
    # A signal is blocked while its own handler runs, and no exception can leave that.
    if _last_resort and NUDGE in signal.pthread_sigmask(signal.SIG_BLOCK, ()):
        _last_resort[-1](number)
    # Stopping may leave an object of a library half made, whose destructor then complains.
    sys.unraisablehook = lambda _: None
    raise SystemExit(128 + number)


@contextmanager
def stopped_by_signals() -> Iterator[None]:
    """Run a whole program, which a signal unwinds with `SystemExit`."""
    for stop in STOPS:
        signal.signal(stop, _stop)
    try:
        yield
    finally:
        while _watcher:
            signal.set_wakeup_fd(-1)
            os.kill(_watcher[0], signal.SIGKILL)
            os.waitpid(_watcher.pop(), 0)


@contextmanager
def watched(give_up: Callable[[int], NoReturn]) -> Iterator[None]:
    """Call C++, and have `give_up` called with a signal that it lets wait too long.

    The caller sets a C handler for `NUDGE` that runs any Python. Outside `stopped_by_signals` the
    process is the user's own, and this does nothing.
    """
    if not _watcher and signal.getsignal(signal.SIGTERM) is _stop:
        # Without a process to spare, signals work as they do in any Python program.
        with suppress(OSError):
            _start_watcher()
    _last_resort.append(give_up)
    try:
        yield
    finally:
        _last_resort.pop()


def _start_watcher() -> None:
    reading, writing = os.pipe()
    files = [
        (os.POSIX_SPAWN_DUP2, reading, 0),
        (os.POSIX_SPAWN_CLOSE, 1),
        (os.POSIX_SPAWN_CLOSE, 2),
    ]
    words = [sys.executable, "-I", "-S", "-c", _WATCH, str(os.getpid())]
    # A process group of its own keeps Ctrl-C from the watcher. conda-forge's Python has no setsid.
    _watcher.append(
        os.posix_spawn(sys.executable, words, os.environ, file_actions=files, setpgroup=0)
    )
    os.close(reading)
    os.set_blocking(writing, False)
    # Python's C handler writes a byte there as soon as a signal comes.
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
