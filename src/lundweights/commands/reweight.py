"""``lundweights reweight``."""

import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TYPE_CHECKING

from lundweights.batch import NOMINAL
from lundweights.cards.variations import check_together, option_variations, warn_if_baseline
from lundweights.commands.result import Result, weights_result
from lundweights.commands.sample import StoredSample, check_reweightable
from lundweights.console import progress
from lundweights.errors import InputError, warn
from lundweights.files import Outputs, PathLike
from lundweights.formats.weight_table import WeightTable, is_parquet
from lundweights.weights.tally import Tally

if TYPE_CHECKING:
    from lundweights.commands.matching import FactorStore


def reweight(
    breaks: PathLike | Iterable[PathLike],
    *,
    vary: str | Iterable[str],
    weights: PathLike | None = None,
    hepmc_in: PathLike | None = None,
    hepmc: PathLike | None = None,
    summary: PathLike | None = None,
    trust_event_numbers: bool = False,
) -> Result:
    """Compute exact weights from breaks files, without Pythia, and return their summary.

    Parameters
    ----------
    breaks
        The chunks of a sample. Files from different baselines are pooled; the nominal weight,
        and parameters that a variation leaves out, then refer to the first file's baseline.
    vary
        Variations, such as ``"aLow frag:aLund=0.55"``.
    weights
        A table to write, ending in .csv or .parquet.
    hepmc_in, hepmc
        HepMC3 with some or all of the events, and the copy to write with the weights added.
    summary
        A JSON file to write.
    trust_event_numbers
        Match HepMC events by number alone, even if their particles differ from those stored.
    """
    variations = option_variations(vary)
    if not variations:
        raise InputError('Nothing to vary. Give --vary, as in --vary "aLow frag:aLund=0.55".')
    check_together(variations)
    for variation in variations:
        check_reweightable(variation.values, variation.where)
    if (hepmc is None) != (hepmc_in is None):
        raise InputError("--hepmc-in and --hepmc go together. Give both.")
    if hepmc_in is not None and str(hepmc_in) != "-" and not Path(hepmc_in).exists():
        raise InputError(f"{hepmc_in}: cannot be read: no such file.")
    parquet = weights is not None and is_parquet(Path(weights))
    sample = StoredSample(breaks)
    if sample.pool is None:
        warn_if_baseline(variations, sample.baseline)
    else:
        warn(
            f"Pooling {len(sample.baselines)} baselines. {NOMINAL}, and parameters that a "
            f"variation leaves out, are those of {sample.files[0].path}. The weights are right "
            "only for the events of all the files together."
        )
    names = [NOMINAL, *(variation.name for variation in variations)]
    points = [{}, *(variation.values for variation in variations)]
    provenance = sample.provenance() | {"variations": {v.name: v.values for v in variations}}
    inputs = [file.path for file in sample.files] + ([Path(hepmc_in)] if hepmc_in else [])
    tally = Tally.empty(names, sample.events)
    with Outputs(weights, hepmc, summary, inputs=inputs) as outputs, ExitStack() as stack:
        table = store = None
        if weights is not None:
            table = WeightTable(outputs.open(weights), parquet, names, provenance)
            stack.callback(table.close)
        if hepmc is not None:
            from lundweights.commands.matching import FactorStore

            # Beside the output if that is a file, as the temporary folder may be memory.
            scratch = stack.enter_context(tempfile.TemporaryFile(dir=outputs.folder(hepmc)))
            store = FactorStore(scratch, sample, len(names))
        with progress("Reweighting", sample.events) as advance:
            for file, stored, factors in sample.factors(points, sample.read()):
                full = factors * stored.weight[:, None]
                tally.add(full, stored.weight)
                if table:
                    table.write(stored.numbers, file.seed, full)
                if store:
                    store.append(stored, factors)
                advance(len(full))
        if store and hepmc is not None and hepmc_in is not None:
            pooled, target = sample.pool is not None, outputs.open(hepmc)
            _add_to_hepmc(Path(hepmc_in), target, names, store, pooled, trust_event_numbers)
        result = weights_result(tally, provenance)
        outputs.write_json(summary, result)
    return result


def _add_to_hepmc(
    source: Path,
    target: IO[bytes],
    names: list[str],
    store: "FactorStore",
    pooled: bool,
    trust: bool,
) -> None:
    from lundweights.formats.hepmc_edit import WeightAdder
    from lundweights.formats.hepmc_reader import read_hepmc

    adder = WeightAdder(target, names[1:], pooled)
    with progress("Adding weights", None) as advance:
        for _, batch, texts in read_hepmc(source):
            weights = store.look_up(batch, texts, trust) * batch.weights[:, :1]
            for event, (nominal, *added) in zip(texts, weights.tolist(), strict=True):
                adder.write(event, added, nominal)
            advance(len(batch))
    adder.finish()
