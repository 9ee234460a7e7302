"""One Pythia run: a card, a seed and variations in, batches of events and draws out."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import nullcontext
from typing import Any

from lundweights.cards.variations import PYTHIA, Variation, warn_if_baseline
from lundweights.errors import InputError, warn
from lundweights.events.batch import EventBatch
from lundweights.events.calls import PARTONS
from lundweights.families.parameters import PARAMETERS, varied_keys
from lundweights.families.registry import draws_of, families_of, kinds_of, model_of
from lundweights.generator.events import EventSource
from lundweights.generator.provenance import provenance
from lundweights.generator.recording.plugin_recorder import PluginRecorder
from lundweights.generator.recording.python_recorder import PYTHON_LISTS, Recorder
from lundweights.generator.setup import refusals
from lundweights.generator.setup.hooks import Hooks
from lundweights.generator.setup.lhe_input import LheInput, lhe_path
from lundweights.generator.setup.main_program import check_main_program
from lundweights.generator.setup.pdfs import Pdfs
from lundweights.generator.setup.plugins import VARIABLE, built_folder, check_users_plugins
from lundweights.generator.setup.settings import PLUGINS, Setup
from lundweights.generator.setup.startup import initialise
from lundweights.generator.weight_names import WeightNames
from lundweights.generator.weight_vector import WeightVector
from lundweights.weights.exact import Pool
from lundweights.weights.methods import Helpers, Weigher, name_columns, parse_methods


class Run:
    """An initialised Pythia, and the `weigher` of its events.

    Parameters
    ----------
    record
        Keep the draws that these parameters act on, even if no weight needs them. With True, keep
        all draws, and the partons.
    pool
        Weight the events as one part of this pool. The variations must then be complete
        points, and the nominal weight goes to `pool_nominal`.
    lhe_range
        Read only these events of the card's LHE file.
    helpers
        As for `name_columns`.
    directions
        Record all draws with the steps that they belong to, for weights of single jets.
    """

    def __init__(
        self,
        setup: Setup,
        seed: int,
        variations: Sequence[Variation] = (),
        method: str | Iterable[str] = "exact",
        record: bool | Collection[str] = False,
        pool: Pool | None = None,
        pool_nominal: dict[str, float] | None = None,
        lhe_range: range | None = None,
        helpers: Helpers | None = None,
        directions: bool = False,
    ) -> None:
        if directions and built_folder() is None:
            raise InputError(
                "--directions, and weights of single jets, need the compiled plugin: Python cannot "
                "see a string's ends. Build it with `lundweights plugin`, and do not set "
                f"{VARIABLE}=off."
            )
        self.directions, record = directions, directions or record
        # With `AUTO`, the caller has given each variation a method of its own.
        methods = parse_methods(method, can_choose=True)
        self.method = method.lower() if isinstance(method, str) else ",".join(methods)
        self.setup, self.seed, self.variations = setup, seed, variations
        self.columns = name_columns(variations, methods, helpers)
        self.helpers = {column.name for column in self.columns if column.helper}
        self._columns = columns = WeightNames(setup, self.columns)
        recorded = [column.variation for column in self.columns if column.method != PYTHIA]
        self._pool, self._nominal = pool, pool_nominal or {}
        needed = self._varied(recorded) | set(() if isinstance(record, bool) else record)
        self.has_partons = record is True
        keys = set(PARAMETERS) if record is True else set(needed)
        has_plugins = bool(setup[PLUGINS])
        # A plugin may veto events, and only a recorder counts those.
        # Once there is one, it also tells which events Pythia's own weights touch.
        keys |= self._varied(variations) if has_plugins or keys else set()
        record = bool(keys or pool)
        lists = {kind.recorded for kind in kinds_of(families_of(keys))}
        lists |= {PARTONS} if self.has_partons else set()
        weighted = bool(variations or record)
        check_users_plugins(setup, weighted)
        check_main_program(setup)
        if weighted:
            refusals.check_weighted(setup, setup.card.where)
        refusals.check_families(setup, self._varied(variations), setup.card.where)
        derives = setup["StringZ:deriveLundPars"]
        path = lhe_path(setup)
        self.lhe = LheInput(setup, path, lhe_range) if path else None
        self._hooks = Hooks(setup)
        self._recorder: Recorder | PluginRecorder | None = None
        if record and (folder := built_folder()):
            self._recorder = PluginRecorder(setup, lists, folder, directions)
        elif record:
            _check_without_plugin(needed)
            self._recorder = Recorder(setup.pythia, lists)
        columns.request()
        self._pdfs = Pdfs(setup)
        with self.lhe.opened() if self.lhe else nullcontext(), self._pdfs.substituted():
            initialise(setup, seed, path)
        self._hooks.check()
        if derives and weighted:
            raise refusals.refuse_derived(setup, setup.card.where("StringZ:deriveLundPars"))

        lhe_names = self.lhe.weight_names if self.lhe else []
        vector = WeightVector(setup.pythia, lhe_names)
        columns.complete(vector.own_names, lhe_names)
        self.names, self.others = columns.names, columns.others
        self.baseline, self.known_bias = setup.parameters(), columns.known_bias()
        self._pythia_biases = list(dict.fromkeys(self.known_bias.values()))
        if self.lhe and columns.keeps_lhe:
            biases = zip(self.names[-len(lhe_names) :], self.lhe.known_bias(), strict=True)
            self.known_bias |= {name: why for name, why in biases if why}
        found = self._recorder.findings() if isinstance(self._recorder, PluginRecorder) else {}
        # With the quarks' masses, and what the plugin has found.
        self.settings = setup.extended(found)
        self.model = model_of(self.settings)
        for family, its_keys in families_of(needed).items():
            if reason := family.why_not(self.model):
                raise InputError(f"{setup.card.path}: {min(its_keys)} cannot be varied: {reason}.")
        if self._recorder:
            self._recorder.start()
        info = setup.pythia.infoPython()
        self.beams = (info.idA(), info.idB()), info.eCM()
        wanted = [*columns.sources.values(), *columns.other_sources]
        end_event = self._recorder.end_event if self._recorder else None
        handover = self._recorder.handover() if isinstance(self._recorder, PluginRecorder) else None
        self._source = EventSource(
            setup, vector, wanted, self.lhe, columns.keeps_lhe, end_event, handover
        )
        if has_plugins:
            self._source.listen()
        if weighted and has_plugins and self._source.hooks_touch_fragmentation():
            raise refusals.refuse_hooks(f"{setup.card.where(PLUGINS)}: {PLUGINS}")
        self.weigher = Weigher(self.model, self.columns, pool, pool_nominal)

    def _varied(self, variations: Sequence[Variation]) -> set[str]:
        """Return the parameters that some variations, or the pool, may move."""
        if self._pool is None:
            return {key for variation in variations for key in variation.values}
        points = [self._nominal, *self._pool.baselines, *(each.values for each in variations)]
        return varied_keys(points, self.setup.parameters())

    @property
    def failed_events(self) -> int:
        """How many events Pythia gave up on."""
        return self._source.failed_events

    @property
    def our_names(self) -> list[str]:
        """The nominal weight and those of the variations."""
        return self.names[: 1 + len(self.columns)]

    def cross_section(self) -> tuple[float, float]:
        """Return the present estimate and its error, in pb."""
        if self.lhe and self.lhe.only_hadronizes:
            return self.lhe.events.init.cross_section, self.lhe.events.init.error
        return self._source.cross_section()

    def most_events(self, events: int | None) -> int:
        """Return the most that `batches` can give, and refuse more than the LHE file holds."""
        if self.lhe is None:
            assert events is not None
            return events
        self.lhe.check_wanted(events)
        found = self.lhe.events
        if events is not None and events > len(found):
            raise InputError(
                f"{self.setup.card.where('Beams:LHEF')}: the LHE file {found.path} has "
                f"{len(found)} events to read, not {events}. Ask for fewer, or give --events all."
            )
        return events or len(found)

    def warn_of_doubtful_weights(self) -> None:
        """Warn of variations that equal the baseline, and of weights known to be biased."""
        warn_if_baseline(self.variations, self.baseline)
        for bias in self._pythia_biases:
            warn(f"{self.setup.card.path}: {bias} Only --method pythia has this bias.")

    def provenance(self) -> dict[str, Any]:
        """Return what identifies this run."""
        about = provenance(self.setup, self.model, self.seed)
        biased = {name: why for name, why in self.known_bias.items() if name not in self.helpers}
        about |= {"known_bias": biased, "other_weights": self.others}
        if self._pdfs.substitutions:
            about["pdf_substitutions"] = self._pdfs.substitutions
        return about | {"lhe": self.lhe.description()} if self.lhe else about

    def description(self) -> dict[str, Any]:
        """Return the provenance, and how the weights were made."""
        return self.provenance() | {
            "method": self.method,
            "variations": {variation.name: variation.values for variation in self.variations},
            "failed_events": self.failed_events,
        }

    def batches(
        self,
        events: int | None,
        first_number: int = 0,
        for_hepmc: bool = False,
        or_fewer: bool = False,
        particles: bool = True,
    ) -> Iterator[EventBatch]:
        """Generate so many good events, or with None all that the LHE file gives.

        With `or_fewer`, the file may end first. A batch has its draws, and only the weights that
        Pythia gives: the nominal one, those of its own method, and the `others`. Without
        `particles`, it may have none, which is faster: `EventBatch.stored` still works.
        """
        if self.lhe:
            self.lhe.check_wanted(events)
        for batch in self._source.batches(events, first_number, for_hepmc, or_fewer, particles):
            if self._recorder is not None:
                batch.draws = draws_of(self._recorder.take(len(batch)), self.setup)
            if isinstance(self._recorder, PluginRecorder) and not particles:
                self._recorder.stand_in_for_particles(batch)
            yield batch


def _check_without_plugin(keys: Collection[str]) -> None:
    """Refuse parameters whose draws the Python recorder cannot see."""
    for family, its_keys in families_of(keys).items():
        if any(kind.recorded not in PYTHON_LISTS for kind in family.draws):
            raise InputError(
                f"{min(its_keys)} needs the compiled plugin: Python cannot record the random "
                f"choices behind {family.name} weights. Build it with `lundweights plugin`, and "
                f"do not set {VARIABLE}=off."
            )
