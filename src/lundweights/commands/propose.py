"""``lundweights propose``."""

import shlex

from lundweights.cards.variation_lists import Lists, list_paths
from lundweights.cards.variations import check_together, warn_if_baseline
from lundweights.errors import InputError
from lundweights.families.parameters import changes, describe, main_values, setting_lines
from lundweights.formats.tables import aligned, percent
from lundweights.generator.setup.lhe_input import lhe_events
from lundweights.reports.result import Result
from lundweights.samples import options
from lundweights.samples.options import Count, Texts
from lundweights.support import limits
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.files.text import parse_integer
from lundweights.support.seeds import SeedBook
from lundweights.support.wrapping import paragraphs
from lundweights.tuning.pooling import propose_pool, split_events


def propose(
    card: PathLike,
    *,
    events: Count,
    vary: Texts = (),
    settings: Texts = (),
    baselines: Count = 5,
    pilot_events: Count = 2000,
    seed: Count = 1,
    summary: PathLike | None = None,
    variations: Lists = (),
) -> Result:
    """Propose samples to generate and pool, for variations that are too large for one sample.

    A pool combines samples that were generated with different parameters. This function chooses
    those parameters and each sample's share of the events, so that every variation keeps enough
    effective events. The report ends with the commands to run.

    Parameters
    ----------
    card, vary, variations, settings
        The same as for `generate`. The pool must also cover the card's own parameters.
    events
        How many events all the samples have together. With LHE input, this counts the events that
        are read from the file.
    baselines
        The largest number of samples to propose.
    pilot_events
        How many events the test run has at each variation.
    seed
        The seed from which those of the test run and of the proposed runs derive.
    summary
        A JSON file to which the result is written.

    Returns
    -------
    Result
        ``baselines`` has each sample's parameters and share of the events. ``neff_fractions`` has
        the forecast share of effective events for each variation, and ``commands`` has the commands
        that generate and weight the pool.

    Examples
    --------
    >>> pool = propose("lep.cmnd", events=1e5, vary="bLow bLund=0.7", pilot_events=200)
    >>> for command in pool["commands"]:
    ...     print(command)
    """
    most = parse_integer(baselines, "--baselines", 1, limits.BASELINES)
    pilot = parse_integer(pilot_events, "--pilot-events", 100, 100_000)
    seeds = SeedBook(parse_integer(seed, "--seed", 1, limits.SEED))
    setup, wanted = options.open_card(card, settings, vary, variations)
    available = lhe_events(setup)
    if available is not None and str(events).strip().lower() == "all":
        events = len(available)
    highest = limits.EVENT_NUMBER if available is None else len(available)
    budget = parse_integer(events, "--events", most, highest)
    if not wanted:
        raise InputError(f'{card}: has no variations. Give some, as in --vary "b frag:bLund=0.58".')
    check_together(wanted)
    warn_if_baseline(wanted, setup.parameters())
    named = {key for variation in wanted for key in variation.values}
    nominal = main_values(setup.parameters(), named)
    targets = {"Weight": nominal} | {v.name: nominal | v.values for v in wanted}
    with Outputs(summary, inputs=[*setup.card.files, *list_paths(variations)]) as outputs:
        pool, forecast = propose_pool(setup.card, list(targets.values()), most, pilot, seeds)
        entries, commands, first = [], [], 0
        for index, (point, count) in enumerate(
            zip(pool.baselines, split_events(budget, pool.shares), strict=True)
        ):
            moved = changes(point, nominal)
            its_seed = seeds.seed(f"baseline {index}")
            entries.append(
                {"baseline": point, "share": count / budget, "events": count, "seed": its_seed}
            )
            words = ["lundweights", "generate", str(card)]
            if available is None:
                words += ["--events", str(count)]
            else:
                part = available[first : first + count]
                words += ["--lhe-range", f"{part.start}:{part.stop}"]
            words += ["--seed", str(its_seed), "--first-event", str(first)]
            for line in [*options.listed(settings), *setting_lines(moved)]:
                words += ["--set", line]
            commands.append(f"# {describe(moved) or 'the card as it is'}")
            commands.append(shlex.join([*words, "--breaks", f"baseline{index}.parquet"]))
            first += count
        # reweight takes left-out parameters from its first file, so every point is spelled out.
        varied = [key for key in nominal if key in named]
        words = ["lundweights", "reweight", *(f"baseline{i}.parquet" for i in range(len(entries)))]
        for name, point in targets.items():
            values = " ".join(f"frag:{key}={point[key]!r}" for key in varied)
            words += ["--vary", f"{'cardBaseline' if name == 'Weight' else name} {values}"]
        commands.append(shlex.join([*words, "--weights", "pooled.parquet"]))
        fractions = dict(zip(targets, forecast, strict=True))
        rows = [[name, f"{f * budget:.0f} ({percent(f)})"] for name, f in fractions.items()]
        text = paragraphs(
            f"The forecast for a pool of {budget} events:",
            aligned([["weight", "effective events"], *rows]),
            "\n".join(["# Run these commands to generate the samples and pool them.", *commands]),
        )
        content = {"events": budget, "baselines": entries, "neff_fractions": fractions}
        result = Result("propose", content | {"commands": commands}, text)
        outputs.write_json(summary, result)
    return result
