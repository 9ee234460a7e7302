"""The cross-section of a stored sample, from those of its runs."""

import math

from lundweights.errors import InputError
from lundweights.events.batch import CrossSection
from lundweights.samples.stored import StoredSample


def cross_section_of(sample: StoredSample) -> CrossSection:
    """Return the mean of the runs' estimates, in which each counts by its events."""
    value = variance = 0.0
    settings = {file.path: file.about["settings"] for file in sample.files}
    for file in sample.files:
        if file.cross_section is None or not file.cross_section.value:
            raise InputError(
                f"{file.path}: has no cross-section, since Pythia gave none or the file is from a "
                "release before 0.4.0. Take it from the log of the run, or from its HepMC output."
            )
        if file.about["settings"] != settings[file.path]:
            raise InputError(
                f"{file.path}: has runs with different settings, as in merging, so only your "
                "program knows how their cross-sections add up. Take the sum from its output."
            )
        share = file.events / sample.events
        value += share * file.cross_section.value
        variance += (share * file.cross_section.error) ** 2
    return CrossSection(value, math.sqrt(variance))
