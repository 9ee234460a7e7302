"""What pasting leaves in a card: settings in quotes, and two settings on one line.

Plain Pythia skips the first kind and half of the second in silence, and then runs another tune.
"""

import re
from collections.abc import Iterator

from lundweights.errors import InputError, quoted, warn

NumberedLines = Iterator[tuple[int, str]]

_QUOTES = "\"'“”‘’`"
_NAME = r"\w+ ?:+ ?\w"
_OPENS_QUOTED = re.compile(rf"[\s,(\[{{{_QUOTES}]+{_NAME}")
_STRING = re.compile(rf"[{_QUOTES}]([^{_QUOTES}]*)[{_QUOTES}]")
_BETWEEN_STRINGS = re.compile(r"[\s,;()\[\]{}\\]*(?:[#!].*)?")
# The marks of a list in a text or in YAML, of a quoted mail, and of an added line in a diff.
_AFTER_BULLET = re.compile(r"[-+>•·–]\s*\w+:\w\S*\s*=")
_WITH_EQUALS = re.compile(r"\w:+[A-Za-z][\w()\[\]:]*+\s*+\+?=")
_WITHOUT_EQUALS = re.compile(r"(?<=[\s;])\w\w++:+[A-Za-z]\w*+\s++(?:[-+.]?[0-9]|on\b|off\b)")
_FILE_NAME = re.compile(r"\S*/\S*|\S+\.[A-Za-z]\w*")


def unquoted(lines: NumberedLines, source: str) -> NumberedLines:
    """Yield a card's lines, with the settings of a pasted Python list each as a line.

    Those are lines such as ``'StringZ:aLund = 0.38',`` from a configuration of CMS or ATLAS.
    """
    has_warned = in_list = False
    for number, line in lines:
        if in_list or not _OPENS_QUOTED.match(line):
            if not in_list and _AFTER_BULLET.match(line):
                warn(
                    f"{source}:{number}: skipped, as is every line that starts with no letter or "
                    f"digit. Remove the {quoted(line[0])} if this setting should apply."
                )
            in_list = "}" not in line and (in_list or (line[:1].isalnum() and "{" in line))
            yield number, line
            continue
        # Python continues a string on the next line after a backslash.
        while line.endswith("\\") and (following := next(lines, None)):
            line = line[:-1] + following[1]
        settings = _STRING.findall(line)
        if not settings or not _BETWEEN_STRINGS.fullmatch(_STRING.sub("", line)):
            raise InputError(
                f"{source}:{number}: Pythia would skip {quoted(line)}, as it starts with no letter "
                "or digit. Write one setting a line, without quotes or brackets, or start the "
                "line with ! if it is a comment."
            )
        if not has_warned:
            has_warned = True
            warn(
                f"{source}:{number}: settings in quotes, from this line on, are applied. Plain "
                "Pythia would skip them, so remove the quotes if it reads this card too."
            )
        yield from ((number, setting.strip()) for setting in settings)


def check_one_setting(value: str, where: str) -> None:
    """Refuse a value that runs on into a second setting, which Pythia would never see.

    After words of an unmarked remark, a setting may be part of the remark, and gets a warning.
    """
    value = re.split("[!#]", value)[0]
    second = _WITH_EQUALS.search(value) or _WITHOUT_EQUALS.search(value)
    if second is None:
        return
    *before, start = re.split(r"[\s;]+", value[: second.start()])
    rest = start + value[second.start() :]
    if not before and _FILE_NAME.fullmatch(rest):
        return
    if len(before) > 1 and before[-1].isalpha() and rest[0].isalpha():
        warn(
            f"{where}: {quoted(rest)} is read as part of a remark, and has no effect. Give it a "
            "line of its own, or put ! before the remark."
        )
        return
    raise InputError(
        f"{where}: {quoted(rest)} holds a second setting, and Pythia would read only the first on "
        "a line. Give each setting a line of its own."
    )
