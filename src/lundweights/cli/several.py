"""Letting one option take all the files of a shell's pattern, as in ``--root-in *.root``.

click gives an option one value, and would take the further files for the command's arguments.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import click

from lundweights.support.files.inputs import RECORD, ROOT, YODA, kind_of

# By option: what its files hold, and what their names look like.
_FILES = {
    "--root-in": (ROOT, re.compile(r"\.root(?:$|[.:])")),
    "--record": (RECORD, re.compile(r"\.record(?:$|\.)")),
    "--data": (YODA, re.compile(r"\.yoda(?:$|\.)")),
}
# What stands for the list of parameters in a command's epilog.
KEYS = "<keys>"


class Command(click.Command):
    """A command in which the options for files take the further files of their kind."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, list(_with_repeated_options(args)))

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.epilog and KEYS in self.epilog:
            # The families load numba, which the list of commands should not wait for.
            from lundweights.families.parameters import PARAMETERS

            self.epilog = self.epilog.replace(KEYS, ", ".join(PARAMETERS))
        super().format_epilog(ctx, formatter)


def _with_repeated_options(words: list[str]) -> Iterator[str]:
    """Yield a command line in which each further file has the option before it again."""
    option, previous = "", ""
    for word in words:
        if word.startswith("-"):
            option = word.partition("=")[0]
        elif previous != option and _belongs(word, option, words[0]):
            yield option
        elif previous != option:
            option = ""
        yield word
        previous = word


def _belongs(word: str, option: str, first_word: str) -> bool:
    if option == "--variations":
        # A list looks like a card, so it is one only if the command has its argument already.
        return word.endswith(".cmnd") and not first_word.startswith("-")
    if option not in _FILES:
        return False
    kind, name = _FILES[option]
    found = kind_of(Path(word))
    return found == kind if found else name.search(word) is not None and not Path(word).is_dir()
