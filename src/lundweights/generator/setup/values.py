"""Checking the value of a card's line, where Pythia would misread a bad one in silence."""

import os
import re
from itertools import takewhile
from typing import Any

from lundweights.cards.statement import Statement
from lundweights.errors import InputError, quoted, suggest, warn
from lundweights.support.files.text import parse_integer, parse_number

_ON, _OFF = ("on", "yes", "true", "ok", "1"), ("off", "no", "false", "0")
_UNITS = ("ev", "kev", "mev", "tev", "%")
_INT_MAX = 2**31 - 1
_CODE = re.compile(r"[+-]?[0-9]{1,10}")

_PARTICLE_FLAGS = "isResonance mayDecay tauCalc doExternalDecay isVisible doForceWidth varWidth"
_PARTICLE_NUMBERS = "spinType chargeType colType m0 mWidth mMin mMax tau0 bRatio meMode rescaleBR"
_PARTICLE_LISTS = "products " + " ".join(
    f"{switch}If{match}"
    for switch in ("off", "on", "onPos", "onNeg")
    for match in ("Any", "All", "Match")
)
_PARTICLE_OTHERS = "onMode name antiName names all new oneChannel addChannel"


def first_word(statement: Statement, text: str | None = None) -> str:
    """Return the value without the remark after it, unless that looks like part of it."""
    words = re.split("[!#;]", statement.value if text is None else text)[0].split()
    if not words:
        raise InputError(f"{statement.where()}: {statement.name} has no value. Put one after =.")
    if len(words) > 1 and (
        re.fullmatch(r"[0-9.,+*/eE-]*[0-9*/][0-9.,]*", words[1]) or words[1].lower() in _UNITS
    ):
        raise InputError(
            f"{statement.where()}: Pythia would read only {quoted(words[0])} of "
            f"{quoted(' '.join(words))}. Write one value (energies in GeV), and ! before a comment."
        )
    return words[0].removesuffix(",")


def flag(word: str, where: str) -> str:
    """Return "on" or "off". Pythia takes every word that it does not know for off."""
    if word.lower() not in _ON + _OFF:
        raise InputError(f"{where}: {quoted(word)} is neither on nor off. Write one of the two.")
    return "on" if word.lower() in _ON else "off"


def number(word: str, entry: Any, integer: bool, where: str) -> str:
    """Return a number for Pythia, within the limits of its database `entry`, if given."""
    value = (
        parse_integer(word, where, -_INT_MAX, _INT_MAX) if integer else parse_number(word, where)
    )
    if entry is not None and (
        (entry.hasMin and value < entry.valMin) or (entry.hasMax and value > entry.valMax)
    ):
        bounds = []
        if entry.hasMin:
            bounds.append(f"at least {entry.valMin:.10g}")
        if entry.hasMax:
            bounds.append(f"at most {entry.valMax:.10g}")
        raise InputError(
            f"{where}: {entry.name} = {word} is out of range. It must be {' and '.join(bounds)}."
        )
    return repr(value)


def word_value(statement: Statement) -> str:
    """Return a word setting: quoted text, the path of a file, or else its first word."""
    value = statement.value
    if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
        return value[1:-1]
    return value if value.startswith("{") or os.path.isfile(value) else "".join(value.split()[:1])


def particle_line(statement: Statement, particle_data: Any) -> str:
    """Return a line such as ``23:onMode = off`` as Pythia should be given it."""
    where = statement.where()
    match = re.fullmatch(r"([0-9]{1,10})(?::[0-9]{1,6})?:(\w+)", statement.name)
    if match is None or int(match[1]) > _INT_MAX:
        raise InputError(
            f"{where}: {quoted(statement.name)} is not a particle setting such as 23:onMode. "
            "Start a comment with !."
        )
    known = f"{_PARTICLE_FLAGS} {_PARTICLE_NUMBERS} {_PARTICLE_LISTS} {_PARTICLE_OTHERS}".split()
    name = {each.lower(): each for each in known}.get(match[2].lower())
    if name is None:
        raise InputError(
            f"{where}: unknown particle property {match[2]}.{suggest(match[2], known)}"
        )
    if name not in ("new", "all") and not particle_data.isParticle(int(match[1])):
        raise InputError(f"{where}: Pythia has no particle {match[1]}. Check the PDG code.")
    value = " ".join(re.split("[!#;]", statement.value)[0].split())
    if name in _PARTICLE_FLAGS.split() or name == "onMode":
        word = first_word(statement)
        value = word if name == "onMode" and word in ("2", "3") else flag(word, where)
    elif name in _PARTICLE_NUMBERS.split():
        value = f"{parse_number(first_word(statement), where):.17g}"
    elif not value or re.search(r"[0-9] ?, ?-?[0-9]", value):
        raise InputError(
            f"{where}: Pythia would misread {quoted(value)}. Give values separated by spaces, "
            "with a point for decimals."
        )
    elif name in _PARTICLE_LISTS.split():
        value = _particle_codes(value, name, where)
    return f"{statement.name.lower()} = {value}"


def _particle_codes(value: str, name: str, where: str) -> str:
    """Return the PDG codes at the start of a value. An unmarked remark may follow them."""
    words = value.rstrip(",.").split()
    codes = list(takewhile(_CODE.fullmatch, words))
    remark = words[len(codes) :]
    # Neither "3x" nor "4-5" starts a remark: a code would be lost with it.
    if not codes or (remark and re.match(r"[+-]?[0-9]", remark[0])):
        raise InputError(f"{where}: {name} takes PDG codes, such as 1 2 3, not {quoted(value)}.")
    if any(map(_CODE.fullmatch, remark)):
        warn(
            f"{where}: the list of {name} ends before {quoted(' '.join(remark))}. Put only spaces "
            "between the codes, and ! before a remark."
        )
    return " ".join(codes)
