"""Giving each entry of an analyst's ROOT trees the weights of its stored event."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from lundweights.console import progress
from lundweights.files import PathLike, as_paths
from lundweights.formats.friend_tree import FriendTree
from lundweights.formats.root_input import Branches, RootInput
from lundweights.samples.row_store import RowStore


def open_trees(
    paths: PathLike | Iterable[PathLike], tree: str | None, branches: str | None
) -> list[RootInput]:
    """Open the files of ``--root-in``, with ``--root-tree`` and ``--root-branches``."""
    named = None if branches is None else Branches.parse(branches)
    return [RootInput(path, tree, named) for path in as_paths(paths)]


def write_friend(
    path: Path, trees: Sequence[RootInput], store: RowStore, summary: dict[str, Any]
) -> dict[str, str]:
    """Write a store's weights, of which this is the summary, for each entry of a chain of trees.

    Return the branch of each weight.
    """
    with closing(FriendTree(path, list(summary["weights"]), {"summary": summary})) as friend:
        _fill(friend, trees, store)
    return friend.branches


def _fill(friend: FriendTree, trees: Sequence[RootInput], store: RowStore) -> None:
    with progress("Matching", sum(tree.entries for tree in trees)) as advance:
        for tree in trees:
            done = 0
            for sums in tree.sums():
                rows = store.locator.rows(sums, partial(_entry, tree, done))
                found = store.read(rows)
                friend.write([rows, found["number"], found["seed"]], found["values"])
                done += len(rows)
                advance(len(rows))


def _entry(tree: RootInput, first: int, index: int) -> str:
    return f"{tree.path}: entry {first + index}"
