"""Naming the trees of ROOT files as uproot does: ``file.root:tree``, patterns and dictionaries."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from lundweights.errors import InputError
from lundweights.support.files.inputs import PathLike, matching_paths

RootNames = PathLike | Iterable[PathLike] | Mapping[str, str | None]


class TreeName(NamedTuple):
    """A file, and the tree in it if the name has said which."""

    path: Path
    tree: str | None


def tree_names(names: RootNames) -> list[TreeName]:
    """Return the files that some names stand for, in order, each with its tree."""
    if isinstance(names, str | os.PathLike):
        file, tree = split_tree(os.fspath(names))
        return [TreeName(path, tree) for path in matching_paths(file)]
    # A tree that uproot has opened is a mapping too, of its branches.
    if hasattr(names, "object_path"):
        raise InputError('--root-in takes names, and no open tree. Write "file.root:tree".')
    if isinstance(names, Mapping):
        return [
            TreeName(path, tree) for file, tree in names.items() for path in matching_paths(file)
        ]
    return [each for name in names for each in tree_names(name)]


def split_tree(name: str) -> tuple[str, str | None]:
    """Split ``file.root:tree``. A colon may also be part of the name of a file or a folder."""
    file, colon, tree = name.rpartition(":")
    is_split = colon and not os.path.exists(name) and (os.path.isfile(file) or ".root" in file)
    # What ends in .root is the file itself, as in "backup.root:1/a.root".
    if is_split and not tree.endswith(".root"):
        return file.rstrip(), tree.strip() or None
    return name, None
