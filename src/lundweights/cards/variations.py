"""Variations: named groups of parameter values, from a card or the command line."""

import operator
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lundweights.cards.card import Card
from lundweights.cards.statement import Statement
from lundweights.errors import InputError, quoted, suggest, warn
from lundweights.families.parameters import (
    PARAMETERS,
    SPELLINGS,
    Point,
    canonical_key,
    changes,
    check_value,
    describe,
)
from lundweights.support import limits
from lundweights.support.files.text import parse_number, tidy

NO_VARIATIONS = "{}"
LIST_SETTING = "VariationFrag:list"
PYTHIA_SUFFIX = ".pythia"
# Rivet takes a weight of any of these names, in any letter case, for the nominal one.
NOMINAL_NAMES = frozenset({"weight", "0", "default", "nominal"})
_MISREAD = re.compile(r"""[\s\[\]{}\\/|,"]""")
_SKIPPED = re.compile("^(?:AUX|DEBUG)|EXTRA|IRREG")
_BOOKKEEPING = re.compile(r"(?:NTrials|MEWeight|WeightNormalisation|UserHook)$|(?:EXTRA|IRREG)__")
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_RELATIVE = re.compile(r"([^=]+)([-+*])=(.*)")
EXACT, LINEAR, QUADRATIC, PYTHIA = METHODS = ("exact", "linear", "quadratic", "pythia")
# Not a method of its own: it stands for the best of the first three.
AUTO = "auto"
_EXAMPLE = '"aLow frag:aLund=0.55"'


class RelativeValue(NamedTuple):
    """A value that is relative to the baseline: an operator of `_OPERATORS`, and its number."""

    operator: str
    number: float


@dataclass(frozen=True)
class Variation:
    """A named point in parameter space. Parameters that it leaves out keep their baseline.

    Attributes
    ----------
    where
        Where it was given, for messages.
    method
        Its own method, which overrides those of a command.
    relative
        Its relative values. `at` turns them into `values`, which is all that weights look at.
    meant_for
        The list that it is from, and the baseline that this states.
    scale
        What its list says that its shifts are to be multiplied by, as it takes small steps.
    """

    name: str
    values: dict[str, float]
    where: str = ""
    method: str | None = None
    relative: dict[str, RelativeValue] = field(default_factory=dict)
    meant_for: tuple[str, Point] | None = None
    scale: float = 1.0

    def __str__(self) -> str:
        # In a list, a name that starts like a comment stands in quotes, which no name can hold.
        name = f'"{self.name}"' if self.name.startswith(("#", "!")) else self.name
        words = [name, *(f"frag:{key}={value!r}" for key, value in self.values.items())]
        return " ".join([*words, f"method={self.method}"] if self.method else words)

    def at(self, baseline: Point) -> "Variation":
        """Return the variation with its relative values worked out from a baseline."""
        values = dict(self.values)
        for key, change in self.relative.items():
            # So that 0.68 + 0.1 is 0.78.
            values[key] = float(f"{_OPERATORS[change.operator](baseline[key], change.number):.12g}")
            check_value(
                key, values[key], f"{self.where}: starting from the nominal value {baseline[key]:g}"
            )
        return replace(self, values=values, relative={})


def _is_key_and_value(word: str) -> bool:
    head, equals, _ = word.partition("=")
    return bool(equals) and (":" in head or (head.lower() in SPELLINGS and len(head) > 3))


def check_name(name: str, where: str, *, shower: bool = False) -> None:
    """Refuse a name that HepMC3, YODA, Rivet or our own tables would misread.

    A `shower` weight may be named after its keys.
    """
    bad = _MISREAD.search(name)
    if bad or not name.isprintable() or not name:
        what = quoted(bad[0]) if bad else "an unprintable character, or nothing"
        cause = f"holds {what}, which HepMC3 or YODA would misread"
    elif name.lower() in NOMINAL_NAMES:
        cause = "is one that Rivet takes for the nominal weight"
    elif _SKIPPED.search(name):
        cause = "marks a weight that Rivet may skip"
    elif _is_key_and_value(name) and not shower:
        cause = "reads like a key and its value"
    elif name.lower() in ("event", "seed") or name.lower().endswith(PYTHIA_SUFFIX):
        cause = "is reserved for a column that lundweights writes"
    elif len(name) > limits.NAME_CHARACTERS:
        cause = f"is longer than the limit of {limits.NAME_CHARACTERS} characters"
    else:
        _warn_of_name(name, where)
        return
    raise InputError(f"{where}: the name {quoted(name)} {cause}. Choose another, such as aLow.")


def _warn_of_name(name: str, where: str) -> None:
    """These names are right in our own outputs, and wrong only where HepMC is read again."""
    if is_skipped_by_rivet(name):
        warn(f"{where}: Rivet skips a weight named {quoted(name)}. Rename it if you use Rivet.")
    elif is_bookkeeping(name):
        warn(
            f"{where}: in a HepMC file, {quoted(name)} would be taken for a generator's "
            "bookkeeping weight, and `analyse` would fill no histogram with it. Rename it if you "
            "use `analyse`."
        )


def is_skipped_by_rivet(name: str) -> bool:
    """Return whether Rivet leaves out a weight whose name `check_name` takes."""
    return name.upper().startswith("IRREG")


def is_bookkeeping(name: str) -> bool:
    """Return whether a weight is a generator's note to itself, such as Sherpa's count of trials."""
    return _BOOKKEEPING.match(name) is not None


def split_group(text: str) -> list[str]:
    """Split a group into words, with no spaces left around ``=`` or ``+=``."""
    return re.sub(" ?([-+*]?=) ?", r"\1", " ".join(tidy(text).split())).split()


def parse_values(words: Iterable[str], where: str) -> dict[str, float]:
    """Parse words such as ``frag:aLund=0.55``."""
    values: dict[str, float] = {}
    for word in words:
        spelling, equals, number = word.partition("=")
        if not equals:
            raise InputError(
                f"{where}: {quoted(word)} is not key=value. A group is one name without spaces "
                f"and then its values, as in {_EXAMPLE}; commas separate groups."
            )
        key = canonical_key(spelling, where)
        if key in values:
            raise InputError(f"{where}: {key} is set twice in one group. Keep one value.")
        values[key] = parse_number(number, where)
        if number.startswith("+"):
            warn(
                f"{where}: {word} sets {key} to {values[key]:g}. To add that, write "
                f"{key}+={number[1:]}."
            )
        check_value(key, values[key], where)
    return values


def parse_variation(text: str, where: str) -> Variation:
    """Parse one group: a name, then its values."""
    name, *words = split_group(text) or [""]
    name = re.sub(r'^"(.+)"$', r"\1", name)
    if not name or _is_key_and_value(name):
        raise InputError(f"{where}: this group has no name. Put one first, as in {_EXAMPLE}.")
    check_name(name, where)
    methods = [word.partition("=")[2] for word in words if word.lower().startswith("method=")]
    words = [word for word in words if not word.lower().startswith("method=")]
    found = [change for change in map(_RELATIVE.fullmatch, words) if change]
    if (change := _RELATIVE.fullmatch(name)) and change[1].lower() in SPELLINGS:
        if found or methods or not words:
            raise InputError(f"{where}: this group has no name. Put one first, as in {_EXAMPLE}.")
        warn(
            f"{where}: {quoted(name)} comes first, so it is read as the name of this group, and "
            "varies nothing."
        )
    if not words:
        raise InputError(
            f"{where}: the group {quoted(name)} varies nothing. Write it as in {_EXAMPLE}."
        )
    values = parse_values([word for word in words if not _RELATIVE.fullmatch(word)], where)
    relative = {}
    for spelling, sign, number in (change.groups() for change in found):
        key = canonical_key(spelling, where)
        if key in values or key in relative:
            raise InputError(f"{where}: {key} is set twice in one group. Keep one value.")
        relative[key] = RelativeValue(sign, parse_number(number, where))
    return Variation(name, values, where, _own_method(methods, where), relative)


def _own_method(given: Sequence[str], where: str) -> str | None:
    if len(given) > 1:
        raise InputError(f"{where}: the method is set twice in one group. Keep one.")
    for method in given:
        if method.lower() not in METHODS:
            raise InputError(
                f"{where}: there is no method {quoted(method)}.{suggest(method, METHODS)} Use one "
                f"of {', '.join(METHODS)}."
            )
        return method.lower()
    return None


def list_groups(statement: Statement) -> list[tuple[str, str]]:
    """Return the groups of a list, each with its place."""
    comma = re.search(r"=\s*+([+-]?[0-9]++,[0-9]++)(?=[\s,}]|$)", statement.value)
    if comma:
        later = statement.value.count("\n", 0, comma.start(1))
        parse_number(comma[1], statement.where(later))
    return list(statement.items())


def card_variations(card: Card) -> list[Variation]:
    """Return the variations of a card's ``VariationFrag:list``."""
    variations: list[Variation] = []
    for statement in card.named(LIST_SETTING):
        if variations and not statement.append:
            if statement.value != NO_VARIATIONS:
                warn(
                    f"{statement.where()}: this list replaces the one at {variations[0].where}. "
                    "Write += to add to it."
                )
            variations = []
        if statement.value != "DEFAULT":
            groups = list_groups(statement)
            _check_count(len(variations) + len(groups), statement.where())
            variations += [parse_variation(text, where) for text, where in groups]
    return variations


def option_variations(texts: str | Iterable[str]) -> list[Variation]:
    """Return the variations given with ``--vary``; each text may hold a whole list."""
    texts = [texts] if isinstance(texts, str) else list(texts)
    _check_count(len(texts), "--vary")
    variations = []
    for text in texts:
        listed = re.sub(r"/\*.*?\*/", " ", tidy(text)).strip()
        statement = Statement(LIST_SETTING, listed, f"--vary {quoted(text)}")
        groups = list_groups(statement) or [("", statement.source)]
        variations += [parse_variation(group, where) for group, where in groups]
    return variations


def _check_count(count: int, where: str) -> None:
    if count > limits.VARIATIONS:
        raise InputError(
            f"{where}: {count} variations are past the limit of {limits.VARIATIONS}. Write a "
            "breaks file with --breaks, and run `lundweights reweight` on it several times."
        )


def check_together(variations: Sequence[Variation]) -> None:
    """Refuse too many variations, and two of one name."""
    if variations:
        _check_count(len(variations), variations[-1].where)
    seen: dict[str, Variation] = {}
    for variation in variations:
        first = seen.setdefault(variation.name.lower(), variation)
        if first is not variation:
            raise InputError(
                f"{variation.where}: the name {quoted(variation.name)} is already used at "
                f"{first.where} (letter case does not count). Rename one of them."
            )


def warn_if_baseline(variations: Sequence[Variation], baseline: Point) -> None:
    """Warn of each variation that changes nothing, and of a list for another baseline."""
    for source, intended in dict(each.meant_for for each in variations if each.meant_for).items():
        if other := changes({k: v for k, v in intended.items() if k in baseline}, baseline):
            warn(
                f"{source} is meant for {describe(other)}, and this sample has "
                f"{describe({key: baseline[key] for key in other})}. Its variations may not "
                "describe the uncertainty of this sample."
            )
    for variation in variations:
        if not changes(variation.values, baseline):
            settings = ", ".join(PARAMETERS[key].setting for key in variation.values)
            warn(
                f"{variation.where}: {quoted(variation.name)} has the nominal value of "
                f"{settings}, so its weight equals the nominal weight."
            )
