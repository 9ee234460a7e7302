"""Whether a set of weights can be trusted, and what to do if not."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lundweights.errors import warn
from lundweights.weights.curvature import curvatures
from lundweights.weights.tally import Tally, tail_length
from lundweights.weights.unseen import DECAYS, USES, unseen_shares

OK, MARGINAL, UNRELIABLE, TOO_FEW = "ok", "marginal", "unreliable", "too few events"
# From best to worst.
VERDICTS = OK, MARGINAL, TOO_FEW, UNRELIABLE
FEWEST_EFFECTIVE_EVENTS = 100
# The kind of a weight that is a generator's note to itself, and its verdict.
BOOKKEEPING, NO_VARIATION = "bookkeeping", "not a variation"

# In these cases a few events carry the weights, so that even the errors are unknown.
_STARVED = (
    "a handful of the events carry the weights",
    "the tail of the weights is too heavy to sample",
)
_POOL = "move the baseline closer, or pool several baselines (see `lundweights propose`)"
ADVICE = {
    OK: "Use these weights.",
    MARGINAL: f"Errors may be too small. Check against an explicit sample, {_POOL}.",
    UNRELIABLE: f"Do not use these weights. Generate at this point, {_POOL}.",
    TOO_FEW: "That is too few to judge the weights. Generate more.",
}
# For one draw, at worst. Histograms show about a third of this.
_MOST_CURVATURE = {OK: 1 / 3, MARGINAL: 2 / 3}
_UNSEEN = {
    MARGINAL: "A few per cent of the shift may be missing: check against an explicit sample.",
    UNRELIABLE: "Do not use these weights. Generate at this point.",
}
_RARE_DECAYS = 1e-3
_SERIES = "linear", "quadratic"


def pareto_shape(largest: NDArray[np.float64]) -> float | None:
    """Fit a generalised Pareto shape k to what the largest values exceed their smallest by.

    Above k = 0.5 the weights have no variance, and above 1 no mean. The estimator is the
    posterior mean of Zhang and Stephens (2009). It is None for a tail of too few values.
    """
    values = np.sort(largest[np.isfinite(largest)])
    excess = values[1:] - values[:1]
    excess = excess[excess > 1e-12 * values.max(initial=0)]
    count = len(excess)
    if len(np.unique(excess)) < 10:
        return None
    points = 30 + math.isqrt(count)
    grid = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    theta = 1 / excess[-1] + grid / (3 * excess[count // 4])
    k = np.log1p(-np.outer(theta, excess)).mean(axis=1)
    log_likelihood = count * (np.log(-theta / k) - k - 1)
    posterior = np.exp(log_likelihood - log_likelihood.max())
    shape = float(np.log1p(-excess * (theta @ posterior / posterior.sum())).mean())
    return shape if math.isfinite(shape) else None


def _verdict(efficiency: float, neff: float, pull: float, k: float | None) -> tuple[str, str]:
    """Return the verdict and its reason. docs/method.md explains the thresholds."""
    # Weights that hardly vary can have a steep but harmless tail.
    tail = k if k is not None and efficiency < 0.5 else 0.0
    if efficiency < (0.1 if neff < FEWEST_EFFECTIVE_EVENTS else 0.01):
        return UNRELIABLE, _STARVED[0]
    if tail > 0.7:
        return UNRELIABLE, _STARVED[1]
    if neff < FEWEST_EFFECTIVE_EVENTS:
        return TOO_FEW, f"the effective number of events is under {FEWEST_EFFECTIVE_EVENTS}"
    if pull > 5:
        return UNRELIABLE, f"the mean weight is {pull:.0f} standard errors from 1"
    if efficiency < 0.1:
        return MARGINAL, "under 10% of the events count"
    if tail > 0.6:
        return MARGINAL, "the weights have a heavy tail"
    return OK, ""


def _series_verdict(curvature: float, neff: float, pull: float) -> tuple[str, str]:
    """Return the same for a linear or quadratic weight, which has no heavy tail."""
    if curvature > _MOST_CURVATURE[MARGINAL]:
        return UNRELIABLE, "the variation is too far for a series"
    if neff < FEWEST_EFFECTIVE_EVENTS:
        return TOO_FEW, f"the effective number of events is under {FEWEST_EFFECTIVE_EVENTS}"
    if pull > 5:
        return UNRELIABLE, f"the mean weight is {pull:.0f} standard errors from 1"
    if curvature > _MOST_CURVATURE[OK]:
        return MARGINAL, "the next order is not small"
    return OK, ""


def _remedy(verdict: str, order: int, by_order: tuple[float, float] | None) -> str:
    """Return what to do, and name a series of a higher order if the sample shows it to work."""
    if verdict not in (MARGINAL, UNRELIABLE):
        return ADVICE[verdict]
    start = "Do not use these weights." if verdict == UNRELIABLE else ""
    if order:
        start = start or "Means will be better than shapes."
    start = start or "Errors may be too small."
    further = dict(zip(_SERIES[order:], by_order[order:], strict=True)) if by_order else {}
    good = [name for name, value in further.items() if value <= _MOST_CURVATURE[OK]]
    rough = [name for name, value in further.items() if value <= _MOST_CURVATURE[MARGINAL]]
    if good:
        return f"{start} Use --method {good[0]}, whose next order is small here."
    if rough and verdict == UNRELIABLE:
        return f"{start} --method {rough[-1]} gives a rough shift. For more, {_POOL}."
    action = (
        "Generate at this point" if verdict == UNRELIABLE else "Check against an explicit sample"
    )
    return f"{start} {action}, {_POOL}."


def _sentence(reason: str) -> str:
    return f"{reason[0].upper()}{reason[1:]}. " if reason else ""


def diagnose(
    tally: Tally, known_bias: dict[str, str] | None = None, others: dict[str, str] | None = None
) -> dict[str, dict[str, Any]]:
    """Return the diagnostics of each weight, as the summary files hold them.

    A weight in `known_bias` is unreliable, for the reason given, however good it looks. `others`
    gives the kind of those that are not ours, whose mean need not be 1.
    """
    events, others = tally.events, others or {}
    generator, generator2 = tally.sums[:2, -1].tolist()
    efficiency, report = tally.efficiency().tolist(), {}
    for index, name in enumerate(tally.names):
        total, total2, cross, _, negative = tally.sums[:, index].tolist()
        mean = total / events
        neff = total**2 / total2 if total2 else 0.0
        # Equation 13, as a ratio of sums so that it holds for weighted generators too.
        mu = total / generator if generator else 1.0
        spread = max(total2 - 2 * mu * cross + mu**2 * generator2, 0.0)
        mu_error = math.sqrt(spread) / abs(generator) if generator else 0.0
        pull = 0.0 if name in others else abs(1 - mu) / max(mu_error, 1e-6)
        order, by_order = int(tally.orders[index]), curvatures(tally.term_sums[index])
        k = curvature = None
        if order:
            curvature = by_order[order - 1] if by_order else 0.0
            verdict, reason = _series_verdict(curvature, neff, pull)
        else:
            k = pareto_shape(np.sort(tally.tail[index])[-tail_length(events) :])
            verdict, reason = _verdict(efficiency[index], neff, pull, k)
        advice = _sentence(reason) + _remedy(verdict, order, by_order)
        shares = unseen_shares(tally.unseen[index])
        for use in USES:
            share = shares[use.counted]
            doubt = (
                UNRELIABLE if share > use.unreliable else MARGINAL if share > use.marginal else OK
            )
            if doubt != OK and verdict != UNRELIABLE:
                earlier = "" if verdict == OK else f"{advice} "
                verdict, advice = doubt, earlier + _sentence(use.reason) + _UNSEEN[doubt]
        if others.get(name) == BOOKKEEPING:
            verdict, reason, advice = NO_VARIATION, "", "It is passed on, and fills no histogram."
        elif name in others and verdict in (MARGINAL, UNRELIABLE):
            advice = f"{_sentence(reason)}This {others[name]} weight is passed on as it came."
        if known_bias and name in known_bias:
            verdict, advice = UNRELIABLE, known_bias[name]
        report[name] = {
            "mean": mean,
            "mean_error": math.sqrt(max(total2 / events - mean**2, 0.0) / max(events - 1, 1)),
            "one_minus_mu": 1 - mu,
            "one_minus_mu_error": mu_error,
            "neff": neff,
            "neff_fraction": neff / events,
            "largest_share": float(tally.largest[index]) / abs(total) if total else 1.0,
            "negative_share": None if math.isnan(negative) else negative / events,
            "pareto_k": k,
            "curvature": curvature,
            "starved": reason in _STARVED,
            "verdict": verdict,
            "advice": advice,
            "note": f"{DECAYS.reason}." if shares[DECAYS.counted] > _RARE_DECAYS else None,
        }
    return report


def diagnostic_cells(weight: dict[str, Any]) -> list[str]:
    """Return one weight's diagnostics under `DIAGNOSTIC_HEADS`."""
    return [
        f"{weight['one_minus_mu']:+.4f} ± {weight['one_minus_mu_error']:.4f}",
        f"{weight['neff_fraction']:.3g}",
        f"{weight['largest_share']:.2g}",
        "n/a" if weight["pareto_k"] is None else f"{weight['pareto_k']:.2f}",
        f"{weight['negative_share']:.1%}" if weight["negative_share"] else "",
        "" if weight["curvature"] is None else f"{weight['curvature']:.2f}",
        weight["verdict"],
    ]


DIAGNOSTIC_HEADS = [
    "1 − μ",
    "n_eff/N",
    "largest share",
    "Pareto k",
    "negative",
    "curvature",
    "verdict",
]


def advice_lines(weights: dict[str, dict[str, Any]]) -> list[str]:
    """Return what to do about the weights that are not in order, each advice once."""
    names: dict[str, list[str]] = {}
    for name, weight in weights.items():
        if weight["verdict"] != OK:
            names.setdefault(weight["advice"], []).append(name)
    return [f"{some(listed)}: {advice}" for advice, listed in names.items()]


def warn_of_notes(weights: dict[str, dict[str, Any]]) -> None:
    """Warn of what some weights' notes say, each once."""
    for note in dict.fromkeys(weight["note"] for weight in weights.values() if weight["note"]):
        warn(f"{some([name for name in weights if weights[name]['note'] == note])}: {note}")


def some(names: list[str]) -> str:
    """Return a list that stays short beside an LHE file's hundreds of weights."""
    if len(names) <= 12:
        return ", ".join(names)
    return f"{', '.join(names[:10])} and {len(names) - 10} more"
