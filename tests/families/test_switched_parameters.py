"""The parameters that only some cards use: Peterson's, the non-standard a and b, excited mesons.

Each closure compares means at 4.5 standard errors (7e-6), for a false-alarm rate of 0.3% in all.
Each must reject the same sample without its weights.
"""

import numpy as np
import pytest
from helpers import (
    BARE,
    DATA,
    LEP,
    assert_series_have_their_orders,
    batches,
    largest_pull,
    start,
    weighted_mean,
    weights_of,
)
from scipy import integrate

import lundweights
from lundweights import InputError, InputWarning
from lundweights.families.flavour.classes import MULTIPLETS
from lundweights.families.flavour.parameters import FLAVOUR
from lundweights.families.parameters import DEFAULTS, PARAMETERS, setting_lines
from lundweights.families.z.peterson import log_density

HEAVY = [*BARE, "23:onMode = off", "23:onIfAny = 4 5"]
EXCITED = [key for key, row in FLAVOUR.items() if row.default == 0]
MAKES_EXCITED = setting_lines(dict.fromkeys(EXCITED, 0.4))
SWITCHED = {
    "epsilonC": 0.02,
    "epsilonB": 0.012,
    "aNonstandardC": 0.7,
    "bNonstandardC": 1.3,
    "aNonstandardB": 0.8,
    "bNonstandardB": 0.5,
}
OLD_CARD, OLD_FILE = DATA / "v2" / "heavy.cmnd", DATA / "v2" / "heavy_breaks.parquet"
EVENTS = 6000


def heavy_spectra(batch):
    """Per event: the c hadrons in four bins of energy, and then the b hadrons."""
    code, share = np.abs(batch.pid), batch.e / 45.6
    quark = np.maximum(code // 1000 % 10, code // 100 % 10) * (batch.status == 1)
    place = np.where(
        quark == 4, np.digitize(share, [0.55, 0.7, 0.85]), np.digitize(share, [0.82, 0.88, 0.93])
    )
    chosen = [(quark == heavy) & (place == index) for heavy in (4, 5) for index in range(4)]
    return np.column_stack([np.bincount(batch.event_index(), c, len(batch)) for c in chosen])


def excited_mesons(batch):
    """Per event: the mesons of each kind and multiplet, in the order of `EXCITED`."""
    code = np.abs(batch.pid) * (batch.status == 1)
    kind, ending = np.maximum(code // 100 % 10, 2), code // 10000 * 10000 + code % 10
    is_meson = (code > 100) & (code // 1000 % 10 == 0)
    chosen = [is_meson & (kind == k) & (ending == m) for k in (2, 3, 4, 5) for m in MULTIPLETS[2:]]
    return np.column_stack([np.bincount(batch.event_index(), c, len(batch)) for c in chosen])


def observed(observable, settings, vary=(), seed=1, events=EVENTS):
    made = list(batches(start(LEP, settings, vary, seed), events))
    return np.concatenate(list(map(observable, made))), np.concatenate([b.weights for b in made])


def assert_closes(observable, settings, point, values, weights):
    other, _ = observed(observable, settings + setting_lines(point), seed=2)
    explicit = weighted_mean(other, np.ones(len(other)))
    assert largest_pull(values, weights, explicit) < 4.5
    assert largest_pull(values, np.ones(len(values)), explicit) > 4.5
    assert abs(weights.mean() - 1) < 4.5 * weights.std() / len(weights) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize("key", SWITCHED)
def test_closure_of_a_heavy_quarks_own_function(key):
    settings = [*HEAVY, f"{PARAMETERS[key].switch} = on"]
    values, weights = observed(heavy_spectra, settings, f"v {key}={SWITCHED[key]}")
    assert_closes(heavy_spectra, settings, {key: SWITCHED[key]}, values, weights[:, 1])


@pytest.fixture(scope="module")
def with_excited():
    vary = [f"{key} {key}=0.8" for key in EXCITED]
    return observed(excited_mesons, HEAVY + MAKES_EXCITED, vary, events=2 * EVENTS)


@pytest.mark.slow
@pytest.mark.parametrize("key", EXCITED)
def test_closure_of_an_excited_mesons_rate(with_excited, key):
    values, weights = with_excited
    others = [line for line in MAKES_EXCITED if key not in line]
    own = weights[:, 1 + EXCITED.index(key)]
    assert_closes(excited_mesons, HEAVY + others, {key: 0.8}, values, own)


@pytest.mark.parametrize("epsilon", [0.001, 0.05, 0.25])
def test_petersons_function_is_normalised_and_has_its_shape(epsilon):
    def density(z):
        return np.exp(log_density(np.array([z]), np.array([epsilon]))).item()

    def as_published(z):
        return 1 / (z * (1 - 1 / z - epsilon / (1 - z)) ** 2)

    assert integrate.quad(density, 0, 1, points=[0.9, 0.99])[0] == pytest.approx(1, abs=1e-8)
    assert density(0.3) / density(0.9) == pytest.approx(as_published(0.3) / as_published(0.9))


def test_a_file_of_release_0_2_0_gives_the_weights_of_a_run_today():
    point = {"epsilonB": 0.006, "aNonstandardC": 0.4, "bNonstandardC": 0.9, "mesonUDL1S1J2": 0.4}
    vary = [f"{key} {key}={value}" for key, value in point.items()]
    sample = lundweights.load_sample(OLD_FILE)
    today = weights_of(start(OLD_CARD, vary=vary, seed=7), 30)
    for key, value in point.items():
        np.testing.assert_allclose(sample.weights(**{key: value}), today[key], rtol=1e-9)
        assert today[key].std() > 0.01
    assert list(sample.baseline.items())[21:] == [
        ("epsilonB", 0.004),
        ("aNonstandardC", 0.5),
        ("bNonstandardC", 0.8),
        ("mesonUDL1S1J2", 0.3),
        ("mesonBL1S0J1", 0.4),
    ]


def test_it_pools_with_a_new_file_at_another_value():
    lines = ["StringZ:aNonstandardC = 0.9", "StringZ:epsilonB = 0.008"]
    lundweights.generate(OLD_CARD, events=300, seed=8, settings=lines, breaks="new.parquet")
    weights = lundweights.load_sample([OLD_FILE, "new.parquet"]).weights()
    assert weights.std() > 0.1 and weights.max() <= 330 / 30
    assert abs(weights.mean() - 1) < 4.5 * weights.std() / 330**0.5


def test_series_and_gradients_follow_the_exact_weights():
    sample = lundweights.load_sample(OLD_FILE)
    gradients = sample.gradients()
    for key, value in list(sample.baseline.items())[21:]:
        up, down = (sample.weights(**{key: value * (1 + h)}) for h in (1e-5, -1e-5))
        np.testing.assert_allclose(gradients[key] * value, (up - down) / 2e-5, atol=1e-6)
        assert_series_have_their_orders(sample, {key: value})


def test_a_far_linear_step_in_epsilon_is_judged_by_the_spectrum_of_b_hadrons():
    vary = ["near epsilonB=0.005", "far epsilonB=0.025"]
    found = lundweights.generate(OLD_CARD, events=1000, seed=1, vary=vary, method="linear")
    near, far = found["weights"]["near"], found["weights"]["far"]
    assert near["verdict"] == "ok" and 300 < near["touched"]["epsilonB"]["events"] < 700
    assert far["verdict"] != "ok" and "spectrum of b hadrons" in far["advice"]


def test_a_card_that_does_not_use_them_keeps_its_baseline_and_says_why_they_do_nothing():
    with pytest.warns(InputWarning, match="usePetersonB = off leaves StringZ:epsilonB without"):
        found = lundweights.generate(LEP, events=200, seed=1, vary="v epsilonB*=2", verbose=True)
    assert found["weights"]["v"]["verdict"] == "no effect" and "0.01 (0.005)" in repr(found)
    assert found["baseline"] == dict(list(DEFAULTS.items())[:21])
    with pytest.raises(InputError, match="never does at StringFlav:mesonUDL1S1J2 = 0"):
        lundweights.generate(LEP, events=1, seed=1, vary="v mesonUDL1S1J2=0.1")
    with pytest.raises(InputError, match="Pythia cannot vary epsilonB"):
        lundweights.generate(OLD_CARD, events=1, seed=1, vary="v epsilonB=0.01", method="pythia")
