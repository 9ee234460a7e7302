"""The files and programs that the manual takes a reader to have, made as small as they can be."""

import glob
import gzip
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import awkward as ak
import numpy as np
import uproot
from helpers import DATA, ROOT, built_plugin, plugin_lines, rwgt, z_events

import lundweights
from lundweights.formats.hepmc.reader import read_hepmc
from lundweights.generator.plugin.build import wheel_target

CARD, TOP_PAIRS = (ROOT / "pythia_cards" / f"{n}.cmnd" for n in ("lep_five_flavours", "top_pairs"))
# The real Delphes made this of the first 30 top pairs with the seed 1.
DELPHES = DATA / "delphes" / "top_pairs_seed1_30.root"
PROGRAM = f"""#!{sys.executable}
import sys, pythia8mc
pythia = pythia8mc.Pythia("", False)
assert pythia.readFile(sys.argv[1]) and pythia.init() and all(pythia.next() for _ in range(20))
print("weights:", *pythia.infoPython().weightNameVector())
"""


def script(name, text):
    Path(name).write_text(text)
    Path(name).chmod(0o755)


def pythia_config():
    """Describe the Pythia of pythia8mc as an installation of the reader's."""
    built_plugin()
    target = wheel_target()
    # Without optimisation the plugin compiles in half the time.
    flags = shlex.join([f"-I{target.headers}", *target.flags, "-O0"])
    answers = f'--cxxflags) echo "{flags}";; --ldflags) echo "{" ".join(target.libraries)}";;'
    script("pythia8-config", f'#!/bin/sh\ncase "$1" in {answers} esac\n')


def record():
    """Run a plain Pythia with the plugin. `generate` gives the same events as HepMC."""
    lines = [CARD.read_text(), "Random:setSeed = on", "Random:seed = 1", *plugin_lines()]
    Path("recorded.cmnd").write_text("\n".join(lines))
    subprocess.run(
        [sys.executable, "-c", PROGRAM, "recorded.cmnd"], check=True, capture_output=True
    )
    lundweights.generate(CARD, events=20, seed=1, hepmc="my.hepmc")


def lhe_file():
    z_events([rwgt({"1001": 1.5})] * 20)
    Path("unweighted_events.lhe.gz").write_bytes(gzip.compress(Path("z.lhe").read_bytes()))


def like_delphes():
    """Write the first of the events that the page has generated, in Delphes' layout."""
    _, batch, _ = next(read_hepmc(Path("events.hepmc.gz")))
    columns = {"Px": batch.px.astype("f4"), "Py": batch.py.astype("f4"), "Status": batch.status}
    counts = np.diff(batch.offsets)
    branches = {f"Particle.{key}": ak.unflatten(values, counts) for key, values in columns.items()}
    with uproot.recreate("delphes.root") as file:
        file.mktree("Delphes", {name: array.type.content for name, array in branches.items()})
        file["Delphes"].extend(branches)


def chunks():
    for seed, events in ((1, 30), (2, 3)):
        lundweights.generate(TOP_PAIRS, events=events, seed=seed, breaks=f"chunk{seed}.parquet")


MAKERS = {
    "my.cmnd": lambda: shutil.copy(CARD, "my.cmnd"),
    "my_program": lambda: script("my_program", PROGRAM),
    "pythia8-config": pythia_config,
    "run.record": record,
    "unweighted_events.lhe.gz": lhe_file,
    "delphes.root": like_delphes,
    "chunk*.parquet": chunks,
    "delphes*.root": lambda: shutil.copy(DELPHES, "delphes1.root"),
}


def provide(text):
    """Make the files that a command or a card names, unless the page has made them itself."""
    for name, make in MAKERS.items():
        if name in text and not glob.glob(name):
            make()


def analysts_names():
    """Return what the manual's fragments of Python take for granted: jets and their events."""
    tree = uproot.open(DELPHES)["Delphes"]
    fields = {"rapidity": "Eta", "phi": "Phi", "pt": "PT"}
    jets = ak.zip({name: tree[f"Jet.{field}"].array() for name, field in fields.items()})
    # The stored file has no masses, and any number of a jet will do.
    jets = ak.with_field(jets, jets.pt / 10, "mass")
    return {"lundweights": lundweights, "jets": jets, "rows": np.arange(len(jets))}
