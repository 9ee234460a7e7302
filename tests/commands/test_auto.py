"""`--method auto`, and the set for the LHC."""

from pathlib import Path

import numpy as np
import pytest
from helpers import BARE, LEP, built_plugin, read_csv, record

import lundweights
from lundweights import InputError
from lundweights.cards.variation_lists import list_text, read_lists
from lundweights.families.coordinates import step_between
from lundweights.families.parameters import DEFAULTS

pytestmark = pytest.mark.filterwarnings("ignore::lundweights.InputWarning")
METHODS = "exact", "linear", "quadratic"
VARY = ["near aLund=0.66", "strange rho=0.1", "far bLund=0.3", "own aLund=0.66 method=quadratic"]
RUN = {"settings": BARE, "events": 4000, "seed": 1}


def methods_in(result):
    return {name: each["method"] for name, each in result["weights"].items() if name != "Weight"}


def test_reweight_takes_the_ok_method_with_the_most_effective_events():
    lundweights.generate(LEP, breaks="a.parquet", **RUN)
    found = lundweights.reweight("a.parquet", vary=VARY, method="Auto", weights="w.csv")
    every = [lundweights.reweight("a.parquet", vary=VARY, method=m)["weights"] for m in METHODS]
    good = [each["strange"] for each in every if each["strange"]["verdict"] == "ok"]
    assert found["weights"]["strange"] == max(good, key=lambda each: each["neff"])
    # Where all are as precise, the one without a bias is taken.
    assert found["weights"]["near"] == every[0]["near"]
    taken = methods_in(found)
    assert taken["near"] != taken["strange"] and taken["own"] == "quadratic"
    assert found["weights"]["far"]["verdict"] != "ok" and found["method"] == "auto"
    assert all(f" {method} " in repr(found) for method in taken.values())
    sample = lundweights.load_sample("a.parquet")
    assert sample.diagnostics(method="auto", rho=0.1)["method"] == taken["strange"]
    written = [float(row["strange"]) for row in read_csv("w.csv")]
    np.testing.assert_allclose(
        sample.weights(method="auto", index=[7, 2], rho=0.1), np.take(written, [7, 2])
    )


def test_a_test_run_chooses_for_generate_and_leaves_its_events_as_they_are():
    found = lundweights.generate(LEP, vary=VARY, method="auto", breaks="a.parquet", **RUN)
    lundweights.generate(LEP, breaks="b.parquet", **RUN)
    assert Path("a.parquet").read_bytes() == Path("b.parquet").read_bytes()
    assert [found["weights"][name]["verdict"] for name in ("near", "strange")] == ["ok", "ok"]
    assert methods_in(found)["near"] != methods_in(found)["strange"]
    checked = lundweights.check(LEP, settings=BARE, vary=VARY, method="auto", effective_events=4000)
    assert methods_in(checked) == methods_in(found)


def test_the_plugins_table_gets_the_chosen_methods(tmp_path_factory):
    built_plugin()
    record(settings=BARE, events=2000)
    for source in ({"record": "run.record"}, {"card": LEP, "settings": BARE}):
        found = lundweights.plugin(
            "made", vary=VARY[:2], method="auto", effective_events=2000, **source
        )
        lines = Path(found["table"]).read_text().splitlines()[3:5]
        assert all(
            method in line for method, line in zip(methods_in(found).values(), lines, strict=True)
        )
        assert {each["verdict"] for each in found["weights"].values()} == {"ok"}


def test_auto_stands_alone():
    with pytest.raises(InputError, match="auto cannot be used here, nor beside another"):
        lundweights.generate(LEP, vary=VARY, method="exact,auto", **RUN)


def test_the_set_for_the_lhc_takes_a_tenth_of_the_steps_of_aleph():
    far, near = read_lists("aleph"), [each.at(DEFAULTS) for each in read_lists("aleph-lhc")]
    for down, up, *small in zip(far[::2], far[1::2], near[::2], near[1::2], strict=True):
        ((key, whole),) = step_between(down.values, up.values).items()
        for sign, name, each in zip((-1, 1), (down.name, up.name), small, strict=True):
            assert each.name == name
            assert each.scale * step_between(DEFAULTS, each.values)[key] == pytest.approx(
                sign * whole / 2, rel=1e-3
            )
    Path("copy.cmnd").write_text(list_text("A copy.", DEFAULTS, near))
    assert {each.scale for each in read_lists("copy.cmnd")} == {10}


@pytest.mark.parametrize("scale", ["0", "ten", ""])
def test_a_scale_is_a_positive_number(scale):
    Path("a.cmnd").write_text(f"! lundweights scale: {scale}\nVariationFrag:list = {{a aLund=1}}\n")
    with pytest.raises(InputError, match=r"a\.cmnd:1: "):
        read_lists("a.cmnd")
