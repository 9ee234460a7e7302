"""Fits of the parameters to histograms, and the choice of a pool's baselines.

A fit goes through these modules in turn:

predict
    `chunks` generates a sample. From it, `exact` or `quadratic` gives the bins at any point, and
    `prediction` puts those of several cards side by side.
compare
    `data` lines the measurements up with those bins, and `cost` is their distance.
minimise
    `fit` finds the best point and its covariance.
judge, move
    `walk` accepts that point, or takes it as the baseline of another sample.
"""
