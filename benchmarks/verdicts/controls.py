"""The part of `make verdicts` that shows what the controls gain, and holds their errors to account.

A large sample is cut into small ones. Their shifts must scatter about the large one's as their
errors say, and no error may be larger than without the controls.
"""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import lundweights
from benchmarks.verdicts.control_samples import Columns, parts_of, stored
from lundweights import Sample, Shift
from lundweights.cards.variation_lists import read_lists

# Gives the arguments of `Sample.band`, or with a "numerator" those of `Sample.ratio`.
Question = Callable[[Columns], dict[str, Any]]
HONEST_WIDTHS = 0.9, 1.1
_PT_EDGES, _SEED = [30, 40, 60, 90, 150, 2000], 1
_GAIN_EVENTS = 5000


def _of_jets(name: str, bins: list[float] | None = None, own_weights: bool = True) -> Question:
    def question(c: Columns) -> dict[str, Any]:
        axes = {axis: c[f"jet_{axis}"] for axis in ("rapidity", "phi") if own_weights}
        return {"values": c[f"jet_{name}"], "index": c["jet_row"], "bins": bins, **axes}

    return question


def _mean_pt(c: Columns) -> np.ndarray:
    return c["track_pt"] / np.maximum(c["tracks"], 1)


def _with_a_lepton(c: Columns) -> dict[str, Any]:
    return {"values": np.ma.array(c["tracks"], mask=c["leptons"] == 0)}


def _efficiency(c: Columns) -> dict[str, Any]:
    arguments = _of_jets("pt", [30, 50, 90, 2000])(c)
    by = arguments.pop("values")
    return arguments | {"numerator": c["jet_charged"] > 9, "denominator": 1, "by": by}


TOP_MEANS: dict[str, Question] = {
    "all charged particles": lambda c: {"values": c["charged"]},
    "tracks": lambda c: {"values": c["tracks"]},
    "central visible Σ pT": lambda c: {"values": c["visible_pt"]},
    "mean pT of tracks": lambda c: {"values": _mean_pt(c)},
    "kaons among the tracks": lambda c: {"values": c["kaons"]},
    "share of events with over 120 tracks": lambda c: {"values": c["tracks"] > 120},
}
TOP_OTHERS: dict[str, Question] = {
    "tracks, in events with a lepton": _with_a_lepton,
    "histogram of tracks": lambda c: {"values": c["tracks"], "bins": [0, 60, 80, 100, 125, 500]},
    "tracks against visible Σ pT": lambda c: {
        "values": (c["tracks"], c["visible_pt"]),
        "bins": ([0, 90, 500], [0, 450, 650, 9000]),
        "weights": 1 + 0.3 * np.tanh(c["kaons"] - 9),
    },
    "histogram of jets' pT": _of_jets("pt", _PT_EDGES, own_weights=False),
}
TOP_JETS: dict[str, Question] = {
    "single jets: histogram of pT": _of_jets("pt", _PT_EDGES),
    "single jets: mean multiplicity": _of_jets("charged"),
    "single jets: histogram of multiplicity": _of_jets("charged", [0, 6, 9, 12, 17, 200]),
    "single jets: mean mass": _of_jets("mass"),
    "single jets: efficiency against pT": _efficiency,
}
LEP: dict[str, Question] = {
    "charged particles": lambda c: {"values": c["charged"]},
    "their histogram": lambda c: {"values": c["charged"], "bins": [0, 15, 19, 23, 27, 99]},
    "efficiency of a cut on them": lambda c: {"values": c["charged"] > 21},
    "profile of the mean pT": lambda c: {
        "numerator": _mean_pt(c),
        "denominator": 1,
        "by": c["charged"],
        "bins": [0, 17, 23, 99],
    },
}


@dataclass(frozen=True)
class Study:
    """A large sample, the sizes of the small ones that it is cut into, and what is asked."""

    name: str
    card: str
    events: int
    sizes: tuple[int, ...]
    vary: str
    questions: Mapping[str, Question]


_FAR = "a aLund=0.3 method=linear, sigma ptSigma=0.283 method=linear"
_NEAR = "a aLund=0.62, sigma ptSigma=0.339, rho rho=0.235"
_TOP = {"card": "top_pairs", "events": 20_000, "sizes": (500, 2000)}
STUDIES = (
    Study("top pairs, linear", vary=_FAR, questions=TOP_MEANS | TOP_OTHERS, **_TOP),
    Study("top pairs, exact", vary=_NEAR, questions=TOP_MEANS | TOP_OTHERS, **_TOP),
    Study("top pairs, jets", vary=f"{_FAR}, near aLund=0.55", questions=TOP_JETS, **_TOP),
    Study(
        "top pairs, underlying event",
        vary="up pT0Ref=2.33, range rangeCR=2, profile expPow=1.7",
        questions=TOP_MEANS | TOP_OTHERS,
        **_TOP,
    ),
    Study("LEP, linear", "lep", 100_000, (500, 5000), _FAR, LEP),
    Study("LEP, exact", "lep", 100_000, (500, 5000), "a aLund=0.5, rho rho=0.26", LEP),
)


def _shifts(sample: Sample, arguments: dict[str, Any], vary: str, controls: bool) -> list[Shift]:
    ask = sample.ratio if "numerator" in arguments else sample.band
    return list(ask(**arguments, vary=vary, controls=controls).shifts.values())


def _sample(study: Study) -> tuple[Any, Columns]:
    return stored(study.card, study.events, _SEED)


def keep_sample(card_and_events: tuple[str, int]) -> None:
    """Make a large sample, before the studies that share it start."""
    stored(*card_and_events, _SEED)


def gains_text() -> str:
    """Return tables of the events that top pairs need, without and with the controls.

    For a mean they are a multiple of a dedicated sample's, whose shift is the difference of two
    samples. The others have the ratio of the variances, from the worst bin to the best.
    """
    warnings.simplefilter("ignore", lundweights.InputWarning)
    variances, scatters = defaultdict(list), defaultdict(list)
    for sample, columns in parts_of(*_sample(STUDIES[0]), _GAIN_EVENTS):
        for name, question in (TOP_MEANS | TOP_OTHERS | TOP_JETS).items():
            both = (_shifts(sample, question(columns), _FAR, each) for each in (False, True))
            variances[name].append([[np.ravel(s.error) ** 2 for s in shifts] for shifts in both])
        for name, question in TOP_MEANS.items():
            scatters[name].append(2 * np.var(question(columns)["values"]) / _GAIN_EVENTS)
    lines = [
        "| events needed | a = 0.3, without | with | σ = 0.283, without | with |",
        "|" + " --- |" * 5,
    ]
    for name in TOP_MEANS:
        needed = np.mean(variances[name], axis=0).T.ravel() / np.mean(scatters[name])
        lines.append(f"| {name} | {' | '.join(f'{each:.2g}' for each in needed)} |")
    lines += ["", "| variance without over with | a = 0.3 | σ = 0.283 |", "|" + " --- |" * 3]
    for name in TOP_OTHERS | TOP_JETS:
        gains = np.divide(*np.mean(variances[name], axis=0))
        cells = (" to ".join(dict.fromkeys(f"{g:.1f}" for g in (min(e), max(e)))) for e in gains)
        lines.append(f"| {name} | {' | '.join(cells)} |")
    return "\n".join([*lines, "", _lhc_set_line(), ""])


def _lhc_set_line() -> str:
    parts = parts_of(*_sample(STUDIES[0]), 10_000)
    sample, _ = next(parts)
    points = (each.at(sample.baseline).values for each in read_lists("aleph-lhc", scales=True))
    found = [sample.diagnostics(**point) for point in points]
    verdicts, lowest = Counter(each.verdict for each in found), min(e.neff_fraction for e in found)
    return f"aleph-lhc on 10,000 top pairs: {dict(verdicts)}; {lowest:.0%} or more count."


def pull_lines(study_name: str) -> list[tuple[str, bool]]:
    """Return a line of the table for each size of a study, and whether it passes."""
    warnings.simplefilter("ignore", lundweights.InputWarning)
    (study,) = (each for each in STUDIES if each.name == study_name)
    breaks, columns = _sample(study)
    whole, lines = Sample(breaks), []
    true = {n: _shifts(whole, q(columns), study.vary, True) for n, q in study.questions.items()}
    for size in study.sizes:
        pulls, ratios = {False: [], True: []}, []
        for sample, own in parts_of(breaks, columns, size):
            for name, question in study.questions.items():
                found = {c: _shifts(sample, question(own), study.vary, c) for c in pulls}
                for plain, controlled, large in zip(*found.values(), true[name], strict=True):
                    expected = large.shift * (size / study.events if large.is_histogram else 1)
                    for controls, each in ((False, plain), (True, controlled)):
                        pulls[controls].extend(np.ravel((each.shift - expected) / each.error))
                    ratios.extend(np.ravel(controlled.error / plain.error))
        # The large sample holds the small one, which takes that share off the variance of a pull.
        plain_width, width = (
            np.sqrt(np.mean(np.square(each)) / (1 - size / study.events)) for each in pulls.values()
        )
        cells = [study.name, size, study.events // size, f"{plain_width:.2f}", f"{width:.2f}"]
        cells += [f"{np.mean(np.abs(pulls[True]) > 3):.1%}", f"{max(ratios):.2f}"]
        passes = HONEST_WIDTHS[0] <= width <= HONEST_WIDTHS[1] and max(ratios) < 1 + 1e-9
        lines.append((f"| {' | '.join(map(str, cells))} |", passes))
    return lines


def report_pulls(lines: list[tuple[str, bool]]) -> None:
    """Print the table of `pull_lines`."""
    heads = "events | samples | width without | with | beyond 3 | largest error, with over without"
    print(f"| pulls | {heads} |\n|" + " --- |" * 7)
    print(*(line for line, _ in lines), "", sep="\n", flush=True)
