"""Reading Pythia's weights by name.

Their positions mean nothing: those of an LHE file are put in front with each event.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from lundweights.errors import RunError, quoted


class WeightVector:
    """The weights of an initialised Pythia, to which an LHE file may add `lhe_names`."""

    def __init__(self, pythia: Any, lhe_names: Iterable[str] = ()) -> None:
        # This copy of the information points at the live weights.
        self._info = pythia.infoPython()
        self.forget_lhe()
        self._names: list[str] = []
        self._position: dict[str, int] = {}
        self.own_names: list[str] = list(dict.fromkeys(self._info.weightNameVector()[1:]))
        self._allowed = {*self.own_names, *lhe_names}

    def forget_lhe(self) -> None:
        """Take the present event's LHE weights out of the vector."""
        self._info.setLHEF3EventInfo()

    def read(self, wanted: Sequence[str]) -> list[float]:
        """Return the nominal weight, and then some of Pythia's own."""
        names, values = self._info.weightNameVector(), self._info.weightValueVector()
        if names != self._names:
            self._locate(names)
        position = self._position
        return [values[0], *[values[position[name]] for name in wanted]]

    def _locate(self, names: list[str]) -> None:
        found = set(names[1:])
        changed = sorted((found - self._allowed) | (set(self.own_names) - found))
        if changed:
            raise RunError(
                f"The weight {quoted(changed[0])} appeared or disappeared during the run. The set "
                "of weights may not change."
            )
        # Of two with one name the later counts: Pythia's own follow the file's, and a group
        # follows its factors.
        self._names, self._position = names, {name: index for index, name in enumerate(names)}
