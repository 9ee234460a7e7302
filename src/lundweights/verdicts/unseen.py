"""Uses of the parameters that no weight sees, and when there are enough of them to matter.

They are counted in the events' own records. docs/method.md gives the biases behind the limits.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lundweights.events.batch import CENSUS
from lundweights.parameters import FLAVOUR
from lundweights.support.arrays import Floats, Integers


class Use(NamedTuple):
    """Where it acts, and the share of what is `counted` in the primary hadrons that is too much."""

    keys: Collection[str]
    counted: str
    marginal: float
    unreliable: float
    reason: str


ORDER = Use(
    {"bLund"},
    "strings",
    0.16,
    0.22,
    "the strings are so short that b matters in the order of their last two hadrons, which no "
    "weight sees",
)
MINISTRINGS = Use(
    {"ptSigma"},
    "ministring_hadrons",
    0.05,
    0.2,
    "many hadrons come from ministrings, whose pT only exact weights from version-2 breaks follow",
)
JUNCTIONS = Use(
    {"aLund", "bLund", "aExtraSQuark", "rho"},
    "junction_partons",
    0.02,
    np.inf,
    "Pythia often splits junctions, with draws of z and flavour that no weight sees",
)
# This one is no bias, as flavour weights are defined to vary the strings alone.
DECAYS = Use(
    FLAVOUR.keys(),
    "heavy_decays",
    np.inf,
    np.inf,
    "Pythia decays c and b hadrons partly through quarks, whose flavours an explicit run at this "
    "point would vary too. These weights vary the strings alone",
)
USES = ORDER, MINISTRINGS, JUNCTIONS, DECAYS


def unseen_counts(census: Integers, varied: Collection[str], sees_ministrings: bool) -> Floats:
    """Return the primary hadrons of some events, and how often each use affects a weight."""
    found = dict(zip(CENSUS, census.tolist(), strict=True))
    counts = [found["hadrons"]]
    for use in USES:
        acts = any(key in use.keys for key in varied)
        seen = use is MINISTRINGS and sees_ministrings
        counts.append(found[use.counted] if acts and not seen else 0)
    return np.array(counts, float)


def unseen_shares(counts: Floats) -> dict[str, float]:
    """Return, by what is counted, each use's share in the primary hadrons."""
    shares = counts[1:] / max(counts[0], 1)
    return {use.counted: share for use, share in zip(USES, shares.tolist(), strict=True)}


def unseen_in(census: Integers, varied: Collection[str]) -> dict[str, float]:
    """Return the `unseen_shares` of a weight that sees ministrings, from a summed census."""
    return unseen_shares(unseen_counts(census, varied, sees_ministrings=True))
