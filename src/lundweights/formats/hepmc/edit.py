"""Adding named weights to HepMC text, leaving every other line as it is."""

import re
from collections.abc import Collection, Sequence
from typing import IO

from lundweights.cards.variations import is_bookkeeping
from lundweights.errors import InputError, quoted
from lundweights.events.batch import NOMINAL
from lundweights.formats.hepmc.reader import WEIGHT_LINE, file_weights, header_names, nominal_column
from lundweights.formats.hepmc.text import LISTING, EventText

_POOLED = b"A lundweights_pooled 1\n"
_CROSS_SECTIONS = re.compile(rb"^A +0 +GenCrossSection((?: +\S+){4,}) *$", re.M)
_NAMES_2 = re.compile(rb"\AN .*\n|(?<=\n)N .*\n")


class WeightAdder:
    """Copies events to a file with further weights.

    In a pool, the nominal weight is changed too, as the mixture of baselines that it would
    describe is no physical model. `pooled` then names the weights that may change with it.
    `nominal` is as for `read_hepmc`.

    Attributes
    ----------
    ratios
        Each new weight's cross-section over the nominal one.
    """

    def __init__(
        self,
        file: IO[bytes],
        names: Sequence[str],
        pooled: Collection[str] | None = None,
        nominal: str | None = None,
    ) -> None:
        self.ratios = [1.0] * len(names)
        self._file, self._added, self._pooled = file, list(names), pooled
        self._chosen = nominal
        self._version = self._nominal = 0
        self._old: list[str] = []

    @property
    def names(self) -> list[str]:
        """Those of all the weights that are written, in order, from the first event on."""
        return self._old + self._added

    def write(self, event: EventText, added: Sequence[float], factor: float = 1.0) -> None:
        """Copy an event with the `added` weights. In a pool, its own are multiplied by `factor`."""
        if not self._version:
            self._start(event)
        if event.version != self._version:
            raise InputError(f"{event.where}, is in another version of HepMC than the first.")
        old = file_weights(event)[1]
        if self._pooled is not None:
            pairs = zip(self._old, old, strict=True)
            old = [value if is_bookkeeping(name) else value * factor for name, value in pairs]
        values = " ".join(repr(float(value)) for value in (*old, *added)).encode()
        self._file.write(
            self._edit_3(event, values) if event.version == 3 else self._edit_2(event, values)
        )

    def _edit_3(self, event: EventText, values: bytes) -> bytes:
        text = event.text
        line = WEIGHT_LINE.search(text)
        start, end = line.span() if line else (text.index(b"\n") + 1,) * 2
        text = b"%bW %b\n%b" % (text[:start], values, text[end:])
        return _CROSS_SECTIONS.sub(self._with_cross_sections, text, 1)

    def _with_cross_sections(self, line: re.Match[bytes]) -> bytes:
        """Where each weight has one, give the new ones theirs."""
        words = line[1].split()
        del words[2:4]
        if len(words) != 2 * len(self._old):
            return line[0]
        nominal = words[2 * self._nominal : 2 * self._nominal + 2]
        added = [
            word if ratio == 1 else b"%r" % (float(word) * ratio)
            for ratio in self.ratios
            for word in nominal
        ]
        return b" ".join([line[0].rstrip(), *added])

    def _edit_2(self, event: EventText, values: bytes) -> bytes:
        first, _, rest = event.text.partition(b"\n")
        words, names = first.split(), self.names
        # The weights and their number end the line, after the random states.
        start = b" ".join(words[: 12 + max(int(words[11]), 0)])
        listed = " ".join(f'"{name}"' for name in names).encode()
        count = len(names)
        return b"%b %d %b\nN %d %b\n%b" % (
            start,
            count,
            values,
            count,
            listed,
            _NAMES_2.sub(b"", rest, 1),
        )

    def _start(self, event: EventText) -> None:
        names = file_weights(event)[0]
        self._nominal = nominal_column(names, event, self._chosen)
        if event.version == 3 and not header_names(event.header):
            names[self._nominal] = NOMINAL
        self._version, self._old = event.version, names
        for column, name in enumerate(names if self._pooled is not None else ()):
            if column != self._nominal and name not in (self._pooled or ()):
                raise InputError(
                    f"{event.where}, has weights besides the nominal one, which would be wrong in "
                    "a pool. Generate the samples of a pool without variations."
                )
        if _POOLED in event.header:
            raise InputError(
                f"{event.where}, has a pooled nominal weight already. Start again from the "
                "events as they were generated."
            )
        taken = {name.lower() for name in names}
        for name in self._added:
            if name.lower() in taken:
                raise InputError(
                    f"{event.where}, already has a weight {quoted(name)}. Name the new one "
                    "differently."
                )
        if event.version == 2:
            if self._pooled is not None:
                raise InputError(
                    f"{event.where}, is HepMC2, which has no place to mark a pooled nominal "
                    "weight. Use HepMC3, or --weights."
                )
            self._file.write(b"HepMC::Version 2.06.09\n%b-START_EVENT_LISTING\n" % LISTING[2])
            return
        self._file.write(
            b"HepMC::Version 3.02.05\n%b-START_EVENT_LISTING\nW %b\n%b%b"
            % (
                LISTING[3],
                "\\|".join(names + self._added).encode(),
                WEIGHT_LINE.sub(b"", event.header),
                b"" if self._pooled is None else _POOLED,
            )
        )

    def finish(self) -> None:
        """End the listing."""
        self._file.write(LISTING[self._version] + b"-END_EVENT_LISTING\n\n")
        self._file.flush()
