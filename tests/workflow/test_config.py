"""The workflow's config, and the plan that follows from it."""

import re
from pathlib import Path

import msgspec
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

from lundweights import InputError
from lundweights.support import limits
from lundweights.support.seeds import SeedBook
from lundweights.workflow.config import load_config
from lundweights.workflow.descriptions import BandsJob
from lundweights.workflow.entry import as_json, as_yaml
from lundweights.workflow.layout import Layout

CLEAN = """events: 1000
outdir: my results
studies:
  s:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    methods: [exact]
    variations:
      - {aLund: 0.55}
      - {aExtraSQuark: -0.1}
"""


def load(content):
    Path("my.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    files = [ROOT / "config" / "default.yaml", Path("my.yaml")]
    return load_config(files, {}, ROOT / "workflow" / "schemas" / "config.schema.yaml").values


@pytest.fixture
def layout(project, monkeypatch):
    monkeypatch.chdir(project)

    def make(text="seed: 1", **overrides):
        Path("my.yaml").write_text(text)
        return Layout(project, [Path("my.yaml")], overrides)

    return make


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        f"# Sjöstrand\n{CLEAN}".encode("latin-1"),
        CLEAN.replace("\n", " # note\r\n"),
        CLEAN.replace("  ", "\t").replace(": ", ":\t"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("-0.1", "\u22120.1"),
        CLEAN.replace("1000", "1e3").replace("0.55", "'55e-2'"),
        CLEAN.replace("events", "Events")
        .replace("aLund", "StringZ:ALUND")
        .replace("exact", "EXACT"),
    ],
    ids=range(9),
)
def test_ordinary_forms_mean_what_the_clean_config_does(content):
    assert load(content) == load(CLEAN) and load(CLEAN)["events"] == 1000


def test_a_name_is_the_same_in_latin_1_in_utf_8_and_in_a_mixture():
    text = re.sub("outdir: .*", "outdir: größe", CLEAN)
    for content in (text.encode("latin-1"), "# Sjöstrand\n".encode("latin-1") + text.encode()):
        assert load(content)["outdir"] == "größe"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("events", "evnts", "1: .*Did you mean events"),
        ("1000", "0", "1: events.*whole number"),
        ("1000", "1,000", "1: .*comma"),
        ("outdir: my results", "events: 5", "2: .*twice"),
        ("outdir: my results", "backend: root", "2: backend"),
        ("outdir: my results", "format_version: 2", "2: format_version"),
        ("  s:", "  ../s:", "3: .*only letters"),
        ("lep.cmnd", "lepp.cmnd", "5: .*Did you mean pythia_cards/lep.cmnd"),
        ("I428072", "I42807", "6: .*not a built-in analysis"),
        ("d18-x01", "d18-x02", "7: .*no histogram"),
        ("    histogram: d18-x01-y01\n", "", "4: .*'histogram' is a required"),
        ("[exact]", "[exact, pythia]", "11: Pythia cannot vary"),
        ("aLund: 0.55", "alnd: 0.55", "10: .*Did you mean aLund"),
        ("0.55", "0,55", "10: .*not a comma"),
        ("0.55", "5", "10: .*out of range"),
        ("0.55", ".nan", "10: .*not a finite"),
        ("0.55}", "0.55, name: nominal}", "10: .*nominal"),
        ("aExtraSQuark: -0.1", "aLund: 0.55", "11: .*already used"),
        ("    ", "\t", "5: .*how wide this tab is"),
        ("0.55}", "0.55", "11: not valid YAML"),
    ],
)
def test_a_bad_config_names_its_line(layout, old, new, message):
    with pytest.raises(InputError, match=rf"my\.yaml:{message}"):
        layout(CLEAN.replace(old, new))


@given(st.data())
def test_any_edit_is_read_or_refused_by_name(data):
    words = re.split(r"(\W)", CLEAN)
    words[data.draw(st.integers(0, len(words) - 1))] = data.draw(
        st.text('a1:-[]{}&*!<"\n ', max_size=4)
    )
    try:
        assert load("".join(words))["studies"]
    except InputError as error:
        assert str(error).startswith("my.yaml")


def test_samples_are_shared_and_explicit_ones_independent(layout):
    plan = layout().plan
    studies = plan.studies
    assert sum(len(study.variations) for study in studies.values()) == 13
    assert len(plan.samples) - len(plan.pools) == 15
    assert studies["aLund"].weighted["exact"][0] is studies["bLund"].weighted["exact"][0]
    assert (
        studies["abLund"].explicit["aLund0.76_bLund0.98"] is studies["aLund"].explicit["aLund0.76"]
    )
    for study in studies.values():
        assert all(sample is not study.weighted["exact"][0] for sample in study.explicit.values())


@pytest.mark.filterwarnings("ignore:.*has the nominal value")
def test_even_a_variation_at_the_baseline_gets_an_independent_sample(layout):
    study = layout(CLEAN.replace("0.55", "0.68")).plan.studies["s"]
    assert study.explicit["aLund0.68"] is not study.weighted["exact"][0]


@pytest.mark.parametrize("name", ["paper", "extended", "lhc"])
def test_the_shipped_configs_are_valid(layout, name):
    assert layout(file=f"config/{name}.yaml").outdir == f"results/{name}"


def test_chunks_add_up_and_the_tree_holds_each_once(layout):
    found = layout(CLEAN, events=1001, chunk_events=3, merge_width=4)
    sample = found.plan.samples["lep"]
    jobs = [found.generation(sample, chunk) for chunk in range(found.chunk_count(sample))]
    numbers = [job.first_event + i for job in jobs for i in range(job.events)]
    assert numbers == list(range(1001)) and max(job.events for job in jobs) == 3

    def leaves(parts):
        assert len(parts) <= 4
        for part in parts:
            level, dash, index = Path(part).name.partition("-")
            yield from leaves(found.parts("lep", int(level), int(index))) if dash else [int(level)]

    assert list(leaves(found.parts("lep"))) == list(range(found.chunk_count(sample)))


def test_seeds_never_collide_and_stay_in_range():
    # Among so many, about 20 hashes coincide.
    book, names = SeedBook(1), [str(number) for number in range(limits.CHUNKS)]
    seeds = [book.seed(name) for name in names]
    assert len(set(seeds)) == len(names) and min(seeds) >= 1 and max(seeds) <= limits.SEED
    assert SeedBook(1).seed("7") == seeds[7] != SeedBook(2).seed("7")


def test_a_chunk_is_described_as_release_0_1_0_did_so_that_it_is_not_redone(layout):
    found = layout(CLEAN)
    assert as_json(found.chunk_job(found.plan.samples["lep"], 0)) == (
        '{"card": "pythia_cards/lep.cmnd", "settings": [], "variations": ["aLund0.55 '
        'frag:aLund=0.55", "aExtraSQuark-0.1 frag:aExtraSQuark=-0.1"], "method": "exact", '
        '"seeds": [645924332], "first_event": 0, "events": 1000, "analyses": '
        '["ALEPH_1996_I428072"], "rivet": false, "folder": "rivet_analyses", "pool": []}'
    )


@pytest.mark.parametrize("name", ["1e5", "no", "a:b", "#", "'", "é", "~"])
def test_a_job_reaches_its_script_unchanged(layout, name):
    found = layout(CLEAN.replace("0.55}", f'1e-7, name: "{name}"}}'))
    job = found.bands_job(found.plan.studies["s"])
    assert msgspec.yaml.decode(as_yaml(job), type=BandsJob) == job


@pytest.mark.parametrize(
    "given", ["cms-rb-top", "[cms-rb-top]", "[my.cmnd, rbTopUp rFactB+=0.048]"]
)
def test_a_study_takes_lists_and_relative_values(layout, given):
    Path("my.cmnd").write_text("VariationFrag:list = {rbTopDown rFactB-=0.048 method=linear}")
    head = CLEAN[: CLEAN.index("    variations")]
    rest = "lund_function: null\ntiming: null\npools: {}\n"
    study = layout(f"{head}    variations: {given}\n{rest}").plan.studies["s"]
    assert list(map(str, study.variations)) == [
        "rbTopDown frag:rFactB=0.807",
        "rbTopUp frag:rFactB=0.903",
    ]
