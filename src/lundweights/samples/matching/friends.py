"""Giving each entry of an analyst's ROOT trees the weights of its stored event, and of its jets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from lundweights.errors import InputError, quoted
from lundweights.events.calls import offsets_of
from lundweights.events.jets import Cone, Jets
from lundweights.formats.root.branches import Branches
from lundweights.formats.root.friend_tree import JET_SUFFIX, FriendTree
from lundweights.formats.root.names import RootNames, tree_names
from lundweights.formats.root.reader import RootInput
from lundweights.samples.jet_stream import JetStream
from lundweights.samples.matching.row_store import RowStore
from lundweights.samples.stored import StoredSample
from lundweights.samples.stored_jets import cone_for, with_their_events
from lundweights.support.arrays import Floats, Integers
from lundweights.support.console import progress
from lundweights.support.files.inputs import check_distinct
from lundweights.support.files.writing import closed_at_end, scratch_file
from lundweights.verdicts.tally import Tally
from lundweights.weights.methods import Column


@dataclass
class TreeJets:
    """The weights of the jets in a chain of trees.

    Attributes
    ----------
    offsets
        Where the jets of each entry start.
    weights
        A row for each jet, and a column for each of the `names`. It lies in a scratch file.
    """

    names: list[str]
    offsets: Integers
    weights: Floats
    tally: Tally


def open_trees(names: RootNames, tree: str | None, branches: str | None) -> list[RootInput]:
    """Open the files of ``--root-in``, with ``--root-tree`` and ``--root-branches``."""
    named = None if branches is None else Branches.parse(branches)
    trees = [RootInput(each.path, each.tree or tree, named) for each in tree_names(names)]
    check_distinct((each.path, (each.path.resolve(), each.tree)) for each in trees)
    return trees


def check_jets(
    sample: StoredSample, trees: Sequence[RootInput], collection: str, columns: Sequence[Column]
) -> None:
    """Refuse, before any work, jets that cannot be weighed or written."""
    sample.check_directions()
    for tree in trees:
        tree.check_jets(collection)
    taken = {*sample.others, *(column.name for column in columns)}
    for column in columns:
        if column.name + JET_SUFFIX in taken:
            raise InputError(
                f"{column.variation.where}: its jets' weights would be "
                f"{quoted(column.name + JET_SUFFIX)}, which is another weight's name. Rename one."
            )


def weigh_jets(
    sample: StoredSample,
    columns: Sequence[Column],
    trees: Sequence[RootInput],
    store: RowStore,
    collection: str,
    cone: Cone,
    scratch_folder: Path | None,
) -> TreeJets:
    """Return the weights of a collection's jets. The `store` finds their events in the sample."""
    axes = [each for tree in trees for each in tree.jets(collection)]
    if not sum(len(each.phi) for each in axes):
        raise InputError(f"{trees[0].path}: the collection {collection} has no jets.")
    counts, rapidity, phi = map(np.concatenate, zip(*axes, strict=True))
    if not np.isfinite(rapidity + phi).all():
        raise InputError(
            f"{trees[0].path}: a jet of {collection} has a direction that is not finite."
        )
    rows = np.concatenate(list(_rows(trees, store)))
    stream, cone = JetStream(sample.jet_weigher(columns), len(phi)), cone_for(sample, cone)
    with scratch_file(scratch_folder) as scratch:
        weights = np.memmap(scratch, np.float64, "w+", shape=(len(phi), len(columns)))
    with progress("Weighing jets", len(phi)) as advance:
        jets = Jets(np.repeat(rows, counts), rapidity, phi)
        for events, these, places in with_their_events(sample, jets):
            weights[places] = stream.add(events, these, cone)[:, 1:]
            advance(len(places))
    return TreeJets(stream.names[1:], offsets_of(counts), weights, stream.finish())


def write_friend(
    file: IO[bytes],
    trees: Sequence[RootInput],
    store: RowStore,
    summary: dict[str, Any],
    jets: TreeJets | None = None,
) -> dict[str, str]:
    """Write a store's weights, of which this is the summary, for each entry of a chain of trees.

    Return the branch of each weight.
    """
    names, done = list(summary["weights"]), 0
    with closed_at_end(
        FriendTree(file, names, {"summary": summary}, jets.names if jets else ())
    ) as friend:
        for rows in _rows(trees, store):
            found = store.read(rows)
            keys = rows, found["number"], found["seed"]
            if jets is None:
                friend.write(keys, found["values"])
                continue
            ends = jets.offsets[done : done + len(rows) + 1]
            friend.write(keys, found["values"], np.diff(ends), jets.weights[ends[0] : ends[-1]])
            done += len(rows)
    return friend.branches


def _rows(trees: Sequence[RootInput], store: RowStore) -> Iterator[Integers]:
    """Yield the sample's rows of the entries, some at a time."""
    with progress("Matching", sum(tree.entries for tree in trees)) as advance:
        for tree in trees:
            done = 0
            for sums in tree.sums():
                yield store.locator.rows(sums, partial(_entry, tree, done))
                done += len(sums)
                advance(len(sums))


def _entry(tree: RootInput, first: int, index: int) -> str:
    return f"{tree.path}: entry {first + index}"
