"""Filling, normalising and merging histograms, by the built-in analyses or by Rivet."""
