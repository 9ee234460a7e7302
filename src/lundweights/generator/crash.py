"""Calling Pythia so that even a crash ends with a message, and leaves no partial file."""

import ctypes
import os
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from lundweights.console import captured
from lundweights.errors import InputError, RunError
from lundweights.files import discard_unfinished

_LIBC = ctypes.CDLL(None)
_SIGNALS = (signal.SIGSEGV, signal.SIGBUS, signal.SIGFPE, signal.SIGILL, signal.SIGABRT)
_HANDLER = ctypes.CFUNCTYPE(None, ctypes.c_int)


@contextmanager
def calling_pythia(where: str, doing: str) -> Iterator[list[str]]:
    """Capture what Pythia prints, as `captured` does, and report its failures as the card's."""
    terminal = os.dup(2)

    def crashed(number: int) -> None:
        # The heap may be damaged or locked, and the alarm ends a clean-up that hangs on it.
        signal.alarm(10)
        cause = str(signal.strsignal(number)).lower()
        message = (
            f"lundweights: error: {where}: Pythia crashed ({cause}) while {doing}. No output was "
            "kept. Take lines out of the card to find the one that it cannot handle.\n"
        )
        os.write(terminal, message.encode(errors="replace"))
        discard_unfinished()
        os._exit(1)

    # Python's own handlers run only after C++ returns, which it never does from a fault.
    handler = _HANDLER(crashed)
    before = {number: ctypes.create_string_buffer(256) for number in _SIGNALS}
    try:
        for number, action in before.items():
            _LIBC.sigaction(number, None, action)
            _LIBC.signal(number, handler)
        with captured() as printed:
            yield printed
    except (InputError, RunError):
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(
            f"{where}: Pythia stopped while {doing}: {error}. Check the card.{complaints(printed)}"
        ) from None
    finally:
        for number, action in before.items():
            _LIBC.sigaction(number, action, None)
        os.close(terminal)


def complaints(printed: list[str]) -> str:
    """Return the first errors that Pythia printed, each on an indented line."""
    said = [" ".join(line.split()) for line in printed if re.search("PYTHIA (Error|Abort)", line)]
    return "".join(f"\n  {line}" for line in list(dict.fromkeys(said))[:6])
