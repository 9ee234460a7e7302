"""Arguments that several commands share."""

from collections.abc import Iterable
from pathlib import Path

from lundweights.analyses.definition import Analysis, load_analysis
from lundweights.cards.card import read_card
from lundweights.cards.variation_lists import Lists, read_lists
from lundweights.cards.variations import Variation, card_variations, option_variations
from lundweights.errors import InputError, quoted, warn
from lundweights.generator.setup.lhe_input import lhe_path
from lundweights.generator.setup.settings import Setup
from lundweights.support import limits
from lundweights.support.files.outputs import PathLike
from lundweights.support.files.text import parse_integer

Texts = str | Iterable[str]
# A whole number; 1e6 is one, as a float or as text.
Count = int | float | str


def listed(texts: Texts | None) -> list[str]:
    """Accept one text, several or none."""
    return [] if texts is None else [texts] if isinstance(texts, str) else list(texts)


def open_card(
    card: PathLike, settings: Texts, vary: Texts, lists: Lists = ()
) -> tuple[Setup, list[Variation]]:
    """Read and check a card with ``--set`` applied, and add the given variations to its own."""
    extended = read_card(Path(card)).extended(listed(settings))
    variations = card_variations(extended) + read_lists(lists) + option_variations(vary)
    setup = Setup(extended)
    return setup, [variation.at(setup.parameters()) for variation in variations]


def _given_or_card(setup: Setup, given: Count | None, flag: str, setting: str, high: int) -> int:
    on_card = bool(setup.card.named(setting))
    where = setup.card.where(setting)
    if given is None:
        if not on_card:
            raise InputError(f"{where}: the card has no {setting}, so give {flag}.")
        return parse_integer(setup[setting], f"{where}: {setting}", 1, high)
    value = parse_integer(given, flag, 1, high)
    if on_card and setup[setting] > 0 and setup[setting] != value:
        warn(f"{where}: {flag} {value} wins over this {setting} = {setup[setting]}.")
    return value


def event_count(setup: Setup, events: Count | None, whole_file: bool = False) -> int | None:
    """Return the number of events: the argument, or else the card's. None is all of an LHE file.

    With `whole_file`, that is also what no argument means.
    """
    name = "Main:numberOfEvents"
    if events is None:
        wants_all = whole_file or (bool(setup.card.named(name)) and setup[name] <= 0)
    else:
        wants_all = str(events).strip().lower() in ("all", "-1")
    if not wants_all:
        return _given_or_card(setup, events, "--events", name, limits.EVENT_NUMBER)
    if lhe_path(setup) is None:
        raise InputError(
            f'{setup.card.where(name) if events is None else "--events"}: "all" events means '
            "all those of an LHE file, but this card does not read one. Give --events a number."
        )
    return None


def lhe_range(setup: Setup, text: str | None) -> range | None:
    """Parse ``START:STOP``."""
    if text is None:
        return None
    if lhe_path(setup) is None:
        raise InputError(f"--lhe-range: {setup.card.path} reads no LHE file.")
    first, colon, last = str(text).partition(":")
    if not colon:
        raise InputError(f"--lhe-range: {quoted(str(text))} is not START:STOP, such as 0:5000.")
    start = parse_integer(first, "--lhe-range", 0, limits.EVENT_NUMBER)
    return range(start, parse_integer(last, "--lhe-range", start + 1, limits.EVENT_NUMBER))


def random_seed(setup: Setup, seed: Count | None) -> int:
    """Return the seed: the argument, or else the card's."""
    if seed is None and setup.card.named("Random:seed") and not setup["Random:setSeed"]:
        raise InputError(
            f"{setup.card.where('Random:seed')}: Pythia ignores this seed without "
            "Random:setSeed = on. Add that line, or give --seed."
        )
    return _given_or_card(setup, seed, "--seed", "Random:seed", limits.SEED)


def definitions_folder(definitions: PathLike | None) -> Path | None:
    """Return the folder of ``--definitions``."""
    if definitions is None:
        return None
    if not Path(definitions).is_dir():
        raise InputError(f"--definitions: there is no folder {quoted(str(definitions))}.")
    return Path(definitions)


def analyses_for(
    names: Texts | None, yoda: PathLike | None, definitions: PathLike | None = None
) -> list[Analysis]:
    """Return the analyses named, which go together with a YODA file."""
    folder = definitions_folder(definitions)
    loaded = [load_analysis(name, folder) for name in listed(names)]
    analyses = {each.name: each for each in loaded}
    if bool(analyses) != (yoda is not None):
        raise InputError("--analysis and --yoda go together. Give both.")
    return list(analyses.values())
