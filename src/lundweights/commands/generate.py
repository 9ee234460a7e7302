"""``lundweights generate``."""

from lundweights.cards.variation_lists import Lists, list_paths
from lundweights.errors import InputError
from lundweights.events.batch import CrossSection
from lundweights.formats.yoda.writer import write_yoda
from lundweights.generator.run import Run
from lundweights.generator.setup.lhe_input import lhe_events, lhe_path
from lundweights.generator.setup.plugins import suggest_building
from lundweights.reports.result import Result
from lundweights.reports.weights_summary import weights_result, with_histogram_verdicts
from lundweights.samples import options
from lundweights.samples.options import Count, Texts
from lundweights.samples.produce import check_beams, produce
from lundweights.support import limits
from lundweights.support.files.outputs import Outputs, PathLike, refuse_packing
from lundweights.support.files.text import parse_integer
from lundweights.validation.shifts import histogram_curvatures
from lundweights.weights.methods import further_weights, is_auto, next_orders


def generate(
    card: PathLike,
    *,
    events: Count | None = None,
    seed: Count | None = None,
    settings: Texts = (),
    vary: Texts = (),
    method: Texts = "exact",
    hepmc: PathLike | None = None,
    breaks: PathLike | None = None,
    analysis: Texts | None = None,
    yoda: PathLike | None = None,
    summary: PathLike | None = None,
    first_event: Count = 0,
    hepmc2: PathLike | None = None,
    lhe_range: str | None = None,
    variations: Lists = (),
    directions: bool = False,
    tally: PathLike | None = None,
    definitions: PathLike | None = None,
    verbose: bool = False,
) -> Result:
    """Run Pythia on a card, and give each event a weight for each variation.

    At the end, each weight gets a verdict that says whether you can use it.

    Parameters
    ----------
    card
        A Pythia card. If it has a ``VariationFrag:list``, those variations get weights too.
    events, seed
        How many events to generate, and Pythia's ``Random:seed``. Both override the card. Events
        that fail or are vetoed are not counted. ``events="all"`` reads an LHE file to its end.
    settings
        Card lines such as ``"StringZ:aLund = 0.6"``, which are applied after the card.
    vary
        Variations, each written as a name and then its values, such as ``"aLow aLund=0.55"`` or
        ``"up rho*=1.1 method=linear"``.
    variations
        Files that list further variations, or the names of ready-made sets such as ``"cms-rb"``.
    method
        How to compute the weights: "exact", "linear", "quadratic", or "pythia" for Pythia's own.
        You can join several by commas. The first then gives the weight NAME, and the others
        NAME.METHOD. "both" means "exact,pythia". "auto" first makes a test run, and takes for
        each variation the most precise method that will be `ok`.
    hepmc, hepmc2
        Files to which the events are written, as HepMC3 or as HepMC2.
    breaks
        A breaks file to write. It stores the random choices in each event, from which `reweight`
        and `load_sample` can compute any weight later, without Pythia.
    analysis, yoda
        The names of built-in analyses to run, and the file for their histograms.
    summary
        A JSON file to which the result is written.
    first_event
        The number of the first event.
    lhe_range
        ``"START:STOP"`` reads only those events of the LHE file, counted from 0 as in a slice.
    directions
        Also store the direction of each string break in the breaks file. You need that to give each
        jet a weight of its own.
    tally
        A tally file to write. It holds the sums from which `merge` judges the weights of several
        runs together. Give it the name of `yoda`, with the suffix .npz.
    definitions
        A folder with YAML files that define built-in analyses. They override those of the same name
        that come with lundweights.
    verbose
        Also print the numbers on which the verdicts rest. The summary always has them.

    Returns
    -------
    Result
        The summary of the run. It has the number of ``events``, the run's settings, and Pythia's
        ``cross_section`` and ``cross_section_error`` in pb. ``weights`` has each weight's numbers
        and ``verdict``.

    Examples
    --------
    >>> made = generate("lep.cmnd", events=1e4, seed=1, vary="aLow aLund=0.6", hepmc="lep.hepmc")
    >>> made["weights"]["aLow"]["verdict"]
    'ok'
    """
    if directions and breaks is None:
        raise InputError("--directions are stored in the breaks file. Give --breaks too.")
    refuse_packing(tally)
    analyses = options.analyses_for(analysis, yoda, definitions)
    helpers = next_orders if analyses else None
    setup, varied = options.open_card(card, settings, vary, variations)
    part = options.lhe_range(setup, lhe_range)
    count = options.event_count(setup, events, whole_file=part is not None)
    inputs = [*setup.card.files, *list_paths(variations), *filter(None, [lhe_path(setup)])]
    with Outputs(hepmc, hepmc2, yoda, summary, tally, breaks=breaks, inputs=inputs) as outputs:
        its_seed = options.random_seed(setup, seed)
        record, method = breaks is not None, ",".join(options.listed(method))
        if is_auto(method) and varied:
            from lundweights.samples.piloting import chosen_for_card

            planned = count or min(len(each) for each in (lhe_events(setup), part) if each)
            varied = chosen_for_card(setup, varied, planned, its_seed)
        run = Run(
            setup,
            its_seed,
            varied,
            method,
            record,
            lhe_range=part,
            helpers=helpers,
            directions=directions,
        )
        most = run.most_events(count)
        first = parse_integer(first_event, "--first-event", 0, limits.EVENT_NUMBER - most + 1)
        run.warn_of_doubtful_weights()
        check_beams(run, analyses)
        if varied or record:
            suggest_building()
        further = further_weights(run.columns) if analyses else {}
        made = produce(
            [(run, count)],
            most,
            first,
            analyses,
            None if hepmc is None else outputs.open(hepmc),
            None if breaks is None else outputs.open(breaks),
            None if hepmc2 is None else outputs.open(hepmc2),
        )
        histograms = made.histograms
        if yoda is not None and histograms is not None:
            write_yoda(outputs.open_text(yoda), histograms)
        if tally is not None:
            # Imported only if asked for, as imports are most of the start-up.
            from lundweights.formats.stored.tally_file import write_tally
            from lundweights.samples.tallies import warn_if_out_of_reach

            warn_if_out_of_reach(tally, yoda)
            about = run.description() | {"seeds": [its_seed], "further": further}
            write_tally(outputs.open(tally), made.tally, about)
        about = run.description() | CrossSection(*run.cross_section()).in_summary()
        result = weights_result(made.tally, about, verbose=verbose)
        if further and histograms is not None:
            result = with_histogram_verdicts(result, histogram_curvatures(histograms, further))
        outputs.write_json(summary, result)
    return result
