"""Adding and scaling shifts and bands, chunks in several processes, and what is kept in memory.

The comparisons of chunks with one pass raise a false alarm for under 1e-3 of seeds.
"""

import gc
import operator
from functools import reduce
from pathlib import Path

import dask
import numpy as np
import pyarrow.parquet as pq
import pytest
from cachetools import LRUCache
from dask.distributed import Client
from helpers import BARE, LEP, record

import lundweights
from lundweights import InputError, InputWarning, Shift
from lundweights.formats.stored import breaks
from lundweights.formats.stored import record as records
from lundweights.observables import remembering
from lundweights.samples.stored import StoredSample

EDGES, VARY = [0, 28, 38, 200], "aUp aLund=0.76, aDown aLund=0.6, rho rho=0.24"


@pytest.fixture(scope="module")
def bands(showered):
    return [each.sample.band(each.count, bins=EDGES, vary=VARY) for each in showered]


@pytest.fixture
def rows_read(monkeypatch):
    """A list that gets the number of events of each batch that a sample reads."""
    counts, read = [], StoredSample.read

    def counting(*arguments, **named):
        for each in read(*arguments, **named):
            counts.append(len(each.stored.numbers))
            yield each

    monkeypatch.setattr(StoredSample, "read", counting)
    return counts


def test_independent_shifts_add_with_their_covariances(bands):
    a, b = (band.shifts["aUp"] for band in bands)
    for found in (2 * a + b * -0.5, sum([np.float64(2) * a, b / -2])):
        np.testing.assert_allclose(found.nominal, 2 * a.nominal - 0.5 * b.nominal)
        np.testing.assert_allclose(found.shift, 2 * a.shift - 0.5 * b.shift)
        np.testing.assert_allclose(found.error, np.hypot(2 * a.error, 0.5 * b.error))
        np.testing.assert_allclose(found.covariance, 4 * a.covariance + b.covariance / 4)
        assert (found.verdict, found.method) == ("ok", "exact")


def test_shifts_of_one_sample_add_with_their_correlation(showered):
    stored = showered[0]
    sample, is_hard = stored.sample, stored.pt > 400
    whole, *parts = (
        sample.shift(stored.count, bins=EDGES, weights=w, controls=False, aLund=0.6)
        for w in (1, is_hard, ~is_hard)
    )
    np.testing.assert_allclose((whole + whole).error, 2 * whole.error)
    np.testing.assert_allclose(sum(parts).shift, whole.shift)
    np.testing.assert_allclose(sum(parts).error, whole.error, rtol=0.03)


def test_a_sum_has_the_worse_verdict(showered):
    def found(index, **point):
        return showered[index].sample.shift(showered[index].count, bins=EDGES, **point)

    good, bad = found(0, aLund=0.6), found(1, bLund=0.3)
    for both in (good + bad, bad + good):
        assert (both.verdict, both.advice) == ("unreliable", bad.advice)
    assert (
        good + Shift(0 * good.nominal, 0, 0 * good.error, "no effect", "", good.edges)
    ).verdict == "ok"


def test_a_variation_moves_all_bands_of_a_sum_at_once(bands):
    total = 3 * bands[0] + bands[1]
    up, down, rho = (3 * bands[0].shifts[n].shift + bands[1].shifts[n].shift for n in total.shifts)
    np.testing.assert_allclose(total.up, np.hypot(np.maximum(up, down).clip(0), rho.clip(0)))
    np.testing.assert_allclose((-1 * total).down, total.up)
    assert total.sources == {"a": ["aUp", "aDown"], "rho": ["rho"]}


def test_what_cannot_be_added_is_refused(showered, bands):
    sample, count = showered[0].sample, showered[0].count
    shift, both = bands[0].shifts["aUp"], bands[0] + bands[1]
    for one, other, message in [
        (sample.shift(count, aLund=0.6), sample.shift(count, aLund=0.6), "not those of means"),
        (sample.ratio(count, 1, by=count, bins=EDGES, aLund=0.6), shift, "not those of means"),
        (sample.shift(count, bins=[0, 28, 39, 200], aLund=0.6), shift, "different bins"),
        (both, bands[0], "some events in common"),
        (sample.band(count, bins=EDGES, vary="rho rho=0.24"), bands[1], "has aDown, aUp"),
        (sample.band(count, bins=EDGES, vary=VARY, combine="envelope"), bands[1], "differently"),
    ]:
        with pytest.raises(InputError, match=message):
            one + other
    with pytest.raises(TypeError):
        shift + 1


def test_the_cross_section_is_pythias_and_scales_the_processes():
    made = [
        lundweights.generate(
            LEP, settings=[*BARE, "PDF:lepton = on"], events=n, seed=n, breaks=f"{n}.parquet"
        )
        for n in (100, 300)
    ]
    one, both = (lundweights.load_sample(paths) for paths in ("100.parquet", "?00.parquet"))
    assert (one.cross_section, one.cross_section_error) == (
        made[0].cross_section,
        made[0].cross_section_error,
    )
    assert both.cross_section == pytest.approx(
        (made[0].cross_section + 3 * made[1].cross_section) / 4
    )
    assert 0 < both.cross_section_error < one.cross_section_error and both.sum_of_weights == 400
    pq.write_table(pq.read_table("100.parquet"), "copied.parquet")
    with pytest.raises(InputError, match=r"copied\.parquet: has no cross-section"):
        _ = lundweights.load_sample("copied.parquet").cross_section


def work_on(sample, values, rows):
    """Return the band of one chunk, and its histogram with the weights of one variation."""
    weights = sample.weights(index=rows, aLund=0.6)
    return sample.band(values, rows, EDGES, vary=VARY), np.histogram(
        values, EDGES, weights=weights
    )[0]


@pytest.mark.slow
def test_chunks_in_worker_processes_add_up_to_one_pass(showered):
    sample = lundweights.load_sample([each.path for each in showered])
    values = np.concatenate([each.count for each in showered])
    tasks = [
        dask.delayed(work_on)(sample, values[rows], rows)
        for rows in np.split(np.arange(len(values)), 3)
    ]
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"):
        band, filled = (
            reduce(operator.add, parts) for parts in zip(*dask.compute(*tasks), strict=True)
        )
    whole, expected = work_on(sample, values, np.arange(len(values)))
    np.testing.assert_allclose(filled, expected)
    np.testing.assert_allclose(band.nominal, whole.nominal)
    assert band.verdict == whole.verdict == "ok"
    for name, shift in whole.shifts.items():
        # Each chunk fits its own controls, which is all that differs.
        assert (abs(band.shifts[name].shift - shift.shift) < shift.error).all()
        np.testing.assert_allclose(band.shifts[name].error, shift.error, rtol=0.15)


@pytest.mark.parametrize("kind", ["breaks", "record"])
def test_work_on_a_chunk_reads_only_its_part_of_a_file(kind, monkeypatch, rows_read):
    """The end of the file is damaged, and only a reader of that part can notice."""
    monkeypatch.setattr(breaks, "_GROUP_DRAWS", 1000)
    monkeypatch.setattr(records, "_READ_BYTES", 2**18)
    if kind == "record":
        record(settings=BARE, events=5000, file="a")
    else:
        lundweights.generate(LEP, settings=BARE, events=5000, seed=1, breaks="a")
    sample, rows = lundweights.load_sample("a"), np.arange(1000, 1200)
    expected, held = sample.weights(aLund=0.6)[rows], sample._stored.files[0].held
    data, place = bytearray(Path("a").read_bytes()), int(0.8 * Path("a").stat().st_size)
    data[place] ^= 1
    Path("a").write_bytes(data)
    # As if the disk had done it, which changes no date.
    held._state = (*held._state[:2], Path("a").stat().st_mtime_ns)
    rows_read.clear()
    np.testing.assert_allclose(sample.weights(index=rows, aLund=0.6), expected)
    assert sample.shift(rows % 7, rows, aLund=0.6).error > 0 and sum(rows_read) == 200 + 2000
    with pytest.raises(InputError, match=r"damaged|changed"):
        sample.weights(aLund=0.6)


def test_a_rare_selection_weighs_few_other_events_and_has_the_same_shift(rows_read):
    lundweights.generate(LEP, settings=BARE, events=20_000, seed=1, breaks="a.parquet")
    sample, hadrons = lundweights.load_sample("a.parquet"), pq.read_table("a.parquet")["hadrons"]
    rows = np.sort(np.argsort(hadrons.to_numpy(), kind="stable")[-90:])
    found = sample.shift(rows % 2, rows, [0, 1], aLund=0.6)
    assert sum(rows_read) == 90 + 2000
    whole = sample.shift(rows % 2, rows, [0, 1], controls=False, aLund=0.6)
    assert found.nominal == pytest.approx(whole.nominal) and found.verdict == whole.verdict
    # The sum of all weights, which it does without, has a fifteenth of the selection's noise.
    assert abs(found.shift - whole.shift) < 0.3 * whole.error < -0.1 * whole.shift
    assert found.error == pytest.approx(whole.error, rel=0.02)


def test_the_second_observable_reads_nothing_and_gets_the_same(showered, rows_read):
    stored = showered[0]
    sample, fresh = stored.sample, stored.sample.band(stored.pt, bins=5, vary=VARY)
    sample.band(stored.count, bins=EDGES, vary=VARY)
    rows_read.clear()
    np.testing.assert_array_equal(sample.band(stored.pt, bins=5, vary=VARY).yerr, fresh.yerr)
    assert not rows_read
    sample.band(stored.pt, bins=5, vary=VARY.replace("0.24", "0.25"))
    assert sum(rows_read) == len(sample)


def test_what_is_kept_stays_within_its_bound_and_goes_with_its_sample(
    showered, monkeypatch, rows_read
):
    stored, kept = showered[0], LRUCache(3 * 2**20, remembering._bytes_in)
    monkeypatch.setattr(remembering, "_kept", kept)
    sample = stored.sample
    for a in (0.6, 0.62, 0.64, 0.6):
        sample.shift(stored.count, aLund=a)
    assert 0 < kept.currsize <= kept.maxsize and sum(rows_read) == 4 * len(sample)
    many = ",".join(f"v{i} aLund={0.6 + i / 2000}" for i in range(100))
    before = list(kept)
    assert sample.band(stored.count, vary=many).verdict == "ok" and list(kept) == before
    del sample
    gc.collect()
    assert not kept


def test_a_file_that_has_changed_is_refused_although_its_weights_are_kept():
    lundweights.generate(LEP, settings=BARE, events=200, seed=1, breaks="a.parquet")
    sample = lundweights.load_sample("a.parquet")
    sample.shift(np.arange(200), aLund=0.6)
    with open("a.parquet", "ab") as file:
        file.write(b"more")
    with pytest.raises(InputError, match="has changed"):
        sample.shift(np.arange(200), aLund=0.6)


def test_a_band_scales_the_small_steps_of_a_set_and_a_command_says_to(showered):
    sample, count = showered[0].sample, showered[0].count
    band = sample.band(count, variations="aleph-lhc")
    small = sample.shift(count, aLund=0.68 + 0.02378)
    found = band.shifts["aLundUp"]
    assert found.nominal == small.nominal and band.verdict == "ok"
    assert (found.shift, found.error) == pytest.approx((10 * small.shift, 10 * small.error))
    with pytest.warns(
        InputWarning, match="the set aleph-lhc takes small steps, so multiply .* by 10"
    ):
        lundweights.reweight(showered[0].path, variations="aleph-lhc")
