"""Cards that name sets of LHAPDF, as experiments' do."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import LEP, our_records, plain, plain_records, start

import lundweights
from lundweights import InputError, InputWarning

GRID = Path(sys.prefix, "share", "Pythia8", "pdfdata", "NNPDF31_nnlo_as_0118_luxqed_0000.dat")
CP5_SET = "NNPDF31_nnlo_as_0118"


@pytest.fixture
def card(monkeypatch):
    for name in ("LHAPDF_DATA_PATH", "LHAPATH"):
        monkeypatch.delenv(name, raising=False)
    Path("my.cmnd").write_text("Top:all = on\nPartonLevel:MPI = off\n")
    return Path("my.cmnd")


def assert_like_plain(card, ours, theirs, message):
    with pytest.warns(InputWarning, match=message):
        run = start(card, ours)
    assert np.array_equal(our_records(run, 2), plain_records(plain(card, theirs, 1), 2))
    return run.description()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("PDF:pSet = LHAPDF6:NNPDF23_lo_as_0130_qed", "PDF:pSet = 13"),
        ("PDF:pSet = lhapdf5:cteq6ll.LHpdf/0", "PDF:pSet = 8"),
        ("PDF:pSetB = LHAPDF6:NNPDF31_lo_as_0130", "PDF:pSetB = 17"),
        ("PDF:pSet = LHAPDF6:CT14qed_proton", "PDF:pSet = LHAGrid1:CT14qed_proton_0000.dat"),
        ("Tune:preferLHAPDF = 2", "Tune:preferLHAPDF = 0"),
    ],
)
def test_pythias_own_copy_is_used_and_recorded(card, ours, theirs):
    about = assert_like_plain(card, [ours], [theirs], "own cop")
    (key, asked), used = ours.split(" = "), theirs.split(" = ")[1]
    assert about["pdf_substitutions"] == {key: {"asked": asked, "used": used}}
    assert str(about["settings"][key]) == asked


@pytest.mark.parametrize(("variable", "member"), [("LHAPDF_DATA_PATH", 0), ("LHAPATH", 3)])
def test_a_grid_is_found_on_lhapdfs_paths(card, monkeypatch, variable, member):
    folder = Path("my sets", CP5_SET)
    folder.mkdir(parents=True)
    shutil.copy(GRID, folder / f"{CP5_SET}_000{member}.dat")
    monkeypatch.setenv(variable, "nowhere::my sets")
    hard = ["PDF:useHard = on"]
    ours = [*hard, f"PDF:pHardSet = LHAPDF6:{CP5_SET}/{member}"]
    assert_like_plain(card, ours, [*hard, "PDF:pHardSet = 20"], "own interpolation")


def test_a_set_that_is_missing_or_cut_short_is_named(card, monkeypatch):
    def refusal(name):
        with pytest.raises(InputError, match=rf"PDF:pSet = LHAPDF6:{name}") as error:
            start(card, [f"PDF:pSet = LHAPDF6:{name}"])
        return str(error.value)

    assert f"lhapdf install {CP5_SET}" in refusal(CP5_SET)
    assert "NNPDF31_lo_as_0130_0001.dat" in refusal("NNPDF31_lo_as_0130/1")
    # Pythia takes its CTEQ6L for this set, which is another.
    assert "lhapdf install cteq61" in refusal("cteq61")
    Path(CP5_SET).mkdir()
    Path(CP5_SET, f"{CP5_SET}_0000.dat").write_bytes(GRID.read_bytes()[:50_000])
    monkeypatch.setenv("LHAPDF_DATA_PATH", ".")
    assert "cut short" in refusal(CP5_SET)


@pytest.mark.filterwarnings("error")
def test_lepton_beams_need_no_set(card):
    settings = [f"PDF:pSet = LHAPDF6:{CP5_SET}", "PDF:pSetB = LHAPDF6:cteq6l1"]
    assert "pdf_substitutions" not in lundweights.generate(LEP, events=1, seed=1, settings=settings)
