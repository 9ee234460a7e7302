"""Where the workflow, cards and analysis definitions that ship with the package are."""

from pathlib import Path

PROJECT_ENTRIES = (
    "Snakefile",
    "config",
    "envs",
    "pythia_cards",
    "rivet_analyses",
    "scripts",
    "workflow",
)


def project_folder() -> Path:
    """Return the copy inside an installed wheel, or else the checkout."""
    package = Path(__file__).parent
    return package / "project" if (package / "project").is_dir() else package.parents[1]
