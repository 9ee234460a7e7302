"""``lundweights tune``."""

import os
import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from lundweights.analyses.rivet.reference import measured_data
from lundweights.cards.variations import parse_values, split_group
from lundweights.errors import InputError, quoted
from lundweights.families.parameters import canonical_key, main_values
from lundweights.formats.tunes.bin_weights import read_weight_rules
from lundweights.reports.fit_summary import FitFiles, write_fit
from lundweights.reports.result import Result
from lundweights.samples import options
from lundweights.samples.analyser import Analyser
from lundweights.samples.options import Count, Texts
from lundweights.support import limits
from lundweights.support.files.inputs import as_paths
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.files.text import parse_integer
from lundweights.support.seeds import SeedBook
from lundweights.tuning.chunks import FEWEST_EVENTS, FitCard
from lundweights.tuning.data import align_data
from lundweights.tuning.sampling import predict
from lundweights.tuning.walk import BaselineWalk, check_card


def tune(
    card: PathLike,
    *,
    analysis: Texts,
    free: Texts,
    data: PathLike | Iterable[PathLike] = (),
    histograms: Texts | None = None,
    weights: PathLike | None = None,
    backend: str = "builtin",
    events: Count | None = None,
    seed: Count | None = None,
    settings: Texts = (),
    pool: Texts = (),
    rounds: Count = 4,
    cores: Count | None = None,
    summary: PathLike | None = None,
    tuned_card: PathLike | None = None,
    plots: PathLike | None = None,
    eigen_variations: PathLike | None = None,
    verbose: bool = False,
) -> Result:
    """Fit parameters to measured histograms, by reweighting one sample or one pool of samples.

    If the fit finds no point at which the weights can be trusted, it raises `RunError` and writes
    nothing.

    Parameters
    ----------
    card, events, seed, settings
        The same as for `generate`. The sample is generated in parts, whose seeds derive from
        `seed`.
    analysis, backend
        The names of one or more analyses, and what runs them: "builtin" or "rivet".
    data
        YODA files with the measurements, or with the histograms of another run. Data that these
        lack are looked for on Rivet's data path.
    histograms, weights
        The names of the histograms to fit, and a file in Professor's format with a weight for each
        histogram or bin. If you give neither, all histograms that have data are fitted.
    free
        The parameters to fit.
    pool
        Further parameter values at which to generate, such as ``"bLund=0.7"``. These samples are
        pooled with the nominal one, and all get an equal share of the events.
    rounds
        If the fit moves too far for the weights, a new sample is generated at its best point. This
        is the largest number of such rounds, counting the first.
    cores
        How many processes generate events: by default, one for each core. The result does not
        depend on it.
    summary, tuned_card, plots, eigen_variations
        Files to write: the result as JSON, the card with the fitted values, plots of the fit, and
        its uncertainty as a list of variations. If you name only the summary, the other three are
        written beside it.
    verbose
        Also print the numbers on which the verdicts rest. The summary always has them.

    Returns
    -------
    Result
        It has the fitted ``parameters`` with their ``covariance``, and ``chi2`` and ``ndf``.
        ``diagnostics`` describes the weights at the best point, and ``well_determined`` says
        whether the sample was large enough to determine all parameters.

    Examples
    --------
    >>> options = dict(analysis="ALEPH_1996_I428072", data="explicit.yoda", events=1e4, seed=1)
    >>> fitted = tune("lep.cmnd", free="aLund", histograms="d18-x01-y01", **options)
    >>> fitted["parameters"]["aLund"]["value"], fitted["parameters"]["aLund"]["error"]
    """
    analyser = Analyser.checked(_split(analysis), backend)
    is_series = analyser.rivet or len(analyser.names) > 1
    names = [] if histograms is None else _distinct(_split(histograms), "--histograms")
    keys = _distinct([canonical_key(word, "--free") for word in _split(free)], "--free")
    named_data = as_paths(data) if data else []
    files = measured_data(analyser.names, named_data)
    rules = [] if weights is None else read_weight_rules(Path(weights))
    setup, _ = options.open_card(card, settings, ())
    further = [parse_values(split_group(text), "--pool") for text in options.listed(pool)]
    if len(further) >= limits.BASELINES:
        raise InputError(f"--pool: past the limit of {limits.BASELINES} samples in a pool.")
    count = parse_integer(
        options.event_count(setup, events) or 0,
        "--events",
        FEWEST_EVENTS if is_series else 200,
        limits.EVENT_NUMBER,
    )
    most_rounds = parse_integer(rounds, "--rounds", 1, 100)
    workers = parse_integer(_available_cores() if cores is None else cores, "--cores", 1, 4096)
    seeds = SeedBook(master := options.random_seed(setup, seed))
    if summary is not None and Path(summary).suffix.lower() == ".json":
        tuned_card = tuned_card or f"{Path(summary).with_suffix('')}_tuned.cmnd"
        plots = plots or f"{Path(summary).with_suffix('')}_fit.pdf"
        eigen_variations = eigen_variations or f"{Path(summary).with_suffix('')}_variations.cmnd"
    if plots is not None and Path(plots).suffix.lower() not in (".pdf", ".png"):
        raise InputError(f"{plots}: end the name in .pdf or .png.")
    inputs = [*setup.card.files, *named_data, *([Path(weights)] if weights else [])]
    targets = FitFiles(summary, tuned_card, plots, eigen_variations)
    with Outputs(*targets, inputs=inputs) as outputs:
        moved = {*keys, *(key for point in further for key in point)}
        run = check_card(setup.card, [{}, *further], keys, "--free", master)
        start = main_values(run.baseline, moved)
        fit_card = FitCard(setup.card, analyser, count)
        measured = align_data(files, fit_card.trial(start, "--analysis"), names, rules)
        baselines = [start, *(start | point for point in further)]
        walk = BaselineWalk.starting(baselines, keys, most_rounds, count)
        with TemporaryDirectory(prefix="lundweights-") as folder:
            scratch = Path(folder) if is_series else None
            next_sample = partial(predict, fit_card, measured, seeds, workers, scratch)
            best = walk.finish(next_sample, measured)
        about = {"events": count} | run.provenance()
        return write_fit(outputs, targets, best, measured, walk, about, setup.card, verbose)


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1


def _split(texts: Texts) -> list[str]:
    return [word for text in options.listed(texts) for word in re.split(r"[\s,]+", text) if word]


def _distinct(words: list[str], flag: str) -> list[str]:
    if not words:
        raise InputError(f"{flag}: the list is empty. Name at least one.")
    for index, word in enumerate(words):
        if word in words[:index]:
            raise InputError(f"{flag}: {quoted(word)} is named twice. Name it once.")
    return words
