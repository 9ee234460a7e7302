"""Giving a card to Pythia line by line, and reading back what it then holds."""

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from typing import Any

from lundweights.cards.card import Card
from lundweights.cards.statement import Statement
from lundweights.cards.variations import LIST_SETTING, check_name, list_groups, split_group
from lundweights.errors import InputError, quoted, suggest, warn
from lundweights.families.parameters import values_in
from lundweights.generator.crash import complaints
from lundweights.generator.setup import values
from lundweights.generator.setup.unknown_settings import advice
from lundweights.generator.wheel import load_globally, new_pythia
from lundweights.support.console import captured
from lundweights.support.files.text import NUMBER, parse_number

SHOWER_LIST, PLUGINS = "UncertaintyBands:List", "Init:plugins"
# The settings of our plugin, and what does their job in a run of ours.
_OWN_OPTIONS = {
    "lundrecorder:file": "--breaks",
    "lundrecorder:table": "--vary",
    "lundrecorder:directions": "--directions",
    "lundrecorder:groups": "--vary",
}
_KINDS = ("Flag", "Mode", "Parm", "Word", "FVec", "MVec", "PVec", "WVec")
_SHOWER_KEY = re.compile(
    r"[fi]sr:(?:(?:g2gg|g2qq|q2qg|x2xg):)?(?:murfac|cns)|isr:q2gq:(?:murfac|cns)"
    r"|isr:pdf:(?:plus|minus|member|family)"
)


class Setup(Mapping[str, Any]):
    """A Pythia that has read a card and is not yet initialised. It maps settings to values."""

    def __init__(self, card: Card) -> None:
        self.card = card
        with captured():
            self.pythia = new_pythia()
        self.settings = self.pythia.settings
        self.particle_lines: list[str] = []
        self._list_entries()
        self._set_by: dict[str, tuple[Statement, Any]] = {}
        for statement in card.statements:
            if statement.name[0].isdigit():
                line = values.particle_line(statement, self.pythia.particleData)
                self._read(line, statement)
                self.particle_lines.append(line)
            elif option := _OWN_OPTIONS.get(statement.name.lower()):
                warn(f"{statement.where()}: {statement.name} has no effect here. Use {option}.")
            elif statement.name.lower() != LIST_SETTING.lower() and statement.value != "?":
                self._apply(statement)

    def _list_entries(self) -> None:
        self._entries = {
            key: (kind, entry) for kind in _KINDS for key, entry in self._map(kind).items()
        }

    def __getitem__(self, name: str) -> Any:
        kind, _ = self._entries[name.lower()]
        return getattr(self.settings, kind.lower())(name)

    def __iter__(self) -> Iterator[str]:
        return (entry.name for _, entry in self._entries.values())

    def __len__(self) -> int:
        return len(self._entries)

    def parameters(self) -> dict[str, float]:
        """Return the present value of every parameter that can be varied."""
        return values_in(self)

    def extended(self, more: dict[str, Any]) -> Mapping[str, Any]:
        """Return the settings, some `more`, and the quark masses ``4:m0`` and ``5:m0``."""
        # The masses shape z, and a record of the plugin lists them among its settings too.
        masses = {f"{quark}:m0": self.pythia.particleData.m0(quark) for quark in (4, 5)}
        return ChainMap(masses, more, self)  # type: ignore[arg-type]

    def changed(self) -> dict[str, Any]:
        """Return every setting that now differs from Pythia's default."""
        entries = (entry for kind in _KINDS for entry in self._map(kind).values())
        return {
            entry.name: entry.valNow
            for entry in entries
            if entry.valNow != entry.valDefault and entry.name != "xmlPath"
        }

    def _map(self, kind: str) -> dict[str, Any]:
        return getattr(self.settings, f"get{kind}Map")("")

    def _read(self, line: str, statement: Statement) -> None:
        with captured() as printed:
            accepted = self.pythia.readString(line)
        if not accepted:
            raise InputError(
                f"{statement.where()}: Pythia does not accept {quoted(line)}. "
                f"Its manual gives the form of this setting.{complaints(printed)}"
            )

    def _apply(self, statement: Statement) -> None:
        key, where = statement.name.lower(), statement.where()
        if key not in self._entries:
            hint = advice(statement.name, list(self))
            raise InputError(f"{where}: unknown setting {quoted(statement.name)}.{hint}")
        kind, entry = self._entries[key]
        if statement.append and not kind.endswith("Vec"):
            raise InputError(
                f"{where}: += is only for lists, and {entry.name} is not a list. Write =."
            )
        if statement.value.split()[:1] == ["DEFAULT"]:
            self._read(f"{key} = DEFAULT", statement)
        elif key == "main:numberofevents" and values.first_word(statement) == "-1":
            # Main programs take this for all the events of a file.
            self.settings.forceMode(key, -1)
        elif kind == "Word":
            self.settings.word(key, values.word_value(statement))
        elif key == PLUGINS.lower():
            # A run of ours loads the recorder itself. Other plugins may bring settings.
            added = [item for item in _words(statement) if "::LundRecorder" not in item]
            load_globally()
            with captured():
                self.settings.wvec(key, (self[key] if statement.append else []) + added)
            self._list_entries()
        elif kind == "WVec":
            earlier = self[key] if statement.append else []
            self.settings.wvec(key, earlier + _words(statement))
        else:
            operator = "+=" if statement.append else "="
            self._read(f"{key} {operator} {_value(statement, kind, entry)}", statement)
        self._warn_if_undone(statement)
        if not statement.append:
            self._set_by[key] = statement, self[key]

    def _warn_if_undone(self, statement: Statement) -> None:
        key = statement.name.lower()
        is_tune = key.startswith("tune:") or key == "vincia:tune"
        # Replacing one line is what --set is for.
        replaces = key in self._set_by and statement.line is not None and not statement.append
        if not (is_tune or replaces):
            return
        for other in list(self._set_by) if is_tune else [key]:
            earlier, value = self._set_by[other]
            if self[other] != value:
                del self._set_by[other]
                if earlier.shipped:
                    continue
                by_tune = other != key or statement.shipped
                remedy = "Move the tune above it." if by_tune else "Remove one of the two."
                warn(
                    f"{statement.where()}: {statement.name} undoes {earlier.where()}: "
                    f"{earlier.name} is now {self[other]}, not {value}. {remedy}"
                )


def _value(statement: Statement, kind: str, entry: Any) -> str:
    where, text = statement.where(), statement.value
    forced = re.match(r"force[\s=]+", text)
    if forced and kind != "Flag":
        text, entry = text[forced.end() :], None
    if kind.endswith("Vec"):
        inner = text.strip("{}") if text.startswith("{") else re.sub(r" ?, ?", ",", text)
        words = [values.first_word(statement, word) for word in inner.split(",") if word.strip()]
    else:
        words = [values.first_word(statement, text)]
    checked = ",".join(
        values.flag(word, where)
        if kind in ("Flag", "FVec")
        else values.number(word, entry, kind in ("Mode", "MVec"), where)
        for word in words
    )
    if kind.endswith("Vec"):
        checked = "{" + checked + "}"
    return f"force {checked}" if forced else checked


def _words(statement: Statement) -> list[str]:
    if statement.name.lower() != SHOWER_LIST.lower():
        return [item for item, _ in statement.items()]
    # Pythia gives weight 1 for a shower key that is misspelt, or has spaces around "=".
    groups = []
    for text, where in list_groups(statement):
        name, *words = split_group(text)
        check_name(name, where, shower=True)
        # ATLAS names a group after its keys. One that starts with a bare key=value has no name,
        # unless the same follows.
        key, _, number = name.lower().partition("=")
        is_value = _SHOWER_KEY.fullmatch(key) and NUMBER.fullmatch(number)
        if not words or (is_value and name.lower() not in map(str.lower, words)):
            raise InputError(f'{where}: write a name and then values, as in "up fsr:muRfac=2".')
        for word in words:
            key, equals, number = word.partition("=")
            if not _SHOWER_KEY.fullmatch(key.lower()):
                hint = suggest(key, ["fsr:muRfac", "isr:muRfac", "fsr:cNS", "isr:cNS"])
                raise InputError(f"{where}: {quoted(key)} is not a shower variation.{hint}")
            if equals or ":pdf:" not in key.lower():
                parse_number(number, where)
        groups.append(" ".join([name, *words]))
    return groups
