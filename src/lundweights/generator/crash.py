"""Calling Pythia so that a crash or an endless loop ends with a message, and no partial file."""

import ctypes
import os
import re
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from lundweights.errors import InputError, RunError
from lundweights.support.console import captured, last_lines
from lundweights.support.files.outputs import discard_unfinished
from lundweights.support.files.writing import scratch_error
from lundweights.support.stopping import GRACE_SECONDS, NUDGE, watched

_LIBC = ctypes.CDLL(None)
_SIGNALS = (signal.SIGSEGV, signal.SIGBUS, signal.SIGFPE, signal.SIGILL, signal.SIGABRT)
_HANDLER = ctypes.CFUNCTYPE(None, ctypes.c_int)
# A progress bar has hidden it.
_SHOW_CURSOR = "\x1b[?25h\n"
_TAKE_OUT = "Take lines out of the card to find the one that it cannot handle."
_MOST_COMPLAINTS = 6
# What our plugin throws when the temporary folder does not take its record.
_UNWRITTEN = re.compile(r"LundRecorder: .* cannot be (?:written|created): (.*)\.")


@_HANDLER
def _run_python(_number: int) -> None:
    """Running this, Python first runs the handlers of the signals that wait."""


@contextmanager
def calling_pythia(
    where: str, doing: str, place: Callable[[], str] | None = None, lhe: Path | None = None
) -> Iterator[list[str]]:
    """Capture what Pythia prints, as `captured` does, and report its failures as the card's.

    `place` tells more closely than `doing` what it is at, should it crash or never return.
    `lhe` is the LHE file that it reads, which may be at fault in place of the card.
    """
    suspects = what_to_check(lhe)
    terminal = os.dup(2)

    def give_up(message: str, code: int) -> NoReturn:
        # The heap may be damaged or locked, and the alarm ends a clean-up that hangs on it.
        signal.alarm(10)
        start = _SHOW_CURSOR if os.isatty(terminal) else ""
        os.write(terminal, f"{start}lundweights: {message}\n".encode(errors="replace"))
        discard_unfinished()
        os._exit(code)

    def crashed(number: int) -> NoReturn:
        cause = str(signal.strsignal(number)).lower()
        give_up(
            f"error: {where}: Pythia crashed ({cause}) while {place() if place else doing}. No "
            f"output was kept. {suspects if lhe else _TAKE_OUT}{complaints(last_lines())}",
            1,
        )

    def stuck(number: int) -> NoReturn:
        give_up(
            f"stopped. No output was kept. {where}: {GRACE_SECONDS} s after the signal, Pythia "
            f"was still {place() if place else doing}.",
            128 + number,
        )

    # Python's own handlers run only after C++ returns, which it never does from a fault.
    handlers = dict.fromkeys(_SIGNALS, _HANDLER(crashed)) | {NUDGE: _run_python}
    before = {number: ctypes.create_string_buffer(256) for number in handlers}
    printed: list[str] = []
    try:
        for number, handler in handlers.items():
            _LIBC.sigaction(number, None, before[number])
            _LIBC.signal(number, handler)
        with watched(stuck), captured() as printed:
            yield printed
    except (InputError, RunError):
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        if unwritten := _UNWRITTEN.fullmatch(str(error)):
            raise scratch_error(unwritten[1]) from None
        raise InputError(
            f"{where}: Pythia stopped while {doing}: {str(error).rstrip('.')}. {suspects}"
            f"{complaints(printed)}"
        ) from None
    finally:
        for number, action in before.items():
            _LIBC.sigaction(number, action, None)
        os.close(terminal)


def what_to_check(lhe: Path | None) -> str:
    """Return a sentence that names the files which may have made Pythia fail."""
    return f"Check the LHE file {lhe}, and that the card suits it." if lhe else "Check the card."


def reasons(printed: list[str]) -> list[str]:
    """Return the first errors that Pythia printed, each once. Without any, return its warnings."""
    for kind in ("Error|Abort", "Warning"):
        said = [" ".join(line.split()) for line in printed if re.search(f"PYTHIA ({kind})", line)]
        if said:
            return list(dict.fromkeys(said))[:_MOST_COMPLAINTS]
    return []


def complaints(printed: list[str]) -> str:
    """Return Pythia's `reasons` for the end of a message, each on an indented line."""
    return "".join(f"\n  {line}" for line in reasons(printed))
