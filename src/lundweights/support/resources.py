"""Where the workflow, cards and analysis definitions that ship with the package are, and caches."""

import errno
import os
import tempfile
from pathlib import Path

# What `lundweights init` copies. The rules and their scripts stay in the installation.
PROJECT_ENTRIES = (
    "Snakefile",
    "config",
    "envs",
    "pythia_cards",
    "rivet_analyses",
    "workflow/profiles",
    "workflow/schemas",
)


def project_folder() -> Path:
    """Return the copy inside an installed wheel, or else the checkout."""
    package = Path(__file__).parents[1]
    return package / "project" if (package / "project").is_dir() else package.parents[1]


def cache_roots() -> list[str]:
    """Return the folders that may hold this user's cache, the best first."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    fallback = os.path.join(tempfile.gettempdir(), f"lundweights-{os.getuid()}")
    return [os.path.join(home, "lundweights"), fallback]


def is_private(root: str) -> bool:
    """Create a folder, and return whether it is the user's own: it holds code that will be run."""
    try:
        os.makedirs(root, mode=0o700, exist_ok=True)
        return os.stat(root).st_uid == os.getuid() and os.access(root, os.W_OK)
    except OSError:
        return False


def cache_folder() -> Path:
    """Return a writable cache."""
    for root in filter(is_private, cache_roots()):
        return Path(root)
    raise PermissionError(errno.EACCES, "No cache folder is writable", cache_roots()[0])
