"""The settings with which Pythia uses these parameters in a way that the weights do not follow.

docs/settings.md lists every use, as read in the source of Pythia 8.313 to 8.318.
"""

from collections.abc import Mapping
from typing import Any

from lundweights.families.lookup import Requirement

_MPI = "MultipartonInteractions:"
_DIFFRACTIVE = (
    "all inelastic singleDiffractive singleDiffractiveXB singleDiffractiveAX doubleDiffractive "
    "centralDiffractive"
)
_MERGING = (
    "Merging UserMerging MGMerging KTMerging PTLundMerging CutBasedMerging DynamicMerging "
    "UMEPSTree UMEPSSubt NL3Tree NL3Loop NL3Subt UNLOPSTree UNLOPSLoop UNLOPSSubt UNLOPSSubtNLO"
)
_OWN_INTERACTIONS = "diffractive systems have interactions of their own"
_FIRST_HADRON = 100
_CHANGING_BEAMS = "the rate of interactions changes from event to event"


def _off(setting: str, reason: str) -> Requirement:
    return Requirement.exactly(setting, False, reason)


NEEDED = (
    Requirement.exactly("PartonLevel:MPI", True, "there are no multiparton interactions"),
    Requirement(f"{_MPI}bProfile", 0, 3, "the overlap then depends on each parton's x"),
    Requirement.exactly(
        f"{_MPI}bSelScale", 1, "Pythia then picks the impact parameter at another scale"
    ),
    Requirement(f"{_MPI}reuseInit", 0, 1, "stored rates do not follow the parameters"),
    _off(f"{_MPI}pT0parametrization", "pT0 then follows the energy by another law"),
    _off(f"{_MPI}allowRescatter", "partons that scatter again have rates of their own"),
    _off(f"{_MPI}enhanceScreening", "pT0 then grows with each interaction"),
    _off("SpaceShower:samePTasMPI", "pT0Ref then acts in the shower too"),
    _off("SecondHard:generate", "the rate of a second hard process depends on the overlap"),
    _off("PartonVertex:setVertex", "the impact parameter then places the partons"),
    _off(
        "ColourReconnection:forceHadronLevelCR",
        "Pythia then reconnects colours outside the parton level",
    ),
    _off("Beams:allowVariableEnergy", _CHANGING_BEAMS),
    _off("Beams:allowIDAswitch", _CHANGING_BEAMS),
    _off("Diffraction:doHard", _OWN_INTERACTIONS),
    *(_off(f"SoftQCD:{name}", _OWN_INTERACTIONS) for name in _DIFFRACTIVE.split()),
    *(_off(f"PDF:beam{side}2gamma", "photons have interactions of their own") for side in "AB"),
    *(
        _off(f"Merging:do{name}", "trial showers have interactions too")
        for name in _MERGING.split()
    ),
)
MPI_BASED = Requirement.exactly(
    "ColourReconnection:mode", 0, "rangeCR belongs to the MPI-based reconnection, which is mode 0"
)


def ruled_out(settings: Mapping[str, Any]) -> str | None:
    """Return why a card has no such weights, as far as its settings show that."""
    for needed in NEEDED:
        if not needed.is_met(settings):
            return f"with this {needed.setting}, {needed.reason}"
    if any(abs(settings[f"Beams:id{side}"]) < _FIRST_HADRON for side in "AB"):
        return "weights for multiparton interactions need two hadron beams"
    return None
