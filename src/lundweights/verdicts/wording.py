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
_POOL = (
    "choose a smaller variation, or pool samples that were generated at several parameter values "
    "(see `lundweights propose`)"
)
ADVICE = {
    OK: "Use these weights.",
    NO_EFFECT: "These weights equal the nominal ones, so they give no uncertainty.",
    MARGINAL: (
        f"The statistical errors may be too small. Check against a dedicated sample, {_POOL}."
    ),
    UNRELIABLE: (
        "Do not use these weights. Generate a dedicated sample with the varied parameters, "
        f"{_POOL}."
    ),
    TOO_FEW: "That is too few to judge the weights. Generate more events.",
}
# Each is filled in with the facts of its doubt.
_REASONS = {
    Cause.FEW_EVENTS: f"the number of effective events is under {FEWEST_EFFECTIVE_EVENTS}",
    Cause.FEW_ENTRIES: "there are fewer than {needed} effective events in {place}",
    Cause.STARVED: "a few events with very large weights dominate the sample",
    Cause.INEFFICIENT: f"the effective events are under {LOWEST_EFFICIENCY[OK]:.0%} of all events",
    Cause.UNSAMPLED_TAIL: (
        "rare, very large weights matter so much that no practical sample has enough of them"
    ),
    Cause.HIDDEN_TAIL: (
        "the sample looks better than it is, because it lacks its largest weights: with them, the "
        f"effective events would be under {LOWEST_EFFICIENCY[OK]:.0%} of all events"
    ),
    Cause.WRONG_MEAN: "the mean weight should be 1, but is {pull:.0f} standard errors away from it",
    Cause.LACKS_CHOICES: (
        "the variation produces flavours that are too rare at the nominal parameters, so this "
        "sample has too few of them"
    ),
    Cause.CURVED: (
        "this linear or quadratic weight misses about {share:.0%} of the shift in {observable}"
    ),
    Cause.SIGN_CHANGE: (
        "in bins where the shift is close to zero, this linear or quadratic weight is off by more "
        "than the sample's statistical error"
    ),
    Cause.SHORT_REACH: (
        "a jet's weight leaves out the string breaks beyond the reach, and so misses about "
        "{share:.0%} of a shift"
    ),
    Cause.UNJUDGED: (
        "this tally file is from release 0.2.0, which did not check linear and quadratic weights "
        "against the hadron yields"
    ),
    Cause.NO_MODEL: (
        "for these parameters, lundweights cannot estimate how much of a shift a linear or "
        "quadratic weight misses"
    ),
    Cause.UNSEEN: "{reason}",
    Cause.FAILURES: (
        "about {share:.0%} of the events were lost after hadronization, and the weights miss how "
        "that changes the cross-section"
    ),
    Cause.BIASED: "{reason}",
    Cause.IDLE: "none of Pythia's random choices depends on this variation",
}
_FAILURES = (
    "Averages per event are right, but cross-sections are not. If a user hook rejects these "
    "events, let it use doVetoAfterHadronization, and record with the plugin of release 0.3.0 or "
    "later."
)
_FURTHER = "Increase the reach, or use the weights of whole events."
# Where the remedy is not that of `ADVICE`.
_REMEDIES = {
    (Cause.FEW_ENTRIES, TOO_FEW): "Widen the bins or the selection, or generate more events.",
    (Cause.CURVED, MARGINAL): f"Check against a dedicated sample, {_POOL}.",
    (Cause.SIGN_CHANGE, MARGINAL): "Rely only on the bins with large shifts.",
    (Cause.SHORT_REACH, MARGINAL): _FURTHER,
    (Cause.SHORT_REACH, UNRELIABLE): _FURTHER,
    (Cause.UNSEEN, MARGINAL): (
        "A few per cent of the shift may be missing. Check against a dedicated sample."
    ),
    (Cause.UNSEEN, UNRELIABLE): (
        "Do not use these weights. Generate a dedicated sample with the varied parameters."
    ),
    (Cause.BIASED, UNRELIABLE): "",
    (Cause.FAILURES, MARGINAL): _FAILURES,
    (Cause.FAILURES, UNRELIABLE): _FAILURES,
    (Cause.NO_MODEL, MARGINAL): "Use exact weights, or check against a dedicated sample.",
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
        found, verdict, advice = (
            [],
            NO_VARIATION,
            (
                "This weight is the generator's bookkeeping. It is copied unchanged, and fills no "
                "histogram."
            ),
        )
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
            "This linear or quadratic weight misses over 20% of some shifts. It is ok here, "
            "because this sample's statistical errors are larger than that, but it would not be "
            "ok in a larger sample."
        )
    if weight.is_selected:
        yield (
            "A user hook vetoed events after the random choices that this weight depends on. So "
            "the mean weight need not be 1: it gives the change of the cross-section."
        )
    yield from _noted_uses(weight.unseen)


def _idle_parameters(weight: Measured) -> Iterator[str]:
    for scope in weight.touched:
        if scope.events:
            continue
        setting = PARAMETERS[scope.key or ""].setting
        if scope.disabled_by:
            yield f"{scope.disabled_by} leaves {setting} without effect."
        else:
            yield f"No random choice in these {weight.whole.events} events depends on {setting}."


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
        remedy = f"lundweights did not compute this {weight.kind} weight, and copies it unchanged."
    elif better_method:
        warning = "Do not use these weights. " if worst.verdict == UNRELIABLE else ""
        remedy = f"{warning}Use --method {better_method}, which is ok here."
    else:
        remedy = _REMEDIES.get((worst.cause, worst.verdict), ADVICE[worst.verdict])
    if worst.cause is Cause.FEW_ENTRIES and len(found) == 1:
        remedy += " All other checks passed."
    return " ".join([*reasons, remedy]).strip()


def _reason(doubt: Doubt) -> str:
    words, scope = _REASONS[doubt.cause].format(**doubt.facts), doubt.scope
    if scope is not None and scope.key is not None:
        events = f"{scope.events} event{'s' * (scope.events != 1)}"
        where = f"{scope.key} touches {events} ({scope.neff:.0f} effective)"
        return f"{where}. Among these, {words}."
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
