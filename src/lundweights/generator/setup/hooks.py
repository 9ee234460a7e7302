"""The settings that act only through a hook which the main program must install."""

from typing import Any

from lundweights.errors import InputError, warn
from lundweights.generator.setup.settings import Setup
from lundweights.generator.wheel import load_pythia

MERGE, FROM_HEADER = "JetMatching:merge", "JetMatching:setMad"
FILTER = "ResonanceDecayFilter:filter"
_IN_HEADER = ("JetMatching:qCut", "JetMatching:nQmatch", "JetMatching:clFact")
# Pythia decays an event again until it passes, which is for ever if it cannot.
_MOST_DECAYS = 200_000


def matches_jets(setup: Setup) -> bool:
    """Return whether a card asks for MLM or FxFx matching, itself or from the file's header."""
    if setup["Beams:frameType"] != 4:
        return False
    if setup.card.named(MERGE):
        return bool(setup[MERGE])
    return bool(setup.card.named(FROM_HEADER) and setup[FROM_HEADER])


class Hooks:
    """Installs the hooks that a card asks for. Create it before ``init()``, and keep it alive."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        p8, pythia = load_pythia(), setup.pythia
        self._asked = {name: setup[name] for name in _IN_HEADER if setup.card.named(name)}
        self._matches = matches_jets(setup)
        self._hooks: list[Any] = []
        # The constructors register their settings anew, so they get a spare set of them.
        spare = p8.Settings()
        if setup["SetLHEDecayProduct:filter"]:
            self._hooks.append(p8.SetLHEDecayProductHook(spare, pythia.particleData))
        if self._matches:
            madgraph = setup["JetMatching:scheme"] == 1
            self._hooks.append(p8.JetMatchingMadgraph() if madgraph else p8.JetMatchingAlpgen())
        if setup[FILTER]:
            for name in ("ResonanceDecayFilter:mothers", "ResonanceDecayFilter:daughters"):
                # The manual's default is {0}. The hook's own, and the one that works, is {}.
                setup.settings.mvec(name, [code for code in setup[name] if code])
            self._hooks.append(_bounded_filter(setup.card.where(FILTER), spare))
        for hook in self._hooks:
            pythia.addUserHooksPtr(hook)

    def check(self) -> None:
        """After ``init()``: see what the file's header has made of the matching."""
        setup = self._setup
        if not self._matches:
            return
        if not setup[MERGE]:
            raise InputError(
                f"{setup.card.where(MERGE, FROM_HEADER)}: no jets would be matched, as the header "
                f"of the LHE file does not ask for it. Set {FROM_HEADER} = off, {MERGE} = on and "
                "JetMatching:qCut."
            )
        for name, value in self._asked.items():
            if setup[name] != value:
                warn(
                    f"{setup.card.where(name)}: the header of the LHE file makes {name} "
                    f"{setup[name]:g}, not {value:g}. Set {FROM_HEADER} = off to keep yours."
                )


def _bounded_filter(where: str, settings: Any) -> Any:
    class Filter(load_pythia().ResonanceDecayFilterHook):  # type: ignore[misc]
        vetoes = 0

        def doVetoResonanceDecays(self, process: Any) -> bool:
            vetoed = bool(self.checkVetoResonanceDecays(process))
            self.vetoes = self.vetoes + 1 if vetoed else 0
            if self.vetoes == _MOST_DECAYS:
                raise InputError(
                    f"{where}: {_MOST_DECAYS} decays in a row failed the filter. Check "
                    "ResonanceDecayFilter:daughters against the open channels. Resonances that "
                    "an LHE file has decayed are not decayed again."
                )
            return vetoed

    return Filter(settings)
