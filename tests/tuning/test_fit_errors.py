"""Many small fits of b. For Gaussian pulls, each test has a false-alarm rate of 2e-4."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from helpers import ALEPH, BARE, LEP, laid_out
from scipy import stats

from lundweights.cards.card import read_card
from lundweights.samples.analyser import Analyser
from lundweights.tuning import exact
from lundweights.tuning.chunks import Chunk, FitCard
from lundweights.tuning.cost import Cost
from lundweights.tuning.fit import MOST_NOISE, fit
from lundweights.tuning.prediction import Prediction
from lundweights.tuning.walk import BaselineWalk

pytestmark = pytest.mark.slow
START, TRUTH = {"bLund": 0.98}, {"bLund": 0.92}
# The same tracks fill all these spectra and multiplicities.
NAMES = [f"{ALEPH}/d{number:02}-x01-y01" for number in (9, 10, 11, 17, 19, 21, 22, 23, 25)]


@pytest.fixture
def fits(monkeypatch):
    """Return a function that yields each fit that stands, with its cost, prediction and data."""
    plan, costs = FitCard(read_card(LEP).extended(BARE), Analyser([ALEPH], False), 0), []
    real = Cost.gradient_noise
    monkeypatch.setattr(Cost, "gradient_noise", lambda cost: costs.append(cost) or real(cost))

    def sources(point, seed, count, events):
        monkeypatch.setattr(exact, "_HELD_TOGETHER", events)
        chunk = Chunk(plan, [point], [], dict.fromkeys(NAMES), [seed], count * events, range(1))
        blocks = exact.generate_and_hold(chunk)
        return [exact.ExactSource([block], NAMES, [point], list(point)) for block in blocks]

    def run(count, events, misfit=0.0):
        layout = laid_out(NAMES)
        others = sources(TRUTH, 2, count, events)
        tables = np.array([other(TRUTH)[0][:, 0] for other in others])
        zigzag = misfit * tables.std(axis=0) * (-1) ** np.arange(tables.shape[1])
        for source, value in zip(sources(START, 1, count, events), tables, strict=True):
            data = replace(layout, value=value + zigzag, events=np.full(len(value), events))
            prediction = Prediction([source], data, START, list(START))
            best = BaselineWalk.starting([START], list(START), 2, events).advance(prediction, data)
            if best is not None:
                yield best, costs[-1], prediction, data

    return run


def have_width_one(pulls, fitted=0):
    return 1e-4 < stats.chi2.sf(np.sum(np.square(pulls)), len(pulls) - fitted) < 1 - 1e-4


@pytest.mark.filterwarnings("ignore:The fit moved")
def test_pulls_have_width_1_where_noise_is_half_the_information(fits):
    pulls, by_the_textbook, uncorrelated, shares = [], [], [], []
    for best, cost, prediction, _ in fits(100, 500):
        miss, there = best.point["bLund"] - TRUTH["bLund"], prediction(best.point)
        pulls.append(miss / best.covariance[0, 0] ** 0.5)
        shares.append(best.noise_share)
        # Two wrong errors: with the Gauss-Newton Hessian and all at the fitted point, as in
        # release 0.2.0, and without the correlations between bins.
        plain = cost.information(there)[0, 0]
        hessian = max(plain - cost.noise_information(there)[0, 0], (1 - MOST_NOISE) * plain)
        rows = np.vstack([there.value_noise, cost._data_noise]) * cost._weight * there.slopes[:, 0]
        by_the_textbook.append(miss * hessian / np.linalg.norm(rows.sum(axis=1)))
        uncorrelated.append(pulls[-1] * np.linalg.norm(rows.sum(axis=1)) / np.linalg.norm(rows))
    assert len(pulls) > 90 and np.median(shares) > 0.4
    assert have_width_one(pulls)
    assert not have_width_one(by_the_textbook) and not have_width_one(uncorrelated)


@pytest.mark.filterwarnings("ignore:The fit moved")
def test_data_that_no_point_describes_scatter_the_fits_and_the_errors_say_so(fits, monkeypatch):
    values, errors, without_floor, without_misfit = [], [], [], []
    for best, cost, prediction, data in fits(100, 1500, misfit=6):
        described = copy.copy(cost)
        described._data = cost._here.value
        values.append(best.point["bLund"])
        errors.append(best.covariance[0, 0] ** 0.5)
        ratio = described.gradient_noise()[0, 0] / cost.gradient_noise()[0, 0]
        with monkeypatch.context() as patch:
            patch.setattr("lundweights.tuning.fit.is_misfit", lambda *_: False)
            without_floor.append(fit(prediction, data).covariance[0, 0] ** 0.5)
        without_misfit.append(without_floor[-1] * ratio**0.5)
    scatter = values - np.mean(values)
    assert len(values) > 90
    assert have_width_one(scatter / errors, fitted=1)
    assert not have_width_one(scatter / without_misfit, fitted=1)
    raised = np.divide(errors, without_floor)
    assert raised.min() == pytest.approx(1) and raised.max() > 1.5
