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
from lundweights.samples.stored import StoredSample
from lundweights.weights.methods import Column


def reweight_stored(
    hepmc: Path,
    sample: StoredSample,
    columns: Sequence[Column],
    analyses: Sequence[Analysis],
    pipe: IO[bytes] | None,
) -> Produced:
    """Give the events, with the columns' weights added, to the analyses and to a pipe."""
    added = [column.name for column in columns]
    breaks, stream = sample.files[0], sample.stream(columns)
    # A row per event: its summed pT, then its factors.
    rows = chain.from_iterable(
        np.column_stack([weighed.events.stored.fingerprint[:, 0], weighed.factors[:, 1:]])
        for weighed in stream
    )
    batches = read_hepmc(hepmc)
    first = next(batches)
    filler = Filler(analyses, first[0] + added, stream.helpers, breaks.events)
    adder = WeightAdder(pipe, added) if pipe else None
    mismatch = RunError(f"{hepmc} and {breaks.path} hold other events. Delete both and rerun.")
    for _, batch, texts in chain([first], batches):
        stored = np.array(list(islice(rows, len(batch))))
        if len(stored) < len(batch) or not np.allclose(stored[:, 0], batch.fingerprint()[:, 0]):
            raise mismatch
        new = stored[:, 1:] * batch.weights[:, :1]
        batch.weights = np.hstack([batch.weights, new])
        ratios = stream.cross_section_ratios()[1 : 1 + len(added)]
        if batch.cross_sections is not None:
            own = np.outer(ratios, batch.cross_sections[0])
            batch.cross_sections = np.vstack([batch.cross_sections, own])
        filler.add(batch, str(hepmc))
        if adder:
            adder.ratios = ratios.tolist()
            for event, weights in zip(texts, new.tolist(), strict=True):
                adder.write(event, weights)
    if next(rows, None) is not None:
        raise mismatch
    if adder:
        adder.finish()
    return Produced(stream.finish(), filler.result())
