"""The Python recorder: selectors that note every call, pass it on, and change no event.

Like the plugin, it has a stand-in for each of Pythia's three selectors, and so names them.
"""

import struct
from collections.abc import Callable, Collection, Iterator
from typing import Any

import numpy as np

from lundweights.errors import RunError
from lundweights.events.calls import (
    FIRST_ON_STRING,
    HARD_PROCESS,
    LISTS,
    NEXT_ON_STRING,
    PARTONS,
    CallList,
    Calls,
    Lost,
)
from lundweights.families.flavour.classes import COMBINE, PICK
from lundweights.generator.setup.refusals import refuse_replaced
from lundweights.generator.wheel import load_pythia

# Pythia does not say which pT draws it widened. With the wide width times this power of two,
# they stand out, and dividing by it again gives every bit back.
_MARK = 2.0**100
PYTHON_LISTS = "z", "pT", "trials", "flavour", PARTONS
_LARGEST_ID = 2**15 - 1


class Recorder:
    """Keeps some of the `PYTHON_LISTS` of calls. Create it before ``init()``, and `start` it after.

    Pythia holds raw pointers to what this object owns, so it must outlive the run. The draws
    of strings, hadronisations and events that fail count towards the next good event. Those of
    an event that a hook vetoes after hadronization are dropped.
    """

    def __init__(self, pythia: Any, lists: Collection[str]) -> None:
        self._p8 = p8 = load_pythia()
        self._lists = lists
        self._noted: dict[str, list[Any]] = {name: [] for name in PYTHON_LISTS}
        # For each good event, how long each list was at its end.
        self._ends: list[list[int]] = []
        # Per good event and for the coming one: the events vetoed before it, and those that failed.
        self._vetoed, self._failed = [0], [0]
        # Without a process level, Pythia reports a veto and then returns the event as a good one.
        self._loses_vetoed = pythia.flag("ProcessLevel:all")
        self._status = p8.PhysicsBase.Status
        follows_strings = "pT" in lists or "flavour" in lists
        self._model = model = (
            self._following_model(pythia) if follows_strings else p8.LundFragmentation()
        )

        class Hooks(p8.UserHooks):  # type: ignore[name-defined]
            def initAfterBeams(self) -> bool:
                # Any earlier, init() overwrites the model.
                return bool(pythia.setFragmentationPtr(model))

        self._hooks = Hooks()
        pythia.addUserHooksPtr(self._hooks)

    def _following_model(self, pythia: Any) -> Any:
        base, trials, calls = (
            self._p8.LundFragmentation,
            self._noted["trials"],
            self._noted["flavour"],
        )
        notes_flavour = "flavour" in self._lists
        partons, ends = self._noted[PARTONS] if PARTONS in self._lists else None, self._ends

        class Model(base):  # type: ignore[misc, valid-type]
            def fragment(self, string: int, *arguments: Any) -> bool:
                if string < 0:
                    # Only the partons of an event's first try are free of its draws.
                    if partons is not None and len(partons) == (ends[-1][-1] if ends else 0):
                        partons.extend(_packed_partons(pythia.process, *arguments[:2]))
                    return True
                before = len(trials)
                done: bool = base.fragment(self, string, *arguments)
                # A ministring tries until it accepts.
                if len(trials) > before:
                    trials[-1] = -trials[-1]
                if notes_flavour:
                    calls.append(0)
                return done

        return Model()

    def start(self) -> None:
        """Install the selectors. Each calls a plain one, at half the cost of its base method."""
        p8, lists = self._p8, self._lists
        note = {name: noted.append for name, noted in self._noted.items()}
        # A model that Pythia uses has been initialised, and so has its two parts.
        if not self._model.subObjects:
            raise refuse_replaced()
        self._plain = flavour, pt, z = p8.StringFlav(), p8.StringPT(), p8.StringZ()
        self._noting = (
            _noting_flavour(flavour, note["flavour"]) if "flavour" in lists else flavour,
            _noting_pt(pt, note["pT"], note["trials"]) if "pT" in lists else pt,
            _noting_z(z, note["z"]) if "z" in lists else z,
        )
        for selector in (*self._plain, *self._noting):
            self._model.registerSubObject(selector)
            selector.init()
        if "pT" in lists:
            pt.enhancedWidth *= _MARK
        self._model.init(*self._noting)

    def end_event(self, status: Any) -> None:
        """Take note that an event has ended, with one of Pythia's statuses."""
        if status == self._status.COMPLETE:
            self._ends.append(list(map(len, self._noted.values())))
            self._vetoed.append(0)
            self._failed.append(0)
        elif status == self._status.HADRONLEVEL_USERVETO and self._loses_vetoed:
            self._vetoed[-1] += 1
            for index, noted in enumerate(self._noted.values()):
                del noted[self._ends[-1][index] if self._ends else 0 :]
        elif status in (self._status.OTHER_UNPHYSICAL, self._status.HADRONLEVEL_FAILED):
            self._failed[-1] += 1

    def take(self, events: int) -> Calls:
        """Return the calls of the events since the last call, which must be so many."""
        if len(self._ends) != events:
            raise RunError(
                "The recorded random choices do not match Pythia's events. Please report this."
            )
        lists: dict[str, CallList] = {}
        every_end = np.array([[0] * len(PYTHON_LISTS), *self._ends]).T.copy()
        for (name, noted), offsets in zip(self._noted.items(), every_end, strict=True):
            taken, entry = noted[: offsets[-1]], LISTS[name]
            # An entry with several fields was noted as its bytes.
            values = (
                np.frombuffer(b"".join(taken), entry) if entry.names else np.array(taken, entry)
            )
            if name in self._lists:
                lists[name] = CallList(offsets, values)
            del noted[: offsets[-1]]
        lost = Lost(np.array(self._vetoed[:-1], np.int32), np.array(self._failed[:-1], np.int32))
        del self._vetoed[:-1], self._failed[:-1], self._ends[:]
        return Calls(lists, lost)


def _packed_partons(process: Any, strings: Any, event: Any) -> Iterator[bytes]:
    """Yield the hard process's outgoing particles, and then the partons of each string."""
    pack = struct.Struct("<fffhh").pack

    def packed(particle: Any, role: int) -> bytes:
        code = particle.id() if particle.idAbs() <= _LARGEST_ID else _LARGEST_ID
        return pack(particle.px(), particle.py(), particle.pz(), code, role)

    particles = map(process.at, range(1, process.size()))
    yield from (packed(each, HARD_PROCESS) for each in particles if each.isFinal())
    for string in range(strings.size()):
        role = FIRST_ON_STRING
        # A negative entry stands between the legs of a junction.
        for index in strings[string].iParton:
            if index >= 0:
                yield packed(event.at(index), role)
            role = NEXT_ON_STRING if index >= 0 else FIRST_ON_STRING


def _noting_z(plain: Any, note: Callable[[bytes], None]) -> Any:
    draw, pack = plain.zFrag, struct.Struct("<iidd").pack

    class NotingZ(load_pythia().StringZ):  # type: ignore[misc]
        @staticmethod
        def zFrag(id_old: int, id_new: int, mT2: float) -> float:
            z: float = draw(id_old, id_new, mT2)
            note(pack(id_old, id_new, mT2, z))
            return z

    return NotingZ()


def _noting_pt(plain: Any, note: Callable[[bytes], None], trial: Callable[[float], None]) -> Any:
    draw, suppress, pack = plain.pxy, plain.suppressPT2, struct.Struct("<qd").pack

    class NotingPT(load_pythia().StringPT):  # type: ignore[misc]
        @staticmethod
        def pxy(code: int, tension: float) -> tuple[float, float]:
            px, py = draw(code, tension)
            pT2 = px * px + py * py
            if pT2 > _MARK:
                px, py, pT2 = px / _MARK, py / _MARK, -pT2 / _MARK**2
            note(pack(code, pT2))
            return px, py

        @staticmethod
        def suppressPT2(pT2: float) -> float:
            trial(-pT2)
            return suppress(pT2)

    return NotingPT()


def _noting_flavour(plain: Any, note: Callable[[int], None]) -> Any:
    pick, combine = plain.pick, plain.combine

    def digits(flavour: Any, code: int) -> int:
        return code * 100 + (flavour.nPop * 10 + flavour.idPop if code > 1000 else 0)

    class NotingFlavour(load_pythia().StringFlav):  # type: ignore[misc]
        @staticmethod
        def pick(old: Any, pT: float, tension: float, popcorn: bool) -> Any:
            new, code = pick(old, pT, tension, popcorn), old.id
            head = PICK * 1000 + (code < 0) * 100 + min(old.rank, 2) * 10 + popcorn
            note(head * 10**12 + digits(old, abs(code)) * 10**6 + digits(new, abs(new.id)))
            return new

        @staticmethod
        def combine(one: Any, other: Any) -> int:
            hadron: int = combine(one, other)
            first, second = abs(one.id) * 10, abs(other.id) * 10
            if first > 10_000 and second > 10_000:
                first, second = first + one.idVtx, second + other.idVtx
            note(COMBINE * 10**15 + first * 10**10 + second * 10**5 + abs(hadron))
            return hadron

    return NotingFlavour()
