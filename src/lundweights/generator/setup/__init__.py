"""From a card to an initialised Pythia, refusing what would make a weight wrong."""
