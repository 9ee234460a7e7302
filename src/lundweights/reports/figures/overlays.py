"""The figures that compare weighted with explicit samples."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from lundweights.cards.variations import EXACT
from lundweights.formats.yoda.objects import Estimate
from lundweights.reports.figures import style
from lundweights.reports.study import StudyResults, VariationResult
from lundweights.reports.view import AS_SHIFTS
from lundweights.validation.closure import DOUBTFUL, LOW_NEFF
from lundweights.verdicts.judging import UNRELIABLE


def _closure_panel(
    figure: Figure,
    cell: SubplotSpec,
    study: StudyResults,
    variation: VariationResult,
    methods: Sequence[str],
    leftmost: bool,
) -> None:
    """Draw the histograms, those of the paper's methods over the explicit one, and the shifts."""
    name = study.histogram
    as_in_paper = [method for method in methods if method not in AS_SHIFTS]
    shifted = [method for method in methods if method in (EXACT, *AS_SHIFTS)]
    heights = {"paper": 1.0, "shift": 1.7}
    if not AS_SHIFTS & set(methods):
        del heights["shift"]
    elif set(shifted) == set(methods):
        del heights["paper"]
    main, *lower = style.ratio_axes(figure, cell, list(heights.values()))
    panels = dict(zip(heights, lower, strict=True))
    explicit = variation.explicit.whole_events(name)
    style.draw_line(main, explicit, color="black", label="dedicated")
    for method, place in _side_by_side(methods):
        label, closure = style.LOOKS[method][0], study.closure(variation, method)
        if variation.weighted[method].verdict(name) == UNRELIABLE:
            label += ": unreliable"
        elif closure.status == LOW_NEFF:
            label += ": low statistics"
        elif closure.p_value is not None:
            label += f": $p$ = {closure.p_value:.2g}"
            if closure.status == DOUBTFUL:
                label += " or more"
        weighted = variation.weighted[method].whole_events(name)
        style.draw_points(main, weighted, place, label=label, **_look(variation, method, name))
    style.frame(main, lower[0], explicit, [])
    style.leave_out_empty_ends(main, explicit)
    if "paper" in panels:
        ratios = {
            m: style.ratio(variation.weighted[m].whole_events(name), explicit) for m in as_in_paper
        }
        _ratio_panel(panels["paper"], style.ratio(explicit, explicit), ratios, variation, name)
    if "shift" in panels:
        nominal = study.nominal.whole_events(name)
        true = style.ratio(explicit, nominal)
        true.down = true.up = np.hypot(true.error, true.value * style.ratio(nominal, nominal).error)
        shifts = {method: variation.weighted[method].shift(name) for method in shifted}
        _ratio_panel(panels["shift"], true, shifts, variation, name)
    # A single wild weight must not flatten the rest.
    main.set_ylim(top=(1.4 + 0.13 * len(methods)) * np.nanmax(explicit.value) or 1)
    main.legend(
        loc="upper left", fontsize=8.5, handlelength=1.2, borderaxespad=0.8, labelspacing=0.25
    )
    main.set_title(style.short_label(variation.values, variation.own_name))
    x_label, y_label = style.axis_labels(study.booking(name), name)
    lower[-1].set_xlabel(x_label)
    if leftmost:
        main.set_ylabel(y_label)
        labels = {"paper": "weighted\n/ dedicated", "shift": "ratio to\nnominal"}
        for key, panel in panels.items():
            panel.set_ylabel(labels[key], loc="center", fontsize=10)


def _side_by_side(methods: Sequence[str]) -> list[tuple[str, float]]:
    """Return each method with how far its points stand from the middle of a bin."""
    spacing = min(0.34, 0.8 / len(methods))
    return [(each, spacing * (i - (len(methods) - 1) / 2)) for i, each in enumerate(methods)]


def _look(variation: VariationResult, method: str, name: str) -> dict[str, Any]:
    _, colour, marker = style.LOOKS[method]
    faint = variation.weighted[method].verdict(name) == UNRELIABLE
    return {"color": colour, "marker": marker, "markersize": 3, "alpha": 0.4 if faint else 1.0}


def _ratio_panel(
    axes: Axes,
    explicit: Estimate,
    ratios: dict[str, Estimate],
    variation: VariationResult,
    name: str,
) -> None:
    style.draw_line(axes, explicit, color="black", linewidth=0.8)
    for method, place in _side_by_side(list(ratios)):
        style.draw_points(axes, ratios[method], place, **_look(variation, method, name))
    style.frame_ratios(axes, [explicit, *ratios.values()], with_most_points=True)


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


def study_figure(study: StudyResults, methods: Sequence[str]) -> Figure:
    """Draw the explicit samples against the baseline, and below some methods at each variation."""
    columns = min(len(study.variations), 3)
    height = 4.8 if AS_SHIFTS & set(methods) else 3.6
    figure, cells = _canvas([4.0] + [height] * math.ceil(len(study.variations) / columns), columns)
    main, lower = style.ratio_axes(figure, cells[0][0])
    nominal = study.nominal.whole_events(study.histogram)
    baseline = style.point_label(study.varied_baseline)
    style.draw_line(main, nominal, color="black", label=f"{baseline}, nominal")
    style.draw_line(lower, style.ratio(nominal, nominal), color="black", linewidth=0)
    ratios = []
    for index, (variation, colour) in enumerate(zip(study.variations, cycle(style.COLOURS))):
        explicit = variation.explicit.whole_events(study.histogram)
        label = style.point_label(variation.values, variation.own_name)
        ratios.append(style.ratio(explicit, nominal))
        style.draw_line(main, explicit, color=colour, label=label)
        style.draw_line(lower, ratios[-1], color=colour)
        cell = cells[1 + index // columns][1 + index % columns]
        _closure_panel(figure, cell, study, variation, methods, index % columns == 0)
    style.frame(main, lower, nominal, ratios)
    style.leave_out_empty_ends(main, nominal)
    x_label, y_label = style.axis_labels(study.booking(study.histogram), study.histogram)
    events = f"{study.nominal.tally.events:,}".replace(",", " ")
    main.set_title(f"Dedicated samples of {events} events", loc="left")
    main.set_title(style.plain(study.histogram), loc="right", fontsize=9)
    main.set_ylabel(y_label)
    main.legend(loc="best", borderaxespad=1)
    lower.set_xlabel(x_label)
    lower.set_ylabel("ratio to\nnominal", loc="center", fontsize=10)
    return figure


def pooled_figure(studies: Sequence[StudyResults]) -> Figure:
    """Draw n_eff/N with one baseline and with the pool, and close the three hardest cases."""
    lines = [(study, variation) for study in studies for variation in study.variations]
    single, pooled = np.array(
        [
            [v.weighted[method].diagnostics.neff_fraction for method in (study.method, "pooled")]
            for study, v in lines
        ]
    ).T
    columns = min(len(lines), 3)
    figure, cells = _canvas([max(0.3 * len(lines), 2), 3.6], columns)
    axes = figure.add_subplot(cells[0][0].subgridspec(1, 2, width_ratios=(1, 3.4))[1])
    rows = np.arange(len(lines))
    axes.hlines(rows, single, pooled, color="0.8", zorder=0)
    axes.plot(single, rows, "o", color=style.LOOKS["exact"][1], markersize=6, label="one sample")
    axes.plot(pooled, rows, "D", color=style.LOOKS["pooled"][1], markersize=6, label="pool")
    axes.axvline(0.1, color="black", linestyle="--", linewidth=0.8)
    labels = [
        f"{style.plain(s.name)}:  {style.point_label(v.values, v.own_name)}" for s, v in lines
    ]
    axes.set_yticks(rows, labels)
    axes.tick_params(axis="y", which="minor", left=False, right=False)
    axes.set(xscale="log", xlim=(None, 1.2), ylim=(len(lines) - 0.4, -0.6))
    axes.set_xlabel("Effective events / all events of the sample or pool")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.99), ncols=2, borderaxespad=0)
    for place, index in enumerate(np.argsort(single)[:columns]):
        study, variation = lines[index]
        methods = [study.method, "pooled"]
        _closure_panel(figure, cells[1][1 + place], study, variation, methods, place == 0)
    return figure
