"""What users are told of one weight: its entry in a summary file, and its row in a table."""

from dataclasses import dataclass, field

# What each figure means, by the head of its column.
LEGEND = {
    "1 − μ": "μ is the mean weight, relative to the nominal one. It should be 1 within its error.",
    "n_eff/N": "the effective events, as a share of all events. Under 0.1, few events dominate.",
    "largest share": "the share of the single largest weight in the sum of all weights.",
    "Pareto k": "how heavy the tail of large weights is. Above 0.7 it is too heavy to sample.",
    "negative": "the share of the events that have a negative weight.",
    "curvature": "the share of a shift that a linear or quadratic weight misses. Up to 0.2 is ok.",
    "events touched": "how many events depend on the parameter (of several, the rarest).",
}
FIGURE_HEADS = list(LEGEND)
DIAGNOSTIC_HEADS = [*FIGURE_HEADS, "verdict"]


@dataclass(kw_only=True)
class Diagnostics:
    """The figures and the verdict of one weight. docs/formats.md describes each field.

    Files of earlier releases lack those that have a default.
    """

    mean: float
    mean_error: float
    one_minus_mu: float
    one_minus_mu_error: float
    neff: float
    neff_fraction: float
    # By parameter: the "events" that it touches, and their "neff".
    touched: dict[str, dict[str, float]] = field(default_factory=dict)
    largest_share: float
    negative_share: float | None
    pareto_k: float | None
    curvature: float | None
    starved: bool
    verdict: str
    advice: str
    note: str | None
    method: str | None = None

    @property
    def fewest_touched(self) -> int | None:
        """The events of the parameter that touches the fewest."""
        return min((int(each["events"]) for each in self.touched.values()), default=None)

    def cells(self) -> list[str]:
        """Return the weight's row under `DIAGNOSTIC_HEADS`."""
        return [*self.figures(), self.verdict]

    def figures(self) -> list[str]:
        """Return the weight's row under `FIGURE_HEADS`."""
        touched = "" if self.fewest_touched is None else str(self.fewest_touched)
        if len(self.touched) > 1:
            touched += f" ({min(self.touched, key=lambda key: self.touched[key]['events'])})"
        return [
            f"{self.one_minus_mu:+.4f} ± {self.one_minus_mu_error:.4f}",
            f"{self.neff_fraction:.3g}",
            f"{self.largest_share:.2g}",
            "n/a" if self.pareto_k is None else f"{self.pareto_k:.2f}",
            f"{self.negative_share:.1%}" if self.negative_share else "",
            "" if self.curvature is None else f"{self.curvature:.2f}",
            touched,
        ]
