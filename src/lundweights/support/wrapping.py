"""Wrapping what is printed for people to the width of a report."""

import re
import textwrap

WIDTH = 100
# No line breaks within these, which a reader copies or takes in as one.
_KEPT_WHOLE = re.compile(
    r"""
    `[^`]{1,60}` | "[^"]{1,60}"         # a command, or a quotation
    | --method[ ]\w+
    | \S+[ ]=[ ]\S+ (?:[ ]\(\S+\))?     # a setting, perhaps with its nominal value in brackets
    | (?<=,[ ]) \d+[ ]\S+               # an item of a numbered list
    """,
    re.VERBOSE,
)
_GLUE = "\0"


def wrapped(text: str, indent: str = "") -> str:
    """Return text in lines of at most `WIDTH` columns, with `indent` before each continuation.

    Lines break only at spaces, so a longer word, such as a path, stays whole.
    """
    wrapper = textwrap.TextWrapper(
        WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    glued = _KEPT_WHOLE.sub(lambda found: found[0].replace(" ", _GLUE), text)
    return "\n".join(map(wrapper.fill, glued.split("\n"))).replace(_GLUE, " ")


def hanging(text: str) -> str:
    """Wrap one item of a list, so that only its first line starts at the margin."""
    return wrapped(text, indent="    ")


def paragraphs(*parts: str) -> str:
    """Join the parts of a report that are not empty, with a blank line between them."""
    return "\n\n".join(part for part in parts if part)
