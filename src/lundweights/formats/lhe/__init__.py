"""Les Houches event files, which are checked here before Pythia reads them."""
