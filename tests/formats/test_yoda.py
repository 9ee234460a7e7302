"""Reading and writing YODA, merging and comparing."""

import gzip
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ALEPH, ALEPH_3, DATA, JPSI, LEP, LHCB, assert_same_histograms, shared
from hypothesis import given
from hypothesis import strategies as st

import lundweights
from lundweights import InputError
from lundweights.formats.yoda.objects import Histogram, Yoda, matching_bins
from lundweights.formats.yoda.reader import parse_yoda, read_yoda
from lundweights.formats.yoda.writer import write_yoda

RIVET = DATA / "rivet"
V2 = gzip.decompress((RIVET / "lhcb_seed13_5000.yoda.gz").read_bytes()).decode()
V3 = (DATA / "rivet4.yoda").read_text()
D18, D25 = f"{ALEPH}/d18-x01-y01", f"{ALEPH}/d25-x01-y01"


def test_rivet_4_estimates_masks_and_discrete_axes():
    yoda = parse_yoda(V3, "v3")
    masked = yoda.estimate(D25)
    assert np.array(list(vars(masked).values())).tolist() == [
        [0.1, 0.3],
        [0.2, 0.5],
        [20, 5],
        [5, 1],
        [5, 2],
    ]
    assert yoda.raw(D25).sums[:, 0].tolist() == [2, 3, 1, 4, 0]
    assert yoda.raw(D18).sums[:, 0].tolist() == [3, 4, 1, 0, 0]
    assert vars(yoda.objects[False, "_XSEC", "Weight"]) == {"value": 32000, "error": 10}
    discrete, binned = (
        yoda.estimate(D18, "aLow"),
        read_yoda(RIVET / "lep_seed11_20000.yoda.gz").estimate(D18),
    )
    assert discrete.value.tolist() == [0.3, 0.4, 0.2]
    assert binned.low[matching_bins(discrete, binned)[1]].tolist() == [17, 19, 21]


def test_other_peoples_files():
    v2, v3 = (read_yoda(shared(f"outside/test_histo1d_v{n}.yoda")).objects for n in (2, 3))
    assert [h.total[0] for h in v3.values()] == [69] and len(next(iter(v2.values())).low) == 10
    assert len(read_yoda(shared("outside/test_counter_v3.yoda")).objects) == 1
    assert read_yoda(shared("measured/ALEPH_1996_S3486095.yoda")).estimate(D18).low[0] == 3


def test_babyyoda_reads_what_we_write():
    import babyyoda

    lundweights.generate(
        LEP, events=50, seed=1, vary="a aLund=0.5", analysis=ALEPH_3, yoda="a.yoda"
    )
    theirs = babyyoda.read_grogu("a.yoda")[f"/RAW/{D18}[a]"]
    np.testing.assert_allclose(
        theirs.values(), read_yoda(Path("a.yoda")).raw(D18, "a").sums[:-3, 0]
    )


def test_merging_equals_one_run_over_the_same_events():
    for seed, events in ((1, 150), (2, 50), (3, 100)):
        files = {"hepmc": f"{seed}.hepmc", "yoda": f"{seed}.yoda"}
        lundweights.generate(
            LEP, events=events, seed=seed, vary="a aLund=0.5", analysis=ALEPH, **files
        )
    lundweights.analyse(["1.hepmc", "2.hepmc", "3.hepmc"], analysis=ALEPH, yoda="one.yoda")
    lundweights.merge(["1.yoda", "2.yoda"], yoda="branch.yoda.gz")
    assert lundweights.merge(["branch.yoda.gz", "3.yoda"], yoda="merged.yoda")["events"] == 300
    assert assert_same_histograms("merged.yoda", "one.yoda", rtol=1e-9) == 204


def test_a_runs_cross_section_counts_by_its_events():
    for seed, events in ((1, 30), (2, 10)):
        lundweights.generate(LHCB, events=events, seed=seed, analysis=JPSI, yoda=f"{seed}.yoda")
    lundweights.merge(["1.yoda", "2.yoda"], yoda="all.yoda")
    *parts, total = (
        read_yoda(Path(f"{name}.yoda")).objects[False, "_XSEC", "Weight"].value
        for name in (1, 2, "all")
    )
    assert total == pytest.approx(np.average(parts, weights=[30, 10]), rel=1e-6)
    assert total != pytest.approx(np.mean(parts), rel=1e-4)


@pytest.mark.parametrize("name", ["lep_weights_seed12_100", "lhcb_weights_seed14_2000"])
def test_renormalising_rivets_raw_sums_gives_rivets_histograms(name):
    lundweights.merge(RIVET / f"{name}.yoda.gz", yoda="a.yoda")
    assert_same_histograms("a.yoda", RIVET / f"{name}.yoda.gz", rtol=3e-6)


def test_merging_across_the_two_aleph_names():
    lundweights.generate(LEP, events=30, seed=1, analysis=ALEPH, yoda="a.yoda")
    assert (
        lundweights.merge([RIVET / "lep_seed11_20000.yoda.gz", "a.yoda"], yoda="b.yoda")["events"]
        == 20_030
    )


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (
            gzip.decompress((RIVET / "lhcb_weights_seed14_60.yoda.gz").read_bytes()).decode(),
            "weights differ",
        ),
        (
            gzip.decompress((RIVET / "lep_seed11_20000.yoda.gz").read_bytes()).decode(),
            "histograms differ",
        ),
        (V2, "same events"),
    ],
    ids=range(3),
)
def test_merging_refuses_what_does_not_match(other, message):
    Path("b.yoda").write_text(other)
    with pytest.raises(InputError, match=message):
        lundweights.merge([RIVET / "lhcb_seed13_5000.yoda.gz", "b.yoda"], yoda="c.yoda")
    assert not Path("c.yoda").exists()


def test_other_bins_are_refused():
    Path("b.yoda").write_text(
        V2.replace("9.000000e-01\t1.000000e+00", "9.000000e-01\t1.100000e+00")
    )
    pair = [RIVET / "prompt_jpsi_seed15_3000.yoda.gz", "b.yoda"]
    with pytest.raises(InputError, match="bins of"):
        lundweights.merge(pair, yoda="c.yoda")
    with pytest.raises(InputError, match="bins of"):
        lundweights.compare(*pair)


def test_compare_on_rivets_files(cli):
    files = RIVET / "lep_weights_seed12_100.yoda.gz", RIVET / "lep_seed11_20000.yoda.gz"
    code, out, _ = cli("compare", *files, "--weight", "alow", "--summary", "c.json")
    tests = json.loads(Path("c.json").read_text())["histograms"]
    assert code == 0 and "histograms are not tested" in out
    assert tests[D18]["status"] == "too few effective events" and tests[D25]["p_value"] is None
    code, _, err = cli("compare", *files, "--weight", "aLo")
    assert code == 2 and "Did you mean alow?" in err
    files = RIVET / "lhcb_weights_seed14_2000.yoda.gz", RIVET / "lhcb_seed13_5000.yoda.gz"
    assert lundweights.compare(*files)["histograms"][f"{JPSI}/d01-x01-y02"]["status"] == "closes"


def test_a_version_1_file_still_merges():
    assert lundweights.merge(DATA / "v1" / "histograms.yoda.gz", yoda="a.yoda")["weight_names"] == [
        "Weight",
        "rb",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (V2[: len(V2) // 2], "truncated"),
        (V2.replace("1.000000e-01\t2.0", "1,000000e-01\t2.0", 1), r"x:13: .* has a comma"),
        (V2 + V2, "appears twice"),
        (V2.replace("Title: ", "LundweightsFormat: 4"), "later release"),
        ("events: 5\n", "x:1: .*Is this a YODA file"),
    ],
    ids=range(5),
)
def test_a_damaged_file_names_its_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_yoda(text, "x")


@given(
    st.lists(st.floats(0, 1e9), min_size=15, max_size=15),
    st.text("abcXYZ.=+<$;'σ#", min_size=1, max_size=8),
)
def test_what_is_written_is_read_back(numbers, weight):
    sums = np.vstack([np.reshape(numbers, (3, 5)), np.zeros(5)])
    text, key = io.StringIO(), (True, "A/h", weight)
    write_yoda(text, Yoda("", {key: Histogram(np.zeros(1), np.ones(1), sums)}))
    np.testing.assert_allclose(
        parse_yoda(text.getvalue(), "x").objects[key].sums, sums, rtol=1e-10, atol=1e-300
    )


@given(st.sampled_from([V2, V3]), st.data())
def test_any_edit_is_read_or_refused_cleanly(text, data):
    start = data.draw(st.integers(0, len(text)))
    stop = start + data.draw(st.integers(0, 60))
    try:
        yoda = parse_yoda(
            text[:start] + data.draw(st.text("0e-.[], \n#:nE", max_size=5)) + text[stop:], "x"
        )
    except InputError as error:
        assert str(error).startswith("x")
    else:
        assert yoda.objects


def test_plain_files_cannot_make_a_failure_certain(cli):
    files = [shared(f"faults/rivet/same_params_seed{seed}.yoda.gz") for seed in (1, 2)]
    code, out, _ = cli("compare", *files, "--summary", "c.json")
    tests = json.loads(Path("c.json").read_text())["histograms"]
    assert code == 0 and "a failure is not certain" in " ".join(out.split())
    assert tests["MY_NCH:PT=0.1/softlead"]["status"] == "fails if the fills are independent"
    assert "fails" not in [test["status"] for test in tests.values()]


def test_rivet_4s_empty_record_of_the_beams_is_read_and_kept():
    beams = shared("outside/rivet4_empty_estimate.yoda").read_text().split("\n\n")[0]
    Path("a.yoda").write_text(f"{beams}\n{V2}")
    lundweights.merge("a.yoda", yoda="b.yoda")
    assert beams.split() == Path("b.yoda").read_text().split()[-len(beams.split()) :]


def test_an_infinite_fill_is_read():
    text = re.sub(r"((?:Total   |Overflow)\t\S+ *\t\S+\t\S+\t)\S+\t\S+", r"\1inf\t-nan", V2)
    histogram = parse_yoda(text, "x").raw(f"{JPSI}/d01-x01-y02")
    assert np.isinf(histogram.total[2]) and np.isfinite(histogram.estimate().value).all()


PROFILES = {
    2: "Total Total 4 4 2 1 10 30 4\nUnderflow Underflow 0 0 0 0 0 0 0\n"
    "Overflow Overflow 0 0 0 0 0 0 0\n0 1 4 4 2 1 10 30 4",
    3: "Edges(A1): [0, 1]\n0 0 0 0 0 0 0 0\n4 4 2 1 10 30 5 4\n0 0 0 0 0 0 0 0",
}


@pytest.mark.parametrize("version", PROFILES)
def test_a_profile_gives_the_mean_and_its_error(version):
    tag = f"YODA_PROFILE1D_V{version}"
    text = f"BEGIN {tag} /RAW/A/p\n---\n{PROFILES[version]}\nEND {tag}\n"
    mean = parse_yoda(text.replace("/RAW", ""), "x").estimate("A/p")
    assert (*mean.value, *mean.error) == pytest.approx((2.5, np.std([1, 2, 3, 4], ddof=1) / 2))
    Path("a.yoda").write_text(V2 + text)
    with pytest.raises(InputError, match="how to normalise A/p is not built in"):
        lundweights.merge("a.yoda", yoda="b.yoda")
