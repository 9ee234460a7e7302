"""Installing lundweights and other programs outside the checkout, as a user would."""

import os
import subprocess
import sys

from helpers import ROOT

# Nothing of the checkout's own environment may help an installation along.
OUTSIDE = {
    name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")
}
PINNED = ["--constraint", ROOT / "constraints.txt"]


def run(*words, **options):
    """Run a program, require that it succeeds, and return all that it printed."""
    done = subprocess.run(
        list(map(str, words)),
        **{"env": OUTSIDE} | options,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    assert done.returncode == 0, done.stdout[-5000:]
    return done.stdout


def conda_environment(prefix, *packages):
    """Install packages from conda-forge, and return the folder of their programs."""
    run(sys.executable, ROOT / "envs" / "create.py", prefix, *packages)
    return prefix / "bin"


def wheel(folder):
    """Build the wheel from the source archive, as a release is built."""
    run(sys.executable, "-m", "build", "--installer=uv", "--outdir", folder / "dist", ROOT)
    (path,) = (folder / "dist").glob("*.whl")
    return path


def uv_install(programs, *words):
    """Install into the Python whose programs are in a folder."""
    python = ["--python", programs / "python", "--compile-bytecode"]
    run(sys.executable, "-m", "uv", "pip", "install", *python, *words)


def environment_with(*folders):
    """Return the variables of a user who has the programs of these folders, and the system's."""
    return OUTSIDE | {"PATH": ":".join(map(str, [*folders, "/usr/bin", "/bin"]))}
