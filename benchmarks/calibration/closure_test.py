"""Are the closure test's p-values flat, and is a known bias rejected? `make calibration`."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import islice
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks import ROOT
from lundweights.analyses.definition import Analysis, Booking, Fill, load_analysis
from lundweights.analyses.histograms import Filler
from lundweights.analyses.particles import having, is_charged
from lundweights.events.batch import NOMINAL, EventBatch
from lundweights.formats.yoda.blocks import Blocks
from lundweights.formats.yoda.objects import Yoda
from lundweights.generator.run import Run
from lundweights.samples.generated import PythiaStream
from lundweights.samples.options import open_card
from lundweights.support.guard import guarded
from lundweights.validation.closure import SIGNIFICANCE, histogram_closure

CARDS = ROOT / "pythia_cards"
BARE = ["PartonLevel:FSR = off", "HadronLevel:Decay = off"]
# The pairs of samples, and the events of each.
SIZES = {"lep": (200, 10_000), "lhcb": (100, 3000)}


class Kinds(Analysis):
    """Histograms with one fill an event, one a particle, and many in rare events."""

    @property
    def analyse(self):
        return self._fill

    @staticmethod
    def _fill(batch: EventBatch, _: Analysis, fill: Fill) -> None:
        charged = np.flatnonzero(having(is_charged, batch.pid, batch.status == 1))
        event, energy = batch.event_index()[charged], batch.e[charged]
        count = np.bincount(event, minlength=len(batch))
        fill("per event", np.arange(len(batch)), count)
        fill("per particle", event, np.log(45.6 / energy))
        burst = (np.bincount(event, np.abs(batch.pid[charged]) == 2212)[event] > 1) & (energy > 4)
        fill("rare events", event[burst], count[event[burst]])


def kinds() -> Analysis:
    def booking(top: float) -> Booking:
        edges = np.linspace(0, top, 21)
        return Booking(edges[:-1], edges[1:], "", "", "events", "particle")

    bookings = {"per event": booking(20), "per particle": booking(6), "rare events": booking(20)}
    return Kinds("KINDS", Path(), "", (11, -11), None, bookings)


def samples(
    card: str, settings: list[str], vary: str, analysis: Analysis, events: int, seed: int
) -> Iterator[Yoda]:
    """Yield independent samples without end."""
    setup, variations = open_card(CARDS / f"{card}.cmnd", settings, vary or ())
    run = Run(setup, seed, variations)
    while True:
        filler = Filler([analysis], run.names, expected_events=events)
        for _, batch in PythiaStream([(run, events)], events):
            filler.add(batch, None)
        yield filler.result()


def p_values(case: str, pairs: int, events: int) -> dict[str, np.ndarray]:
    """Return, per histogram, rows for: the weights, the same by YODA's errors, and no weights.

    There is a column for each pair of samples, and a last one for all of them together.
    """
    if case == "lep":
        card, settings, analysis = "lep", BARE, kinds()
        vary, line = "v bLund=1.15", "StringZ:bLund = 1.15"
    else:
        card, settings, analysis = "lhcb", [], load_analysis("LHCB_2017_I1509507")
        vary, line = "v rFactB=0.459", "StringZ:rFactB = 0.459"
    weighted = samples(card, settings, vary, analysis, events, 1)
    explicit = samples(card, [*settings, line], "", analysis, events, 2)
    found = {short: [] for short in analysis.bookings if short != "d01-x01-y01"}
    made = list(islice(zip(weighted, explicit, strict=True), pairs))
    whole = [
        replace(side[0], blocks=reduce(Blocks.plus, (yoda.blocks for yoda in side)))
        for side in zip(*made, strict=True)
    ]
    for first, second in [*made, whole]:
        plain = replace(first, blocks=None)
        for short, rows in found.items():
            name = f"{analysis.name}/{short}"
            tests = [(first, "v"), (plain, "v"), (first, NOMINAL)]
            rows.append([histogram_closure(a, second, name, weight).p_value for a, weight in tests])
    return {short: np.array(rows, float).T for short, rows in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(SIZES))
    arguments = parser.parse_args()
    head = ["histogram", "KS p", "below 0.05", "KS p by YODA's errors", "rejected without weights"]
    head += ["all events: p", "without weights"]
    print(f"| {' | '.join(head)} |\n|" + " --- |" * len(head))
    for case in arguments.cases:
        for name, table in p_values(case, *SIZES[case]).items():
            ours, plain, biased = table[:, :-1]
            flat, tested = stats.kstest(ours, "uniform").pvalue, plain[np.isfinite(plain)]
            cells = [name, f"{flat:.2g}", f"{np.mean(ours < 0.05):.0%}"]
            cells += [
                f"{stats.kstest(tested, 'uniform').pvalue:.2g}" if len(tested) else "not tested"
            ]
            cells += [
                f"{np.mean(biased < SIGNIFICANCE):.0%}",
                *(f"{p:.2g}" for p in table[::2, -1]),
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with guarded():
        main()
