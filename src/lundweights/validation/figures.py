"""The figures that compare weighted with explicit samples."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from lundweights.validation import style
from lundweights.validation.closure import CORRELATED, TOO_FEW
from lundweights.validation.study import StudyResults, VariationResult


def _closure_panel(
    figure: Figure,
    cell: SubplotSpec,
    study: StudyResults,
    variation: VariationResult,
    methods: Sequence[str],
    leftmost: bool,
) -> None:
    main, lower = style.ratio_axes(figure, cell)
    explicit = variation.explicit.estimate(study.histogram)
    style.draw_line(main, explicit, color="black", label="explicit")
    style.draw_line(lower, style.ratio(explicit, explicit), color="black", linewidth=0)
    ratios = []
    for index, method in enumerate(methods):
        label, colour, marker = style.METHODS[method]
        weighted = variation.weighted[method].estimate(study.histogram)
        closure = study.closure(variation, method)
        if closure.status != CORRELATED:
            label += (
                ": low $n_\\mathrm{eff}$"
                if closure.status == TOO_FEW
                else f": $p$ = {closure.p_value:.2g}"
            )
        look = {"color": colour, "marker": marker, "markersize": 3}
        shift = 0.34 * (index - (len(methods) - 1) / 2)
        ratios.append(style.ratio(weighted, explicit))
        style.draw_points(main, weighted, shift, label=label, **look)
        style.draw_points(lower, ratios[-1], shift, **look)
    style.frame(main, lower, explicit, ratios)
    # A single wild weight must not flatten the rest.
    main.set_ylim(top=1.6 * np.nanmax(explicit.value) or 1)
    main.legend(loc="upper left", fontsize=8.5, handlelength=1.2, borderaxespad=0.8)
    main.set_title(style.point_label(variation.values, variation.own_name))
    x_label, y_label = style.axis_labels(study.booking(study.histogram), study.histogram)
    lower.set_xlabel(x_label)
    if leftmost:
        main.set_ylabel(y_label)
        lower.set_ylabel("weighted\n/ explicit", loc="center", fontsize=10)


def _canvas(heights: Sequence[float], columns: int) -> tuple[Figure, list[list[SubplotSpec]]]:
    height = sum(heights) + 1.1 * len(heights)
    figure = Figure(figsize=(11.5, height))
    grid = figure.add_gridspec(
        len(heights),
        1,
        height_ratios=heights,
        left=0.085,
        right=0.985,
        top=1 - 0.42 / height,
        bottom=0.62 / height,
        hspace=1.1 / np.mean(heights),
    )
    rows = [grid[row].subgridspec(1, columns, wspace=0.2) for row in range(len(heights))]
    return figure, [[grid[i], *(row[k] for k in range(columns))] for i, row in enumerate(rows)]


def study_figure(study: StudyResults) -> Figure:
    """Draw the explicit samples against the baseline, and below a panel per variation."""
    columns = min(len(study.variations), 3)
    figure, cells = _canvas([4.0] + [3.6] * math.ceil(len(study.variations) / columns), columns)
    main, lower = style.ratio_axes(figure, cells[0][0])
    nominal = study.nominal.estimate(study.histogram)
    baseline = style.point_label(study.varied_baseline)
    style.draw_line(main, nominal, color="black", label=f"{baseline}, baseline")
    style.draw_line(lower, style.ratio(nominal, nominal), color="black", linewidth=0)
    ratios = []
    for index, (variation, colour) in enumerate(zip(study.variations, cycle(style.COLOURS))):
        explicit = variation.explicit.estimate(study.histogram)
        label = style.point_label(variation.values, variation.own_name)
        ratios.append(style.ratio(explicit, nominal))
        style.draw_line(main, explicit, color=colour, label=label)
        style.draw_line(lower, ratios[-1], color=colour)
        cell = cells[1 + index // columns][1 + index % columns]
        methods = list(variation.weighted)
        _closure_panel(figure, cell, study, variation, methods, index % columns == 0)
    style.frame(main, lower, nominal, ratios)
    x_label, y_label = style.axis_labels(study.booking(study.histogram), study.histogram)
    events = f"{study.nominal.tally.events:,}".replace(",", " ")
    main.set_title(f"Explicit samples of {events} events", loc="left")
    main.set_title(style.plain(study.histogram), loc="right", fontsize=9)
    main.set_ylabel(y_label)
    main.legend(loc="best", borderaxespad=1)
    lower.set_xlabel(x_label)
    lower.set_ylabel("ratio to\nbaseline", loc="center", fontsize=10)
    return figure


def pooled_figure(studies: Sequence[StudyResults]) -> Figure:
    """Draw n_eff/N with one baseline and with the pool, and close the three hardest cases."""
    lines = [(study, variation) for study in studies for variation in study.variations]
    single, pooled = np.array(
        [
            [v.weighted[method].diagnostics["neff_fraction"] for method in (study.method, "pooled")]
            for study, v in lines
        ]
    ).T
    columns = min(len(lines), 3)
    figure, cells = _canvas([max(0.3 * len(lines), 2), 3.6], columns)
    axes = figure.add_subplot(cells[0][0].subgridspec(1, 2, width_ratios=(1, 3.4))[1])
    rows = np.arange(len(lines))
    axes.hlines(rows, single, pooled, color="0.8", zorder=0)
    axes.plot(
        single, rows, "o", color=style.METHODS["exact"][1], markersize=6, label="one baseline"
    )
    axes.plot(pooled, rows, "D", color=style.METHODS["pooled"][1], markersize=6, label="pool")
    axes.axvline(0.1, color="black", linestyle="--", linewidth=0.8)
    labels = [
        f"{style.plain(s.name)}:  {style.point_label(v.values, v.own_name)}" for s, v in lines
    ]
    axes.set_yticks(rows, labels)
    axes.tick_params(axis="y", which="minor", left=False, right=False)
    axes.set(xscale="log", xlim=(None, 1.2), ylim=(len(lines) - 0.4, -0.6))
    axes.set_xlabel(r"$n_\mathrm{eff}/N$, where $N$ counts all events of a pool")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.99), ncols=2, borderaxespad=0)
    for place, index in enumerate(np.argsort(single)[:columns]):
        study, variation = lines[index]
        methods = [study.method, "pooled"]
        _closure_panel(figure, cells[1][1 + place], study, variation, methods, place == 0)
    return figure
