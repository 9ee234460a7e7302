"""Pooling of baselines, and fits of the parameters to histograms."""
