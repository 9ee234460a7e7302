"""What to write in place of a setting that Pythia does not know."""

import difflib
import re
from collections.abc import Collection

from lundweights.errors import suggest
from lundweights.families.parameters import PARAMETERS, SPELLINGS
from lundweights.formats.stored.record import MAIN_PROGRAM

# Settings of earlier versions that old cards still hold, and what does their job now.
_EARLIER = {
    r"pdf:(?:uselhapdf|lhapdfset|lhapdfmember)": "PDF:pSet = LHAPDF6:NAME/MEMBER",
    r"pdf:hardlhapdf(?:set|member)": "PDF:pHardSet = LHAPDF6:NAME/MEMBER",
    r"pdf:extrapolatelhapdf": "PDF:extrapolate",
    r"beamremnants:reconnectrange": "ColourReconnection:range",
    r"beamremnants:reconnectcolours": "ColourReconnection:reconnect",
    r"partonlevel:mi": "PartonLevel:MPI",
    r"multipleinteractions:.*": "the same setting of MultipartonInteractions",
    r"softqcd:minbias": "SoftQCD:nonDiffractive",
    r"topthreshold:width": "TopThreshold:thrRegion",
}
_PYTHIA_6 = re.compile(r"(?:mst[jpu]|par[jpu]|msub|ckin|mdme|mdcy|pmas)\(|msel$")
_PROGRAM_CODE = re.compile(r".*(?:readstring|\.commands|parameters|settings(?:block)?$)")


def advice(name: str, known: Collection[str]) -> str:
    """Return a sentence on what is meant by an unknown setting. It starts with a space."""
    key = name.lower()
    for earlier, present in _EARLIER.items():
        if re.fullmatch(earlier, key):
            return f" It is from an earlier version of Pythia. Remove it, and use {present}."
    if _PYTHIA_6.match(key):
        return " It is a setting of Pythia 6, and Pythia 8 has other names and other tunes."
    if _PROGRAM_CODE.match(key.partition(":")[0]):
        return " This is a line of a program. Keep only the settings, one on each line."
    if (MAIN_PROGRAM.match(key) or key.startswith("powheg:")) and not _is_typo(key, known):
        return (
            " It is not Pythia's: a main program or a plugin owns it. Remove the line; "
            "lundweights has options of its own for events, output and analyses."
        )
    if key in SPELLINGS:
        return f" Did you mean {PARAMETERS[SPELLINGS[key]].setting}?"
    return suggest(name, known) or " If this line is a comment, start it with !."


def _is_typo(key: str, known: Collection[str]) -> bool:
    return bool(difflib.get_close_matches(key, [name.lower() for name in known], n=1, cutoff=0.9))
