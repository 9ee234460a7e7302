"""Pooled baselines. The two checks at four standard errors raise a false alarm in 1e-4."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pyhepmc
import pytest
from helpers import BARE, LEP, batches, start, weighted_mean

import lundweights
from lundweights import InputError, InputWarning
from lundweights.families.pt.draws import PtSums


def test_weights_are_the_balance_heuristic_and_the_nominal_follows():
    for seed, events, b in ((1, 30, 0.98), (2, 10, 0.6)):
        files = {"breaks": f"{seed}.parquet", "hepmc": f"{seed}.hepmc"}
        lundweights.generate(
            LEP, events=events, seed=seed, settings=f"StringZ:bLund = {b}", **files
        )
    files = {"weights": "w.csv", "hepmc_in": "2.hepmc", "hepmc": "new.hepmc"}
    with pytest.warns(InputWarning, match="Pooling 2 samples"):
        lundweights.reweight(["1.parquet", "2.parquet"], vary="a aLund=0.5", **files)
    found, alone = pd.read_csv("w.csv").query("seed == 2"), lundweights.load_sample("2.parquet")
    mixture = 0.75 * alone.weights(bLund=0.98) + 0.25
    np.testing.assert_allclose(
        found["a"], alone.weights(aLund=0.5, bLund=0.98) / mixture, rtol=1e-9
    )
    np.testing.assert_allclose(found["Weight"], alone.weights(bLund=0.98) / mixture, rtol=1e-9)
    with pyhepmc.open("new.hepmc") as file:
        np.testing.assert_allclose([list(event.weights) for event in file], found[["Weight", "a"]])
    with pytest.raises(InputError, match="pooled nominal weight already"):
        lundweights.reweight("2.parquet", vary="b aLund=0.6", hepmc_in="new.hepmc", hepmc="b.hepmc")


@pytest.mark.slow
def test_a_proposed_pool_reaches_what_one_baseline_cannot(cli):
    Path("bare card.cmnd").write_text(LEP.read_text() + "\n".join(BARE))
    vary = ["b bLund=0.5", "near aLund=0.7", "s ptSigma=0.27"]
    plan = lundweights.propose("bare card.cmnd", events=12_000, vary=vary, baselines=3)
    assert (
        len(plan["baselines"]) == 3 and sum(each["events"] for each in plan["baselines"]) == 12_000
    )
    for command in plan["commands"]:
        if not command.startswith("#"):
            assert cli(*shlex.split(command)[1:])[0] == 0
    table = pd.read_parquet("pooled.parquet")
    assert table["event"].is_unique
    for name in ("b", "near", "s"):
        fraction = table[name].mean() ** 2 / (table[name] ** 2).mean()
        assert fraction > 0.25 and fraction == pytest.approx(plan["neff_fractions"][name], rel=0.15)
    assert lundweights.check("bare card.cmnd", vary=vary)["weights"]["b"]["neff_fraction"] < 0.1

    draws = np.concatenate([pd.read_parquet(f"baseline{i}.parquet")["pt_draws"] for i in range(3)])
    run = start(settings=[*BARE, "StringZ:bLund = 0.5"], seed=2, record=True)
    explicit = np.concatenate([batch.draws[PtSums].pt_draws for batch in batches(run, 6000)])
    expected, error = weighted_mean(explicit, np.ones(6000))

    def pull(name):
        mean, its_error = weighted_mean(draws, table[name].to_numpy())
        return abs(mean - expected) / np.hypot(error, its_error)

    assert pull("b") < 4 < pull("near")
    assert abs(table["b"].mean() - 1) < 4 * table["b"].sem()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": []}, "no variations"),
        ({"vary": "f rho=0.3", "settings": "StringFragmentation:doStrangeJunctions=on"}, "Junct"),
        ({"baselines": 0}, "--baselines"),
        ({"vary": [f"v{i} aLund={i / 40}" for i in range(40)]}, "limit"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        lundweights.propose(LEP, **{"events": 1000, "vary": "b bLund=0.6"} | arguments)


def test_a_point_is_refused_if_each_baseline_lacks_some_of_its_choices():
    lines = "StringFlav:probQQ1toQQ0 = 0", "StringFlav:mesonSvector = 0", "StringZ:aLund = 0.7"
    for seed, line in enumerate(lines, 1):
        settings = [*BARE, line]
        lundweights.generate(LEP, events=40, seed=seed, settings=settings, breaks=f"{seed}.parquet")
    point, pool = {"y": 0.0275, "mesonSvector": 0.55}, ["1.parquet", "2.parquet"]
    with pytest.raises(InputError, match=r"probQQ1toQQ0 = 0; nor .*mesonSvector = 0\."):
        lundweights.load_sample(pool).weights(**point)

    # The second baseline reaches this point. Its events are weighted as they would be alone.
    two, second = lundweights.load_sample(pool), lundweights.load_sample("2.parquet")
    found, own = (two.weights(y=y, mesonSvector=0)[40:] for y in (0.05, 0.0275))
    np.testing.assert_allclose(found / own, second.weights(y=0.05), rtol=1e-9)
    # An event with a diquark of spin 1 cannot be from the first baseline, so it counts twice.
    has_spin_1 = second.weights(y=0) == 0
    assert has_spin_1.any() and own[has_spin_1] == pytest.approx(2)

    # The third reaches every point, so it alone gives the mixture of all three for its events.
    third = lundweights.load_sample("3.parquet")
    mixture = (third.weights(aLund=0.68, y=0) + third.weights(aLund=0.68, mesonSvector=0) + 1) / 3
    found = lundweights.load_sample([*pool, "3.parquet"]).weights(**point)[80:]
    np.testing.assert_allclose(found, third.weights(aLund=0.68) / mixture, rtol=1e-9)
