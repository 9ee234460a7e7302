"""Errors of a shift from blocks of whole events, and the curvature of a histogram.

Each of the three checks of a calibration would raise a false alarm for under 1e-3 of seeds.
"""

from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from helpers import ALEPH, BARE, LEP, batches, start

import lundweights
from lundweights.analyses.definition import load_analysis
from lundweights.analyses.histograms import Filler
from lundweights.analyses.rivet.stream import as_block
from lundweights.formats.yoda.blocks import Blocks, NoisyValues
from lundweights.formats.yoda.objects import Estimate
from lundweights.formats.yoda.reader import parse_yoda, read_yoda
from lundweights.formats.yoda.writer import write_yoda
from lundweights.reports.figures.bands import envelope
from lundweights.validation.shifts import curvature, mean_shift

SPECTRUM, MULTIPLICITY = f"{ALEPH}/d17-x01-y01", f"{ALEPH}/d18-x01-y01"


@pytest.fixture(scope="module")
def runs():
    """The histograms and blocks of 40 runs of 500 events."""
    run, made = start(LEP, BARE, "v aLund=0.6", method="linear"), []
    for _ in range(40):
        filler = Filler([load_analysis(ALEPH)], run.names, expected_events=500)
        for batch in batches(run, 500):
            filler.add(batch, None)
        made.append((yoda := filler.result(), yoda.blocks))
    return made


def test_blocks_add_up_to_every_finished_histogram(runs):
    yoda, blocks = runs[0]
    for name in yoda.histogram_names():
        for weight in ("Weight", "v"):
            expected = yoda.estimate(name, weight).value
            np.testing.assert_allclose(blocks.sampled(name, weight).value, expected, atol=1e-9)


def test_the_error_of_a_per_particle_shift_is_its_scatter_between_runs(runs):
    shifts = [b.sampled(SPECTRUM, "v").minus(b.sampled(SPECTRUM, "Weight")) for _, b in runs]
    filled = runs[0][0].raw(SPECTRUM).sums[:-3, 4] > 30
    scatter = np.var([shift.value for shift in shifts], axis=0, ddof=1)[filled]
    ours = np.mean([shift.error**2 for shift in shifts], axis=0)[filled]
    yodas = np.mean([yoda.estimate(SPECTRUM, "v").error ** 2 for yoda, _ in runs], axis=0)[filled]
    # Each bin's scatter is known to 23%, and their mean to 5%.
    assert filled.sum() > 25 and np.mean(scatter / ours) == pytest.approx(1, abs=0.18)
    assert np.mean(scatter / yodas) < 0.2


def test_finished_chunks_give_the_same_errors_as_rivet_needs(runs):
    by_chunk, by_event = (
        [as_block(yoda, ["Weight", "v"], i) for i, (yoda, _) in enumerate(runs)],
        [blocks for _, blocks in runs],
    )
    assert by_chunk[0].sampled(SPECTRUM, "v") is None
    errors = []
    for parts in (by_chunk, by_event):
        total = reduce(Blocks.plus, parts)
        errors.append(total.sampled(SPECTRUM, "v").minus(total.sampled(SPECTRUM, "Weight")).error)
    filled = runs[0][0].raw(SPECTRUM).sums[:-3, 4] > 30
    assert np.mean(errors[0][filled] / errors[1][filled]) == pytest.approx(1, abs=0.13)


def test_blocks_survive_their_file_and_a_merge(runs):
    for index, (yoda, _) in enumerate(runs[:2]):
        with open(f"{index}.yoda", "w") as file:
            write_yoda(file, yoda)
    lundweights.merge(["0.yoda", "1.yoda"], yoda="both.yoda")
    both = runs[0][1].plus(runs[1][1]), read_yoda(Path("both.yoda")).blocks
    ours, read = (blocks.sampled(MULTIPLICITY, "v") for blocks in both)
    np.testing.assert_allclose([read.value, read.error], [ours.value, ours.error], rtol=1e-5)
    text = Path("0.yoda").read_text()
    assert "END" not in text[text.index("# lundweights-blocks") :]
    for damaged in (text[:-5000], text[:-9000] + "AAAA" + text[-8996:]):
        with pytest.raises(lundweights.InputError, match=r"x:\d+: .* truncated or damaged"):
            parse_yoda(damaged, "x")


def counted(table, weights):
    """Return the blocks of a histogram of unit area, from rows of its bins."""
    raw = np.pad(table, [(0, 0), (0, 3), (0, 0)])
    events, ones = np.ones(len(raw), int), np.ones(table.shape[1])
    return Blocks(weights, events, raw.sum(axis=1), {"h": raw}, per_area={"h": ones})


def normal(random, events, step=0.0):
    """Return a histogram of a normal, with the weights of its shifted mean up to second order."""
    x = random.normal(0, 1, events)
    block, row = np.arange(events) % 50, np.clip(2 * x + 8, 0, 15).astype(int)
    weights = np.cumsum([np.ones(events), step * x, step**2 * (x**2 - 1) / 2], axis=0)
    table = np.zeros((50, 16, 3))
    np.add.at(table, (block, row), weights.T)
    blocks = counted(table, ["0", "1", "2"])
    return [blocks.sampled("h", name) for name in blocks.weights]


def test_curvature_covers_the_truth_or_says_that_it_cannot_tell():
    random, width = np.random.default_rng(1), np.ones(16)
    truth = curvature(*normal(random, 2_000_000, 0.6), width)
    assert truth.verdict == "marginal" and truth.high - truth.low < 0.02
    found = [curvature(*normal(random, 2000, 0.6), width) for _ in range(100)]
    assert sum(each.low < truth.curvature < each.high for each in found) >= 85
    assert curvature(*normal(random, 20_000, 0.1), width).verdict == "ok"
    assert curvature(*normal(random, 20_000, 2), width).verdict == "unreliable"
    nominal, kept, further = normal(random, 2000, 0.1)
    drowned = NoisyValues(
        further.value, further.noise + random.normal(0, 0.002, further.noise.shape)
    )
    assert curvature(nominal, kept, drowned, width).verdict == "too few events"


def test_the_share_of_a_shift_has_pulls_of_unit_width():
    random, centres, pulls = np.random.default_rng(2), np.arange(16.0), []
    for _ in range(300):
        nominal, weighted, _ = normal(random, 5000, 0.4)
        explicit = normal(random, 5000)[0]
        found = mean_shift(nominal, weighted, explicit, centres, np.ones(16))
        assert found.share is None or abs(found.explicit_shift) > 3 * found.explicit_shift_error
        x = np.clip(2 * random.normal(0.4, 1, (50, 100)) + 8, 0, 15).astype(int)
        table = np.array([np.bincount(row, minlength=16) for row in x], float)
        explicit = counted(table[:, :, None], ["0"]).sampled("h", "0")
        found = mean_shift(nominal, weighted, explicit, centres, np.ones(16))
        pulls.append((found.share - 1) / found.share_error)
    assert np.std(pulls) == pytest.approx(1, abs=0.15) and abs(np.mean(pulls)) < 0.25


def test_a_real_histogram_tells_a_near_step_from_a_far_one():
    vary = "near aLund=0.62, far aLund=0.2, wild aLund=0.1 bLund=1.6 ptSigma=0.42"
    arguments = {"events": 8000, "seed": 1, "analysis": ALEPH, "yoda": "a.yoda"}
    found = lundweights.generate(LEP, settings=BARE, vary=vary, method="linear", **arguments)
    near, far, wild = (found["weights"][name]["histograms"] for name in ("near", "far", "wild"))
    assert (
        near[MULTIPLICITY]["verdict"] == "ok"
        and far[MULTIPLICITY]["low"] > near[MULTIPLICITY]["high"]
    )
    assert "ok" not in (far[MULTIPLICITY]["verdict"], wild[MULTIPLICITY]["verdict"])
    assert "Histograms by verdict" in repr(found)
    assert near[f"{ALEPH}/d44-x01-y16"]["verdict"] == "too few events"


def test_the_envelope_has_the_errors_of_its_outermost_shifts():
    edges = np.arange(3.0)

    def shift(values, error):
        return Estimate(edges[:-1], edges[1:], np.array(values), *np.full((2, 2), error))

    values, errors = envelope([shift([1.2, 0.9], 0.01), shift([1.1, np.nan], 0.05)], 2)
    assert values.tolist() == [[1, 0.9], [1.2, 1]] and errors.tolist() == [[0, 0.01], [0.01, 0]]
