"""Which branches of a ROOT tree hold the generated particles, or the sums that identify events."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from lundweights.errors import InputError, quoted, suggest

SUMS = "scalar_pt", "scalar_px", "scalar_py"
# The branches that are enough. Those of particles may come with a `status`, which is 1 if final,
# and with `pileup`, which is 0 for the particles of the event itself.
_ENOUGH = {"px", "py"}, {"pt", "phi"}, set(SUMS)
_GEV = {"gev": 1.0, "mev": 1e-3}
# Trees of Delphes and of EDM4hep, whose collection FCC calls Particle.
_KNOWN = [
    {"px": "Particle.Px", "py": "Particle.Py", "status": "Particle.Status"},
    {"pt": "Particle.PT", "phi": "Particle.Phi", "status": "Particle.Status"},
    *(
        {
            "px": f"{name}.momentum.x",
            "py": f"{name}.momentum.y",
            "status": f"{name}.generatorStatus",
        }
        for name in ("MCParticles", "MCParticle", "Particle")
    ),
]
_DELPHES_MOMENTUM = re.compile(r"(?:Px|PT)$")
_EXAMPLE = (
    '--root-branches "px=NAME py=NAME status=NAME", with pt and phi in place of px and py if you '
    'like, or "scalar_pt=NAME scalar_px=NAME scalar_py=NAME"'
)


@dataclass(frozen=True)
class Branches:
    """By what they hold, the names of some branches, and their unit in GeV."""

    names: dict[str, str]
    unit: float = 1.0

    @classmethod
    def parse(cls, text: str) -> "Branches":
        """Parse ``--root-branches``."""
        words = re.sub(r"\s*=\s*", "=", text).replace(",", " ").split()
        names = {word.partition("=")[0].lower(): word.partition("=")[2] for word in words}
        is_plain = len(names) == len(words) and all(names.values())
        unit = _GEV.get(names.pop("unit", "GeV").lower())
        roles = set(names) if set(SUMS) & set(names) else set(names) - {"status", "pileup"}
        if not is_plain or unit is None or roles not in _ENOUGH:
            raise InputError(
                f"--root-branches: {quoted(text)} does not say where the final particles are. "
                f"Write {_EXAMPLE}. Add unit=MeV if they are not in GeV."
            )
        return cls(names, unit)


def spelling(name: str, present: Collection[str]) -> str | None:
    """Return how a tree spells a branch, if it has it. RDataFrame saves ``A.b`` as ``A_b``."""
    return next((each for each in (name, name.replace(".", "_")) if each in present), None)


def find_branches(wanted: Branches | None, present: Collection[str], where: str) -> Branches:
    """Return the `wanted` branches, or else Delphes' or EDM4hep's, as a tree spells them.

    Delphes' mark of pile-up is added wherever it stands beside the momenta.
    """
    wanted = wanted or _known_branches(present, where)
    names = {}
    for role, name in wanted.names.items():
        if (spelt := spelling(name, present)) is None:
            raise InputError(f"{where} has no branch {quoted(name)}.{suggest(name, present)}")
        names[role] = spelt
    momentum = names.get("px") or names.get("pt", "")
    mark = _DELPHES_MOMENTUM.sub("IsPU", momentum)
    if mark != momentum and mark in present:
        names.setdefault("pileup", mark)
    return Branches(names, wanted.unit)


def _known_branches(present: Collection[str], where: str) -> Branches:
    for names in _KNOWN:
        if all(spelling(name, present) for name in names.values()):
            return Branches(names)
    if all(name in present for name in SUMS):
        return Branches({name: name for name in SUMS})
    raise InputError(
        f"{where} has neither Delphes' nor EDM4hep's generated particles. Name the "
        f"branches that hold all the final ones, or their sums: {_EXAMPLE}."
    )
