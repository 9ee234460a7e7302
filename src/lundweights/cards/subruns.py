"""Choosing one of a card's subruns: the lines before the first, and then its own."""

from collections.abc import Sequence

from lundweights.cards.statement import Statement
from lundweights.errors import InputError, warn
from lundweights.support.files.text import parse_integer

MARKER, COUNT = "main:subrun", "main:numberofsubruns"


def subrun_number(statement: Statement) -> int:
    """Return the number of a ``Main:subrun`` or ``Main:numberOfSubruns`` line."""
    return parse_integer("".join(statement.value.split()[:1]), statement.where(), 0, 10**6)


def in_force(statements: Sequence[Statement]) -> list[Statement]:
    """Return the statements that apply.

    A subrun is chosen by a marker among the added settings, or by being the only one that the
    card announces. As in Pythia, subruns that nothing asks for are skipped.
    """
    markers = [each for each in statements if each.name.lower() == MARKER]
    present = {subrun_number(each): each for each in markers if each.line is not None}
    asked = [each for each in markers if each.line is None]
    counts = [each for each in statements if each.name.lower() == COUNT]
    remedy = f'Choose one with --set "Main:subrun = {next(iter(present), 0)}".'
    chosen = None
    if asked and not present:
        warn(f"{asked[-1].where()}: Main:subrun has no effect, as the card has no subruns.")
    elif asked:
        chosen = subrun_number(asked[-1])
        if chosen not in present:
            listed = ", ".join(map(str, present))
            raise InputError(f"{asked[-1].where()}: the card's subruns are: {listed}.")
    elif len(present) == 1 and counts and subrun_number(counts[-1]):
        chosen = next(iter(present))
    elif present:
        warn(
            f"{markers[0].where()}: the subruns are skipped, as Pythia skips them unless asked "
            f"for one. {remedy}"
        )
    kept = [s for s in statements if s.subrun in (None, chosen) and s.name.lower() != MARKER]
    if chosen is not None:
        _warn_of_inherited(statements, kept, chosen)
    return kept


def _warn_of_inherited(
    statements: Sequence[Statement], kept: Sequence[Statement], chosen: int
) -> None:
    applied = {MARKER, *(each.name.lower() for each in kept)}
    for each in statements:
        if each.subrun is not None and each.subrun < chosen and each.name.lower() not in applied:
            warn(
                f"{each.where()}: {each.name} does not apply to subrun {chosen}, though a program "
                "that loops over the subruns would carry it over. Repeat it there if it should."
            )
