"""The methods, for any family. Nothing here reads or writes a file.

A weight is p(draws | point) / p(draws | baseline), over all that Pythia drew in an event. `exact`
adds up the families' log p, `expansion` gives the Taylor series, and `gradients` the slopes.
`methods` names the weights and makes them all.
"""
