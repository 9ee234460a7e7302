"""The partons' quantities and the cross-section, in breaks files and records."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import BARE, DATA, LEP, ROOT, built_plugin, plain, read_csv

import lundweights
from lundweights.events import partons as columns
from lundweights.generator.plugin.build import RECORDER
from lundweights.generator.setup.plugins import VARIABLE, built_folder
from lundweights.samples.stored import StoredSample

TOP = ROOT / "pythia_cards" / "top_pairs.cmnd"


def partons_in(path):
    (read,) = StoredSample(path).read()
    return read.stored.draws.partons


def generated(card, events, name, settings=()):
    lundweights.generate(card, events=events, seed=1, breaks=name, settings=settings)
    return partons_in(name)


def test_the_partons_of_a_bare_z_are_its_two_quarks():
    found = generated(LEP, 200, "a.parquet", BARE)
    sums, hard = found.sums.astype(float), found.hard_process.astype(float)
    assert (sums[:, :4].sum(axis=1) == 2).all()
    # The string's length is log(1 + m^2), and the hard process has the mass of the Z.
    np.testing.assert_allclose(sums[:, -2], np.log1p(91.189**2), rtol=2e-3)
    np.testing.assert_allclose(hard[:, 0], 91.189, rtol=2e-3)
    jet_pt = np.bincount(found.jet_events, found.jets[:, columns.JET_PT], len(sums))
    np.testing.assert_allclose(jet_pt, sums[:, 4:8].sum(axis=1), rtol=3e-3)


def test_no_parameter_of_the_strings_changes_them():
    """Only the first event has the same random numbers at both points."""
    one, other = (generated(TOP, 2, f"{a}.parquet", [f"StringZ:aLund = {a}"]) for a in (0.2, 1.5))
    assert np.array_equal(one.sums[0], other.sums[0])
    assert not np.array_equal(one.sums[1], other.sums[1])
    assert (one.jets[: one.offsets[1], columns.JET_QUARK] == 5).any()


@pytest.mark.parametrize(("card", "events"), [(LEP, 100), (TOP, 8)], ids=["lep", "top"])
def test_both_recorders_and_a_users_record_give_the_same(card, events, monkeypatch):
    built_plugin()
    lines = [f"Init:plugins += {{{built_folder() / RECORDER}::LundRecorder}}"]
    pythia = plain(card, [*lines, "LundRecorder:file = run.record"], 1)
    assert all(pythia.next() for _ in range(events))
    cross_section = 1e9 * pythia.infoPython().sigmaGen()
    del pythia
    lundweights.reweight("run.record", to_breaks="copy.parquet")
    expected = generated(card, events, "plugin.parquet")
    monkeypatch.setenv(VARIABLE, "off")
    generated(card, events, "python.parquet")
    for path in ("run.record", "copy.parquet", "python.parquet"):
        assert all(map(np.array_equal, partons_in(path), expected)), path
        assert StoredSample(path).files[0].cross_section.value == pytest.approx(cross_section)


def test_a_damaged_cross_section_is_refused():
    generated(LEP, 5, "a.parquet")
    text = pq.read_metadata("a.parquet").metadata[b"lundweights_cross_section"]
    changed = text.replace(b'"value": 3', b'"value": 4')
    Path("a.parquet").write_bytes(Path("a.parquet").read_bytes().replace(text, changed))
    with pytest.raises(lundweights.InputError, match="damaged"):
        lundweights.load_sample("a.parquet")


@pytest.mark.parametrize("path", ["v3/run.record.gz", "v4/breaks.parquet"])
def test_a_file_without_partons_gives_the_weights_of_its_day(path):
    expected = [float(row["v"]) for row in read_csv(DATA / "v4" / "weights.csv")]
    assert lundweights.load_sample(DATA / path).weights(aLund=0.6, pT0Ref=2.4) == pytest.approx(
        expected
    )
    assert partons_in(DATA / path) is None
