"""Arguments that several commands share."""

from collections.abc import Iterable
from pathlib import Path

from lundweights import limits
from lundweights.analyses.definition import Analysis, load_analysis
from lundweights.cards.card import read_card
from lundweights.cards.variations import Variation, card_variations, option_variations
from lundweights.errors import InputError, warn
from lundweights.files import PathLike
from lundweights.generator.settings import Setup
from lundweights.text import parse_integer

Texts = str | Iterable[str]
# A whole number; 1e6 is one, as a float or as text.
Count = int | float | str


def listed(texts: Texts | None) -> list[str]:
    """Accept one text, several or none."""
    return [] if texts is None else [texts] if isinstance(texts, str) else list(texts)


def open_card(card: PathLike, settings: Texts, vary: Texts) -> tuple[Setup, list[Variation]]:
    """Read and check a card with ``--set`` applied, and its variations with ``--vary``."""
    extended = read_card(Path(card)).extended(listed(settings))
    variations = card_variations(extended) + option_variations(vary)
    return Setup(extended), variations


def _given_or_card(setup: Setup, given: Count | None, flag: str, setting: str, high: int) -> int:
    on_card = bool(setup.card.named(setting))
    where = setup.card.where(setting)
    if given is None:
        if not on_card:
            raise InputError(f"{where}: the card has no {setting}, so give {flag}.")
        return parse_integer(setup[setting], f"{where}: {setting}", 1, high)
    value = parse_integer(given, flag, 1, high)
    if on_card and setup[setting] != value:
        warn(f"{where}: {flag} {value} wins over this {setting} = {setup[setting]}.")
    return value


def event_count(setup: Setup, events: Count | None) -> int:
    """Return the number of events: the argument, or else the card's."""
    return _given_or_card(setup, events, "--events", "Main:numberOfEvents", limits.EVENT_NUMBER)


def random_seed(setup: Setup, seed: Count | None) -> int:
    """Return the seed: the argument, or else the card's."""
    if seed is None and setup.card.named("Random:seed") and not setup["Random:setSeed"]:
        raise InputError(
            f"{setup.card.where('Random:seed')}: Pythia ignores this seed without "
            "Random:setSeed = on. Add that line, or give --seed."
        )
    return _given_or_card(setup, seed, "--seed", "Random:seed", limits.SEED)


def analyses_for(names: Texts | None, yoda: PathLike | None) -> list[Analysis]:
    """Return the analyses named, which go together with a YODA file."""
    analyses = {each.name: each for each in map(load_analysis, listed(names))}
    if bool(analyses) != (yoda is not None):
        raise InputError("--analysis and --yoda go together. Give both.")
    return list(analyses.values())
