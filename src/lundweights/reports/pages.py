"""The HTML pages of a run. They need no network, and escape all text."""

from typing import Any

import jinja2

from lundweights.version import __version__


def render(template: str, **content: Any) -> str:
    """Return a page."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lundweights.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(f"{template}.html").render(version=__version__, **content)
