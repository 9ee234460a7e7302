"""``lundweights scan``."""

import math
from pathlib import Path

from scipy.stats import qmc

from lundweights.cards.variations import Variation, split_group
from lundweights.errors import InputError, RunError, quoted, short_list, warn
from lundweights.families.parameters import canonical_key, check_value, describe
from lundweights.formats.tunes.scan_folder import new_folder, write_scan
from lundweights.generator.run import Run
from lundweights.reports.printed_weights import printed_advice
from lundweights.reports.result import Result
from lundweights.reports.weights_summary import weights_result
from lundweights.samples import options
from lundweights.samples.analyser import Analyser
from lundweights.samples.options import Count, Texts
from lundweights.support import limits
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.files.text import parse_integer, parse_number
from lundweights.support.wrapping import paragraphs, wrapped
from lundweights.tuning.pooling import setup_at
from lundweights.verdicts.diagnostics import Diagnostics
from lundweights.verdicts.judging import MARGINAL, TRUSTED
from lundweights.weights.methods import parse_methods


def scan(
    card: PathLike,
    folder: PathLike,
    *,
    analysis: Texts,
    ranges: Texts,
    backend: str = "builtin",
    events: Count | None = None,
    seed: Count | None = None,
    settings: Texts = (),
    points: Count | None = None,
    method: str = "exact",
    summary: PathLike | None = None,
    verbose: bool = False,
) -> Result:
    """Write a parameter scan for Professor or Apprentice, from a single sample.

    The sample is generated at the middle of the ranges, and weighted to each point of the scan.
    Points whose weights cannot be trusted are left out.

    Parameters
    ----------
    card, events, seed, settings, summary
        The same as for `generate`.
    folder
        A new folder. It gets a subfolder for each point, with its parameters and histograms.
    analysis, backend
        The names of one or more analyses, and what runs them: "builtin" or "rivet".
    ranges
        The parameters to scan, each with its range, such as ``"aLund=0.5:0.8"``.
    points
        How many points to scan. The default is twice the number of coefficients in a quadratic
        polynomial of the parameters.
    method
        How to compute the weights: "exact", "linear" or "quadratic".
    verbose
        Also print the numbers on which the verdicts rest. The summary always has them.

    Returns
    -------
    Result
        A summary like that of `generate`. ``points`` has the parameters of each point that was
        written, by the name of its folder.

    Examples
    --------
    >>> options = dict(analysis="ALEPH_1996_I428072", events=1e4, seed=1)
    >>> len(scan("lep.cmnd", "scan", ranges="aLund=0.6:0.75", **options)["points"])
    6
    """
    analyser, box = Analyser.checked(options.listed(analysis), backend), _box(ranges)
    if len(parse_methods(method, after_the_fact=True)) > 1:
        raise InputError(f"--method: give one method, not {quoted(method)}.")
    wanted = 2 * math.comb(len(box) + 2, 2) if points is None else points
    count = parse_integer(wanted, "--points", 1, limits.VARIATIONS)
    setup, _ = options.open_card(card, settings, ())
    its_events, its_seed = options.event_count(setup, events), options.random_seed(setup, seed)
    low, high = zip(*box.values(), strict=True)
    drawn = qmc.scale(qmc.LatinHypercube(len(box), seed=its_seed).random(count), low, high)
    named = {
        f"point{index:04}": dict(zip(box, row, strict=True))
        for index, row in enumerate(drawn.round(6).tolist())
    }
    middle = {key: round(sum(ends) / 2, 6) for key, ends in box.items()}
    with Outputs(summary, inputs=setup.card.files) as outputs, new_folder(Path(folder)) as staged:
        variations = [Variation(name, point, "--range") for name, point in named.items()]
        run = Run(setup_at(setup.card, middle), its_seed, variations, method)
        tally, text = analyser.text([(run, its_events)], run.most_events(its_events))
        result = weights_result(tally, run.description(), verbose=verbose)
        weights = {name: Diagnostics(**result["weights"][name]) for name in named}
        kept = {n: p for n, p in named.items() if weights[n].verdict in (*TRUSTED, MARGINAL)}
        advice = printed_advice(weights, verbose)
        if not kept:
            raise RunError(f"No point can be trusted.\n{advice}")
        if left_out := [name for name in named if name not in kept]:
            warn(
                f"{short_list(left_out)}: these points are left out, as their weights cannot be "
                "trusted. Narrow the ranges, or choose another --method."
            )
        write_scan(staged, text, kept)
        text = paragraphs(
            f"Wrote {len(kept)} of {count} points to {folder}\n"
            + wrapped(f"They are weighted from {tally.events} events at {describe(middle)}."),
            repr(result) if verbose else advice,
        )
        result = Result("scan", result | {"format": "scan", "points": kept}, text)
        outputs.write_json(summary, result)
    return result


def _box(ranges: Texts) -> dict[str, tuple[float, float]]:
    box = {}
    for word in (
        w for text in options.listed(ranges) for w in split_group(text.replace(", ", " "))
    ):
        spelling, _, ends = word.partition("=")
        if ends.count(":") != 1:
            raise InputError(f"--range: {quoted(word)} is not KEY=LOW:HIGH, such as aLund=0.5:0.8.")
        key = canonical_key(spelling, "--range")
        low, high = (parse_number(end, "--range") for end in ends.split(":"))
        for value in (low, high):
            check_value(key, value, "--range")
        if key in box or not low < high:
            raise InputError(f"--range: give {key} once, and its lower end first.")
        box[key] = low, high
    if not box:
        raise InputError("--range: the list is empty. Name at least one.")
    return box
