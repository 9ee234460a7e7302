"""Events in memory, as columns: their particles, and what Pythia drew for them."""
