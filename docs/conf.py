"""The settings of `make docs`, which builds the manual's site with Sphinx.

The pages are plain Markdown, so that they read well on GitHub. What only Sphinx understands is
appended to them here: the navigation, the commands' help and the Python API.
"""

import inspect
import re
import shutil
from pathlib import Path

import click

import lundweights
from lundweights.cli.commands import command_line

project = "lundweights"
release = lundweights.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    # Copies MathJax into the site, which would otherwise load it from the internet.
    "sphinx-mathjax-offline",
]

# The source folder is the checkout, so that links between pages are the same as on GitHub.
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "config/*.md", "rivet_analyses/*.md"]
exclude_patterns = [".*", "build", "delphes", "results"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
# These would turn the -- of an option into a dash.
smartquotes = False
highlight_language = "text"

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
# Parameters that share a description would otherwise each repeat it.
napoleon_use_param = False
napoleon_use_rtype = False
toc_object_entries = False

html_theme = "furo"
html_title = f"lundweights {release}"
html_show_copyright = False
html_copy_source = False


def navigation(readme: str) -> str:
    """Return a part of the sidebar for each table of pages in the README's section "Manual"."""
    trees = []
    for section in readme.split("\n## Manual\n")[1].split("\n### ")[1:]:
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", section, re.M)
        entries = "".join(f"{title} <{path}>\n" for title, path in pages)
        caption = section.splitlines()[0]
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```")
    return "\n\n".join(trees)


def command_help() -> str:
    """Return a section for each command, with the text of its `--help`."""
    sections = []
    for name, command in command_line.commands.items():
        context = click.Context(command, info_name=f"lundweights {name}", terminal_width=84)
        sections.append(f"## {name}\n\n```text\n{command.get_help(context)}\n```")
    return "\n\n".join(sections)


def python_api() -> str:
    """Return a section for each public name, with its docstring. Functions come first."""
    sections = []
    for name in sorted(lundweights.__all__, key=lambda name: (name[0].isupper(), name)):
        is_class = inspect.isclass(getattr(lundweights, name))
        directive = f"class:: {name}\n   :members:" if is_class else f"function:: {name}"
        body = f".. currentmodule:: lundweights\n\n.. auto{directive}"
        sections.append(f"## {name}\n\n```{{eval-rst}}\n{body}\n```")
    return "\n\n".join(sections)


def append_generated_parts(app, page, source):
    if page == root_doc:
        source[0] += "\n" + navigation(source[0])
    elif page == "docs/commands":
        source[0] += "\n" + command_help()
    elif page == "docs/api":
        source[0] += "\n" + python_api()


def write_index(app, error):
    """Give the site an index.html, which is what a web server looks for."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", append_generated_parts)
    app.connect("build-finished", write_index)
