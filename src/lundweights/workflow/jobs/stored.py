"""Weighting and analysing a kept chunk, whose HepMC3 and breaks hold the same events in order."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, TypeVar

import numpy as np

from lundweights.analyses.definition import Analysis
from lundweights.analyses.histograms import Filler
from lundweights.cards.variations import PYTHIA, Variation
from lundweights.errors import RunError
from lundweights.formats.hepmc.edit import WeightAdder
from lundweights.formats.hepmc.reader import read_hepmc
from lundweights.samples.produce import Products
from lundweights.samples.stored import Read, StoredSample
from lundweights.support.arrays import Floats
from lundweights.weights.methods import Column

Item = TypeVar("Item")


def reweight_stored(
    hepmc: Path,
    sample: StoredSample,
    columns: Sequence[Column],
    pythias: Sequence[Variation],
    analyses: Sequence[Analysis],
    pipe: IO[bytes] | None,
) -> Products:
    """Give the events, with the columns' weights added, to the analyses and to a pipe.

    The HepMC file has the weights that Pythia made for the variations `pythias`.
    """
    (breaks,), added = sample.files, [column.name for column in columns]
    mismatch = RunError(
        f"{hepmc} and {breaks.path} do not hold the same events. Delete both and rerun."
    )
    reading = read_hepmc(hepmc)
    first = next(reading)
    names, (batches, ahead) = first[0], _twice(chain([first], reading))
    # The rules that release 0.1.0 laid out do not tell what those variations are.
    known = {variation.name: variation for variation in pythias}
    made = [name for name in names[1:] if name not in sample.others]
    given = [Column(name, known.get(name, Variation(name, {})), PYTHIA) for name in made]
    # A row per event: its summed pT, then Pythia's weights.
    written = chain.from_iterable(
        np.column_stack([batch.fingerprint()[:, 0], batch.weights[:, list(map(names.index, made))]])
        for _, batch, _ in ahead
    )

    def with_pythias_weights(read: Read) -> Read:
        stored, rows = read.stored, _take(written, len(read.stored.numbers), mismatch)
        if not np.allclose(rows[:, 0], stored.fingerprint[:, 0]):
            raise mismatch
        return Read(breaks, replace(stored, others=np.hstack([rows[:, 1:], stored.others])))

    stream = sample.stream([*columns, *given], map(with_pythias_weights, sample.read()))
    ours = slice(1, 1 + len(columns))
    factors = chain.from_iterable(weighed.factors[:, ours] for weighed in stream)
    filler = Filler(analyses, names + added, stream.helpers, breaks.events, added)
    adder = WeightAdder(pipe, added) if pipe else None
    for _, batch, texts in batches:
        new = _take(factors, len(batch), mismatch) * batch.weights[:, :1]
        batch.weights, ratios = np.hstack([batch.weights, new]), stream.cross_section_ratios()[ours]
        if batch.cross_sections is not None:
            own = np.outer(ratios, batch.cross_sections[0])
            batch.cross_sections = np.vstack([batch.cross_sections, own])
        filler.add(batch, str(hepmc))
        if adder:
            adder.ratios = ratios.tolist()
            for event, weights in zip(texts, new.tolist(), strict=True):
                adder.write(event, weights)
    if adder:
        adder.finish()
    return Products(filler.result(), stream)


def _take(rows: Iterator[Floats], count: int, mismatch: RunError) -> Floats:
    """Return the next so many rows."""
    taken = np.array(list(islice(rows, count)))
    if len(taken) < count:
        raise mismatch
    return taken


def _twice(items: Iterator[Item]) -> list[Iterator[Item]]:
    """Return two iterators over the items. `itertools.tee` would hold dozens of them in memory."""
    queues: list[deque[Item]] = [deque(), deque()]

    def follow(own: deque[Item]) -> Iterator[Item]:
        while True:
            if not own:
                item = next(items, None)
                if item is None:
                    return
                for queue in queues:
                    queue.append(item)
            yield own.popleft()

    return list(map(follow, queues))
