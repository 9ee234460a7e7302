"""Making up for what the first version of the breaks file lacks. It had draws of z and pT alone."""

from typing import Any

import numpy as np

from lundweights.events.batch import CENSUS
from lundweights.events.draws import Draws
from lundweights.families.pt.draws import PtSums
from lundweights.families.z.draws import ZDraws
from lundweights.support.arrays import Ints32


def estimated_census(draws: Draws, settings: dict[str, Any]) -> Ints32:
    """Return what version 1 did not count, as far as its draws show it.

    Each try of a string draws pT once more than z, and an event without draws has ministrings.
    """
    z_draws, pt_draws = np.diff(draws[ZDraws].offsets), draws[PtSums].pt_draws
    strings = np.maximum(pt_draws - z_draws, 1)
    counts = dict.fromkeys(CENSUS, 0 * strings)
    counts |= {"hadrons": z_draws + 2 * strings, "strings": strings}
    counts["ministring_hadrons"] = 2 * ((z_draws == 0) & (pt_draws == 0))
    if settings.get("ColourReconnection:mode") == 1:
        counts["junction_partons"] = strings
    return np.column_stack(list(counts.values())).astype(np.int32)
