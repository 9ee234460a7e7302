"""The weights of Lund's function of z: a, b, their variants, and Bowler's r_c and r_b."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any, ClassVar, NamedTuple

import numpy as np

from lundweights.events.batch import StoredEvents
from lundweights.events.draws import Draws
from lundweights.families.combinations import Combinations
from lundweights.families.interface import Family, Sums
from lundweights.families.lookup import END_CODES, ORDER, Collector, Entry, LookupPart, WantedSums
from lundweights.families.model import Model
from lundweights.families.parameters import Listed, Parameter, Point
from lundweights.families.unseen import JUNCTIONS, Unseen
from lundweights.families.z import lund
from lundweights.families.z.derivatives import LundDerivatives
from lundweights.families.z.draws import BOWLER, ZDraws
from lundweights.families.z.lund import CLASSES, ZSettings, break_class, z_settings
from lundweights.families.z.short_strings import on_short_strings
from lundweights.families.z.sums import LOG_MT2_RANGE, WIDTH, BreakSums
from lundweights.support.arrays import Floats, Integers, Ints32, Mask
from lundweights.support.kernels import kernel

_LAST_HADRONS = Unseen(
    "strings",
    "the strings are so short that the order of their last two hadrons matters. That order "
    "depends on bLund, and the weights do not include it",
    marginal=0.16,
    unreliable=0.22,
)
_main = partial(Parameter, unit=1.0, listed=Listed.EVERYWHERE)


def _nonstandard(quark: str) -> dict[str, Parameter]:
    switch, a, b = (f"{start}Nonstandard{quark}" for start in ("StringZ:use", "a", "b"))
    row = partial(Parameter, unit=1.0, switch=switch, listed=Listed.IF_USED)
    return {
        a: row(f"StringZ:{a}", 0.3, 0, 2, f"a_{quark.lower()}", 1),
        b: row(f"StringZ:{b}", 0.8, 0.2, 2, f"b_{quark.lower()}", 0),
    }


class _Reach(NamedTuple):
    """The range of log(mT2 / GeV^2) in the plugin's table, and how much its tolerance widens."""

    low: float
    high: float
    slack: float = 1.0


# By the heaviest old quark: light, c, b or heavier. An event has few draws of the heavy ones.
# A heavy diquark can give a popcorn pion, and Pythia gives the hadrons of a stable top no mass.
_Z_REACH = _Reach(-20, 9), _Reach(-8, 9, 10), _Reach(-8, 9, 10), _Reach(-16, 14, 1000)


class LundFamily(Family):
    """A draw adds log(f'(z) / N') - log(f(z) / N), where N integrates f at the draw's mT2."""

    name, draws, shortcuts = "z", (ZDraws,), tuple(BOWLER)
    parameters: ClassVar = {
        "aLund": _main("StringZ:aLund", 0.68, 0, 2, "a", 1, unseen=(JUNCTIONS,)),
        "bLund": _main("StringZ:bLund", 0.98, 0.2, 2, "b", 0, unseen=(_LAST_HADRONS, JUNCTIONS)),
        "rFactC": _main("StringZ:rFactC", 1.32, 0, 2, "r_c"),
        "rFactB": _main("StringZ:rFactB", 0.855, 0, 2, "r_b"),
        "aExtraSQuark": _main(
            "StringZ:aExtraSQuark",
            0.0,
            -1,
            2,
            r"\delta a_s",
            2,
            needs=("rho",),
            unseen=(JUNCTIONS,),
        ),
        "aExtraDiquark": _main(
            "StringZ:aExtraDiquark", 0.97, 0, 2, r"\delta a_D", 2, needs=("xi",)
        ),
        **_nonstandard("C"),
        **_nonstandard("B"),
    }

    def fixed_settings(self, settings: Mapping[str, Any]) -> ZSettings:
        return ZSettings(
            use_old_a_extra=settings["StringZ:useOldAExtra"],
            mc2=settings["4:m0"] * settings["4:m0"],
            mb2=settings["5:m0"] * settings["5:m0"],
            r_fact_h=settings["StringZ:rFactH"],
            peterson=[quark for quark in "CBH" if settings[f"StringZ:usePeterson{quark}"]],
            nonstandard={
                quark: [settings[f"StringZ:{name}NonstandardH"] for name in "ab" if quark == "H"]
                for quark in "CBH"
                if settings[f"StringZ:useNonstandard{quark}"]
            },
        )

    def log_sums(self, model: Model, points: Sequence[Point], matrix: Combinations) -> Sums:
        fixed = {key: model.parameters[key] for key in BOWLER}
        return _with_discarded(
            _log_ratios(model, points, matrix),
            lambda: _log_ratios(model, [{**point, **fixed} for point in points], matrix),
        )

    def derivatives(self, model: Model, start: Point, steps: Sequence[Point], order: int) -> Sums:
        others = [{key: u for key, u in step.items() if key not in BOWLER} for step in steps]
        return _with_discarded(
            LundDerivatives(model.at(start), steps, order),
            lambda: LundDerivatives(model.at(start), others, order),
        )

    def scores(self, model: Model, point: Point, keys: Sequence[str]) -> Sums:
        shapes = np.array([lund.shape(model.at(point))])
        slopes = np.array([lund.shape_derivative(model.at(point), key) for key in keys])

        def log_norm_slope(kind: int, mT2: Floats) -> Floats:
            _, log_rest, y, log_z = lund.class_integrals(shapes, kind, mT2)
            a, b, c, c_mT2 = slopes[:, :, kind].T[:, :, None]
            return a * log_rest - b * mT2 * y - (c + c_mT2 * mT2) * log_z

        sums = BreakSums(slopes, log_norm_slope, lund.uses_lund(model), shapes)
        return lambda draws: sums(draws[ZDraws])

    def touches(self, model: Model, keys: Sequence[str]) -> Callable[[Draws], Mask]:
        # Per class of break, a bit for each parameter that changes its exponents.
        bits, masks = np.zeros(CLASSES, np.int64), 1 << np.arange(len(keys))
        here = np.array(lund.exponents(model))
        for mask, key in zip(masks, keys, strict=True):
            there = np.array(lund.exponents(model.at({key: model.parameters[key] + 1})))
            bits[(there != here).any(axis=0) & lund.uses_lund(model)] |= mask

        def touched(draws: Draws) -> Mask:
            own = draws[ZDraws]
            return _event_bits(own.offsets, own.id_old, own.id_new, bits)[:, None] & masks > 0

        return touched

    def disabling_setting(self, model: Model, key: str) -> str | None:
        switch, fixed = self.parameters[key].switch, z_settings(model)
        quark = switch[-1] if switch else BOWLER.get(key)
        if switch and quark not in fixed["nonstandard"]:
            return f"{switch} = off"
        if quark in fixed["peterson"]:
            return f"StringZ:usePeterson{quark} = on"
        return super().disabling_setting(model, key)

    def unsafe_shortcuts(self, batches: Iterable[StoredEvents]) -> set[str]:
        short = on_short_strings(batches)
        return {key for key, quark in BOWLER.items() if quark.lower() in short}

    def lookup_parts(
        self, model: Model, settings: Mapping[str, Any], wanted: WantedSums
    ) -> dict[str, LookupPart]:
        """A draw's key is 10^4 |old code| + |new code|, and its x is mT2.

        Its features are log(1 - z), mT2 (1 - z) / z, log z and mT2 log z.
        """
        logs = _log_ratios(model, wanted.points, Combinations.identity(len(wanted.points)))
        series, collector = LundDerivatives(model, wanted.steps, 2), Collector(wanted.count)

        def cell(kind: int, interval: int) -> Floats:
            return wanted.arranged(logs.cell(kind, interval), series.cell(kind, interval))

        keys: dict[int, list[int]] = {}
        for old, new in product(END_CODES, END_CODES):
            keys.setdefault(break_class(old, new), []).append(10**4 * old + new)
        done: dict[tuple[_Reach, bytes], Entry] = {}
        for kind, its_keys in keys.items():
            reach, width = _Z_REACH[kind * len(_Z_REACH) // CLASSES], float(WIDTH[kind])
            first, end = (round((x - LOG_MT2_RANGE[0]) / width) for x in (reach.low, reach.high))
            # Classes that agree in one cell have the same exponents, and so agree in all.
            sample = cell(kind, (first + end) // 2)
            if (reach, sample.tobytes()) not in done:
                linear = sample[ORDER:] * np.array([1, -1, -1, -1])[:, None]
                cells = [-cell(kind, interval)[:ORDER] for interval in range(first, end)]
                first_row = collector.add(np.concatenate([linear, *cells]), reach.slack)
                done[reach, sample.tobytes()] = Entry(first_row, reach.low, width, len(cells))
            collector.entries |= dict.fromkeys(its_keys, done[reach, sample.tobytes()])
        return {"z": collector.part()}


def _log_ratios(model: Model, points: Sequence[Point], matrix: Combinations) -> BreakSums:
    shapes = np.array([lund.shape(each) for each in (model, *map(model.at, points))])

    def log_norm(kind: int, mT2: Floats) -> Floats:
        values = lund.class_integrals(shapes, kind, mT2)[0]
        return matrix @ (values[1:] - values[0])

    return BreakSums(matrix @ (shapes[1:] - shapes[0]), log_norm, lund.uses_lund(model), shapes)


def _with_discarded(
    sums: Callable[[ZDraws], Floats], without_bowler: Callable[[], Callable[[ZDraws], Floats]]
) -> Sums:
    """Return some sums, to which a jet's discarded tries add those without r_c and r_b."""
    made_once = cache(without_bowler)

    def total(draws: Draws) -> Floats:
        own = draws[ZDraws]
        return sums(own) + made_once()(own.discarded) if own.discarded else sums(own)

    return total


@kernel
def _event_bits(
    offsets: Integers,
    id_old: Ints32,
    id_new: Ints32,
    bits: Integers,
) -> Integers:
    """Return, for each event, the bits that any of its breaks' classes has."""
    found, every = np.zeros(len(offsets) - 1, np.int64), 0
    for its_bits in bits:
        every |= its_bits
    for event in range(len(found)):
        for i in range(offsets[event], offsets[event + 1]):
            found[event] |= bits[break_class(id_old[i], id_new[i])]
            if found[event] == every:
                break
    return found
