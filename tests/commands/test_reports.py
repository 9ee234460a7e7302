"""What the command line says can be read without the manual."""

import json
import pickle
import re
import shlex
import shutil
from collections import Counter
from itertools import count
from pathlib import Path

import pandas as pd
import pyhepmc
import pytest
from helpers import ALEPH, BARE, LEP, rwgt, z_events

import lundweights
from lundweights.cli.commands import command_line
from lundweights.families.parameters import PARAMETERS
from lundweights.support import console
from lundweights.support.wrapping import wrapped

GENERATE = "generate", LEP, "--set", BARE[0], "--set", BARE[1], "--seed", 1
LONG_NAME = "the_fragmentation_uncertainty_of_the_top_mass_measurement_Up"
VARY = ["--vary", f"{LONG_NAME} aLund=0.3 bLund=0.7 rho=0.25 xi=0.09 ptSigma=0.3 x=0.8 y=0.03"]
VARY += ["--vary", "near aLund=0.66", "--vary", "wild ptSigma=0.5", "--vary", "idle epsilonB=0.01"]
FILL = "--analysis", ALEPH, "--seed", 1


def too_wide(text):
    """Return the lines beyond 100 columns, but for those that a user is meant to copy."""
    to_copy = re.compile(r"lundweights (generate|reweight) |VariationFrag:list|.* frag:")
    return [line for line in text.splitlines() if len(line) > 100 and not to_copy.match(line)]


@pytest.mark.parametrize("verbose", [[], ["--verbose"]], ids=["default", "verbose"])
def test_every_report_and_warning_fits_in_100_columns(cli, verbose):
    shutil.copy(LEP, "lep.cmnd")
    card = "lep.cmnd", "--set", BARE[0], "--set", BARE[1], "--events", 300
    methods = "--method", "exact,linear,quadratic"
    files = "--yoda", "a.yoda", "--tally", "a.npz", "--breaks", "a.parquet", "--hepmc", "a.hepmc"
    copy = "--hepmc-in", "a.hepmc", "--hepmc", f"{LONG_NAME}.hepmc", "--weights", f"{LONG_NAME}.csv"
    fitted = "--histograms", "d18-x01-y01", "--events", 1000
    with_verdicts = [
        ["generate", *card, *VARY, *methods, *FILL, *files],
        ["check", *card, *VARY, *methods],
        ["reweight", "a.parquet", "--variations", "aleph", *methods, *copy],
        ["merge", "a.yoda", "--yoda", "all.yoda", "--summary", "all.json"],
        ["scan", *card, "scan", *FILL, "--range", "ptSigma=0.2:0.5", "--range", "aLund=0.6:0.8"],
        ["tune", *card, *FILL, "--data", "a.yoda", "--free", "aLund", "--cores", 1, *fitted],
    ]
    others = [
        ["compare", "a.yoda", "all.yoda", "--weight", "wild"],
        ["analyse", "a.hepmc", "--analysis", ALEPH, "--yoda", "b.yoda"],
        ["propose", *card, "--vary", f"{LONG_NAME} bLund=0.7", "--pilot-events", 100],
    ]
    for words in [*(words + verbose for words in with_verdicts), *others]:
        code, out, err = cli(*words)
        assert code == 0 and too_wide(out + err) == [], err
        assert ("largest share: " in out) == ("--verbose" in words)


def test_by_default_a_report_has_effective_events_verdicts_and_what_to_do(cli):
    _, out, _ = cli(*GENERATE, "--events", 300, *VARY, "--summary", "s.json")
    weights = json.loads(Path("s.json").read_text())["weights"]
    near = weights["near"]
    assert re.search(r"^weight +method +effective events +verdict$", out, re.M)
    assert re.search(
        rf"^near +exact +{near['neff']:.0f} \({near['neff_fraction']:.0%}\) +ok$", out, re.M
    )
    assert re.search(rf"^{LONG_NAME}\n +exact ", out, re.M)
    advice = " ".join(out.partition("What to do:\n")[2].split())
    assert 0 <= advice.index(weights["wild"]["advice"]) < advice.index(weights["idle"]["advice"])
    assert "near" not in advice
    cli(*GENERATE, "--events", 300, *VARY, "--summary", "v.json", "--verbose")
    assert Path("v.json").read_text() == Path("s.json").read_text()


@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
def test_of_many_weights_the_verdicts_are_counted_and_the_worst_advice_is_given():
    lundweights.generate(LEP, settings=BARE, events=1000, seed=1, breaks="a.parquet")
    vary = [f"s{index} ptSigma={0.36 + index / 200}" for index in range(20)]
    brief, full = (
        lundweights.reweight("a.parquet", vary=vary, method="linear", verbose=verbose)
        for verbose in (False, True)
    )
    verdicts = Counter(weight.verdict for weight in brief.weights.values())
    counts = re.search(r"^Verdicts of all 21 weights: (.*)\.$", repr(brief), re.M)[1]
    assert set(counts.split(", ")) == {f"{count} {verdict}" for verdict, count in verdicts.items()}
    advised = [re.findall(r"^(s\d+)[:,] [^p]", repr(each), re.M) for each in (brief, full)]
    assert len(advised[1]) > 8 and advised[0] == advised[1][:8]
    assert brief.weights[advised[0][0]].verdict == "unreliable"
    assert repr(brief).endswith("give the advice for the other weights.")


def test_only_a_verbose_report_lists_all_of_many_lhe_weights(cli):
    card = z_events([rwgt({f"scale{index}": 2 for index in range(20)})] * 5)
    words = "generate", card, "--events", "all", "--seed", 1
    brief, full = cli(*words)[1], cli(*words, "--verbose")[1]
    assert [len(re.findall(r"^scale\d+ +LHE ", out, re.M)) for out in (brief, full)] == [12, 20]
    assert "and 8 more LHE weights" in brief and "more LHE weights" not in full


@pytest.mark.parametrize(
    "whole", ["--method linear", "`lundweights propose`", "aLund = 0.55 (0.68)", "a-b/" * 30]
)
def test_what_a_reader_copies_is_never_split_between_lines(whole):
    for words in range(15, 25):
        text = f"{'word ' * words}{whole} and more"
        assert whole in wrapped(text) and wrapped(text).split() == text.split()


def test_a_verbose_report_has_values_methods_a_legend_the_order_and_the_files(cli):
    vary = "--vary", "up aLund+=0.1 rho=0.22 method=linear", "--vary", "b bLund=0.9"
    files = "--hepmc", "a.hepmc", "--breaks", "a.parquet"
    _, out, _ = cli(*GENERATE, "--events", 300, *vary, *files, "--verbose")
    assert re.search(r"^up +linear .* ok$", out, re.M)
    assert "\nup: aLund = 0.78 (0.68), rho = 0.22 (0.217)\n" in out
    heads = re.split("  +", re.search("^weight +(1 − μ.*)", out, re.M)[1])
    assert "curvature" in heads and all(f"\n{head}: " in out for head in heads)
    assert "\nThe verdict ok means" in out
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
    with pytest.raises(AttributeError, match=r"no field 'wieghts' here. The fields are .*weights"):
        _ = result.wieghts
    sample, values = lundweights.load_sample("a.parquet"), range(300)
    assert isinstance(sample.shift(values, aLund=0.6), lundweights.Shift)
    assert isinstance(sample.band(values, vary="aLow aLund=0.6"), lundweights.Band)
