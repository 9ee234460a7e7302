"""The physics of weights, and the verdicts on them. Nothing here reads or writes a file.

A weight is p(draws | point) / p(draws | baseline), over all that Pythia drew in an event.

densities
    `lund` and `table` for z, `peterson` for the other function of z, `width` for pT, and `selector`
    and `flavour` for flavours. `reference` has the paper's algorithms, and is the place to start.
methods
    `exact` multiplies those ratios, and `expansion` gives their Taylor series. `methods` names the
    weights, `jet_draws` picks the draws of one jet, and `lookup` makes the plugin's tables.
verdicts
    `tallying` sums the weights into a `tally`. `measuring` takes figures from that, `judging`
    checks them, and `wording` tells the user. `curvature` has what a series misses.
"""
