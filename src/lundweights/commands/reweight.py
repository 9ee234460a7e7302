"""``lundweights reweight``."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TYPE_CHECKING

from lundweights.cards.variation_lists import Lists, list_paths, read_lists
from lundweights.cards.variations import AUTO, option_variations, warn_if_baseline
from lundweights.errors import InputError, short_list, warn
from lundweights.events.batch import NOMINAL
from lundweights.events.jets import RADIUS, REACH
from lundweights.families.parameters import Point
from lundweights.formats.root.names import RootNames
from lundweights.formats.stored.breaks import BreaksWriter
from lundweights.formats.stored.record import RecordedRun
from lundweights.formats.stored.weights_file import WeightsFile, is_parquet
from lundweights.reports.result import Result
from lundweights.reports.weights_summary import weights_result, with_jet_verdicts
from lundweights.samples.choosing import chosen_for_stored
from lundweights.samples.matching.row_store import RowStore
from lundweights.samples.stored import StoredSample
from lundweights.samples.stored_jets import checked_cone
from lundweights.support.console import progress
from lundweights.support.files.inputs import as_paths, check_is_file, is_stream
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.files.writing import closed_at_end, scratch_file
from lundweights.support.wrapping import hanging, wrapped
from lundweights.weights.methods import name_columns, parse_methods

if TYPE_CHECKING:
    from lundweights.formats.root.reader import RootInput


def reweight(
    breaks: PathLike | Iterable[PathLike],
    *,
    vary: str | Iterable[str] = (),
    weights: PathLike | None = None,
    hepmc_in: PathLike | None = None,
    hepmc: PathLike | None = None,
    summary: PathLike | None = None,
    trust_event_numbers: bool = False,
    method: str | Iterable[str] = "exact",
    to_breaks: PathLike | None = None,
    nominal: str | None = None,
    variations: Lists = (),
    root_in: RootNames = (),
    root: PathLike | None = None,
    root_tree: str | None = None,
    root_branches: str | None = None,
    jets: str | None = None,
    jet_radius: float | str = RADIUS,
    jet_reach: float | str = REACH,
    verbose: bool = False,
) -> Result:
    """Compute new weights for events that were generated earlier, without running Pythia.

    Parameters
    ----------
    breaks
        The breaks files of a sample, or records written by the plugin, or a pattern that matches
        them. Files that were generated with different parameters are pooled into one sample. The
        parameters of the first file then count as nominal: they apply to the nominal weight, and
        wherever a variation gives no value.
    vary, variations
        The same as for `generate`, such as ``vary="aLow aLund=0.55"``.
    weights
        A file to which the weights are written as a table. Its name ends in .csv or .parquet.
    hepmc_in, hepmc
        A HepMC file with some or all of the same events, and the copy of it to write with the new
        weights added.
    summary
        A JSON file to which the result is written.
    trust_event_numbers
        Match HepMC events by their numbers. Use this if they were boosted or have lost particles.
        An event is still refused if it has hadrons that the stored event lacks.
    method
        "exact", "linear" or "quadratic", or several joined by commas, as for `generate`. "auto"
        takes for each variation the most precise method that is `ok` on these events.
    to_breaks
        A breaks file into which one record of the plugin is converted. It is about a fifth of the
        record's size.
    nominal
        Which weight of `hepmc_in` is the nominal one, if its name is unusual.
    root_in, root
        ROOT files with some or all of the same events, and the friend tree to write. The friend
        tree has one entry for each of their entries, in the order of a chain of those files. They
        may hold TTrees or RNTuples, and are named as for uproot: ``"a.root:tree"``, ``"run*.root"``
        or ``{"a.root": "tree"}``.
    root_tree
        The tree to read, if a file has several.
    root_branches
        The branches with the generator's final particles, if the files are not from Delphes or
        EDM4hep. Write ``"px=NAME py=NAME status=NAME"``, or for sums over those particles
        ``"scalar_pt=NAME scalar_px=NAME scalar_py=NAME"``.
    jets, jet_radius, jet_reach
        A collection of Delphes' jets, such as ``"Jet"``. Each of its jets gets a weight of its own,
        in the branch NAME_jet, and ``jet_weights`` in the result has their verdicts.
        `Sample.jet_weights` explains the radius and the reach.
    verbose
        Also print the numbers on which the verdicts rest. The summary always has them.

    Returns
    -------
    Result
        A summary like that of `generate`. ``hepmc_weights`` or ``root_branches`` lists the weights
        that were written to those files.

    Examples
    --------
    >>> made = reweight("lep.parquet", vary="up rho*=1.1", weights="up.csv")
    >>> made["weights"]["up"]["verdict"]
    'ok'
    """
    varied = read_lists(variations) + option_variations(vary)
    if not varied and to_breaks is None:
        raise InputError('Nothing to vary. Give --vary, as in --vary "aLow frag:aLund=0.55".')
    methods = parse_methods(method, after_the_fact=True, can_choose=True)
    if (hepmc is None) != (hepmc_in is None):
        raise InputError("--hepmc-in and --hepmc go together. Give both.")
    if nominal is not None and hepmc_in is None:
        raise InputError("--nominal names a weight of --hepmc-in. Give that too.")
    hepmc_files = [] if hepmc_in is None else as_paths(hepmc_in)
    for path in hepmc_files:
        if not is_stream(path):
            check_is_file(path)
    if len(hepmc_files) > 1:
        raise InputError(f"--hepmc-in takes one file, and {hepmc_in} matches {len(hepmc_files)}.")
    if bool(root_in) != (root is not None) or ((root_tree or root_branches) and not root_in):
        raise InputError("--root-in and --root go together. Give both.")
    if jets is not None and (root is None or not varied):
        raise InputError("--jets adds to the friend tree. Give --root-in, --root and --vary too.")
    cone = checked_cone(jet_radius, jet_reach, "--jet-radius, --jet-reach")
    parquet = weights is not None and is_parquet(Path(weights))
    sample = StoredSample(breaks)
    varied = sample.resolve(varied)
    if methods == [AUTO]:
        varied = chosen_for_stored(sample, varied)
    columns = name_columns(varied, methods)
    sample.make_way_for(columns)
    keeps_steps = to_breaks is not None and all(file.has_directions for file in sample.files)
    stream = sample.stream(columns, sample.read(keeps_steps))
    trees = []
    if root_in:
        # Each format is imported only if asked for, as imports are most of the start-up.
        from lundweights.samples.matching.friends import check_jets, open_trees

        sample.check_locatable()
        trees = open_trees(root_in, root_tree, root_branches)
        if jets is not None:
            check_jets(sample, trees, jets, columns)
    if sample.pool is None:
        warn_if_baseline(varied, sample.baseline)
    else:
        warn(
            f"Pooling {len(sample.baselines)} samples that were generated with different "
            f"parameters. Those of {sample.files[0].path} count as nominal: they apply to the "
            f"weight {NOMINAL}, and wherever a variation gives no value. The weights are right "
            "only for the events of all the files together."
        )
    ours = [NOMINAL, *(column.name for column in columns)]
    points: list[Point] = [{}, *(column.variation.values for column in columns)]
    provenance = sample.provenance() | {
        "method": ",".join(methods),
        "variations": {variation.name: variation.values for variation in varied},
        "known_bias": sample.known_bias(dict(zip(ours, points, strict=True))),
    }
    inputs = [each.path for each in (*sample.files, *trees)] + list_paths(variations) + hepmc_files
    with (
        Outputs(weights, hepmc, root, summary, breaks=to_breaks, inputs=inputs) as outputs,
        ExitStack() as stack,
    ):

        def store_beside(target: PathLike, columns: int) -> RowStore:
            # Beside the output if that is a file, as the temporary folder may be memory.
            scratch = closed_at_end(scratch_file(outputs.folder(target)))
            return RowStore(stack.enter_context(scratch), columns)

        weights_file = copy = None
        if to_breaks is not None:
            copy = _breaks_writer(sample, outputs.open(to_breaks), keeps_steps)
            stack.enter_context(closed_at_end(copy))
        if weights is not None:
            weights_file = WeightsFile(outputs.open(weights), parquet, stream.names, provenance)
            stack.enter_context(closed_at_end(weights_file))
        friend = None if root is None else outputs.open_seekable(root)
        for_hepmc = None if hepmc is None else store_beside(hepmc, len(ours))
        for_root = None if root is None else store_beside(root, len(stream.names))
        with progress("Reweighting", sample.events) as advance:
            for weighed in stream:
                file, stored = weighed.events
                if weights_file:
                    weights_file.write(stored.numbers, file.seed, weighed.weights)
                if copy:
                    copy.write(stored)
                if for_hepmc:
                    for_hepmc.append(stored, file.seed, weighed.factors)
                if for_root:
                    for_root.append(stored, file.seed, weighed.weights)
                advance(len(stored.numbers))
        result = weights_result(stream.finish(), provenance, verbose=verbose)
        if for_hepmc and hepmc is not None:
            from lundweights.formats.hepmc.edit import WeightAdder
            from lundweights.samples.matching.hepmc import Matcher, add_weights

            pooled = None if sample.pool is None else sample.others
            adder = WeightAdder(outputs.open(hepmc), ours[1:], pooled, nominal)
            adder.ratios = stream.cross_section_ratios()[1 : len(ours)].tolist()
            matcher = Matcher(for_hepmc, sample)
            add_weights(hepmc_files[0], adder, matcher, trust_event_numbers, nominal)
            result = result.with_paragraph(_order_text(adder.names), hepmc_weights=adder.names)
        if for_root and friend and root is not None:
            from lundweights.samples.matching.friends import weigh_jets, write_friend

            weighed_jets = None
            if jets is not None:
                weighed_jets = weigh_jets(
                    sample, columns, trees, for_root, jets, cone, outputs.folder(root)
                )
                result = with_jet_verdicts(result, weighed_jets.tally, provenance, verbose)
            branches = write_friend(friend, trees, for_root, result, weighed_jets)
            result = result.with_paragraph(_branches_text(trees, branches), root_branches=branches)
        outputs.write_json(summary, result)
    return result


def _order_text(names: list[str]) -> str:
    """Delphes, for one, keeps the weights of HepMC without their names."""
    numbered = ", ".join(f"{index} {name}" for index, name in enumerate(names))
    return hanging(f"The HepMC weights are, in order: {numbered}")


def _branches_text(trees: Sequence["RootInput"], branches: dict[str, str]) -> str:
    entries = sum(tree.entries for tree in trees)
    text = f"All {entries} entries were matched. The tree LundWeights has a branch for each weight"
    renamed = [f"{name} as {branch}" for name, branch in branches.items() if name != branch]
    text = wrapped(f"{text}, with {short_list(renamed)}." if renamed else f"{text}.")
    if len(trees) > 1:
        text += f"\nChain the files in this order: {short_list([str(t.path) for t in trees])}."
    return text


def _breaks_writer(sample: StoredSample, target: IO[bytes], directions: bool) -> BreaksWriter:
    first = sample.files[0]
    is_one = all(file.path == first.path and file.model == first.model for file in sample.files)
    if not (is_one and isinstance(first, RecordedRun)):
        raise InputError(
            "--to-breaks takes one record of the plugin, from a run whose parameters stayed fixed."
        )
    return BreaksWriter(
        target, first.model, first.about, first.first_event, directions, first.has_partons
    )
