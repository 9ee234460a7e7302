"""The workflow, end to end, with real Pythia and few events."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import time
from contextlib import contextmanager
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

import pytest
import yaml
from helpers import (
    ALEPH,
    DATA,
    ENV,
    JPSI,
    ROOT,
    assert_same_histograms,
    chunk_processes,
    read_csv,
    snakemake,
)

from lundweights.analyses.rivet.reference import find_data, measured_data
from lundweights.formats.yoda.reader import read_yoda

NASTY = "<b>$x^$;`false`$(false)'&"
ONE_STUDY = f"""events: 600
chunk_events: 200
merge_width: 2
outdir: my results
studies:
  rb:
    card: pythia_cards/lhcb.cmnd
    analysis: {JPSI}
    histogram: d01-x01-y02
    methods: [exact, quadratic]
    variations:
      - {{rFactB: 0.7, name: "{NASTY}"}}
"""
MERGED = "my results/samples/lhcb/histograms.yoda"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.files = [path.parent / unquote(link) for link in self.links if link[0] != "#"]

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


def planned(project, *words):
    """Return how often a dry run would run each rule, and the samples of its Pythia jobs."""
    output = snakemake(project, "--dry-run", *words)
    counts = {rule: int(n) for rule, n in re.findall(r"^(\w+) +(\d+)$", output, re.M)}
    return counts, set(re.findall(r"wildcards: sample=(\S+), chunk", output))


@pytest.mark.slow
def test_the_default_workflow_and_what_an_edit_reruns(project):
    options = ["--config", "events=200", "timing_events=10"]
    # Of ALEPH's 51 histograms: the studies', and one of each kind that is drawn in its own way.
    definition = project / "rivet_analyses" / f"{ALEPH}.yaml"
    content = yaml.safe_load(definition.read_text(encoding="utf-8"))
    kept = [f"d{number}-x01-y01" for number in ("01", 17, 18, 19, 26)]
    content["histograms"] = {name: content["histograms"][name] for name in kept}
    definition.write_text(yaml.safe_dump(content))
    snakemake(project, *options)
    out = project / "results" / "default"
    for name in (
        "aLund",
        "bLund",
        "rFactB",
        "ptSigma",
        "abLund",
        "aLund.series",
        "lund_function",
        "timing",
    ):
        assert (out / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (out / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    weights, closure = (read_csv(out / "tables" / f"{name}.csv") for name in ("weights", "closure"))
    assert len(weights) == len(closure) == 52 and all(row["paper_neff_fraction"] for row in weights)
    shifts = read_csv(out / "tables" / "shifts.csv")
    assert len(shifts) == 52 and all(float(row["shift_error"]) > 0 for row in shifts)
    assert {row["status"] for row in closure} == {"too few effective events"}
    assert len(list(out.glob("samples/*/events.hepmc.gz"))) == 4
    assert len(list(out.glob("bands/aLund/*.png"))) == len(kept)
    assert out / "figures" / "rFactB.series.png" in Page(out / "index.html").files
    for page, links in ((out / "index.html", 50), (out / "bands" / "aLund" / "index.html", 4)):
        assert len(Page(page).files) > links and all(path.exists() for path in Page(page).files)

    assert planned(project, *options) == ({}, set())
    with open(project / "pythia_cards" / "lhcb.cmnd", "a") as card:
        card.write("PhaseSpace:pTHatMax = 100\n")
    counts, samples = planned(project, *options)
    assert len(samples) == 4 and all(name.startswith("lhcb") for name in samples)
    assert counts["study_figure"] == counts["series_figure"] == 1 and "timing" not in counts


@pytest.mark.slow
def test_kept_events_new_variations_pools_and_names_as_text(project):
    pool = "pools:\n  p: {studies: [rb], baselines: 2, pilot_events: 200}\n"
    config = project / "my.yaml"
    config.write_bytes((ONE_STUDY + "keep_events: true\n" + pool).encode("utf-16"))
    with open(project / "pythia_cards" / "lhcb.cmnd", "a") as card:
        card.write("VariationFrag:list = {own frag:rFactB=0.9}\n")
    options = ["--config", "file=my.yaml", "events=400"]
    log = snakemake(project, "all", "pooled", "--printshellcmds", *options)
    out = project / "my results"
    assert NASTY in Page(out / "index.html").text and NASTY in Page(out / "pooled.html").text
    assert read_csv(out / "tables" / "weights.csv")[-1]["variation"] == NASTY
    assert float(read_csv(out / "tables" / "pooled.csv")[0]["neff_fraction"]) > 0.7
    stored = {path: path.stat().st_mtime_ns for path in out.glob("events/lhcb/*")}
    assert len(stored) == 4

    (command,) = re.findall(r"^Shell command: (\S+lundweights generate .*/0\.parquet.*)", log, re.M)
    subprocess.run(command.replace("my results/events/lhcb/", ""), shell=True, cwd=project, env=ENV)
    assert (project / "0.parquet").read_bytes() == (out / "events/lhcb/0.parquet").read_bytes()

    more = ONE_STUDY + "      - {rFactB: 0.8}\n"
    config.write_text(more + "keep_events: true\n")
    counts, _ = planned(project, *options)
    assert "store_chunk" not in counts and counts["reweight_chunk"] == 2
    snakemake(project, MERGED, *options)
    assert stored == {path: path.stat().st_mtime_ns for path in stored}
    config.write_text(more)
    log = snakemake(project, "direct/samples/lhcb/histograms.yoda", "-p", *options, "outdir=direct")
    assert re.findall(r"^Shell command: \S+lundweights (\w+)", log, re.M) == [
        "generate",
        "generate",
        "merge",
    ]
    direct = project / "direct/samples/lhcb/histograms.yoda"
    assert assert_same_histograms(project / MERGED, direct, rtol=1e-9) == 28


@contextmanager
def small_disk(folder):
    folder.mkdir()
    if (
        os.geteuid()
        or subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "none", folder]).returncode
    ):
        pytest.skip("needs the right to mount a small file system")
    try:
        yield
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def disturb_and_rerun(project, disturb, mend):
    (project / "my.yaml").write_text(ONE_STUDY)
    options = ["--configfile", "my.yaml"]
    calm = "calm/samples/lhcb/histograms.yoda"
    if not (project / calm).exists():
        snakemake(project, calm, *options, "--config", "outdir=calm")
    chunks = project / "my results" / "chunks" / "lhcb"
    command = ["snakemake", MERGED, "--cores", "1", *options]
    with subprocess.Popen(command, cwd=project, env=ENV, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            done = sorted(chunks.glob("*.npz"))
            jobs = [
                j
                for j in chunk_processes(project)
                if not (project / j.info["cmdline"][-1]).exists()
            ]
            if len(done) == 2 and jobs:
                before = {path: path.stat().st_mtime_ns for path in chunks.glob("[0-9]*")}
                disturb(jobs[0])
                break
            time.sleep(0.02)
    assert run.returncode == 1 and len(before) == 4
    mend()
    assert sorted(chunks.glob("[0-9]*")) == sorted(before)
    assert planned(project, MERGED, *options)[0]["generate_chunk"] == 1
    snakemake(project, MERGED, *options)
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert not list(chunks.glob(".*"))
    # The calm run had two cores, and this one had one.
    assert (project / MERGED).read_bytes() == (project / calm).read_bytes()


@pytest.mark.slow
def test_a_job_that_is_killed_or_whose_disk_is_full_is_redone_alone(project):
    disturb_and_rerun(project, lambda job: job.kill(), lambda: None)
    shutil.rmtree(project / "my results")
    filler = project / "my results" / "filler"

    def fill(_job):
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(bytes(8 * 2**20))

    with small_disk(project / "my results"):
        disturb_and_rerun(project, fill, filler.unlink)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("StringZ:aLund = 0,5", r"lhcb\.cmnd:\d+: '0,5' has a comma"),
        ("HardQCD:hardbbbar = off", "no process"),
        ("Beams:eCM = 7000", "needs the beams"),
    ],
)
def test_a_bad_card_stops_the_workflow_before_any_job(project, line, message):
    with open(project / "pythia_cards" / "lhcb.cmnd", "a") as card:
        card.write(line + "\n")
    output = snakemake(project, "--configfile", ROOT / "tests/data/small.yaml", ok=False)
    assert re.search(f"lundweights: error: .*{message}", output) and "Traceback" not in output
    assert not list(project.glob("results/**/chunks"))


@pytest.mark.skipif(sys.platform != "linux", reason="HTCondor's bindings exist only for Linux")
@pytest.mark.parametrize("profile", ["htcondor", "slurm"])
def test_cluster_profiles_in_a_dry_run(project, profile):
    counts, _ = planned(
        project, "--profile", f"workflow/profiles/{profile}", "--config", "chunk_events=4000"
    )
    assert (counts["generate_chunk"], counts["merge_branch"], counts["merge_sample"]) == (
        375,
        30,
        15,
    )


def test_measured_data_are_found_by_name_or_on_rivets_path(monkeypatch):
    name, analysis = "ALEPH_1996_I428072/d25-x01-y01", "ALEPH_1996_I428072"
    prediction = read_yoda(ROOT / "tests/data/rivet4.yoda").estimate(name)
    text = (
        (ROOT / "tests/data/rivet4.yoda")
        .read_text()
        .replace(f" /{analysis}", " /REF/ALEPH_1996_S3486095")
    )
    Path("ALEPH_1996_S3486095.yoda").write_text(text)
    monkeypatch.setenv("PATH", "")
    for variable in ("RIVET_DATA_PATH", "RIVET_REF_PATH", "RIVET_ANALYSIS_PATH"):
        monkeypatch.delenv(variable, raising=False)
    assert find_data(measured_data([analysis], []), name, prediction) is None
    named = measured_data([analysis], ["ALEPH_1996_S3486095.yoda"])
    monkeypatch.setenv("RIVET_DATA_PATH", f"/nowhere:{Path.cwd()}")
    for files in (named, measured_data([analysis], [])):
        assert find_data(files, name, prediction)[1].value.tolist() == [20, 5]


@pytest.mark.slow
def test_a_folder_that_release_0_1_0_laid_out_still_runs():
    with tarfile.open(DATA / "v1" / "project.tar.gz") as archive:
        archive.extractall(filter="data")
    snakemake(".", "--configfile", DATA / "small.yaml", "--config", "keep_events=true")
    rows = read_csv("results/small/tables/closure.csv")
    assert [row["method"] for row in rows] == ["exact", "pythia"]
