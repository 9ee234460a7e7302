"""Driving the real Rivet: events through a named pipe, and merging."""

import errno
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from lundweights.errors import InputError, RunError
from lundweights.formats.yoda import Yoda
from lundweights.formats.yoda_reader import read_yoda


def require_program(name: str) -> str:
    """Return the path of one of Rivet's programs."""
    path = shutil.which(name)
    if path is None:
        raise InputError(
            f"backend: rivet needs `{name}`, which is not on the PATH. Add `--sdm conda` and "
            "Snakemake installs it from envs/rivet.yaml; or run `conda install -c conda-forge "
            "rivet`; or use backend: builtin. The package `rivet` on PyPI is something else."
        )
    return path


def _environment(plugins: str) -> dict[str, str]:
    # A path that ends in "::" would hide Rivet's own analyses, so nothing empty is added.
    folders = filter(None, [os.path.abspath(plugins), os.environ.get("RIVET_ANALYSIS_PATH")])
    return os.environ | {"RIVET_ANALYSIS_PATH": ":".join(folders)}


def _open_when_read(pipe: Path, reader: "subprocess.Popen[bytes]") -> IO[bytes]:
    """Open a pipe once its reader has. A plain open would wait for ever on a dead one."""
    while reader.poll() is None:
        try:
            descriptor = os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
            time.sleep(0.05)
        else:
            os.set_blocking(descriptor, True)
            return open(descriptor, "wb")
    raise BrokenPipeError


@dataclass
class RivetRun:
    """Where to write HepMC, and afterwards what Rivet made of it."""

    pipe: IO[bytes]
    histograms: Yoda = field(default_factory=Yoda)


@contextmanager
def piped_to_rivet(
    analyses: Sequence[str], plugins: str, sent: Callable[[], int], yoda: IO[bytes]
) -> Iterator[RivetRun]:
    """Yield a pipe for HepMC. `yoda` gets Rivet's output only if that holds all events `sent`."""
    with tempfile.TemporaryDirectory() as scratch:
        pipe, output = Path(scratch, "events.hepmc"), Path(scratch, "rivet.yoda")
        os.mkfifo(pipe)
        chosen = [word for analysis in analyses for word in ("-a", analysis)]
        command = [require_program("rivet"), *chosen, "-o", str(output), str(pipe)]
        process = subprocess.Popen(command, env=_environment(plugins), stdin=subprocess.DEVNULL)
        try:
            with suppress(BrokenPipeError), _open_when_read(pipe, process) as stream:
                run = RivetRun(stream)
                try:
                    yield run
                except BaseException as error:
                    # Closing flushes, which would block on a reader that has stalled.
                    if not isinstance(error, BrokenPipeError):
                        process.kill()
                    raise
                stream.close()
                process.wait()
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)
        finally:
            process.kill()
            process.wait()
        if process.returncode or not output.is_file():
            raise RunError(
                f"rivet failed with exit code {process.returncode}. See its output above."
            )
        run.histograms = read_yoda(output)
        count, events = run.histograms.event_count(), sent()
        analysed = 0 if count is None else round(count[2])
        if not events:
            raise RunError(f"rivet stopped reading after {analysed} events. See its output above.")
        if analysed != events:
            raise RunError(f"rivet analysed {analysed} of {events} events.")
        yoda.write(output.read_bytes())


def rivet_merge(inputs: Sequence[str], plugins: str, yoda: IO[bytes]) -> None:
    """Merge equivalent runs."""
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "merged.yoda")
        command = [require_program("rivet-merge"), "-e", "-o", str(output)]
        command += map(os.path.abspath, inputs)
        code = subprocess.run(command, env=_environment(plugins), check=False).returncode
        if code or not output.is_file():
            raise RunError(f"rivet-merge failed with exit code {code}. See its output above.")
        yoda.write(output.read_bytes())


def rivet_build(source: Path, plugin: Path, library: IO[bytes]) -> None:
    """Build a plugin, and put the files that describe it where Rivet will look for them."""
    with tempfile.TemporaryDirectory() as scratch:
        # rivet-build hands its arguments to make, which cannot take spaces in a path.
        shutil.copytree(source.parent, scratch, dirs_exist_ok=True)
        command = [require_program("rivet-build"), plugin.name, source.name]
        code = subprocess.run(command, cwd=scratch, check=False).returncode
        if code or not Path(scratch, plugin.name).is_file():
            raise RunError(f"{source}: rivet-build failed with exit code {code}. See above.")
        library.write(Path(scratch, plugin.name).read_bytes())
    for suffix in (".info", ".plot", ".yoda", ".yoda.gz"):
        if (beside := source.with_name(source.stem + suffix)).is_file():
            shutil.copy(beside, plugin.parent)
