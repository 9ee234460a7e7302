"""Giving stored weights to events that come from a HepMC or a ROOT file."""
