"""Running Pythia into analyses, be they built in or Rivet's, for their finished histograms."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from lundweights.analyses.definition import load_analysis
from lundweights.analyses.losses import check_run
from lundweights.analyses.rivet import require_program, rivet_scratch, with_sorted_options
from lundweights.analyses.rivet_stream import streamed_to_rivet
from lundweights.errors import InputError, quoted, suggest
from lundweights.formats.yoda import Yoda, present_name
from lundweights.formats.yoda_writer import write_yoda
from lundweights.samples.generated import Runs
from lundweights.samples.produce import produce
from lundweights.weights.tally import Tally

BACKENDS = ("builtin", "rivet")


@dataclass(frozen=True)
class Analyser:
    """Some analyses. `folder` has the user's Rivet plugins, or the built-in definitions."""

    names: Sequence[str]
    rivet: bool
    folder: Path | None = None

    @classmethod
    def checked(cls, names: Sequence[str], backend: str) -> "Analyser":
        """Return the analyser that ``--analysis`` and ``--backend`` ask for."""
        if backend.lower() not in BACKENDS:
            raise InputError(
                f"--backend: there is no backend {quoted(backend)}.{suggest(backend, BACKENDS)} "
                "Use builtin or rivet."
            )
        if not names:
            raise InputError("--analysis: the list is empty. Name at least one.")
        if backend.lower() == "builtin":
            return cls(list(dict.fromkeys(load_analysis(name).name for name in names)), False)
        require_program("rivet")
        distinct = {present_name(each): each for each in map(with_sorted_options, names)}
        return cls(list(distinct.values()), True)

    def histograms(
        self, runs: Runs, events: int, wanted: Callable[[str], bool] | None = None
    ) -> Yoda:
        """Return the histograms of some runs' events: at least those with the `wanted` names."""
        if self.rivet:
            return self._through_rivet(runs, events, wanted)[1]
        return self._built_in(runs, events)[1]

    def text(self, runs: Runs, events: int) -> tuple[Tally, str]:
        """Return the sums of the weights, and all objects as the text of a YODA file."""
        if self.rivet:
            tally, _, text = self._through_rivet(runs, events, lambda _: False)
            return tally, text
        tally, yoda = self._built_in(runs, events)
        file, yoda.blocks = io.StringIO(), None
        write_yoda(file, yoda)
        return tally, file.getvalue()

    def _built_in(self, runs: Runs, events: int) -> tuple[Tally, Yoda]:
        analyses = [load_analysis(name, self.folder) for name in self.names]
        tally, yoda = produce(runs, events, analyses=analyses, quiet=True)
        assert yoda is not None
        return tally, yoda

    def _through_rivet(
        self, runs: Runs, events: int, wanted: Callable[[str], bool] | None
    ) -> tuple[Tally, Yoda, str]:
        with (
            rivet_scratch(self.folder) as scratch,
            streamed_to_rivet(scratch, self.names, events) as stream,
        ):
            tally = produce(runs, events, hepmc=cast(IO[bytes], stream), quiet=True).tally
            ((path, yoda),) = stream.finish(wanted)
            check_run(yoda, self.names, runs[0][0].our_names)
            return tally, yoda, path.read_text(encoding="utf-8", errors="replace")
