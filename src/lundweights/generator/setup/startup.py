"""Initialising Pythia, and saying why if that fails."""

from pathlib import Path

from lundweights.errors import InputError
from lundweights.generator.crash import calling_pythia, complaints, what_to_check
from lundweights.generator.setup.settings import Setup

_QUIET = (
    # Errors are still wanted. This line resets the others, so it comes first.
    "Print:quiet = off",
    "Print:errors = on",
    "Init:showProcesses = off",
    "Init:showMultipartonInteractions = off",
    "Init:showChangedSettings = off",
    "Init:showChangedParticleData = off",
    "Next:numberCount = 0",
    "Next:numberShowLHA = 0",
    "Next:numberShowInfo = 0",
    "Next:numberShowProcess = 0",
    "Next:numberShowEvent = 0",
)


def initialise(setup: Setup, seed: int, lhe: Path | None = None) -> None:
    """Call ``init()``, with a seed and without listings. `lhe` is the LHE file, if it reads one."""
    card = setup.card
    if not setup["ProcessLevel:all"] and setup["Beams:frameType"] != 4:
        raise InputError(
            f"{card.where('ProcessLevel:all')}: with ProcessLevel:all = off there is no process "
            "to generate. Remove the line, or give partons to hadronize in an LHE file."
        )
    with calling_pythia(str(card.path), "initialising", lhe=lhe) as printed:
        for line in (*_QUIET, "Random:setSeed = on", f"Random:seed = {seed}"):
            setup.pythia.readString(line)
        ready = setup.pythia.init()
    if ready:
        return
    said = complaints(printed)
    if any("no process switched on" in line for line in printed):
        raise InputError(
            f"{card.path}: no process is switched on. Add one that the beams allow, "
            "such as WeakSingleBoson:ffbar2gmZ = on."
        )
    remedy = what_to_check(lhe) if lhe else "Check the beams, the process and its cuts."
    raise InputError(f"{card.path}: Pythia failed to initialise. {remedy}{said}")
