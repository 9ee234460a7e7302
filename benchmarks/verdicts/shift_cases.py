"""The cards and variations on which `make verdicts` tries `Sample.shift` and `Sample.band`."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks.verdicts.cases import (
    BARE,
    CARDS,
    CORE,
    EXCITED,
    FIVE_FLAVOURS,
    NO_SHOWERS,
    NONSTANDARD,
    PETERSON,
    SIZES,
    WITH_EXCITED,
    Trial,
    stepped,
)
from lundweights.samples.options import open_card


@dataclass(frozen=True)
class ShiftCase:
    """A card, and what is varied on it.

    Attributes
    ----------
    steps
        Each is the size of a step, and then its parameters with + or - for their directions.
    min_pt
        That of the jets, in GeV.
    explicit_events, weighted_events
        The size of each explicit run, and those of the stored samples.
    is_lhc
        Whether it is pp with MPI. That is slow, so its runs hadronize the same partons many times.
    is_weighted
        Whether the generator has weights of its own.
    tries_lhc_set
        Whether the scaled shifts of the set aleph-lhc are tried on it too.
    """

    name: str
    card: Path
    settings: tuple[str, ...]
    steps: tuple[str, ...]
    min_pt: float
    explicit_events: int = 40_000
    weighted_events: tuple[int, ...] = (500, 3_000, 30_000)
    is_lhc: bool = False
    is_weighted: bool = False
    tries_lhc_set: bool = False

    def points(self, trial: Trial) -> list[dict[str, float]]:
        """Return the variations."""
        baseline = open_card(self.card, self.settings, ())[0].parameters()
        sized = (step.split(maxsplit=1) for step in self.steps)
        return [stepped(baseline, words, trial.shares[SIZES.index(size)]) for size, words in sized]


def _pair(quarks: str, energy: float) -> tuple[str, ...]:
    """Return the lines for e+e- to some quarks, with a shower and without decays."""
    process = "23:onMode = off", f"23:onIfAny = {quarks}", "23:mMin = 1", "PhaseSpace:mHatMin = 1"
    return f"Beams:eCM = {energy}", *process, "HadronLevel:Decay = off"


def _both_ways(keys: str) -> tuple[str, ...]:
    """Return a medium and a far step of each parameter. The far one goes up and down in turn."""
    steps = []
    for index, key in enumerate(keys.split()):
        down, up = ("far", "medium") if index % 2 else ("medium", "far")
        steps += [f"{down} {key}-", f"{up} {key}+"]
    return tuple(steps)


_LIGHT = _both_ways(
    "aLund bLund aExtraSQuark aExtraDiquark ptSigma xi rho x y popcornRate popcornSpair "
    "popcornSmeson mesonUDvector mesonSvector etaSup etaPrimeSup"
)
_HEAVY_PAIRS = *_pair("4 5", 91.2), *BARE
_R_B = "medium rFactB-", "small rFactB+", "medium rFactB+"
_R_C = "medium rFactC-", "far rFactC-", "medium rFactC+", "far rFactC+"
_NO_DECAYS = ("HadronLevel:Decay = off",)
# All hadrons decay that live less long than b hadrons, which stay for the observables.
_DECAYS = "ParticleDecays:limitTau0 = on", "ParticleDecays:tau0Max = 0.4"
# Only a 2 -> 2 process can be biased. The weights go as 1 / pT^2, and span a factor of 20.
_BIASED_Z = (
    "WeakSingleBoson:ffbar2gmZ = off",
    "WeakSingleBoson:ffbar2ffbar(s:gmZ) = on",
    "PhaseSpace:pTHatMin = 10",
    "PhaseSpace:bias2Selection = on",
    "PhaseSpace:bias2SelectionPow = 2",
)
_LHC = {"explicit_events": 8_000, "weighted_events": (500, 2_000, 12_000), "is_lhc": True}
_B_JETS = (
    "Beams:eCM = 900",
    "HardQCD:all = off",
    "HardQCD:hardbbbar = on",
    "PhaseSpace:pTHatMin = 15",
)
_UNDERLYING = {"min_pt": 5, "explicit_events": 10_000, "weighted_events": (500, 2_000, 12_000)}
SHIFT_CASES = (
    ShiftCase(
        "bb̄ at 20 GeV",
        FIVE_FLAVOURS,
        _pair("5", 20),
        (*_R_B, "far rFactB+", "medium aLund-", "far mesonBvector-"),
        1,
    ),
    ShiftCase(
        "cc̄ at 7 GeV", FIVE_FLAVOURS, _pair("4", 7), (*_R_C, "medium aLund+", "medium rho+"), 0.5
    ),
    ShiftCase(
        "cc̄ at 10.58 GeV",
        FIVE_FLAVOURS,
        _pair("4", 10.58),
        (*_R_C, "medium ptSigma-", "far mesonCvector+"),
        1,
    ),
    ShiftCase(
        "Z → bb̄",
        FIVE_FLAVOURS,
        _pair("5", 91.2),
        (*_R_B, "small bLund-", "medium aLund- rFactB+"),
        8,
    ),
    ShiftCase(
        "top pairs",
        CARDS / "top_pairs.cmnd",
        _NO_DECAYS,
        (*_R_B, "far rFactC-", "medium aLund-", "small rho+"),
        30,
        tries_lhc_set=True,
        **_LHC,
    ),
    ShiftCase(
        "Z without shower", FIVE_FLAVOURS, BARE, (*_LIGHT, "far decupletSup-", "small aLund+"), 5
    ),
    ShiftCase(
        "excited mesons",
        FIVE_FLAVOURS,
        (*BARE, *WITH_EXCITED),
        tuple(f"far {key}-" if i % 3 == 0 else f"medium {key}+" for i, key in enumerate(EXCITED)),
        5,
    ),
    ShiftCase(
        "Peterson's function",
        FIVE_FLAVOURS,
        (*_HEAVY_PAIRS, *PETERSON),
        _both_ways("epsilonC epsilonB"),
        5,
    ),
    ShiftCase(
        "own a and b of heavy quarks",
        FIVE_FLAVOURS,
        (*_HEAVY_PAIRS, *NONSTANDARD),
        _both_ways("aNonstandardC bNonstandardC bNonstandardB aNonstandardB"),
        5,
    ),
    ShiftCase(
        "dijets",
        CARDS / "dijets.cmnd",
        (*_NO_DECAYS, "PhaseSpace:pTHatMin = 30"),
        ("medium aLund+", "small bLund-", "medium ptSigma-", "small xi+"),
        25,
        **_LHC,
    ),
    ShiftCase(
        "Z with decays and weights",
        FIVE_FLAVOURS,
        (*_BIASED_Z, *_DECAYS),
        ("medium aLund-", "medium aLund+", "medium rFactB+", "medium ptSigma-", "medium rho+"),
        8,
        is_weighted=True,
    ),
    ShiftCase(
        "underlying event of b jets",
        CARDS / "dijets.cmnd",
        (*_B_JETS, *NO_SHOWERS),
        ("medium pT0Ref-", "medium pT0Ref+", "medium rangeCR-", "small ecmPow+", "medium expPow+"),
        **_UNDERLYING,
    ),
    ShiftCase(
        "underlying event with a core",
        CARDS / "dijets.cmnd",
        (*_B_JETS, *NO_SHOWERS, CORE),
        ("medium coreRadius+", "medium coreFraction-", "small alphaSMPI+", "medium Kfactor-"),
        **_UNDERLYING,
    ),
)
