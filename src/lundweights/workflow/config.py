"""Reading the workflow's config, so that every error can name its file and line."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from lundweights.errors import InputError, quoted, suggest
from lundweights.families.parameters import PARAMETERS, SPELLINGS
from lundweights.support.files.text import parse_integer, parse_number, read_lines, tidy

Key = tuple[str | int, ...]
_MOST_NODES = 200_000
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass
class Config:
    """The values, and where each came from."""

    values: dict[str, Any] = field(default_factory=dict)
    places: dict[Key, str] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def where(self, *key: str | int) -> str:
        """Return the place of a value, or of the nearest thing around it."""
        while key and key not in self.places:
            key = key[:-1]
        return self.places.get(key, "config")


def load_config(files: Sequence[Path], overrides: Mapping[str, Any], schema_path: Path) -> Config:
    """Read config files and ``--config`` values. A later top-level key replaces an earlier."""
    schema = yaml.safe_load(schema_path.read_text(encoding="utf-8"))
    _allow_every_parameter(schema)
    config = Config()
    layers = [(str(path), _compose(path)) for path in files]
    layers.append(("--config", yaml.compose(yaml.safe_dump(dict(overrides)))))
    for source, node in layers:
        if node is None:
            raise InputError(f"{source}: holds no settings. Is it the right file?")
        config.values |= _Reader(source, schema, config.places).read(node, schema, ())
    error = jsonschema.exceptions.best_match(
        jsonschema.Draft202012Validator(schema).iter_errors(config.values)
    )
    if error is not None:
        key = tuple(error.absolute_path)
        meaning = error.schema.get("description", "") if isinstance(error.schema, dict) else ""
        name = ".".join(map(str, key)) or "config"
        raise InputError(f"{config.where(*key)}: {name}: {error.message[:200]}. {meaning}".strip())
    return config


def _allow_every_parameter(schema: dict[str, Any]) -> None:
    """Wherever a schema has the key aLund, add the parameters that it does not list."""
    if "aLund" in schema:
        schema |= dict.fromkeys(PARAMETERS, schema["aLund"])
    for part in schema.values():
        if isinstance(part, dict):
            _allow_every_parameter(part)


def _compose(path: Path) -> yaml.Node | None:
    """Parse a file. YAML allows no tabs, but editors put them there, in any of three widths."""
    lines, readings, failure = read_lines(path), [], ""
    tabbed = [number for number, line in enumerate(lines, 1) if re.match(r" *\t", line)]
    for width in (2, 4, 8) if tabbed else (2,):
        text = "\n".join(line.expandtabs(width) for line in lines)
        try:
            node = yaml.compose(text, yaml.SafeLoader)
            readings.append((node, [type(event) for event in yaml.parse(text, yaml.SafeLoader)]))
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            advice = "Check the indentation, and write key: value"
            failure = failure or f"{path}:{line}: not valid YAML: {error.problem}. {advice}."
        except (yaml.YAMLError, RecursionError) as error:
            failure = failure or f"{path}: not valid YAML: {str(error)[:100]}."
    if not readings:
        raise InputError(failure)
    if any(structure != readings[0][1] for _, structure in readings):
        raise InputError(
            f"{path}:{tabbed[0]}: the meaning depends on how wide this tab is. Indent with spaces."
        )
    return readings[0][0]


class _Reader:
    """Builds values from YAML nodes, typed by the schema instead of by YAML's guesses."""

    def __init__(self, source: str, schema: dict[str, Any], places: dict[Key, str]) -> None:
        self._source, self._root, self._places = source, schema, places
        self._count = 0

    def _where(self, node: yaml.Node) -> str:
        if self._source == "--config":
            return self._source
        return f"{self._source}:{node.start_mark.line + 1}"

    def read(self, node: yaml.Node, schema: dict[str, Any], key: Key) -> Any:
        self._count += 1
        where = self._places[key] = self._where(node)
        name = ".".join(map(str, key)) or "the config"
        if self._count > _MOST_NODES:
            raise InputError(f"{where}: past the limit of {_MOST_NODES} values.")
        if "$ref" in schema:
            schema = self._root["$defs"][schema["$ref"].rpartition("/")[2]]
        kinds = [schema["type"]] if isinstance(schema["type"], str) else schema["type"]
        is_null = node.tag.endswith(":null")
        if is_null and "null" in kinds:
            return None
        if "object" in kinds and (is_null or isinstance(node, yaml.MappingNode)):
            return {} if is_null else self._mapping(node, schema, key)
        if isinstance(node, yaml.SequenceNode) and "array" in kinds:
            return [self.read(n, schema["items"], (*key, i)) for i, n in enumerate(node.value)]
        if kinds == ["array"]:
            return [] if is_null else [self.read(node, schema["items"], (*key, 0))]
        if not isinstance(node, yaml.ScalarNode) or is_null or kinds == ["object"]:
            wanted = "lines of key: value" if "object" in kinds else "one value"
            raise InputError(f"{where}: {name} takes {wanted}. {schema.get('description', '')}")
        text = tidy(node.value).strip()
        if kinds == ["integer", "string"] and re.search(schema["pattern"], text.lower()):
            return text.lower()
        if "integer" in kinds:
            return parse_integer(text, f"{where}: {name}", schema["minimum"], schema["maximum"])
        if "number" in kinds:
            return parse_number(text, f"{where}: {name}")
        if "boolean" in kinds:
            return _SWITCHES.get(text.lower(), text)
        return text.lower() if "enum" in schema else text

    def _mapping(self, node: yaml.Node, schema: dict[str, Any], key: Key) -> dict[str, Any]:
        known = schema.get("properties", {})
        spellings = {name.lower(): name for name in known}
        spellings |= {spelling: name for spelling, name in SPELLINGS.items() if name in known}
        result: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for name_node, value in node.value:
            typed, where = str(name_node.value), self._where(name_node)
            if typed == "<<" and len(key) < 20 and value is not node:
                inherited |= self.read(value, schema, key)
                continue
            name = spellings.get(typed.lower(), typed)
            if name not in known and not schema["additionalProperties"]:
                hint = suggest(typed, known) or f" The keys are {', '.join(known)}."
                if re.fullmatch("[0-9]+", typed):
                    hint = " Write decimals with a point, not a comma."
                raise InputError(f"{where}: unknown key {quoted(typed)}.{hint}")
            if name in result:
                raise InputError(f"{where}: {quoted(typed)} is given twice. Keep one.")
            result[name] = self.read(
                value, known.get(name) or schema["additionalProperties"], (*key, name)
            )
            self._places[*key, name] = where
        return inherited | result
