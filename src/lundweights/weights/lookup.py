"""The weights of some columns as a lookup table, which the plugin evaluates without any density.

An event has some *sums* over its draws: log w for an exact weight, and for a series the
derivatives d1 and d2 of expansion.py. Each draw has a key and a few features, and adds

    sum over n of feature_n row_n  +  sum over p of t^p row_(cell, p)

where the last part is a polynomial in log x, cell by cell, and only some keys have it:

    part     key                                   features                             x
    z        10^4 |old code| + |new code|          log(1 - z), mT2 (1 - z) / z,         mT2
                                                   log z, mT2 log z
    pT       2 |code|, + 1 if widened; for a       1, pT2                               pT2
             ministring's trial ACCEPTED, REJECTED
    flavour  the class of the call                 1
    shape    as for z                              1                                    (1-z)^2/z

The sums of many variations are nearly linearly dependent. So the rows hold a few combinations of
them, and a part's `mixing` turns those into the sums, once for each event.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lundweights.cards.variations import EXACT, QUADRATIC
from lundweights.events.batch import Breaks, FlavourCounts, Trials
from lundweights.parameters import FLAVOUR, LUND_KEYS, PETERSON_KEYS, varied_keys
from lundweights.support.arrays import Floats
from lundweights.weights.draws import PT_DRAW, kappas
from lundweights.weights.exact import LogRatios
from lundweights.weights.expansion import Expansion
from lundweights.weights.flavour_classes import Call, every_class
from lundweights.weights.lund import CLASSES, QUARK_OF_CLASS, Model, break_class
from lundweights.weights.methods import Column
from lundweights.weights.selector import Selector
from lundweights.weights.table import LOG_MT2_RANGE, NODES, ORDER, WIDTH

ACCEPTED, REJECTED = -1, -2
_DIQUARKS = [1000 * b + 100 * a + s for b in range(1, 6) for a in range(1, b + 1) for s in (1, 3)]
_CODES = [*range(9), *_DIQUARKS]
# The most that the combinations may lose of a row, for draws that an event has hundreds of.
_TOLERANCE = 2e-9


class _Reach(NamedTuple):
    """The range of log(x / GeV^2) that is covered, and how much the tolerance is widened."""

    low: float
    high: float
    slack: float = 1.0


# By the heaviest old quark: light, c, b or heavier. An event has few draws of the heavy ones.
# A heavy diquark can give a popcorn pion, and Pythia gives the hadrons of a stable top no mass.
_Z_REACH = _Reach(-20, 9), _Reach(-8, 9, 10), _Reach(-8, 9, 10), _Reach(-16, 14, 1000)
_SHAPE_REACH, _SHAPE_WIDTH = _Reach(-50, 30), 0.5
_TRIAL_REACH, _TRIAL_WIDTH = _Reach(-30, 20), 0.25


class Entry(NamedTuple):
    """Where a key's rows start, and the cells in log x of its polynomial, if it has any."""

    first_row: int
    low: float = 0.0
    width: float = 1.0
    cells: int = 0


@dataclass(frozen=True)
class TablePart:
    """One kind of draw: `rows` of shape (rows, rank), and `mixing` of shape (rank, sums)."""

    entries: dict[int, Entry]
    rows: Floats
    mixing: Floats


class _Sums:
    """The sums of some columns: one for each, and then d2 for each quadratic one."""

    def __init__(self, model: Model, columns: Sequence[Column]) -> None:
        self._is_exact = np.array([column.method == EXACT for column in columns])
        series = [column for column in columns if column.method != EXACT]
        self._is_quadratic = np.array([column.method == QUADRATIC for column in series], bool)
        self.count = len(columns) + int(self._is_quadratic.sum())
        exact = [column.variation.values for column in columns if column.method == EXACT]
        # The baseline comes first, so that there is a point even without exact weights.
        self._logs = LogRatios(model, [{}, *exact])
        self._series = Expansion(model, [{}, *(each.variation.values for each in series)], 2)

    def of(self, breaks: Breaks) -> Floats:
        """Return an array of shape (events, sums)."""
        return self._arranged(self._logs(breaks), *self._series.derivatives(breaks))

    def z_cell(self, kind: int, interval: int) -> Floats:
        """Return the coefficients of z draws, as `BreakSums.cell` does."""
        logs, series = self._logs.z_cell(kind, interval), self._series.z_cell(kind, interval)
        return self._arranged(logs, *series)

    def _arranged(self, logs: Floats, first: Floats, second: Floats) -> Floats:
        own = np.empty((len(logs), len(self._is_exact)))
        own[:, self._is_exact], own[:, ~self._is_exact] = logs[:, 1:], first[:, 1:]
        return np.hstack([own, second[:, 1:][:, self._is_quadratic]])


class _Collector:
    """Gathers the rows of a part. Keys with equal rows share them."""

    def __init__(self, sums: int) -> None:
        self.entries: dict[int, Entry] = {}
        self._rows, self._slacks = [np.zeros((0, sums))], [np.zeros(0)]
        self._known: dict[bytes, int] = {}
        self._count = 0

    def add(self, rows: Floats, slack: float = 1.0) -> int:
        """Return where some rows start."""
        first_row = self._known.setdefault(rows.tobytes(), self._count)
        if first_row == self._count:
            self._rows.append(rows)
            self._slacks.append(np.full(len(rows), slack))
            self._count += len(rows)
        return first_row

    def part(self) -> TablePart:
        """Return the part, with the fewest combinations that keep every row to its tolerance."""
        rows, slacks = np.concatenate(self._rows), np.concatenate(self._slacks)
        left, sizes, right = np.linalg.svd(rows / slacks[:, None], full_matrices=False)
        # Column k is what each row loses without the combinations from k on.
        losses = np.sqrt(np.cumsum((left * sizes)[:, ::-1] ** 2, axis=1))[:, ::-1]
        mixing = right[: np.sum(losses.max(axis=0, initial=0) > _TOLERANCE)]
        if not len(mixing):
            return TablePart({}, np.zeros((0, 0)), mixing)
        return TablePart(self.entries, rows @ mixing.T, mixing)


def lookup_parts(
    model: Model, settings: Mapping[str, Any], columns: Sequence[Column]
) -> dict[str, TablePart]:
    """Return the parts of some columns by their names, for a run with these settings."""
    sums = _Sums(model, columns)
    varied = varied_keys([column.variation.values for column in columns], model.parameters)
    z, pt, flavour = (_Collector(sums.count) for _ in range(3))
    if varied & LUND_KEYS:
        _collect_z(z, sums)
    if "ptSigma" in varied:
        _collect_pt(pt, sums, settings)
        _collect_trials(pt, sums)
    if varied & FLAVOUR.keys():
        _collect_flavour(flavour, sums, model)
    parts = {"z": z.part(), "pT": pt.part(), "flavour": flavour.part()}
    if varied & PETERSON_KEYS:
        parts["shape"] = _shape_part(sums, model)
    return parts


def _shape_part(sums: _Sums, model: Model) -> TablePart:
    """Return the part for the Peterson function, which is no sum of the features of z."""
    collector, starts = (
        _Collector(sums.count),
        np.arange(_SHAPE_REACH.low, _SHAPE_REACH.high, _SHAPE_WIDTH),
    )
    x = np.exp(starts[:, None] + (NODES + 1) / 2 * _SHAPE_WIDTH).ravel()
    z = 2 / (2 + x + np.sqrt(x * (4 + x)))
    nothing, entries = np.zeros((1, sums.count)), {}
    for quark, code in (("C", 4), ("B", 5)):
        if quark in model.peterson:
            codes, offsets = np.full(len(z), code, np.int32), np.arange(len(z) + 1)
            draws = replace(Breaks.empty(len(z)), offsets=offsets, id_old=codes, id_new=0 * codes)
            values = sums.of(replace(draws, mT2=np.ones(len(z), np.float32), z=z))
            by_cell = values.reshape(len(starts), len(NODES), sums.count)
            rows = np.linalg.solve(np.vander(NODES, increasing=True), by_cell)
            first_row = collector.add(np.concatenate([nothing, *rows]))
            entries[quark] = Entry(first_row, _SHAPE_REACH.low, _SHAPE_WIDTH, len(starts))
    no_effect = Entry(collector.add(nothing))
    for old, new in product(_CODES, _CODES):
        quark = QUARK_OF_CLASS[break_class(old, new)]
        collector.entries[10**4 * old + new] = entries.get(quark, no_effect)
    return collector.part()


def _collect_z(collector: _Collector, sums: _Sums) -> None:
    keys: dict[int, list[int]] = {}
    for old, new in product(_CODES, _CODES):
        keys.setdefault(break_class(old, new), []).append(10**4 * old + new)
    done: dict[tuple[_Reach, bytes], Entry] = {}
    for kind, its_keys in keys.items():
        reach, width = _Z_REACH[kind * len(_Z_REACH) // CLASSES], float(WIDTH[kind])
        first, end = (round((x - LOG_MT2_RANGE[0]) / width) for x in (reach.low, reach.high))
        # Classes that agree in one cell have the same exponents, and so agree in all.
        sample = sums.z_cell(kind, (first + end) // 2)
        if (reach, sample.tobytes()) not in done:
            linear = sample[ORDER:] * np.array([1, -1, -1, -1])[:, None]
            cells = [-sums.z_cell(kind, interval)[:ORDER] for interval in range(first, end)]
            first_row = collector.add(np.concatenate([linear, *cells]), reach.slack)
            done[reach, sample.tobytes()] = Entry(first_row, reach.low, width, len(cells))
        collector.entries |= dict.fromkeys(its_keys, done[reach, sample.tobytes()])


def _collect_pt(collector: _Collector, sums: _Sums, settings: Mapping[str, Any]) -> None:
    per_draw, per_kappa = sums.of(
        replace(Breaks.empty(2), pt_draws=np.array([1, 0], np.int32), pt_kappa=np.array([0.0, 1.0]))
    )
    draws = np.array(list(product(_CODES, (1.0, -1.0))), PT_DRAW)
    for (code, pT2), kappa in zip(draws.tolist(), kappas(draws, settings), strict=True):
        rows = np.array([per_draw, kappa * per_kappa])
        collector.entries[2 * code + (pT2 < 0)] = Entry(collector.add(rows))


def _collect_trials(collector: _Collector, sums: _Sums) -> None:
    def of_trials(pT2: NDArray[np.float32]) -> Floats:
        trials = Trials(np.arange(len(pT2) + 1), pT2)
        return sums.of(replace(Breaks.empty(len(pT2)), ministrings=trials))

    nothing = np.zeros((1, sums.count))
    accepted = np.concatenate([nothing, of_trials(np.ones(1, np.float32))])
    collector.entries[ACCEPTED] = Entry(collector.add(accepted))
    starts = np.arange(_TRIAL_REACH.low, _TRIAL_REACH.high, _TRIAL_WIDTH)
    rows = [nothing, nothing]
    for start in starts:
        # A trial is stored in single precision, which moves the nodes a little.
        pT2 = np.exp(start + (NODES + 1) / 2 * _TRIAL_WIDTH).astype(np.float32)
        nodes = 2 * (np.log(pT2.astype(np.float64)) - start) / _TRIAL_WIDTH - 1
        rows.append(np.linalg.solve(np.vander(nodes, increasing=True), of_trials(-pT2)))
    first_row = collector.add(np.concatenate(rows))
    collector.entries[REJECTED] = Entry(first_row, _TRIAL_REACH.low, _TRIAL_WIDTH, len(starts))


def _collect_flavour(collector: _Collector, sums: _Sums, model: Model) -> None:
    selector = Selector([model])

    def is_possible(call: Call) -> bool:
        try:
            return bool(selector.probability(call)[0] > 0)
        except (KeyError, IndexError, ValueError):
            return False

    codes = np.array([call.code for call in every_class() if is_possible(call)])
    counts = FlavourCounts(np.arange(len(codes) + 1), codes, np.ones(len(codes), np.int32))
    rows = sums.of(replace(Breaks.empty(len(codes)), flavour=counts))
    for code, row in zip(codes.tolist(), rows, strict=True):
        collector.entries[code] = Entry(collector.add(row[None]))
