"""`make verdicts` itself: what it covers, and that it finds a wrong `ok`.

A right shift must miss twice by three standard errors to be called wrong, so the false-alarm rate
is under 1e-4.
"""

from dataclasses import replace

import numpy as np
import pytest
from helpers import built_plugin

from benchmarks.verdicts import shifts as verdict_shifts
from benchmarks.verdicts import truth as verdict_truth
from benchmarks.verdicts.cases import CASES, SHIFT_TRIALS, TRIALS
from benchmarks.verdicts.shift_cases import SHIFT_CASES
from benchmarks.verdicts.shift_observables import Question, questions
from lundweights.families.parameters import PARAMETERS
from lundweights.observables import shifting


def test_both_parts_vary_every_parameter():
    of_weights = [word for case in CASES for each in case.directions for word in each.split()]
    of_shifts = [word for case in SHIFT_CASES for each in case.steps for word in each.split()[1:]]
    for words in (of_weights, of_shifts):
        assert {word[:-1] for word in words} == set(PARAMETERS)


def test_no_rule_rests_on_the_seed_that_is_reported():
    for trials in (TRIALS, SHIFT_TRIALS):
        assert [each.seed for each in trials.values()].count(trials["report"].seed) == 1


def test_the_truth_has_the_weights_of_the_generator():
    events = np.rec.fromarrays([[0, 1], [1.0, 5.0]], names="row,value")
    tables = {"events": events, "weights": np.rec.fromarrays([[3.0, 1.0]], names="weight")}
    mean = Question("a", "events", lambda table: table["row"] >= 0, lambda table: table["value"])
    histogram = replace(mean, edges=np.array([0, 2, 6]))
    assert verdict_shifts._by_group(mean, tables).value == [2]
    assert verdict_shifts._by_group(histogram, tables).value.tolist() == [1.5, 0.5]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
def test_shifts_that_are_halved_are_found_to_be_a_wrong_ok(tmp_path, monkeypatch, capsys):
    built_plugin()
    (case,) = (case for case in SHIFT_CASES if case.name == "cc̄ at 10.58 GeV")
    case = replace(case, steps=case.steps[:3], explicit_events=20_000, weighted_events=(20_000,))
    monkeypatch.setattr(verdict_truth, "KEPT", tmp_path)

    def one_question(*arguments):
        return [each for each in questions(*arguments) if each.name == "single jets' heavy hadrons"]

    monkeypatch.setattr(verdict_shifts, "questions", one_question)
    (right,) = verdict_shifts.shift_outcomes(TRIALS["report"], case)
    assert len(right.rows) == 13 and any(row.is_ok for row in right.rows) and not right.wrong
    as_shift = shifting._as_shift

    def halved(*arguments):
        found = as_shift(*arguments)
        return replace(found, shift=found.shift / 2)

    monkeypatch.setattr(shifting, "_as_shift", halved)
    verdict_shifts.report_shifts(verdict_shifts.shift_outcomes(TRIALS["report"], case))
    assert "wrong ok: cc̄ at 10.58 GeV" in capsys.readouterr().out
