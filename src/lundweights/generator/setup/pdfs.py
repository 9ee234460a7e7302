"""Cards that ask for LHAPDF, which pythia8mc lacks: Pythia's own copy of a set, or its grid."""

import ctypes
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lundweights.errors import InputError, warn
from lundweights.generator.setup.settings import Setup

PREFER = "Tune:preferLHAPDF"
_PROTON_KEYS = "PDF:pSet", "PDF:pSetB", "PDF:pHardSet", "PDF:pHardSetB"
_KEYS = *_PROTON_KEYS, "PDF:piSet", "PDF:piSetB", "PDF:PomSet", "PDF:GammaHardSet"
_PATHS = "LHAPDF_DATA_PATH", "LHAPATH"
_ASKED = re.compile(r"LHAPDF[56]:([^/]+?)(?:\.LHgrid|\.LHpdf)?(?:/([0-9]{1,9}))?", re.I)
# Pythia's number for member 0 of each set of protons that it has, by LHAPDF's names.
_OWN_SETS = {
    "cteq5l": 2,
    "mrst2007lomod": 3,
    "mrstmcal": 4,
    "mstw2008lo68cl": 5,
    "mstw2008nlo68cl": 6,
    "cteq6l": 7,
    "cteq6l1": 8,
    "cteq6ll": 8,
    "cteq66": 9,
    "ct09mc1": 10,
    "ct09mc2": 11,
    "ct09mcs": 12,
    "nnpdf23_lo_as_0130_qed": 13,
    "nnpdf23_lo_as_0119_qed": 14,
    "nnpdf23_nlo_as_0119_qed": 15,
    "nnpdf23_nnlo_as_0119_qed": 16,
    "nnpdf31_lo_as_0130": 17,
    "nnpdf31_lo_as_0118": 18,
    "nnpdf31_nlo_as_0118_luxqed": 19,
    "nnpdf31_nnlo_as_0118_luxqed": 20,
    "nnpdf31sx_nlonllx_as_0118_lhcb_luxqed": 21,
    "nnpdf31sx_nnlonllx_as_0118_lhcb_luxqed": 22,
}
_LAST_LEPTON = 18


def has_lhapdf() -> bool:
    """Return whether the user has built Pythia's library for LHAPDF, which is then left to act."""
    try:
        ctypes.CDLL("libpythia8lhapdf6.so")
    except OSError:
        return False
    return True


class Pdfs:
    """What takes the place of the LHAPDF sets of a card.

    Attributes
    ----------
    substitutions
        By setting, what the card ``asked`` for and what is ``used``.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.substitutions: dict[str, dict[str, str]] = {}
        # By setting, why its set cannot be had. Lepton beams need none, so that may be no fault.
        self._faults: dict[str, str] = {}
        if has_lhapdf():
            return
        if setup[PREFER]:
            self.substitutions[PREFER] = {"asked": str(setup[PREFER]), "used": "0"}
        for key in _KEYS:
            if asked := _ASKED.fullmatch(setup[key]):
                self._find(key, asked[1], int(asked[2] or 0))

    def _find(self, key: str, name: str, member: int) -> None:
        file = f"{name}_{member:04}.dat"
        folders = [Path(each) for path in _PATHS for each in os.getenv(path, "").split(":") if each]
        grids = [folder.absolute() / name / file for folder in folders]
        if key in _PROTON_KEYS and member == 0 and name.lower() in _OWN_SETS:
            used = str(_OWN_SETS[name.lower()])
        elif os.path.isfile(Path(self._setup["xmlPath"]).parent / "pdfdata" / file):
            used = f"LHAGrid1:{file}"
        elif grid := next(filter(os.path.isfile, grids), None):
            if not _is_whole_grid(grid):
                self._faults[key] = f"{grid} is cut short, or no grid of LHAPDF 6. Fetch it again."
                return
            used = f"LHAGrid1:{grid}"
        else:
            self._faults[key] = (
                f"Pythia has no copy of this set, and {name}/{file} is in no folder of "
                f"{' or '.join(_PATHS)}. Fetch the set {name}, as with `lhapdf install {name}`, "
                f"and put the folder that holds it on {_PATHS[0]}. LHAPDF itself is not needed."
            )
            return
        self.substitutions[key] = {"asked": self._setup[key], "used": used}

    @contextmanager
    def substituted(self) -> Iterator[None]:
        """Initialise Pythia within this. Afterwards its settings are the card's again."""
        self._set("used")
        try:
            yield
        except InputError as error:
            for key, fault in self._faults.items() if "PDF" in str(error) else ():
                raise InputError(
                    f"{self._where(key)}: {key} = {self._setup[key]}: {fault}"
                ) from None
            raise
        self._set("asked")
        info = self._setup.pythia.infoPython()
        if max(abs(info.idA()), abs(info.idB())) <= _LAST_LEPTON:
            self.substitutions = {}
        for key, each in self.substitutions.items():
            warn(
                f"{self._where(key)}: {key} = {each['asked']} needs LHAPDF, so {_told(key, each)}."
            )

    def _set(self, which: str) -> None:
        for key, each in self.substitutions.items():
            if key == PREFER:
                self._setup.settings.mode(key, int(each[which]))
            else:
                self._setup.settings.word(key, each[which])

    def _where(self, key: str) -> str:
        return self._setup.card.where(key if self._setup.card.named(key) else "Tune:pp")


def _told(key: str, substitution: dict[str, str]) -> str:
    used = substitution["used"]
    if key == PREFER:
        return "sets that are given by number are Pythia's own copies"
    if used.startswith("LHAGrid1:/"):
        return f"Pythia reads {used.removeprefix('LHAGrid1:')} with its own interpolation"
    return f"Pythia's own copy of that set is used, {key} = {used}"


def _is_whole_grid(path: Path) -> bool:
    """Each part of a grid ends with a line of dashes. Without the first, Pythia reads for ever."""
    try:
        text = path.read_bytes().rstrip()
    except OSError:
        return False
    return text.endswith(b"\n---") and text.count(b"\n---") > 1
