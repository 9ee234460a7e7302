"""Noting Pythia's draws, by the compiled plugin or from Python."""
