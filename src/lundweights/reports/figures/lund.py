"""The figure of f(z) and of the weights' distribution, which shows why far variations fail.

It is the paper's figure of one family, and so draws on that directly.
"""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from lundweights.families.model import Model
from lundweights.families.z.lund import ZSettings, break_class, shape
from lundweights.reports.figures import style
from lundweights.reports.study import StudyResults
from lundweights.support.arrays import Floats
from lundweights.verdicts.tally import LOG_EDGES
from lundweights.weights.methods import ORDERS

# The paper's text says mT = 25 GeV, but the peaks that it describes need mT2 = 25 GeV^2.
_B_QUARK = 5, 25.0, "$b$ quark"
_C_QUARK = 4, 4.0, "$c$ quark"
_LIGHT_QUARK = 1, 0.5, "light quark"


def _lund(model: Model, quark: int, mT2: float, z: Floats) -> Floats:
    a, b, c, _ = (exponent[break_class(quark, 1)] for exponent in shape(model))
    log_f = a * np.log1p(-z) - c * np.log(z) - b * mT2 / z
    return np.exp(log_f - log_f.max())


def lund_figure(study: StudyResults) -> Figure:
    """Draw f(z) at each variation of a study, above the distributions of its weights."""
    figure = Figure(figsize=(7.5, 8.5), layout="constrained")
    top, bottom = figure.subplots(2)
    varied = study.varied_baseline
    quark, mT2, title = (
        _B_QUARK if "rFactB" in varied else _C_QUARK if "rFactC" in varied else _LIGHT_QUARK
    )
    mc, mb = study.quark_masses
    plain = ZSettings(
        use_old_a_extra=True, mc2=mc**2, mb2=mb**2, r_fact_h=0.0, peterson=[], nonstandard={}
    )
    model = Model(dict(study.baseline), {"z": plain})
    z = np.linspace(0, 1, 1001)[1:-1]
    top.plot(
        z,
        _lund(model, quark, mT2, z),
        color="black",
        label=style.point_label(varied) + ", nominal",
    )
    bottom.axvline(1, color="black", label="nominal: all 1")
    # A series has negative weights, and no tail to show.
    methods = [m for m in study.variations[0].weighted if m not in ORDERS] or [study.method]
    edges = 10 ** LOG_EDGES[::2]
    for variation, colour in zip(study.variations, cycle(style.COLOURS)):
        label = style.point_label(variation.values, variation.own_name)
        top.plot(z, _lund(model.at(variation.values), quark, mT2, z), color=colour, label=label)
        for method in methods:
            weighted = variation.weighted[method]
            tally = weighted.tally
            counts = tally.histogram[tally.names.index(weighted.weight)].reshape(-1, 2).sum(axis=1)
            own = method == methods[0]
            look = {"label": label} if own else {"linestyle": ":"}
            # The outer bins hold all that lies beyond the axis, so they are left out.
            bottom.stairs(counts[1:-1] / tally.events, edges[1:-1], color=colour, **look)
    if len(methods) > 1:
        bottom.plot([], [], ":", color="0.4", label="Pythia's weights")
    top.set(xlim=(0, 1), ylim=(0, 1.08), xlabel="$z$", ylabel=r"$f(z)/f_\mathrm{max}$")
    top.set_title(rf"{title}, $m_\perp^2 = {mT2:g}$ GeV$^2$", loc="left")
    bottom.set(xscale="log", yscale="log", xlim=(1e-7, 1e5))
    bottom.set(ylim=(0.5 / study.nominal.tally.events, 3))
    bottom.set(xlabel="Event weight $w'$", ylabel="Share of events per bin")
    bottom.set_title(f"{style.LOOKS[methods[0]][0].capitalize()}", loc="left")
    top.legend(loc="upper left" if quark > 3 else "upper right", borderaxespad=1)
    bottom.legend(loc="upper right", borderaxespad=1)
    return figure
