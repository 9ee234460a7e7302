"""A family that only this file knows, to prove that the interface is all that one needs.

It varies the share of the pT draws that Pythia widens. The closure is at 4.5 standard errors, a
false-alarm rate of 7e-6.
"""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import ClassVar
from unittest import mock

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import BARE, LEP, built_plugin, weighted_mean

import lundweights
from lundweights import InputError
from lundweights.events.calls import summed
from lundweights.events.draws import Drawn
from lundweights.families.interface import Family
from lundweights.families.parameters import DEFAULTS, PARAMETERS, SPELLINGS, Parameter
from lundweights.families.registry import FAMILIES, register


@dataclass
class Widenings(Drawn):
    wide: np.ndarray
    narrow: np.ndarray

    columns: ClassVar = {"wide": np.int32, "narrow": np.int32}
    recorded, title = "pT", "counts of wide draws"

    @classmethod
    def from_calls(cls, calls, settings):
        counts = np.diff(calls.offsets)
        wide = summed(calls.values["pT2"] < 0, counts)
        return cls(wide.astype(np.int32), (counts - wide).astype(np.int32))


class WideFamily(Family):
    name, draws = "widening", (Widenings,)
    parameters: ClassVar = {"wideShare": Parameter("StringPT:enhancedFraction", 0.01, 0, 0.1, "f")}

    def log_sums(self, model, points, matrix):
        base = model.parameters["wideShare"]
        share = np.array([point["wideShare"] for point in points])
        logs = matrix @ np.log([share / base, (1 - share) / (1 - base)]).T
        return lambda draws: np.column_stack(draws[Widenings].arrays()) @ logs.T


@pytest.fixture
def sample():
    """Register the family for one test, and return a sample with its draws."""
    lundweights.generate(LEP, settings=BARE, events=10, seed=1, breaks="before.parquet")
    with ExitStack() as undo:
        for known in (PARAMETERS, DEFAULTS, SPELLINGS):
            undo.enter_context(mock.patch.dict(known))
        register(WideFamily())
        undo.callback(FAMILIES.pop)
        lundweights.generate(LEP, settings=BARE, events=3000, seed=1, breaks="a.parquet")
        yield lundweights.load_sample("a.parquet")


def column(name, path="a.parquet"):
    return np.array(pq.read_table(path)[name])


def test_it_has_exact_and_linear_weights_and_gradients(sample):
    wide, narrow = column("wide"), column("narrow")
    exact, score = 2.0**wide * (0.98 / 0.99) ** narrow, wide / 0.01 - narrow / 0.99
    assert sample.weights(wideShare=0.02) == pytest.approx(exact)
    assert sample.weights(method="linear", wideShare=0.02) == pytest.approx(1 + 0.01 * score)
    assert sample.gradients()["wideShare"] == pytest.approx(score)
    both = sample.weights(wideShare=0.02, aLund=0.6)
    assert both == pytest.approx(exact * sample.weights(aLund=0.6))


def test_its_weights_close_against_an_explicit_sample(sample):
    settings = [*BARE, "StringPT:enhancedFraction = 0.02"]
    lundweights.generate(LEP, settings=settings, events=3000, seed=2, breaks="b.parquet")
    true, true_error = weighted_mean(column("wide", "b.parquet"), np.ones(3000))
    for weights, closes in ((sample.weights(wideShare=0.02), True), (np.ones(3000), False)):
        mean, error = weighted_mean(column("wide"), weights)
        assert (abs(mean - true) < 4.5 * np.hypot(error, true_error)) == closes


def test_it_gets_verdicts_which_are_cautious_where_it_has_no_answer(sample):
    vary = ["near wideShare=0.012", "far wideShare=0.1", "mixed wideShare=0.012 aLund=0.66"]
    made = lundweights.generate(
        LEP, settings=BARE, events=3000, seed=1, vary=vary, method="exact,linear"
    )
    assert made.weights["near"].verdict == made.weights["mixed"].verdict == "ok"
    assert made.weights["far"].verdict == "unreliable"
    for series in (made.weights["near.linear"], made.weights["mixed.linear"]):
        assert series.verdict == "marginal" and series.curvature is None
        assert "cannot estimate how much" in series.advice and "--method exact" in series.advice


def test_a_file_from_before_it_says_what_it_lacks(sample):
    before = lundweights.load_sample("before.parquet")
    assert len(before.weights(aLund=0.6)) == 10
    with pytest.raises(InputError, match=r"before\.parquet .* has no counts of wide draws"):
        before.weights(wideShare=0.02)


def test_the_plugin_refuses_it_by_name(sample):
    built_plugin()
    with pytest.raises(InputError, match="cannot carry widening weights"):
        lundweights.plugin("here", card=LEP, vary="v wideShare=0.02", events=10)
