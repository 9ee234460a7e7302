"""The checks behind a verdict, and inputs on which release 0.2.0 said `ok` in error."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from lundweights.weights.judging import CHECKS, VERDICTS, verdict_of
from lundweights.weights.measuring import measure
from lundweights.weights.tally import Tally
from lundweights.weights.unseen import USES
from lundweights.weights.wording import entry


def flawless():
    tally = Tally.empty(["w"], 1000)
    tally.add(np.ones((1000, 1)), np.ones(1000))
    return measure(tally)["w"]


FLAWS = {
    "neff": st.floats(1, 200),
    "efficiency": st.floats(0, 1),
    "pareto_k": st.floats(0, 1),
    "mu": st.floats(0.5, 1.5),
    "curvature": st.floats(0, 1),
}


@given(st.fixed_dictionaries({}, optional=FLAWS), st.sampled_from(USES), st.floats(0, 0.3))
def test_no_doubt_improves_a_verdict(flaws, use, share):
    before = replace(flawless(), **flaws)
    after = replace(before, unseen=before.unseen | {use.counted: share})
    ranks = [VERDICTS.index(verdict_of(weight)) for weight in (flawless(), before, after)]
    assert ranks[0] == 0 and ranks == sorted(ranks)
    for check in CHECKS:
        assert all(VERDICTS.index(doubt.verdict) <= ranks[2] for doubt in check(after))


def test_too_few_events_stay_that_beside_a_lesser_doubt():
    few = replace(flawless(), neff=50)
    found = entry(replace(few, unseen=few.unseen | {"junction_partons": 0.3}))
    assert found["verdict"] == "too few events"
    assert "under 100" in found["advice"] and "junctions" in found["advice"]
