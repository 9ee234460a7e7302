"""Finding the heavy quarks whose strings are too short for the shortcut of jet weights.

Pythia tries a string again and again until its two ends meet, and keeps the last try. On a long
string, whether a try is kept does not depend on the z of a c or b quark. The discarded tries then
add only noise to the weight of r_c or r_b, and the shortcut is to leave them out. On a short string
that loses part of the shift, and so does leaving out the quark at the other end.
"""

from collections.abc import Iterable

import numpy as np

from lundweights.events.batch import CENSUS, StoredEvents
from lundweights.families.z.draws import ZDraws
from lundweights.families.z.lund import HEAVY_QUARKS
from lundweights.support.arrays import Floats

# The first so many events of a sample decide.
_PILOT_EVENTS = 5000
# With fewer primary hadrons on average, the two ends of a string feel each other.
_FEWEST_HADRONS = 9
# How far log z may differ between kept and discarded tries, in widths of its distribution. At this
# limit the shortcut loses about 5% of a typical shift.
_LARGEST_DIFFERENCE = 0.08
_STANDARD_ERRORS = 3
_FEWEST_DRAWS = 20


def on_short_strings(batches: Iterable[StoredEvents]) -> list[str]:
    """Return those of "c" and "b" that are on short strings, in events with their directions."""
    census, events, draws = np.zeros(len(CENSUS)), 0, []
    for batch in batches:
        own, steps = batch.draws[ZDraws], batch.draws.directions
        assert steps is not None
        code, is_kept = np.abs(own.id_old), np.repeat(steps.is_kept > 0, steps.z_draws)
        is_heavy = np.isin(code, list(HEAVY_QUARKS.values()))
        draws.append([column[is_heavy] for column in (code, is_kept, own.z)])
        census, events = census + batch.census.sum(axis=0), events + len(batch.census)
        if events >= _PILOT_EVENTS:
            break
    code, is_kept, z = map(np.concatenate, zip(*draws, strict=True))
    are_short = census[CENSUS.index("hadrons")] < _FEWEST_HADRONS * census[CENSUS.index("strings")]
    return [
        quark
        for quark, its_code in HEAVY_QUARKS.items()
        if are_short or _differ(*(z[(code == its_code) & each] for each in (is_kept, ~is_kept)))
    ]


def _differ(kept: Floats, discarded: Floats) -> bool:
    """Return whether the z of kept tries differs from that of discarded ones."""
    if min(len(kept), len(discarded)) < _FEWEST_DRAWS:
        return False
    logs = np.log(kept), np.log(discarded)
    error = np.sqrt(1 / len(kept) + 1 / len(discarded))
    allowed = max(_LARGEST_DIFFERENCE, _STANDARD_ERRORS * error) * np.concatenate(logs).std()
    return bool(abs(logs[0].mean() - logs[1].mean()) > allowed)
