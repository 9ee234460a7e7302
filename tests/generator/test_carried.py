"""The weights that the plugin makes from a table, among Pythia's own."""

import gc
import gzip
import re
import zlib
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import (
    BARE,
    DATA,
    LEP,
    LHCB,
    ROOT,
    USUAL_KEYS,
    built_plugin,
    gluon_pairs,
    merging_card,
    plain,
    plain_records,
    plugin_lines,
    rwgt,
    z_events,
)
from test_production import GUN, load_gun
from test_support import CASES

import lundweights
from lundweights import InputError, InputWarning
from lundweights.cards.variation_lists import read_lists

pytestmark = pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
METHODS = "exact,linear,quadratic"
TOP = ROOT / "pythia_cards" / "top_pairs.cmnd"
FIVE = ROOT / "pythia_cards" / "lep_five_flavours.cmnd"
SHOWER = ["UncertaintyBands:doVariations = on", "UncertaintyBands:List = {up fsr:muRfac=2}"]
VARY = ["aLow aLund=0.55", "mixed ptSigma=0.32 rho=0.25 method=quadratic"]


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    """The card lines of a table for `VARY` at the default baseline."""
    built_plugin()
    folder = tmp_path_factory.mktemp("table")
    return lundweights.plugin(folder, card=LEP, vary=VARY, events=20)["card_lines"]


def named_weights(pythia, events, advance=None):
    """Return Pythia's weights of some events by name, which must be unique."""
    rows = []
    while len(rows) < events:
        if (advance or pythia.next)():
            rows.append(pythia.infoPython().weightValueVector())
    names = pythia.infoPython().weightNameVector()
    assert len(set(names)) == len(names)
    return dict(zip(names, np.transpose(rows), strict=True))


def largest_difference(carried, vary, method="exact", variations=(), records="run.record"):
    """Return how far some weights are from those of `reweight`, as a share of max(1, |w|)."""
    gc.collect()
    lundweights.reweight(
        records, vary=vary, variations=variations, method=method, weights="w.parquet"
    )
    table = pq.read_table("w.parquet").drop(["event", "seed"]).to_pydict()
    scale = np.abs(table.pop("Weight")) + 1e-300
    assert np.std(np.array(list(table.values())) / scale, axis=1).max() > 0.01
    return max(
        np.max(np.abs(carried[name] - column) / np.maximum(scale, np.abs(column)))
        for name, column in table.items()
    )


def test_all_parameters_and_methods_equal_reweight_from_the_printed_lines(cli):
    built_plugin()
    baseline = lundweights.check(FIVE, events=1)["baseline"]
    vary = [f"{key} {key}={0.8 * value + 0.02:.4f}" for key, value in baseline.items()]
    vary += ["far aLund=0.01 bLund=0.6 rho=0.3 ptSigma=0.3 rFactB=1.3"]
    words = [word for each in vary for word in ("--vary", each)]
    code, out, _ = cli(
        "plugin", "here", "--card", FIVE, "--method", METHODS, "--events", 50, *words
    )
    printed = out.splitlines()[-2:]
    assert code == 0 and printed[0].startswith("Init:plugins += ") and "verdict" in out
    assert list(baseline) == USUAL_KEYS
    carried = named_weights(plain(FIVE, [*printed, "LundRecorder:file = run.record"], 1), 1500)
    assert len(carried) == 1 + 3 * len(vary)
    assert largest_difference(carried, vary, METHODS) < 1e-6
    carried["rho.linear"] = carried["rho"]
    assert largest_difference(carried, vary, METHODS) > 1e-2


def test_the_parameters_that_only_some_cards_use():
    built_plugin()
    card, lines = DATA / "v2" / "heavy.cmnd", ["StringZ:useNonstandardB = on"]
    vary = ["b epsilonB=0.02 aLund=0.6", "c aNonstandardC=0.3 bNonstandardC=1 mesonBL1S0J1=0.2"]
    made = lundweights.plugin(
        "here", card=card, settings=lines, vary=vary, method=METHODS, events=9
    )
    lines += [*made["card_lines"], "LundRecorder:file = run.record"]
    carried = named_weights(plain(card, lines, 1), 500)
    assert largest_difference(carried, vary, METHODS) < 1e-6


HARD_CASES = {
    "ministrings": (LEP, [*BARE, "Beams:eCM = 2.2", "23:mMin = 1", "PhaseSpace:mHatMin = 1"], 500),
    "junctions": (LHCB, ["PartonLevel:MPI = on", "ColourReconnection:mode = 1"], 30),
    "stable tops": (TOP, ["6:mayDecay = off", "PartonLevel:MPI = off", "Check:event = off"], 20),
    "gluon loops": (None, ["StringFlav:probQQtoQ = 0.5"], 400),
    **{
        name: (LHCB if "remnant" in name else LEP, CASES[name][1], 300)
        for name in (
            "useOldAExtra off",
            "Peterson",
            "non-standard shapes",
            "flavour-dependent widths",
            "suppressed leading baryons",
            "remnants with damped popcorn",
            "hard remnant baryons",
            "failed and retried events",
        )
    },
}


@pytest.mark.parametrize("case", HARD_CASES)
def test_a_table_from_a_record_covers_every_kind_of_draw(case):
    card, settings, events = HARD_CASES[case]
    card = card or gluon_pairs(2 * events)
    plain_records(plain(card, settings + plugin_lines("short.record"), 2), 2)
    gc.collect()
    vary = "v aLund=0.6 bLund=1 ptSigma=0.32 rho=0.25 popcornRate=0.7 y=0.04 etaSup=0.5"
    made = lundweights.plugin("here", record="short.record", vary=vary)
    settings = [*settings, *made["card_lines"], "LundRecorder:file = run.record"]
    carried = named_weights(plain(card, settings, 1), events)
    assert largest_difference(carried, vary) < 1e-6


@pytest.mark.parametrize(
    ("settings", "advance"),
    [
        (["HadronLevel:all = off"], lambda pythia: pythia.next() and pythia.forceHadronLevel()),
        (GUN, lambda pythia: load_gun(pythia) or pythia.forceHadronLevel()),
        (GUN, lambda pythia: load_gun(pythia) or pythia.next()),
    ],
)
def test_forced_events_carry_their_weights(lines, settings, advance):
    pythia = plain(LEP, [*settings, *lines, "LundRecorder:file = run.record"], 1)
    carried = named_weights(pythia, 50, lambda pythia=pythia: advance(pythia))
    del pythia
    assert largest_difference(carried, VARY) < 1e-6


def test_a_veto_after_hadronization_leaves_the_weights_of_reweight(lines, users_library):
    theirs = [*BARE, f"Init:plugins = {{{users_library}::NeedsLambda}}"]
    carried = named_weights(plain(LEP, [*theirs, *lines, "LundRecorder:file = run.record"], 1), 30)
    assert largest_difference(carried, VARY) < 1e-6


def lhe_and_shower():
    header = '<initrwgt><weight id="s1">a</weight><weight id="s2">b</weight></initrwgt>\n'
    z_events([rwgt({"s1": 1.5, "s2": 0.5})] * 25, header=header)
    reading = ["Beams:frameType = 4", "Beams:LHEF = z.lhe", "WeakSingleBoson:ffbar2gmZ = off"]
    return [*reading, *SHOWER]


@pytest.mark.parametrize(
    "more",
    [
        [],
        ["Weights:suppressAUX = on"],
        ["Weights:prefix = AUX_"],
        ["LundRecorder:groups = on"],
        ["VariationFrag:list = {own frag:ptSigma=0.3}"],
    ],
    ids=str,
)
def test_events_and_other_weights_are_unchanged(lines, more):
    common = lhe_and_shower()
    theirs = common + [line for line in more if "LundRecorder" not in line]
    ours = [*common, *lines, *more]
    before = named_weights(plain(LEP, theirs, 1), 20)
    after = named_weights(plain(LEP, [*ours, "LundRecorder:file = run.record"], 1), 20)
    assert len(before) > 3 or "suppressAUX" in more[0]
    assert all(np.array_equal(after[name], column) for name, column in before.items())
    assert {name.replace("AUX_", "") for name in after.keys() - before} == {"aLow", "mixed"}
    assert largest_difference(after, VARY) < 1e-6
    events = [plain_records(plain(LEP, each, 1), 20) for each in (theirs, ours)]
    assert np.array_equal(*events)


def test_merging_weights_are_unchanged(lines):
    card = merging_card()
    before = named_weights(plain(card, [], 1), 25)
    after = named_weights(plain(card, [*lines, "LundRecorder:file = run.record"], 1), 25)
    assert all(np.array_equal(after[name], column) for name, column in before.items())
    assert len(before) > 3 and (before["Weight"] == 0).any()
    assert largest_difference(after, VARY) < 1e-6


def test_a_second_init_keeps_the_weights_and_checks_the_baseline_again(lines):
    pythia = plain(LEP, lines, 1)
    first = named_weights(pythia, 5)
    assert pythia.init()
    assert named_weights(pythia, 5).keys() == first.keys() and first["aLow"].std() > 0
    assert pythia.readString("StringZ:bLund = 0.9")
    with pytest.raises(RuntimeError, match=r"StringZ:bLund = 0\.9: the table is for 0\.98"):
        pythia.init()


@pytest.mark.parametrize(
    "line",
    [
        "StringZ:aLund = 0.6800001",
        "StringFlav:etaSup = 0.5",
        "StringFlav:thetaPS = 10",
        "StringZ:usePetersonB = on",
        "StringZ:useOldAExtra = off",
        "StringPT:enhancedWidth = 3",
        "5:m0 = 4.5",
        "StringZ:deriveLundPars = 1",
        "ClosePacking:doClosePacking = on",
        "HadronLevel:Hadronize = off",
        "VariationFrag:zHead = 0.5",
        "StringFragmentation:doStrangeJunctions = on",
    ],
)
def test_init_refuses_another_baseline_and_all_that_reweight_would(lines, line):
    with pytest.raises(RuntimeError, match=rf"(?s)does not fit this run.*\n  {line}: "):
        plain(LEP, [*lines, line], 1)


def test_init_refuses_a_hook_that_touches_fragmentation(lines, users_library):
    with pytest.raises(RuntimeError, match="user hook changes or vetoes"):
        plain(LEP, [f"Init:plugins = {{{users_library}::Vetoing}}", *lines], 1)


def test_a_name_that_the_run_has_is_refused(lines):
    with pytest.raises(RuntimeError, match="has a weight mixed already"):
        plain(LEP, [*lines, "VariationFrag:list = {mixed frag:ptSigma=0.3}"], 1)
    settings = lhe_and_shower()
    Path("z.lhe").write_text(Path("z.lhe").read_text().replace("s1", "aLow"))
    with pytest.raises(RuntimeError, match="has a weight aLow already"):
        plain(LEP, [*settings, *lines], 1).next()


def edited(lines, change, checksum=True):
    """Return the lines of a copy of the table, whose text after the checksum is changed."""
    version, stated, body = Path(lines[1].split()[-1]).read_text().split("\n", 2)
    body = change(body)
    stated = f"checksum {zlib.crc32(body.encode())}" if checksum else stated
    Path("my.table").write_text(f"{version}\n{stated}\n{body}")
    return [lines[0], "LundRecorder:table = my.table"]


def test_a_table_that_is_damaged_missing_or_newer_is_refused(lines):
    def refusal(card_lines):
        with pytest.raises(RuntimeError) as error:
            plain(LEP, card_lines, 1)
        return str(error.value)

    assert "checksum" in refusal(edited(lines, lambda text: text.replace("0.68", "0.69"), False))
    assert re.search(r"my\.table:\d+: ", refusal(edited(lines, lambda text: text[:-500])))
    Path("my.table").write_text("lundweights table 3\n")
    assert "format version 3" in refusal([lines[0], "LundRecorder:table = my.table"])
    assert "is no table" in refusal([lines[0], f"LundRecorder:table = {LEP}"])
    assert "cannot be read" in refusal([lines[0], "LundRecorder:table = missing"])
    assert "name a table" in refusal(lines[:1])


@pytest.mark.parametrize(
    ("old", "new"), [(r" -20 0\.5 58\n", " -20 0.5 1\n"), (r"\n10002 ", "\n19999 ")]
)
def test_a_draw_outside_the_table_stops_the_run(lines, old, new):
    pythia = plain(LEP, edited(lines, lambda text: re.sub(old, new, text)), 1)
    with pytest.raises(RuntimeError, match=r"a z draw is outside my\.table"):
        plain_records(pythia, 20)


def test_a_table_of_format_1_gives_the_weights_of_reweight():
    Path("old.table").write_bytes(gzip.decompress((DATA / "v1" / "weights.table.gz").read_bytes()))
    settings = [*plugin_lines(), "LundRecorder:table = old.table"]
    carried = named_weights(plain(LEP, settings, 1), 20)
    assert largest_difference(carried, "wide ptSigma=0.35", METHODS) < 1e-6


def test_a_far_variation_is_warned_of_and_our_commands_take_the_card():
    built_plugin()
    with pytest.warns(InputWarning, match="these weights were not ok: far"):
        made = lundweights.plugin(
            "here", card=LEP, vary=["near rho=0.22", "far ptSigma=0.15"], summary="s.json"
        )
    assert made["weights"]["near"]["verdict"] == "ok" and made["weight_names"] == ["near", "far"]
    assert '"format": "plugin"' in Path("s.json").read_text()
    Path("my.cmnd").write_text(LEP.read_text() + "\n".join([*made["card_lines"], ""]))
    with pytest.warns(InputWarning, match="LundRecorder:table has no effect here"):
        lundweights.check("my.cmnd", events=5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": VARY}, "--card or --record"),
        ({"card": LEP}, "Nothing to vary"),
        ({"card": LEP, "vary": "a:b:c aLund=0.5"}, "colon"),
        ({"card": LEP, "vary": "a aLund=0.5 method=pythia"}, "Pythia's own"),
        ({"record": DATA / "v2" / "breaks.parquet", "vary": VARY}, "is a breaks file"),
    ],
)
def test_a_table_that_cannot_be_made_says_why(arguments, message):
    built_plugin()
    with pytest.raises(InputError, match=message):
        lundweights.plugin("here", **arguments)
    assert not Path("here").exists()


def test_scores_give_any_linear_weight():
    built_plugin()
    made = lundweights.plugin("here", card=FIVE, variations="scores", events=20)
    assert made["weight_names"] == [f"score_{key}" for key in USUAL_KEYS]
    settings = [*made["card_lines"], "LundRecorder:file = run.record"]
    carried = named_weights(plain(FIVE, settings, 1), 300)
    gc.collect()
    sample, baseline = lundweights.load_sample("run.record"), made["baseline"]
    points = [{key: 0.8 * value + 0.02} for key, value in baseline.items()]
    for point in [*points[::3], {key: value for each in points for key, value in each.items()}]:
        found = lundweights.from_scores(carried, carried["Weight"], baseline, **point)
        np.testing.assert_allclose(found, sample.weights(method="linear", **point), atol=1e-5)
    assert np.abs(found - sample.weights(**point)).max() > 0.1
    for point, known, message in (
        ({"aLund": 0.01}, baseline, "cannot follow"),
        ({"rho": 0.2}, {"xi": 0.081}, "lacks rho"),
        ({"rho": 0.2}, {"rho": 0}, "nominal value of \\w+ is 0"),
    ):
        with pytest.raises(InputError, match=message):
            lundweights.from_scores(carried, 1, known, **point)
    with pytest.raises(InputError, match="needs the weights score_rho"):
        lundweights.from_scores({}, 1, baseline, rho=0.2)


def test_the_steps_of_the_scores_never_change():
    """Stored scores do not hold them."""
    for variation in read_lists("scores"):
        ((key, step),) = variation.relative.items()
        assert step == (("+", 0.1) if key.startswith("aExtra") else ("*", 0.9))
