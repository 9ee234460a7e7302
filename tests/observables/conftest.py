"""Stored samples that several files of tests share."""

from typing import NamedTuple

import numpy as np
import pytest
from helpers import LEP, analysed_run

import lundweights


class Analysed(NamedTuple):
    """A stored sample, and for each event its final hadrons and their summed pT."""

    path: object
    count: np.ndarray
    pt: np.ndarray

    @property
    def sample(self):
        return lundweights.load_sample(self.path)


@pytest.fixture(scope="session")
def showered(tmp_path_factory):
    """Two independent runs of e+e- at 500 GeV, where the shower decides the multiplicity."""
    folder, lines = (
        tmp_path_factory.mktemp("showered"),
        ["Beams:eCM = 500", "HadronLevel:Decay = off"],
    )
    paths = {seed: folder / f"{seed}.parquet" for seed in (1, 2)}
    return [
        Analysed(path, *analysed_run(LEP, lines, 6000, seed, path)) for seed, path in paths.items()
    ]
