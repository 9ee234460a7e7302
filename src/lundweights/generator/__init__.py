"""Running Pythia. No other part of the package imports it."""
