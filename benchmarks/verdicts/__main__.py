"""How often `ok` is wrong, and how often an alarm is needless: `make verdicts`.

It has three parts. weights.py tries the verdicts of weights, shifts.py those of `Sample.shift` and
`Sample.band`, and controls.py the errors of those. It fails on a wrong `ok`, or a dishonest error.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.verdicts.cases import CASES, SHIFT_TRIALS, TRIALS
from benchmarks.verdicts.controls import STUDIES, gains_text, keep_sample, pull_lines, report_pulls
from benchmarks.verdicts.shift_cases import SHIFT_CASES
from benchmarks.verdicts.shifts import report_shifts, shift_outcomes
from benchmarks.verdicts.weights import keep_explicit, points_of, report_weights, weight_outcomes
from lundweights.support.guard import guarded


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", nargs="?", choices=TRIALS, default="report")
    parser.add_argument(
        "--only", choices=["weights", "shifts", "controls"], help="run one part alone"
    )
    parser.add_argument("--processes", type=int, help="by default, one for each core")
    parser.add_argument("--cases", default="", help="run only those whose name has this text")
    given = parser.parse_args()
    trial, everything = TRIALS[given.trial], []
    cases, shift_cases, studies = (
        [c for c in each if given.cases in c.name] for each in (CASES, SHIFT_CASES, STUDIES)
    )
    lines = []
    with ProcessPoolExecutor(given.processes) as workers:
        if given.only in (None, "weights"):
            for case in cases:
                points = [{}, *points_of(case, trial)]
                list(workers.map(partial(keep_explicit, case, trial.seed), points))
            found = workers.map(partial(weight_outcomes, trial), cases)
            outcomes = [outcome for own in found for outcome in own]
            report_weights(outcomes)
            everything += outcomes
        if given.only in (None, "shifts"):
            found = workers.map(partial(shift_outcomes, SHIFT_TRIALS[given.trial]), shift_cases)
            outcomes = [outcome for own in found for outcome in own]
            report_shifts(outcomes)
            everything += outcomes
        if given.only in (None, "controls"):
            list(workers.map(keep_sample, {(each.card, each.events) for each in studies}))
            gains = workers.submit(gains_text)
            lines = [
                line for own in workers.map(pull_lines, [s.name for s in studies]) for line in own
            ]
            print(gains.result())
            report_pulls(lines)
    if not all(passes for _, passes in lines):
        sys.exit("Some pulls are too wide or too narrow, or the controls made an error larger.")
    if any(outcome.wrong for outcome in everything):
        sys.exit("Some rows are a wrong ok.")


if __name__ == "__main__":
    with guarded():
        main()
