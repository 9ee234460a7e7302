"""What a fit leaves besides its numbers: eigen-variations, a tuned card, and plots."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from lundweights.cards.card import Card
from lundweights.cards.variation_lists import list_text
from lundweights.cards.variations import LIST_SETTING, Variation
from lundweights.errors import warn
from lundweights.families.parameters import PARAMETERS, setting_lines
from lundweights.formats.yoda.objects import Estimate
from lundweights.reports.figures import style
from lundweights.support.arrays import Floats
from lundweights.tuning.data import Data
from lundweights.tuning.fit import limits_of
from lundweights.tuning.walk import Fit
from lundweights.validation.closure import find_booking

_MOST_PANELS = 90


def eigen_variations(result: Fit, free: Sequence[str]) -> list[Variation]:
    """Return a step of one standard deviation each way along each axis of the covariance."""
    variances, axes = np.linalg.eigh(result.covariance)
    best = np.array([result.point[key] for key in free])
    low, high = np.array([limits_of(key) for key in free]).T
    variations = []
    for number, (variance, axis) in enumerate(zip(variances[::-1], axes.T[::-1], strict=True), 1):
        step = axis * np.sign(axis[np.argmax(np.abs(axis))]) * math.sqrt(max(variance, 0))
        for name, point in ((f"eigen{number}Up", best + step), (f"eigen{number}Down", best - step)):
            if ((point < low) | (point > high)).any():
                warn(f"{name} is cut off at the edge of Pythia's range.")
            values = np.clip(point, low, high).round(6).tolist()
            variations.append(Variation(name, dict(zip(free, values, strict=True))))
    return variations


def variation_list(variations: Sequence[Variation]) -> str:
    """Return a card's ``VariationFrag:list``, on one line so that any Pythia reads it."""
    return f"{LIST_SETTING} = {{{', '.join(map(str, variations))}}}"


def eigen_list(result: Fit, variations: Sequence[Variation]) -> str:
    """Return the file of the eigen-variations, as ``--variations`` reads it."""
    about = "One standard deviation along each axis of the covariance of a fit by lundweights tune."
    return list_text(
        about, {key: round(value, 6) for key, value in result.point.items()}, variations
    )


def tuned_card(
    card: Card | None, result: Fit, free: Sequence[str], variations: Sequence[Variation]
) -> str:
    """Return a card that stands alone: the old one with its includes, then the fit.

    Without a card, the lines are to follow those of any.
    """
    replaced = {LIST_SETTING.lower(), *(PARAMETERS[key].setting.lower() for key in free)}
    lines = [
        f"{each.name} {'+=' if each.append else '='} {' '.join(each.value.split())}"
        for each in (card.statements if card else ())
        if each.name.lower() not in replaced
    ]
    fitted = setting_lines({key: round(result.point[key], 6) for key in free})
    lines += ["", "! Fitted by lundweights tune.", *fitted]
    lines += ["", "! One standard deviation along each axis of the fit's covariance."]
    return "\n".join([*lines, variation_list(variations), ""]).lstrip()


def fit_figure(data: Data, before: Floats, result: Fit) -> Figure:
    """Draw each histogram before and after the fit, against the data. Of many, the worst."""
    worst = sorted(data.bins, key=lambda name: -np.nansum(result.chi2[data.bins[name]]))
    names = [name for name in data.bins if name in worst[:_MOST_PANELS]]
    columns = min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    width, height = 5.2 * columns, 4.8 * rows
    figure = Figure(figsize=(width, height))
    margins = {"left": 0.95 / width, "right": 1 - 0.15 / width, "top": 1 - 0.35 / height}
    grid = figure.add_gridspec(
        rows, columns, bottom=0.6 / height, wspace=0.27, hspace=0.27, **margins
    )
    for index, name in enumerate(names):
        bins, edges = data.bins[name], data.edges[name]
        x_label, y_label = style.axis_labels(find_booking(name), name.partition("/")[2])
        main, lower = style.ratio_axes(figure, grid[divmod(index, columns)])
        error = np.nan_to_num(data.error[bins])
        measured = Estimate(edges.low, edges.high, data.value[bins], error, error)
        style.choose_scale(main, measured)
        style.draw_points(main, measured, color="black", marker="o", label="data")
        style.draw_line(lower, style.ratio(measured, measured), color="black", linewidth=0)
        chi2 = result.chi2[bins]
        after = rf"after: $\chi^2$ = {np.nansum(chi2):.1f}, {np.isfinite(chi2).sum()} bins"
        ratios = []
        for label, values, colour in (("before", before, 1), (after, result.prediction, 0)):
            curve = Estimate(edges.low, edges.high, values[bins], 0 * error, 0 * error)
            ratios.append(style.ratio(curve, measured))
            style.draw_line(main, curve, False, color=style.COLOURS[colour], label=label)
            style.draw_line(lower, ratios[-1], False, color=style.COLOURS[colour])
            # Only bins that the data measure well should set the range of the ratio.
            ratios[-1].down = ratios[-1].up = style.ratio(measured, measured).error
        style.frame(main, lower, measured, ratios)
        main.set_title(style.plain(data.label(name)), loc="left", fontsize=10)
        main.set_ylabel(y_label)
        main.legend(loc="best", borderaxespad=0.9)
        lower.set_xlabel(x_label)
        lower.set_ylabel("ratio to data", loc="center", fontsize=10)
    return figure
