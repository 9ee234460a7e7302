"""Uncertainty bands: a histogram's nominal prediction, its variations and their envelope."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from lundweights.formats.yoda import RENAMED, Estimate, Yoda, matching_bins
from lundweights.formats.yoda_reader import read_yoda
from lundweights.validation import style
from lundweights.validation.study import StudyResults
from lundweights.weights.diagnostics import OK, UNRELIABLE

_MOST_LABELS = 6


def measured_data(analysis: str, named: Sequence[str]) -> list[Yoda]:
    """Return the files that the user named, then the analysis's file on Rivet's data path."""
    variables = ("RIVET_DATA_PATH", "RIVET_REF_PATH", "RIVET_ANALYSIS_PATH")
    folders = [entry for name in variables for entry in os.environ.get(name, "").split(":")]
    if program := shutil.which("rivet-config"):
        told = subprocess.run([program, "--datadir"], capture_output=True, text=True, check=False)
        folders += [told.stdout.strip(), f"{told.stdout.strip()}/Rivet"]
    present = analysis.partition(":")[0]
    names = [present, *(old for old, new in RENAMED.items() if new == present)]
    found = [
        path
        for folder in filter(None, [*folders, "rivet_analyses"])
        for name in names
        for suffix in (".yoda", ".yoda.gz")
        if (path := Path(folder, name + suffix)).is_file()
    ]
    return [read_yoda(path) for path in [*map(Path, named), *found[:1]]]


def find_data(files: Sequence[Yoda], name: str, prediction: Estimate) -> Estimate | None:
    """Return the first measurement of a histogram that shares bins with the prediction."""
    analysis, _, short = name.partition("/")
    for yoda in files:
        data = yoda.estimate(f"{analysis.partition(':')[0]}/{short}")
        if data is not None and len(matching_bins(data, prediction)[0]):
            return data
    return None


def band_figure(study: StudyResults, name: str, data: Estimate | None) -> Figure:
    """Draw one histogram. Unreliable variations are dotted, and marked in the legend."""
    figure = Figure(figsize=(6, 5.2))
    grid = figure.add_gridspec(left=0.15, right=0.97, top=0.94, bottom=0.11)
    main, lower = style.ratio_axes(figure, grid[0])
    nominal = study.nominal.estimate(name)
    style.choose_scale(main, nominal)
    # Minor ticks are half the cost of a plot, and a study has dozens.
    main.minorticks_off()
    lower.minorticks_off()
    weights = [variation.weighted[study.method] for variation in study.variations]
    varied = [weighted.estimate(name) for weighted in weights]
    values = [nominal.value, *(estimate.value for estimate in varied)]
    low, high = np.min(values, axis=0), np.max(values, axis=0)
    scale = 1 / np.where(nominal.value != 0, nominal.value, np.nan)
    style.draw_band(main, nominal, low, high, color="#F0E442", alpha=0.5, label="envelope")
    style.draw_band(lower, nominal, low * scale, high * scale, color="#F0E442", alpha=0.5)
    label = style.point_label(study.varied_baseline) + ", nominal"
    style.draw_line(main, nominal, errors=False, color="black", label=label)
    style.draw_line(lower, style.ratio(nominal, nominal), color="black", linewidth=0)
    ratios = [style.ratio(estimate, nominal) for estimate in varied]
    for index, (variation, colour) in enumerate(zip(study.variations, cycle(style.COLOURS))):
        verdict = weights[index].diagnostics["verdict"]
        label = style.point_label(variation.values, variation.own_name)
        label += f", {verdict}" * (verdict != OK)
        look = {"color": colour, "linewidth": 1, "linestyle": ":" if verdict == UNRELIABLE else "-"}
        shown = label if len(varied) <= _MOST_LABELS else None
        style.draw_line(main, varied[index], errors=False, label=shown, **look)
        style.draw_line(lower, ratios[index], errors=False, **look)
    if data is not None:
        ratios.append(style.ratio(data, nominal))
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
