"""Telling the user of each weight: its diagnostics, with the reasons and the advice in words."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from lundweights.cards.variations import METHODS, PYTHIA
from lundweights.errors import short_list, warn
from lundweights.events.batch import BOOKKEEPING
from lundweights.families.parameters import PARAMETERS
from lundweights.verdicts.diagnostics import Diagnostics
from lundweights.verdicts.judging import (
    FEWEST_EFFECTIVE_EVENTS,
    LOWEST_EFFICIENCY,
    MARGINAL,
    NO_EFFECT,
    OK,
    TOO_FEW,
    UNRELIABLE,
    Cause,
    Doubt,
    doubts,
    hides_its_miss,
    verdict_of,
)
from lundweights.verdicts.measuring import Measured, measure
from lundweights.verdicts.tally import Tally
from lundweights.verdicts.unseen import all_uses

# What stands in place of a verdict for a generator's note to itself.
NO_VARIATION = "not a variation"
_POOL = "move the baseline closer, or pool several baselines (see `lundweights propose`)"
ADVICE = {
    OK: "Use these weights.",
    NO_EFFECT: "These weights are the nominal ones, and show no uncertainty.",
    MARGINAL: f"Errors may be too small. Check against an explicit sample, {_POOL}.",
    UNRELIABLE: f"Do not use these weights. Generate at this point, {_POOL}.",
    TOO_FEW: "That is too few to judge the weights. Generate more.",
}
# Each is filled in with the facts of its doubt.
_REASONS = {
    Cause.FEW_EVENTS: f"the effective number of events is under {FEWEST_EFFECTIVE_EVENTS}",
    Cause.FEW_ENTRIES: "fewer than {needed} effective events decide {place}",
    Cause.STARVED: "a handful of the events carry the weights",
    Cause.INEFFICIENT: f"under {LOWEST_EFFICIENCY[OK]:.0%} of the events count",
    Cause.UNSAMPLED_TAIL: "the tail of the weights is too heavy to sample",
    Cause.HIDDEN_TAIL: (
        "the sample lacks its largest weights, with which under "
        f"{LOWEST_EFFICIENCY[OK]:.0%} of the events would count"
    ),
    Cause.WRONG_MEAN: "the mean weight is {pull:.0f} standard errors from 1",
    Cause.LACKS_CHOICES: (
        "the variation makes choices of flavour that are too rare at the baseline for this sample"
    ),
    Cause.CURVED: "the series misses about {share:.0%} of the shift in {observable}",
    Cause.SIGN_CHANGE: (
        "in bins where the shift nearly vanishes, the series misses more than this sample's errors"
    ),
    Cause.SHORT_REACH: "without the draws beyond the reach, about {share:.0%} of a shift is missed",
    Cause.UNJUDGED: "release 0.2.0 made this tally, and did not judge a series by the yields",
    Cause.NO_MODEL: "no model tells what a series in these parameters misses of a shift",
    Cause.UNSEEN: "{reason}",
    Cause.FAILURES: (
        "about {share:.0%} of the events were lost after hadronization, and the weights miss how "
        "that changes the cross-section"
    ),
    Cause.BIASED: "{reason}",
    Cause.IDLE: "the variation changes no draw",
}
_FAILURES = (
    "Only means per event are right. If a hook rejects them, let it use doVetoAfterHadronization, "
    "and record with the plugin of release 0.3.0 or later."
)
_FURTHER = "Raise the reach, or use the weights of whole events."
# Where the remedy is not that of `ADVICE`.
_REMEDIES = {
    (Cause.FEW_ENTRIES, TOO_FEW): "Widen the bins or the selection, or generate more.",
    (Cause.CURVED, MARGINAL): f"Check against an explicit sample, {_POOL}.",
    (Cause.SIGN_CHANGE, MARGINAL): "Rely only on the bins with large shifts.",
    (Cause.SHORT_REACH, MARGINAL): _FURTHER,
    (Cause.SHORT_REACH, UNRELIABLE): _FURTHER,
    (Cause.UNSEEN, MARGINAL): (
        "A few per cent of the shift may be missing: check against an explicit sample."
    ),
    (Cause.UNSEEN, UNRELIABLE): "Do not use these weights. Generate at this point.",
    (Cause.BIASED, UNRELIABLE): "",
    (Cause.FAILURES, MARGINAL): _FAILURES,
    (Cause.FAILURES, UNRELIABLE): _FAILURES,
    (Cause.NO_MODEL, MARGINAL): "Use exact weights, or check against an explicit sample.",
    (Cause.UNJUDGED, MARGINAL): "Delete the sample's chunks, and run the workflow again.",
}
# In these cases a few events carry the weights, so that even the errors are unknown.
_STARVING = Cause.STARVED, Cause.UNSAMPLED_TAIL


def diagnose(
    tally: Tally,
    known_bias: Mapping[str, str] | None = None,
    others: Mapping[str, str] | None = None,
    planned_neff: float = 0.0,
) -> dict[str, Diagnostics]:
    """Return the diagnostics of each weight, by its name. `measure` has the arguments.

    Of a pilot, a series is judged with the smaller errors of a sample with the `planned_neff`.
    """
    measured = measure(tally, known_bias, others)
    for name, weight in measured.items():
        if 0 < weight.whole.neff < planned_neff:
            planned = weight.scaled(planned_neff / weight.whole.neff)
            measured[name] = replace(weight, noise=planned.noise)
    # By variation, the methods that are ok: in this tally, or else by its forecast.
    good: dict[str | None, list[str]] = {}
    for subject, weight in zip(tally.subjects, measured.values(), strict=True):
        if subject.method in METHODS and verdict_of(weight) == OK:
            good.setdefault(subject.variation, []).append(subject.method)
    entries = {}
    for subject, (name, weight) in zip(tally.subjects, measured.items(), strict=True):
        # A bias that is known from the file would hold for the other methods too.
        forecast = (
            subject.alternatives if weight.known_bias is None or subject.method == PYTHIA else ()
        )
        methods = {*good.get(subject.variation, ()), *forecast}
        better = next((each for each in METHODS if each in methods), None)
        entries[name] = diagnose_one(weight, subject.method, better)
    return entries


def diagnose_one(
    weight: Measured, method: str | None = None, better_method: str | None = None
) -> Diagnostics:
    """Return one weight's figures, verdict and advice.

    The `better_method` is one that is `ok` for the same variation and events.
    """
    found, verdict = doubts(weight), verdict_of(weight)
    advice, causes = _advice(weight, found, better_method), {doubt.cause for doubt in found}
    if weight.kind == BOOKKEEPING:
        found, verdict, advice = [], NO_VARIATION, "It is passed on, and fills no histogram."
    return Diagnostics(
        mean=weight.mean,
        mean_error=weight.mean_error,
        one_minus_mu=1 - weight.mu,
        one_minus_mu_error=weight.mu_error,
        neff=weight.whole.neff,
        neff_fraction=weight.whole.neff / weight.whole.events,
        touched={
            scope.key or "": {"events": scope.events, "neff": scope.neff}
            for scope in weight.touched
        },
        largest_share=weight.largest_share,
        negative_share=weight.negative_share,
        pareto_k=weight.pareto_k,
        curvature=weight.miss.share if weight.miss and Cause.NO_MODEL not in causes else None,
        starved=any(doubt.cause in _STARVING for doubt in found),
        verdict=verdict,
        advice=advice,
        note=" ".join(_notes(weight)) or None,
        method=method,
    )


def _notes(weight: Measured) -> Iterator[str]:
    """Yield what the user should know, whatever the verdict."""
    yield from _idle_parameters(weight)
    if hides_its_miss(weight) and verdict_of(weight) == OK:
        yield (
            "The series misses over a fifth of some shifts. That is within this sample's errors, "
            "but would not be ok in a larger one."
        )
    if weight.is_selected:
        yield "A hook vetoed events after their draws, so μ is the change of the cross-section."
    yield from _noted_uses(weight.unseen)


def _idle_parameters(weight: Measured) -> Iterator[str]:
    for scope in weight.touched:
        if scope.events:
            continue
        setting = PARAMETERS[scope.key or ""].setting
        if scope.disabled_by:
            yield f"{scope.disabled_by} leaves {setting} without effect."
        else:
            yield f"No draw in these {weight.whole.events} events depends on {setting}."


def _advice(weight: Measured, found: list[Doubt], better_method: str | None) -> str:
    """Return the reasons for the verdict, and what to do."""
    if not found:
        return ADVICE[OK]
    worst = found[0]
    # That few events count, and that the tail is heavy, is one fault.
    told = [worst, *(doubt for doubt in found[1:] if doubt.cause is Cause.UNSEEN)]
    reasons = list(map(_reason, told))
    if worst.cause is Cause.IDLE:
        reasons = list(_idle_parameters(weight))
    if weight.kind is not None and worst.verdict != TOO_FEW and worst.cause is not Cause.BIASED:
        remedy = f"This {weight.kind} weight is passed on as it came."
    elif better_method:
        warning = "Do not use these weights. " if worst.verdict == UNRELIABLE else ""
        remedy = f"{warning}Use --method {better_method}, which is ok here."
    else:
        remedy = _REMEDIES.get((worst.cause, worst.verdict), ADVICE[worst.verdict])
    if worst.cause is Cause.FEW_ENTRIES and len(found) == 1:
        remedy += " Nothing else is in doubt."
    return " ".join([*reasons, remedy]).strip()


def _reason(doubt: Doubt) -> str:
    words, scope = _REASONS[doubt.cause].format(**doubt.facts), doubt.scope
    if scope is not None and scope.key is not None:
        where = f"{scope.key} touches {scope.events} events, whose n_eff is {scope.neff:.0f}"
        return f"{where}: {words}."
    return f"{words[0].upper()}{words[1:].removesuffix('.')}."


def advice_lines(weights: dict[str, Diagnostics]) -> list[str]:
    """Return what to do about the weights that are not in order, each advice once."""
    names: dict[str, list[str]] = {}
    for name, weight in weights.items():
        if weight.verdict != OK:
            names.setdefault(weight.advice, []).append(name)
    return [f"{short_list(listed)}: {advice}" for advice, listed in names.items()]


def warn_of_unseen(unseen: Iterable[Mapping[str, float]]) -> None:
    """Warn once of each use that some weights, given by their `unseen` shares, leave as it is."""
    for note in dict.fromkeys(note for shares in unseen for note in _noted_uses(shares)):
        warn(f"Sample: {note}")


def _noted_uses(unseen: Mapping[str, float]) -> list[str]:
    return [f"{use.reason}." for use in all_uses() if unseen[use.counted] > use.noted]


def warn_of_notes(weights: dict[str, Diagnostics]) -> None:
    """Warn of what some weights' notes say, each once."""
    for note in dict.fromkeys(weight.note for weight in weights.values() if weight.note):
        warn(f"{short_list([name for name in weights if weights[name].note == note])}: {note}")
