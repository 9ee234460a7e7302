"""Reading the plugin's record, whole, cut short and damaged. No compiler is needed."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st

import lundweights
from lundweights import InputError
from lundweights.formats.stored import record
from lundweights.formats.stored.record_frames import EVENT, scan

# The events of v2/breaks.parquet.
WHOLE = gzip.decompress((DATA / "v1" / "run.record.gz").read_bytes())
BLOCKS = scan(np.frombuffer(WHOLE[16:], np.uint64), version=1)
ENDS = 16 + 8 * (BLOCKS.starts + BLOCKS.lengths)[BLOCKS.kinds == EVENT]
POINT = {"aLund": 0.55, "ptSigma": 0.32, "rho": 0.25}
PLACES = st.integers(0, len(WHOLE) - 1) | st.integers(int(ENDS[0]) - 3000, len(WHOLE) - 1)


def weights(content):
    Path("run.record").write_bytes(content)
    return lundweights.load_sample("run.record").weights(**POINT)


def whole_events(content):
    with pytest.raises(InputError, match=r"^run\.record: ") as error:
        weights(content)
    found = re.search(r"first (\d+) events are whole", str(error.value))
    return found and int(found[1])


@pytest.mark.parametrize("read_bytes", [2**22, 1000])
def test_a_version_1_record_gives_the_weights_of_its_day(monkeypatch, read_bytes):
    monkeypatch.setattr(record, "_READ_BYTES", read_bytes)
    expected = lundweights.load_sample(DATA / "v2" / "breaks.parquet").weights(**POINT)
    # A matrix product rounds differently for another number of rows.
    np.testing.assert_allclose(weights(WHOLE), expected, rtol=1e-12)
    assert len(expected) == len(ENDS) == 40


@given(PLACES)
def test_a_cut_anywhere_says_how_many_events_are_whole(length):
    assert whole_events(WHOLE[:length]) == np.sum(length >= ENDS)


@given(PLACES, st.integers(1, 255))
def test_a_changed_byte_anywhere_is_found(place, change):
    found = whole_events(WHOLE[:place] + bytes([WHOLE[place] ^ change]) + WHOLE[place + 1 :])
    # In the first 16, it is no record, or one of another version.
    assert found == (None if place < 16 else np.sum(place >= ENDS))


@given(PLACES, st.integers(0, 3000), st.binary(max_size=40))
def test_bytes_removed_or_put_in_are_found(place, removed, added):
    changed = WHOLE[:place] + added + WHOLE[place + removed :]
    if changed != WHOLE:
        assert (whole_events(changed) or 0) <= 40


def test_a_whole_event_removed_and_two_records_joined_are_found():
    assert whole_events(WHOLE[: ENDS[3]] + WHOLE[ENDS[4] :]) == 39
    assert whole_events(WHOLE + WHOLE) == 40


def test_only_one_record_becomes_a_breaks_file():
    with pytest.raises(InputError, match="one record"):
        lundweights.reweight(DATA / "v2" / "breaks.parquet", to_breaks="a.parquet")
    assert not Path("a.parquet").exists()


def test_a_version_1_record_of_vetoed_events_is_not_ok():
    """It gave their draws to the next event, so its weights miss the new cross-section."""
    Path("run.record").write_bytes(gzip.decompress((DATA / "v1" / "veto.record.gz").read_bytes()))
    found = lundweights.load_sample("run.record").diagnostics(xi=0.082)
    assert found["verdict"] == "unreliable" and "doVetoAfterHadronization" in found["advice"]
    Path("run.record").write_bytes(WHOLE)
    assert "lost" not in lundweights.load_sample("run.record").diagnostics(xi=0.082)["advice"]
