"""``python -m lundweights.precompile``: compile the kernels now, so that no later command has to.

numba compiles a kernel for the arguments that it is first called with, and keeps the result in
its cache. So this does each kind of job once, on a few events. `make install` runs it.
"""

import tempfile
import warnings
from pathlib import Path

import lundweights
from lundweights.support.guard import guarded
from lundweights.support.resources import project_folder

_STRINGS = "strings aLund=0.6 ptSigma=0.33 rho=0.22"
_METHODS = "exact,linear,quadratic"
# Enough LEP events for a shift to be fitted to their partons, and a few of the slower ones.
_EVENTS = {"lep": 300, "lhcb": 4, "top_pairs": 4}


def _generate(card: str, vary: str, analysis: str, folder: Path, directions: bool) -> Path:
    """Write every kind of file, read them again, and return the breaks file."""
    breaks, hepmc = folder / f"{card}.parquet", folder / "events.hepmc"
    lundweights.generate(
        project_folder() / "pythia_cards" / f"{card}.cmnd",
        events=_EVENTS[card],
        seed=1,
        vary=vary,
        method=_METHODS,
        analysis=analysis,
        yoda=folder / "generated.yoda",
        hepmc=hepmc,
        breaks=breaks,
        directions=directions,
    )
    lundweights.analyse(hepmc, analysis=analysis, yoda=folder / "analysed.yoda")
    again = "again aLund=0.7"
    lundweights.reweight(breaks, vary=again, hepmc_in=hepmc, hepmc=folder / "reweighted.hepmc")
    return breaks


def precompile() -> None:
    """Call every kernel in the way that the commands do."""
    from lundweights.generator.setup.plugins import built_folder

    # The underlying event and the weights of single jets need the plugin.
    has_plugin = built_folder() is not None
    vary = f"{_STRINGS} pT0Ref=2.3 expPow=1.9 rangeCR=1.9" if has_plugin else _STRINGS
    # So few events give many warnings.
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        folder = Path(scratch)
        _generate("lhcb", "b rFactB=0.7", "LHCB_2017_I1509507", folder, False)
        lep = _generate("lep", _STRINGS, "ALEPH_1996_I428072", folder, False)
        sample = lundweights.load_sample(lep)
        sample.gradients()
        for bins in (None, 2):
            sample.shift(sample.weights(aLund=0.7), bins=bins, aLund=0.6)
        top_pairs = _generate("top_pairs", vary, "MC_STRING_JETS", folder, has_plugin)
        if has_plugin:
            sample = lundweights.load_sample(top_pairs)
            sample.jet_weights([0], [0.0], [0.0], aLund=0.6, ptSigma=0.33, rho=0.22)


if __name__ == "__main__":
    with guarded():
        precompile()
