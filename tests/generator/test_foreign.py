"""The plugin in C++ programs, with each version of Pythia built from source: `make test-foreign`.

It needs a compiler, make, pip's index and HepMC3 (Debian's libhepmc3-dev). The builds are kept in
build/foreign. LUNDWEIGHTS_PYTHIA_SOURCE may name a further source tree, such as an unpatched one.
Each version closes eight means at 4.5 standard errors, for a false-alarm rate of 4e-4 in all.
"""

import os
import subprocess
import tarfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    BARE,
    ENV,
    LEP,
    LHCB,
    ROOT,
    largest_pull,
    observables,
    weighted_mean,
    z_events,
)

import lundweights
from lundweights import InputError, InputWarning
from lundweights.families.parameters import setting_lines
from lundweights.formats.hepmc.reader import read_hepmc
from lundweights.generator.plugin.build import download_source
from lundweights.weights.versions import version_number

pytestmark = [pytest.mark.foreign, pytest.mark.filterwarnings("ignore::lundweights.InputWarning")]
VERSIONS = ["8.313.0", "8.314.0", "8.315.0", "8.316.0", "8.317.2", "8.318.0"]
OWN_SOURCE = os.environ.get("LUNDWEIGHTS_PYTHIA_SOURCE")
RECORD = "LundRecorder:file = run.record"
SHOWER = ["UncertaintyBands:doVariations = on", "UncertaintyBands:List = {up fsr:muRfac=2}"]
MPI = ["PartonLevel:MPI = on", "Beams:eCM = 900"]


@dataclass
class Built:
    """One Pythia, with the card lines of a table for the weights of `points`."""

    folder: Path
    version: int
    lines: list[str]
    points: dict[str, dict[str, float]]

    @property
    def vary(self):
        return [
            " ".join([name, *(f"{key}={value}" for key, value in point.items())])
            for name, point in self.points.items()
        ]

    def start(self, program, name, lines, events, *words, card=LEP, seed=1):
        seeding = ["Random:setSeed = on", f"Random:seed = {seed}"] if seed else []
        lines = [card.read_text(), f"Main:numberOfEvents = {events}", *seeding, *lines]
        Path(f"{name}.cmnd").write_text("\n".join(lines) + "\n")
        command = [self.folder / program, f"{name}.cmnd", f"{name}.out", *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True)

    def run(self, *arguments, **named):
        done = self.start(*arguments, **named)
        assert done.returncode == 0, done.stderr + done.stdout[-2000:]

    def assert_carried(self, name, records="run.record"):
        """The HepMC file has the weights that `reweight` finds for its events. Return them all."""
        later = [f"later_{group}" for group in self.vary]
        lundweights.reweight(records, vary=later, hepmc_in=f"{name}.out", hepmc="new.hepmc")
        weights = observed("new.hepmc")[1]
        for weight in self.points:
            np.testing.assert_allclose(weights[weight], weights[f"later_{weight}"], rtol=1e-6)
            assert weights[weight].std() > 0.05 * weights["Weight"].mean()
        return weights


def source_of(version, folder):
    if version == "own":
        return Path(OWN_SOURCE).absolute()
    if not (folder / f"pythia8mc-{version}").is_dir():
        with tarfile.open(download_source(version, folder)) as archive:
            archive.extractall(folder, filter="data")
    return next(folder.glob("pythia8mc-*/pythia83*"))


@pytest.fixture(scope="module", params=VERSIONS + ["own"] * bool(OWN_SOURCE))
def built(request):
    folder = Path(os.environ.get("LUNDWEIGHTS_FOREIGN", ROOT / "build" / "foreign"), request.param)
    folder.mkdir(parents=True, exist_ok=True)
    make = ["make", "-s", f"-j{os.cpu_count()}", "-f", ROOT / "tests" / "foreign" / "Makefile"]
    subprocess.run([*make, f"SOURCE={source_of(request.param, folder)}"], cwd=folder, check=True)
    header = (folder / "include" / "Pythia8" / "Pythia.h").read_text()
    version = version_number(header.split("define PYTHIA_VERSION ")[1].split()[0])
    width = {"ptSigma": 0.32} if version >= 8316 else {}
    points = {"kinematic": {"aLund": 0.55, **width}, "flavour": {"rho": 0.27, "xi": 0.1}}
    found = Built(folder, version, [], points)
    words = ["lundweights", "plugin", folder / "plugin", "--card", LEP, "--events", "500"]
    words += ["--pythia-config", folder / "pythia8-config", "--vary", ",".join(found.vary)]
    done = subprocess.run(words, env=ENV, capture_output=True, text=True, check=True)
    assert ".h:" not in done.stderr and f"Pythia {version / 1000:.3f}" in done.stdout
    found.lines = done.stdout.splitlines()[-2:]
    return found


def observed(path):
    """Return the observables of a HepMC file's events, and their weights by name."""
    read = [
        (names, observables(batch), batch.weights) for names, batch, _ in read_hepmc(Path(path))
    ]
    names, values, weights = zip(*read, strict=True)
    return np.concatenate(values), dict(zip(names[0], np.concatenate(weights).T, strict=True))


def particles(path):
    return [line for line in Path(path).read_text().splitlines() if line[:2] in ("P ", "V ")]


def test_filtered_events_beside_a_hook_close_against_explicit_runs(built):
    built.run("main", "ours", [*BARE, *built.lines, RECORD], 9000, "filter", "hook", "twice")
    values, weights = observed("ours.out")[0], built.assert_carried("ours")
    sample = lundweights.load_sample("run.record")
    assert len(values) < 0.8 * len(sample)
    for seed, (name, point) in enumerate(built.points.items(), 2):
        built.run("main", name, BARE + setting_lines(point), 9000, "filter", "hook", seed=seed)
        explicit, ones = observed(f"{name}.out")
        explicit = weighted_mean(explicit, ones["Weight"])
        assert sample.diagnostics(**point)["verdict"] == "ok"
        assert largest_pull(values, weights[name], explicit) < 4.5
        assert largest_pull(values, weights["Weight"], explicit) > 4.5


@pytest.mark.parametrize("habits", [(), ("hook", "twice", "leak"), ("engine",)], ids=str)
def test_events_and_shower_weights_are_the_same_with_the_plugin(built, habits):
    seed = 0 if "engine" in habits else 1
    for name, more in (("with", [*built.lines, RECORD]), ("without", [])):
        built.run("main", name, MPI + SHOWER + more, 20, *habits, card=LHCB, seed=seed)
    assert particles("with.out") == particles("without.out")
    before, after = observed("without.out")[1], built.assert_carried("with")
    assert len(before) > 1 and all(np.array_equal(after[name], before[name]) for name in before)
    about = lundweights.reweight("run.record", vary=built.vary)
    assert version_number(about["versions"]["pythia8mc"]) == built.version


def test_under_pythia_parallel_each_thread_has_a_record_and_the_weights(built):
    built.run("main", "ours", [*built.lines, RECORD, "Parallelism:numThreads = 2"], 300, "parallel")
    records = sorted(Path().glob("run.record*"))
    assert [path.name for path in records] == ["run.record.0", "run.record.1"]
    assert len(built.assert_carried("ours", records)["Weight"]) == 300


def test_sigma_is_refused_by_name_before_8_316_and_the_rest_is_given(built):
    built.run("main", "short", [built.lines[0], RECORD], 50)
    table = lundweights.plugin("wheel", card=LEP, vary="v ptSigma=0.3", events=5)["card_lines"][1]
    done = built.start("main", "ours", [built.lines[0], table], 5)
    sample = lundweights.load_sample("run.record")
    if built.version >= 8316:
        assert done.returncode == 0 and len(sample.gradients()) == 21
        return
    assert done.returncode != 0 and "ptSigma cannot be varied before Pythia 8.316" in done.stderr
    assert len(sample.gradients()) == 20
    config = built.folder / "pythia8-config"
    for refused in (
        lambda: sample.weights(ptSigma=0.3),
        lambda: lundweights.reweight("run.record", vary="v ptSigma*=0.9"),
        lambda: lundweights.plugin("a", pythia_config=config, card=LEP, vary="v ptSigma=0.3"),
    ):
        with pytest.raises(InputError, match="ptSigma cannot be varied"):
            refused()
    with pytest.warns(InputWarning, match="Left out: score_ptSigma"):
        made = lundweights.plugin("b", record="run.record", variations="scores")
    built.run("main", "scores", [built.lines[0], made["card_lines"][1]], 5)
    assert len(made["weight_names"]) == 20
    assert set(made["weight_names"]) < set(observed("scores.out")[1])


def test_thermal_fragmentation_is_refused(built):
    lines = ["StringPT:thermalModel = on", "StringPT:mT2suppression = on"]
    for line in lines if built.version < 8316 else ["Fragmentation:model = 1"]:
        done = built.start("main", "ours", [*built.lines, line], 5)
        assert done.returncode != 0 and line.split()[0] in done.stderr


@pytest.mark.parametrize("words", [(), ("gun",)], ids=str)
def test_forced_hadronization(built, words):
    built.run("forced", "with", [*built.lines, RECORD], 60, *words)
    built.run("forced", "without", [], 60, *words)
    assert particles("with.out") == particles("without.out")
    assert len(built.assert_carried("with")["Weight"]) == 60


def test_two_objects_of_one_card_that_the_program_seeds(built):
    built.run("two_objects", "ours", [*built.lines, RECORD], 40, 11)
    records = ["run.record", "run.record.1"]
    built.assert_carried("ours", records)
    assert set(lundweights.load_sample(records).seeds) == {11, 12}


def test_two_records_with_subruns(built):
    for name, seed in (("a", 1), ("b", 3)):
        subruns = ["Main:subrun = 0", f"Random:seed = {seed}", *built.lines]
        subruns += [f"LundRecorder:file = {name}.record", "Main:subrun = 1", "Beams:eCM = 60"]
        built.run("subruns", name, [*subruns, f"Random:seed = {seed + 1}"], 20)
    assert len(built.assert_carried("b", ["a.record", "b.record"])["Weight"]) == 40


def test_the_cards_own_plugins_stay_and_may_veto_hadronized_events(built):
    theirs = [f"Init:plugins = {{{built.folder / 'libMine.so'}::NeedsLambda}}"]
    built.run("main", "with", [*theirs, *built.lines, RECORD], 200)
    built.run("main", "without", theirs, 200)
    assert particles("with.out") == particles("without.out")
    kept = len(built.assert_carried("with")["Weight"])
    assert 0 < kept < 100 < lundweights.reweight("run.record", vary=built.vary)["vetoed_events"]
    done = built.start("main", "ours", [theirs[0].replace("NeedsLambda", "Model"), *built.lines], 5)
    assert done.returncode != 0 and "another fragmentation model" in done.stderr


def test_pythias_own_hepmc_plugin_gets_the_weights(built):
    if built.version < 8316:
        pytest.skip("HepMC3Hooks came with Pythia 8.316")
    hooks = f"Init:plugins = {{{built.folder / 'libHepMC3Hooks.so'}::HepMC3Hooks}}"
    lines = [hooks, "HepMC:fileName = ours.out", *built.lines, RECORD]
    built.run("plugins_only", "ours", lines, 0, card=z_events([""] * 30))
    assert len(built.assert_carried("ours")["Weight"]) == 31


def taken(built, program, name, lines, *words):
    """Return the weights that a framework's calls give, by name."""
    built.run(program, name, lines, 30, *words, seed=0)
    names, *rows = (line.split() for line in Path(f"{name}.out").read_text().splitlines())
    return dict(zip(names, np.array(rows, float).T, strict=True))


def assert_arrived(built, before, after):
    assert list(after) == [*before, *built.points]
    assert all(np.array_equal(after[name], before[name]) for name in before)
    sample = lundweights.load_sample("run.record")
    for name, point in built.points.items():
        np.testing.assert_allclose(after[name], sample.weights(**point), rtol=1e-6)


@pytest.mark.parametrize("more", [[], ["Weights:suppressAUX = on"]], ids=str)
def test_cmssws_calls_find_ours_after_the_shower_weights(built, more):
    before = taken(built, "like_cmssw", "without", SHOWER + more)
    after = taken(built, "like_cmssw", "with", [*SHOWER, *more, *built.lines, RECORD])
    assert "fsr.murfac=2" in before
    assert_arrived(built, before, after)


@pytest.mark.parametrize("shower", [[], ["up"]], ids=str)
def test_athenas_calls_find_ours_as_groups_if_the_job_names_them(built, shower):
    theirs = SHOWER if shower else []
    ours = [*theirs, *built.lines, "LundRecorder:groups = on"]
    before = taken(built, "like_athena", "without", theirs, *shower)
    after = taken(built, "like_athena", "with", [*ours, RECORD], *shower, *built.points)
    assert_arrived(built, before, after)
    assert "ShowerWt_1" in taken(built, "like_athena", "unnamed", ours, *shower)
    no_groups = taken(built, "like_athena", "plain", theirs + built.lines, *shower)
    assert list(no_groups) == list(before)


def test_it_is_clean_under_the_sanitizers(built, monkeypatch):
    monkeypatch.setenv("CXX", "g++ -fsanitize=address,undefined -fno-sanitize=vptr -g")
    monkeypatch.setenv("UBSAN_OPTIONS", "halt_on_error=1")
    made = lundweights.plugin("checked", pythia_config=built.folder / "pythia8-config")
    lines = [*made["card_lines"], built.lines[1], "LundRecorder:groups = on"]
    built.run("main-asan", "ours", MPI + lines, 30, "hook", "twice", card=LHCB)
    assert len(built.assert_carried("ours")["Weight"]) == 30
    Path("run.record").unlink()
    built.run("forced-asan", "ours", lines, 30)
    built.assert_carried("ours")


def test_another_version_is_refused(built):
    header = Path("include/Pythia8/Pythia.h")
    header.parent.mkdir(parents=True)
    header.write_text((built.folder / header).read_text().replace("8.31", "8.32"))
    config = (built.folder / "pythia8-config").read_text().replace(str(built.folder), ".")
    Path("config").write_text(config)
    Path("config").chmod(0o755)
    with pytest.raises(InputError, match=r"this is Pythia 8\.32"):
        lundweights.plugin("other", pythia_config="config")
