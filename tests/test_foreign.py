"""The plugin in a C++ program, with Pythia built from source: `make test-foreign`.

It needs a compiler, make, pip's index and HepMC3 (Debian's libhepmc3-dev). The builds are kept in
build/foreign. Each version's four means are closed at 4.5 standard errors, for a false-alarm rate
of 1e-4 in all.
"""

import os
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest
from helpers import BARE, ENV, LEP, LHCB, ROOT, largest_pull, observables, weighted_mean

import lundweights
from lundweights import InputError
from lundweights.formats.hepmc_reader import read_hepmc
from lundweights.generator.plugin_build import download_source
from lundweights.parameters import setting_lines

pytestmark = pytest.mark.foreign
POINT = {"aLund": 0.55, "ptSigma": 0.32, "rho": 0.27, "xi": 0.1}
VARY = "v " + " ".join(f"{key}={value}" for key, value in POINT.items())


@pytest.fixture(scope="module", params=["8.317.2", "8.318.0"])
def built(request):
    folder = Path(os.environ.get("LUNDWEIGHTS_FOREIGN", ROOT / "build" / "foreign"), request.param)
    if not (folder / f"pythia8mc-{request.param}").is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        with tarfile.open(download_source(request.param, folder)) as archive:
            archive.extractall(folder, filter="data")
    (source,) = folder.glob("pythia8mc-*/pythia83*")
    make = ["make", "-s", f"-j{os.cpu_count()}", "-f", ROOT / "tests" / "foreign" / "Makefile"]
    subprocess.run([*make, f"SOURCE={source}"], cwd=folder, check=True)
    words = [
        "lundweights",
        "plugin",
        folder / "plugin",
        "--pythia-config",
        folder / "pythia8-config",
    ]
    done = subprocess.run(words, env=ENV, capture_output=True, text=True, check=True)
    assert done.stderr == "" and request.param[:5] in done.stdout
    return folder, done.stdout.splitlines()[2:4]


def run(folder, name, lines, events, *habits, card=LEP, seed=1, program="main"):
    seeding = ["Random:setSeed = on", f"Random:seed = {seed}"] if seed else []
    lines = [card.read_text(), f"Main:numberOfEvents = {events}", *seeding, *lines]
    Path(f"{name}.cmnd").write_text("\n".join(lines) + "\n")
    words = [folder / program, f"{name}.cmnd", f"{name}.hepmc", *habits]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr + done.stdout[-2000:]


def observed(path):
    batches = [(observables(batch), batch.weights) for _, batch, _ in read_hepmc(Path(path))]
    return [np.concatenate(part) for part in zip(*batches, strict=True)]


def test_filtered_events_beside_a_hook_close_against_an_explicit_run(built):
    folder, lines = built
    run(folder, "ours", BARE + lines, 9000, "filter", "hook", "twice")
    run(folder, "explicit", BARE + setting_lines(POINT), 9000, "filter", "hook", seed=2)
    found = lundweights.reweight("run.record", vary=VARY, hepmc_in="ours.hepmc", hepmc="new.hepmc")
    (values, weights), (explicit, ones) = observed("new.hepmc"), observed("explicit.hepmc")
    assert found["weights"]["v"]["verdict"] == "ok" and len(values) < 0.8 * found["events"]
    explicit = weighted_mean(explicit, ones[:, 0])
    assert largest_pull(values, weights[:, 1], explicit) < 4.5
    assert largest_pull(values, weights[:, 0], explicit) > 4.5


@pytest.mark.parametrize("habits", [(), ("hook", "twice", "leak"), ("engine",)], ids=str)
def test_the_events_are_the_same_with_the_plugin(built, habits):
    folder, lines = built
    settings, seed = ["PartonLevel:MPI = on", "Beams:eCM = 900"], 0 if "engine" in habits else 1
    for name, more in (("with", lines), ("without", [])):
        run(folder, name, settings + more, 20, *habits, card=LHCB, seed=seed)
    assert Path("with.hepmc").read_bytes() == Path("without.hepmc").read_bytes()
    lundweights.reweight("run.record", vary=VARY, hepmc_in="with.hepmc", hepmc="new.hepmc")
    assert observed("new.hepmc")[1][:, 1].std() > 0.1


def test_under_pythia_parallel_each_thread_has_a_record(built):
    folder, lines = built
    run(folder, "ours", [*lines, "Parallelism:numThreads = 2"], 300, "parallel")
    records = sorted(Path().glob("run.record*"))
    assert [path.name for path in records] == ["run.record.0", "run.record.1"]
    found = lundweights.reweight(records, vary=VARY, hepmc_in="ours.hepmc", hepmc="new.hepmc")
    assert observed("new.hepmc")[1][:, 1].mean() == pytest.approx(found["weights"]["v"]["mean"])


def test_it_is_clean_under_address_sanitizer(built, monkeypatch):
    folder, _ = built
    monkeypatch.setenv("CXX", "g++ -fsanitize=address,undefined -fno-sanitize=vptr -g")
    monkeypatch.setenv("UBSAN_OPTIONS", "halt_on_error=1")
    lines = lundweights.plugin("checked", pythia_config=folder / "pythia8-config")["card_lines"]
    settings = ["PartonLevel:MPI = on", "Beams:eCM = 900", *lines]
    run(folder, "ours", settings, 30, "hook", "twice", card=LHCB, program="main-asan")
    assert len(lundweights.load_sample("run.record")) == 30


def test_another_version_is_refused(built):
    folder, _ = built
    header = Path("include/Pythia8/Pythia.h")
    header.parent.mkdir(parents=True)
    header.write_text((folder / header).read_text().replace("8.31", "8.32"))
    Path("config").write_text((folder / "pythia8-config").read_text().replace(str(folder), "."))
    Path("config").chmod(0o755)
    with pytest.raises(InputError, match=r"this is Pythia 8\.32"):
        lundweights.plugin("other", pythia_config="config")
