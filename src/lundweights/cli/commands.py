"""The commands and their options. Each passes them, by name, to the function of its name."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import click

import lundweights
from lundweights.cli.several import KEYS, Command
from lundweights.support.files.outputs import noting_outputs
from lundweights.support.guard import reported
from lundweights.support.wrapping import WIDTH

Decorator = Callable[[Any], Any]


def _option(
    flag: str, metavar: str, text: str, default: str | None = None, **extra: Any
) -> Decorator:
    """Return an option that takes a value. The help shows its default, if it has one."""
    if default is not None:
        extra |= {"default": default, "show_default": True}
    return click.option(flag, metavar=metavar, help=text, **extra)


def _file(flag: str, text: str, **extra: Any) -> Decorator:
    return _option(flag, "FILE", text, **extra)


def _count(flag: str, text: str, default: str | None = None, **extra: Any) -> Decorator:
    return _option(flag, "N", text, default, **extra)


def _method(choices: str) -> Decorator:
    text = (
        f"How to compute the weights: {choices}. You can join several by commas. The first then "
        "gives the weight NAME, and the others NAME.METHOD. Or give auto, which takes for each "
        "variation the most precise method that is ok."
    )
    return _option("--method", "LIST", text, default="exact")


METHOD = _method("exact, linear, quadratic, or pythia for Pythia's own accept-reject weights")
CARD = click.argument("card")
SET = click.option(
    "--set", "settings", metavar="LINE", multiple=True, help="A card line, applied after the card."
)
VARY = _option(
    "--vary",
    "GROUP",
    'A variation, as a name and then its values: "aLow aLund=0.55", or "up aLund+=0.1 rho*=1.1 '
    'method=linear".',
    multiple=True,
)
VARIATIONS = _option(
    "--variations",
    "FILE|NAME",
    "A file with a VariationFrag:list, or the name of a ready-made set: aleph, aleph-lhc, "
    "cms-rb, scores, cms-rb-top, cms-cp5 or atlas-a14-var1.",
    multiple=True,
)
EVENTS = _count("--events", "How many events to generate. Overrides the card.")
SEED = _count("--seed", "Pythia's Random:seed. Overrides the card.")
SUMMARY = _file("--summary", "Write all the numbers of the report as JSON.")
VERBOSE = click.option(
    "--verbose", is_flag=True, help="Also print the numbers on which the verdicts rest."
)
_OUTPUTS = ("hepmc", "hepmc2", "yoda", "weights", "summary", "breaks")
_ANALYSES = "A built-in analysis: ALEPH_1996_I428072, LHCB_2017_I1509507 or MC_STRING_JETS."
ANALYSES = _option(
    "--analysis",
    "NAME",
    f"{_ANALYSES} With --backend rivet, any analysis of Rivet.",
    multiple=True,
    required=True,
)
DEFINITIONS = _option(
    "--definitions", "DIR", "A folder with YAML files that define built-in analyses of your own."
)
NOMINAL = _option(
    "--nominal", "NAME", "Which HepMC weight is the nominal one, if its name is unusual."
)
BACKEND = _option(
    "--backend", "NAME", "What runs the analyses: builtin or rivet.", default="builtin"
)
_FREE = _option(
    "--free", "LIST", "The parameters to fit, such as aLund,bLund,ptSigma.", required=True
)
_RANGES = click.option(
    "--range",
    "ranges",
    metavar="RANGE",
    multiple=True,
    required=True,
    help=('A parameter to scan and its range, such as "aLund=0.5:0.8".'),
)
_TELL_THEIR_FILES = "plugin", "init"
_END_IN_LINES_TO_COPY = "check", "propose"


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(lundweights.__version__, prog_name="lundweights")
def command_line() -> None:
    """Event weights for the hadronization and underlying event of Pythia 8."""


def _files_text(paths: Sequence[object], as_comment: bool) -> str:
    """Name the files that were written: on one line if they fit, and else on a line each."""
    start = "# Wrote" if as_comment else "Wrote"
    line = f"{start} {', '.join(map(str, paths))}"
    return line if len(line) <= WIDTH else "\n".join(f"{start} {path}" for path in paths)


def _command(name: str, text: str, *parameters: Decorator, example: str) -> None:
    def call(**arguments: Any) -> None:
        with reported(), noting_outputs() as written:
            report = repr(getattr(lundweights, name)(**arguments))
        if written and name not in _TELL_THEIR_FILES:
            report += f"\n\n{_files_text(written, as_comment=name in _END_IN_LINES_TO_COPY)}"
        piped = any(arguments.get(key) in ("-", "/dev/stdout", "/dev/fd/1") for key in _OUTPUTS)
        stream = sys.stderr if piped else sys.stdout
        print(report.encode(stream.encoding, "replace").decode(stream.encoding), file=stream)

    # \b keeps click from wrapping a paragraph.
    epilog = f"\b\nExample:\n  lundweights {name} {example}"
    if {VARY, _FREE, _RANGES} & set(parameters):
        epilog = f"The keys that can be varied: {KEYS}.\n\n{epilog}"
    for parameter in reversed(parameters):
        call = parameter(call)
    summary = text.split("\n")[0]
    command_line.command(name, cls=Command, help=text, epilog=epilog, short_help=summary)(call)


_command(
    "generate",
    "Run Pythia on a card, with a weight for each variation.",
    CARD,
    _count(
        "--events",
        "How many events to generate, or `all` to read a whole LHE file. Overrides the card.",
    ),
    SEED,
    SET,
    VARY,
    VARIATIONS,
    METHOD,
    _file("--hepmc", "Write HepMC3: plain, .gz, .bz2, .xz, .zst, a pipe, or - for stdout."),
    _file("--hepmc2", "Write HepMC2, for older programs."),
    _file("--breaks", "Write a breaks file, from which `reweight` can compute any weight later."),
    click.option(
        "--directions",
        is_flag=True,
        help=("Also store directions in the breaks file, to give each jet its own weight."),
    ),
    _option("--analysis", "NAME", _ANALYSES, multiple=True),
    _file("--yoda", "Write the histograms of the analysis."),
    DEFINITIONS,
    _file(
        "--tally",
        "Write a tally file, with which `merge` judges the weights of several runs together. For "
        "NAME.yoda, call it NAME.npz.",
    ),
    SUMMARY,
    _count("--first-event", "The number of the first event.", "0"),
    _option("--lhe-range", "START:STOP", "Read only these LHE events, counted from 0."),
    VERBOSE,
    example="pythia_cards/lep.cmnd --events 1e4 --seed 1 \\\n"
    '    --vary "aLow aLund=0.55" --hepmc events.hepmc --breaks breaks.parquet',
)
_command(
    "analyse",
    "Fill histograms from HepMC files.\n\nEVENTS are HepMC2 or HepMC3 files, or - for stdin.",
    click.argument("events", nargs=-1, required=True),
    _option("--analysis", "NAME", _ANALYSES, multiple=True, required=True),
    _file("--yoda", "Write the histograms.", required=True),
    click.option("--ignore-beams", is_flag=True, help="Accept beams that the analysis is not for."),
    NOMINAL,
    DEFINITIONS,
    example="events.hepmc --analysis ALEPH_1996_I428072 --yoda a.yoda",
)
_command(
    "reweight",
    "Compute new weights from breaks files, without Pythia.\n\nBREAKS may also be records of the "
    "plugin. Files that were generated with different parameters are pooled into one sample.",
    click.argument("breaks", nargs=-1, required=True),
    VARY,
    VARIATIONS,
    _method("exact, linear or quadratic"),
    _file("--weights", "Write a table of weights: .csv or .parquet."),
    _file("--hepmc-in", "A HepMC2 or HepMC3 file with some or all of the same events."),
    _file("--hepmc", "Write the events of --hepmc-in, with the new weights added."),
    _file(
        "--root-in",
        "ROOT files with some or all of the events: a.root, run*.root or a.root:tree.",
        multiple=True,
    ),
    _file(
        "--root", "Write a friend tree, LundWeights, with the weights for each entry of --root-in."
    ),
    _option("--root-tree", "NAME", "The tree to read from --root-in, if a file has several."),
    _option(
        "--root-branches",
        "LIST",
        "The branches with the generator's final particles, if --root-in is not from Delphes or "
        'EDM4hep: "px=NAME py=NAME status=NAME", or their sums: "scalar_pt=NAME scalar_px=NAME '
        'scalar_py=NAME".',
    ),
    _option(
        "--jets",
        "COLLECTION",
        "Also give each jet of this Delphes collection its own weight, in the branch NAME_jet.",
    ),
    _option("--jet-radius", "R", "The radius of those jets.", default="0.4"),
    _option(
        "--jet-reach",
        "X",
        "How far from a jet a string break may be, and still enter the jet's weight. Larger "
        "values miss less, but are noisier.",
        default="2",
    ),
    SUMMARY,
    click.option(
        "--trust-event-numbers",
        is_flag=True,
        help="Match HepMC events by their numbers, if they were boosted or have lost particles.",
    ),
    NOMINAL,
    _file("--to-breaks", "Write a record of the plugin as a breaks file, which is smaller."),
    VERBOSE,
    example='breaks.parquet --vary "up rho*=1.1" --weights w.csv',
)
_command(
    "check",
    "Check a card, and forecast its weights from a test run.",
    CARD,
    SET,
    VARY,
    VARIATIONS,
    METHOD,
    _count("--events", "How many events the test run has.", "10000"),
    _count("--seed", "The seed of the test run.", "1"),
    _count("--effective-events", "How many effective events you need in your full sample.", "1e5"),
    SUMMARY,
    VERBOSE,
    example='pythia_cards/lep.cmnd --vary "bLow bLund=0.8"',
)
_command(
    "merge",
    "Merge the YODA files of equivalent runs.",
    click.argument("inputs", metavar="YODA...", nargs=-1, required=True),
    _file("--yoda", "Write the merged histograms.", required=True),
    _file(
        "--summary",
        "Judge the weights on all events together, and write the result as JSON. This needs the "
        "tally file of each run.",
    ),
    _file("--tally", "Write the merged tally file, for a further merge."),
    DEFINITIONS,
    VERBOSE,
    example="1.yoda 2.yoda --yoda all.yoda",
)
_command(
    "compare",
    "Test weighted histograms against a dedicated sample.",
    click.argument("weighted", metavar="WEIGHTED.yoda"),
    click.argument("explicit", metavar="EXPLICIT.yoda"),
    _option("--weight", "NAME", "The weight to test.", default="Weight"),
    SUMMARY,
    example="weighted.yoda explicit.yoda --weight aLow",
)
_command(
    "propose",
    "Propose samples to generate and pool, for large variations.",
    CARD,
    _count("--events", "How many events all the samples have together.", required=True),
    SET,
    VARY,
    VARIATIONS,
    _count("--baselines", "The largest number of samples to propose.", "5"),
    _count("--pilot-events", "How many events the test run has at each variation.", "2000"),
    _count(
        "--seed", "The seed from which those of the test run and the proposed runs derive.", "1"
    ),
    SUMMARY,
    example='pythia_cards/lep.cmnd --events 1e6 --vary "bLow bLund=0.58"',
)
_command(
    "tune",
    "Fit parameters to histograms from one sample.",
    CARD,
    EVENTS,
    _count("--seed", "The seed from which the seeds of all parts of the sample derive."),
    SET,
    ANALYSES,
    BACKEND,
    _file("--data", "Measurements, or another run, as YODA.  [default: Rivet's]", multiple=True),
    _option("--histograms", "LIST", "The histograms to fit, such as d18-x01-y01,d17-x01-y01."),
    _file("--weights", "Histograms or bins to fit, and their weights, in Professor's format."),
    _FREE,
    _option(
        "--pool",
        "POINT",
        "Also generate an equal share of the events at these parameters, and pool them: "
        '"bLund=0.7".',
        multiple=True,
    ),
    _count(
        "--rounds",
        "If the fit moves too far for the weights, a new sample is generated there. This is the "
        "largest number of samples.",
        "4",
    ),
    _count("--cores", "How many processes generate events.  [default: all cores]"),
    SUMMARY,
    _file("--tuned-card", "Write the tuned card.  [default: SUMMARY_tuned.cmnd]"),
    _file("--plots", "Write plots: .pdf or .png.  [default: SUMMARY_fit.pdf]"),
    _file(
        "--eigen-variations",
        "Write the fit's uncertainty as a file for --variations.  [default: "
        "SUMMARY_variations.cmnd]",
    ),
    VERBOSE,
    example="my.cmnd --events 1e5 --seed 1 --free aLund,ptSigma \\\n"
    "    --analysis ALEPH_1996_I428072 --data data.yoda --summary tune.json",
)
_command(
    "scan",
    "Write a scan for Professor or Apprentice, from one sample.\n\n"
    "DIR gets a folder for each point, with its params.dat and its histograms.",
    CARD,
    click.argument("folder", metavar="DIR"),
    EVENTS,
    SEED,
    SET,
    ANALYSES,
    BACKEND,
    _RANGES,
    _count(
        "--points",
        "How many points to scan.  [default: twice as many as a quadratic interpolation needs]",
    ),
    _option(
        "--method",
        "NAME",
        "How to compute the weights: exact, linear or quadratic.",
        default="exact",
    ),
    SUMMARY,
    VERBOSE,
    example="my.cmnd scan --events 1e5 --seed 1 \\\n"
    '    --analysis ALEPH_1996_I428072 --range "aLund=0.5:0.8"',
)
_command(
    "plugin",
    "Build the plugin that gives any Pythia program our weights.\n\nIf you give variations, this "
    "also writes the table from which the plugin computes their weights, and judges those weights "
    "in a test run. Otherwise the plugin only records the string breaks, for `reweight`. If you "
    "give no DIR, the plugin is built for `generate` to use.",
    click.argument("folder", metavar="[DIR]", required=False),
    _option("--pythia-config", "PATH", "Build for this Pythia, and not for pythia8mc."),
    _file("--archive", "The source archive of pythia8mc, if pip cannot fetch it."),
    _file("--card", "Take the nominal parameters from this card, and make the test run with it."),
    _file(
        "--record",
        "In place of --card, use the record of a short run of your own program.",
        multiple=True,
    ),
    SET,
    VARY,
    VARIATIONS,
    _method("exact, linear or quadratic"),
    _count("--events", "How many events the test run of --card has.", "2000"),
    _count("--seed", "The seed of the test run of --card.", "1"),
    _count("--effective-events", "How many effective events your full sample will have.", "1e5"),
    SUMMARY,
    VERBOSE,
    example="plugins --pythia-config /path/to/pythia8-config \\\n"
    '    --card my.cmnd --vary "aLow aLund=0.55"',
)
_command(
    "init",
    "Create a folder with the workflow, its cards and its config.",
    click.argument("folder", metavar="DIR"),
    example="my_project",
)
