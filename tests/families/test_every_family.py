"""What every registered family must do. A new family is tested here without any edit.

The one statistical check is at 4.5 standard errors, a false-alarm rate of 7e-6 for each family.
"""

import gc
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from helpers import BARE, DOUBLE_GAUSSIAN, MINIMUM_BIAS, ROOT, built_plugin, plain, start

import lundweights
from lundweights.events.draws import Draws
from lundweights.families.interface import Family
from lundweights.families.parameters import PARAMETERS, Listed
from lundweights.families.registry import FAMILIES
from lundweights.formats.stored.breaks import BreaksFile
from lundweights.generator.recording.python_recorder import PYTHON_LISTS

pytestmark = pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
# As many parameters as can act at once on one string, and none at an edge of its range.
LEP = ROOT / "pythia_cards" / "lep_five_flavours.cmnd"
SETTINGS = [*BARE, "StringZ:usePetersonC = on", "StringZ:useNonstandardB = on"]
SETTINGS += ["StringFlav:decupletSup = 0.8", "StringZ:aExtraSQuark = 0.2"]
SETTINGS += [
    f"{row.setting} = 0.1"
    for row in PARAMETERS.values()
    if row.listed is Listed.IF_USED and row.default == 0
]
# By the stage of a family, a card and its further settings.
CARDS = {"hadrons": (LEP, SETTINGS), "partons": (MINIMUM_BIAS, DOUBLE_GAUSSIAN)}


class Tried(NamedTuple):
    """A family, a sample that has its draws, and a point where its weights vary well."""

    family: Family
    card: tuple[Path, list[str]]
    path: Path
    sample: lundweights.Sample
    point: dict[str, float]


@pytest.fixture(scope="module", params=FAMILIES, ids=lambda family: family.name)
def tried(request, tmp_path_factory):
    family = request.param
    (card, settings), path = CARDS[family.stage], tmp_path_factory.getbasetemp() / family.stage
    if any(kind.recorded not in PYTHON_LISTS for kind in family.draws):
        built_plugin()
    if not path.exists():
        lundweights.generate(card, settings=settings, events=4000, seed=1, breaks=path)
    sample = lundweights.load_sample(path)
    for factor in (0.97, 0.9, 0.8, 0.6, 0.4, 0.2):
        own = family.own(sample.baseline).items()
        point = {key: max(factor * value, PARAMETERS[key].low) for key, value in own}
        if sample.weights(**point).var() > 0.05:
            return Tried(family, (card, settings), path, sample, point)
    pytest.fail(f"{card.name} has too few draws of {family.name}")


def test_the_mean_weight_is_1(tried):
    def pull(weights):
        return abs(weights.mean() - 1) / weights.std() * np.sqrt(len(weights))

    weights = tried.sample.weights(**tried.point)
    assert pull(weights) < 4.5
    # A density whose normalisation is off by 5% an event must fail.
    assert pull(1.05 * weights) > 4.5


def test_the_gradients_are_the_differences_of_the_weights(tried):
    sample, point = tried.sample, tried.point
    inside = {key: (value + sample.baseline[key]) / 2 for key, value in point.items()}
    gradients, acting = sample.gradients(**inside), 0
    for key, value in inside.items():
        up, down = (sample.weights(**inside | {key: value * (1 + h)}) for h in (1e-4, -1e-4))
        expected = (up - down) / (2e-4 * value)
        np.testing.assert_allclose(gradients[key], expected, atol=1e-5 * np.abs(expected).max())
        acting += expected.any()
    assert acting


def test_a_series_misses_by_the_next_power_of_the_step(tried):
    sample, point = tried.sample, tried.point

    def missed(method, share):
        near = {k: sample.baseline[k] + share * (v - sample.baseline[k]) for k, v in point.items()}
        return np.abs(sample.weights(method=method, **near) - sample.weights(**near)).mean()

    for method, factor in (("linear", 4), ("quadratic", 8)):
        assert missed(method, 0.1) / missed(method, 0.05) == pytest.approx(factor, rel=0.1)


def test_the_draws_and_the_model_come_back_from_a_breaks_file(tried):
    run, file = start(*tried.card, record=True), BreaksFile(tried.path)
    made = Draws.joined([batch.draws for batch in run.batches(600)])
    read = next(file.read(rows=600)).draws
    assert file.model == run.model
    for kind in tried.family.draws:
        for ours, stored in zip(made[kind].arrays(), read[kind].arrays(), strict=True):
            assert ours.dtype == stored.dtype and np.array_equal(ours, stored)
    assert len(made[tried.family.draws[0]].arrays()[-1])


@pytest.mark.parametrize("method", ["exact", "linear", "quadratic"])
def test_the_plugins_table_gives_the_weights_of_python(tried, method):
    built_plugin()
    vary = "v " + " ".join(f"{key}={value}" for key, value in tried.point.items())
    card, settings = tried.card
    options = {"card": card, "settings": settings, "vary": vary, "method": method, "events": 10}
    lines = lundweights.plugin("here", **options).card_lines
    pythia, carried = plain(card, [*settings, *lines], 1), []
    while len(carried) < 300:
        if pythia.next():
            info = pythia.infoPython()
            carried.append(info.weightValueVector()[info.weightNameVector().index("v")])
    del pythia, info
    gc.collect()
    expected = tried.sample.weights(method=method, **tried.point)[:300]
    assert expected.std() > 0.05
    np.testing.assert_allclose(carried, expected, rtol=1e-6, atol=1e-6)
