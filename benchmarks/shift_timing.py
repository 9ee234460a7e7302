"""What an analyst's histograms cost: the first, each further one, and one of a few rows."""

import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import lundweights
from benchmarks import ROOT

# The card, its events, and the set whose ten variations make the band.
CASES = ("lep", 20_000, "aleph"), ("lep", 200_000, "aleph"), ("top_pairs", 2000, "aleph-lhc")
HISTOGRAMS, FEW_ROWS = 20, 200


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def measure(breaks: Path, variations: str) -> list[float]:
    """Return the seconds for the first band and for a further one, and for three shifts."""
    hadrons, random = pq.read_table(breaks)["hadrons"].to_numpy(), np.random.default_rng(1)
    sample = lundweights.load_sample(breaks)
    smeared = (hadrons * random.normal(1, 0.1, len(hadrons)) for _ in range(HISTOGRAMS))
    first, *further = (
        seconds(partial(sample.band, values, bins=20, variations=variations)) for values in smeared
    )
    scattered = np.sort(random.choice(len(hadrons), FEW_ROWS, replace=False))
    shifts = [
        seconds(partial(lundweights.load_sample(breaks).shift, hadrons[rows], rows, aLund=0.66))
        for rows in (np.arange(len(hadrons)), np.arange(FEW_ROWS), scattered)
    ]
    return [first, statistics.median(further), *shifts]


def report_shifts(scratch: Path) -> None:
    warnings.simplefilter("ignore", lundweights.InputWarning)
    heads = "first band | each further one | faster by | shift of all rows | of 200 in a row"
    print(f"\n| CPU seconds | {heads} | of 200 scattered |\n|" + " --- |" * 7)
    for card, events, variations in CASES:
        breaks = scratch / f"{card}{events}.parquet"
        card_file = ROOT / "pythia_cards" / f"{card}.cmnd"
        lundweights.generate(card_file, events=events, seed=1, breaks=breaks)
        first, further, *shifts = np.median([measure(breaks, variations) for _ in range(3)], axis=0)
        cells = [f"{first:.2f}", f"{further:.3f}", f"{first / further:.1f}"]
        cells += [f"{each:.2f}" for each in shifts]
        print(f"| {card}, {events} events | {' | '.join(cells)} |", flush=True)
