"""What all figures share: the style, labels, and ways to draw a histogram and a ratio."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import mplhep
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator, NullFormatter

from lundweights.analyses.definition import Booking
from lundweights.families.parameters import PARAMETERS, Point
from lundweights.formats.yoda.objects import Estimate, matching_bins
from lundweights.support.arrays import Floats
from lundweights.support.files.outputs import Outputs, PathLike

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# By method: its label, colour and marker.
LOOKS = {
    "exact": ("exact weights", "#0072B2", "o"),
    "linear": ("linear weights", "#009E73", "^"),
    "quadratic": ("quadratic weights", "#CC79A7", "v"),
    "pythia": ("Pythia's weights", "#D55E00", "s"),
    "exact_jet": ("exact, jet by jet", "#56B4E9", "P"),
    "linear_jet": ("linear, jet by jet", "#E69F00", "D"),
    "quadratic_jet": ("quadratic, jet by jet", "#D55E00", "X"),
    "pooled": ("pooled weights", "#009E73", "D"),
}
_SIZES: dict[Any, Any] = {
    "font.size": 11,
    "axes.labelsize": 12,
    "axes.titlesize": 12,
    "legend.fontsize": 9.5,
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "axes.linewidth": 1.0,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "xtick.major.size": 6,
    "ytick.major.size": 6,
    "xtick.minor.size": 3,
    "ytick.minor.size": 3,
    "mathtext.fontset": "dejavusans",
    # ROOT's style sets formulas upright. The name of matplotlib's own default varies by version.
    "mathtext.default": mpl.rcParamsDefault["mathtext.default"],
    "font.sans-serif": ["DejaVu Sans"],
    "savefig.bbox": "standard",
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save within this."""
    with mpl.rc_context({**mplhep.style.ROOT, **_SIZES}):
        yield


def save(figure: Figure, outputs: Outputs, paths: Iterable[PathLike], dpi: int = 130) -> None:
    """Write a figure in the format of each path's suffix, without a date."""
    for path in paths:
        kind = Path(path).suffix[1:].lower()
        undated = {"CreationDate": None} if kind == "pdf" else None
        figure.savefig(outputs.open(path), format=kind, dpi=dpi, metadata=undated)


def plain(text: str) -> str:
    """Keep users' text from being read as mathematics."""
    return text.replace("$", r"\$")


def point_label(point: Point, name: str = "") -> str:
    """Return ``$a = 0.3$``, with the user's name for it if there is one."""
    label = ", ".join(f"${PARAMETERS[key].symbol} = {value:g}$" for key, value in point.items())
    return f"{label} ({plain(name)})" if name else label


def short_label(point: Point, name: str) -> str:
    """Return the `point_label`, or the name alone if there are too many values to fit."""
    return plain(name) if name and len(point) > 2 else point_label(point, name)


def axis_labels(booking: Booking | None, name: str) -> tuple[str, str]:
    """Return the x and y labels of a histogram."""
    return (booking.x, booking.y) if booking else (plain(name), "value")


def ratio_axes(figure: Figure, cell: SubplotSpec, heights: Sequence[float] = (1,)) -> list[Axes]:
    """Return a main panel over ratio panels."""
    grid = cell.subgridspec(1 + len(heights), 1, height_ratios=(2.4, *heights), hspace=0)
    panels = [figure.add_subplot(grid[0])]
    for row in range(1, 1 + len(heights)):
        panels[-1].tick_params(labelbottom=False)
        panels.append(figure.add_subplot(grid[row], sharex=panels[0]))
        panels[-1].axhline(1, color="black", linewidth=0.8)
        panels[-1].yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], prune="both"))
    return panels


def _drawn_edges(estimate: Estimate) -> tuple[Floats, Floats]:
    if (estimate.high > estimate.low).any():
        return estimate.low, estimate.high
    half = np.diff(np.unique(estimate.low)).min(initial=2.0) / 2
    return estimate.low - half, estimate.high + half


def steps(estimate: Estimate, values: Floats) -> tuple[Any, Any]:
    """Return x and y of an outline that breaks at the gaps between bins."""
    low, high = _drawn_edges(estimate)
    gaps = 2 * (np.flatnonzero(~np.isclose(low[1:], high[:-1], rtol=1e-5)) + 1)
    x, y = np.column_stack([low, high]).ravel(), np.repeat(values, 2)
    return np.insert(x, gaps, x[gaps]), np.insert(y, gaps, np.nan)


def draw_band(axes: Axes, estimate: Estimate, low: Any, high: Any, **look: Any) -> None:
    """Shade between two values in each bin."""
    x, bottom = steps(estimate, low)
    axes.fill_between(x, bottom, steps(estimate, high)[1], linewidth=0, **look)


def draw_line(axes: Axes, estimate: Estimate, errors: bool = True, **look: Any) -> None:
    """Draw a histogram as steps, with its errors shaded."""
    axes.plot(*steps(estimate, estimate.value), **look)
    if errors:
        low, high = estimate.value - estimate.down, estimate.value + estimate.up
        draw_band(axes, estimate, low, high, color=look["color"], alpha=0.2)


def draw_points(axes: Axes, estimate: Estimate, shift: float = 0.0, **look: Any) -> None:
    """Draw a histogram as points, moved sideways by a share of the bin's width."""
    low, high = _drawn_edges(estimate)
    x = low + (0.5 + shift) * (high - low)
    errors = estimate.down, estimate.up
    axes.errorbar(x, estimate.value, errors, linestyle="none", elinewidth=0.9, **look)


def ratio(numerator: Estimate, denominator: Estimate) -> Estimate:
    """Return the ratio in the bins that both have, with the numerator's errors alone."""
    above, below = matching_bins(numerator, denominator)
    top, bottom = numerator.select(above), denominator.value[below]
    scale = 1 / np.where(bottom != 0, bottom, np.nan)
    return Estimate(
        top.low, top.high, top.value * scale, top.down * abs(scale), top.up * abs(scale)
    )


def frame(main: Axes, lower: Axes, reference: Estimate, ratios: Sequence[Estimate]) -> None:
    """Set the ranges: room for a legend, and the ratios that are measured well."""
    low, high = _drawn_edges(reference)
    main.set_xlim(low.min(), high.max())
    filled = reference.value[reference.value > 0]
    if main.get_yscale() == "log" and len(filled):
        main.set_ylim(filled.min() / 3, filled.max() * (filled.max() / filled.min()) ** 0.3 * 2)
    else:
        main.set_ylim(0, main.get_ylim()[1] * 1.3)
        main.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], prune="lower"))
    frame_ratios(lower, ratios)


def leave_out_empty_ends(main: Axes, reference: Estimate) -> None:
    """Narrow the x axis to the bins that a linear y axis can show, and one more on each side."""
    visible = np.flatnonzero(reference.value > 2e-3 * np.nanmax(reference.value, initial=0))
    if len(visible):
        low, high = _drawn_edges(reference)
        main.set_xlim(low[max(visible[0] - 1, 0)], high[min(visible[-1] + 1, len(high) - 1)])


def frame_ratios(lower: Axes, ratios: Sequence[Estimate], with_most_points: bool = False) -> None:
    """Set the range of a ratio panel to the ratios that are not known to be measured badly.

    `with_most_points` widens it to the bulk of each ratio, so that none vanishes as a whole.
    """
    known = [r.value[~(r.error >= 0.15 * r.value) & (r.value > 0)] for r in ratios]
    if with_most_points:
        filled = [r.value[r.value > 0] for r in ratios]
        known += [np.quantile(values, [0.15, 0.85]) for values in filled if len(values)]
    reach = np.concatenate([[0.97, 1.03], *known]) if any(map(len, known)) else np.array([0.4, 1.6])
    # Keep 1 away from the edge, so that scatter to both sides shows.
    reach = np.append(reach, np.clip(1 - (reach - 1) / 2, 0.5, 1.5))
    margin = 0.2 * np.ptp(reach)
    lower.set_ylim(max(reach.min() - margin, 0), min(reach.max() + margin, 6))


def choose_scale(main: Axes, reference: Estimate) -> None:
    """Use logarithmic axes for values that span two decades, and for bins that grow so."""
    filled = reference.value[reference.value > 0]
    if len(filled) and filled.max() > 100 * filled.min():
        main.set_yscale("log")
    if reference.low.min() > 0 and reference.width.max() > 15 * reference.width.min():
        main.set_xscale("log")
        # Between powers of ten, labels run into each other on any wider axis.
        if reference.high.max() > 10 * reference.low.min():
            main.xaxis.set_minor_formatter(NullFormatter())
