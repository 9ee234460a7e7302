"""Compiling the recording plugin, for Pythia's wheel or for an installation of the user's."""

import hashlib
import mmap
import os
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lundweights.errors import InputError, RunError
from lundweights.generator.wheel import TESTED_VERSION, wheel_library
from lundweights.support.resources import cache_folder
from lundweights.version import __version__
from lundweights.weights.versions import KNOWN, version_text

SOURCES = Path(__file__).with_name("cpp")
RECORDER, POWHEG, STAMP = "libLundWeights.so", "libPowhegHooks.so", "built_for.txt"
_FLAGS = "-O2", "-ftree-vectorize", "-fPIC", "-shared", "-ffp-contract=off", "-Wall", "-Wextra"


@dataclass(frozen=True)
class Target:
    """How to compile against one Pythia."""

    compiler: Sequence[str]
    headers: Path
    flags: Sequence[str]
    libraries: Sequence[str]

    def version(self) -> int:
        """Return the version of the headers, as 8317. Refuse one whose fragmentation is unknown."""
        header = self.headers / "Pythia8" / "Pythia.h"
        if not header.is_file():
            raise InputError(f"{header}: no such file. Are Pythia's headers installed?")
        found = re.search(r"PYTHIA_VERSION +8\.(\d+)", header.read_text(errors="replace"))
        if found is None or 8000 + int(found[1]) not in KNOWN:
            known = f"{version_text(KNOWN[0])} to {version_text(KNOWN[-1])}"
            raise InputError(
                f"{header}: this is Pythia 8.{found[1] if found else '?'}. Weights depend on how "
                f"a version fragments, and only {known} are known."
            )
        return 8000 + int(found[1])


def _compiler(preferred: str = "") -> list[str]:
    for command in filter(None, (os.environ.get("CXX"), preferred, "g++", "c++", "clang++")):
        if shutil.which(shlex.split(command)[0]):
            return shlex.split(command)
    raise InputError("No C++ compiler was found. Install g++, or name one in CXX.")


def installed_target(pythia_config: Path) -> Target:
    """Ask a ``pythia8-config`` how its Pythia was built."""

    def ask(option: str) -> list[str]:
        program = (
            str(pythia_config) if shutil.which(pythia_config) else str(pythia_config.absolute())
        )
        try:
            done = subprocess.run([program, option], capture_output=True, text=True, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise InputError(f"--pythia-config: {pythia_config} {option} failed: {error}") from None
        return done.stdout.split()

    flags = ask("--cxxflags")
    folders = [Path(flag[2:]) for flag in flags if flag.startswith("-I")]
    headers = next((each for each in folders if (each / "Pythia8").is_dir()), None)
    if headers is None:
        raise InputError(f"--pythia-config: {pythia_config} --cxxflags names no Pythia headers.")
    rest = [flag for flag in flags if flag != f"-I{headers}"]
    return Target(_compiler(), headers, rest, ask("--ldflags"))


def wheel_target(archive: Path | None = None) -> Target:
    """pythia8mc has no headers, so they come from its source archive."""
    compiler, library = _compiler(), wheel_library()
    with open(library, "rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
        old_strings = content.find(b"_ZN7Pythia88Settings7addWordESsSs") >= 0
    flags = ["-std=c++11", f"-D_GLIBCXX_USE_CXX11_ABI={int(not old_strings)}"]
    return Target(compiler, _wheel_headers(archive), flags, [str(library)])


def download_source(version: str, folder: Path) -> Path:
    """Fetch a source archive of pythia8mc with pip, which compiles nothing."""
    package = f"pythia8mc=={version}"
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest"]
    command += [str(folder), "--no-binary", "pythia8mc", package]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    archive = folder / f"pythia8mc-{version}.tar.gz"
    if done.returncode or not archive.is_file():
        last = "".join(done.stderr.strip().splitlines()[-1:])
        raise RunError(
            f"pip could not fetch the source archive of {package}, which has Pythia's headers: "
            f"{last}\nDownload {archive.name} elsewhere, and give it as --archive."
        )
    return archive


def _wheel_headers(archive: Path | None) -> Path:
    headers = cache_folder() / f"pythia8mc-{TESTED_VERSION}-include"
    if headers.is_dir():
        return headers
    wanted = re.compile(
        rf"pythia8mc-{TESTED_VERSION}/\w+/plugins/python/include/(Pythia8\w*/\w+\.h)"
    )
    with tempfile.TemporaryDirectory(dir=headers.parent) as scratch:
        archive = archive or download_source(TESTED_VERSION, Path(scratch))
        staged = Path(scratch, "include")
        try:
            with tarfile.open(archive) as tar:
                for member in tar:
                    name = wanted.fullmatch(member.name)
                    if name and (content := tar.extractfile(member)):
                        (staged / name[1]).parent.mkdir(parents=True, exist_ok=True)
                        (staged / name[1]).write_bytes(content.read())
        except (OSError, EOFError, tarfile.TarError) as error:
            raise InputError(f"{archive}: cannot be unpacked: {error}") from None
        if not staged.is_dir():
            raise InputError(f"{archive}: is not the source archive of pythia8mc {TESTED_VERSION}.")
        if not headers.is_dir():
            staged.rename(headers)
    return headers


def compile_libraries(target: Target, folder: Path, powheg: bool) -> list[Path]:
    """Build the recorder in a folder, and Pythia's own POWHEG hook if that is asked for."""
    sources = {RECORDER: SOURCES / "LundRecorder.cc"}
    if powheg:
        sources[POWHEG] = folder / "powheg.cc"
        sources[POWHEG].write_text('#include "Pythia8Plugins/PowhegHooks.h"\n')
    for name, source in sources.items():
        command = [*target.compiler, *_FLAGS, *target.flags, "-isystem", str(target.headers)]
        command += [f'-DLUNDWEIGHTS_VERSION="{__version__}"', str(source), "-o", str(folder / name)]
        done = subprocess.run([*command, *target.libraries], capture_output=True, text=True)
        if done.returncode:
            raise RunError(f"{shlex.join(command)} failed:\n{done.stderr[-3000:]}")
        print(done.stderr, end="", file=sys.stderr)
    return [folder / name for name in sources]


def wheel_stamp() -> str:
    """Return what marks a build of this source for this very wheel."""
    source = b"".join(path.read_bytes() for path in sorted(SOURCES.iterdir()))
    digest = hashlib.sha256(source + os.fsencode(wheel_library())).hexdigest()
    return f"lundweights {__version__}, pythia8mc {TESTED_VERSION}, {digest}\n"
