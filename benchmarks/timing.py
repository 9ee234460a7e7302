"""CPU time per event as a ratio to plain Pythia in the same run, and start-up: `make bench`."""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from benchmarks import ROOT
from lundweights.support.guard import guarded

CARDS = ROOT / "pythia_cards"
ALEPH, LHCB = "ALEPH_1996_I428072", "LHCB_2017_I1509507"
MPI = "pT0Ref", "expPow", "rangeCR"


class Case(NamedTuple):
    title: str
    card: str
    events: int
    count: int
    method: str = "exact"
    analysis: str | None = None
    # "hepmc" or "breaks", if one is written.
    output: str | None = None
    # What every variation changes, if not the usual.
    keys: tuple[str, ...] = ()
    plugin: bool = True


CASES = (
    Case("the plugin alone, in plain Pythia", "lep", 20_000, 0, ""),
    Case("the plugin carries 100 weights", "lep", 20_000, 100, ""),
    Case("the plugin carries 100 weights, top pairs", "top_pairs", 600, 100, ""),
    Case("the plugin carries 10 of the underlying event", "top_pairs", 600, 10, "", keys=MPI),
    Case("10 variations, 51 histograms", "lep", 20_000, 10, analysis=ALEPH),
    Case("100 variations, 51 histograms", "lep", 20_000, 100, analysis=ALEPH),
    Case("LHCb, 3 variations, analysed", "lhcb", 4_000, 3, analysis=LHCB),
    Case("top pairs, 100 variations, breaks", "top_pairs", 600, 100, output="breaks"),
    Case("top pairs, 10 of the underlying event", "top_pairs", 600, 10, keys=MPI),
    Case("10 variations, HepMC3 written", "lep", 5_000, 10, output="hepmc"),
    Case("10 variations", "lep", 10_000, 10),
    Case("100 variations", "lep", 10_000, 100),
    Case("100 variations", "lep", 10_000, 100, "linear"),
    Case("100 variations", "lep", 10_000, 100, "quadratic"),
    Case("1000 variations", "lep", 10_000, 1000),
    Case("100 flavour variations", "lep", 10_000, 100, keys=("rho", "xi")),
    Case("Python recorder: 100 variations", "lep", 5_000, 100, plugin=False),
    Case("Python recorder: z", "lep", 5_000, 10, keys=("aLund",), plugin=False),
    Case("Python recorder: pT", "lep", 5_000, 10, keys=("ptSigma",), plugin=False),
    Case("Python recorder: flavour", "lep", 5_000, 10, keys=("rho",), plugin=False),
    Case("Python recorder: all, breaks", "lep", 5_000, 10, output="breaks", plugin=False),
    Case("10 variations", "lep", 2_000, 10, "pythia"),
    Case("100 variations", "lep", 300, 100, "pythia"),
)
RANGES = {"aLund": (0.55, 0.8), "bLund": (1.05, 0.9), "ptSigma": (0.32, 0.35)}
RANGES |= {"rFactB": (0.5, 0.8), "rho": (0.2, 0.24), "xi": (0.09, 0.07)}
RANGES |= {"pT0Ref": (2.2, 2.4), "expPow": (1.7, 2.0), "rangeCR": (2.0, 1.5)}


def variations(card: str, count: int, keys: tuple[str, ...] = ()) -> list[str]:
    """Return distinct groups. They change r_b for LHCb, else a, b and in every third sigma."""
    groups = []
    for index in range(count):
        usual = ["aLund", "bLund"] if index % 3 else ["aLund", "bLund", "ptSigma"]
        share, words = (index + 0.5) / count, [f"v{index}"]
        for key in keys or (["rFactB"] if card == "lhcb" else usual):
            first, last = RANGES[key]
            words.append(f"{key}={first + share * (last - first)}")
        groups.append(" ".join(words))
    return groups


class Plain:
    """Pythia's own event loop, with no output."""

    def __init__(self, card: str, lines: Sequence[str] = ()) -> None:
        from lundweights.generator.wheel import load_pythia

        self._pythia = load_pythia().Pythia("", False)
        self._pythia.readString("Print:quiet = on")
        self._pythia.readFile(str(CARDS / f"{card}.cmnd"))
        for line in ("Random:setSeed = on", "Random:seed = 1", *lines):
            self._pythia.readString(line)
        self._pythia.init()
        self.seconds = 0.0

    def run(self, events: int) -> None:
        start, step = time.process_time(), self._pythia.next
        for _ in range(events):
            step()
        self.seconds += time.process_time() - start


def plugin_alone(case: Case, events: int, scratch: Path) -> tuple[float, float]:
    """Return the times of plain Pythia with and without the plugin, which records or carries."""
    import lundweights
    from lundweights.generator.setup.plugins import RECORDER, built_folder

    record = scratch / "bench.record"
    lines = [f"Init:plugins += {{{built_folder() / RECORDER}::LundRecorder}}"]
    lines.append(f"LundRecorder:file = {record}")
    if case.count:
        card, vary = CARDS / f"{case.card}.cmnd", variations(case.card, case.count, case.keys)
        with warnings.catch_warnings(action="ignore"):
            lines = lundweights.plugin(scratch, card=card, vary=vary, events=2)["card_lines"]
    both = Plain(case.card, lines), Plain(case.card)
    for _ in range(0, events, 50):
        for each in both:
            each.run(50)
    record.unlink(missing_ok=True)
    return both[0].seconds / events, both[1].seconds / events


def measure(case: Case, events: int, scratch: Path) -> tuple[float, float]:
    """Return our time and plain Pythia's per event. Ours includes writing the files."""
    from lundweights.formats.yoda.writer import write_yoda
    from lundweights.generator.run import Run
    from lundweights.samples.options import analyses_for, open_card
    from lundweights.samples.produce import produce
    from lundweights.support.files.outputs import Outputs
    from lundweights.verdicts.wording import diagnose

    if not case.method:
        return plugin_alone(case, events, scratch)
    plain, yoda, file = Plain(case.card), scratch / "bench.yoda", scratch / "bench.out"

    class Interleaved(Run):
        # Plain Pythia makes the same events between our batches, so a slow spell hits both.
        def batches(self, *arguments, **named):
            for batch in super().batches(*arguments, **named):
                plain.run(len(batch))
                yield batch

    vary = variations(case.card, case.count, case.keys)
    setup, varied = open_card(CARDS / f"{case.card}.cmnd", (), vary)
    with mock.patch.dict(os.environ, {} if case.plugin else {"LUNDWEIGHTS_PLUGIN": "off"}):
        run = Interleaved(setup, 1, varied, case.method, record=case.output == "breaks")
    analyses = analyses_for(case.analysis, yoda if case.analysis else None)
    start = time.process_time()
    with Outputs(yoda, file) as outputs:
        streams = {case.output: outputs.open(file)} if case.output else {}
        made = produce([(run, events)], events, 0, analyses, **streams)
        diagnose(made.tally)
        if made.histograms:
            write_yoda(outputs.open_text(yoda), made.histograms)
    ours = time.process_time() - start - plain.seconds
    file.unlink(missing_ok=True)
    return ours / events, plain.seconds / events


def command(*words: object) -> tuple[float, float, float]:
    """Return the wall time, CPU time and peak memory in MB of a lundweights command."""
    start = time.perf_counter()
    arguments = [sys.executable, "-m", "lundweights", *map(str, words)]
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"lundweights {words[0]} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def throughput(scratch: Path, repeats: int, only: str) -> None:
    from lundweights.generator.setup.plugins import built_folder

    if built_folder() is None:
        sys.exit("The benchmark needs the plugin: run `lundweights plugin`.")
    print("| case | method | µs per event | plain | ratio (range) |\n|" + " --- |" * 5)
    for case in (case for case in CASES if re.search(only, f"{case.title} {case.method}")):
        measure(case, 50, scratch)  # Loads the kernels and libraries.
        runs = [measure(case, case.events, scratch) for _ in range(repeats)]
        runs.sort(key=lambda run: run[0] / run[1])
        (ours, plain), every = runs[repeats // 2], [ours / plain for ours, plain in runs]
        cells = [case.title, case.method, f"{ours * 1e6:.0f}", f"{plain * 1e6:.0f}"]
        cells += [f"{ours / plain:.2f} ({every[0]:.2f} to {every[-1]:.2f})"]
        print(f"| {' | '.join(cells)} |", flush=True)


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
        seconds = []
        for _ in range(6):
            if "--breaks" in words:
                (scratch / "one.parquet").unlink(missing_ok=True)
            seconds.append(command(*words)[0])
        print(f"| {title} | {statistics.median(seconds[1:]):.2f} |", flush=True)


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


def jets(scratch: Path) -> None:
    """Print what directions cost in top pairs, and what a jet's weight does."""
    import numpy as np

    import lundweights
    from lundweights.generator.run import Run
    from lundweights.samples.options import open_card
    from lundweights.samples.produce import produce

    card, file, events, turn = CARDS / "top_pairs.cmnd", scratch / "jets.parquet", 1000, 50
    runs = []
    for directions in (False, True):
        setup, varied = open_card(card, (), ())
        runs.append(Run(setup, 1, varied, "exact", record=True, directions=directions))
    seconds = np.zeros((events // turn + 1, 2))
    for row in seconds:
        for place, run in enumerate(runs):
            start = time.process_time()
            with file.open("wb") as stream:
                produce([(run, turn)], turn, 0, [], breaks=stream)
            row[place] = time.process_time() - start
    # The first turn loads the kernels.
    without, with_directions = seconds[1:].sum(axis=0)
    print(f"\nTime with directions, over that with breaks alone: {with_directions / without:.3f}")
    for directions in (False, True):
        file.unlink()
        lundweights.generate(card, events=events, seed=1, breaks=file, directions=directions)
        print(f"Bytes an event, {directions=}: {file.stat().st_size / events:.0f}")
    sample, random = lundweights.load_sample(file), np.random.default_rng(1)
    rows = np.repeat(np.arange(events), 6)
    axes = random.uniform(-2.5, 2.5, len(rows)), random.uniform(-np.pi, np.pi, len(rows))
    for method in ("exact", "linear", "quadratic"):
        for _ in range(2):
            start = time.process_time()
            sample.jet_weights(rows, *axes, method=method, aLund=0.6, ptSigma=0.33, rho=0.22)
        each = (time.process_time() - start) / len(rows)
        print(f"µs a jet, six to an event, {method}, with reading the file: {each * 1e6:.0f}")


def matching(scratch: Path) -> None:
    from benchmarks.matching import report_matching

    report_matching(scratch)


def shifts(scratch: Path) -> None:
    from benchmarks.shift_timing import report_shifts

    report_shifts(scratch)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        help="start-up, throughput, jets, matching, shifts or large; by default all but large",
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="", help="a regular expression for the cases")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "start-up": lambda: start_up(Path(scratch)),
            "throughput": lambda: throughput(Path(scratch), arguments.repeats, arguments.only),
            "jets": lambda: jets(Path(scratch)),
            "matching": lambda: matching(Path(scratch)),
            "shifts": lambda: shifts(Path(scratch)),
            "large": lambda: large(Path(scratch)),
        }
        for part in arguments.parts or [name for name in parts if name != "large"]:
            parts.get(part, lambda: parser.error(f"the parts are {', '.join(parts)}"))()


if __name__ == "__main__":
    with guarded():
        main()
