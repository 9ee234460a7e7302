"""From the config's studies to the samples that they need, each made once."""

import hashlib
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lundweights.analyses.definition import load_analysis
from lundweights.analyses.rivet.programs import with_sorted_options
from lundweights.cards.card import Card, read_card
from lundweights.cards.variation_lists import read_lists
from lundweights.cards.variations import (
    EXACT,
    METHODS,
    PYTHIA,
    Variation,
    card_variations,
    check_name,
    check_together,
    is_skipped_by_rivet,
    parse_variation,
    warn_if_baseline,
)
from lundweights.errors import InputError, quoted, suggest, warn
from lundweights.families.parameters import (
    PARAMETERS,
    Point,
    changes,
    check_value,
    main_values,
    point_name,
    setting_lines,
    varied_keys,
)
from lundweights.generator.setup import refusals
from lundweights.generator.setup.lhe_input import lhe_events, lhe_path
from lundweights.generator.setup.main_program import check_main_program
from lundweights.generator.setup.pythia_weights import check_pythia_weights
from lundweights.generator.setup.settings import Setup
from lundweights.weights.methods import (
    JET_METHODS,
    ORDERS,
    name_columns,
    parse_methods,
    weight_name,
)
from lundweights.workflow.config import Config
from lundweights.workflow.descriptions import PoolChoice

_RESERVED_FIGURES = ("lund_function", "timing", "pooled")


@dataclass
class PlannedSample:
    """Events from one card at one point, with all the weights that any study wants of them."""

    name: str
    card: Card
    settings: list[str]
    # Which events: counted from 0, or with `lhe` those to read of that file.
    events: range
    lhe: Path | None
    # "exact", "pythia" or "both", and the series that go with the exact weights.
    kind: str = "exact"
    series: set[str] = field(default_factory=set)
    variations: dict[str, Variation] = field(default_factory=dict)
    analyses: list[str] = field(default_factory=list)
    # Of a pool: the entry that says how its baselines are chosen.
    pool: PoolChoice | None = None
    # Whether its histograms and its tally are of single jets' weights.
    per_jet: bool = False

    @property
    def method(self) -> str:
        """All its methods, as --method takes them."""
        if not self.series:
            return self.kind
        exact, *pythia = parse_methods(self.kind)
        return ",".join([exact, *sorted(self.series), *pythia])

    def add(self, variations: list[Variation], analysis: str) -> None:
        """Ask for further weights and an analysis."""
        for variation in variations:
            if self.variations.setdefault(variation.name, variation).values != variation.values:
                check_together([self.variations[variation.name], variation])
        name_columns(list(self.variations.values()), parse_methods(self.method))
        self.analyses = sorted({*self.analyses, analysis})


@dataclass
class Study:
    """Variations of one baseline, each compared with an explicit sample in one histogram."""

    name: str
    card: Card
    settings: list[str]
    analysis: str
    histogram: str
    defaults: dict[str, float]
    baseline: dict[str, float]
    variations: list[Variation]
    events: range
    lhe: Path | None
    # By method: the sample, and what follows a variation's name in the name of its weight.
    weighted: dict[str, tuple[PlannedSample, str]] = field(default_factory=dict)
    # The same, but for the closure test, which may have only some of an LHE file's events.
    tested: dict[str, tuple[PlannedSample, str]] = field(default_factory=dict)
    explicit: dict[str, PlannedSample] = field(default_factory=dict)
    quark_masses: list[float] = field(default_factory=list)
    tested_events: range = range(0)
    explicit_events: range = range(0)


class Plan:
    """The studies, pools and samples of a config. Making it checks every card."""

    def __init__(self, config: Config, definitions: Path) -> None:
        self.config, self.definitions = config, definitions
        self.samples: dict[str, PlannedSample] = {}
        self._cards: dict[str, Card] = {}
        self._setups: dict[tuple[Path, tuple[str, ...]], Setup] = {}
        self.studies = {name: self._study(name, e) for name, e in config["studies"].items()}
        for study in self.studies.values():
            self._add_explicit_samples(study)
        self.pools = {name: self._pool(name, entry) for name, entry in config["pools"].items()}

    def study_named(self, name: str, where: str) -> Study:
        """Return a study that another entry refers to."""
        if name not in self.studies:
            raise InputError(
                f"{where}: there is no study {quoted(name)}.{suggest(name, self.studies)}"
            )
        return self.studies[name]

    def card(self, name: str, where: str) -> Card:
        """Return a card that the config names."""
        path = Path(name)
        # Under --directory, the workflow's own cards are beside the Snakefile.
        if not path.is_file() and (self.definitions.parent / name).is_file():
            path = self.definitions.parent / name
        if not path.is_file():
            hint = suggest(name, map(str, path.parent.glob("*.cmnd")))
            raise InputError(f"{where}: there is no card {quoted(name)}.{hint}")
        if str(path.resolve()) not in self._cards:
            self._cards[str(path.resolve())] = read_card(path)
        return self._cards[str(path.resolve())]

    def _study(self, name: str, entry: dict[str, Any]) -> Study:
        def where(*key: str | int) -> str:
            return self.config.where("studies", name, *key)

        if name in _RESERVED_FIGURES:
            raise InputError(f"{where()}: {name} is the name of another figure. Rename the study.")
        card, settings = self.card(entry["card"], where("card")), entry.get("settings", [])
        key = card.path, tuple(settings)
        if key not in self._setups:
            self._setups[key] = Setup(card.extended(settings, where("settings")))
        setup = self._setups[key]
        refusals.check_weighted(setup, setup.card.where)
        check_main_program(setup)
        available = lhe_events(setup)
        events = self._events(available, setup)
        defaults = setup.parameters()
        for parameter, value in entry.get("baseline", {}).items():
            check_value(parameter, value, where("baseline", parameter))
            setting = PARAMETERS[parameter].setting
            if setup.card.named(setting) and value != defaults[parameter]:
                warn(
                    f"{where('baseline', parameter)}: this value wins over the card's, at "
                    f"{setup.card.where(setting)}."
                )
        baseline, items = defaults | entry.get("baseline", {}), entry.get("variations", [])
        variations = card_variations(setup.card)
        for index, item in enumerate([items] if isinstance(items, str) else items):
            place = where("variations") if isinstance(items, str) else where("variations", index)
            variations += _variations(item, place)
        # A study compares all its methods on every variation.
        variations = [replace(each.at(baseline), method=None) for each in variations]
        if not variations:
            raise InputError(f"{where()}: has no variations. List some here or in its card.")
        check_together(variations)
        skipped = [each for each in variations if is_skipped_by_rivet(each.name)]
        if skipped and self.config["backend"] != "builtin":
            raise InputError(f"{skipped[0].where}: Rivet would skip this weight's name. Rename it.")
        warn_if_baseline(variations, baseline)
        analysis = self._analysis(entry, where("analysis"), where("histogram"))
        histogram, lhe = entry["histogram"], lhe_path(setup)
        study = Study(
            name, card, settings, analysis, histogram, defaults, baseline, variations, events, lhe
        )
        study.tested_events = study.explicit_events = events
        if available is not None:
            # The closure test takes its two samples for independent, so they share no LHE event.
            size = min(len(events), len(available) // 2)
            study.tested_events, study.explicit_events = events[:size], available[size : 2 * size]
        study.quark_masses = [setup.pythia.particleData.m0(quark) for quark in (4, 5)]
        methods = [each for each in METHODS if each in entry.get("methods", [EXACT, PYTHIA])]
        if PYTHIA in methods:
            check_pythia_weights(setup, variations, baseline)
        # One run serves all methods, unless its events are kept: those must outlast a change
        # of the variations, and Pythia's weights need a new run.
        together = PYTHIA in methods[1:] and not self.config["keep_events"]
        for method in methods:
            kind = "both" if together else PYTHIA if method == PYTHIA else EXACT
            suffix = weight_name("", method, parse_methods(kind))
            sample = tested = self._sample(study, baseline, kind, events)
            if study.tested_events != events:
                tested = self._sample(study, baseline, kind, study.tested_events, ".half")
            for each in (sample, tested):
                each.series |= {method} & ORDERS.keys()
                each.add(variations, analysis)
            study.weighted[method], study.tested[method] = (sample, suffix), (tested, suffix)
        for method in (each for each in JET_METHODS if each in entry.get("methods", ())):
            self._add_jet_method(study, method, where("methods"))
        return study

    def _add_jet_method(self, study: Study, method: str, where: str) -> None:
        """Weights of single jets fill a sample of their own, from the events that are tested."""
        if self.config["backend"] != "builtin" or self.config["keep_events"]:
            raise InputError(f"{where}: {method} needs backend: builtin, and keep_events: false.")
        if not load_analysis(study.analysis, self.definitions, where).has_jets:
            raise InputError(
                f"{where}: {method} needs an analysis of jets, such as MC_STRING_JETS."
            )
        if not study.weighted:
            raise InputError(
                f"{where}: {method} is shown beside the weights of whole events. Add exact or "
                "linear to the methods."
            )
        sample = self._sample(study, study.baseline, EXACT, study.tested_events, ".jets")
        sample.per_jet = True
        sample.series |= {JET_METHODS[method]} & ORDERS.keys()
        sample.add(study.variations, study.analysis)
        suffix = weight_name("", JET_METHODS[method], [EXACT])
        study.weighted[method] = study.tested[method] = sample, suffix

    def _events(self, available: range | None, setup: Setup) -> range:
        wanted, where = self.config["events"], self.config.where("events")
        if available is None:
            if wanted == "all":
                raise InputError(
                    f"{where}: events: all needs LHE input, but {setup.card.path} reads no LHE "
                    "file. Give a number."
                )
            return range(wanted)
        events = available if wanted == "all" else available[:wanted]
        if len(available) < 2:
            raise InputError(f"{lhe_path(setup)}: a study needs at least two events to read.")
        if wanted not in ("all", len(events)):
            raise InputError(
                f"{where}: {lhe_path(setup)} has {len(available)} events to read, not {wanted}. "
                "Ask for fewer, or write events: all."
            )
        return events

    def _analysis(self, entry: dict[str, Any], where: str, histogram_where: str) -> str:
        if self.config["backend"] != "builtin":
            return with_sorted_options(entry["analysis"])
        analysis = load_analysis(entry["analysis"], self.definitions, where)
        histogram = entry["histogram"]
        if histogram not in analysis.bookings:
            raise InputError(
                f"{histogram_where}: {analysis.name} has no histogram {quoted(histogram)}."
                f"{suggest(histogram, analysis.bookings)}"
            )
        # The name as it was given, since it chooses the layout of the files.
        return str(entry["analysis"])

    def _sample_name(self, study: Study, point: Point, kind: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", study.card.path.stem)
        usual = study.card.path == Path("pythia_cards", f"{stem}.cmnd") and not study.settings
        origin = repr((str(study.card.path), study.settings)).encode()
        parts = [
            stem,
            "" if usual else hashlib.sha256(origin).hexdigest()[:6],
            point_name(changes(point, study.defaults)),
        ]
        return "_".join(filter(None, parts)) + ("" if kind == "exact" else f".{kind}")

    def _sample(
        self, study: Study, point: Point, kind: str, events: range, ending: str = ""
    ) -> PlannedSample:
        name = self._sample_name(study, point, kind) + ending
        method = kind if kind in ("both", "pythia") else "exact"
        settings = study.settings + setting_lines(changes(point, study.defaults))
        sample = PlannedSample(name, study.card, settings, events, study.lhe, method)
        return self.samples.setdefault(name, sample)

    def _add_explicit_samples(self, study: Study) -> None:
        for variation in study.variations:
            point = study.baseline | variation.values
            # Another study's weighted sample will do, but never this study's own.
            kinds = ["exact", "both", "pythia"] if point != study.baseline else ["again"]
            if study.lhe:
                kinds = ["explicit"]
            made = [kind for kind in kinds if self._sample_name(study, point, kind) in self.samples]
            sample = self._sample(study, point, (made or kinds)[0], study.explicit_events)
            sample.add([], study.analysis)
            study.explicit[variation.name] = sample

    def _pool(self, name: str, entry: dict[str, Any]) -> tuple[PlannedSample, list[Study]]:
        where = self.config.where("pools", name)
        studies = [self.study_named(each, where) for each in entry["studies"]]
        first = studies[0]
        given = entry["baselines"]
        named = {key for item in (() if isinstance(given, int) else given) for key in item}
        for study in studies:
            points = [study.baseline, *(variation.values for variation in study.variations)]
            named |= varied_keys(points, first.defaults)
        nominal = main_values(first.defaults, named)
        if isinstance(given, int):
            pilot_events = entry.get("pilot_events", 2000)
            choice = PoolChoice(nominal=nominal, most=given, pilot_events=pilot_events)
        else:
            shares = [item.get("share", 1.0) for item in given]
            baselines = [{key: item.get(key, nominal[key]) for key in nominal} for item in given]
            choice = PoolChoice(nominal=nominal, shares=shares, baselines=baselines)
            for point in baselines:
                for key, value in point.items():
                    check_value(key, value, self.config.where("pools", name, "baselines"))
        sample = PlannedSample(
            f"{name}.pool", first.card, first.settings, first.tested_events, first.lhe, pool=choice
        )
        for study in studies:
            if study.card is not first.card or study.settings != first.settings:
                raise InputError(
                    f"{where}: the studies {first.name} and {study.name} differ in their card or "
                    "settings. Give each a pool of its own."
                )
            targets = {v.name: study.baseline | v.values for v in study.variations}
            complete = [
                Variation(f"{study.name}.{each}", {key: point[key] for key in nominal}, where)
                for each, point in targets.items()
            ]
            sample.add(complete, study.analysis)
        self.samples[sample.name] = sample
        return sample, studies


def _variations(item: str | dict[str, Any], where: str) -> list[Variation]:
    """Return a config's variation, or those of the list that it names."""
    if isinstance(item, str):
        return [parse_variation(item, where)] if "=" in item else read_lists(item, where)
    values = {key: value for key, value in item.items() if key != "name"}
    if not values:
        raise InputError(f"{where}: this variation varies nothing. Write {{aLund: 0.55}}.")
    for key, value in values.items():
        check_value(key, value, where)
    name = item.get("name", point_name(values))
    check_name(name, where)
    return [Variation(name, values, where)]
