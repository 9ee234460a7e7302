"""What it costs to match ROOT entries to stored events, and how often two events are confused.

Pythia would take half an hour for 10^7 events. So the sums of a smaller run are drawn again and
again, each time a little smeared, which gives a sample as crowded as a real one of that size.
"""

import time
from pathlib import Path

import numpy as np
import uproot
from scipy.spatial import KDTree

from benchmarks import ROOT
from lundweights.events.batch import CENSUS, StoredEvents
from lundweights.events.draws import Draws
from lundweights.events.marks import unknown_marks
from lundweights.formats.root.branches import SUMS
from lundweights.formats.root.friend_tree import TREE
from lundweights.generator.run import Run
from lundweights.samples.matching.friends import open_trees, write_friend
from lundweights.samples.matching.locating import LOOSE, TIGHT
from lundweights.samples.matching.row_store import RowStore
from lundweights.samples.options import open_card
from lundweights.support.arrays import Floats
from lundweights.support.files.writing import scratch_file

SIZES = 10**5, 10**6, 10**7
WEIGHTS = "Weight", "low", "high"
AT_ONCE = 10**5


def real_sums(card: str, events: int) -> Floats:
    run = Run(open_card(ROOT / "pythia_cards" / f"{card}.cmnd", (), ())[0], 1)
    return np.concatenate([batch.fingerprint() for batch in run.batches(events)])


def chance_to_agree(sums: Floats, tolerance: float, wide: float = 0.01) -> float:
    """Return the chance that two events agree in all three sums, within a relative tolerance.

    Pairs are counted at a `wide` tolerance, and their number goes with its third power.
    """
    tree = KDTree(np.log(sums))
    pairs = tree.count_neighbors(tree, wide, p=np.inf) - len(sums)
    return pairs / (len(sums) * (len(sums) - 1)) * (tolerance / wide) ** 3


def time_matching(real: Floats, events: int, scratch: Path) -> tuple[float, float]:
    """Return the CPU seconds to find all events in a random order, and to write their friend."""
    random = np.random.default_rng(1)
    sums = random.choice(real, events) * random.normal(1, 0.01, (events, 3))
    order = random.permutation(events)
    shuffled = sums[order]
    with uproot.recreate(scratch / "entries.root") as file:
        tree = file.mktree("ntuple", dict.fromkeys(SUMS, np.float32))
        for part in np.split(shuffled.astype(np.float32), events // AT_ONCE):
            tree.extend(dict(zip(SUMS, part.T, strict=True)))
    with scratch_file(scratch) as rows, open(scratch / "friend.root", "w+b") as friend:
        store, ones = RowStore(rows, len(WEIGHTS)), np.ones((AT_ONCE, len(WEIGHTS)))
        rest = unknown_marks(AT_ONCE), np.zeros((AT_ONCE, len(CENSUS))), Draws.of(AT_ONCE), ones
        for seed, part in enumerate(np.split(sums, events // AT_ONCE)):
            stored = StoredEvents(np.arange(AT_ONCE), ones[:, 0], part, *rest)
            store.append(stored, seed, random.lognormal(0, 0.2, ones.shape))
        start = time.process_time()
        trees = open_trees(scratch / "entries.root", None, None)
        write_friend(friend, trees, store, {"weights": WEIGHTS})
        middle = time.process_time()
        store.locator.rows(shuffled, str)
        end = time.process_time()
    with uproot.open(scratch / "friend.root") as file:
        assert np.array_equal(file[TREE]["sample_row"].array(library="np"), order)
    return end - middle, middle - start


def report_matching(scratch: Path) -> None:
    real = real_sums("lep", 20_000)
    print(
        "\n| LEP events, all matched | µs to find one | µs an entry of the friend tree | seconds |"
    )
    print("|" + " --- |" * 4)
    for events in SIZES:
        finding, whole = time_matching(real, events, scratch)
        each = f"{finding / events * 1e6:.2f} | {whole / events * 1e6:.2f}"
        print(f"| {events:.0e} | {each} | {whole:.1f} |", flush=True)
    for tolerance in (TIGHT, LOOSE):
        pairs = chance_to_agree(real, tolerance) * 1e8**2 / 2
        print(f"Pairs among 10^8 LEP events that agree within {tolerance:g}: {pairs:.1g}")
