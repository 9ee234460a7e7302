"""Fits from a measured response: through Rivet, and in the workflow.

Each of the six statistical checks is at 1e-4 or less, for a false-alarm rate of 6e-4.
"""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import helpers
import numpy as np
import pytest
from helpers import ALEPH, BARE, DATA, JPSI, LEP, LHCB, USUAL_KEYS, snakemake
from scipy import stats

import lundweights
from lundweights import InputError, InputWarning
from lundweights.cards.card import read_card
from lundweights.cards.variations import Variation
from lundweights.families.coordinates import along, step_between
from lundweights.families.parameters import DEFAULTS, setting_lines
from lundweights.formats.tunes import response_file
from lundweights.formats.tunes.response_file import Response, read_response, write_response
from lundweights.samples.analyser import Analyser
from lundweights.tuning import chunks, sampling
from lundweights.tuning.chunks import Chunk, FitCard
from lundweights.tuning.quadratic import Polynomial, measure_response

TRUTH = {"bLund": 0.85, "ptSigma": 0.32, "rho": 0.25}
HISTOGRAMS = [f"d{number:02}-x01-y01" for number in (12, 17, 18, 26, 39)]


def pseudo_data(point=TRUTH, events=6000, name="data.yoda"):
    settings = BARE + setting_lines(point)
    lundweights.generate(LEP, events=events, seed=99, settings=settings, analysis=ALEPH, yoda=name)


def p_value(summary, point):
    miss = np.array([found["value"] - point[key] for key, found in summary["parameters"].items()])
    return stats.chi2.sf(miss @ np.linalg.solve(summary["covariance"], miss), len(miss))


@pytest.fixture
def few_groups(monkeypatch):
    """Rivet takes a second to start, once for each group."""
    monkeypatch.setattr(chunks, "GROUPS", 12)


def test_in_all_21_parameters_the_polynomial_gives_the_quadratic_weights_histogram():
    card = read_card(DATA.parents[1] / "pythia_cards" / "lep_five_flavours.cmnd")
    plan, name = FitCard(card, Analyser([ALEPH], False), 0), f"{ALEPH}/d17-x01-y01"
    start = {key: DEFAULTS[key] for key in USUAL_KEYS}
    point = {
        key: (value or 0.3) * (0.85 + 0.01 * i) for i, (key, value) in enumerate(start.items())
    }
    nearer = along(start, step_between(start, point), 1 / 3)
    chunk = Chunk(plan, [start], USUAL_KEYS, {}, [1], 300, range(1))
    (run,) = chunk.runs([Variation("far", point), Variation("near", nearer)], record=False)
    yoda = plan.analyser.histograms([(run, 300)], 300)
    far, near, nominal = (yoda.estimate(name, each).value for each in ("far", "near", "Weight"))
    chunk = replace(chunk, histograms={name: len(nominal)})
    polynomial = Polynomial(start, USUAL_KEYS)
    terms = polynomial.coefficients(measure_response(chunk).sums[0][name] / 300)
    value, *slopes = (terms @ polynomial(point)).T
    # They differ through the division by the sum of weights. At third order, a third of the step
    # leaves 1/27 of that; a wrong term of second order would leave 1/9.
    missed = np.linalg.norm(terms @ polynomial(nearer)[:, 0] - near)
    assert missed < np.linalg.norm(value - far) / 15
    for key, slope in zip(USUAL_KEYS, slopes, strict=True):
        up, down = (polynomial(point | {key: point[key] + h})[:, 0] for h in (1e-6, -1e-6))
        np.testing.assert_allclose(slope, terms @ (up - down) / 2e-6, rtol=1e-5, atol=1e-6)


@pytest.mark.slow
def test_through_rivet_the_fit_finds_the_truth_and_agrees_with_the_built_in_one(rivet, few_groups):
    pseudo_data()
    Path("weights").write_text("".join(f"/ALEPH_1996_S3486095/{name} 1\n" for name in HISTOGRAMS))
    common = {"analysis": ALEPH, "data": "data.yoda", "free": list(TRUTH), "weights": "weights"}
    common |= {"settings": [*BARE, "StringZ:bLund = 0.9"], "events": 6000, "seed": 1, "cores": 2}
    theirs = lundweights.tune(LEP, backend="rivet", summary="fit.json", **common)
    ours = lundweights.tune(LEP, **common)
    assert theirs["diagnostics"]["touched"]["bLund"]["events"] == 6000
    assert theirs.keys() == ours.keys() and list(theirs["histograms"]) == HISTOGRAMS
    assert p_value(theirs, TRUTH) > 1e-4 > p_value(theirs, theirs["baseline"])
    assert p_value(theirs, {key: ours["parameters"][key]["value"] for key in TRUTH}) > 1e-4
    for key in TRUTH:
        assert 0.5 < theirs["parameters"][key]["error"] / ours["parameters"][key]["error"] < 2
    assert Path("fit_fit.pdf").stat().st_size and "eigen3Down" in Path("fit_tuned.cmnd").read_text()


@pytest.mark.slow
def test_two_analyses_a_profile_a_ratio_and_one_that_cannot_be_merged(
    rivet, users_analyses, few_groups, monkeypatch
):
    names = ["MY_KINDS", "MY_UNMERGEABLE"]
    shutil.copytree(users_analyses, "mine")
    monkeypatch.setenv("RIVET_ANALYSIS_PATH", "mine")
    truth = {"bLund": 0.8, "rho": 0.27}
    run = helpers.start(settings=BARE + setting_lines(truth), seed=99)
    Path("data.yoda").write_text(Analyser(names, True).text([(run, 6000)], 6000)[1])
    Path("weights").write_text("/MY_KINDS/(profile|kaon_share|empty) 1\n/MY_UNMERGEABLE 2\n")
    with pytest.warns(InputWarning, match="MY_KINDS/empty: left out, with too few"):
        found = lundweights.tune(
            LEP,
            backend="rivet",
            analysis=names,
            data="data.yoda",
            weights="weights",
            free=list(truth),
            settings=[*BARE, "StringZ:bLund = 0.88"],
            pool="bLund=0.76 rho=0.28",
            events=6000,
            seed=1,
        )
    assert p_value(found, truth) > 1e-4 > p_value(found, found["baseline"])
    assert found["diagnostics"]["verdict"] == "ok" and len(found["rounds"][-1]) == 2
    fitted = {name for name, each in found["histograms"].items() if each["bins"]}
    assert fitted == {"MY_KINDS/profile", "MY_KINDS/kaon_share", "MY_UNMERGEABLE/per_event"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"analysis": JPSI}, "is not for the beams"),
        ({"analysis": "NO_SUCH"}, "Rivet has no analysis"),
        ({"histograms": "d18-x01-y1"}, "Did you mean d18-x01-y01"),
        ({"events": 1000}, "--events"),
        ({"backend": "rivett"}, "Did you mean rivet"),
    ],
)
def test_bad_requests_are_refused_before_any_sample(rivet, monkeypatch, arguments, message):
    pseudo_data(events=50)
    monkeypatch.setattr(sampling, "measure_response", None)
    usual = {"analysis": ALEPH, "data": "data.yoda", "backend": "rivet", "events": 10**7}
    with pytest.raises(InputError, match=message):
        lundweights.tune(LEP, free="aLund", seed=1, **usual | arguments)


def test_a_response_survives_its_file_and_many_chunks_take_no_more_room():
    parts = [Response.of_group(group, 10, {"h": np.full((2, 3), group)}) for group in range(500)]
    total = parts[0]
    for part in parts[1:]:
        total = total.plus(part)
    with open("a.npz", "wb") as file:
        write_response(file, total)
    read = read_response(Path("a.npz"))
    assert len(read.sums) < 2 * response_file.GROUPS and sum(read.events.values()) == 5000
    assert sum(tables["h"] for tables in read.sums.values()).tolist() == [[10 * 124_750] * 3] * 2
    Path("a.npz").write_bytes(Path("a.npz").read_bytes()[:-100])
    with pytest.raises(InputError, match="Delete it and rerun"):
        read_response(Path("a.npz"))


TUNE = f"""
events: 4000
chunk_events: 3000
outdir: out
tunes:
  both:
    free: [bLund, frag:rFactB]
    data: [lep.yoda, pp.yoda]
    weights: weights.txt
    samples:
      - {{card: pythia_cards/lep.cmnd, settings: {BARE}, analyses: [{ALEPH}]}}
      - {{card: pythia_cards/lhcb.cmnd, analyses: [{JPSI}], events: 6000}}
"""


@pytest.mark.slow
def test_the_workflow_fits_two_cards_and_moves_their_baseline(project):
    truth = {"bLund": 0.45, "rFactB": 0.7}
    pseudo_data({"bLund": 0.45}, name=project / "lep.yoda")
    arguments = {"events": 4000, "seed": 99, "analysis": JPSI, "yoda": project / "pp.yoda"}
    lundweights.generate(LHCB, settings=setting_lines(truth), **arguments)
    (project / "my.yaml").write_text(TUNE)
    (project / "weights.txt").write_text(f"/{ALEPH}/d1[789] 1\n/{JPSI}/d01-x01-y2 1\n")
    output = snakemake(project, "--configfile", "my.yaml", ok=False)
    assert "weights.txt:2: " in output and not list(project.glob("out/**/*.npz"))

    (project / "weights.txt").write_text(f"/{ALEPH}/d1[789] 1\n/{JPSI}/d01-x01-y02 1\n")
    assert "A new sample is now generated" in snakemake(project, "--configfile", "my.yaml")
    folder = project / "out" / "tunes" / "both"
    summary = json.loads((folder / "summary.json").read_text())
    assert p_value(summary, truth) > 1e-4 > p_value(summary, summary["rounds"][0][0])
    assert len(summary["rounds"]) > 1 and f"{JPSI}/d01-x01-y02" in summary["histograms"]
    assert sorted(os.listdir(project / "out")) == ["logs", "tunes"]
    shutil.copy(folder / "tuned.cmnd", ".")
    Path("a.cmnd").write_text(LEP.read_text() + "include = tuned.cmnd\n")
    tuned = lundweights.generate("a.cmnd", events=1, seed=1)["baseline"]["bLund"]
    assert tuned == pytest.approx(summary["parameters"]["bLund"]["value"], abs=1e-6)

    assert "Nothing to be done" in snakemake(project, "--configfile", "my.yaml", "--dry-run")
    (project / "weights.txt").write_text(f"/{ALEPH}/d1[789] 2\n/{JPSI}/d01-x01-y02 1\n")
    planned = snakemake(project, "--configfile", "my.yaml", "--dry-run")
    assert "fit_tune" in planned and "output: out/tunes/both/steps/0/" not in planned

    # Release 0.2.0 left fewer diagnostics, and responses without draws.
    last = max(folder.glob("steps/[0-9].json"))
    state = json.loads(last.read_text())
    del state["fit"]["diagnostics"]["touched"], state["fit"]["diagnostics"]["method"]
    last.write_text(json.dumps(state))
    (folder / "variations.cmnd").unlink()
    snakemake(
        project,
        "--configfile",
        "my.yaml",
        "--allowed-rules",
        "tune_report",
        "--",
        "out/tunes/both/variations.cmnd",
    )
    assert json.loads((folder / "summary.json").read_text())["diagnostics"]["touched"] == {}
    for path in folder.glob("steps/0/*.parquet"):
        path.unlink()
    output = snakemake(project, "--configfile", "my.yaml", "--", "out/tunes/both/steps/0.json")
    assert "new events are generated to judge" in output and "tune_chunk" not in output
