"""The statistical noise of a shift, in a form in which shifts can be added."""

from typing import NamedTuple

import numpy as np

from lundweights.errors import InputError
from lundweights.support.arrays import Floats


class Noise(NamedTuple):
    """Rows of noise, such that the covariance of the bins is ``rows.T @ rows``.

    Attributes
    ----------
    runs
        What stands for each file from which the events came.
    events
        If each row is still one block of one sample, the events of that sample, and else None.
    is_ratio
        Whether it is that of a mean or a ratio, which cannot be added.
    """

    rows: Floats
    runs: tuple[str, ...] = ()
    events: int | None = None
    is_ratio: bool = False

    @property
    def error(self) -> Floats:
        """The standard error of each bin."""
        return np.linalg.norm(self.rows, axis=0)

    def plus(self, other: "Noise") -> "Noise":
        """Return the noise of the sum of two shifts: of one sample, or of independent ones."""
        if self.events is not None and (self.runs, self.events) == (other.runs, other.events):
            return self._replace(rows=self.rows + other.rows)
        if not set(self.runs).isdisjoint(other.runs):
            raise InputError(
                "These shifts have some events in common, so their errors cannot be added. Add the "
                "shifts of one sample first, and give each run of one card its own seed."
            )
        rows = np.vstack([self.rows, other.rows])
        if len(rows) > rows.shape[1]:
            # As many rows as there are bins hold the same covariance.
            rows = np.asarray(np.linalg.qr(rows, mode="r"))
        return Noise(rows, self.runs + other.runs)
