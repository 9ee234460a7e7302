"""CPU time per event as a ratio to plain Pythia in the same run, and start-up: `make bench`."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from lundweights.guard import guarded

CARDS = Path(__file__).parents[1] / "pythia_cards"
ALEPH, LHCB = "ALEPH_1996_I428072", "LHCB_2017_I1509507"
# Title, card, events, method, variations, analysis, HepMC, target.
CASES = (
    ("10 variations, 51 histograms", "lep", 20_000, "exact", 10, ALEPH, False, 2),
    ("100 variations, 51 histograms", "lep", 20_000, "exact", 100, ALEPH, False, 3),
    ("10 variations, HepMC3 written", "lep", 5_000, "exact", 10, None, True, 5),
    ("LHCb, 3 variations, analysed", "lhcb", 4_000, "exact", 3, LHCB, False, 1.8),
    ("10 variations", "lep", 10_000, "exact", 10, None, False, None),
    ("300 variations", "lep", 10_000, "exact", 300, None, False, None),
    ("1000 variations", "lep", 10_000, "exact", 1000, None, False, None),
    ("10 variations", "lep", 2_000, "pythia", 10, None, False, None),
    ("100 variations", "lep", 300, "pythia", 100, None, False, None),
)


def variations(card: str, count: int) -> list[str]:
    """Return distinct groups that each change f(z); for LEP, every third changes sigma too."""
    steps = [(index + 0.5) / count for index in range(count)]
    if card == "lhcb":
        return [f"v{i} rFactB={0.5 + 0.3 * step}" for i, step in enumerate(steps)]
    return [
        f"v{i} aLund={0.55 + 0.25 * step} bLund={1.05 - 0.15 * step}"
        + " ptSigma=0.34" * (i % 3 == 0)
        for i, step in enumerate(steps)
    ]


class Plain:
    """Pythia's own event loop, with no output."""

    def __init__(self, card: str) -> None:
        from lundweights.generator.wheel import load_pythia

        self._pythia = load_pythia().Pythia("", False)
        self._pythia.readString("Print:quiet = on")
        self._pythia.readFile(str(CARDS / f"{card}.cmnd"))
        self._pythia.init()
        self.seconds, self.events = 0.0, 0

    def run(self, events: int) -> None:
        start, step = time.process_time(), self._pythia.next
        for _ in range(events):
            step()
        self.seconds += time.process_time() - start
        self.events += events


def measure(case: tuple, events: int, scratch: Path) -> tuple[float, float]:
    """Return our time and plain Pythia's per event. Ours includes writing the files."""
    from lundweights.commands.options import analyses_for, open_card
    from lundweights.commands.produce import produce
    from lundweights.files import Outputs
    from lundweights.formats.yoda_writer import write_yoda
    from lundweights.generator.run import Run

    _, card, _, method, count, analysis, hepmc, _ = case
    plain, yoda, events_file = Plain(card), scratch / "bench.yoda", scratch / "bench.hepmc"

    class Interleaved(Run):
        # Plain Pythia runs between our batches, so a slow spell of the machine hits both.
        def batches(self, *arguments, **named):
            for batch, generator in super().batches(*arguments, **named):
                plain.run(len(batch) // 2 + 1)
                yield batch, generator

    setup, varied = open_card(CARDS / f"{card}.cmnd", (), variations(card, count))
    run = Interleaved(setup, 1, varied, method)
    analyses = analyses_for(analysis, yoda if analysis else None)
    start = time.process_time()
    with Outputs(yoda, events_file) as outputs:
        stream = outputs.open(events_file) if hepmc else None
        histograms = produce([(run, events)], events, 0, analyses, stream).histograms
        if histograms:
            write_yoda(outputs.open_text(yoda), histograms)
    ours = time.process_time() - start - plain.seconds
    events_file.unlink(missing_ok=True)
    return ours / events, plain.seconds / plain.events


def command(*words: object) -> tuple[float, float, float]:
    """Return the wall time, CPU time and peak memory in MB of a lundweights command."""
    start = time.perf_counter()
    arguments = [sys.executable, "-m", "lundweights", *map(str, words)]
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"lundweights {words[0]} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def throughput(scratch: Path, repeats: int) -> None:
    print("| case | method | µs per event | plain | ratio (range) | target |\n|" + " --- |" * 6)
    ratios = {}
    for case in CASES:
        title, _, events, method, count, analysis, hepmc, target = case
        measure(case, 50, scratch)  # Loads the kernels and libraries.
        runs = sorted(
            (measure(case, events, scratch) for _ in range(repeats)), key=lambda r: r[0] / r[1]
        )
        (ours, plain), every = runs[repeats // 2], [ours / plain for ours, plain in runs]
        if not analysis and not hepmc:
            ratios[method, count] = ours / plain
        print(
            f"| {title} | {method} | {ours * 1e6:.0f} | {plain * 1e6:.0f} | {ours / plain:.2f} "
            f"({every[0]:.2f} to {every[-1]:.2f}) | {target or ''} |",
            flush=True,
        )
    for method, few, many in (("exact", 10, 300), ("exact", 300, 1000), ("pythia", 10, 100)):
        slope = (ratios[method, many] - ratios[method, few]) / (many - few)
        target = 0.01 if method == "exact" else ""
        print(
            f"| each further variation, {few} to {many} | {method} | | | {slope:.2g} | {target} |"
        )


def start_up(scratch: Path) -> None:
    card, vary = CARDS / "lep.cmnd", ("--vary", "a aLund=0.55")
    generate = ("generate", card, "--events", 1, "--seed", 1, *vary)
    analysed = ("--analysis", ALEPH, "--yoda", scratch / "one.yoda")
    stored = ("--breaks", scratch / "one.parquet", "--hepmc", scratch / "one.hepmc")
    commands = {
        "--help": ("--help",),
        "generate, one event, analysed": (*generate, *analysed),
        "the same with HepMC3 and breaks": (*generate, *analysed, *stored),
        "analyse": ("analyse", scratch / "one.hepmc", *analysed),
        "reweight": ("reweight", scratch / "one.parquet", *vary, "--weights", scratch / "one.csv"),
    }
    print("\n| start-up, warm caches | seconds, median of 5 |\n| --- | --- |")
    for title, words in commands.items():
        command(*words)
        print(
            f"| {title} | {statistics.median(command(*words)[0] for _ in range(5)):.2f} |",
            flush=True,
        )


def report(title: str, *words: object) -> None:
    wall, cpu, memory = command(*words)
    print(f"| {title} | {wall:.0f} | {cpu:.0f} | {memory:.0f} |", flush=True)


def large(scratch: Path) -> None:
    print("\n| large runs | wall seconds | CPU seconds | peak MB |\n|" + " --- |" * 4)
    for events in (100_000, 1_000_000):
        breaks = scratch / "large.parquet"
        ten, hundred = (("--vary", ",".join(variations("lep", n))) for n in (10, 100))
        report(
            f"generate {events} events, 10 variations, histograms and breaks",
            *("generate", CARDS / "lep.cmnd", "--events", events, "--seed", 1, *ten),
            *("--analysis", ALEPH, "--yoda", scratch / "large.yoda", "--breaks", breaks),
        )
        report(
            f"reweight them, 100 variations, from {breaks.stat().st_size / events:.0f} B an event",
            *("reweight", breaks, *hundred, "--weights", scratch / "weights.parquet"),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help="throughput, start-up or large; the first two by default"
    )
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "start-up": lambda: start_up(Path(scratch)),
            "throughput": lambda: throughput(Path(scratch), arguments.repeats),
            "large": lambda: large(Path(scratch)),
        }
        for part in arguments.parts or ("start-up", "throughput"):
            parts.get(part, lambda: parser.error(f"the parts are {', '.join(parts)}"))()


if __name__ == "__main__":
    with guarded():
        main()
