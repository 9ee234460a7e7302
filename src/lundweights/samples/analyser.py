"""Running Pythia into analyses, be they built in or Rivet's, for their finished histograms."""

import io
from collections.abc import Container, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from lundweights.analyses.definition import load_analysis
from lundweights.analyses.rivet.losses import check_run
from lundweights.analyses.rivet.programs import require_program, rivet_scratch, with_sorted_options
from lundweights.analyses.rivet.stream import streamed_to_rivet
from lundweights.errors import InputError, quoted, suggest
from lundweights.formats.yoda.objects import Yoda, present_name
from lundweights.formats.yoda.writer import write_yoda
from lundweights.samples.generated import Runs, Witness
from lundweights.samples.produce import Products, produce
from lundweights.verdicts.tally import Tally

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
            # The name that was given chooses the layout of the files.
            return cls(list({load_analysis(name).name: name for name in names}.values()), False)
        require_program("rivet")
        distinct = {present_name(each): each for each in map(with_sorted_options, names)}
        return cls(list(distinct.values()), True)

    def histograms(
        self,
        runs: Runs,
        events: int,
        wanted: Container[str] | None = None,
        witness: Witness | None = None,
    ) -> Yoda:
        """Return the histograms of some runs' events: at least those with the `wanted` names.

        `produce` describes the other arguments.
        """
        if self.rivet:
            return self._through_rivet(runs, events, wanted, witness)[1]
        return self._built_in(runs, events, wanted, witness)[1]

    def text(self, runs: Runs, events: int) -> tuple[Tally, str]:
        """Return the sums of the weights, and all objects as the text of a YODA file."""
        if self.rivet:
            products, _, text = self._through_rivet(runs, events, wanted=())
            return products.tally, text
        products, yoda = self._built_in(runs, events)
        file, yoda.blocks = io.StringIO(), None
        write_yoda(file, yoda)
        return products.tally, file.getvalue()

    def _built_in(
        self,
        runs: Runs,
        events: int,
        wanted: Container[str] | None = None,
        witness: Witness | None = None,
    ) -> tuple[Products, Yoda]:
        analyses = [load_analysis(name, self.folder) for name in self.names]
        if wanted is not None:
            analyses = [analysis.with_only(wanted) for analysis in analyses]
        products = produce(runs, events, analyses=analyses, quiet=True, witness=witness)
        assert products.histograms is not None
        return products, products.histograms

    def _through_rivet(
        self, runs: Runs, events: int, wanted: Container[str] | None, witness: Witness | None = None
    ) -> tuple[Products, Yoda, str]:
        with (
            rivet_scratch(self.folder) as scratch,
            streamed_to_rivet(scratch, self.names, events) as stream,
        ):
            hepmc = cast(IO[bytes], stream)
            products = produce(runs, events, hepmc=hepmc, quiet=True, witness=witness)
            ((path, yoda),) = stream.finish(None if wanted is None else wanted.__contains__)
            check_run(yoda, self.names, runs[0][0].our_names)
            return products, yoda, path.read_text(encoding="utf-8", errors="replace")
