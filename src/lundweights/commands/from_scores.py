"""Any linear weight, from the weights of the set ``scores``."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from lundweights.cards.variation_lists import SETS, read_lists
from lundweights.cards.variations import RelativeValue, Variation
from lundweights.errors import InputError
from lundweights.families.coordinates import step_between
from lundweights.families.parameters import PARAMETERS, Point, canonical_point, check_value
from lundweights.families.z.lund import A_TAKEN_AS_ZERO
from lundweights.support.arrays import Floats

_WHERE = "from_scores"
# A linear weight is a sum of scores in every family, but for one jump in Lund's function.
_EXPONENTS = "aLund", "aNonstandardC", "aNonstandardB"
_EXTRAS = "aExtraSQuark", "aExtraDiquark"


def from_scores(
    scores: Mapping[str, ArrayLike],
    nominal: ArrayLike,
    baseline: Mapping[str, float],
    **point: float,
) -> Floats:
    """Return the linear weights at any parameter values, from the weights of the set ``scores``.

    Use this if your events carry the weights of ``--variations scores``, and you have no breaks
    file. Each of those weights is a small step in one parameter. With u the size of a step, in
    the parameter's value or its logarithm, the linear weight is

        nominal + sum over the parameters of (score - nominal) u(point) / u(score)

    This function gives no verdict. To learn whether a linear weight is good enough, run `check`
    with the sample's card.

    Parameters
    ----------
    scores
        The weights of each event by name, such as ``score_aLund``, in a dictionary or a data frame.
        You need only those of the parameters that you vary. For a parameter KEY that the set
        lacks, generate the variation ``score_KEY KEY*=0.9 method=linear``.
    nominal
        Each event's nominal weight, or 1 if the scores are ratios to it, as in NanoAOD.
    baseline
        The nominal values of the parameters that you vary, which `plugin` gives in its summary.
        If you vary aLund, aExtraSQuark or aExtraDiquark, give all three.
    **point
        The varied values, such as ``bLund=0.9``.

    Returns
    -------
    numpy.ndarray
        The weights, as `reweight` gives them with ``method="linear"``.

    Examples
    --------
    >>> from_scores({"score_bLund": [1.2, 0.9]}, 1, {"bLund": 0.98}, bLund=0.9)
    array([1.16165..., 0.91917...])
    """
    start, end = canonical_point(baseline, _WHERE), canonical_point(point, _WHERE)
    variations = {next(iter(each.relative)): each for each in read_lists(SETS / "scores.cmnd")}
    weights = nominal = np.asarray(nominal, float)
    ends = [start | end]
    for key, value in end.items():
        check_value(key, value, _WHERE)
        if key not in start:
            raise InputError(f"{_WHERE}: the argument baseline lacks {key}.")
        usual = Variation(f"score_{key}", {}, _WHERE, relative={key: RelativeValue("*", 0.9)})
        score = variations.get(key, usual).at(start)
        try:
            stored = np.asarray(scores[score.name], float)
        except (KeyError, ValueError):
            raise InputError(f"{_WHERE}: {key} needs the weights {score.name}.") from None
        unit = step_between(start, score.values).get(key)
        if unit is None:
            raise InputError(
                f"{_WHERE}: {score.name} holds no information, as the nominal value of {key} is 0."
            )
        weights = (
            weights + (stored - nominal) * step_between(start, {key: value}).get(key, 0) / unit
        )
        ends.append(start | score.values)
    for exponent in _EXPONENTS:
        if exponent in end or (end.keys() & _EXTRAS and exponent in {"aLund", *start}):
            _check_exponent(exponent, start, *ends)
    return weights


def _check_exponent(exponent: str, start: Point, *others: Point) -> None:
    """Pythia drops a small exponent of 1 - z, and a series across that jump is no sum of scores."""
    if missing := [key for key in (exponent, *_EXTRAS) if key not in start]:
        raise InputError(f"{_WHERE}: the argument baseline lacks {' and '.join(missing)}.")
    for point in (start, *others):
        if point[exponent] + min(0, *(point[key] for key in _EXTRAS)) < A_TAKEN_AS_ZERO:
            raise InputError(
                f"{_WHERE}: Pythia takes {PARAMETERS[exponent].setting} plus an extra a for 0 "
                f"when the sum is below {A_TAKEN_AS_ZERO}, and scores cannot follow that jump. "
                "Stay above it."
            )
