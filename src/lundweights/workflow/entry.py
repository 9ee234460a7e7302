"""How a job gets from its rule to its function: as a shell line that a user can read and rerun."""

import glob
import json
import os
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, get_type_hints

import msgspec
import yaml

from lundweights.cards.variations import LIST_SETTING, NO_VARIATIONS
from lundweights.errors import InputError
from lundweights.support.guard import guarded
from lundweights.workflow.descriptions import ChunkJob, Generation, MergeJob

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def _fields(*parts: object) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for part in parts:
        fields |= msgspec.to_builtins(part)
    return {name: value for name, value in fields.items() if value is not None}


def as_json(*parts: object, **more: object) -> str:
    """Return descriptions as the one text that Snakemake compares from run to run."""
    return json.dumps(_fields(*parts, more))


def as_yaml(job: object) -> str:
    """Return a description as its script takes it."""
    return "\n" + yaml.dump(_fields(job), Dumper=_DUMPER, sort_keys=False, width=10_000)


def generate_arguments(job: Generation) -> dict[str, Any]:
    """Return the keywords with which `lundweights.generate` makes a job's events from its card."""
    part = job.lhe_range
    return {
        "events": job.events if part is None else None,
        "lhe_range": None if part is None else f"{part.start}:{part.stop}",
        "seed": job.seeds[0],
        "first_event": job.first_event,
        # The job names every variation that it wants, the card's included.
        "settings": [*job.settings, f"{LIST_SETTING} = {NO_VARIATIONS}"],
        "vary": job.variations,
        "method": job.method,
    }


def _command(name: str, files: Sequence[str], options: Mapping[str, Any]) -> str:
    """Return the shell line that calls a public function with these keywords."""
    script = Path(sys.executable).with_name("lundweights")
    words = [str(script)] if script.is_file() else [sys.executable, "-m", "lundweights"]
    words.append(name)
    words += [os.path.join(".", file) if file.startswith("-") else file for file in files]
    for key, given in options.items():
        flag = "--set" if key == "settings" else f"--{key.replace('_', '-')}"
        for value in given if isinstance(given, list) else [given]:
            if value is not None:
                words += [flag, str(value)]
    return shlex.join(words)


def generate_command(job: Generation, hepmc: str, breaks: str | None = None) -> str:
    """Return the ``lundweights generate`` command that stores a job's events."""
    outputs = {"hepmc": hepmc, "breaks": breaks}
    return _command("generate", [job.card], generate_arguments(job) | outputs)


def chunk_command(job: ChunkJob, yoda: str, tally: str) -> str | None:
    """Return the command that makes and analyses a chunk, if ``lundweights generate`` can."""
    if job.rivet or job.pool or job.per_jet:
        return None
    options = {"analysis": job.analyses, "definitions": job.folder, "yoda": yoda, "tally": tally}
    return _command("generate", [job.card], generate_arguments(job) | options)


def merge_command(job: MergeJob, yoda: str, tally: str, summary: str | None = None) -> str | None:
    """Return the ``lundweights merge`` command of a job, unless Rivet has to merge."""
    if job.rivet:
        return None
    options = {"definitions": job.folder, "yoda": yoda, "tally": tally, "summary": summary}
    return _command("merge", [f"{part}.yoda" for part in job.parts], options)


def _read_job(function: Callable[..., None], text: str) -> object:
    kind = get_type_hints(function)["job"]
    try:
        # The rules that release 0.1.0 laid out give JSON.
        if text.startswith("{"):
            return msgspec.json.decode(text, type=kind)
        return msgspec.yaml.decode(text, type=kind)
    except msgspec.DecodeError as error:
        raise InputError(f"{function.__name__}: the job cannot be read: {error}.") from None


def run_job(module: str) -> None:
    """Run ``NAME JOB OUTPUT...`` from the command line: the function NAME of a module."""
    name, text, *outputs = sys.argv[1:]
    with guarded():
        # A job that was killed outright could not remove its unfinished files.
        for output in map(Path, outputs):
            for stale in output.parent.glob(f".{glob.escape(output.name)}.*.partial"):
                stale.unlink()
        function: Callable[..., None] = getattr(import_module(module), name)
        function(_read_job(function, text), *outputs)
