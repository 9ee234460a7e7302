"""Create a conda environment with whichever installer this machine has.

    python envs/create.py .conda/rivet envs/rivet.yaml
    python envs/create.py .conda/delphes delphes=3.5.1

The first of micromamba, mamba and conda that is found does the work. Without any of them,
py-rattler does, which is a Python package by conda's makers.
"""

import argparse
import asyncio
import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

NO_INSTALLER = (
    "none of micromamba, mamba and conda is on the PATH. Install one of them, or run "
    "`pip install py-rattler` in this Python environment. Then try again."
)


def requested(words: list[str]) -> tuple[list[str], list[str]]:
    """Return the channels and the packages: those of an environment file, or else the words."""
    if not words[0].lower().endswith((".yaml", ".yml")):
        return ["conda-forge"], words
    try:
        content = yaml.safe_load(Path(words[0]).read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise ValueError(f"{words[0]} cannot be read: {error}") from None
    found = {"channels": ["conda-forge"]} | (content if isinstance(content, dict) else {})
    for key in ("channels", "dependencies"):
        names = found.get(key)
        if not (names and isinstance(names, list) and all(isinstance(n, str) for n in names)):
            raise ValueError(f"{words[0]} needs a list of plain names under `{key}`.")
    return [name for name in found["channels"] if name != "nodefaults"], found["dependencies"]


def find_installer() -> str | None:
    """Return a program that creates environments. A shell's `conda` may only be a function."""
    names = ["micromamba", "mamba", "conda", os.getenv("MAMBA_EXE"), os.getenv("CONDA_EXE")]
    return next(filter(None, map(shutil.which, filter(None, names))), None)


async def install_with_rattler(prefix: Path, channels: list[str], packages: list[str]) -> None:
    """Solve and install without any conda program."""
    try:
        import rattler
    except ImportError:
        raise ValueError(NO_INSTALLER) from None
    try:
        machine = rattler.VirtualPackage.detect()
        records = await rattler.solve(channels, packages, virtual_packages=machine)
        await rattler.install(records, target_prefix=prefix, show_progress=sys.stderr.isatty())
    except Exception as error:  # Its errors have no common class.
        raise ValueError(f"py-rattler failed: {error}") from None


def create(prefix: Path, channels: list[str], packages: list[str]) -> None:
    """Create an environment, in place of any that is already there."""
    if prefix.exists() and not (prefix / "conda-meta").is_dir() and any(prefix.iterdir()):
        raise ValueError("it holds other files. Delete it, or name another folder.")
    installer = find_installer()
    print(f"Installing {', '.join(packages)} with {installer or 'py-rattler'}.", flush=True)
    if installer is None:
        asyncio.run(install_with_rattler(prefix, channels, packages))
        return
    command = [installer, "create", "--yes", "--quiet", "--prefix", str(prefix)]
    command += ["--override-channels", *(f"--channel={name}" for name in channels)]
    if code := subprocess.run([*command, *packages], check=False).returncode:
        raise ValueError(f"{installer} failed with exit code {code}. See its message above.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("prefix", type=Path, help="the folder of the environment")
    parser.add_argument("packages", nargs="+", help="an environment file, or conda-forge packages")
    arguments = parser.parse_args()
    try:
        create(arguments.prefix.absolute(), *requested(arguments.packages))
    except (OSError, ValueError) as error:
        sys.exit(f"lundweights: error: cannot create {arguments.prefix}: {error}")
    # py-rattler's threads can abort Python while it shuts down, though their work is done.
    os._exit(0)
