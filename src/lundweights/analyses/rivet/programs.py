"""Running Rivet's programs: to analyse, to merge, and to build a plugin."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any

from lundweights.analyses.rivet.losses import check_merge
from lundweights.errors import InputError, RunError
from lundweights.formats.yoda.objects import Yoda
from lundweights.formats.yoda.reader import read_yoda
from lundweights.support.files.outputs import note_unfinished

DESCRIPTIONS = (".info", ".plot", ".yoda", ".yoda.gz")
_SEARCH_PATHS = [f"RIVET_{kind}_PATH" for kind in ("ANALYSIS", "DATA", "REF", "INFO")]
_ASSUME = "--assume-reentrant"


def require_program(name: str) -> str:
    """Return the path of one of Rivet's programs."""
    path = shutil.which(name)
    if path is None:
        raise InputError(
            f"backend: rivet needs `{name}`, which is not on the PATH. In a checkout, `make "
            "rivet` installs it and runs the workflow. With conda, add `--sdm conda`, and "
            "Snakemake installs it from envs/rivet.yaml. Or use backend: builtin. The package "
            "`rivet` on PyPI is something else."
        )
    return os.path.abspath(path)


def rivet_environment(plugins: str | None = None) -> dict[str, str]:
    """Return the environment for Rivet's programs, which look for analyses in `plugins` first."""
    environment = dict(os.environ)
    # Conda's programs take the first `python` on the PATH for theirs.
    if rivet := shutil.which("rivet"):
        folder = Path(rivet).absolute().parent
        if (folder.parent / "conda-meta").is_dir():
            environment["PATH"] = f"{folder}:{environment['PATH']}"
    for name in filter(environment.get, _SEARCH_PATHS):
        # Empty entries stay: a path that ends in "::" hides Rivet's own analyses.
        entries = environment[name].split(":")
        environment[name] = ":".join(entry and os.path.abspath(entry) for entry in entries)
    if plugins is not None:
        searched = filter(None, [plugins, environment.get("RIVET_ANALYSIS_PATH")])
        environment["RIVET_ANALYSIS_PATH"] = ":".join(searched)
    _spare_the_search(environment)
    return environment


def data_folders() -> list[str]:
    """Return where the Rivet on the PATH may keep its measurements and descriptions."""
    program = shutil.which("rivet-config")
    return _data_folders(program) if program else []


@cache
def _data_folders(program: str) -> list[str]:
    told = subprocess.run([program, "--datadir"], capture_output=True, text=True, check=False)
    folder = told.stdout.strip()
    return [folder, f"{folder}/Rivet"] if folder else []


def _spare_the_search(environment: dict[str, str]) -> None:
    """Name every folder in which Rivet would look for the descriptions of analyses.

    Otherwise it works out where it is installed, anew for each of its 2000 analyses. That takes
    seconds at each start, and we start it about 25 times for a sample.
    """
    info, data, plugins = (
        environment.get(f"RIVET_{k}_PATH", "") for k in ("INFO", "DATA", "ANALYSIS")
    )
    own = [folder for folder in data_folders() if any(Path(folder).glob("*.info"))]
    # A path that ends in "::" is complete.
    if own and not info.endswith("::") and not data.endswith("::"):
        folders = ":".join([info, data, *own, plugins]).split(":")
        environment["RIVET_INFO_PATH"] = ":".join(filter(None, folders)) + "::"


def with_sorted_options(analysis: str) -> str:
    """Return ``NAME:KEY=VALUE:...`` as Rivet names its histograms."""
    name, *options = analysis.split(":")
    by_key = {option.partition("=")[0]: option for option in options}
    return ":".join([name, *(by_key[key] for key in sorted(by_key))])


@dataclass
class Scratch:
    """The folder in which Rivet runs. It reads a colon in any path as a separator."""

    folder: Path
    environment: dict[str, str]

    def start(self, words: Sequence[str], log: str, **streams: Any) -> "subprocess.Popen[bytes]":
        """Start a program, with all that it prints going to the file `log`."""
        with open(self.folder / log, "wb") as file:
            return subprocess.Popen(
                [require_program(words[0]), *words[1:]],
                cwd=self.folder,
                env=self.environment,
                stdout=file,
                stderr=subprocess.STDOUT,
                **streams,
            )

    def said(self, log: str) -> str:
        """Return what a program printed."""
        return (self.folder / log).read_text(errors="replace")

    def failure(self, what: str, log: str) -> RunError:
        """Return an error that ends with the program's last words."""
        lines = [line.strip() for line in self.said(log).splitlines() if line.strip()]
        return RunError("\n    ".join([f"{what}. It said:" if lines else f"{what}.", *lines[-8:]]))

    def read(self, output: str, wanted: Callable[[str], bool] | None = None) -> Yoda:
        """Return what Rivet wrote."""
        yoda = read_yoda(self.folder / output, wanted)
        yoda.source = "Rivet's output"
        return yoda


@contextmanager
def rivet_scratch(plugins: Path | None) -> Iterator[Scratch]:
    """Yield a folder from which Rivet finds the user's `plugins`."""
    environment = rivet_environment(None if plugins is None else "plugins")
    with tempfile.TemporaryDirectory(prefix="lundweights-") as folder:
        note_unfinished(Path(folder))
        if plugins is not None:
            Path(folder, "plugins").symlink_to(plugins.absolute())
        yield Scratch(Path(folder), environment)


@cache
def _can_assume_reentrant(program: str) -> bool:
    environment = rivet_environment()
    told = subprocess.run([program, "--help"], env=environment, capture_output=True, check=False)
    return _ASSUME.encode() in told.stdout


def is_rivet_4() -> bool:
    """Return whether the Rivet on the PATH is of version 4 or later."""
    return _can_assume_reentrant(require_program("rivet-merge"))


def rivet_merge(scratch: Scratch, inputs: Sequence[Path], parts: Sequence[Yoda]) -> bytes:
    """Return the text of the merge of equivalent runs, whose content is `parts`."""
    names = [f"part{index}.yoda" for index in range(len(inputs))]
    for name, path in zip(names, inputs, strict=True):
        (scratch.folder / name).symlink_to(path.absolute())
    words = ["rivet-merge", "-e", "-o", "merged.yoda"]
    # Without it, Rivet 4 drops every analysis that is not marked as reentrant.
    if is_rivet_4():
        words.append(_ASSUME)
    code = scratch.start([*words, *names], "merge.log", stdin=subprocess.DEVNULL).wait()
    if code or not (scratch.folder / "merged.yoda").is_file():
        raise scratch.failure(f"rivet-merge failed with exit code {code}", "merge.log")
    check_merge(parts, scratch.read("merged.yoda"))
    return (scratch.folder / "merged.yoda").read_bytes()


def rivet_build(source: Path, plugin: Path, library: IO[bytes]) -> None:
    """Build a plugin, and put the files that describe it where Rivet will look for them."""
    with tempfile.TemporaryDirectory() as scratch:
        # rivet-build hands its arguments to make, which cannot take spaces in a path.
        shutil.copytree(source.parent, scratch, dirs_exist_ok=True, copy_function=shutil.copyfile)
        os.chmod(scratch, 0o700)
        command = [require_program("rivet-build"), plugin.name, source.name]
        code = subprocess.run(
            command, cwd=scratch, env=rivet_environment(), stdout=sys.stderr, check=False
        ).returncode
        if code or not Path(scratch, plugin.name).is_file():
            raise RunError(f"{source}: rivet-build failed with exit code {code}. See above.")
        library.write(Path(scratch, plugin.name).read_bytes())
    for suffix in DESCRIPTIONS:
        beside, copy = (
            folder / (source.stem + suffix) for folder in (source.parent, plugin.parent)
        )
        copy.unlink(missing_ok=True)
        if beside.is_file():
            shutil.copyfile(beside, copy)
