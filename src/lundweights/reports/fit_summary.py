"""The summary of a fit with its warnings, and the writing of all the fit's files."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lundweights.cards.card import Card
from lundweights.errors import warn
from lundweights.formats.tables import aligned
from lundweights.reports import fit_products
from lundweights.reports.figures import style
from lundweights.reports.printed_weights import figures_table, printed_advice, verdict_table
from lundweights.reports.result import Result
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.wrapping import paragraphs
from lundweights.tuning.data import Data
from lundweights.tuning.fit import MOST_NOISE, is_misfit, limits_of
from lundweights.tuning.walk import BaselineWalk, Fit
from lundweights.verdicts.diagnostics import Diagnostics


class FitFiles(NamedTuple):
    """Where a fit's files go. One that is None is not written."""

    summary: PathLike | None
    tuned_card: PathLike | None
    plots: PathLike | None
    eigen_variations: PathLike | None


def write_fit(
    outputs: Outputs,
    files: FitFiles,
    best: Fit,
    data: Data,
    walk: BaselineWalk,
    about: dict[str, Any],
    card: Card | None = None,
    verbose: bool = False,
) -> Result:
    """Write a fit's files, and return its summary. `about` tells of the samples."""
    variations = fit_products.eigen_variations(best, walk.free)
    content = _content(best, data, walk.free)
    content |= {"variation_list": fit_products.variation_list(variations), "rounds": walk.history}
    result = Result("tune", content | about, _report(content, best.diagnostics, verbose))
    outputs.write_json(files.summary, result)
    if files.tuned_card is not None:
        text = fit_products.tuned_card(card, best, walk.free, variations)
        outputs.open_text(files.tuned_card).write(text)
    if files.eigen_variations is not None:
        outputs.open_text(files.eigen_variations).write(fit_products.eigen_list(best, variations))
    if files.plots is not None:
        with style.styled():
            figure = fit_products.fit_figure(data, np.array(walk.before), best)
            style.save(figure, outputs, [files.plots])
    return result


def _content(best: Fit, data: Data, keys: Sequence[str]) -> dict[str, Any]:
    parameters = {}
    for key, error in zip(keys, np.sqrt(np.diag(best.covariance)).tolist(), strict=True):
        value, (low, high) = best.point[key], limits_of(key)
        at_limit = min(value - low, high - value) < 0.1 * error
        parameters[key] = {"value": value, "error": error, "at_limit": at_limit}
        if at_limit:
            warn(f"{key} = {value:.4g} is at the edge of Pythia's range, so the errors are rough.")
    chi2, ndf = float(np.nansum(best.chi2)), int(np.isfinite(best.chi2).sum()) - len(keys)
    if is_misfit(best.chi2, len(keys)):
        warn(
            f"χ² is {chi2:.0f} for {ndf} degrees of freedom: Pythia does not describe these data "
            "at any point, and the errors do not include that disagreement."
        )
    if best.noise_share > MOST_NOISE:
        warn(
            "With so few events, these histograms hardly determine one combination of the "
            "parameters, eigen1. Its fitted value depends on where the fit started, and its error "
            "is only a lower bound. Raise --events, add histograms, or free fewer parameters."
        )
    return {
        "parameters": parameters,
        "covariance": best.covariance.tolist(),
        "chi2": chi2,
        "ndf": ndf,
        "histograms": {
            data.label(name): {
                "chi2": float(np.nansum(best.chi2[bins])),
                "bins": int(np.isfinite(best.chi2[bins]).sum()),
                "bins_left_out": int(np.isnan(best.chi2[bins]).sum()),
            }
            for name, bins in data.bins.items()
        },
        "noise_share": best.noise_share,
        "well_determined": best.noise_share <= MOST_NOISE,
        "diagnostics": vars(best.diagnostics),
    }


def _report(content: dict[str, Any], diagnostics: Diagnostics, verbose: bool) -> str:
    values = [[k, f"{p['value']:.4f} ± {p['error']:.4f}"] for k, p in content["parameters"].items()]
    fits = [
        [name, f"{each['chi2']:.1f}", str(each["bins"]), str(each["bins_left_out"])]
        for name, each in content["histograms"].items()
    ]
    weights = {"at the best point": diagnostics}
    quality = f"χ²/ndf = {content['chi2']:.1f}/{content['ndf']}"
    about_list = "These variations are one standard deviation along each axis of the covariance:"
    return paragraphs(
        aligned([["parameter", "value"], *values]),
        aligned([["histogram", "χ²", "bins", "bins left out"], *fits]) + f"\n{quality}",
        verdict_table(weights),
        figures_table(weights) if verbose else "",
        printed_advice(weights, verbose),
        f"{about_list}\n{content['variation_list']}",
    )
