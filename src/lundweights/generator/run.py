"""One Pythia run: a card, a seed and variations in, batches of weighted events out."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lundweights.batch import BATCH_EVENTS, NOMINAL, EventBatch
from lundweights.cards.variations import (
    LIST_SETTING,
    PYTHIA_SUFFIX,
    Variation,
    card_variations,
    check_together,
    warn_if_baseline,
)
from lundweights.console import captured
from lundweights.errors import InputError, warn
from lundweights.generator import support
from lundweights.generator.record import to_batch
from lundweights.generator.recorder import Recorder
from lundweights.generator.settings import SHOWER_LIST, Setup
from lundweights.generator.wheel import TESTED_VERSION
from lundweights.parameters import FLAVOUR, KINEMATIC, Z_KEYS
from lundweights.version import __version__
from lundweights.weights.exact import ExactWeights, Pool
from lundweights.weights.lund import Model

METHODS = ("exact", "pythia", "both")
# A small first batch, so that a card whose events fail is refused quickly.
_FIRST_BATCH = 40
_QUIET = (
    # Errors are still wanted. This line resets the others, so it comes first.
    "Print:quiet = off",
    "Init:showProcesses = off",
    "Init:showMultipartonInteractions = off",
    "Init:showChangedSettings = off",
    "Init:showChangedParticleData = off",
    "Next:numberCount = 0",
    "Next:numberShowLHA = 0",
    "Next:numberShowInfo = 0",
    "Next:numberShowProcess = 0",
    "Next:numberShowEvent = 0",
)
# Settings that leave the distribution of events as it is.
_BOOKKEEPING = ("Random:", "Main:", "Print:", "Init:show", "Next:", "Stat:", "VariationFrag:")
_INTERNAL_WEIGHT = re.compile(r"lundweights-|frag\.|[fi]sr\..*(?:murfac|cns)|isr\.pdf\.(?:pl|mi)")


class Run:
    """An initialised Pythia, and the weights of its events.

    Parameters
    ----------
    record
        Keep the string breaks even if no exact weight needs them.
    pool
        Weight the events as one part of this pool. The variations must then be complete
        points, and the nominal weight goes to `pool_nominal`.
    """

    def __init__(
        self,
        setup: Setup,
        seed: int,
        variations: Sequence[Variation] = (),
        method: str = "exact",
        record: bool = False,
        pool: Pool | None = None,
        pool_nominal: dict[str, float] | None = None,
    ) -> None:
        if method not in METHODS:
            raise InputError(f"There is no method {method!r}. Use one of {', '.join(METHODS)}.")
        check_together(variations)
        self.setup, self.seed, self.method, self.variations = setup, seed, method, variations
        self.failed_events = 0
        self._exact = list(variations) if method != "pythia" else []
        self._builtin = list(variations) if method != "exact" else []
        record = record or pool is not None or any(v.values.keys() & KINEMATIC for v in self._exact)
        if variations or record:
            support.check_weighted(setup)
        self._recorder = Recorder(setup.pythia) if record else None
        self._initialise(weighted=bool(variations) or record)
        self.model: Model | None = self._recorder.start() if self._recorder else None
        self._info = setup.pythia.infoPython()
        self.beams = (self._info.idA(), self._info.idB()), self._info.eCM()
        self._choose_columns()
        self._weights = None
        if self.model is not None and (self._exact or pool):
            points = [pool_nominal or {}, *(variation.values for variation in self._exact)]
            self._weights = ExactWeights(self.model, points, pool)

    def _initialise(self, weighted: bool) -> None:
        setup, settings = self.setup, self.setup.settings
        if not setup["ProcessLevel:all"]:
            raise InputError(
                f"{setup.card.where('ProcessLevel:all')}: with ProcessLevel:all = off there is "
                "no process to generate. Remove the line."
            )
        before, derives = setup.parameters(), setup["StringZ:deriveLundPars"]
        # Pythia gets names of ours, as it lower-cases and sorts those of the user.
        flavour = [
            Variation(f"lundweights-flavour{index}", variation.flavour, variation.where)
            for index, variation in enumerate(self._exact)
            if variation.flavour
        ]
        builtin = [
            Variation(f"lundweights-group{index}", variation.values)
            for index, variation in enumerate(self._builtin)
        ]
        named = [Variation(v.name, v.flavour, v.where) for v in self._exact]
        support.check_pythia_weights(setup, [*self._builtin, *named], before)
        self._set_oversampling(before)
        self._keeps_others = not setup["Weights:suppressAUX"]
        probes = self._recorder.probe_groups() if self._recorder else []
        settings.wvec(LIST_SETTING, [*map(str, flavour + builtin), *probes])
        settings.resetFlag("Weights:suppressAUX")
        settings.resetWord("Weights:prefix")
        with captured() as printed:
            for line in (*_QUIET, "Random:setSeed = on", f"Random:seed = {self.seed}"):
                setup.pythia.readString(line)
            try:
                ready = setup.pythia.init()
            except (RuntimeError, ValueError, IndexError) as error:
                ready = False
                printed.append(f"PYTHIA Abort: {error}")
        if not ready and any("no process switched on" in line for line in printed):
            raise InputError(
                f"{setup.card.path}: no process is switched on. Add one that the beams allow, "
                "such as WeakSingleBoson:ffbar2gmZ = on."
            )
        if not ready:
            raise InputError(
                f"{setup.card.path}: Pythia failed to initialise. Check the beams, the process "
                f"and its cuts.{_complaints(printed)}"
            )
        if weighted and derives:
            raise support.refuse_derived(setup)
        self.baseline = setup.parameters()
        moved = [key for key in before if before[key] != self.baseline[key]]
        if (builtin and moved) or (flavour and FLAVOUR.keys() & moved):
            raise InputError(
                f"{setup.card.where('PartonShowers:model')}: Pythia changed {', '.join(moved)} "
                "while it initialised, after its own weights took their baseline. Use --method "
                "exact, without flavour keys."
            )

    def _set_oversampling(self, baseline: dict[str, float]) -> None:
        card, name = self.setup.card, "VariationFrag:zHead"
        if self._builtin:
            if not card.named(name):
                self.setup.settings.parm(name, support.Z_HEAD)
        elif self.setup[name] != 1 and any(
            variation.changes(baseline).keys() & Z_KEYS for variation in card_variations(card)
        ):
            # Plain Pythia oversamples on this card. So does its store of trials, at less cost.
            self.setup.settings.flag("VariationFrag:z", True)

    def _choose_columns(self) -> None:
        """Name the weights, and find among Pythia's those that ours are made from."""
        theirs = self._info.weightNameVector()
        index = {name: column for column, name in enumerate(theirs)}
        suffix = PYTHIA_SUFFIX if self.method == "both" else ""
        columns = [(NOMINAL, 0)]
        for number, variation in enumerate(self._exact):
            flavour = index[f"lundweights-flavour{number}"] if variation.flavour else 0
            columns.append((variation.name, flavour))
        for number, variation in enumerate(self._builtin):
            columns.append((variation.name + suffix, index[f"lundweights-group{number}"]))
        groups = [group.split()[0] for group in self.setup[SHOWER_LIST] if group.split()]
        typed = {name.lower().replace(":", "."): name for name in groups}
        others = [
            (typed.get(name, re.sub(r"[\s\[\]\\|]", "_", name)), column)
            for column, name in enumerate(theirs)
            if column and self._keeps_others and (name in typed or not _INTERNAL_WEIGHT.match(name))
        ]
        where = self.setup.card.where(SHOWER_LIST, "Beams:LHEF")
        check_together([*(Variation(name, {}, where) for name, _ in others), *self.variations])
        self.names = [name for name, _ in columns + others]
        self._columns = [column for _, column in columns + others]
        self.known_bias = {}
        for number, variation in enumerate(self._exact + self._builtin):
            by_pythia = number >= len(self._exact)
            if bias := support.known_bias(self.setup, variation.changes(self.baseline), by_pythia):
                self.known_bias[self.names[1 + number]] = bias

    def warn_of_doubtful_weights(self) -> None:
        """Warn of variations that equal the baseline, and of weights known to be biased."""
        warn_if_baseline(self.variations, self.baseline)
        for bias in dict.fromkeys(self.known_bias.values()):
            warn(f"{self.setup.card.path}: {bias}")

    def provenance(self) -> dict[str, Any]:
        """Return what identifies this run."""
        changed = self.setup.changed()
        return {
            "versions": {"lundweights": __version__, "pythia8mc": TESTED_VERSION},
            "seed": self.seed,
            "baseline": self.baseline,
            "settings": {k: v for k, v in changed.items() if not k.startswith(_BOOKKEEPING)},
            "particle_data": self.setup.particle_lines,
            "known_bias": self.known_bias,
            "zHead": self.setup["VariationFrag:zHead"],
        }

    def description(self) -> dict[str, Any]:
        """Return the provenance, and how the weights were made."""
        return self.provenance() | {
            "method": self.method,
            "variations": {variation.name: variation.values for variation in self.variations},
            "failed_events": self.failed_events,
        }

    def batches(
        self, events: int, first_number: int = 0, for_hepmc: bool = False
    ) -> Iterator[tuple[EventBatch, NDArray[np.float64]]]:
        """Generate so many good events. Each batch comes with the generator's own weights."""
        done = 0
        while done < events:
            tries = min(events - done, BATCH_EVENTS if done else _FIRST_BATCH)
            with captured() as printed:
                records = self.setup.pythia.nextBatch(tries, "skip")
            self.failed_events += tries - len(records)
            if len(records) < tries:
                self._check_failures(done + len(records), events, printed)
            if not len(records):
                continue
            batch = to_batch(records, first_number + done, for_hepmc)
            info = self.setup.pythia.infoPython()
            batch.cross_section = info.sigmaGen() * 1e9, info.sigmaErr() * 1e9
            generator = batch.weights[:, 0].copy()
            batch.weights = np.take(batch.weights, self._columns, axis=1)
            if self._recorder is not None:
                batch.breaks = self._recorder.take(len(batch))
                if self._weights is not None:
                    batch.weights[:, : 1 + len(self._exact)] *= self._weights(batch.breaks)
            done += len(batch)
            yield batch, generator

    def _check_failures(self, done: int, wanted: int, printed: list[str]) -> None:
        card = self.setup.card
        if self.setup.pythia.infoPython().atEndOfFile():
            raise InputError(
                f"{card.where('Beams:LHEF')}: the LHE file ended after {done} of {wanted} "
                f"events. Ask for {done} or fewer."
            )
        if self.failed_events > done + _FIRST_BATCH // 4:
            raise InputError(
                f"{card.path}: Pythia failed {self.failed_events} of its first "
                f"{self.failed_events + done} events. Check the card.{_complaints(printed)}"
            )


def _complaints(printed: list[str]) -> str:
    said = [" ".join(line.split()) for line in printed if re.search("PYTHIA (Error|Abort)", line)]
    return "".join(f"\n  {line}" for line in list(dict.fromkeys(said))[:6])
