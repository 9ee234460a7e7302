"""Which weights a run gives out, under which names, and which of Pythia's each is made from."""

import re
from collections.abc import Sequence

from lundweights.cards.variations import (
    LIST_SETTING,
    PYTHIA,
    Variation,
    card_variations,
    is_bookkeeping,
)
from lundweights.errors import InputError, quoted
from lundweights.events.batch import BOOKKEEPING, NOMINAL
from lundweights.families.parameters import changes
from lundweights.generator.setup import pythia_weights
from lundweights.generator.setup.settings import SHOWER_LIST, Setup
from lundweights.weights.methods import Column

# The factors that Pythia makes its groups from, and the groups that we ask it for.
_INTERNAL = re.compile(r"lundweights-|frag\.|[fi]sr\..*(?:murfac|cns)|isr\.pdf\.(?:pl|mi|me)")


class WeightNames:
    """The nominal weight, then `ours`, then the `others` that Pythia and the LHE file bring.

    Create it before ``init()``, and call `complete` after.
    """

    def __init__(self, setup: Setup, ours: Sequence[Column]) -> None:
        self._setup, self._before, self.ours = setup, setup.parameters(), ours
        # By the name of ours, the weight of Pythia's that it is.
        # Pythia gets names of ours, as it lower-cases and sorts those of the user.
        self.sources = {
            column.name: f"lundweights-group{index}"
            for index, column in enumerate(ours)
            if column.method == PYTHIA
        }
        self._keeps_others = not setup["Weights:suppressAUX"]
        # By name: whether it is an "LHE", "shower", "merging" or "bookkeeping" weight.
        self.others: dict[str, str] = {}
        self.other_sources: list[str] = []
        self.keeps_lhe = False

    @property
    def names(self) -> list[str]:
        """The names of all the weights, in order."""
        return [NOMINAL, *(column.name for column in self.ours), *self.others]

    def request(self) -> None:
        """Ask Pythia for the weights that ours are made from."""
        setup, theirs = self._setup, [c for c in self.ours if c.name in self.sources]
        pythia_weights.check_pythia_weights(
            setup, [column.variation for column in theirs], self._before
        )
        self._set_oversampling()
        groups = [str(Variation(self.sources[c.name], c.variation.values)) for c in theirs]
        setup.settings.wvec(LIST_SETTING, groups)
        setup.settings.resetFlag("Weights:suppressAUX")
        setup.settings.resetWord("Weights:prefix")

    def _set_oversampling(self) -> None:
        setup, name = self._setup, "VariationFrag:zHead"
        if self.sources:
            if not setup.card.named(name):
                setup.settings.parm(name, pythia_weights.Z_HEAD)
        elif setup[name] != 1 and any(
            changes(variation.values, self._before).keys() & pythia_weights.OVERSAMPLED
            for variation in card_variations(setup.card)
        ):
            # Plain Pythia oversamples on this card. So does its store of trials, at less cost.
            setup.settings.flag("VariationFrag:z", True)

    def complete(self, pythia_names: Sequence[str], lhe_names: Sequence[str]) -> None:
        """Name the other weights, from those of the initialised Pythia and of the LHE file."""
        self._check_baseline()
        groups = [group.split()[0] for group in self._setup[SHOWER_LIST] if group.split()]
        typed = {name.lower(): name for name in groups}
        for source in pythia_names:
            if source not in typed and _INTERNAL.match(source):
                continue
            # Weights:suppressAUX leaves only the merging weights, as it does in Pythia.
            merging = source.startswith("MUR")
            if self._keeps_others or merging:
                self._add(typed.get(source, source), "merging" if merging else "shower")
                self.other_sources.append(source)
        self.keeps_lhe = self._keeps_others and bool(lhe_names)
        for name in lhe_names if self.keeps_lhe else ():
            self._add(name, "LHE")

    def _add(self, name: str, kind: str) -> None:
        name = re.sub(r'[\s\[\]\\|"]', "_", name.strip()) or "_"
        for column in self.ours:
            if column.name.lower() == name.lower():
                raise InputError(
                    f"{column.variation.where}: the name {quoted(column.name)} is already used "
                    f"by a weight of this run ({kind}; letter case does not count). Rename one."
                )
        bookkeeping = is_bookkeeping(name)
        while name in (NOMINAL, "event", "seed") or name in self.others:
            name += f".{kind}"
        self.others[name] = BOOKKEEPING if bookkeeping else kind

    def _check_baseline(self) -> None:
        after = self._setup.parameters()
        moved = [key for key in after if after[key] != self._before[key]]
        if self.sources and moved:
            raise InputError(
                f"{self._setup.card.where('PartonShowers:model')}: Pythia changed "
                f"{', '.join(moved)} while it initialised, after its own weights had read the "
                "nominal values. Use --method exact."
            )

    def known_bias(self) -> dict[str, str]:
        """Return, by name, why some of our weights are biased."""
        baseline, biases = self._setup.parameters(), {}
        for column in self.ours:
            varied = changes(column.variation.values, baseline)
            if column.method == PYTHIA and (bias := pythia_weights.known_bias(self._setup, varied)):
                biases[column.name] = bias
        return biases
