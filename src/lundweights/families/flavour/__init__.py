"""The choices of Pythia's flavour selector: which quarks, and which hadron of them."""
