"""``lundweights reweight``."""

import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TYPE_CHECKING

from lundweights.batch import NOMINAL
from lundweights.cards.variation_lists import Lists, list_paths, read_lists
from lundweights.cards.variations import option_variations, warn_if_baseline
from lundweights.console import progress
from lundweights.errors import InputError, quoted, warn
from lundweights.files import Outputs, PathLike
from lundweights.formats.breaks import BreaksWriter
from lundweights.formats.record import RecordedRun
from lundweights.formats.weight_table import WeightTable, is_parquet
from lundweights.parameters import Point
from lundweights.reports.result import Result, weights_result
from lundweights.samples.stored import StoredSample
from lundweights.weights.methods import name_columns, parse_methods

if TYPE_CHECKING:
    from lundweights.formats.hepmc_edit import WeightAdder
    from lundweights.samples.matching import FactorStore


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
) -> Result:
    """Compute weights from breaks files, without Pythia, and return their summary.

    Parameters
    ----------
    breaks
        The chunks of a sample: breaks files, or records of the plugin.
        Files from different baselines are pooled; the nominal weight,
        and parameters that a variation leaves out, then refer to the first file's baseline.
    vary, variations
        As for `generate`, such as ``"aLow frag:aLund=0.55"``.
    weights
        A table to write, ending in .csv or .parquet.
    hepmc_in, hepmc
        HepMC with some or all of the events, and the copy to write with the weights added.
    summary
        A JSON file to write.
    trust_event_numbers
        Match HepMC events by number, though they were boosted or have lost particles. An event
        with hadrons that the stored one lacks is still refused.
    method
        "exact", "linear" or "quadratic", or several joined by commas, as for `generate`.
    to_breaks
        A breaks file to write, from one record of the plugin's. It is a fifth of the size.
    nominal
        Which weight of `hepmc_in` is the nominal one, if its name does not tell.
    """
    varied = read_lists(variations) + option_variations(vary)
    if not varied and to_breaks is None:
        raise InputError('Nothing to vary. Give --vary, as in --vary "aLow frag:aLund=0.55".')
    methods = parse_methods(method, after_the_fact=True)
    if (hepmc is None) != (hepmc_in is None):
        raise InputError("--hepmc-in and --hepmc go together. Give both.")
    if nominal is not None and hepmc_in is None:
        raise InputError("--nominal names a weight of --hepmc-in. Give that too.")
    if hepmc_in is not None and str(hepmc_in) != "-" and not Path(hepmc_in).exists():
        raise InputError(f"{hepmc_in}: cannot be read: no such file.")
    parquet = weights is not None and is_parquet(Path(weights))
    sample = StoredSample(breaks)
    varied = [sample.resolve(variation) for variation in varied]
    columns = name_columns(varied, methods)
    stream = sample.stream(columns)
    if sample.pool is None:
        warn_if_baseline(varied, sample.baseline)
    else:
        warn(
            f"Pooling {len(sample.baselines)} baselines. {NOMINAL}, and parameters that a "
            f"variation leaves out, are those of {sample.files[0].path}. The weights are right "
            "only for the events of all the files together."
        )
    for column in columns:
        if column.name.lower() in map(str.lower, sample.others):
            raise InputError(
                f"{column.variation.where}: {sample.files[0].path} already has a weight "
                f"{quoted(column.name)}. Name the new one differently."
            )
    ours = [NOMINAL, *(column.name for column in columns)]
    points: list[Point] = [{}, *(column.variation.values for column in columns)]
    provenance = sample.provenance() | {
        "method": ",".join(methods),
        "variations": {variation.name: variation.values for variation in varied},
        "known_bias": sample.known_bias(dict(zip(ours, points, strict=True))),
    }
    inputs = (
        [file.path for file in sample.files]
        + list_paths(variations)
        + ([Path(hepmc_in)] if hepmc_in else [])
    )
    with (
        Outputs(weights, hepmc, summary, breaks=to_breaks, inputs=inputs) as outputs,
        ExitStack() as stack,
    ):
        table = store = copy = None
        if to_breaks is not None:
            copy = _breaks_writer(sample, outputs.open(to_breaks))
            stack.callback(copy.close)
        if weights is not None:
            table = WeightTable(outputs.open(weights), parquet, stream.names, provenance)
            stack.callback(table.close)
        if hepmc is not None:
            from lundweights.samples.matching import FactorStore

            # Beside the output if that is a file, as the temporary folder may be memory.
            scratch = stack.enter_context(tempfile.TemporaryFile(dir=outputs.folder(hepmc)))
            store = FactorStore(scratch, sample, len(ours))
        with progress("Reweighting", sample.events) as advance:
            for weighed in stream:
                file, stored = weighed.events
                if table:
                    table.write(stored.numbers, file.seed, weighed.weights)
                if copy:
                    copy.write(stored)
                if store:
                    store.append(stored, weighed.factors)
                advance(len(stored.numbers))
        tally = stream.finish()
        result = weights_result(tally, provenance)
        if store and hepmc is not None and hepmc_in is not None:
            from lundweights.formats.hepmc_edit import WeightAdder

            pooled = None if sample.pool is None else sample.others
            adder = WeightAdder(outputs.open(hepmc), ours[1:], pooled, nominal)
            adder.ratios = stream.cross_section_ratios()[1 : len(ours)].tolist()
            _add_to_hepmc(Path(hepmc_in), adder, store, trust_event_numbers, nominal)
        outputs.write_json(summary, result)
    return result


def _breaks_writer(sample: StoredSample, target: IO[bytes]) -> BreaksWriter:
    first = sample.files[0]
    is_one = all(file.path == first.path and file.model == first.model for file in sample.files)
    if not (is_one and isinstance(first, RecordedRun)):
        raise InputError("--to-breaks takes one record of the plugin's, with one baseline.")
    return BreaksWriter(target, first.model, first.about, first.first_event)


def _add_to_hepmc(
    source: Path, adder: "WeightAdder", store: "FactorStore", trust: bool, nominal: str | None
) -> None:
    from lundweights.formats.hepmc_reader import read_hepmc

    with progress("Adding weights", None) as advance:
        for _, batch, texts in read_hepmc(source, nominal):
            factors = store.look_up(batch, texts, trust)
            added = factors[:, 1:] * batch.weights[:, :1]
            for event, weights, factor in zip(texts, added.tolist(), factors[:, 0], strict=True):
                adder.write(event, weights, factor)
            advance(len(batch))
    adder.finish()
