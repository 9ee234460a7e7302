"""The shifts of one observable under several variations, each by its best method."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lundweights.cards.variations import AUTO, EXACT, Variation, check_together
from lundweights.errors import InputError, warn
from lundweights.events.jets import Cone
from lundweights.families.interface import HADRONS, Family
from lundweights.families.parameters import changes, varied_keys
from lundweights.families.registry import FAMILIES, earliest_family
from lundweights.observables.arguments import Question
from lundweights.observables.bins import Judged, Usable, Witnesses, judged
from lundweights.observables.filling import ANALYSTS, Filled, fill_with_events, fill_with_jets
from lundweights.observables.noise import Noise
from lundweights.observables.remembering import remembered
from lundweights.observables.shift import Shift
from lundweights.samples.choosing import best_method, methods_to_try
from lundweights.samples.stored import StoredSample
from lundweights.samples.stored_jets import cone_for
from lundweights.verdicts.judging import verdict_of
from lundweights.verdicts.wording import diagnose_one, warn_of_unseen
from lundweights.weights.methods import ORDERS, Column, higher_orders


def shifts(
    sample: StoredSample, variations: Sequence[Variation], method: str, question: Question
) -> dict[str, Shift]:
    """Return each variation's shift of an observable."""
    if sample.events < 2:
        raise InputError(f"{sample.files[0].path}: one event gives no error. Generate more.")
    cone = question.cone and _suited(sample, question.cone)
    found = _one_pass(sample, variations, method, question, cone)
    if cone is not None:
        # A shortcut that suits the sample as a whole may not suit these jets.
        for key in (key for family in FAMILIES for key in family.shortcuts):
            again = [
                each
                for each in variations
                if found[each.name].weight.beyond_reach
                and key in changes(each.values, sample.baseline)
            ]
            if again and key not in cone.in_full:
                cone = replace(cone, in_full=cone.in_full | {key})
                found |= _one_pass(sample, again, method, question, cone)
    warn_of_unseen(each.weight.unseen for each in found.values())
    if any(each.doubts_controls for each in found.values()):
        warn(
            "Sample: your `controls` move the shift by more than noise, so they depend on the "
            "hadrons, and are left out. Give only what is fixed before hadronization."
        )
    return {name: _as_shift(each, sample, question) for name, each in found.items()}


def _suited(sample: StoredSample, cone: Cone) -> Cone:
    (suited,) = remembered(sample, cone, lambda: [cone_for(sample, cone)])
    return suited


def _one_pass(
    sample: StoredSample,
    variations: Sequence[Variation],
    method: str,
    question: Question,
    cone: Cone | None,
) -> dict[str, Judged]:
    columns = _columns(sample, variations, method)
    # By the name of each variation, the family that says what may serve as its controls.
    leading = {
        each.name: earliest_family(varied_keys([each.values, *sample.baselines], sample.baseline))
        for each in variations
    }
    families = list({family.stage: family for family in leading.values() if family}.values())
    if question.controls is not None and any(family.stage != HADRONS for family in families):
        warn(
            "Sample: the underlying event changes the partons, so its shifts do not use your "
            "`controls`."
        )
    if cone is None:
        filled = fill_with_events(sample, columns, question, families)
    else:
        filled = fill_with_jets(sample, columns, question, families, cone)
    biases = sample.known_bias({variation.name: variation.values for variation in variations})
    found = {}
    for variation in variations:
        name = variation.name
        by_method = {
            column.method: _judged(filled, columns, column, leading[name], biases.get(name))
            for column in columns
            if column.variation.name == name and not column.helper
        }
        found[name] = by_method[best_method({m: _merits(j) for m, j in by_method.items()})]
    return found


def _columns(sample: StoredSample, variations: Sequence[Variation], method: str) -> list[Column]:
    """Return the weights to judge, and last the helpers that show what they miss."""
    check_together(variations)
    columns = []
    for each in variations:
        own = each.method or method
        methods = methods_to_try(each, sample.baseline) if own == AUTO else [own]
        orders = higher_orders(methods)
        # A series is held against its higher orders, and against the exact weight.
        helpers = [m for m in (*orders, EXACT) if orders and m not in methods]
        columns += [
            Column(each.name if m == methods[0] else f"{each.name} {m}", each, m, m in helpers)
            for m in (*methods, *helpers)
        ]
    return sorted(columns, key=lambda column: column.helper)


def _judged(
    filled: Filled, columns: list[Column], column: Column, family: Family | None, bias: str | None
) -> Judged:
    measured = replace(filled.measured[column.name], known_bias=bias)
    places = {c.method: i for i, c in enumerate(columns, 1) if c.variation is column.variation}
    own, judged_ones = places[column.method], sum(not each.helper for each in columns)
    witnesses = Witnesses()
    if column.method in ORDERS:
        witnesses = Witnesses([places[m] for m in higher_orders([column.method])], places[EXACT])
    if measured.is_per_jet:
        further = [len(columns) + own, len(columns) + judged_ones + own]
        witnesses = witnesses._replace(further=further)
    series = {place for method, place in places.items() if method in ORDERS}
    # Where a hook vetoed events after the draws, the weights do move the partons.
    stage = None if family is None or measured.is_selected else family.stage
    usable = [
        Usable(control.estimator(series), control.effective_events(), name == ANALYSTS)
        for name, control in filled.controls.items()
        if stage == (HADRONS if name == ANALYSTS else name)
    ]
    found = judged(filled.observable, measured, own, witnesses, usable)
    return found._replace(method=column.method)


def _merits(found: Judged) -> tuple[str, float]:
    """Return the verdict, and the variance of a shift as a chi-square would count its bins."""
    is_known = found.nominal_error > 0
    relative = found.shift.error[is_known] / found.nominal_error[is_known]
    return verdict_of(found.weight), float(np.sum(relative**2))


def _as_shift(found: Judged, sample: StoredSample, question: Question) -> Shift:
    told, fills = diagnose_one(found.weight), question.fills
    shaped = fills.binning.shaped
    return Shift(
        nominal=shaped(found.nominal),
        shift=shaped(found.shift.value),
        error=shaped(found.shift.error),
        verdict=told.verdict,
        advice=told.advice,
        edges=fills.binning.edges,
        method=found.method,
        nominal_error=shaped(found.nominal_error),
        _noise=Noise(found.shift.noise, sample.runs, sample.events, fills.is_ratio),
    )
