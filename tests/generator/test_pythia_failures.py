"""When Pythia fails, the message has its reason, and names the file that is at fault."""

import re
import subprocess
from pathlib import Path

import pyhepmc
import pytest
from helpers import ENV, LEP, rwgt, z_events

import lundweights
from lundweights import InputError, InputWarning
from lundweights.generator import crash

COLOUR_ERROR = r"\n  PYTHIA Error .*incorrect colour assignment"
ELECTRON = "\n11 -1 0 0"


def edited_events(count, old, new, first=0):
    """Return a card for Z decays, in which a text is replaced from one event on."""
    card = z_events([""] * count)
    parts = Path("z.lhe").read_text().split("<event>")
    parts[first + 1 :] = [part.replace(old, new) for part in parts[first + 1 :]]
    Path("z.lhe").write_text("<event>".join(parts))
    return card


@pytest.mark.parametrize("events", [1, 5, "all"])
def test_events_without_colour(events):
    card = edited_events(20, "501", "0")
    with pytest.raises(InputError, match=rf"failed .* LHE file z\.lhe.*{COLOUR_ERROR}"):
        lundweights.generate(card, events=events, seed=1)


def test_a_few_events_without_colour():
    card = edited_events(10, "501", "0", first=7)
    with pytest.warns(InputWarning, match=rf"z\.lhe: Pythia failed 3 of 10 .*{COLOUR_ERROR}"):
        assert lundweights.generate(card, events="all", seed=1)["events"] == 7
    with pytest.raises(InputError, match=rf"ended after 7 of 9 events.*{COLOUR_ERROR}"):
        lundweights.generate(card, events=9, seed=1)


def test_beams_that_pythia_does_not_have():
    card = z_events([""])
    Path("z.lhe").write_text(Path("z.lhe").read_text().replace("\n11 -11 45.6", "\n23 0 45.6"))
    with pytest.raises(InputError, match=r"initialise.*z\.lhe.*\n.*cannot handle this beam"):
        lundweights.generate(card, events=1, seed=1)


@pytest.mark.parametrize("old", [" -1 0 0 0 0", ELECTRON + " 0 0"])
def test_events_without_two_incoming_particles(old):
    card = edited_events(3, old, old.replace(" -1 ", " 1 "), first=2)
    message = r"z\.lhe:22: event 3 has no incoming particles.*ProcessLevel:all = off"
    with pytest.raises(InputError, match=message):
        lundweights.generate(card, events="all", seed=1)
    with pytest.warns(InputWarning, match=message):
        assert lundweights.generate(card, events=2, seed=1)["events"] == 2


def test_one_particle_is_decayed():
    Path("one.lhe").write_text(
        '<LesHouchesEvents version="3.0">\n<init>\n2212 2212 2681 2681 0 0 0 0 3 1\n1 0 1 1\n'
        "</init>\n<event>\n1 1 1.0 -1 -1 -1\n443 1 0 0 0 0 0 0 4 5.058734 3.0969 0 9\n</event>\n"
        "</LesHouchesEvents>\n"
    )
    Path("one.cmnd").write_text(
        "Beams:frameType = 4\nBeams:LHEF = one.lhe\nProcessLevel:all = off\nCheck:event = off\n"
    )
    lundweights.generate("one.cmnd", events="all", seed=1, hepmc="a.hepmc")
    with pyhepmc.open("a.hepmc") as file:
        (event,) = file
    energies = [particle.momentum.e for particle in event.particles if particle.status == 1]
    assert len(energies) > 1 and sum(energies) == pytest.approx(5.058734)


def test_a_crash_names_the_lhe_file_and_what_pythia_said_before():
    card = z_events([rwgt({"a": 1})] * 2)
    Path("z.lhe").write_text(Path("z.lhe").read_text().replace("501", "0", 2))
    # Within Pythia's call, the end of the second event follows a null pointer.
    code = (
        "import ctypes, lundweights.cli, lundweights.generator.setup.lhe_input as lhe\n"
        "lhe.LheInput.weights = lambda *_: ctypes.string_at(0)\n"
        "lundweights.cli.main()"
    )
    command = ["python", "-c", code, "generate", card, "--events", "all", "--seed", "1"]
    done = subprocess.run(command, env=ENV, capture_output=True, text=True)
    assert done.returncode == 1
    assert re.search(rf"Pythia crashed .* LHE file z\.lhe.*{COLOUR_ERROR}", done.stderr)


def test_a_failure_before_pythia_is_called_keeps_its_own_message(monkeypatch):
    def refuse(_give_up):
        raise RuntimeError("no watcher")

    monkeypatch.setattr(crash, "watched", refuse)
    with pytest.raises(InputError, match="no watcher"):
        lundweights.generate(LEP, events=1, seed=1)


@pytest.mark.parametrize("folder", ["mass=125", "a b", "a,b", 'a"b', "a}b"])
def test_the_plugin_is_refused_a_folder_that_a_card_cannot_name(folder):
    with pytest.raises(InputError, match="a card line cannot hold"):
        lundweights.plugin(folder)
    assert not Path(folder).exists()
