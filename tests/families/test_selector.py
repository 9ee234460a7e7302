"""The probabilities of the flavour classes against Pythia's own selector, called directly.

Each class's count is tested at 1e-7, so that all 9,000 raise a false alarm for 0.1% of seeds.
"""

from collections import Counter
from functools import cache

import numpy as np
import pytest
import pythia8mc
from helpers import BARE, USUAL_KEYS, batches, gluon_pairs, start
from scipy import stats

from lundweights.families.flavour.classes import Combine, Flavour, LoopEnd, decode, every_call
from lundweights.families.flavour.draws import FlavourCounts
from lundweights.families.flavour.parameters import FLAVOUR
from lundweights.families.flavour.selector import Selector
from lundweights.families.parameters import setting_lines

RICH = {"rho": 0.6, "xi": 0.9, "x": 0.7, "y": 0.4, "popcornRate": 0.8, "popcornSpair": 0.6}
RICH |= {"popcornSmeson": 0.7, "etaSup": 0.5, "etaPrimeSup": 0.4, "decupletSup": 0.6}
EXCITED = [
    f"StringFlav:meson{kind}L1S{spins} = {0.1 + 0.1 * i + 0.03 * k}"
    for k, kind in enumerate(("UD", "S", "C", "B"))
    for i, spins in enumerate(("0J1", "1J0", "1J1", "1J2"))
]
CASES = {
    "default": [],
    "rich": setting_lines(RICH),
    "excited": [*setting_lines(RICH), *EXCITED, "StringFlav:suppressLeadingB = on"],
    "few decuplets": setting_lines(RICH | {"decupletSup": 0.1, "popcornSmeson": 0.0}),
    "no strangeness": setting_lines(RICH | {"rho": 0.0, "etaSup": 1.0}),
    "no spin 1": setting_lines(RICH | {"y": 0.0, "popcornSpair": 0.0}),
}


def outcome(selector, call):
    """Call the real selector in the situation of a class, and return the class that results."""
    if isinstance(call, Combine):
        one, other = pythia8mc.FlavContainer(call.first), pythia8mc.FlavContainer(call.second)
        return call._replace(hadron=abs(selector.combine(one, other)))
    old = pythia8mc.FlavContainer(call.old.id, int(not call.at_end), *call.old[1:])
    new = selector.pick(old, -1, -1, True)
    return call._replace(
        old=Flavour(old.id, old.nPop, old.idPop), new=Flavour(abs(new.id), new.nPop, new.idPop)
    )


def is_reachable(case, call):
    """Without spin 1, Pythia's tables for a heavy diquark's popcorn are 0 / 0."""
    degenerate = case == "no spin 1" and not isinstance(call, Combine)
    return not (degenerate and call.old.is_diquark and call.old.id > 4000)


@cache
def sampled(case):
    """Return the model, and per situation its classes with their counts."""
    run = start(settings=CASES[case])
    selector = pythia8mc.StringFlav()
    run.setup.pythia.hadronWidths.registerSubObject(selector)
    selector.init()
    found = []
    for calls in every_call():
        if not isinstance(calls[0], LoopEnd) and is_reachable(case, calls[0]):
            tries = 20_000 if len(calls) > 30 else 2500 if case == "rich" else 600
            counts = Counter(outcome(selector, calls[0]) for _ in range(tries))
            assert counts.keys() <= set(calls)
            found += [(call, counts[call], tries) for call in calls]
    return run.model, found


def smallest_p(model, found):
    selector = Selector([model])
    calls, counts, tries = zip(*found, strict=True)
    p = np.minimum([selector.probability(call)[0] for call in calls], 1)
    below, above = stats.binom.cdf(counts, tries, p), stats.binom.sf(np.add(counts, -1), tries, p)
    worst = np.argmin(np.minimum(below, above))
    return 2 * min(below[worst], above[worst]), found[worst], p[worst]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_class_has_its_frequency(case):
    model, found = sampled(case)
    p_value, *worst = smallest_p(model, found)
    assert len(found) > 1200 and p_value > 1e-7, worst
    if case == "rich":
        for key in FLAVOUR.keys() & USUAL_KEYS:
            other = model.at({key: 0.55 * model.parameters[key]})
            assert smallest_p(other, found)[0] < 1e-7, key


@pytest.mark.parametrize("case", ["default", "excited", "few decuplets"])
def test_the_outcomes_of_a_situation_add_up_to_one(case):
    selector = Selector([start(settings=CASES[case]).model])
    for calls in every_call():
        assert sum(selector.probability(call)[0] for call in calls) == pytest.approx(1), calls[0]
        assert [decode(call.code) for call in calls] == calls


@pytest.mark.slow
def test_the_ends_of_gluon_loops_have_their_frequencies():
    run = start(gluon_pairs(10_000), [*BARE, *CASES["rich"]], record=True)
    counts = Counter()
    for batch in batches(run, 10_000):
        for code, count in zip(*batch.draws[FlavourCounts].arrays()[1:], strict=True):
            counts[decode(int(code))] += count
    found = [
        (call, counts[call], sum(counts[each] for each in calls))
        for calls in every_call()
        if isinstance(calls[0], LoopEnd)
        for call in calls
    ]
    assert sum(count for _, count, _ in found) > 5000
    assert smallest_p(run.model, found)[0] > 1e-7
    assert smallest_p(run.model.at({"popcornRate": 0.4}), found)[0] < 1e-7


def test_inside_their_ranges_the_parameters_rule_no_choice_out():
    """`check_reachable` relies on this, and looks at the choices only from an edge."""
    model, draw = start().model, np.random.default_rng(1)
    keys = [key for key in FLAVOUR if key != "decupletSup"]
    highest = np.array([FLAVOUR[key].high for key in keys])
    inside = [highest * draw.choice([0.02, 0.3, 0.98], len(keys)) for _ in range(30)]
    edges = [highest * draw.choice([0, 0.5, 1], len(keys)) for _ in range(30)]
    selector = Selector([model.at(dict(zip(keys, row, strict=True))) for row in inside + edges])
    possible = np.array([selector.probability(c) for calls in every_call() for c in calls]) > 1e-30
    everywhere = possible[:, :30].all(axis=1)
    assert np.array_equal(everywhere, possible.any(axis=1))
    assert not possible[everywhere].all()
