"""YODA histograms, in the layouts of Rivet 3 and Rivet 4."""
