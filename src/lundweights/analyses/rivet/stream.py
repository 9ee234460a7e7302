"""Events to Rivet's standard input, in several runs one after the other.

Rivet cannot tell what its bins and weights have in common. The scatter between runs can.
"""

import io
import re
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lundweights.analyses.rivet.programs import Scratch, is_rivet_4
from lundweights.errors import RunError
from lundweights.formats.yoda.blocks import BLOCKS, Blocks
from lundweights.formats.yoda.objects import SUM_W, Histogram, Profile, Yoda

_UNKNOWN = "Rivet has no analysis '{}'. `rivet --list-analyses` shows those that it finds."
_BAD_OPTIONS = "Rivet cannot read the options of '{}'. Write NAME:KEY=VALUE."
# What Rivet prints, and what that means.
_CAUSES = {
    r"Analysis '(.*)' is incompatible with the provided beams": (
        "{} is not for the beams of these events. Choose another analysis or card."
    ),
    r"Error in option specification. Skipping analysis (.*)": _BAD_OPTIONS,
    r"'(.*:[^=:]*(?::.*)?)' is not a known Rivet analysis": _BAD_OPTIONS,
    r"'(.*)' is not a known Rivet analysis": _UNKNOWN,
    r"Analysis '(.*)' not found": _UNKNOWN,
}
_EVENT, _END = b"\nE ", b"\nHepMC::Asciiv3-END_EVENT_LISTING\n"


@dataclass
class RivetRun:
    """One process, and the events that it was sent."""

    process: "subprocess.Popen[bytes]"
    output: str
    log: str
    events: int = 0


class RivetStream(io.RawIOBase):
    """Takes HepMC3 text with about `events` events, and shares them among `runs` processes."""

    def __init__(self, scratch: Scratch, analyses: Sequence[str], events: int, runs: int) -> None:
        self._scratch, self._analyses = scratch, analyses
        self._sizes = np.diff(np.arange(runs + 1) * events // runs).tolist()
        self._header, self._held = b"", b""
        self.runs: list[RivetRun] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        """Pass text on, but for its last bytes, with which an event may start."""
        text, sent, place = self._held + bytes(data), 0, 0
        while (start := text.find(_EVENT, place)) >= 0:
            index = len(self.runs) - 1
            is_full = index < len(self._sizes) - 1 and (
                not self.runs or self.runs[-1].events == self._sizes[index]
            )
            if is_full:
                self._send(text[sent:start])
                self._next_run()
                sent = start
            self.runs[-1].events += 1
            place = start + len(_EVENT)
        held = max(len(text) - len(_EVENT) + 1, place)
        self._send(text[sent:held])
        self._held = text[held:]
        return len(data)

    def _send(self, text: bytes) -> None:
        if not self.runs:
            self._header += text
            return
        run = self.runs[-1]
        assert run.process.stdin is not None
        try:
            run.process.stdin.write(text)
        except BrokenPipeError:
            self._wait(run)
            raise self._scratch.failure("rivet stopped reading its events", run.log) from None

    def _next_run(self) -> None:
        if self.runs:
            self._send(_END)
            _close_input(self.runs[-1])
        # The last run may finalise while the next one starts, but no more than that.
        if len(self.runs) > 1:
            self._wait(self.runs[-2])
        output, log = f"run{len(self.runs)}.yoda", f"run{len(self.runs)}.log"
        chosen = [f"--analysis={analysis}" for analysis in self._analyses]
        # Standard input, as Rivet on HepMC3 3.1 would open a named pipe twice. Under the name
        # "-", Rivet 4 loses the head of the text, and with it the weights' names.
        words = ["rivet", *chosen, "-o", output, "/dev/stdin" if is_rivet_4() else "-"]
        process = self._scratch.start(words, log, stdin=subprocess.PIPE)
        self.runs.append(RivetRun(process, output, log))
        self._send(self._header)

    def _wait(self, run: RivetRun) -> None:
        _close_input(run)
        code, said = run.process.wait(), self._scratch.said(run.log)
        # With wrong beams Rivet goes on with the others, and under an alias even with that one.
        for pattern, cause in _CAUSES.items():
            if found := re.search(pattern, said):
                raise RunError(cause.format(found[1]))
        if code or not (self._scratch.folder / run.output).is_file():
            raise self._scratch.failure(f"rivet failed with exit code {code}", run.log)

    def finish(self, wanted: Callable[[str], bool] | None = None) -> Iterator[tuple[Path, Yoda]]:
        """After the last event, yield each run's file and what it holds."""
        self._send(self._held)
        for run in self.runs:
            self._wait(run)
            yoda = self._scratch.read(run.output, wanted)
            count = yoda.event_count()
            if (analysed := 0 if count is None else round(count.events)) != run.events:
                raise self._scratch.failure(
                    f"rivet analysed {analysed} of {run.events} events", run.log
                )
            yield self._scratch.folder / run.output, yoda

    def stop(self) -> None:
        """End whatever still runs."""
        for run in self.runs:
            run.process.kill()
            run.process.wait()
            _close_input(run)


def _close_input(run: RivetRun) -> None:
    assert run.process.stdin is not None
    with suppress(BrokenPipeError):
        run.process.stdin.close()


@contextmanager
def streamed_to_rivet(
    scratch: Scratch, analyses: Sequence[str], events: int, runs: int = 1
) -> Iterator[RivetStream]:
    """Yield a `RivetStream`, whose processes do not outlive this."""
    stream = RivetStream(scratch, analyses, events, runs)
    try:
        yield stream
    finally:
        stream.stop()


def as_block(yoda: Yoda, weights: Sequence[str], index: int) -> Blocks:
    """Return blocks of which one is a whole run."""
    place = np.arange(BLOCKS) == index % BLOCKS

    def table(columns: Sequence[Any]) -> Any:
        return np.multiply.outer(place, np.nan_to_num(np.transpose(columns), posinf=0, neginf=0))

    counts = [count for weight in weights if (count := yoda.event_count(weight)) is not None]
    events = round(counts[0].events)
    blocks = Blocks(list(weights), place * events, table([count.sum_w for count in counts]))
    for name in yoda.histogram_names():
        raw = [yoda.objects.get((True, name, weight)) for weight in weights]
        histograms = [item for item in raw if isinstance(item, Histogram)]
        profiles = [item for item in raw if isinstance(item, Profile)]
        estimates = [each for weight in weights if (each := yoda.estimate(name, weight))]
        if fills := histograms or [profile.fills for profile in profiles]:
            blocks.raw[name] = table([item.sums[:, SUM_W] for item in fills])
        if profiles:
            blocks.profiled[name] = table([profile.y[:, 0] for profile in profiles])
        elif len(estimates) == len(weights) and len({len(each.low) for each in estimates}) == 1:
            blocks.finished[name] = table([each.value * events for each in estimates])
    return blocks
