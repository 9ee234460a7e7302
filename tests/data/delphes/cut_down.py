"""With the real ROOT: cut_down.py IN OUT ENTRIES keeps what the tests need of Delphes' file."""

import sys

import ROOT

KEPT = {
    "Particle": "Px Py Status",
    "Jet": "PT Eta Phi BTag",
    "Track": "PT Eta Phi D0",
}

source = ROOT.TFile(sys.argv[1])
tree = source.Get("Delphes")
tree.SetBranchStatus("*", False)
for collection, fields in KEPT.items():
    for field in fields.split():
        tree.SetBranchStatus(f"{collection}.{field}", True)
target = ROOT.TFile(sys.argv[2], "RECREATE", "", 209)
tree.CloneTree(int(sys.argv[3])).Write()
target.Close()
