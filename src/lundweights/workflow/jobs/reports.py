"""The jobs that make figures, tables and pages."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from lundweights.analyses.rivet.reference import find_data, measured_data
from lundweights.cards.card import read_card
from lundweights.formats.yoda import objects as yoda_objects
from lundweights.formats.yoda.blocks import FEWEST_BLOCKS
from lundweights.formats.yoda.objects import Unread, is_temporary
from lundweights.reports.figures import overlays, style
from lundweights.reports.figures.bands import band_figure
from lundweights.reports.figures.lund import lund_figure
from lundweights.reports.figures.timing import measure_timing, timing_figure
from lundweights.reports.pages import render
from lundweights.reports.study import StudyResults
from lundweights.reports.tables import (
    baselines_table,
    closure_table,
    pooled_table,
    shifts_table,
    weights_table,
)
from lundweights.reports.view import StudyView
from lundweights.support.files.outputs import Outputs
from lundweights.validation.closure import SIGNIFICANCE
from lundweights.verdicts.diagnostics import LEGEND
from lundweights.verdicts.wording import ADVICE, advice_lines
from lundweights.workflow.descriptions import BandsJob, IndexJob, StudiesJob, TimingJob

_NOT_DRAWN = {yoda_objects.Counter: "a counter", yoda_objects.Measurement: "a single number"}
_SAMPLE_FILES = ("histograms.yoda", "summary.json")


def _write(draw: Callable[[], Figure], pictures: tuple[str, ...], texts: dict[str, str]) -> None:
    with Outputs(*pictures, *texts) as outputs, style.styled():
        if pictures:
            style.save(draw(), outputs, pictures)
        for path, text in texts.items():
            outputs.open_text(path).write(text)


def main_figure(job: StudyView, *pictures: str) -> None:
    """Draw a study's figure as the paper does."""
    _write(lambda: overlays.study_figure(StudyResults(job), job.main_methods), pictures, {})


def series_figure(job: StudyView, *pictures: str) -> None:
    """Draw a study's linear and quadratic weights, and those of single jets."""
    _write(lambda: overlays.study_figure(StudyResults(job), job.series_methods), pictures, {})


def study_figure(job: StudyView, *pictures: str) -> None:
    """Draw all methods in one figure, for the rules of release 0.2.0, which have no second."""
    _write(lambda: overlays.study_figure(StudyResults(job), job.methods), pictures, {})


def lund_function(job: StudyView, *pictures: str) -> None:
    """Draw f(z) and the weights' distribution."""
    _write(lambda: lund_figure(StudyResults(job)), pictures, {})


def timing(job: TimingJob, pdf: str, png: str, csv: str) -> None:
    """Measure and draw the time per event."""
    card = read_card(Path(job.card)).extended(job.settings, "settings")
    table = measure_timing(card, job.events)
    _write(lambda: timing_figure(table), (pdf, png), {csv: table.csv()})


def tables(job: StudiesJob, *paths: str) -> None:
    """Write the tables of weights, closure and shifts, each as CSV and Markdown."""
    studies = [StudyResults(view) for view in job.studies]
    every = weights_table(studies), closure_table(studies), shifts_table(studies)
    texts = [text for table in every for text in (table.csv(), table.markdown())]
    # The rules that release 0.1.0 laid out ask only for the first two tables.
    _write(Figure, (), dict(zip(paths, texts, strict=False)))


def bands(job: BandsJob, page: str) -> None:
    """Draw every histogram of a study, and write the page that shows them."""
    study = StudyResults(job)
    yoda, files = study.nominal.yoda, measured_data([study.analysis], job.data)
    plots, has_data = {}, False
    for name in yoda.histogram_names():
        nominal = yoda.estimate(name)
        if name.startswith(f"{study.analysis}/") and nominal is not None and len(nominal.low):
            _, data = find_data(files, name, nominal) or (None, None)
            has_data |= data is not None
            plots[name] = re.sub(r"[^\w.-]", "_", name.partition("/")[2]) + ".png"
            picture = Path(page).with_name(plots[name])
            with Outputs(picture) as outputs, style.styled():
                style.save(band_figure(study, name, data), outputs, [picture], dpi=110)
    not_drawn = {
        name: item.kind if isinstance(item, Unread) else _NOT_DRAWN.get(type(item), "no bins")
        for (raw, name, _), item in yoda.objects.items()
        if name.startswith(f"{study.analysis}/")
        and not (raw or name in plots or is_temporary(name))
    }
    weights = {w.weight: w.diagnostics for v in study.variations for w in v.weighted.values()}
    text = render(
        "bands",
        title=f"Uncertainty bands: {study.name}",
        events=study.nominal.tally.events,
        has_errors=any(study.nominal.sampled(name) for name in plots),
        fewest_blocks=FEWEST_BLOCKS,
        advice=advice_lines(weights),
        has_data=has_data,
        plots=plots,
        not_drawn=not_drawn,
    )
    _write(Figure, (), {page: text})


def index(job: IndexJob, page: str) -> None:
    """Write the page from which a run is browsed."""
    studies = [StudyResults(view) for view in job.studies]
    closure = closure_table(studies)
    weighted = [w for s in studies for v in s.variations for w in v.weighted.values()]
    folders = {
        Path(source.folder): None
        for study in studies
        for variation in study.variations
        for source in (*variation.weighted.values(), variation.explicit)
    }
    samples = {folder.name: list(_SAMPLE_FILES) for folder in folders}
    for path in map(Path, job.event_files):
        samples.setdefault(path.parent.name, list(_SAMPLE_FILES)).append(path.name)
    second = [f"{view.name}.series" for view in job.studies if view.series_methods]
    drawn = [
        name for name in second if Path(page).with_name("figures").joinpath(f"{name}.png").is_file()
    ]
    text = render(
        "index",
        title="Lund string variations",
        events=job.events,
        seed=job.seed,
        backend=job.backend,
        studies=[study.name for study in studies],
        figures=[*(study.name for study in studies), *job.extras, *drawn],
        weights=weights_table(studies),
        closure=closure,
        notes={w.diagnostics.note for w in weighted} - {None},
        shifts=shifts_table(studies),
        outcome=Counter(record["status"] for record in closure.records),
        advice=ADVICE,
        legend=LEGEND,
        significance=SIGNIFICANCE,
        samples=samples,
    )
    _write(Figure, (), {page: text})


def pooled(job: StudiesJob, page: str, pdf: str, png: str, csv: str, md: str) -> None:
    """Write the figure, table and page of the pools."""
    studies = [StudyResults(view) for view in job.studies]
    table, baselines = pooled_table(studies), baselines_table(studies)
    texts = {
        page: render("pooled", title="Pooled samples", pooled=table, baselines=baselines),
        csv: table.csv(),
        md: f"{table.markdown()}\n{baselines.markdown()}",
    }
    _write(lambda: overlays.pooled_figure(studies), (pdf, png), texts)
