"""The weights of the underlying event's parameters. curves.py has the formulas."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from lundweights.events.draws import Draws
from lundweights.events.parton_features import hard_process_features, tents
from lundweights.families.combinations import Combinations
from lundweights.families.coordinates import stencil
from lundweights.families.interface import PARTONS, Family, Sums
from lundweights.families.lookup import LookupPart, Requirement, WantedSums
from lundweights.families.model import Model
from lundweights.families.parameters import Listed, Parameter, Point, changes, describe
from lundweights.families.underlying import curves
from lundweights.families.underlying.curves import NAME, Curves, MpiSettings, mpi_settings
from lundweights.families.underlying.draws import HARD_COLLISION, VETOED, Interactions
from lundweights.families.underlying.impact import PROFILE_KEYS
from lundweights.families.underlying.requirements import MPI_BASED, NEEDED, ruled_out
from lundweights.support.arrays import Floats

_MPI = "MultipartonInteractions:"
_row = partial(Parameter, listed=Listed.IF_USED)
# Pythia's integral of the rate has a statistical error of about 1%.
_NOISE_OF_MEAN = 0.05
# With fewer interactions above the hard process's scale, no point moves the impact parameter.
_NEGLIGIBLE_HARDER = 1e-3
_LOG_B2_NODES = np.linspace(-5, 2, 8)


class UnderlyingFamily(Family):
    """Multiparton interactions, their impact parameter, and the MPI-based colour reconnection."""

    name, stage, draws = NAME, PARTONS, (Interactions,)
    parameters: ClassVar = {
        "pT0Ref": _row(f"{_MPI}pT0Ref", 2.28, 0.5, 10, r"p_{T0}^\mathrm{ref}", 0, unit=0.1),
        "ecmPow": _row(f"{_MPI}ecmPow", 0.215, 0, 0.5, r"E_\mathrm{pow}", unit=0.03),
        "alphaSMPI": _row(
            f"{_MPI}alphaSvalue", 0.13, 0.06, 0.25, r"\alpha_s^\mathrm{MPI}", unit=0.005
        ),
        "Kfactor": _row(f"{_MPI}Kfactor", 1.0, 0.5, 4, "K", unit=0.2),
        "coreRadius": _row(f"{_MPI}coreRadius", 0.4, 0.1, 1, r"r_\mathrm{core}", 0, unit=0.2),
        "coreFraction": _row(
            f"{_MPI}coreFraction", 0.5, 0, 1, r"f_\mathrm{core}", unit=0.2, no_rejections_at=1
        ),
        "expPow": _row(f"{_MPI}expPow", 1.85, 0.4, 10, r"p_\mathrm{exp}", 0, unit=0.2),
        "rangeCR": _row(
            "ColourReconnection:range", 1.8, 0, 10, r"R_\mathrm{CR}", 0.1, fitted_from=0.01
        ),
    }

    def requirements(self, keys: Collection[str]) -> Sequence[Requirement]:
        return (*NEEDED, MPI_BASED) if "rangeCR" in keys else NEEDED

    def fixed_settings(self, settings: Mapping[str, Any]) -> MpiSettings | None:
        # Where the card rules these weights out, the result does not depend on the recorder.
        refused = ruled_out(settings)
        if not refused and "LundRecorder:blindToMPI" not in settings:
            return None
        return MpiSettings(
            eCM=0.0 if refused else settings["LundRecorder:eCM"],
            ecmRef=settings[f"{_MPI}ecmRef"],
            pTmin=settings[f"{_MPI}pTmin"],
            bProfile=settings[f"{_MPI}bProfile"],
            alphaSorder=settings[f"{_MPI}alphaSorder"],
            alphaSnfmax=settings["StandardModel:alphaSnfmax"],
            reconnect=settings["ColourReconnection:reconnect"],
            reconnection_mode=settings["ColourReconnection:mode"],
            refused=refused or settings["LundRecorder:blindToMPI"] or None,
        )

    def measured(self, settings: Mapping[str, Any]) -> list[float] | None:
        """Return Pythia's integral of the rate of interactions, above each of 51 values of pT."""
        return None if ruled_out(settings) else settings.get("LundRecorder:ratesMPI") or None

    def why_not(self, model: Model) -> str | None:
        if NAME not in model.fixed:
            return (
                "only the compiled plugin of release 0.4.0 or later records the multiparton "
                "interactions"
            )
        return mpi_settings(model)["refused"]

    def is_listed(self, model: Model, key: str, settings: Mapping[str, Any]) -> bool:
        return not (self.why_not(model) or self.disabling_setting(model, key))

    def log_sums(self, model: Model, points: Sequence[Point], matrix: Combinations) -> Sums:
        logs = Curves(model, points, list(self.parameters))
        return lambda draws: (matrix @ logs(draws[Interactions]).T).T

    def expected_squares(self, model: Model, points: Sequence[Point]) -> Sums:
        """The largest weights are in central collisions whose trials are accepted by luck."""
        logs = Curves(model, points, list(self.parameters))
        return lambda draws: np.exp(np.minimum(2 * logs(draws[Interactions], averaged=True), 50))

    def controls(self, model: Model) -> Sums:
        """The hard process came first, and then the impact parameter.

        In minimum bias, the first interaction takes the place of both, and is weighted itself.
        """
        harder = curves.rates(model, [model.parameters]).harder[:, 0]

        def of_hard_process(draws: Draws) -> Floats:
            assert draws.partons is not None
            offsets, *columns = draws[Interactions].arrays()
            kind, pT2, b2 = (np.append(each, -1)[offsets[:-1]] for each in columns)
            is_hard = (np.diff(offsets) > 0) & (kind == HARD_COLLISION)
            is_free = is_hard & (np.interp(pT2, curves.PT2, harder) < _NEGLIGIBLE_HARDER)
            impact = tents(np.log(np.maximum(b2, 1e-9)), _LOG_B2_NODES) * is_free[:, None]
            return np.hstack([hard_process_features(draws.partons) * is_hard[:, None], impact])

        return of_hard_process

    def disabling_setting(self, model: Model, key: str) -> str | None:
        fixed = mpi_settings(model)
        if key == "rangeCR" and not fixed["reconnect"]:
            return "ColourReconnection:reconnect = off"
        if key == "rangeCR" and fixed["reconnection_mode"] != 0:
            return f"ColourReconnection:mode = {fixed['reconnection_mode']}"
        if any(key in keys for each, keys in PROFILE_KEYS.items() if each != fixed["bProfile"]):
            return f"{_MPI}bProfile = {fixed['bProfile']}"
        return None

    def unreachable(self, starts: Sequence[Model], ends: Sequence[Model]) -> dict[int, str]:
        if any(start.parameters["rangeCR"] > 0 for start in starts):
            return {}
        return {
            index: f"rangeCR = {end.parameters['rangeCR']:g} from 0, where nothing is reconnected"
            for index, end in enumerate(ends)
            if end.parameters["rangeCR"] > 0
        }

    def not_as_asked(self, model: Model, points: Sequence[Point]) -> dict[int, str]:
        means = curves.rates(model, [model.parameters, *points]).harder[0, 1:]
        moved = (changes(self.own(point), model.parameters) for point in points)
        return {
            index: f"at {describe(values)} there are too few interactions for the non-diffractive "
            "cross-section, and Pythia would lower pT0"
            for index, (values, mean) in enumerate(zip(moved, means, strict=True))
            if values and mean < curves.FEWEST_INTERACTIONS * (1 + _NOISE_OF_MEAN)
        }

    def has_vetoes(self, draws: Draws) -> bool:
        return VETOED in draws[Interactions].mpi_kind

    def lookup_parts(
        self, model: Model, settings: Mapping[str, Any], wanted: WantedSums
    ) -> dict[str, LookupPart]:
        """These sums are linear in no rows. The part has `Curves`, which the plugin follows."""
        stencils = [stencil(model.parameters, step) for step in wanted.steps]
        points = [*wanted.points, *(point for each in stencils for point in each.points)]
        found = Curves(model, points, list(self.parameters))
        # What each column of the curves adds to log w at each point, and then to d1 and d2.
        columns = np.eye(found.rows.shape[1])
        logs, nearby = np.split(columns[found.columns] - columns[0], [len(wanted.points)])
        derivatives = Combinations.in_turn([each.matrix[:2] for each in stencils]) @ nearby
        mixing = wanted.arranged(
            logs.T, derivatives.reshape(len(stencils), 2, -1).transpose(1, 2, 0)
        )
        mean = model.measured[NAME][0]
        same_rate = Requirement(
            "LundRecorder:meanMPI",
            mean * (1 - _NOISE_OF_MEAN),
            mean * (1 + _NOISE_OF_MEAN),
            f"the table is for {mean:.3g} interactions in a collision. Check the parton densities "
            "and the total cross-section.",
        )
        return {"MPI": LookupPart(dict(enumerate(found.entries)), found.rows, mixing, [same_rate])}
