"""Comparing histograms: weighted with explicit ones, and varied with nominal ones."""
