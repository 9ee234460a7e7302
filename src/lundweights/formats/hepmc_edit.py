"""Adding named weights to HepMC3 text, leaving every other line as it is."""

import re
from collections.abc import Sequence
from typing import IO

from lundweights.errors import InputError, quoted
from lundweights.formats.hepmc_reader import WEIGHT_LINE, file_weights, header_names
from lundweights.formats.hepmc_text import LISTING, EventText

_POOLED = b"A lundweights_pooled 1\n"
_CROSS_SECTIONS = re.compile(rb"^(A +0 +GenCrossSection)((?: +\S+){2})((?: +\S+){4,}) *$", re.M)


class WeightAdder:
    """Copies events to a file with further weights.

    If they are `pooled`, the nominal weight is replaced too, as the mixture of baselines that
    it would describe is no physical model.
    """

    def __init__(self, file: IO[bytes], names: Sequence[str], pooled: bool = False) -> None:
        self._file, self._names, self._pooled = file, list(names), pooled
        self._started = False

    def write(self, event: EventText, added: Sequence[float], nominal: float = 1.0) -> None:
        """Copy an event with the `added` weights, and with `nominal` if it is pooled."""
        if not self._started:
            self._write_header(event)
        text = event.text
        old = WEIGHT_LINE.search(text)
        words = (old[1].split() if old else []) or [b"1"]
        if self._pooled:
            words = [b"%.16e" % nominal]
        line = b" ".join([b"W", *words, *(b"%.16e" % value for value in added)]) + b"\n"
        start, end = old.span() if old else (text.index(b"\n") + 1,) * 2
        # Where each weight has a cross-section, the new ones get the nominal: fragmentation
        # does not change it.
        text = _CROSS_SECTIONS.sub(
            lambda match: match[0] + match[2] * len(added), text[:start] + line + text[end:], 1
        )
        self._file.write(text)

    def _write_header(self, event: EventText) -> None:
        if event.version != 3:
            raise InputError(f"{event.where}: this is HepMC2. Convert it to HepMC3 first.")
        names = header_names(event.header) or ["Weight", *file_weights(event)[0][1:]]
        if self._pooled and len(names) > 1:
            raise InputError(
                f"{event.where}, has weights besides the nominal one, which would be wrong in a "
                "pool. Generate the baselines without variations."
            )
        if _POOLED in event.header:
            raise InputError(
                f"{event.where}, has a pooled nominal weight already. Start again from the "
                "events as they were generated."
            )
        taken = {name.lower() for name in names}
        for name in self._names:
            if name.lower() in taken:
                raise InputError(
                    f"{event.where}, already has a weight {quoted(name)}. Name the new one "
                    "differently."
                )
        self._file.write(
            b"HepMC::Version 3.02.05\n%b-START_EVENT_LISTING\nW %b\n%b"
            % (
                LISTING[3],
                "\\|".join(names + self._names).encode(),
                WEIGHT_LINE.sub(b"", event.header) + _POOLED * self._pooled,
            )
        )
        self._started = True

    def finish(self) -> None:
        """End the listing."""
        self._file.write(LISTING[3] + b"-END_EVENT_LISTING\n\n")
        self._file.flush()
