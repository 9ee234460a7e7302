"""Peak memory of a `Sample` and of writing a friend tree, by size: `make bench-memory`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import awkward as ak
import numpy as np
import uproot

import lundweights
from benchmarks import ROOT
from lundweights.generator.run import Run
from lundweights.samples.options import open_card
from lundweights.support.guard import guarded

CARD = ROOT / "pythia_cards" / "lep.cmnd"
CHUNK, CHUNKS = 100_000, 10
# Each program prints its peak in kB. A child's rusage would start at its parent's.
PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
USE_SAMPLE = f"""
import sys, numpy as np, pyarrow.parquet as pq, lundweights
sample = lundweights.load_sample(sys.argv[1:])
sums = pq.read_table(sys.argv[1], columns=["scalar_pt", "scalar_px", "scalar_py"])[:1000]
sample.locate(*sums.columns)
weights = sample.weights(aLund=0.6)
sample.diagnostics(aLund=0.6)
sample.shift(weights, bins=20, method="linear", rho=0.23)
{PEAK}
"""
WRITE_FRIEND = f"""
import sys, lundweights
vary = [f"v{{i}} aLund={{0.6 + i / 100}}" for i in range(5)]
files = dict(root_in=sys.argv[2], root=sys.argv[2] + ".friend")
lundweights.reweight(sys.argv[1], vary=vary, root_branches="px=px py=py status=status", **files)
{PEAK}
"""


def peak(program: str, *arguments: Path) -> float:
    """Return the peak resident memory of a Python program, in MB."""
    words = [sys.executable, "-c", program, *map(str, arguments)]
    return int(subprocess.run(words, capture_output=True, check=True).stdout) / 1024


def write_particles(path: Path, events: int) -> None:
    """Write the events of the first chunk as an ntuple of all their particles."""
    kinds = {"px": "f4", "py": "f4", "status": "i4"}
    with uproot.recreate(path) as file:
        tree = file.mktree(
            "ntuple", {"px": "var * float32", "py": "var * float32", "status": "var * int32"}
        )
        for batch in Run(open_card(CARD, (), ())[0], 1).batches(events):
            counts = np.diff(batch.offsets)
            tree.extend(
                {n: ak.unflatten(getattr(batch, n).astype(k), counts) for n, k in kinds.items()}
            )


def report(title: str, sizes: list[int], peaks: list[float]) -> None:
    growth = (peaks[1] - peaks[0]) * 2**20 / (sizes[1] - sizes[0])
    cells = [f"{megabytes:.0f} at {size:.0e}" for megabytes, size in zip(peaks, sizes, strict=True)]
    print(f"| {title} | {' | '.join(cells)} | {growth:.0f} |", flush=True)


def main() -> None:
    print("| LEP card | peak MB | peak MB | bytes a further event |\n|" + " --- |" * 4)
    with tempfile.TemporaryDirectory() as scratch:
        chunks = [Path(scratch, f"{seed}.parquet") for seed in range(1, CHUNKS + 1)]
        for seed, path in enumerate(chunks, 1):
            lundweights.generate(CARD, events=CHUNK, seed=seed, breaks=path)
        # The first run may compile kernels.
        peaks = [peak(USE_SAMPLE, *files) for files in (chunks[:1], chunks[:1], chunks)][1:]
        report("`Sample`: locate, weights, diagnostics, shift", [CHUNK, CHUNK * CHUNKS], peaks)
        sizes, peaks = [CHUNK // 10, CHUNK], []
        for entries in sizes:
            write_particles(Path(scratch, "events.root"), entries)
            peaks.append(peak(WRITE_FRIEND, chunks[0], Path(scratch, "events.root")))
        report("`reweight --root`, by the entries", sizes, peaks)
        print(f"\nThe breaks take {chunks[0].stat().st_size / CHUNK:.0f} bytes an event.")


if __name__ == "__main__":
    with guarded():
        main()
