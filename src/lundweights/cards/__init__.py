"""Reading cards and variation lists. Nothing here needs Pythia."""
