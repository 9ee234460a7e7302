"""The weight of the pT width: Gaussian draws in strings, and the trials of ministrings."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from lundweights.errors import InputError
from lundweights.events.calls import LISTS
from lundweights.events.draws import Draws
from lundweights.families.combinations import Combinations
from lundweights.families.interface import Family, Sums
from lundweights.families.lookup import END_CODES, NODES, Collector, Entry, LookupPart, WantedSums
from lundweights.families.model import Model
from lundweights.families.parameters import Listed, Parameter, Point
from lundweights.families.pt.draws import MinistringTrials, PtSums, kappas
from lundweights.families.unseen import Unseen
from lundweights.support.arrays import Floats

# Pythia's ministrings use at least this width, in GeV.
_NARROWEST_MINISTRING = 0.2
_MINISTRINGS = Unseen(
    "ministring_hadrons",
    "many hadrons come from ministrings, whose pT is varied neither by Pythia's own weights nor "
    "by weights from a version-1 breaks file",
    marginal=0.05,
    unreliable=0.2,
    seen_in=MinistringTrials,
)
# In the plugin's table: the keys of a ministring's trials, and a rejected one's cells in log pT2.
_ACCEPTED, _REJECTED = -1, -2
_LOW, _HIGH, _WIDTH = -30, 20, 0.25


class PtFamily(Family):
    """A draw with kappa has the weight rho exp(-kappa (rho - 1)), with rho = (sigma / sigma')^2.

    A ministring's two hadrons keep a trial pT2 with the probability exp(-pT2 / (2 sigma^2)).
    """

    name, draws, first_version = "pT", (PtSums, MinistringTrials), 8316
    parameters: ClassVar = {
        "ptSigma": Parameter(
            *("StringPT:sigma", 0.335, 0, 1, r"\sigma_{p_T}"),
            not_zero="the Gaussian has no width",
            fitted_from=0.01,
            unseen=(_MINISTRINGS,),
            listed=Listed.EVERYWHERE,
        )
    }

    def log_sums(self, model: Model, points: Sequence[Point], matrix: Combinations) -> Sums:
        base, sigma = model.parameters["ptSigma"], np.array([p["ptSigma"] for p in points], float)
        if base == 0 or (sigma == 0).any():
            raise InputError(
                "Weights cannot start from or reach StringPT:sigma = 0, where pT is not random. "
                "Use a positive width."
            )
        rho = (base / sigma) ** 2
        gaussian = (matrix @ np.column_stack([np.log(rho), 1 - rho])).T
        every = 2 * np.maximum([base, *sigma], _NARROWEST_MINISTRING) ** 2
        scales, index = np.unique(every, return_inverse=True)
        mixing = (matrix @ np.eye(len(scales))[index[1:]]).T

        def sums(draws: Draws) -> Floats:
            found = np.column_stack(draws[PtSums].arrays()) @ gaussian
            if MinistringTrials in draws and len(draws[MinistringTrials].ministring_pT2):
                offsets, pT2 = draws[MinistringTrials].arrays()
                x = np.abs(pT2.astype(np.float64))[:, None] / scales
                logs = -x
                logs[pT2 < 0] = np.log(-np.expm1(-x[pT2 < 0]))
                events = np.flatnonzero(np.diff(offsets))
                each = np.add.reduceat(logs - logs[:, index[:1]], offsets[events])
                found[events] += each @ mixing
            return found

        return sums

    def lookup_parts(
        self, model: Model, settings: Mapping[str, Any], wanted: WantedSums
    ) -> dict[str, LookupPart]:
        """A draw's key is 2 |code|, plus 1 if it was widened. Its features are 1 and pT2, its x."""
        sums, collector = self.lookup_sums(model, wanted), Collector(wanted.count)
        per_draw, per_kappa = sums(Draws.of(2, PtSums(np.array([1, 0]), np.array([0.0, 1.0]))))
        draws = np.array(list(product(END_CODES, (1.0, -1.0))), LISTS["pT"])
        for (code, pT2), kappa in zip(draws.tolist(), kappas(draws, settings), strict=True):
            first_row = collector.add(np.array([per_draw, kappa * per_kappa]))
            collector.entries[2 * code + (pT2 < 0)] = Entry(first_row)

        def of_trials(pT2: NDArray[np.float32]) -> Floats:
            none = PtSums(np.zeros(len(pT2), np.int32), np.zeros(len(pT2)))
            return sums(Draws.of(len(pT2), none, MinistringTrials(np.arange(len(pT2) + 1), pT2)))

        nothing = np.zeros((1, wanted.count))
        accepted = np.concatenate([nothing, of_trials(np.ones(1, np.float32))])
        collector.entries[_ACCEPTED] = Entry(collector.add(accepted))
        starts = np.arange(_LOW, _HIGH, _WIDTH)
        rows = [nothing, nothing]
        for start in starts:
            # A trial is stored in single precision, which moves the nodes a little.
            pT2 = np.exp(start + (NODES + 1) / 2 * _WIDTH).astype(np.float32)
            nodes = 2 * (np.log(pT2.astype(np.float64)) - start) / _WIDTH - 1
            rows.append(np.linalg.solve(np.vander(nodes, increasing=True), of_trials(-pT2)))
        first_row = collector.add(np.concatenate(rows))
        collector.entries[_REJECTED] = Entry(first_row, _LOW, _WIDTH, len(starts))
        return {"pT": collector.part()}
