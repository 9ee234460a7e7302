"""Professor's weights file, and the choice of a fit's bins."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ALEPH

from lundweights import InputError, InputWarning
from lundweights.formats.tunes.bin_weights import bin_weights, read_weight_rules
from lundweights.formats.yoda.objects import Estimate, Yoda
from lundweights.tuning.data import align_data

EDGES = np.arange(-1.0, 4)
BINS = Estimate(EDGES[:-1], EDGES[1:], *np.ones((3, 4)))


def rules(text):
    Path("w").write_text(text, encoding="utf-8")
    return read_weight_rules(Path("w"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/A/h 2", [2, 2, 2, 2]),
        ("# all\n/A/h  # of them", [1, 1, 1, 1]),
        ("/A/.* weight=3\n/A/h#1 0", [3, 0, 3, 3]),
        ("/A/h#1:3\t5 # two", [0, 5, 5, 0]),
        ("/A/h#2: 1\n/A/h#:1 4", [4, 0, 1, 1]),
        ("/A/h@0.5 1", [0, 1, 0, 0]),
        ("/A/h@-0.5:1 1", [1, 1, 1, 0]),
        ("/A/h@1: 1", [0, 0, 1, 1]),
        ("\ufeff/A 1\r\n/B/h 7\r\nA/h 9\r\n", [1, 1, 1, 1]),
    ],
)
def test_the_last_line_about_a_bin_gives_its_weight(text, expected):
    assert bin_weights(rules(text), "A/h", BINS).tolist() == expected


def test_either_name_of_aleph_matches():
    for name in (ALEPH, "ALEPH_1996_S3486095"):
        assert bin_weights(rules(f"/{name}/d18 2"), f"{ALEPH}/d18-x01-y01", BINS).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/A/h 1\n/A/h 1,5", "w:2: .*comma"),
        ("/A/h -1", "w:1: .*negative"),
        ("/A/h 1 extraerr=10%", "one word too many"),
        ("/A/h@1:2:3 1", "no bin or range"),
        ("/A/h#x 1", "w:1: "),
        ("/A/(h 1", "no regular expression"),
        ("# nothing", "holds no weights"),
        ("/A/h 1\n/A/hh 1", "w:2: '/A/hh' fits no histogram. Did you mean /A/h"),
        ("/A/h 0", "a weight above 0"),
    ],
)
def test_a_bad_line_is_named(text, message):
    with pytest.raises(InputError, match=message):
        align_data([Yoda("d", {(False, "A/h", "Weight"): BINS})], {"A/h": BINS}, (), rules(text))


def test_histograms_are_chosen_by_name_by_weight_or_by_having_data():
    files = [Yoda("d", {(False, name, "Weight"): BINS for name in ("A/h", "B/h")})]
    predicted = dict.fromkeys(("A/h", "A/g", "B:OPTION=1/h"), BINS)
    assert list(align_data(files, predicted).bins) == ["A/h", "B:OPTION=1/h"]
    assert list(align_data(files, predicted, ["/A/h"]).bins) == ["A/h"]
    with pytest.warns(InputWarning, match="no data for A/g"):
        data = align_data(files, predicted, (), rules("/A 2\n/A/h#0 0"))
    assert np.isfinite(data.value).tolist() == [False, True, True, True]
    for name, message in (("h", "in several analyses"), ("g", "d: has no A/g")):
        with pytest.raises(InputError, match=message):
            align_data(files, predicted, [name])


@pytest.mark.parametrize("text", ["/A/a 2\n/A/b\n", "# first\n/A/b\t\n"])
def test_a_weight_that_may_have_been_lost_is_1_with_a_warning(text):
    Path("weights").write_text(text)
    with pytest.warns(InputWarning, match="weights:2: this line has no weight"):
        assert read_weight_rules(Path("weights"))[-1].weight == 1
