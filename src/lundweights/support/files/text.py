"""Text files as people save them: the one place that decodes cards and configs."""

import codecs
import math
import re
from pathlib import Path

from lundweights.errors import InputError, quoted
from lundweights.support import limits
from lundweights.support.files.inputs import open_input

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000\v\f]")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\u00ad\x1a]")
_MINUS = re.compile("[\u2212\u2010-\u2014\ufe63\uff0d](?=[0-9.=])")
_TIMES = re.compile("[\u00d7\u2217\u22c5\u00b7\uff0a](?==)")
# The wide signs of East Asian keyboards.
_WIDE = str.maketrans("\uff1d\uff0b\uff1a\uff0c\uff5b\uff5d", "=+:,{}")
_ESCAPED = re.compile("[\udc80-\udcff]+")
NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")


def decode(data: bytes, where: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Western code page, with any line ending."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:400]
    if encoding is None and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(
                f"{where}: binary data, or damaged {encoding} text. Is it the right file?"
            ) from None
        # Only the bytes that are no UTF-8 are Western, as one pasted word may be all that is.
        escaped = data.decode(errors="surrogateescape")
        text = _ESCAPED.sub(lambda run: _western(run[0]), escaped)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{where}:{line}: this is binary data, not text. Is it the right file?")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _western(escaped: str) -> str:
    return escaped.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def tidy(text: str) -> str:
    """Replace what word processors and PDFs put in for spaces and arithmetic signs."""
    if text.isascii() and not any(character in text for character in "\v\f\x1a"):
        return text
    text = _INVISIBLE.sub("", _SPACES.sub(" ", text)).translate(_WIDE)
    return _TIMES.sub("*", _MINUS.sub("-", text))


def read_lines(path: Path) -> list[str]:
    """Return the tidied lines of a card or a config, which may be compressed, a pipe or ``-``."""
    with open_input(path) as file:
        try:
            data = file.read(limits.TEXT_BYTES + 1)
        except OSError as error:
            raise InputError(f"{path}: truncated or damaged: {error}.") from None
    if len(data) > limits.TEXT_BYTES:
        raise InputError(
            f"{path}: larger than the limit of {limits.TEXT_BYTES // 2**20} MiB. "
            "Is it the right file?"
        )
    lines = tidy(decode(data, str(path))).split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > limits.LINE_CHARACTERS:
            raise InputError(
                f"{path}:{number}: longer than the limit of {limits.LINE_CHARACTERS} "
                "characters. Break the line."
            )
    return lines


def parse_number(word: str, where: str) -> float:
    """Return the finite number that the whole of `word` spells."""
    if NUMBER.fullmatch(word) and math.isfinite(float(word)):
        return float(word)
    if "," in word and NUMBER.fullmatch(word.replace(",", ".", 1)):
        raise InputError(
            f"{where}: {quoted(word)} has a comma. Write decimals with a point, as in "
            f"{word.replace(',', '.')[:30]}, and thousands without a separator."
        )
    raise InputError(f"{where}: {quoted(word)} is not a finite number. Write one such as 0.5.")


def parse_integer(value: object, where: str, low: int, high: int) -> int:
    """Return a whole number from `low` to `high`; ``1e6`` is one."""
    number = parse_number(tidy(str(value)).strip().replace("_", ""), where)
    if number != int(number) or not low <= number <= high:
        raise InputError(
            f"{where}: {quoted(str(value))} is out of range. "
            f"Use a whole number from {low} to {high}."
        )
    return int(number)
