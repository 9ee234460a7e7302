"""``lundweights generate``."""

from pathlib import Path

from lundweights import limits
from lundweights.commands import options
from lundweights.commands.options import Count, Texts
from lundweights.commands.produce import check_beams, produce
from lundweights.commands.result import Result, weights_result
from lundweights.files import Outputs, PathLike
from lundweights.formats.yoda_writer import write_yoda
from lundweights.generator.run import Run
from lundweights.text import parse_integer


def generate(
    card: PathLike,
    *,
    events: Count | None = None,
    seed: Count | None = None,
    settings: Texts = (),
    vary: Texts = (),
    method: str = "exact",
    hepmc: PathLike | None = None,
    breaks: PathLike | None = None,
    analysis: Texts | None = None,
    yoda: PathLike | None = None,
    summary: PathLike | None = None,
    first_event: Count = 0,
) -> Result:
    """Generate events with a weight for each variation, and return their summary.

    Parameters
    ----------
    card
        A Pythia card. Its ``VariationFrag:list`` gives variations.
    events, seed
        The number of good events, and Pythia's ``Random:seed``. They win over the card's.
    settings
        Lines such as ``"StringZ:aLund = 0.6"``, applied after the card.
    vary
        Further variations, such as ``"aLow frag:aLund=0.55"``.
    method
        "exact", "pythia" or "both".
    hepmc, breaks, yoda, summary
        Files to write. `yoda` takes the histograms of the built-in `analysis`.
    first_event
        The number of the first event.
    """
    analyses = options.analyses_for(analysis, yoda)
    setup, variations = options.open_card(card, settings, vary)
    count = options.event_count(setup, events)
    first = parse_integer(first_event, "--first-event", 0, limits.EVENT_NUMBER - count + 1)
    inputs = [*setup.card.files, Path(setup["Beams:LHEF"])]
    with Outputs(hepmc, breaks, yoda, summary, inputs=inputs) as outputs:
        run = Run(setup, options.random_seed(setup, seed), variations, method, breaks is not None)
        run.warn_of_doubtful_weights()
        check_beams(run, analyses)
        tally, histograms = produce(
            [(run, count)],
            count,
            first,
            analyses,
            None if hepmc is None else outputs.open(hepmc),
            None if breaks is None else outputs.open(breaks),
        )
        if yoda is not None and histograms is not None:
            write_yoda(outputs.open_text(yoda), histograms)
        result = weights_result(tally, run.description())
        outputs.write_json(summary, result)
    return result
