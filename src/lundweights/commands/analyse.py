"""``lundweights analyse``."""

from collections.abc import Iterable

from lundweights.analyses.histograms import Filler
from lundweights.errors import InputError
from lundweights.formats.hepmc.reader import read_hepmc
from lundweights.formats.yoda.writer import write_yoda
from lundweights.reports.result import Result
from lundweights.samples.emptiness import Emptiness
from lundweights.samples.options import Texts, analyses_for
from lundweights.support.console import progress
from lundweights.support.files.inputs import as_paths
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.wrapping import hanging


def analyse(
    events: PathLike | Iterable[PathLike],
    *,
    analysis: Texts,
    yoda: PathLike,
    ignore_beams: bool = False,
    nominal: str | None = None,
    definitions: PathLike | None = None,
) -> Result:
    """Run built-in analyses over HepMC2 or HepMC3 files, for every weight in them.

    Parameters
    ----------
    events
        HepMC files from runs of the same card, plain or compressed, or a pattern that matches them.
        ``-`` is standard input.
    analysis, yoda
        The names of the analyses, and the file to which their histograms are written.
    ignore_beams
        Analyse the events even if their beams are not those of the analysis.
    nominal
        Which weight is the nominal one, if its name is unusual.
    definitions
        The same as for `generate`.

    Returns
    -------
    Result
        It has the number of ``events``, and the ``weight_names`` for which histograms were filled.
        ``bookkeeping_weights`` lists those that are a generator's notes and fill no histogram.

    Examples
    --------
    >>> analyse("lep.hepmc", analysis="ALEPH_1996_I428072", yoda="lep.yoda")["weight_names"]
    ['Weight', 'aLow']
    """
    paths, analyses = as_paths(events), analyses_for(analysis, yoda, definitions)
    filler, names, total = None, [], 0
    with Outputs(yoda, inputs=paths) as outputs, progress("Analysing", None) as advance:
        for path in paths:
            emptiness = None
            for its_names, batch, _ in read_hepmc(path, nominal):
                if filler is None:
                    filler, names = Filler(analyses, its_names), its_names
                if set(its_names) != set(names):
                    raise InputError(
                        f"{path}: its weights differ from those of {paths[0]}: only one has "
                        f"{', '.join(sorted(set(names) ^ set(its_names))[:3])}. Analyse them "
                        "separately."
                    )
                batch = batch.with_weights(list(map(its_names.index, names)))
                filler.add(batch, None if ignore_beams else str(path))
                emptiness = emptiness or Emptiness(names)
                emptiness.add(batch)
                total += len(batch)
                advance(len(batch))
            assert filler is not None and emptiness is not None
            emptiness.warn(str(path))
            filler.end_run()
        assert filler is not None
        write_yoda(outputs.open_text(yoda), filler.result())
    skipped = [name for name in names if name not in filler.names]
    text = f"{total} events analysed, for the weights {', '.join(filler.names)}"
    if skipped:
        left_out = ", ".join(skipped)
        text += f"\nThese weights are a generator's bookkeeping, and fill no histogram: {left_out}"
    content = {"events": total, "weight_names": filler.names, "bookkeeping_weights": skipped}
    return Result("analyse", content, hanging(text))
