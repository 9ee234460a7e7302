"""The built-in analyses against Rivet's output, to its printed digits."""

import re
from pathlib import Path

import pytest
from helpers import ALEPH, ALEPH_3, DATA, JPSI, LEP, LHCB, ROOT, assert_same_histograms, shared

import lundweights
from lundweights import InputError

REFERENCES = [
    "lep_weights_seed12_100",
    "lep_weights_seed12_2000",
    "lep_seed11_20000",
    "lhcb_muons_seed14_2000",
    "prompt_muons_seed15_2000",
]


def reference(name):
    """Return Rivet 3's file for ALEPH, and Rivet 4's for LHCb. test_rivet_layout.py has more."""
    path = DATA / ("rivet" if name.startswith("lep") else "rivet4") / f"{name}.yoda.gz"
    return path if path.exists() else shared(f"rivet/{path.name}")


def analysis_of(name):
    return ALEPH_3 if name.startswith("lep") else JPSI


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCES)
def test_from_memory_and_from_our_hepmc(name):
    expected, analysis = reference(name), analysis_of(name)
    card, seed, events = re.fullmatch(r"(.*)_seed(\d+)_(\d+)", name).groups()
    summary = lundweights.generate(
        DATA / "cards" / f"{card}.cmnd",
        events=events,
        seed=seed,
        method="pythia",
        analysis=analysis,
        yoda="memory.yoda",
        hepmc="events.hepmc",
    )
    count = 2 * (51 if analysis == ALEPH_3 else 2) * len(summary["weights"])
    assert assert_same_histograms("memory.yoda", expected) == count
    lundweights.analyse("events.hepmc", analysis=analysis, yoda="file.yoda")
    Path("events.hepmc").unlink()
    assert assert_same_histograms("file.yoda", expected) == count


def test_from_the_official_converter():
    name = "lep_weights_seed12_100"
    lundweights.analyse(shared(f"events/{name}.hepmc.gz"), analysis=ALEPH_3, yoda="a.yoda")
    assert_same_histograms("a.yoda", reference(name))


def test_one_event_fewer_is_noticed():
    card = DATA / "cards" / "lep_weights.cmnd"
    lundweights.generate(card, events=99, seed=12, method="pythia", analysis=ALEPH_3, yoda="a.yoda")
    with pytest.raises(AssertionError):
        assert_same_histograms("a.yoda", reference("lep_weights_seed12_100"))


@pytest.mark.parametrize(
    ("card", "settings", "analysis"),
    [(LEP, [], JPSI), (LHCB, [], ALEPH_3), (LEP, ["Beams:eCM = 200"], ALEPH)],
)
def test_wrong_beams_are_refused(card, settings, analysis):
    common = {"events": 2, "seed": 1, "settings": settings}
    with pytest.raises(InputError, match="needs the beams"):
        lundweights.generate(card, analysis=analysis, yoda="a.yoda", **common)
    lundweights.generate(card, hepmc="a.hepmc", **common)
    with pytest.raises(InputError, match=r"a\.hepmc: .* needs the beams"):
        lundweights.analyse("a.hepmc", analysis=analysis, yoda="a.yoda")
    assert not Path("a.yoda").exists()


def test_the_pp_card_keeps_only_jpsi_decays_wherever_there_is_one():
    from helpers import start

    data = start(ROOT / "pythia_cards" / "lhcb.cmnd").setup.pythia.particleData
    code, forced = 1, 0
    while code := data.nextId(code):
        entry = data.particleDataEntryPtr(code)
        channels = [entry.channel(index) for index in range(entry.sizeChannels())]
        on = [channel for channel in channels if channel.onMode()]
        if code == 443:
            assert [(c.multiplicity(), c.contains(13, -13)) for c in on] == [(2, True)]
        is_b_hadron = data.isHadron(code) and 5 in (code // 100 % 10, code // 1000 % 10)
        if is_b_hadron and any(channel.contains(443) for channel in channels):
            assert on and all(channel.contains(443) for channel in on), entry.name()
            forced += 1
    assert forced == 8


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("module: lhcb", "module: LHCB", ": there is no module 'LHCB'"),
        ("module: lhcb", "", ": not a valid analysis definition: it lacks 'module'"),
        ("module: lhcb", "module: a: b", ":4: not valid YAML"),
        ("\n", "\n#", ": not a valid analysis definition: it has no lines of key: value"),
    ],
)
def test_a_faulty_definition_is_refused_with_its_cause(cli, tmp_path, old, new, message):
    name = f"{JPSI}.yaml"
    text = (ROOT / "rivet_analyses" / name).read_text()
    (tmp_path / name).write_text(text.replace(old, new))
    words = "--analysis", JPSI, "--definitions", tmp_path, "--yoda", "a.yoda"
    code, _, err = cli("generate", LHCB, "--events", 1, "--seed", 1, *words)
    assert code == 2 and name + message in err, err
