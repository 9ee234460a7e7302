"""The cards, variations and seeds on which `make verdicts` tries the verdicts."""

from dataclasses import dataclass
from pathlib import Path

from benchmarks import ROOT
from lundweights.families.flavour.parameters import FLAVOUR
from lundweights.families.parameters import Point

CARDS = ROOT / "pythia_cards"
# The rates of excited mesons, which Pythia does not make by default.
EXCITED = tuple(key for key, parameter in FLAVOUR.items() if parameter.default == 0)
# The far value of each parameter, downwards and upwards.
FAR = {
    "aLund": (0.1, 1.6),
    "bLund": (0.5, 1.8),
    "rFactC": (0.2, 2.0),
    "rFactB": (0.2, 1.6),
    "aExtraSQuark": (-0.6, 1.2),
    "aExtraDiquark": (0.0, 2.0),
    "ptSigma": (0.25, 0.43),
    "xi": (0.02, 0.2),
    "rho": (0.05, 0.6),
    "x": (0.2, 1.0),
    "y": (0.002, 0.2),
    "popcornRate": (0.05, 2.0),
    "popcornSpair": (0.1, 1.0),
    "popcornSmeson": (0.05, 1.0),
    "mesonUDvector": (0.1, 1.5),
    "mesonSvector": (0.1, 2.0),
    "mesonCvector": (0.1, 3.0),
    "mesonBvector": (0.3, 3.0),
    "etaSup": (0.1, 1.0),
    "etaPrimeSup": (0.01, 0.7),
    "decupletSup": (0.3, 1.0),
}
FAR_UNDERLYING = {
    "pT0Ref": (1.9, 2.9),
    "ecmPow": (0.12, 0.3),
    "alphaSMPI": (0.118, 0.14),
    "Kfactor": (0.55, 1.7),
    "coreRadius": (0.2, 1.0),
    "coreFraction": (0.0, 0.9),
    "expPow": (1.1, 3.2),
    "rangeCR": (0.4, 4.0),
}
# The same for those that act only where a card switches them on.
FAR_IF_ON = {
    "epsilonC": (0.01, 0.25),
    "epsilonB": (0.001, 0.025),
    "aNonstandardC": (0.0, 1.5),
    "bNonstandardC": (0.3, 2.0),
    "aNonstandardB": (0.0, 1.5),
    "bNonstandardB": (0.3, 2.0),
} | dict.fromkeys(EXCITED, (0.0, 0.9))
PAIRS = (
    "aLund+ bLund+",
    "aLund- bLund+",
    "aLund- ptSigma-",
    "aLund- rFactB+",
    "rho+ xi+",
    "rho- x-",
    "rho+ mesonSvector+",
)
SINGLES = tuple(key + sign for key in FAR for sign in "-+" if key + sign != "decupletSup+")
SIZES = "small", "medium", "far"


@dataclass(frozen=True)
class Trial:
    """One set of seeds and steps. A step is a share of the way to the far value."""

    seed: int
    shares: tuple[float, float, float]


# The rules for weights rest on the first three. The manual reports on the last, unseen by them.
TRIALS = {
    "calibrate": Trial(1, (0.12, 0.33, 0.8)),
    "calibrate-more": Trial(2, (0.17, 0.45, 1.0)),
    "calibrate-again": Trial(3, (0.14, 0.39, 0.9)),
    "report": Trial(4, (0.15, 0.42, 0.95)),
}
# The rules for shifts and bands rest on the first three of these, and are reported on the last.
SHIFT_TRIALS = {
    "calibrate": TRIALS["calibrate"],
    "calibrate-more": TRIALS["report"],
    "calibrate-again": Trial(5, (0.16, 0.4, 0.92)),
    "report": Trial(6, (0.14, 0.41, 0.9)),
}


def stepped(baseline: Point, direction: str, share: float) -> dict[str, float]:
    """Return the point that lies a share of the way to the far values of a direction."""
    point = {}
    for word in direction.split():
        key, is_up = word[:-1], word[-1] == "+"
        far = (FAR | FAR_IF_ON | FAR_UNDERLYING)[key][is_up]
        point[key] = round(baseline[key] + share * (far - baseline[key]), 4)
    return point


@dataclass(frozen=True)
class Case:
    """A card, and what is varied on it.

    Attributes
    ----------
    directions
        Each is one or two parameters, with + or - for the far value that they go towards.
    explicit_events, weighted_events
        The size of each explicit run, and those of the weighted samples.
    """

    name: str
    card: Path
    settings: tuple[str, ...]
    directions: tuple[str, ...]
    explicit_events: int
    weighted_events: tuple[int, ...]
    sizes: tuple[str, ...] = SIZES

    @property
    def varies_partons(self) -> bool:
        """Whether it varies the underlying event."""
        words = (word for direction in self.directions for word in direction.split())
        return any(word[:-1] in FAR_UNDERLYING for word in words)

    def points(self, baseline: Point, trial: Trial) -> list[dict[str, float]]:
        """Return the variations."""
        shares = [trial.shares[SIZES.index(size)] for size in self.sizes]
        return [stepped(baseline, each, share) for each in self.directions for share in shares]


FIVE_FLAVOURS, _FOUR_FLAVOURS = CARDS / "lep_five_flavours.cmnd", CARDS / "lep.cmnd"
BARE = "PartonLevel:FSR = off", "HadronLevel:Decay = off"
_MINIMUM_BIAS = "HardQCD:all = off", "SoftQCD:nonDiffractive = on", "HadronLevel:Decay = off"
WITH_EXCITED = tuple(f"{FLAVOUR[key].setting} = 0.2" for key in EXCITED)
PETERSON = "StringZ:usePetersonC = on", "StringZ:usePetersonB = on"
NONSTANDARD = "StringZ:useNonstandardC = on", "StringZ:useNonstandardB = on"
# Without showers and decays, interactions are quick to make and their effects are plain to see.
NO_SHOWERS = "PartonLevel:ISR = off", "PartonLevel:FSR = off", "HadronLevel:Decay = off"
CORE = "MultipartonInteractions:bProfile = 2"
CASES = (
    Case("bare", FIVE_FLAVOURS, BARE, SINGLES + PAIRS, 100_000, (2_000, 20_000, 200_000)),
    # Pythia's default is the top of this parameter's range.
    Case(
        "bare, from decupletSup = 0.5",
        FIVE_FLAVOURS,
        (*BARE, "StringFlav:decupletSup = 0.5"),
        ("decupletSup+",),
        100_000,
        (2_000, 20_000, 200_000),
    ),
    Case(
        "bare, with excited mesons",
        FIVE_FLAVOURS,
        (*BARE, *WITH_EXCITED),
        tuple(key + "+-"[index % 3 == 0] for index, key in enumerate(EXCITED)),
        100_000,
        (2_000, 20_000, 200_000),
        sizes=("medium", "far"),
    ),
    Case(
        "bare, with Peterson's function",
        FIVE_FLAVOURS,
        (*BARE, *PETERSON),
        ("epsilonC-", "epsilonC+", "epsilonB-", "epsilonB+"),
        100_000,
        (2_000, 20_000, 200_000),
        sizes=("medium", "far"),
    ),
    Case(
        "bare, with a and b of heavy quarks",
        FIVE_FLAVOURS,
        (*BARE, *NONSTANDARD),
        ("aNonstandardC+", "bNonstandardC-", "aNonstandardB-", "bNonstandardB+"),
        100_000,
        (2_000, 20_000, 200_000),
    ),
    Case(
        "LEP",
        _FOUR_FLAVOURS,
        (),
        ("aLund-", "bLund-", "ptSigma-", "rho-", "rho+", "xi+", "rFactB+"),
        40_000,
        (10_000, 100_000),
    ),
    Case(
        "LEP, b quarks",
        FIVE_FLAVOURS,
        ("23:onMode = off", "23:onIfAny = 5"),
        ("rFactB-", "rFactB+", "bLund-", "mesonBvector-"),
        30_000,
        (10_000, 100_000),
    ),
    Case(
        "pp with MPI",
        CARDS / "dijets.cmnd",
        _MINIMUM_BIAS,
        ("aLund-", "aLund+", "ptSigma-", "ptSigma+", "rho+", "xi-"),
        6_000,
        (30_000,),
        sizes=("small", "medium"),
    ),
    Case(
        "underlying event of minimum bias",
        CARDS / "dijets.cmnd",
        (*_MINIMUM_BIAS[:2], *NO_SHOWERS, "Beams:eCM = 900"),
        ("pT0Ref-", "ecmPow-", "alphaSMPI-", "Kfactor+", "expPow-", "rangeCR-", "pT0Ref+ aLund-"),
        15_000,
        (2_000, 30_000),
    ),
    Case(
        "underlying event of dijets",
        CARDS / "dijets.cmnd",
        (*NO_SHOWERS, CORE, "Beams:eCM = 900", "PhaseSpace:pTHatMin = 20"),
        ("coreRadius+", "coreFraction-", "rangeCR+", "alphaSMPI+", "pT0Ref+ coreRadius+ rangeCR-"),
        10_000,
        (2_000, 20_000),
    ),
)
