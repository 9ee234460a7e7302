"""What the command line says can be read without the manual."""

import json
import pickle
import re
import shlex
from itertools import count
from pathlib import Path

import pandas as pd
import pyhepmc
import pytest
from helpers import BARE, LEP

import lundweights
from lundweights.cli.commands import command_line
from lundweights.families.parameters import PARAMETERS
from lundweights.support import console

GENERATE = "generate", LEP, "--set", BARE[0], "--set", BARE[1], "--seed", 1


def test_a_report_has_values_methods_a_legend_the_order_and_the_files(cli):
    vary = "--vary", "up aLund+=0.1 rho=0.22 method=linear", "--vary", "b bLund=0.9"
    _, out, _ = cli(
        *GENERATE, "--events", 300, *vary, "--hepmc", "a.hepmc", "--breaks", "a.parquet"
    )
    assert re.search(
        r"^up +linear .* ok +aLund = 0\.78 \(0\.68\), rho = 0\.22 \(0\.217\)$", out, re.M
    )
    assert re.search(r"^\(μ: .*n_eff/N: .*curvature: .*ok: ", out, re.M)
    assert out.endswith("Wrote a.hepmc, a.parquet\n")
    cli("reweight", "a.parquet", *vary, "--weights", "w.csv")
    with pyhepmc.open("a.hepmc") as file:
        assert next(iter(file)).weight_names == list(pd.read_csv("w.csv"))[2:]

    files = "--hepmc-in", "a.hepmc", "--hepmc", "b.hepmc"
    _, out, _ = cli("reweight", "a.parquet", "--vary", "new xi=0.09", *files)
    with pyhepmc.open("b.hepmc") as file:
        assert next(iter(file)).weight_names == ["Weight", "up", "b", "new"]
    assert "in order: 0 Weight, 1 up, 2 b, 3 new" in out


@pytest.mark.parametrize("name", command_line.commands)
def test_help_has_an_example_that_parses_and_lists_the_keys(cli, name):
    command, text = command_line.commands[name], cli(name, "--help")[1]
    _, its_name, *words = shlex.split(text.partition("Example:")[2].replace("\\\n", " "))
    assert its_name == name and command.make_context(name, words).params
    takes_keys = {"vary", "free", "ranges"} & {parameter.name for parameter in command.params}
    assert (set(PARAMETERS) <= set(re.findall(r"\w+", text))) == bool(takes_keys)


def test_without_a_terminal_there_is_a_line_a_minute(cli, monkeypatch):
    class Clock:
        """Each batch takes 25 s."""

        monotonic = count(0, 25).__next__

    monkeypatch.setattr(console, "time", Clock)
    assert cli(*GENERATE, "--events", 3040)[2].splitlines() == [
        "lundweights: Generating: 1040 events in 1 min, 34% of all, about 2 min to go",
        "lundweights: Generating: 2540 events in 2 min, 84% of all, about 0 min to go",
    ]


def test_results_have_exported_types_and_stay_dictionaries():
    options = {"events": 300, "seed": 1, "vary": "aLow aLund=0.6", "summary": "s.json"}
    result = lundweights.generate(LEP, settings=BARE, breaks="a.parquet", **options)
    assert isinstance(result, lundweights.Result) and isinstance(result, dict)
    assert result == json.loads(Path("s.json").read_text()) == pickle.loads(pickle.dumps(result))
    assert type(result["weights"]["aLow"]) is dict
    for name in lundweights.Result.__annotations__:
        assert getattr(result, name) == result[name] and name in lundweights.Result.__doc__
    assert result.weights["aLow"].verdict == result["weights"]["aLow"]["verdict"] == "ok"
    with pytest.raises(AttributeError, match=r"no field 'wieghts' here, but .*weights"):
        _ = result.wieghts
    sample, values = lundweights.load_sample("a.parquet"), range(300)
    assert isinstance(sample.shift(values, aLund=0.6), lundweights.Shift)
    assert isinstance(sample.band(values, vary="aLow aLund=0.6"), lundweights.Band)
