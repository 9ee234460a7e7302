"""What goes wrong, and how the user hears of it."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place, the cause and what to do."""


class RunError(RuntimeError):
    """Valid input that led to no result which can be trusted."""


class InputWarning(UserWarning):
    """Input that is valid but may not mean what its author intended."""


def warn(message: str) -> None:
    """Tell the user of doubtful input."""
    warnings.warn(message, InputWarning, stacklevel=2)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the nearest known word, or nothing."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower()[:80], by_lower, n=1)
    return f" Did you mean {by_lower[close[0]]}?" if close else ""


def quoted(text: str) -> str:
    """Quote users' text in a message: short, and with control characters made visible."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def short_list(names: list[str], most: int = 12) -> str:
    """Return a list that stays short beside an LHE file's hundreds of weights."""
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 2])} and {len(names) - most + 2} more"
