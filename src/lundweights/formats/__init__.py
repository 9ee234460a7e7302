"""The files that are read and written: HepMC, YODA, breaks and tables."""
