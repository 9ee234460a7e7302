"""Events are plain Pythia's, and every kind of weight is what it should be."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    BARE,
    DATA,
    ENV,
    LEP,
    LHCB,
    batches,
    our_records,
    plain,
    plain_records,
    start,
    weights_of,
)

import lundweights
from lundweights import InputError, InputWarning
from lundweights.families.pt.draws import PtSums
from lundweights.generator import wheel

EVERY_KEY = (
    "all frag:aLund=0.6 frag:bLund=0.9 frag:rFactC=1.2 frag:rFactB=0.8 frag:aExtraSQuark=0.1 "
    "frag:aExtraDiquark=1.0 frag:ptSigma=0.34 frag:rho=0.22"
)


@pytest.mark.parametrize(
    ("card", "settings", "events"),
    [
        (LEP, [], 600),
        (LEP, [*BARE, "Check:epTolErr = 3e-16"], 300),
        (DATA / "cards" / "lep_weights.cmnd", [], 100),
        (LHCB, ["PartonLevel:MPI = on"], 60),
        (
            LHCB,
            ["PartonLevel:MPI = on", "ColourReconnection:mode = 1", "BeamRemnants:remnantMode = 1"],
            20,
        ),
    ],
    ids=["e+e-", "retries", "card with zHead", "pp with MPI", "QCD reconnection"],
)
def test_exact_weights_leave_the_events_as_they_are(card, settings, events):
    ours = our_records(start(card, settings, EVERY_KEY, seed=5), events)
    assert np.array_equal(ours, plain_records(plain(card, settings, 5), events))


def test_oversampling_does_change_them():
    ours = our_records(start(vary="a aLund=0.6", method="pythia"), 20)
    assert not np.array_equal(ours, plain_records(plain(LEP, [], 1), 20))


def test_plugin_survives_freed_memory_being_overwritten():
    code = (
        "import gc, lundweights\n"
        "for seed in (1, 2):\n"
        f"    print(lundweights.generate({str(LHCB)!r}, events=100, seed=seed,\n"
        f"        vary={EVERY_KEY!r}))\n"
        "    gc.collect()"
    )
    env = ENV | {"MALLOC_PERTURB_": "165"}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.count("100 events") == 2, done.stderr


def plain_weights(settings, events):
    pythia = plain(LEP, settings, 1)
    rows = [pythia.infoPython().weightValueVector() for _ in range(events) if pythia.next()]
    return dict(zip(pythia.infoPython().weightNameVector(), np.transpose(rows), strict=True))


def test_both_methods_name_and_match_pythias_weights():
    groups = ["Zed frag:aLund=0.55 frag:ptSigma=0.32", "Alpha frag:ptSigma=0.36"]
    ours = weights_of(start(vary=groups, method="both"), 200)
    assert list(ours) == ["Weight", "Zed", "Alpha", "Zed.pythia", "Alpha.pythia"]
    theirs = plain_weights(
        ["VariationFrag:zHead = 10", f"VariationFrag:list = {{{','.join(groups)}}}"], 200
    )
    np.testing.assert_allclose(ours["Zed.pythia"], theirs["zed"], rtol=1e-12)
    # Pythia's leave out the few ministrings.
    assert np.isclose(ours["Alpha"], theirs["alpha"], rtol=1e-9).mean() > 0.95
    assert 0.8 < np.corrcoef(np.log(ours["Zed"]), np.log(ours["Zed.pythia"]))[0, 1] < 0.9999


def test_the_pt_draws_are_those_of_pythias_own_weights_widened_ones_included():
    widths = ["StringPT:widthPreStrange = 1.5", "StringPT:widthPreQQ0 = 1.3"]
    widths += ["StringPT:widthPreQQ1 = 1.7", "StringPT:enhancedFraction = 0.3"]
    run = start(settings=[*BARE, *widths], vary="s ptSigma=0.3", method="both")
    found = weights_of(run, 300)
    np.testing.assert_allclose(found["s"], found["s.pythia"], rtol=1e-10)
    assert found["s"].std() > 0.3


def test_the_draws_of_failed_tries_count_towards_the_next_event():
    runs = [
        start(settings=[*BARE, *more], record=True) for more in (["Check:epTolErr = 3e-16"], [])
    ]
    strict, usual = (
        np.hstack([b.draws[PtSums].pt_draws for b in batches(run, 300)]) for run in runs
    )
    error = np.hypot(strict.std(), usual.std()) / 300**0.5
    assert runs[0].failed_events > 0 and strict.mean() > usual.mean() + 5 * error


@pytest.mark.parametrize("method", ["exact", "pythia"])
def test_flavour_shower_and_nominal_weights_combine(method):
    # Biased phase space gives a nominal weight that is not 1.
    bias = ["PhaseSpace:bias2Selection = on"]
    shower = [
        "UncertaintyBands:doVariations = on",
        "UncertaintyBands:List = {FsrUp fsr:muRfac = 2}",
    ]
    groups = [
        "a aLund=0.6",
        "f rho=0.25 xi=0.09 x=0.8 y=0.04",
        "af aLund=0.6 rho=0.25 xi=0.09 x=0.8 y=0.04",
    ]
    run = start(LHCB, bias + shower, groups, method=method)
    ours = weights_of(run, 60)
    assert list(ours) == ["Weight", "a", "f", "af", "FsrUp"]
    assert ours["Weight"].std() > 0.01
    np.testing.assert_allclose(ours["af"] * ours["Weight"], ours["a"] * ours["f"], rtol=1e-10)

    groups = (
        "a frag:aLund=0.6, " * (method == "pythia")
        + "f frag:rho=0.25 frag:xi=0.09 frag:x=0.8 frag:y=0.04"
    )
    lines = [*bias, shower[0], shower[1].replace(" = 2", "=2"), "VariationFrag:zHead = 10"]
    pythia = plain(LHCB, [*lines, f"VariationFrag:list = {{{groups}}}"], 1)
    rows = [pythia.infoPython().weightValueVector() for _ in range(60) if pythia.next()]
    theirs = dict(zip(pythia.infoPython().weightNameVector(), np.transpose(rows), strict=True))
    same = [("Weight", "Weight"), ("FsrUp", "fsrup")]
    for name, its_name in [*same, ("f", "f")] if method == "pythia" else same:
        np.testing.assert_allclose(ours[name], theirs[its_name], rtol=1e-12)
        assert ours[name].std() > 0.01


def test_summary_and_report(cli):
    code, out, err = cli(
        "generate", LEP, "--events", "3e2", "--seed", 3, "--set", "StringZ:aLund = 0.6",
        "--vary", "aLow frag:aLund=0.55", "--summary", "s.json", "--verbose",
    )  # fmt: skip
    assert (code, err) == (0, "") and "aLow" in out and "Pareto k" in out
    summary = json.loads(Path("s.json").read_text())
    weights = weights_of(start(settings=["StringZ:aLund = 0.6"], vary="w aLund=0.55", seed=3), 300)[
        "w"
    ]
    found = summary["weights"]["aLow"]
    assert found["mean"] == pytest.approx(weights.mean())
    assert found["mean_error"] == pytest.approx(weights.std(ddof=1) / 300**0.5)
    assert found["neff_fraction"] == pytest.approx(weights.mean() ** 2 / (weights**2).mean())
    assert found["largest_share"] == pytest.approx(weights.max() / weights.sum())
    assert (summary["events"], summary["seed"], summary["baseline"]["aLund"]) == (300, 3, 0.6)
    assert summary["versions"]["pythia8mc"] == "8.317.2" and summary["format_version"] == 1


def test_a_thousand_variations():
    groups = [f"v{i} aLund={0.5 + i / 4000}" for i in range(1000)]
    many = weights_of(start(vary=groups), 50)
    alone = weights_of(start(vary=groups[777]), 50)
    assert len(many) == 1001
    np.testing.assert_allclose(many["v777"], alone["v777"], rtol=1e-12)


def test_a_low_zhead_is_warned_of():
    with pytest.warns(InputWarning, match="biases"):
        summary = lundweights.check(
            LEP, settings="VariationFrag:zHead = 1", vary="a aLund=0.6", method="both", events=500
        )
    assert [summary["weights"][name]["verdict"] for name in ("a", "a.pythia")] == [
        "ok",
        "unreliable",
    ]


def test_an_untested_pythia_is_refused(monkeypatch):
    monkeypatch.setattr(wheel.metadata, "version", lambda _: "8.318.0")
    wheel.load_pythia.cache_clear()
    with pytest.raises(
        InputError, match=r"8\.318\.0 is installed.*pip install pythia8mc==8\.317\.2"
    ):
        lundweights.generate(LEP, events=1, seed=1)


def test_the_data_folder_of_another_pythia_is_ignored_and_left_to_other_programs():
    Path("xmldoc").mkdir()
    Path("xmldoc", "Index.xml").write_text('<parmfix name="Pythia:versionNumber" default="8.312">')
    program = (
        "import lundweights, os, sys\n"
        "lundweights.generate(sys.argv[1], events=2, seed=1, hepmc='a.hepmc')\n"
        "print(os.environ['PYTHIA8DATA'])"
    )
    env = ENV | {"PYTHIA8DATA": "xmldoc"}
    assert subprocess.check_output([sys.executable, "-c", program, LHCB], env=env) == b"xmldoc\n"
    lundweights.generate(LHCB, events=2, seed=1, hepmc="b.hepmc")
    assert Path("a.hepmc").read_bytes() == Path("b.hepmc").read_bytes()
