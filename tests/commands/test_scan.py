"""A scan folder from one sample."""

import os
from pathlib import Path

import numpy as np
import pytest
from helpers import ALEPH, LEP

import lundweights
from lundweights import InputError, InputWarning, RunError
from lundweights.families.parameters import setting_lines
from lundweights.formats.yoda.reader import read_yoda

COMMON = {"analysis": ALEPH, "events": 400, "seed": 1}
RANGES = "aLund=0.6:0.8 StringFlav:probStoUD=0.2:0.24"


def check_scan(backend):
    found = lundweights.scan(LEP, "scan", ranges=RANGES, backend=backend, **COMMON)
    assert sorted(os.listdir("scan")) == list(found["points"]) and len(found["points"]) == 12
    lines = Path("scan/point0007/params.dat").read_text().splitlines()
    point = {key: float(value) for key, value in map(str.split, lines)}
    assert point == found["points"]["point0007"] and 0.2 < point["rho"] < 0.24
    vary = "v " + " ".join(line.replace(" ", "=") for line in lines)
    at_middle = COMMON | {"settings": setting_lines({"aLund": 0.7, "rho": 0.22})}
    lundweights.generate(LEP, vary=vary, yoda="a.yoda", **at_middle)
    ours, theirs = (read_yoda(Path(name)) for name in ("a.yoda", "scan/point0007/histograms.yoda"))
    assert theirs.weights() == ["Weight"] and len(theirs.histogram_names()) == 51
    for name in ours.histogram_names():
        expected = ours.estimate(name, "v").value
        np.testing.assert_allclose(theirs.estimate(name).value, expected, rtol=1e-5)


def test_each_point_has_its_parameters_and_its_weights_histograms():
    check_scan("builtin")


def test_the_same_through_rivet(rivet):
    check_scan("rivet")


def test_points_that_cannot_be_trusted_are_left_out(cli):
    with pytest.warns(InputWarning, match="left out"):
        found = lundweights.scan(LEP, "wide", ranges="ptSigma=0.15:0.55", points=8, **COMMON)
    assert 0 < len(os.listdir("wide")) == len(found["points"]) < 8
    with pytest.raises(RunError, match="No point can be trusted"):
        lundweights.scan(LEP, "few", ranges=RANGES, **COMMON | {"events": 20})
    assert os.listdir() == ["wide"]
    words = ["--analysis", ALEPH, "--range", RANGES, "--events", 200, "--seed", 1]
    code, _, err = cli("scan", LEP, "wide", *words)
    assert code == 2 and "exists already" in err
    assert "12 of 12 points" in cli("scan", LEP, "new", *words)[1]


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ("aLund=0.5", "KEY=LOW:HIGH"),
        ("aLund=0.8:0.5", "lower end first"),
        ("aLund=0.5:0.6 alund=0.5:0.7", "once"),
        ("aLund=0.5:9", "out of range"),
        ("aLund=0,5:0,8", "comma"),
        ("", "empty"),
    ],
)
def test_a_bad_range_is_refused(ranges, message):
    with pytest.raises(InputError, match=message):
        lundweights.scan(LEP, "scan", ranges=ranges, **COMMON)
