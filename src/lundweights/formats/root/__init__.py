"""An analyst's ROOT files, and the friend tree of weights that goes beside them."""
