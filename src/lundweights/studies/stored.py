"""Weighting and analysing a kept chunk, whose HepMC3 and breaks hold the same events in order."""

from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from lundweights.analyses.definition import Analysis
from lundweights.analyses.histograms import Filler
from lundweights.cards.variations import Variation
from lundweights.errors import RunError
from lundweights.formats.breaks import BreaksFile
from lundweights.formats.hepmc_edit import WeightAdder
from lundweights.formats.hepmc_reader import read_hepmc
from lundweights.formats.yoda import Yoda
from lundweights.weights.exact import ExactWeights
from lundweights.weights.tally import Tally


def reweight_stored(
    hepmc: Path,
    breaks: BreaksFile,
    variations: Sequence[Variation],
    analyses: Sequence[Analysis],
    pipe: IO[bytes] | None,
) -> tuple[Tally, Yoda]:
    """Give the events, with the variations' weights added, to the analyses and to a pipe."""
    added = [variation.name for variation in variations]
    engine = ExactWeights(breaks.model, [{}, *(variation.values for variation in variations)])
    # A row per event: its summed pT, then its factors.
    rows = chain.from_iterable(
        np.column_stack([part.scalar_pt, engine(part.breaks)[:, 1:]]) for part in breaks.read()
    )
    batches = read_hepmc(hepmc)
    first = next(batches)
    tally, filler = Tally.empty(first[0] + added, breaks.events), Filler(analyses, first[0] + added)
    adder = WeightAdder(pipe, added) if pipe else None
    mismatch = RunError(f"{hepmc} and {breaks.path} hold other events. Delete both and rerun.")
    for _, batch, texts in chain([first], batches):
        stored = np.array(list(islice(rows, len(batch))))
        if len(stored) < len(batch) or not np.allclose(stored[:, 0], batch.scalar_pt()):
            raise mismatch
        new = stored[:, 1:] * batch.weights[:, :1]
        batch.weights = np.hstack([batch.weights, new])
        if batch.cross_sections is not None:
            nominal = batch.cross_sections[[0] * len(added)]
            batch.cross_sections = np.vstack([batch.cross_sections, nominal])
        tally.add(batch.weights, batch.weights[:, 0])
        filler.add(batch, str(hepmc))
        if adder:
            for event, weights in zip(texts, new.tolist(), strict=True):
                adder.write(event, weights)
    if tally.events != breaks.events:
        raise mismatch
    if adder:
        adder.finish()
    return tally, filler.result()
