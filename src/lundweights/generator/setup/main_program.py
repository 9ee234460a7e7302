"""Settings that Pythia accepts but leaves to a main program: each is refused or warned of.

They are those of its manual that no line of its library reads, and those that it reads only to
call code of the user's. `hooks` and `plugins` honour the rest.
"""

import re

from lundweights.errors import InputError, warn
from lundweights.generator.setup.hooks import FILTER, FROM_HEADER, MERGE, matches_jets
from lundweights.generator.setup.pdfs import has_lhapdf
from lundweights.generator.setup.plugins import add_powheg_hook
from lundweights.generator.setup.settings import SHOWER_LIST, Setup

_NEEDS_CODE = "it needs C++ code of your own"
# A setting, the value that is refused, and why.
_REFUSED: tuple[tuple[str, object, str], ...] = (
    ("Beams:frameType", 5, f"{_NEEDS_CODE}. Write the events to an LHE file, and set it to 4"),
    ("Merging:doUserMerging", True, f"{_NEEDS_CODE} to define the merging scale"),
    ("Merging:runtimeAMCATNLOInterface", True, "it needs MadGraph as the main program"),
)
_NO_EFFECT = (
    (r"Main:spare.*|Beams:eCMMaxMPI", "it is a note for a main program"),
    (r"Main:numberOf(Tried|Accepted)Events", "the run ends by Main:numberOfEvents or --events"),
    (r"Main:timesAllowErrors", "failed events are skipped and counted, unless most fail"),
    (r"Main:LHEFskipInit|Beams:newLHEFsameInit", "every run is initialised anew"),
    (r"Parallelism:.*", "run chunks side by side instead, as the workflow does"),
    (r"Stat:.*", "Pythia's statistics are not printed"),
    (r"Beams:allow(VariableEnergy|IDAswitch)", "the beams stay the same from event to event"),
    (r"Weights:prefix", "weights keep their names"),
    (r"VariationFrag:(z|pT|flav)", "Pythia's store is not written; --breaks writes ours"),
    (r"Alpgen:.*|LHAHDF5:.*", "only LHE files are read"),
    (
        r"TimeShower:recoilToColoured|ColourReconnection:heavyLambdaForm|DM:qg2Zp2XXj",
        "this version of Pythia lists it but does not read it",
    ),
)


def check_main_program(setup: Setup) -> None:
    """Refuse, or warn of, each line of a card that would otherwise do nothing."""
    card = setup.card
    for name, value, reason in _REFUSED:
        if setup[name] == value:
            raise _refusal(setup, name, reason)
    from_file = setup["Beams:frameType"] == 4
    if matches_jets(setup) and not setup["JetMatching:doVeto"]:
        raise _refusal(setup, "JetMatching:doVeto", f"{_NEEDS_CODE} to veto the events")
    for line in card.statements:
        decayed = re.fullmatch(r"([0-9]+):doExternalDecay", line.name, re.I)
        if decayed and setup.pythia.particleData.doExternalDecay(int(decayed[1])):
            warn(f"{line.where()}: {line.name}: this has no effect here, as {_NEEDS_CODE}.")
    _check_pdf_variations(setup)

    idle = list(_NO_EFFECT)
    if not from_file:
        idle.append((r"Beams:(LHEF|nSkipLHEFatInit)", "it needs Beams:frameType = 4"))
        idle.append((r"JetMatching:.*", "it needs LHE input, with Beams:frameType = 4"))
    elif not matches_jets(setup):
        idle.append((r"JetMatching:(?!merge$|setMad$).*", f"it needs {MERGE} = on"))
    if setup["POWHEG:veto"] != 1:
        idle.append((r"POWHEG:(?!veto$).*", "it needs POWHEG:veto = 1"))
    if not setup[FILTER]:
        idle.append((r"ResonanceDecayFilter:(?!filter$).*", f"it needs {FILTER} = on"))
    if not setup["UncertaintyBands:doVariations"]:
        idle.append((SHOWER_LIST, "it needs UncertaintyBands:doVariations = on"))
    add_powheg_hook(setup)
    changed = {name.lower() for name in setup.changed()}
    # This one is on by default, and yet asks for matching where a card names it.
    changed |= {FROM_HEADER.lower()} if setup[FROM_HEADER] else set()
    given = [line for line in card.statements if line.name.lower() in changed and not line.shipped]
    for pattern, reason in idle:
        if lines := [line for line in given if re.fullmatch(pattern, line.name, re.I)]:
            names = ", ".join(dict.fromkeys(line.name for line in lines))
            warn(f"{lines[0].where()}: {names}: this has no effect here, as {reason}.")
    # With this, init() would skip all that it has not done before.
    setup.settings.resetFlag("Beams:newLHEFsameInit")


def _refusal(setup: Setup, name: str, reason: str) -> InputError:
    return InputError(f"{setup.card.where(name)}: this {name} cannot take effect here: {reason}.")


def _check_pdf_variations(setup: Setup) -> None:
    """Pythia's own sets have no members: asking for one crashes, and their errors are zero."""
    has_members = setup["PDF:pSet"].startswith("LHAPDF") and has_lhapdf()
    if has_members or not setup["UncertaintyBands:doVariations"]:
        return
    for key in re.findall(r" (isr:pdf:\w+)", ",".join(setup[SHOWER_LIST]), re.I):
        start = (
            f"{setup.card.where(SHOWER_LIST)}: {key} needs LHAPDF itself, for the members of a set"
        )
        if key.lower() == "isr:pdf:member":
            raise InputError(f"{start}. Remove it, or use the PDF weights of an LHE file.")
        warn(f"{start}. It has no effect here.")
