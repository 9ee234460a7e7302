"""The tables of a run: full numbers for CSV, and short ones for people."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from lundweights.families.parameters import changes, describe
from lundweights.formats.tables import csv_text, markdown_text, without_empty_columns
from lundweights.reports.paper import Published, published
from lundweights.reports.study import MergedWeight, StudyResults, VariationResult
from lundweights.validation.closure import CLOSURE_HEADS, Closure
from lundweights.validation.shifts import MeanShift, NextOrder
from lundweights.verdicts.diagnostics import DIAGNOSTIC_HEADS, Diagnostics

FORMAT_VERSION = 1
_DIAGNOSTICS = (
    "one_minus_mu",
    "one_minus_mu_error",
    "neff_fraction",
    "largest_share",
    "pareto_k",
    "verdict",
    "advice",
)


@dataclass
class Table:
    """`records` are for programs, and `rows` under `head` for reading."""

    head: list[str]
    rows: list[list[str]] = field(default_factory=list)
    records: list[dict[str, Any]] = field(default_factory=list)

    def add(self, row: Sequence[str], record: dict[str, Any], **last: Any) -> None:
        """Add a line in both forms."""
        self.rows.append(list(row))
        self.records.append(record | {"format_version": FORMAT_VERSION} | last)

    @property
    def shown(self) -> list[list[str]]:
        """The head and the rows, without empty columns."""
        return without_empty_columns([self.head, *self.rows])

    def csv(self) -> str:
        """Return the records as CSV."""
        return csv_text([list(self.records[0]), *(list(r.values()) for r in self.records)])

    def markdown(self) -> str:
        """Return the rows as Markdown."""
        return markdown_text(self.shown)


def _title(variation: VariationResult) -> str:
    point = describe(variation.values)
    return f"{point} ({variation.own_name})" if variation.own_name else point


def _lines(studies: Sequence[StudyResults]) -> Iterator[tuple[StudyResults, VariationResult, str]]:
    return ((s, v, method) for s in studies for v in s.variations for method in v.weighted)


def _key(study: StudyResults, variation: VariationResult, method: str) -> dict[str, Any]:
    return {
        "study": study.name,
        "variation": variation.name,
        "parameters": describe(variation.values),
        "method": method,
        "events": variation.weighted[method].tally.events,
    }


def _diagnostics(weight: Diagnostics) -> dict[str, Any]:
    return {name: getattr(weight, name) for name in _DIAGNOSTICS}


def weights_table(studies: Sequence[StudyResults]) -> Table:
    """Return the diagnostics of every weight, beside the paper's values."""
    table = Table(["study", "variation", "method", *DIAGNOSTIC_HEADS])
    table.head += ["paper: 1 − μ", "paper: n_eff/N"]

    def add(key: dict[str, Any], title: str, weight: Diagnostics, paper: Published | None) -> None:
        cells = [f"{paper[0]:+.4f} ± {paper[1]:.4f}", f"{paper[2]:g}"] if paper else ["", ""]
        theirs = zip(_DIAGNOSTICS[:3], paper or (None,) * 3, strict=True)
        table.add(
            [key["study"], title, key["method"], *weight.cells(), *cells],
            key | _diagnostics(weight) | {f"paper_{name}": value for name, value in theirs},
            # These come last, so that the columns of earlier releases keep their places.
            negative_share=weight.negative_share,
            curvature=weight.curvature,
            touched_events=weight.fewest_touched,
        )

    for study, variation, method in _lines(studies):
        weight = variation.weighted[method].diagnostics
        paper = published(study.analysis, study.baseline, variation.values)
        add(_key(study, variation, method), _title(variation), weight, paper)
    # LHE, shower and merging weights come with a sample, which studies may share.
    for study in {study.nominal.folder: study for study in reversed(studies)}.values():
        for name, kind in study.nominal.about.get("other_weights", {}).items():
            key = {"study": study.name, "variation": name, "parameters": "", "method": kind}
            key["events"] = study.nominal.tally.events
            add(key, name, MergedWeight(study.nominal.folder, name).diagnostics, paper=None)
    return table


def _outcome(closure: Closure) -> dict[str, Any]:
    return {name: value for name, value in asdict(closure).items() if name != "errors"}


def closure_table(studies: Sequence[StudyResults]) -> Table:
    """Return the test of every weight against its explicit sample."""
    table = Table(["study", "variation", "method", *CLOSURE_HEADS, "n_eff/N", "weights"])
    for study, variation, method in _lines(studies):
        closure, weight = study.closure(variation, method), variation.weighted[method].diagnostics
        judged = f"{weight.neff_fraction:.3g}", weight.verdict
        table.add(
            [study.name, _title(variation), method, *closure.cells(), *judged],
            _key(study, variation, method)
            | {"histogram": study.histogram}
            | _outcome(closure)
            | _diagnostics(weight),
            errors=closure.errors,
        )
    return table


def shifts_table(studies: Sequence[StudyResults]) -> Table:
    """Return how much of the explicit shift of its histogram's mean each weight gives."""
    table = Table(["study", "variation", "method", "explicit shift", "weighted shift", "share"])
    table.head += ["n_eff/N", "negative", "curvature here", "verdict here"]
    for study, variation, method in _lines(studies):
        weighted, shift = variation.weighted[method], study.mean_shift(variation, method)
        weight, verdict = weighted.diagnostics, weighted.verdict(study.histogram)
        numbers = asdict(shift) if shift else dict.fromkeys(each.name for each in fields(MeanShift))
        curvature = weighted.curvature(study.histogram)
        cells = [
            _with_error(numbers[name], numbers[f"{name}_error"])
            for name in ("explicit_shift", "shift", "share")
        ]
        cells.append(f"{weight.neff_fraction:.3g}")
        cells.append(f"{weight.negative_share:.1%}" if weight.negative_share else "")
        bounds = curvature or NextOrder(verdict)
        table.add(
            [study.name, _title(variation), method, *cells, str(curvature or ""), verdict],
            _key(study, variation, method)
            | {"histogram": study.histogram}
            | numbers
            | {name: getattr(weight, name) for name in ("neff_fraction", "negative_share")}
            | {"curvature": bounds.curvature, "curvature_low": bounds.low}
            | {"curvature_high": bounds.high, "verdict": verdict},
        )
    return table


def _with_error(value: float | None, error: float | None) -> str:
    """Return a value to two digits of its error."""
    if value is None or error is None:
        return "unknown"
    digits = max(1 - math.floor(math.log10(error)), 0) if error else 0
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def pooled_table(studies: Sequence[StudyResults]) -> Table:
    """Return the diagnostics and closure of pooled weights, beside a single baseline's n_eff."""
    table = Table(
        ["study", "variation", "one baseline: n_eff/N", *DIAGNOSTIC_HEADS, *CLOSURE_HEADS]
    )
    for study in studies:
        for variation in study.variations:
            single = variation.weighted[study.method].diagnostics.neff_fraction
            closure = study.closure(variation, "pooled")
            weight = variation.weighted["pooled"].diagnostics
            cells = *weight.cells(), *closure.cells()
            table.add(
                [study.name, _title(variation), f"{single:.3g}", *cells],
                _key(study, variation, "pooled")
                | {"single_neff_fraction": single}
                | _diagnostics(weight)
                | _outcome(closure),
                errors=closure.errors,
            )
    return table


def baselines_table(studies: Sequence[StudyResults]) -> Table:
    """Return a row for each baseline of each pool: the pool, the baseline and its share."""
    pools = {study.variations[0].weighted["pooled"].folder: study for study in studies}
    table = Table(["pool", "baseline", "share"])
    for folder, study in pools.items():
        pool = study.variations[0].weighted["pooled"].about["pool"]
        for point, share in zip(pool["baselines"], pool["shares"], strict=True):
            moved = changes(point, study.defaults)
            name = folder.rpartition("/")[2].removesuffix(".pool")
            table.rows.append([name, describe(moved) or "the card as it is", f"{share:.3f}"])
    return table
