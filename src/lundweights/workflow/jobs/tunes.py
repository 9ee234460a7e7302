"""The jobs of a tune."""

from dataclasses import asdict
from functools import reduce
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from lundweights.analyses.rivet.reference import measured_data
from lundweights.cards.card import read_card
from lundweights.errors import InputError, warn
from lundweights.families.parameters import Point
from lundweights.formats.tunes.bin_weights import read_weight_rules
from lundweights.formats.tunes.response_file import Response, read_response, write_response
from lundweights.formats.tunes.state import read_state, write_state
from lundweights.formats.yoda.objects import Estimate
from lundweights.generator.run import Run
from lundweights.samples.analyser import Analyser
from lundweights.samples.produce import produce
from lundweights.support.files.outputs import Outputs
from lundweights.tuning.chunks import Chunk, FitCard
from lundweights.tuning.data import Data, align_data
from lundweights.tuning.pooling import setup_at
from lundweights.tuning.prediction import Prediction
from lundweights.tuning.quadratic import Polynomial, QuadraticSource, measure_response
from lundweights.tuning.walk import BaselineWalk, Fit, check_card
from lundweights.verdicts.diagnostics import Diagnostics
from lundweights.workflow.tunes import FitJob, TuneChunkJob, TuneJob, TuneSource

# For each sample, by histogram: the low and the high edges of its bins.
Edges = list[dict[str, list[list[float]]]]


def _fit_card(about: TuneSource) -> FitCard:
    card = read_card(Path(about.card)).extended(about.settings, "settings")
    analyser = Analyser(about.analyses, about.rivet, Path(about.folder))
    return FitCard(card, analyser, about.events)


def _data(job: TuneJob, edges: Edges) -> Data:
    predicted = {}
    for name, (low, high) in (item for sample in edges for item in sample.items()):
        predicted[name] = Estimate(np.array(low), np.array(high), *np.zeros((3, len(low))))
    analyses = [name for source in job.sources for name in source.analyses]
    rules = [rule for path in job.weights for rule in read_weight_rules(Path(path))]
    files = measured_data(analyses, job.data)
    data = align_data(files, predicted, job.histograms, rules, job.where)
    for name in data.bins:
        if sum(name in sample for sample in edges) > 1:
            raise InputError(f"{job.where}: two samples fill {name}. Give each analysis to one.")
    for source, sample in zip(job.sources, edges, strict=True):
        if not sample.keys() & data.bins.keys():
            raise InputError(f"{job.where}: nothing of {source.card} is fitted. Leave it out.")
    return data


def trial(job: TuneJob, bins: str) -> None:
    """Find each sample's histograms from a few events, and check the data against them."""
    walk, edges = job.walk, []
    for fit_card in map(_fit_card, job.sources):
        check_card(fit_card.card, walk.baselines, walk.free, job.where)
        found = fit_card.trial(walk.baselines[0], job.where)
        edges.append(
            {name: [each.low.tolist(), each.high.tolist()] for name, each in found.items()}
        )
    _data(job, edges)
    write_state(bins, {"edges": edges})


def chunk(job: TuneChunkJob, response: str, breaks: str | None = None) -> None:
    """Measure how a chunk's histograms answer to the parameters, and keep its draws.

    The rules of release 0.2.0 do not ask for the `breaks`.
    """
    baselines = (
        BaselineWalk(**read_state(job.state)["walk"]).baselines if job.state else [job.start]
    )
    edges = read_state(job.bins)["edges"][job.index]
    sizes = {name: len(low) for name, (low, _) in edges.items()}
    fit_card, free, groups = _fit_card(job.source), list(job.start), range(*job.groups)
    described = Chunk(fit_card, baselines, free, sizes, [job.seed], fit_card.events, groups)
    with Outputs(response, breaks) as outputs:
        made = measure_response(described, [outputs.open(breaks)] if breaks else [])
        write_response(outputs.open(response), made)


def fit(job: FitJob, state: str) -> None:
    """Fit a step's samples, and write the result or where to go on."""
    walk = BaselineWalk(**read_state(job.state)["walk"]) if job.state else job.walk
    data, baseline = _data(job, read_state(job.bins)["edges"]), walk.baselines[0]
    polynomial, sources = Polynomial(baseline, walk.free), []
    with TemporaryDirectory(prefix="lundweights-") as scratch:
        for index in range(len(job.sources)):
            response = reduce(Response.plus, map(read_response, map(Path, job.files(index))))
            breaks = list(map(Path, job.files(index, "parquet")))
            if not all(map(Path.is_file, breaks)):
                breaks = [Path(scratch, f"{index}.parquet")]
                _draw_again(job, index, baseline, sum(response.events.values()), breaks[0])
            sources.append(QuadraticSource(response, breaks, polynomial, data))
        best = walk.advance(Prediction(sources, data, baseline, walk.free), data)
    write_state(state, {"walk": asdict(walk), "fit": asdict(best) if best else None})


def _draw_again(job: FitJob, index: int, baseline: Point, events: int, breaks: Path) -> None:
    """Store the draws of events like a sample's, whose own are gone. Release 0.2.0 kept none."""
    warn(
        f"{job.stems[index]}*.parquet: these breaks files are missing, so {events} new events are "
        "generated to judge the weights."
    )
    run = Run(setup_at(_fit_card(job.sources[index]).card, baseline), job.seeds[index], record=True)
    with breaks.open("wb") as file:
        produce([(run, events)], events, breaks=file)


def report(job: TuneJob, summary: str, card: str, plots: str, listed: str | None = None) -> None:
    """Write what the last step found. The rules of release 0.2.0 do not ask for it `listed`."""
    from lundweights.reports.fit_summary import FitFiles, write_fit

    assert job.state is not None
    state, data = read_state(job.state), _data(job, read_state(job.bins)["edges"])
    fields: dict[str, Any] = {
        k: np.array(v) if isinstance(v, list) else v for k, v in state["fit"].items()
    }
    fields["diagnostics"] = Diagnostics(**fields["diagnostics"])
    walk, best = BaselineWalk(**state["walk"]), Fit(**fields)
    files = FitFiles(summary, card, plots, listed)
    with Outputs(*files) as outputs:
        about = {"samples": list(map(asdict, job.sources))}
        result = write_fit(outputs, files, best, data, walk, about)
    print(repr(result))
