"""The ``lundweights`` command: arguments in, library calls out."""

from lundweights.cli.commands import command_line
from lundweights.support.guard import guarded


def main() -> None:
    """Run the command line."""
    with guarded():
        command_line()
