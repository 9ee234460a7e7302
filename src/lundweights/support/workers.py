"""Running tasks that generate events on this machine's cores."""

import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from typing import TypeVar

from lundweights.errors import RunError
from lundweights.support.console import progress

Task = TypeVar("Task")
Done = TypeVar("Done")


def in_parallel(
    work: Callable[[Task], Done], tasks: Sequence[Task], sizes: Sequence[int], cores: int
) -> Iterator[Done]:
    """Yield the results in order. `sizes` are the tasks' events."""
    with ExitStack() as stack:
        made: Iterator[Done] = map(work, tasks)
        if min(cores, len(tasks)) > 1 and sys.platform == "linux":
            # Forked workers need no importable main module, so scripts and notebooks both work.
            workers = ProcessPoolExecutor(min(cores, len(tasks)), get_context("fork"), _as_worker)
            stack.callback(_stop, workers)
            made = workers.map(work, tasks)
        advance = stack.enter_context(progress("Generating", sum(sizes)))
        try:
            for result, size in zip(made, sizes, strict=True):
                advance(size)
                yield result
        except BrokenProcessPool:
            raise RunError("A generating process was killed. Is there enough memory?") from None


def _as_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _stop(workers: ProcessPoolExecutor) -> None:
    for process in list(workers._processes.values()):
        process.terminate()
    workers.shutdown(cancel_futures=True)
