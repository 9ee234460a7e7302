"""``lundweights tune``."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lundweights import limits
from lundweights.analyses.definition import load_analysis
from lundweights.cards.variations import parse_values, split_group
from lundweights.errors import InputError, quoted, warn
from lundweights.files import Outputs, PathLike
from lundweights.formats.yoda_reader import read_yoda
from lundweights.generator.run import Run
from lundweights.generator.support import STRANGE_JUNCTIONS, check_flavour
from lundweights.parameters import KINEMATIC, canonical_key
from lundweights.reports import fit_products as products
from lundweights.reports import style
from lundweights.reports.result import Result, aligned
from lundweights.samples import options
from lundweights.samples.options import Count, Texts
from lundweights.samples.produce import check_beams
from lundweights.seeds import SeedBook
from lundweights.text import parse_integer
from lundweights.tuning.cost import MOST_NOISE
from lundweights.tuning.data import Data, align_data
from lundweights.tuning.events import Columns
from lundweights.tuning.fit import Fit, limits_of
from lundweights.tuning.walk import Budget, trusted_fit
from lundweights.weights.diagnostics import DIAGNOSTIC_HEADS, diagnostic_cells
from lundweights.weights.flavour import check_reachable


def tune(
    card: PathLike,
    *,
    analysis: str,
    data: PathLike,
    histograms: Texts,
    free: Texts,
    events: Count | None = None,
    seed: Count | None = None,
    settings: Texts = (),
    pool: Texts = (),
    rounds: Count = 4,
    cores: Count | None = None,
    summary: PathLike | None = None,
    tuned_card: PathLike | None = None,
    plots: PathLike | None = None,
) -> Result:
    """Fit parameters to histograms from one sample, or one pool.

    Raises `RunError`, and writes nothing, if the fit finds no point that it can trust.

    Parameters
    ----------
    card, events, seed, settings
        As for `generate`. The chunks of the sample take seeds derived from `seed`.
    analysis, histograms
        A built-in analysis, and the names of the histograms to fit.
    data
        A YODA file of measurements, or of another run.
    free
        Which parameters to fit.
    pool
        Further baselines, such as ``"bLund=0.7"``, that share the events equally.
    rounds
        The most samples to generate, each from the last one's best point.
    cores
        Processes that generate; all cores by default. The result does not depend on it.
    summary, tuned_card, plots
        Files to write. The last two go beside the summary unless they are named.
    """
    definition = load_analysis(analysis)
    names = _distinct(_split(histograms), "--histograms")
    keys = _distinct([canonical_key(word, "--free") for word in _split(free)], "--free")
    measured = align_data(read_yoda(Path(data)), definition, names)
    setup, _ = options.open_card(card, settings, ())
    if setup["Beams:frameType"] >= 4:
        raise InputError(
            f"{setup.card.where('Beams:frameType')}: every chunk of the fit would read the same "
            "LHE events. Use a process of Pythia's own."
        )
    further = [parse_values(split_group(text), "--pool") for text in options.listed(pool)]
    named = {*keys, *(key for point in further for key in point)}
    check_flavour(setup, named, setup.card.where(STRANGE_JUNCTIONS))
    budget = Budget(
        parse_integer(options.event_count(setup, events), "--events", 200, limits.EVENT_NUMBER),
        parse_integer(rounds, "--rounds", 1, 100),
        parse_integer(_available_cores() if cores is None else cores, "--cores", 1, 4096),
        SeedBook(master := options.random_seed(setup, seed)),
    )
    if len(further) >= limits.BASELINES:
        raise InputError(f"--pool: past the limit of {limits.BASELINES} baselines.")
    if summary is not None and Path(summary).suffix.lower() == ".json":
        tuned_card = tuned_card or f"{Path(summary).with_suffix('')}_tuned.cmnd"
        plots = plots or f"{Path(summary).with_suffix('')}_fit.pdf"
    if plots is not None and Path(plots).suffix.lower() not in (".pdf", ".png"):
        raise InputError(f"{plots}: end the name in .pdf or .png.")
    with Outputs(summary, tuned_card, plots, inputs=[*setup.card.files, Path(data)]) as outputs:
        run = Run(setup, master, record=named)
        check_beams(run, [definition])
        start = {k: v for k, v in run.baseline.items() if k in KINEMATIC or k in named}
        baselines = [start, *(start | point for point in further)]
        edges = [({key: limit}, "--free") for key in keys for limit in limits_of(key)]
        check_reachable(run.model, baselines, edges)
        columns = Columns(definition, names)
        best, before, history = trusted_fit(setup.card, baselines, columns, measured, keys, budget)
        variations = products.eigen_variations(best, keys)
        content = _content(best, measured, keys) | {
            "variation_list": products.variation_list(variations),
            "events": budget.events,
            "rounds": history,
        }
        result = Result("tune", content | run.provenance(), _report(content))
        outputs.write_json(summary, result)
        if tuned_card is not None:
            text = products.tuned_card(setup.card, best, keys, variations)
            outputs.open_text(tuned_card).write(text)
        if plots is not None:
            with style.styled():
                style.save(
                    products.fit_figure(definition, measured, before, best), outputs, [plots]
                )
    return result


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


def _content(best: Fit, data: Data, keys: Sequence[str]) -> dict[str, Any]:
    parameters = {}
    for key, error in zip(keys, np.sqrt(np.diag(best.covariance)).tolist(), strict=True):
        value, (low, high) = best.point[key], limits_of(key)
        at_limit = min(value - low, high - value) < 0.1 * error
        parameters[key] = {"value": value, "error": error, "at_limit": at_limit}
        if at_limit:
            warn(f"{key} = {value:.4g} is at the edge of Pythia's range, so the errors are rough.")
    chi2, ndf = float(np.nansum(best.chi2)), int(np.isfinite(best.chi2).sum()) - len(keys)
    if chi2 > 2 * ndf + 20:
        warn(
            f"χ² is {chi2:.0f} for {ndf} degrees of freedom: Pythia does not describe these data "
            "at any point, and the errors do not include that disagreement."
        )
    if best.noise_share > MOST_NOISE:
        warn(
            "With so few events, these histograms hardly determine one combination of the "
            "parameters. Along it (eigen1) the fit leans on its start, and the error is only a "
            "lower bound. Raise --events, add histograms, or free fewer parameters."
        )
    return {
        "parameters": parameters,
        "covariance": best.covariance.tolist(),
        "chi2": chi2,
        "ndf": ndf,
        "histograms": {
            name: {
                "chi2": float(np.nansum(best.chi2[bins])),
                "bins": int(np.isfinite(best.chi2[bins]).sum()),
                "bins_left_out": int(np.isnan(best.chi2[bins]).sum()),
            }
            for name, bins in data.bins.items()
        },
        "noise_share": best.noise_share,
        "well_determined": best.noise_share <= MOST_NOISE,
        "diagnostics": best.diagnostics,
    }


def _report(content: dict[str, Any]) -> str:
    values = [[k, f"{p['value']:.4f} ± {p['error']:.4f}"] for k, p in content["parameters"].items()]
    fits = [
        [name, f"{each['chi2']:.1f}", str(each["bins"]), str(each["bins_left_out"])]
        for name, each in content["histograms"].items()
    ]
    weights = ["at the best point", *diagnostic_cells(content["diagnostics"])]
    return "\n\n".join(
        [
            aligned([["parameter", "value"], *values]),
            aligned([["histogram", "χ²", "bins", "left out"], *fits])
            + f"\nχ²/ndf = {content['chi2']:.1f}/{content['ndf']}",
            aligned([["weights", *DIAGNOSTIC_HEADS], weights]),
            content["variation_list"],
        ]
    )
