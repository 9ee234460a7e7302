"""Turning errors, warnings and signals into one clear message and an exit code."""

import gc
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from lundweights.errors import InputError, InputWarning, RunError
from lundweights.support.stopping import STOPS, stopped_by_signals
from lundweights.support.wrapping import hanging


def _fail(message: object, code: int) -> NoReturn:
    print(f"lundweights: error: {message}", file=sys.stderr)
    raise SystemExit(code)


@contextmanager
def reported() -> Iterator[None]:
    """Print warnings plainly and once. Exit 2 on bad input, and 1 on any other failure."""
    show_other, shown = warnings.showwarning, set()

    def show(message: Any, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *rest, **named)
        elif str(message) not in shown:
            shown.add(str(message))
            print(hanging(f"lundweights: warning: {message}"), file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show
            yield
    except InputError as error:
        _fail(error, 2)
    except RunError as error:
        _fail(error, 1)
    except BrokenPipeError:
        _fail("the program that reads the output closed the pipe before the end.", 1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}. No output was kept.", 1)


@contextmanager
def guarded() -> Iterator[None]:
    """Run a whole program: `reported`, and on a signal unwind so that no output is left."""
    # The matrices are tiny, and idle BLAS threads would spin on cores that other jobs need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many lasting objects; collecting among them costs a fifth of the start-up.
    gc.set_threshold(500_000)
    try:
        with stopped_by_signals(), reported():
            yield
    except SystemExit as stop:
        if stop.code in [128 + number for number in STOPS]:
            print("lundweights: stopped. No output was kept.", file=sys.stderr)
        raise
    finally:
        gc.freeze()
