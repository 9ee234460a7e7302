"""Whether a weight can be trusted.

`tallying` sums the weights into a `tally`. `measuring` takes figures from that, `judging` checks
them, and `wording` tells the user. `curvature` has what a linear or quadratic weight misses.
"""
