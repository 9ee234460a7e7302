"""Uncertainty bands: a histogram's nominal prediction, its variations and their envelope."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lundweights.cards.variations import EXACT
from lundweights.formats.yoda.objects import Estimate
from lundweights.reports.figures import style
from lundweights.reports.study import StudyResults
from lundweights.support.arrays import Floats
from lundweights.verdicts.judging import OK, TOO_FEW, UNRELIABLE

_MOST_LABELS = 6


def band_figure(study: StudyResults, name: str, data: Estimate | None) -> Figure:
    """Draw one histogram. Unreliable variations are dotted, and no part of the envelope."""
    figure = Figure(figsize=(6, 5.2))
    grid = figure.add_gridspec(left=0.15, right=0.97, top=0.94, bottom=0.11)
    main, lower = style.ratio_axes(figure, grid[0])
    nominal = study.nominal.whole_events(name)
    style.choose_scale(main, nominal)
    # Minor ticks are half the cost of a plot, and a study has dozens.
    main.minorticks_off()
    lower.minorticks_off()
    label = style.short_label(study.varied_baseline, "nominal")
    style.draw_line(main, nominal, errors=False, color="black", label=label)
    trusted = []
    for variation, colour in zip(study.variations, cycle(style.COLOURS)):
        method = variation.best_method(name)
        weighted = variation.weighted[method]
        verdict, shift = weighted.verdict(name), weighted.shift(name)
        notes = [style.short_label(variation.values, variation.own_name)]
        is_unknown = verdict == TOO_FEW != weighted.diagnostics.verdict
        doubt = "curvature unknown" if is_unknown else verdict
        notes += [note for note in (method, doubt) if note not in (EXACT, OK)]
        look = {"color": colour, "linewidth": 1, "linestyle": ":" if verdict == UNRELIABLE else "-"}
        shown = ", ".join(notes) if len(study.variations) <= _MOST_LABELS else None
        style.draw_line(main, weighted.estimate(name), errors=False, label=shown, **look)
        style.draw_line(lower, shift, errors=False, **look)
        if verdict != UNRELIABLE:
            trusted.append(shift)
    _draw_envelope(main, lower, nominal, trusted, len(study.variations) - len(trusted))
    ratios = list(trusted)
    if data is not None:
        ratios.append(style.ratio(data, nominal))
        style.draw_line(lower, style.ratio(nominal, nominal), color="black", linewidth=0)
        style.draw_points(main, data, color="black", marker="o", label="data")
        style.draw_points(lower, ratios[-1], color="black", marker="o")
    style.frame(main, lower, nominal, ratios)
    x_label, y_label = style.axis_labels(study.booking(name), name.partition("/")[2])
    main.set_ylabel(y_label)
    main.set_title(style.plain(name), fontsize=10, loc="left")
    main.legend(loc="best", fontsize=8.5, borderaxespad=0.9)
    lower.set_xlabel(x_label)
    lower.set_ylabel("ratio to\nnominal", loc="center", fontsize=10)
    return figure


def envelope(shifts: Sequence[Estimate], bins: int) -> tuple[Floats, Floats]:
    """Return the lowest and the highest ratio to the nominal, and then the errors of those."""
    values = np.nan_to_num([np.ones(bins), *(shift.value for shift in shifts)], nan=1.0)
    errors = np.array([np.zeros(bins), *(shift.error for shift in shifts)])
    outermost = np.array([values.argmin(axis=0), values.argmax(axis=0)])
    return np.take_along_axis(values, outermost, 0), np.take_along_axis(errors, outermost, 0)


def _draw_envelope(
    main: Axes, lower: Axes, nominal: Estimate, shifts: Sequence[Estimate], left_out: int
) -> None:
    (low, high), errors = envelope(shifts, len(nominal.value))
    label = f"envelope, without {left_out} unreliable" if left_out else "envelope"
    look = {"color": "#F0E442", "alpha": 0.5}
    style.draw_band(main, nominal, low * nominal.value, high * nominal.value, label=label, **look)
    style.draw_band(lower, nominal, low, high, **look)
    if (errors > 0).any():
        hatched: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.45", "hatch": "/////"}
        style.draw_band(lower, nominal, 1 - errors.max(axis=0), 1 + errors.max(axis=0), **hatched)
        main.fill_between([], [], linewidth=0, label="statistical error of the shift", **hatched)
