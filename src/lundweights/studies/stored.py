"""Weighting and analysing a kept chunk, whose HepMC3 and breaks hold the same events in order."""

from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from lundweights.analyses.definition import Analysis
from lundweights.analyses.histograms import Filler
from lundweights.errors import RunError
from lundweights.formats.hepmc_edit import WeightAdder
from lundweights.formats.hepmc_reader import read_hepmc
from lundweights.samples.produce import Produced
from lundweights.samples.stored import StoredSample, Weighers
from lundweights.weights.methods import Column
from lundweights.weights.tally import Tally


def reweight_stored(
    hepmc: Path,
    sample: StoredSample,
    columns: Sequence[Column],
    analyses: Sequence[Analysis],
    pipe: IO[bytes] | None,
) -> Produced:
    """Give the events, with the columns' weights added, to the analyses and to a pipe."""
    added = [column.name for column in columns]
    helpers = {column.name for column in columns if column.helper}
    breaks, weighers = sample.files[0], Weighers(sample, columns)
    # A row per event: its summed pT, then its factors.
    rows = chain.from_iterable(
        np.column_stack([part.fingerprint[:, 0], weighers(breaks, part)[:, 1:]])
        for part in breaks.read()
    )
    batches = read_hepmc(hepmc)
    first = next(batches)
    names = first[0] + added
    shown = [index for index, name in enumerate(names) if name not in helpers]
    tally = Tally.empty([names[index] for index in shown], breaks.events)
    filler = Filler(analyses, names, helpers, breaks.events)
    adder = WeightAdder(pipe, added) if pipe else None
    mismatch = RunError(f"{hepmc} and {breaks.path} hold other events. Delete both and rerun.")
    for _, batch, texts in chain([first], batches):
        stored = np.array(list(islice(rows, len(batch))))
        if len(stored) < len(batch) or not np.allclose(stored[:, 0], batch.fingerprint()[:, 0]):
            raise mismatch
        new = stored[:, 1:] * batch.weights[:, :1]
        batch.weights = np.hstack([batch.weights, new])
        if batch.cross_sections is not None:
            nominal = batch.cross_sections[[0] * len(added)]
            batch.cross_sections = np.vstack([batch.cross_sections, nominal])
        tally.add(batch.with_weights(shown).weights, batch.weights[:, 0])
        filler.add(batch, str(hepmc))
        if adder:
            for event, weights in zip(texts, new.tolist(), strict=True):
                adder.write(event, weights)
    if tally.events != breaks.events:
        raise mismatch
    if adder:
        adder.finish()
    weighers.judge(tally)
    return Produced(tally, filler.result())
