"""The methods, the names of their weights, and the factors of all of them for some events."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lundweights.cards.variations import (
    AUTO,
    EXACT,
    LINEAR,
    METHODS,
    PYTHIA,
    QUADRATIC,
    Variation,
    check_together,
)
from lundweights.errors import InputError, quoted, suggest
from lundweights.events.batch import NOMINAL
from lundweights.events.draws import Draws
from lundweights.families.model import Model
from lundweights.families.parameters import PARAMETERS, Point, varied_keys
from lundweights.families.registry import families_of
from lundweights.support.arrays import Floats, Mask
from lundweights.weights.exact import ExactWeights, Pool, check_reachable
from lundweights.weights.expansion import Expansion

# A cubic weight only serves to judge a quadratic one.
ORDERS = {LINEAR: 1, QUADRATIC: 2, "cubic": 3}
# The methods of a study that fill with weights of single jets, and how those are made.
JET_METHODS = {f"{method}_jet": method for method in (EXACT, LINEAR, QUADRATIC)}
NEXT_ORDER = {LINEAR: QUADRATIC, QUADRATIC: "cubic"}
Helpers = Callable[[Sequence[str]], list[str]]


def is_auto(given: object) -> bool:
    """Return whether a user leaves the choice of the methods to us."""
    return isinstance(given, str) and given.strip().lower() == AUTO


def parse_methods(
    given: str | Iterable[str], after_the_fact: bool = False, can_choose: bool = False
) -> list[str]:
    """Return the methods of ``exact,linear``, or of a list.

    For a caller that `can_choose` each variation's method, the list may be `AUTO` alone.
    """
    text = given if isinstance(given, str) else ",".join(given)
    if can_choose and is_auto(text):
        return [AUTO]
    methods: list[str] = []
    for word in text.lower().replace(",", " ").split() or [""]:
        if word == AUTO:
            raise InputError(
                "--method: auto cannot be used here, nor beside another method. Name the methods; "
                "`lundweights check` recommends one for each variation."
            )
        if word not in (*METHODS, "both"):
            raise InputError(
                f"--method: there is no method {quoted(word)}.{suggest(word, METHODS)} Use "
                f"{', '.join(METHODS)}, or several joined by commas."
            )
        methods += [EXACT, PYTHIA] if word == "both" else [word]
    if len(set(methods)) < len(methods):
        raise InputError(f"--method: {quoted(text)} names a method twice. Name it once.")
    if after_the_fact and PYTHIA in methods:
        raise InputError(
            "--method: Pythia makes its own weights only while it generates. Use exact, linear "
            "or quadratic."
        )
    return methods


def weight_name(variation: str, method: str, methods: Sequence[str]) -> str:
    """Return the name of a weight: the first of the methods has the plain one."""
    return variation if method == methods[0] else f"{variation}.{method}"


@dataclass(frozen=True)
class Column:
    """One variation's weight by one method. A `helper` is made only to judge another."""

    name: str
    variation: Variation
    method: str
    helper: bool = False


def next_orders(methods: Sequence[str]) -> list[str]:
    """Return the further methods that show the curvature of these in a histogram."""
    wanted = [NEXT_ORDER[method] for method in methods if method in NEXT_ORDER]
    return [method for method in wanted if method not in methods]


def jet_helpers(methods: Sequence[str]) -> list[str]:
    """Return for each method that of its next order, or itself. Jets have it at a wider reach."""
    return [NEXT_ORDER.get(method, method) for method in methods]


def higher_orders(methods: Sequence[str]) -> list[str]:
    """Return the series of all orders above that of some methods, if any is a series."""
    highest = max(ORDERS.get(method, 0) for method in methods)
    return [method for method, order in ORDERS.items() if 0 < highest < order]


def our_other_methods(methods: Sequence[str]) -> list[str]:
    """Return those of our methods that are not among some."""
    return [method for method in (EXACT, LINEAR, QUADRATIC) if method not in methods]


def name_columns(
    variations: Sequence[Variation], methods: Sequence[str], helpers: Helpers | None = None
) -> list[Column]:
    """Return the weights of some variations, method by method, and last the helpers.

    A variation with a method of its own has only that one. `helpers` gives, for a variation's
    methods, further ones whose weights only serve to judge those.
    """
    check_together(variations)
    ranked = []
    for variation in variations:
        own = [variation.method] if variation.method else methods
        for rank, method in enumerate([*own, *(helpers(own) if helpers else ())]):
            name, is_helper = weight_name(variation.name, method, own), rank >= len(own)
            ranked.append(((is_helper, rank), Column(name, variation, method, is_helper)))
    columns = [column for _, column in sorted(ranked, key=lambda item: item[0])]
    seen: dict[str, Column] = {}
    for index, column in enumerate(columns):
        # The user did not ask for a helper, so it is the one to give way.
        while column.helper and column.name.lower() in seen:
            columns[index] = column = replace(column, name=f"{column.name}_")
        first = seen.setdefault(column.name.lower(), column)
        if first is not column:
            raise InputError(
                f"{first.variation.where}: the name {quoted(first.name)} is also that of the "
                f"{column.method} weight of {quoted(column.variation.name)}. Rename it."
            )
    return columns


def further_weights(columns: Sequence[Column]) -> dict[str, str]:
    """Return, for each linear or quadratic weight, the name of that of the next order."""
    names = {(column.variation.name, column.method): column.name for column in columns}
    return {
        column.name: further
        for column in columns
        if not column.helper
        and (further := names.get((column.variation.name, NEXT_ORDER.get(column.method, ""))))
    }


def wider_weights(columns: Sequence[Column]) -> dict[str, str]:
    """Return, for each weight, the name of its helper from `jet_helpers`."""
    helpers = {(each.variation.name, each.method): each.name for each in columns if each.helper}
    return {
        column.name: helpers[column.variation.name, jet_helpers([column.method])[0]]
        for column in columns
        if not column.helper
    }


class Weigher:
    """The factors of the nominal weight and of some columns, for events generated at `model`.

    In a pool, the nominal weight goes to the point `nominal`, and the series start there.
    Columns that are Pythia's get the nominal factor.
    """

    def __init__(
        self,
        model: Model,
        columns: Sequence[Column],
        pool: Pool | None = None,
        nominal: Point | None = None,
    ) -> None:
        nominal = dict(nominal or {})
        self.model, self.pool, self.centre = model, pool, model.at(nominal)
        self.columns, self._nominal = columns, nominal
        self.is_pooled = pool is not None and len(pool.baselines) > 1
        baselines = pool.baselines if pool else [{}]
        points = [
            (nominal | c.variation.values, c.variation.where) for c in columns if c.method != PYTHIA
        ]
        check_reachable(model, baselines, points)
        starts = [model.at(baseline).parameters for baseline in baselines]

        def varied(values: Point) -> tuple[str, ...]:
            keys = varied_keys(starts, self.centre.at(values).parameters)
            return tuple(key for key in PARAMETERS if key in keys)

        # By the name of each weight, the parameters in which it differs from some baseline.
        self.varied = {NOMINAL: varied({})} | {c.name: varied(c.variation.values) for c in columns}
        moved = {key for keys in self.varied.values() for key in keys}
        self.keys = [key for key in PARAMETERS if key in moved]
        own = families_of(self.keys)
        for family in own:
            complete = [model.at(point).parameters for point, _ in points]
            for index, cause in family.not_as_asked(model, complete).items():
                raise InputError(
                    f"{points[index][1]}: {cause}. Stay nearer to the nominal parameters."
                )
        self._exact = [i for i, column in enumerate(columns, 1) if column.method == EXACT]
        exact = [nominal | columns[i - 1].variation.values for i in self._exact]
        self._exact_weights = ExactWeights(model, [nominal, *exact], pool)
        self._touches = [(keys, family.touches(model, keys)) for family, keys in own.items()]
        expanded = {c.variation.name: c.variation.values for c in columns if c.method in ORDERS}
        place = {name: index for index, name in enumerate(expanded)}
        # Per order: the columns, and which of the expanded points each has.
        self._series: dict[int, tuple[list[int], list[int]]] = {}
        for index, column in enumerate(columns, 1):
            if column.method in ORDERS:
                indices, sources = self._series.setdefault(ORDERS[column.method], ([], []))
                indices.append(index)
                sources.append(place[column.variation.name])
        if expanded:
            self._expansion = Expansion(model, list(expanded.values()), max(self._series), nominal)

    def __call__(self, draws: Draws) -> Floats:
        """Return an array of shape (events, 1 + columns)."""
        exact = self._exact_weights(draws)
        if len(self._exact) == len(self.columns):
            return exact
        factors = np.repeat(exact[:, :1], 1 + len(self.columns), axis=1)
        factors[:, self._exact] = exact[:, 1:]
        if self._series:
            total = np.ones((len(draws), 1))
            for order, term in enumerate(self._expansion(draws), 1):
                total = total + term
                if order in self._series:
                    targets, sources = self._series[order]
                    factors[:, targets] *= total[:, sources]
        return factors

    def touches(self, draws: Draws) -> dict[str, Mask]:
        """Return, for each varied parameter, the events that have a draw which depends on it.

        All others have the weight 1, and would hide how the weights fare where they matter.
        """
        found: dict[str, Mask] = {}
        for keys, touched in self._touches:
            found |= zip(keys, touched(draws).T, strict=True)
        return found

    def with_columns(self, columns: Sequence[Column]) -> "Weigher":
        """Return the weigher of the same events for other columns."""
        return Weigher(self.model, columns, self.pool, self._nominal)
