"""The tabulated weights against adaptive quadrature of the exponents that Pythia itself uses."""

import numpy as np
import pytest
from helpers import start, z_selector
from scipy import integrate

from lundweights import InputError
from lundweights.events.draws import Draws
from lundweights.families.parameters import PARAMETERS
from lundweights.families.z.draws import ZDraws
from lundweights.families.z.family import LundFamily
from lundweights.families.z.lund import integrals
from lundweights.weights.exact import LogRatios

FIELDS = [key for key, row in LundFamily.parameters.items() if not row.switch]


def log_f(A, B, C, z):
    return A * np.log1p(-z) - C * np.log(z) - B * (1 / z - 1)


def log_norm(A, B, C):
    grid = 1 / (1 + np.exp(-np.linspace(-14, 22, 73)))
    top = log_f(A, B, C, grid).max()
    area = integrate.quad(
        lambda z: np.exp(log_f(A, B, C, z) - top),
        0,
        1,
        points=grid,
        limit=500,
        epsabs=0,
        epsrel=1e-9,
    )[0]
    return top + np.log(area)


def one_break(old, new, mT2, z):
    ids = np.array([[old], [new]], np.int32)
    return Draws.of(1, ZDraws(np.arange(2), *ids, np.float32([mT2]), np.array([z])))


def test_log_normalisation_over_the_allowed_ranges():
    random = np.random.default_rng(1)
    corners = [(A, B, C) for A in (0, 0.02, 4) for B in (0.002, 1, 96, 2000) for C in (-2, 1, 96)]
    inside = zip(
        random.uniform(0, 4, 150),
        10 ** random.uniform(-2.7, 3, 150),
        random.uniform(-2, 96, 150),
        strict=True,
    )
    cases = np.array([*corners, *inside])
    found = integrals(*cases.T.copy())[0]
    np.testing.assert_allclose(found, [log_norm(*case) for case in cases], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    "settings",
    [
        [],
        ["StringZ:useOldAExtra = off"],
        ["StringZ:useNonstandardC = on", "StringZ:useNonstandardB = on"],
    ],
)
def test_weight_of_a_break_anywhere_in_the_ranges(settings):
    run = start(settings=settings, record=True)
    selector, random = z_selector(run), np.random.default_rng(2)

    def log_density(point, old, new, mT2, z):
        for key in FIELDS:
            setattr(selector, key, point[key])
        selector.initFlav(old, new)
        selector.initShape(mT2)
        shape = selector.aShape * (selector.aShape >= 0.02), selector.bShape, selector.cShape
        return log_f(*shape, z) - log_norm(*shape)

    for old in (1, -3, 2101, 4, 4203, -5, 5103, 6) * 6:
        point = {key: random.uniform(PARAMETERS[key].low, PARAMETERS[key].high) for key in FIELDS}
        if random.random() < 0.3:
            point |= {
                key: random.choice([PARAMETERS[key].low, PARAMETERS[key].high]) for key in FIELDS
            }
        new, z = int(random.choice([2, 3, -3201])), random.uniform(0.05, 0.99)
        mT2 = float(np.float32(10 ** random.uniform(-2, 2.5)))
        expected = log_density(point, old, new, mT2, z) - log_density(
            run.baseline, old, new, mT2, z
        )
        found = LogRatios(run.model, [point])(one_break(old, new, mT2, z))[0, 0]
        assert found == pytest.approx(expected, abs=1e-6), (point, old, new, mT2)


def test_ranges_and_defaults_are_pythias():
    settings = start().setup.settings
    for parameter in PARAMETERS.values():
        entry = settings.getParmMap(parameter.setting)[parameter.setting.lower()]
        assert (entry.valMin, entry.valMax) == (parameter.low, parameter.high)
        assert entry.valDefault == parameter.default


@pytest.mark.parametrize(("mT2", "z"), [(-1, 0.5), (np.nan, 0.5), (1, 0), (1, 1), (1, np.nan)])
def test_an_impossible_break_is_refused(mT2, z):
    with pytest.raises(InputError, match="impossible"):
        LogRatios(start(record=True).model, [{"aLund": 0.5}])(one_break(1, 1, mT2, z))
