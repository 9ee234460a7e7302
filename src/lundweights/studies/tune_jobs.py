"""The rules that release 0.2.0 laid out import `is_last` from here."""

from lundweights.formats.tunes.state import is_last

__all__ = ["is_last"]
