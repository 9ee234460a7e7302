"""`make verdicts`: the verdicts of weights, shifts and bands against explicit runs."""
