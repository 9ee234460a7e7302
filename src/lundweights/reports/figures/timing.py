"""CPU time per event against the number of variations, as in the paper's last figure."""

import time

import numpy as np
from matplotlib.figure import Figure

from lundweights.cards.card import Card
from lundweights.cards.variations import Variation
from lundweights.generator.run import Run
from lundweights.generator.setup.settings import Setup
from lundweights.reports.figures import style
from lundweights.reports.tables import Table
from lundweights.samples.generated import PythiaStream

COUNTS = (0, 1, 10, 20, 40, 60, 80, 100)
_REPEATS = 5


def measure_timing(card: Card, events: int) -> Table:
    """Time both methods. The repeats are interleaved, so a slow spell hits all points alike."""
    runs = {}
    for method in ("exact", "pythia"):
        for count in COUNTS:
            # The paper times variations of this one parameter.
            values = np.linspace(0.5, 0.9, count).tolist()
            variations = [Variation(f"a{i}", {"aLund": a}) for i, a in enumerate(values)]
            # Exact weights are timed with the recorder on, which is their fixed cost.
            runs[method, count] = Run(Setup(card), 1, variations, method, method == "exact")
    each = max(events // _REPEATS, 1)
    times: dict[tuple[str, int], list[float]] = {key: [] for key in runs}
    for _ in range(1 + _REPEATS):
        for key, run in runs.items():
            start = time.process_time()
            PythiaStream([(run, each)], each).stream.finish()
            times[key].append((time.process_time() - start) / each * 1e3)
    table = Table([])
    for (method, count), (_warm_up, *measured) in times.items():
        mean, error = np.mean(measured), np.std(measured, ddof=1) / np.sqrt(_REPEATS)
        table.add([], {"method": method, "variations": count, "ms": mean, "ms_error": error})
    return table


def timing_figure(table: Table) -> Figure:
    """Draw the times with their standard errors, and a straight line through each method."""
    figure = Figure(figsize=(7.5, 5), layout="constrained")
    axes = figure.subplots()
    for method in ("pythia", "exact"):
        label, colour, marker = style.LOOKS[method]
        records = [record for record in table.records if record["method"] == method]
        count, ms, error = (
            np.array([r[k] for r in records]) for k in ("variations", "ms", "ms_error")
        )
        # Pythia oversamples only once there is a variation, so its line starts at one.
        fitted = count > 0 if method == "pythia" else count >= 0
        (slope, start), covariance = np.polyfit(count[fitted], ms[fitted], 1, cov=True)
        label += (
            f": {start:.2f} ms + ({slope * 1e3:.2f} ± {covariance[0, 0] ** 0.5 * 1e3:.2f}) µs × $n$"
        )
        axes.errorbar(count, ms, error, fmt=marker, color=colour, markersize=5, label=label)
        axes.plot(count[fitted], start + slope * count[fitted], color=colour, linewidth=1)
    axes.set(xlabel="Number $n$ of alternative values of $a$", ylabel="CPU time per event [ms]")
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper left", borderaxespad=1)
    return figure
