"""``lundweights plugin``."""

import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lundweights.cards.variation_lists import Lists, list_paths, read_lists
from lundweights.cards.variations import AUTO, option_variations
from lundweights.errors import InputError, short_list, warn
from lundweights.generator.plugin import build
from lundweights.generator.plugin.build import RECORDER, STAMP, Target
from lundweights.generator.recording.lookup_table import check_names, make_lookup_table
from lundweights.generator.setup.plugins import DEFAULT_FOLDER, VARIABLE, built_folder
from lundweights.reports.result import Result
from lundweights.reports.weights_summary import weights_result
from lundweights.samples import options
from lundweights.samples.options import Count, Texts
from lundweights.samples.piloting import Pilot, card_pilot, chosen_for_card, record_pilot
from lundweights.support import limits
from lundweights.support.files.inputs import as_paths
from lundweights.support.files.outputs import Outputs, PathLike
from lundweights.support.files.text import parse_integer
from lundweights.support.wrapping import hanging
from lundweights.verdicts.judging import TRUSTED
from lundweights.weights import versions
from lundweights.weights.methods import name_columns, parse_methods

TABLE = "weights.table"
_CUTS_A_PATH = re.compile(r'[\s,{}="]|::')
_NOTHING_TO_VARY = 'Nothing to vary. Give --vary, as in --vary "aLow aLund=0.55", or --variations.'


def plugin(
    folder: PathLike | None = None,
    *,
    pythia_config: PathLike | None = None,
    archive: PathLike | None = None,
    card: PathLike | None = None,
    record: PathLike | Iterable[PathLike] = (),
    vary: Texts = (),
    variations: Lists = (),
    method: Texts = "exact",
    settings: Texts = (),
    events: Count = 2000,
    seed: Count = 1,
    effective_events: Count = 100_000,
    summary: PathLike | None = None,
    verbose: bool = False,
) -> Result:
    """Build the plugin that adds these weights to your own Pythia program.

    The report ends with the lines to add to your program's card. If you give variations, this also
    writes the table from which the plugin computes their weights. Inside your program the plugin
    cannot tell you whether those are reliable, so they are judged here, in a small test run.
    Without variations, the plugin only records the string breaks, for `reweight`.

    Parameters
    ----------
    folder
        Where to put the plugin. By default it goes where `generate` looks for it. With variations,
        you must name a folder.
    pythia_config
        The ``pythia8-config`` of the Pythia to build for. By default the plugin is built for the
        package pythia8mc, which is the Pythia that `generate` runs.
    archive
        The source archive of pythia8mc, which has its headers. By default pip fetches it.
    card, record
        With variations, give one of the two. A card is run in pythia8mc, and a record comes from a
        short run of your own program. Either one gives the nominal parameters, and serves as the
        test run.
    vary, variations, method
        The weights that the plugin will compute, as for `reweight`.
    settings, events, seed
        Further card lines, the size and the seed for the test run of `card`, as for `check`.
    effective_events
        How many effective events your full sample will have. Linear and quadratic weights are
        judged for a sample of that size.
    summary
        A JSON file to which the result is written.
    verbose
        Also print the numbers on which the verdicts rest. The summary always has them.

    Returns
    -------
    Result
        It has the path of the ``library``, the version of ``pythia``, and the ``card_lines``. With
        variations it also has the path of the ``table``, the test run's ``weights``, the nominal
        parameters in ``baseline``, and the ``weight_names`` in Pythia's order.

    Examples
    --------
    >>> made = plugin("mine", card="my.cmnd", vary="aLow aLund=0.55")
    >>> for line in made["card_lines"]:
    ...     pythia.readString(line)
    """
    for_wheel, records = pythia_config is None, as_paths(record) if record else []
    wants_table = bool(card or records or vary or variations)
    if not for_wheel and (folder is None or archive is not None):
        raise InputError("--pythia-config needs a folder DIR to build in, and takes no --archive.")
    if wants_table and (folder is None or bool(card) == bool(records)):
        raise InputError(
            "A table of weights needs a folder DIR, and the nominal parameters from either --card "
            "or --record."
        )
    if settings and not card:
        raise InputError("--set adds lines to a card. Give --card too.")
    place = Path(folder or DEFAULT_FOLDER).absolute()
    _check_folder_name(place, is_named=bool(folder))
    if pythia_config is None:
        target = build.wheel_target(None if archive is None else Path(archive))
    else:
        target = build.installed_target(Path(pythia_config))
    version = target.version()
    wanted = parse_integer(effective_events, "--effective-events", 1, 10**15)
    lines = [f"Init:plugins += {{{place / RECORDER}::LundRecorder}}"]
    content: dict[str, Any] = {"library": str(place / RECORDER)}
    content["pythia"] = versions.version_text(version)
    files: dict[str, bytes] = {}
    text = []
    if wants_table:
        pilot = _pilot(
            version, card, records, vary, variations, method, settings, events, seed, wanted
        )
        files[TABLE] = make_lookup_table(pilot.settings, pilot.columns)
        lines.append(f"LundRecorder:table = {place / TABLE}")
        judged = _judged(pilot, wanted, verbose)
        names = [column.name for column in pilot.columns]
        content = judged | content | {"table": str(place / TABLE), "weight_names": names}
        del content["format"]
        text += [
            f"A test run of {judged!r}",
            "",
            hanging(f"Pythia will have these weights, in order: {short_list(names)}"),
            "",
        ]
    else:
        lines.append("LundRecorder:file = run.record")
    text += [
        f"Built for Pythia {content['pythia']}. In your own program's card, write:",
        "",
        *lines,
    ]
    if for_wheel and not wants_table:
        how = "from now on" if place == DEFAULT_FOLDER else f"with {VARIABLE}={place}"
        text += ["", f"`lundweights generate` uses it {how}."]
    result = Result("plugin", content | {"card_lines": lines}, "\n".join(text))
    files |= _libraries(target, for_wheel, may_copy=wants_table)
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{place}: cannot be created: {error.strerror}.") from None
    inputs = [*records, *list_paths(variations), *([Path(card)] if card else [])]
    with Outputs(*(place / name for name in files), summary, inputs=inputs) as outputs:
        for name, data in files.items():
            outputs.open(place / name).write(data)
        outputs.write_json(summary, result)
    return result


def _check_folder_name(place: Path, is_named: bool) -> None:
    """Refuse a folder that Pythia would misread in a card. `generate` needs no card for its own."""
    odd = _CUTS_A_PATH.search(str(place))
    if odd and is_named:
        raise InputError(f"{place}: a card line cannot hold {odd[0]!r}. Name another folder.")
    if odd:
        warn(
            f"{place}: a card line cannot hold {odd[0]!r}, so this build serves only `lundweights "
            "generate`. For a program of your own, name another folder."
        )


def _pilot(
    version: int,
    card: PathLike | None,
    records: list[Path],
    vary: Texts,
    variations: Lists,
    method: Texts,
    settings: Texts,
    events: Count,
    seed: Count,
    planned: int,
) -> Pilot:
    """Return the pilot of those variations that this version of Pythia can give."""
    methods = parse_methods(method, after_the_fact=True, can_choose=True)
    given = versions.possible(read_lists(variations) + option_variations(vary), version)
    if not given:
        raise InputError(_NOTHING_TO_VARY)
    check_names(name_columns(given, methods))
    if card is None:
        return record_pilot(records, given, methods, planned)
    count = parse_integer(events, "--events", 1, limits.EVENT_NUMBER)
    its_seed = parse_integer(seed, "--seed", 1, limits.SEED)
    # The card's own list stays with Pythia, which makes those weights itself.
    setup, _ = options.open_card(card, settings, ())
    given = [variation.at(setup.parameters()) for variation in given]
    if methods == [AUTO]:
        given = chosen_for_card(setup, given, planned, its_seed)
    return card_pilot(setup, given, methods, count, its_seed)


def _judged(pilot: Pilot, effective_events: int, verbose: bool) -> Result:
    """Return the pilot's summary, and warn of what it doubts: no later step will."""
    judged = weights_result(pilot.tally, pilot.description, effective_events, verbose)
    verdicts = {column.name: judged["weights"][column.name]["verdict"] for column in pilot.columns}
    if doubted := [name for name, verdict in verdicts.items() if verdict not in TRUSTED]:
        warn(
            f"In the test run, these weights were not ok: {short_list(doubted)}. They are in the "
            "table all the same, and inside your own program the plugin cannot warn you. Follow "
            "the report's advice before you start a large run."
        )
    return judged


def _libraries(target: Target, for_wheel: bool, may_copy: bool) -> dict[str, bytes]:
    """Return the files of a build by name. One for pythia8mc may be that which `generate` uses."""
    stamp = f"Pythia {versions.version_text(target.version())}\n"
    files = {STAMP: (build.wheel_stamp() if for_wheel else stamp).encode()}
    if for_wheel and may_copy and (built := built_folder()):
        return files | {library.name: library.read_bytes() for library in built.glob("lib*.so")}
    with tempfile.TemporaryDirectory() as scratch:
        libraries = build.compile_libraries(target, Path(scratch), powheg=for_wheel)
        return files | {library.name: library.read_bytes() for library in libraries}
