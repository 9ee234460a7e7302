"""What a family of weights must answer, and the answers that it gets by default.

A *family* is one kind of random choice that Pythia makes, with the parameters that shape it.
Families draw independently of each other, so an event's log p is a sum over them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from lundweights.errors import InputError
from lundweights.events.batch import StoredEvents
from lundweights.events.draws import Drawn, Draws
from lundweights.events.parton_features import event_features
from lundweights.families.combinations import Combinations
from lundweights.families.coordinates import room, stencil, velocity
from lundweights.families.lookup import LookupPart, Requirement, WantedSums
from lundweights.families.model import Model
from lundweights.families.parameters import PARAMETERS, Listed, Parameter, Point
from lundweights.families.series_model import SeriesModel
from lundweights.support.arrays import Floats, Mask

# Gives an array with a row for each event, of sums over that event's draws.
Sums = Callable[[Draws], Floats]
# When Pythia makes a draw: for the partons, or later for the hadrons.
PARTONS, HADRONS = STAGES = "partons", "hadrons"
# Far above the rounding of a probability that does not depend on a parameter.
_NO_CHANGE = 1e-10


class RareChoices(Protocol):
    """Watches a sample for choices that some named points make often, and its baseline never."""

    def add(self, draws: Draws) -> None:
        """Take note of some events."""

    def added(self) -> dict[str, float]:
        """Return, by name, how many more of the rare choices these events would have at a point."""


class Family(ABC):
    """One kind of draw, and its parameters.

    A family needs only the first three attributes and `log_sums`.
    In all methods, `model` is where the events were generated, and a point has every parameter.

    Parameters
    ----------
    series_model
        It tells what linear and quadratic weights miss. Without one, those are never `ok`.

    Attributes
    ----------
    name
        What messages call it, as in "flavour weights".
    parameters
        By their keys.
    draws
        What is recorded and stored for it. A file that has the first kind can give its weights.
    stage
        When Pythia draws it: for the "partons", or for the "hadrons".
    first_version
        The first version of Pythia, such as 8316, that lets the plugin see its draws.
    shortcuts
        The parameters for which a jet's weight leaves out some of the draws within its reach.
    """

    name: ClassVar[str]
    parameters: ClassVar[Mapping[str, Parameter]]
    draws: ClassVar[Sequence[type[Drawn]]]
    stage: ClassVar[str] = HADRONS
    first_version: ClassVar[int] = 0
    shortcuts: ClassVar[Sequence[str]] = ()

    def __init__(self, series_model: type[SeriesModel] | None = None) -> None:
        self.series_model = series_model

    def requirements(self, keys: Collection[str]) -> Sequence[Requirement]:
        """Return the settings without which the weights of some of its keys would be wrong."""
        return ()

    def fixed_settings(self, settings: Mapping[str, Any]) -> Mapping[str, Any] | None:
        """Return, for `Model.fixed` and as JSON can hold it, what else shapes the density.

        `settings` are those of an initialised Pythia, and the masses ``4:m0`` and ``5:m0``.
        """
        return None

    def measured(self, settings: Mapping[str, Any]) -> Any:
        """Return, for `Model.measured`, what Pythia found by sampling as it initialised."""
        return None

    def why_not(self, model: Model) -> str | None:
        """Return why a run has none of its draws, or none that give right weights, if so."""
        return None

    def is_listed(self, model: Model, key: str, settings: Mapping[str, Any]) -> bool:
        """Return whether users see a parameter in a sample's baseline. Defaults may be absent."""
        row = self.parameters[key]
        is_used = model.parameters[key] != row.default or (row.switch and settings.get(row.switch))
        return row.listed < Listed.IF_USED or bool(is_used)

    @abstractmethod
    def log_sums(self, model: Model, points: Sequence[Point], matrix: Combinations) -> Sums:
        """Return what gives `matrix` times log p(point) - log p(model): (events, rows of that)."""

    def derivatives(self, model: Model, start: Point, steps: Sequence[Point], order: int) -> Sums:
        """Return what gives the derivatives of log p along steps: (orders, events, steps).

        By default they are finite differences of `log_sums`.
        """
        stencils = [stencil(start, step) for step in steps]
        points = [point for each in stencils for point in each.points]
        matrix = Combinations.in_turn([each.matrix[:order] for each in stencils])
        sums = self.log_sums(model, points, matrix)
        return lambda draws: sums(draws).reshape(-1, len(steps), order).transpose(2, 0, 1)

    def scores(self, model: Model, point: Point, keys: Sequence[str]) -> Sums:
        """Return what gives d log p / d parameter: (events, keys). It is 0 without a slope."""
        steps = [{k: 1 / velocity(k, point[k])} if room(k, point[k]) > 0 else {} for k in keys]
        derivatives = self.derivatives(model, point, steps, 1)
        return lambda draws: derivatives(draws)[0]

    def has_slope(self, key: str, value: float) -> bool:
        """Return whether events from this value show the slope. Where p is 0, they lack it."""
        return room(key, value) > 0

    def touches(self, model: Model, keys: Sequence[str]) -> Callable[[Draws], Mask]:
        """Return what tells whether an event has a draw that depends on a key: (events, keys)."""
        moved = [model.at({key: 0.9 * model.parameters[key] or 0.1}).parameters for key in keys]
        sums = self.log_sums(model, moved, Combinations.identity(len(moved)))
        return lambda draws: np.abs(sums(draws)) > _NO_CHANGE

    def disabling_setting(self, model: Model, key: str) -> str | None:
        """Return the card line that takes a parameter's draws away, if a baseline has one."""
        zeros = [needed for needed in PARAMETERS[key].needs if model.parameters[needed] == 0]
        return f"{PARAMETERS[zeros[0]].setting} = 0" if zeros else None

    def unreachable(self, starts: Sequence[Model], ends: Sequence[Model]) -> dict[int, str]:
        """Return, by index, the ends that make events which no start does, each with its cause."""
        return {}

    def not_as_asked(self, model: Model, points: Sequence[Point]) -> dict[int, str]:
        """Return, by index, the points at which Pythia would change a value by itself, and why."""
        return {}

    def has_vetoes(self, draws: Draws) -> bool:
        """Return whether events were lost after its draws, so that it moves the cross-section."""
        return False

    def expected_squares(self, model: Model, points: Sequence[Point]) -> Sums | None:
        """Return a function of the draws whose mean over the events estimates that of w^2.

        It gives an array of shape (events, points), and must scatter less than w^2 itself. A
        family needs it if a sample can lack the largest weights and still look efficient.
        """
        return None

    def controls(self, model: Model) -> Sums:
        """Return what gives, for draws with their partons, quantities that came before its stage.

        They have a row for each event, and no weight of this or a later stage may move their
        distribution. A shift subtracts the noise that they predict.
        """

        def of_partons(draws: Draws) -> Floats:
            assert draws.partons is not None
            return event_features(draws.partons)

        return of_partons if self.stage == HADRONS else lambda draws: np.zeros((len(draws), 0))

    def rare_choices(self, model: Model, points: Mapping[str, Point]) -> RareChoices | None:
        """Return what watches for draws that are too rare at the baseline for the weights."""
        return None

    def unsafe_shortcuts(self, batches: Iterable[StoredEvents]) -> set[str]:
        """Return the `shortcuts` that would lose a part of the shift in these events."""
        return set(self.shortcuts)

    def lookup_parts(
        self, model: Model, settings: Mapping[str, Any], wanted: WantedSums
    ) -> dict[str, LookupPart]:
        """Return, by name, its parts of the plugin's table for a run with these settings."""
        raise InputError(
            f"The plugin cannot carry {self.name} weights. Write a record with LundRecorder:file, "
            "and give it to `lundweights reweight`."
        )

    def lookup_sums(self, model: Model, wanted: WantedSums) -> Sums:
        """Return what gives the wanted sums of some draws, from which a part is made."""
        logs = self.log_sums(model, wanted.points, Combinations.identity(len(wanted.points)))
        series = self.derivatives(model, model.parameters, wanted.steps, 2)
        return lambda draws: wanted.arranged(logs(draws), series(draws))

    def own(self, values: Point) -> dict[str, float]:
        """Return the part of a point or a step that is this family's."""
        return {key: value for key, value in values.items() if key in self.parameters}
