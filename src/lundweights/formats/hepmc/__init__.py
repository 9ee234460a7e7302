"""HepMC2 and HepMC3 text: reading it, writing it, and adding weights to it."""
