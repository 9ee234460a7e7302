"""The curvature of linear weights in each candidate coordinate: `make coordinates`."""

from unittest import mock

from benchmarks import ROOT
from lundweights.families.parameters import PARAMETERS
from lundweights.generator.run import Run
from lundweights.samples.options import open_card
from lundweights.support.guard import guarded
from lundweights.verdicts.curvature import Curvatures

CARD = ROOT / "pythia_cards" / "lep_five_flavours.cmnd"
# A step down and one up, and the offset of the logarithm that is compared with the plain value.
STEPS = {
    "aLund": (0.3, 1.0, 1),
    "bLund": (0.58, 1.4, 0),
    "rFactC": (0.5, 2.0, 0),
    "rFactB": (0.657, 1.05, 0),
    "aExtraSQuark": (-0.5, 0.6, 2),
    "aExtraDiquark": (0.4, 1.8, 2),
    "ptSigma": (0.283, 0.4, 0),
}


def main() -> None:
    run = Run(open_card(CARD, (), ())[0], 1, record=True)
    curvatures = Curvatures(run.model, PARAMETERS)
    for batch in run.batches(1500):
        curvatures.add(batch.draws, batch.census)
    print("| parameter | to | plain | logarithm | chosen |\n|" + " --- |" * 5)
    for key, here in run.provenance()["baseline"].items():
        parameter = PARAMETERS[key]
        *values, offset = STEPS.get(key, (0.7 * here, min(1.3 * here, parameter.high), 0))
        offset = parameter.log_offset or offset
        points, cells = [{key: value} for value in values if value != here], []
        for candidate in (None, offset):
            with mock.patch.dict(PARAMETERS, {key: parameter._replace(log_offset=candidate)}):
                misses = curvatures(points)
            cells.append(", ".join(f"{linear.share:.2f}" for linear, _ in misses))
        ends = ", ".join(f"{point[key]:.3g}" for point in points)
        chosen = "plain" if parameter.log_offset is None else f"log({parameter.log_offset:g} + x)"
        print(f"| {key} | {ends} | {' | '.join(cells)} | {chosen.replace('(0 + ', '(')} |")


if __name__ == "__main__":
    with guarded():
        main()
