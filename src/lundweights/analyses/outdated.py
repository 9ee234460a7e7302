"""Stored histograms that an earlier release filled by another definition of their analysis."""

from dataclasses import replace

from lundweights.analyses.definition import Analysis
from lundweights.errors import InputError, warn
from lundweights.formats.yoda.objects import Yoda

LHCB = "LHCB_2017_I1509507"
# Up to this version of our YODA files, the LHCb analysis had no cuts on the muons.
LAST_WITHOUT_CUTS = 2


def is_outdated(yoda: Yoda) -> bool:
    """Return whether a file has our LHCb histograms without the cuts on the muons."""
    is_old = yoda.version is not None and yoda.version <= LAST_WITHOUT_CUTS
    return is_old and LHCB in yoda.analyses()


def as_it_was(analysis: Analysis) -> Analysis:
    """Return an analysis as it normalised an outdated file: with the overflow in the area."""
    if analysis.name != LHCB:
        return analysis
    bookings = {
        name: replace(booking, per="area") if booking.per == "bins" else booking
        for name, booking in analysis.bookings.items()
    }
    return replace(analysis, bookings=bookings)


def check_same_cuts(one: Yoda, other: Yoda) -> None:
    """Refuse to merge or compare outdated LHCb histograms with any that have the cuts."""
    old, new = (one, other) if is_outdated(one) else (other, one)
    if not is_outdated(old) or is_outdated(new) or LHCB not in new.analyses():
        return
    cause = (
        f"{old.source}: lundweights 0.3.0 or earlier filled its {LHCB} histograms without "
        "Rivet's cuts on the muons"
    )
    remedy = "Generate or analyse the old events again."
    if new.version is None and not new.for_rivet_4:
        # The file does not tell which Rivet 3 wrote it.
        warn(f"{cause}. Rivet 3.1.11 has those cuts, so {new.source} may differ. {remedy}")
    else:
        raise InputError(f"{cause}, which {new.source} has. {remedy}")
