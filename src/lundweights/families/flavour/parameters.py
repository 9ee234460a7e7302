"""The parameters of the flavour selector."""

from typing import Any

from lundweights.families.parameters import Listed, Parameter
from lundweights.families.unseen import JUNCTIONS, Unseen

# With their numbers of spin states, which are the highest rates.
EXCITED_MULTIPLETS = {"L1S0J1": 3, "L1S1J0": 1, "L1S1J1": 3, "L1S1J2": 5}
# This is no bias, as flavour weights are defined to vary the strings alone.
_DECAYS = Unseen(
    "heavy_decays",
    "Pythia decays c and b hadrons partly through quarks, and a dedicated sample would vary the "
    "flavours in those decays too. These weights vary the strings alone, and not the decays",
    noted=1e-3,
)
_STRANGE_POPCORN = "xi", "rho", "x", "popcornRate"


def _row(name: str, default: float, high: float, *fields: Any, **named: Any) -> Parameter:
    # A fit stays above 0, where there is no slope.
    named = {"alias": name, "fitted_from": 0.001, "unseen": (_DECAYS,), **named}
    return Parameter(f"StringFlav:{name}", default, 0, high, *fields, **named)


FLAVOUR = {
    "xi": _row("probQQtoQ", 0.081, 1, r"\xi"),
    "rho": _row("probStoUD", 0.217, 1, r"\rho", unseen=(JUNCTIONS, _DECAYS)),
    "x": _row("probSQtoQQ", 0.915, 1, "x", needs=("xi", "rho")),
    "y": _row("probQQ1toQQ0", 0.0275, 1, "y", 0.005, needs=("xi",)),
    "popcornRate": _row("popcornRate", 0.5, 2, r"p_\mathrm{pop}", 0.1, needs=("xi",)),
    "popcornSpair": _row("popcornSpair", 0.9, 1, r"p_{s\bar{s}}", needs=_STRANGE_POPCORN),
    "popcornSmeson": _row("popcornSmeson", 0.5, 1, "p_{sM}", needs=_STRANGE_POPCORN),
    "mesonUDvector": _row("mesonUDvector", 0.5, 3, "V_{ud}", 0.1),
    "mesonSvector": _row("mesonSvector", 0.55, 3, "V_s", 0.1, needs=("rho",)),
    "mesonCvector": _row("mesonCvector", 0.88, 3, "V_c", 0.1),
    "mesonBvector": _row("mesonBvector", 2.2, 3, "V_b", 0.1),
    "etaSup": _row("etaSup", 0.6, 1, r"s_\eta", no_rejections_at=1),
    "etaPrimeSup": _row("etaPrimeSup", 0.12, 1, r"s_{\eta'}", no_rejections_at=1),
    # Below a quarter, the decuplet's rejections change their kind.
    "decupletSup": _row(
        "decupletSup",
        1.0,
        1,
        "s_{10}",
        0.1,
        no_rejections_at=0.2501,
        fitted_from=0.26,
        needs=("xi",),
    ),
} | {
    f"meson{kind}{name}": _row(
        f"meson{kind}{name}",
        0.0,
        states,
        rf"\mathrm{{{name}}}_{{{kind.lower()}}}",
        1,
        listed=Listed.IF_USED,
    )
    for kind in ("UD", "S", "C", "B")
    for name, states in EXCITED_MULTIPLETS.items()
}
