"""The true shifts of `make verdicts`, from explicit runs, which are kept for the next time."""

import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import ROOT
from benchmarks.explicit_runs import explicit_batches
from benchmarks.verdicts.cases import Case
from benchmarks.verdicts.observables import Observables
from lundweights.families.parameters import Point, describe
from lundweights.support.seeds import SeedBook

KEPT = ROOT / "results" / "verdicts"
_PILOT_EVENTS = 3_000
# Every variation is compared with the one run at the baseline, so that is larger.
_BASELINE_FACTOR = 4


class Means(NamedTuple):
    """The mean of each observable, and its standard error."""

    value: np.ndarray
    error: np.ndarray


def kept_path(inputs: list, suffix: str) -> Path:
    """Return where to keep a result that depends on some inputs."""
    KEPT.mkdir(parents=True, exist_ok=True)
    return KEPT / f"{hashlib.sha256(repr(inputs).encode()).hexdigest()[:20]}{suffix}"


@cache
def observables(case: Case) -> Observables:
    """Return the observables of a case, which all its runs share."""
    pilot = list(explicit_batches(case.card, case.settings, {}, 1, _PILOT_EVENTS))
    return Observables(pilot, case.varies_partons)


def explicit_means(case: Case, point: Point, seed: int, attempt: int) -> Means:
    """Return the means of a run at a point. Each attempt has other random numbers."""
    events = case.explicit_events * (1 if point else _BASELINE_FACTOR)
    label = f"{case.name}: {describe(point)}, attempt {attempt}"
    path = kept_path([label, seed, events, case.settings, observables(case).identity], ".npy")
    if not path.exists():
        batches = explicit_batches(
            case.card, case.settings, point, SeedBook(seed).seed(label), events
        )
        values = np.concatenate(list(map(observables(case), batches)))
        unfinished = path.with_suffix(".partial.npy")
        np.save(unfinished, [values.mean(axis=0), values.std(axis=0) / np.sqrt(len(values))])
        unfinished.rename(path)
    return Means(*np.load(path))
