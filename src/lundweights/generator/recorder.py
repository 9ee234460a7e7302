"""The recording plugin: it notes every z and pT draw, and changes no event.

z draws pass through a Python selector that calls a plain one. pT draws cost no Python call:
Pythia's own weights for two nearby widths, the probes, are rho^n exp(-K (rho - 1)), and
together they give the number n of draws and their summed kappa K.
"""

import math
import struct
from typing import Any

import numpy as np

from lundweights.batch import Breaks
from lundweights.errors import RunError
from lundweights.generator.weight_vector import WeightVector
from lundweights.generator.wheel import load_pythia
from lundweights.parameters import KINEMATIC
from lundweights.weights.lund import Model

_PROBES = {"lundweights-narrow": 1.01, "lundweights-wide": 0.99}


class Recorder:
    """Create it before ``pythia.init()``, and call `start` after.

    Pythia holds raw pointers to what this object owns, so it must outlive the run. The draws
    of strings, hadronisations and events that fail count towards the next good event.
    """

    def __init__(self, pythia: Any) -> None:
        self._p8 = p8 = load_pythia()
        self._pythia = pythia
        self._model = model = p8.LundFragmentation()
        self._sigma = pythia.settings.parm("StringPT:sigma")
        self._draws: list[bytes] = []
        self._ends: list[tuple[int, float, float]] = []
        self._probes = list(_PROBES) if self._sigma > 0 else []
        self._logs = [0.0, 0.0]
        self._hadronising = False
        recorder = self

        class Hooks(p8.UserHooks):  # type: ignore[name-defined]
            def initAfterBeams(self) -> bool:
                # Any earlier, init() overwrites the model.
                return bool(pythia.setFragmentationPtr(model))

            def canVetoPartonLevel(self) -> bool:
                return True

            def doVetoPartonLevel(self, _event: Any) -> bool:
                # Pythia resets its weights at every try, so read what a failed one left.
                recorder._read_probes()
                recorder._hadronising = True
                return False

        self._hooks = Hooks()
        pythia.addUserHooksPtr(self._hooks)

    def probe_groups(self) -> list[str]:
        """Return the groups to add to Pythia's ``VariationFrag:list``."""
        return [
            f"{name} frag:ptSigma={self._sigma / math.sqrt(rho)!r}"
            for name, rho in _PROBES.items()
            if self._sigma > 0
        ]

    def start(self, vector: WeightVector) -> Model:
        """Install the selectors, and return the baseline that they draw from."""
        p8, recorder = self._p8, self
        plain = p8.StringZ()
        draw, note, complete = plain.zFrag, self._draws.append, p8.PhysicsBase.COMPLETE
        pack = struct.Struct("=iidd").pack

        class RecordingZ(p8.StringZ):  # type: ignore[name-defined]
            @staticmethod
            def zFrag(id_old: int, id_new: int, mT2: float) -> float:
                # Calling the base method instead would cost twice as much.
                z: float = draw(id_old, id_new, mT2)
                note(pack(id_old, id_new, mT2, z))
                return z

            @staticmethod
            def onEndEvent(status: Any) -> None:
                recorder._read_probes()
                if status == complete:
                    recorder._end_event()

        self._selectors = p8.StringFlav(), p8.StringPT(), RecordingZ(), plain
        for selector in self._selectors:
            self._model.registerSubObject(selector)
            selector.init()
        self._model.init(*self._selectors[:3])
        self._vector = vector
        return Model(
            {key: self._pythia.settings.parm(each.setting) for key, each in KINEMATIC.items()},
            plain.useOldAExtra,
            plain.mc2,
            plain.mb2,
            plain.rFactH,
            [flavour for flavour in "CBH" if getattr(plain, f"usePeterson{flavour}")],
            {
                flavour: [getattr(plain, f"aNon{flavour}"), getattr(plain, f"bNon{flavour}")]
                for flavour in "CBH"
                if getattr(plain, f"useNonStand{flavour}")
            },
        )

    def _read_probes(self) -> None:
        if self._hadronising and self._probes:
            nominal, narrow, wide = self._vector.read(self._probes)
            if nominal:
                self._logs[0] += math.log(narrow / nominal)
                self._logs[1] += math.log(wide / nominal)
        self._hadronising = False

    def _end_event(self) -> None:
        self._ends.append((len(self._draws), self._logs[0], self._logs[1]))
        self._logs = [0.0, 0.0]

    def take(self, events: int) -> Breaks:
        """Return the breaks of the events since the last call, which must be so many."""
        ends, narrow, wide = np.array(self._ends).reshape(-1, 3).T
        offsets = np.concatenate([[0], ends]).astype(np.int64)
        used = int(offsets[-1])
        record = np.frombuffer(b"".join(self._draws[:used]), "i4,i4,f8,f8")
        id_old, id_new, mT2, z = (record[name] for name in ("f0", "f1", "f2", "f3"))
        del self._draws[:used], self._ends[:]
        rho_narrow, rho_wide = _PROBES.values()
        # The two rho lie either side of 1, so kappa cancels in the sum of the logarithms.
        count = (narrow + wide) / math.log(rho_narrow * rho_wide)
        draws = np.rint(count)
        if len(ends) != events or not (np.abs(count - draws) < 1e-3).all():
            raise RunError("The recorded draws do not match Pythia's events. Please report this.")
        return Breaks(
            offsets,
            id_old.astype(np.int32),
            id_new.astype(np.int32),
            mT2.astype(np.float32),
            z.copy(),
            draws.astype(np.int32),
            (draws * math.log(rho_narrow) - narrow) / (rho_narrow - 1),
        )
