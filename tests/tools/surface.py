"""What a user's script can rely on: run it with a release on the path to store that release's.

    python surface.py RELEASE.json

The file holds the calls to make. This adds what they give, and test_releases.py replays them.
"""

import csv
import inspect
import json
import os
import shlex
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import pyarrow.parquet as pq
import yaml

import lundweights
from lundweights.cli.commands import command_line


def keys_of(content, start=""):
    """Return the paths to all keys of nested dictionaries."""
    if isinstance(content, list):
        return sorted({key for each in content for key in keys_of(each, f"{start}[]")})
    if not isinstance(content, dict):
        return []
    paths = {f"{start}/{key}": value for key, value in content.items()}
    return [*paths, *(key for path, value in paths.items() for key in keys_of(value, path))]


def inside(path):
    """Return a summary's keys or a table's columns."""
    if path.suffix == ".json":
        return keys_of(json.loads(path.read_text()))
    if path.suffix == ".parquet":
        return pq.read_schema(path).names
    if path.suffix == ".csv":
        return next(csv.reader(line for line in path.read_text().splitlines() if line[:1] != "#"))
    return []


def schema_keys(schema, start=""):
    found = [f"{start}={value}" for value in schema.get("enum", ())]
    parts = {**schema.get("properties", {}), **schema.get("$defs", {})}
    parts |= {"*": schema.get("additionalProperties"), "[]": schema.get("items")}
    for name, part in parts.items():
        if isinstance(part, dict):
            found += [f"{start}/{name}", *schema_keys(part, f"{start}/{name}")]
    return found


def interface():
    """Return the options of each command, and the parameters of each function and method."""
    found = {
        f"lundweights {name}": [flag for each in command.params for flag in each.opts]
        for name, command in command_line.commands.items()
    }
    functions = {name: getattr(lundweights, name) for name in lundweights.__all__}
    functions |= {f"Sample.{n}": f for n, f in vars(lundweights.Sample).items() if n[0] != "_"}
    for name, function in functions.items():
        parameters = inspect.signature(function).parameters if inspect.isfunction(function) else {}
        found[name] = []
        for index, each in enumerate(parameters.values()):
            is_named = each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD)
            found[name].append(f"{each.name}: {each.kind.name if is_named else index}")
            if each.default is not each.empty:
                found[name].append(f"{each.name} = {each.default!r}")
    return found


def results_of(calls, run):
    """Make some calls in a new project. Return its config's keys, and each new file's content."""
    lundweights.init(".")
    laid_out = set(Path().rglob("*"))
    for call in calls:
        run(shlex.split(call))
    schema = yaml.safe_load(Path("workflow/schemas/config.schema.yaml").read_text())
    made = [path for path in sorted(Path().rglob("*")) if path.is_file() and path not in laid_out]
    files = {str(path): inside(path) for path in made if path.parts[0] != ".snakemake"}
    return {"config": schema_keys(schema), **files, **default_workflow()}


def default_workflow():
    """Return the rules that a user can ask for, and the files that they would make by default."""

    def lines(*words):
        command = [sys.executable, "-m", "snakemake", *words]
        return subprocess.run(
            command, capture_output=True, text=True, check=True
        ).stdout.splitlines()

    targets = [line.split()[0] for line in lines("--list-target-rules")]
    rows = lines("--cores", "1", "--summary", "--", "all", "pooled")
    paths = [row.split("\t")[0] for row in rows if row.startswith("results/")]
    return {"targets": targets, "paths": sorted(path for path in paths if "/chunks/" not in path)}


def main():
    path = Path(sys.argv[1]).absolute()
    stored = json.loads(path.read_text())
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        results = results_of(stored["calls"], lambda w: subprocess.run(w, env=env, check=True))
    rows = [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in (interface() | results).items()]
    calls = json.dumps(stored["calls"], indent=2)
    path.write_text(f'{{"calls": {calls},\n"surface": {{\n' + ",\n".join(rows) + "\n}}\n")


if __name__ == "__main__":
    main()
