"""Cards as people write them: the clean card's result, or a refusal with file, line and cause."""

import re
import sys
import warnings
from pathlib import Path

import pytest
import pythia8mc
from helpers import FAULTS, LEP, USUAL_KEYS, start, weights_of
from hypothesis import given
from hypothesis import strategies as st

import lundweights
from lundweights import InputError, InputWarning
from lundweights.cards.card import read_card
from lundweights.cards.variations import Variation, card_variations, option_variations
from lundweights.generator.setup import values
from lundweights.samples.options import open_card
from lundweights.support import limits
from lundweights.support.files.text import decode, parse_number

CLEAN = """Beams:idA = 11
Beams:idB = -11
Beams:eCM = 91.189
WeakSingleBoson:ffbar2gmZ = on
23:onMode = off
23:onIfAny = 1 2 3 4
StringZ:aLund = 0.6
VariationFrag:list = {aLow frag:aLund=0.55, both frag:bLund=0.9 frag:aExtraSQuark=-0.1}
"""
LIST = CLEAN.splitlines()[-1]
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Latin-1 comment": f"! Sjöstrand\n{CLEAN}".encode("latin-1"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "upper case": CLEAN.upper().replace("ALOW", "aLow").replace("BOTH", "both"),
    "spaces around =": CLEAN.replace("=", "  =  "),
    "no spaces": CLEAN.replace(" = ", "="),
    "no =": CLEAN.replace(" = ", " "),
    "comments": CLEAN.replace("\n", " ! a = 1, {b} 5\n"),
    "tight comments": CLEAN.replace("\n", "#5\n"),
    "unmarked remark": CLEAN.replace("0.6", "0.6 as in the note").replace("189", "189 GeV"),
    "block comment": f"/* old\nStringZ:bLund = 2\n*/ end\n{CLEAN}",
    "list over lines": CLEAN.replace("{", "{ ! first\n\n  ")
    .replace(", ", ",\n! x, y\n")
    .replace("}", ",\n}"),
    "comment within a group": CLEAN.replace("0.9 ", "0.9 /* was 0.8, or } */ "),
    "tight comment within a group": CLEAN.replace("0.9 ", "0.9/* was 0.8 */"),
    "unclosed comment after a value": CLEAN.replace("0.6\n", "0.6 /* was 0.7\n"),
    "comments within a block": f"/* old\nTune:ee = 1 /* LEP */\nStringZ:bLund = 2\n*/ \n{CLEAN}",
    "comma after the last code": CLEAN.replace("3 4", "3 4,"),
    "remark after the codes": CLEAN.replace("3 4", "3 4 no b quarks"),
    "wide signs": CLEAN.replace("=", "\uff1d").replace(":", "\uff1a").replace(",", "\uff0c"),
    "+=": CLEAN.replace(", ", "}\nVariationFrag:list += {"),
    "setting names as keys": CLEAN.replace("frag:", "StringZ:"),
    "include": 'include = "sub folder/clean card.cmnd" ! shared\n',
    "whole number as a float": CLEAN.replace("= 11", "= 1.1e1"),
}


def meaning(content):
    Path("my.cmnd").write_bytes(content if isinstance(content, bytes) else content.encode())
    setup, variations = open_card("my.cmnd", (), ())
    return setup.changed(), setup.particle_lines, [(v.name, v.values) for v in variations]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_mean_what_the_clean_card_does(form):
    Path("sub folder").mkdir()
    Path("sub folder/clean card.cmnd").write_text(CLEAN)
    expected = meaning(CLEAN)
    assert expected[0]["StringZ:aLund"] == 0.6 and expected[2][1][1]["aExtraSQuark"] == -0.1
    assert meaning(FORMS[form]) == expected


A_LUND = "StringZ:aLund = 0.6"
FORMS_THAT_PYTHIA_MISREADS = {
    "from CMS": "".join(f"    '{line}',  # why\n" for line in CLEAN.splitlines()),
    "from ATLAS": str(CLEAN.splitlines()).replace("'", '"'),
    "curly quotes": CLEAN.replace(A_LUND, f"\u201c{A_LUND}\u201d"),
    "continued string": CLEAN.replace(LIST, "'" + LIST.replace(", ", ",\\\n") + "',"),
    "comment before a setting": CLEAN.replace(A_LUND, f"/* new */ {A_LUND}") + "/* end */\n",
    "block that ends before a setting": CLEAN.replace(A_LUND, f"/* a\nb\n*/ {A_LUND}"),
    "block that starts after a setting": CLEAN.replace(A_LUND, f"{A_LUND} /*\nTune:ee = 1\n*/"),
    "block within a list": CLEAN.replace(", ", ", /* old:\nx aLund=1,\n*/ "),
    "comment before a group": CLEAN.replace(", ", ",\n/* b */ "),
    "comment among codes": CLEAN.replace("3 4", "3 /* 5 */ 4"),
}


@pytest.mark.parametrize("form", FORMS_THAT_PYTHIA_MISREADS)
def test_what_only_pythia_would_misread_is_read_with_a_warning(form):
    with pytest.warns(InputWarning, match=r"my\.cmnd:\d+: .*[Pp]lain Pythia would"):
        found = meaning(FORMS_THAT_PYTHIA_MISREADS[form])
    assert found == meaning(CLEAN)


@pytest.mark.filterwarnings("error")
def test_a_file_name_may_read_like_a_setting():
    for name in ("run:mass=125/events.lhe", "run:mass=125.lhe"):
        assert meaning(f"Beams:LHEF = {name}")[0]["Beams:LHEF"] == name


@pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
def test_what_pythia_reads_correctly_is_read_the_same_way():
    tricks = (
        "Tune:pp = 21\nStringZ::bLund 0.7\nStringZ:rFactB = force 2.5\nStringPT:sigma = .3\n"
        "StringPT:sigma = DEFAULT\nPDF:pSet = 8\nCharmonium:states(3S1) = 443,100443\n"
        "Charmonium:O(3S1)[3S1(1)] = {1.2, 0.8}\nCharmonium:gg2ccbar(3S1)[3S1(1)]g = on,off\n"
        "UncertaintyBands:List += {more fsr:cNS=2}\n111:mayDecay = false\n23:0:bRatio = 0.2\n"
        "999999:new = x xbar 1 0 0 10.\n// note\n* note\nMain:subrun = 1\nStringZ:aLund = 1\n"
    )
    Path("my.cmnd").write_text(CLEAN.replace(LIST, "") + tricks)
    setup, _ = open_card("my.cmnd", (), ())
    ours, pythia = setup.changed(), pythia8mc.Pythia("", False)
    assert setup.pythia.particleData.m0(999999) == 10 and not setup.pythia.particleData.mayDecay(
        111
    )
    assert pythia.readFile("my.cmnd")
    setup.settings = pythia.settings
    assert ours == {k: v for k, v in setup.changed().items() if k != "Main:subrun"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("StringZ:aLnd = 0.5", "unknown setting.*Did you mean StringZ:aLund"),
        ("PDF:useLHAPDF = on", "earlier version.*PDF:pSet = LHAPDF6:"),
        ("PDF:LHAPDFset = cteq6ll.LHpdf", "earlier version.*PDF:pSet"),
        ("BeamRemnants:reconnectRange = 1.5", "use ColourReconnection:range"),
        ("PARJ(41) = 0.3", "Pythia 6"),
        ('pythia.readString("StringZ:bLund = 0.9");', "line of a program"),
        ('genSeq.Pythia8.Commands += ["StringZ:bLund = 0.9"]', "line of a program"),
        ("processParameters = cms.vstring('StringZ:bLund = 0.9')", "line of a program"),
        ("23:99:bRatio = 0.1", "does not accept"),
        ("aLund = 0.5", "Did you mean StringZ:aLund"),
        ("StringZ:bLund = 0,5", "comma.*0.5"),
        ("StringZ:bLund = 5", "out of range.*at most 2"),
        ("StringZ:bLund = nan", "not a finite number"),
        ("StringZ:bLund = 1e999", "not a finite number"),
        ("StringZ:bLund =", "no value"),
        ("StringZ:bLund += 0.1", "only for lists"),
        ("StringZ:bLund = 0.9 StringZ:rFactB = 1", "a second setting"),
        ("StringZ:bLund = 0.9; StringZ:rFactB = 1", "a second setting"),
        ("23:onIfAny = 1 2 3StringZ:bLund = 0.38", "'3StringZ:bLund = 0.38' holds a second"),
        ("23:onIfAny = 1 2 3 Tune:ee 7", "a second setting"),
        ("23:onIfAny = 1 2 324:onMode = off", "a second setting"),
        ("23:addChannel = 1 0.1 0 11 -11StringZ:bLund=0.9", "a second setting"),
        ("PDF:pSet = 8StringZ:bLund = 0.9", "a second setting"),
        ("include = a.cmnd StringZ:bLund = 0.9", "a second setting"),
        ("Charmonium:states(3S1) = {443}Tune:ee 7", "a second setting"),
        ("23:onIfAny = 1 2 3b", "takes PDG codes"),
        ("23:onIfAny = 1 2-5", "takes PDG codes"),
        ("'StringZ:bLund = 0.9", "would skip.*without quotes"),
        ("'StringZ:bLund = %f' % b,", "would skip"),
        ("(StringZ:bLund = 0.9)", "would skip"),
        ("PhaseSpace:mHatMax = 13 TeV", "would read only"),
        ("PhaseSpace:mHatMax = 13 000", "would read only"),
        ("PartonLevel:FSR = of", "neither on nor off"),
        ("Tune:ee = 2.5", "whole number"),
        ("23:onMod = off", "Did you mean onMode"),
        ("23:onIfAny = 1,2", "separated by spaces"),
        ("23:m0 = 91,2", "comma"),
        ("123456:m0 = 1", "no particle"),
        ("include = missing.cmnd", "not found"),
        ("include = my.cmnd", "includes itself"),
        ("/* never closed", "never ends"),
        ("UncertaintyBands:List = {up fsr:muRfak=2}", "Did you mean fsr:muRfac"),
        *(
            (f"VariationFrag:list += {{{group}", message)
            for group, message in [
                ("x frag:alnd=0.3}", "Did you mean frag:aLund"),
                ("x frag:aLund=0,5}", "comma"),
                ("x frag:aLund=inf}", "not a finite"),
                ("x frag:bLund=0.1}", "out of range"),
                ("x frag:ptSigma=0}", "positive"),
                ("frag:aLund=0.5}", "no name"),
                ("frag:aLund=0.5 frag:bLund=1}", "no name"),
                ("x}", "varies nothing"),
                ("x frag:aLund=0.5 y frag:bLund=1}", "commas separate"),
                ("x frag:aLund=0.5 aLund=0.4}", "twice"),
                ("ALOW frag:aLund=0.5}", r"already used at my\.cmnd:8"),
                ("Weight frag:aLund=0.5}", "nominal"),
                ("nominal frag:aLund=0.5}", "nominal"),
                ("a[1] frag:aLund=0.5}", "misread"),
                ("a\\b frag:aLund=0.5}", "misread"),
                ("a.pythia frag:aLund=0.5}", "reserved"),
                ("x frag:aLund=0.5", "never ends"),
                ("x frag:aLund=0.5} frag:bLund=1", "after the end"),
            ]
        ),
    ],
)
def test_wrong_lines_are_refused_with_file_line_and_cause(cli, line, message):
    Path("my.cmnd").write_text(f"{CLEAN}{line}\n")
    code, out, err = cli("generate", "my.cmnd", "--events", 5, "--seed", 1, "--hepmc", "a.hepmc")
    assert (code, out) == (2, "") and re.search(rf"error: my\.cmnd:9: .*{message}", err), err
    assert [path.name for path in Path().iterdir()] == ["my.cmnd"]


def test_a_list_item_names_its_own_line():
    with pytest.raises(InputError, match=r"my\.cmnd:4: "):
        meaning("VariationFrag:list = {\n a aLund=0.5,\n ! remark\n b alnd=1\n}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no process"),
        (CLEAN.replace("= on", "= off"), "no process"),
        (CLEAN.replace("91.189", "10") + "PhaseSpace:mHatMin = 50", "failed to initialise"),
        (CLEAN + "Check:epTolErr = 1e-30", "failed 40 of its first 40 events"),
        (CLEAN + "Check:epTolErr = 1e-30\nPrint:errors = off", "\n.*momentum not conserved"),
    ],
    ids=range(5),
)
def test_a_card_that_makes_no_events(text, message):
    Path("my.cmnd").write_text(text)
    with pytest.raises(InputError, match=rf"my\.cmnd: .*{message}"):
        lundweights.generate("my.cmnd", events=1000, seed=1, hepmc="a.hepmc")
    assert not Path("a.hepmc").exists()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("Tune:ee = 7", r"my\.cmnd:9: Tune:ee undoes my\.cmnd:7.*0\.68"),
        ("StringZ:aLund = 0.7", r"undoes my\.cmnd:7"),
        ("VariationFrag:list += {same frag:aLund=0.6}", "has the nominal value"),
        ("VariationFrag:list = {new frag:aLund=0.5}", "replaces"),
        ("Main:numberOfEvents = 1e6", "--events 5 wins"),
        ("Random:seed = 4", "--seed 1 wins"),
        ("- StringZ:bLund = 0.9", "skipped.*Remove the '-'"),
        ("StringZ:bLund = 0.9 not StringZ:bLund = 1", "part of a remark"),
        ("23:onIfAny = 1 2 and 3", "ends before 'and 3'"),
        ("/* one line */", "plain Pythia would miss"),
    ],
)
def test_doubtful_lines_are_warned_of(lines, message):
    Path("my.cmnd").write_text(f"{CLEAN}{lines}\n")
    with pytest.warns(InputWarning, match=message):
        summary = lundweights.generate("my.cmnd", events=5, seed=1)
    assert (summary["events"], summary["seed"]) == (5, 1)


def test_the_cards_seed_and_events_apply_when_none_is_given():
    own = ["Main:numberOfEvents = 1e1", "Random:setSeed = on", "Random:seed = 9"]
    summary = lundweights.generate(LEP, settings=own)
    assert (summary["events"], summary["seed"]) == (10, 9)
    with pytest.raises(InputError, match="give --seed"):
        lundweights.generate(LEP, events=1)
    for seed in (0, -1, 900_000_001, "1.5"):
        with pytest.raises(InputError, match="--seed"):
            lundweights.generate(LEP, events=1, seed=seed)


def test_the_baseline_is_the_initialised_pythias():
    assert start(settings=["Tune:ee = 1"], record=True).model.parameters["aLund"] == 0.3


def test_limits():
    groups = ",".join(f"v{i} aLund=0.5" for i in range(limits.VARIATIONS + 1))
    for depth in range(20):
        Path(f"{depth}.cmnd").write_text(f"include = {depth + 1}.cmnd")
    Path("empty.cmnd").touch()
    for text in (
        "!\n" * limits.TEXT_BYTES,
        "!" * (limits.LINE_CHARACTERS + 1),
        "include = 0.cmnd",
        "include = empty.cmnd\n" * 300,
        f"VariationFrag:list = {{{groups}}}",
    ):
        with pytest.raises(InputError, match="limit of"):
            meaning(text)


PIECES = [
    *re.findall(r"\w+|\W", CLEAN),
    "+=",
    "/*",
    "*/",
    "!",
    "include",
    "\u2212",
    "\ufeff",
    "é",
    "\0",
]


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join).map(str.encode) | st.binary())
def test_any_card_is_read_or_refused_by_name(content):
    Path("my.cmnd").write_bytes(content)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        try:
            card = read_card(Path("my.cmnd"))
            card_variations(card)
            words = [values.first_word(statement) for statement in card.statements]
        except InputError as error:
            assert str(error).startswith("my.cmnd")
        else:
            assert all(each.name for each in card.statements) and len(words) == len(card.statements)


@given(
    st.from_regex(r"[a-c$<'&;(][A-Za-z0-9_.+$<>'&;()-]{0,12}", fullmatch=True),
    st.dictionaries(st.sampled_from(USUAL_KEYS), st.floats(0.2, 1), min_size=1),
    st.sampled_from(["=", " = ", "\t=\u00a0"]),
)
def test_a_variation_survives_being_written_and_read(name, point, equals):
    (found,) = option_variations(str(Variation(name, point)).replace("=", equals))
    assert (found.name, found.values) == (name, point)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["r", ".17e", ".17E"]))
def test_numbers_survive_too(number, style):
    assert parse_number(repr(number) if style == "r" else format(number, style), "x") == number


@given(
    st.text(st.characters(codec="utf-8", exclude_characters="\0\r\ufeff")),
    st.sampled_from(["utf-8", "utf-16", "utf-32"]),
)
def test_text_survives_its_encodings(text, encoding):
    assert decode(text.encode(encoding), "x") == text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name",
    [
        "shower_name_like_key",
        "new_particle_all",
        "nucleus_code",
        "all_events",
        "one_subrun",
        "shipped_tune",
    ],
)
def test_ordinary_cards_run_without_a_word(name):
    summary = lundweights.generate(FAULTS / f"{name}.cmnd", events=2, seed=1)
    assert summary["events"] == 2
    assert list(summary["weights"])[1:] == (["fsr:muRfac=0.7_only"] if "shower" in name else [])


def test_a_shower_group_may_be_named_after_its_one_key():
    groups = "{fsr:muRfac=2.0 fsr:muRfac=2.0, same fsr:muRfac=2.0}"
    lines = ["UncertaintyBands:doVariations = on", f"UncertaintyBands:List = {groups}"]
    _, named, same = weights_of(start(settings=lines), 5).items()
    assert named[0] == "fsr:muRfac=2.0" and named[1].tolist() == same[1].tolist() != [1] * 5
    with pytest.raises(InputError, match="write a name"):
        start(settings=["UncertaintyBands:List = {fsr:muRfac=2.0 isr:muRfac=2.0}"])


def test_every_tune_of_pythias_is_read_as_pythia_reads_it():
    tunes = sorted(Path(sys.prefix, "share", "Pythia8", "tunes").glob("*.cmnd"))
    compared = 0
    for tune in tunes:
        Path("my.cmnd").write_text(f"include = tunes/{tune.name}\nStringZ:aLund = 0.5\n")
        pythia = pythia8mc.Pythia("", False)
        # Those of Dire are for a plugin.
        if pythia.readFile("my.cmnd"):
            with warnings.catch_warnings(action="error"):
                setup, _ = open_card("my.cmnd", (), ())
            ours, setup.settings = setup.changed(), pythia.settings
            assert ours == setup.changed(), tune.name
            compared += 1
    assert compared > 35
    with pytest.warns(InputWarning, match=r"undoes my\.cmnd:1.*Move the tune above it"):
        meaning("StringZ:aLund = 0.5\ninclude = tunes/Hoeth2009.cmnd")


SUBRUNS = (
    "Main:numberOfSubruns = 2\nStringZ:aLund = 0.5\nMain:subrun = 0\nStringZ:bLund = 0.7\n"
    "Main:subrun = 1\nStringZ:rFactB = 0.6\n"
)


def test_one_of_several_subruns_is_chosen():
    with pytest.warns(InputWarning, match=r'my\.cmnd:3: .*skipped.*--set "Main:subrun = 0"'):
        meaning(SUBRUNS)
    with pytest.raises(InputError, match="subruns are: 0, 1"):
        open_card("my.cmnd", "Main:subrun = 2", ())
    with pytest.warns(InputWarning, match=r"my\.cmnd:4: StringZ:bLund does not apply to subrun 1"):
        setup, _ = open_card("my.cmnd", "Main:subrun = 1", ())
    pythia = pythia8mc.Pythia("", False)
    assert pythia.readFile("my.cmnd", True, 1)
    ours, setup.settings = setup.parameters(), pythia.settings
    assert ours == setup.parameters() and ours["rFactB"] == 0.6
