"""Counting Pythia's uses of the parameters that no weight sees, in the events' own records."""

from collections.abc import Collection

import numpy as np

from lundweights.events.batch import CENSUS
from lundweights.events.draws import Drawn
from lundweights.families.parameters import PARAMETERS
from lundweights.families.unseen import Unseen
from lundweights.support.arrays import Floats, Integers


def all_uses() -> list[Unseen]:
    """Return the uses that any parameter has, in the order of `CENSUS`."""
    uses = {use for row in PARAMETERS.values() for use in row.unseen}
    return sorted(uses, key=lambda use: CENSUS.index(use.counted))


def unseen_counts(
    census: Integers, varied: Collection[str], seen: Collection[type[Drawn]] | None = None
) -> Floats:
    """Return a summed census with the primary hadrons, and only the uses that affect a weight.

    The weight is made from the kinds of draw in `seen`, or without those from all.
    """
    uses = [use for key in varied for use in PARAMETERS[key].unseen]
    missed = [u for u in uses if u.seen_in is None or (seen is not None and u.seen_in not in seen)]
    return census * np.isin(CENSUS, ["hadrons", *(use.counted for use in missed)]).astype(float)


def unseen_shares(counts: Floats) -> dict[str, float]:
    """Return, by what is counted, each use's share in the primary hadrons."""
    return dict(zip(CENSUS[1:], (counts[1:] / max(counts[0], 1)).tolist(), strict=True))


def unseen_in(census: Integers, varied: Collection[str]) -> dict[str, float]:
    """Return the `unseen_shares` of a weight that has all draws, from a summed census."""
    return unseen_shares(unseen_counts(census, varied))
